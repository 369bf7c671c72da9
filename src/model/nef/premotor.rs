//! Premotor cortex: dynamic movement primitives in neurons (DeWolf et al. 2016, section 2).
//!
//! A clock population keeps the phase: an integrator for a discrete movement, an oscillator for a
//! rhythmic one. Each stroke's forcing term is decoded from it, and drives a critically damped point
//! attractor on each axis.

use super::design::{Built, Tuning, in_ball};
use super::population::{Firing, Population, Synapse};
use crate::model::plane::Pair;
use crate::model::spline::Spline;
use crate::random::{Generator, Stream};
use rand::RngExt;
use std::f64::consts::TAU;

pub const RECURRENT_SYNAPSE_S: f64 = 0.1;
const OUTPUT_SYNAPSE_S: f64 = 0.01;
/// The attractor is ÿ = ω²(drive − y) − 2ωẏ, which is the primitive with α = 2ω and β = α/4.
const OMEGA_PER_S: f64 = 15.0;
/// The integrator runs from minus this to plus this, and the oscillator at this radius.
const CLOCK_SIZE: f64 = 0.8;
/// The clock, then the attractors for x and y.
pub const GROUPS: [(&str, f64); 3] = [("premotor.clock", 0.4), ("premotor.x", 0.3), ("premotor.y", 0.3)];

/// A path, with the square that it is scaled from to fit the attractors.
pub struct Stroke {
    pub path: Spline,
    centre_m: Pair,
    half_m: f64,
}

impl Stroke {
    pub fn new(path: Spline) -> Self {
        let (low, high) = path
            .sampled(400)
            .fold((path.at(0.0), path.at(0.0)), |(low, high), point| (low.inf(&point), high.sup(&point)));
        Self { centre_m: (low + high) / 2.0, half_m: ((high - low).max() / 2.0).max(1e-9), path }
    }

    /// The goal plus the forcing term over αβ: the drive that keeps the attractor on the path.
    fn drive(&self, share: f64, duration_s: f64) -> Pair {
        const STEP: f64 = 0.005;
        let [before, at, after] =
            [-STEP, 0.0, STEP].map(|shift| (self.path.at(share + shift) - self.centre_m) / self.half_m);
        let step = STEP * duration_s * OMEGA_PER_S;
        at + (after - before) / step + (after - at * 2.0 + before) / (step * step)
    }
}

/// What a recurrent synapse must be fed for its state to change at these rates.
pub fn recurrence(state: &[f64], rates_per_s: &[f64], dt_s: f64) -> Vec<f64> {
    let share = Synapse::new(RECURRENT_SYNAPSE_S, dt_s).share;
    state.iter().zip(rates_per_s).map(|(state, rate)| state + rate * dt_s / share).collect()
}

/// The clock's outputs are its recurrence and then each stroke's drive. An attractor's are its recurrence and its position.
pub fn build(strokes: &[Stroke], duration_s: f64, neurons: usize, dt_s: f64, stream: Stream) -> Vec<Built> {
    let clock = |generator: &mut Generator| {
        let (state, share, rates) = if strokes[0].path.is_closed {
            let (share, radius) = (generator.random::<f64>(), CLOCK_SIZE + generator.random_range(-0.2..0.2));
            let ((sin, cos), outward, turn) =
                (libm::sincos(TAU * share), 5.0 * (CLOCK_SIZE - radius), TAU / duration_s * radius);
            (vec![radius * cos, radius * sin], share, vec![outward * cos - turn * sin, outward * sin + turn * cos])
        } else {
            let state: f64 = generator.random_range(-1.0..1.0);
            // It slows to a halt between the stroke's end and the edge of its range.
            let rate = 2.0 * CLOCK_SIZE / duration_s * ((0.92 - state) / 0.08).min(1.0);
            (vec![state], (state / CLOCK_SIZE + 1.0) / 2.0, vec![rate])
        };
        let drives = strokes.iter().flat_map(|stroke| <[f64; 2]>::from(stroke.drive(share, duration_s)));
        let outputs = recurrence(&state, &rates, dt_s).into_iter().chain(drives).collect();
        [state, outputs]
    };
    // The second input is the velocity over ω.
    let attractor = |generator: &mut Generator| {
        let state: Vec<f64> = in_ball(2, generator).into_iter().map(|x| 1.3 * x).collect();
        let mut outputs =
            recurrence(&state, &[OMEGA_PER_S * state[1], -OMEGA_PER_S * (state[0] + 2.0 * state[1])], dt_s);
        outputs.push(state[0]);
        [state, outputs]
    };
    let size = |index: usize| super::motor::share_of(neurons, GROUPS[index].1);
    let for_axis = |axis: usize| {
        Built::new(
            GROUPS[axis + 1].0,
            size(axis + 1),
            &Tuning::USUAL,
            &[[f64::from(axis == 0), f64::from(axis == 1)]; 2],
            stream,
            attractor,
        )
    };
    // The attractors smooth the clock's spikes, so its decoders can follow finer detail.
    let fine = Tuning { intercepts: [-1.0, 1.0 - 1e-2], noise: 0.01, ..Tuning::USUAL };
    vec![Built::new(GROUPS[0].0, size(0), &fine, &[], stream, clock), for_axis(0), for_axis(1)]
}

/// The clock with the decoders of one stroke alone.
pub fn clock_for(clock: &Population, stroke: usize) -> Population {
    let (recurrence, drives) = clock.decoders.split_at(clock.encoders.len());
    Population { decoders: [recurrence, &drives[2 * stroke..2 * stroke + 2]].concat(), ..clock.clone() }
}

pub struct Premotor<'a> {
    stroke: &'a Stroke,
    /// In the order of `GROUPS`.
    pub firing: [Firing<'a>; 3],
    states: [Vec<f64>; 3],
    output: [f64; 2],
    dt_s: f64,
}

impl<'a> Premotor<'a> {
    pub fn new(stroke: &'a Stroke, populations: [&'a Population; 3], dt_s: f64, stream: Stream) -> Self {
        let clock = if stroke.path.is_closed { vec![CLOCK_SIZE, 0.0] } else { vec![-CLOCK_SIZE] };
        let first = (stroke.path.at(0.0) - stroke.centre_m) / stroke.half_m;
        let states = [clock, vec![first.x, 0.0], vec![first.y, 0.0]];
        Self {
            stroke,
            firing: populations.map(|population| population.start(dt_s, stream)),
            states,
            output: first.into(),
            dt_s,
        }
    }

    /// Gives the point of the stroke that is wanted now. Until the go signal, the state is held at its start.
    pub fn step(&mut self, has_begun: bool) -> Pair {
        self.firing.iter_mut().zip(&self.states).for_each(|(firing, state)| firing.step(state));
        let ([clock, axes @ ..], recurrent) = (&self.firing, Synapse::new(RECURRENT_SYNAPSE_S, self.dt_s));
        if has_begun {
            let drives = &clock.decoded[self.states[0].len()..];
            recurrent.pass(&mut self.states[0], &clock.decoded);
            for ((state, axis), drive) in self.states[1..].iter_mut().zip(axes).zip(drives) {
                recurrent.pass(
                    state,
                    &[axis.decoded[0], axis.decoded[1] + OMEGA_PER_S * drive * self.dt_s / recurrent.share],
                );
            }
        }
        Synapse::new(OUTPUT_SYNAPSE_S, self.dt_s).pass(&mut self.output, &[axes[0].decoded[2], axes[1].decoded[2]]);
        self.stroke.centre_m + Pair::from(self.output) * self.stroke.half_m
    }
}
