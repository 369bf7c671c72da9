//! The wrist task, and a set of its trials with their noise frozen.

use super::network::{Design, Noises, Signals};
use super::pack::Pack;
use crate::lanes::{LANES, Noise, Wide, lanes, widest};
use crate::random::Stream;
use rand::RngExt;
use std::f64::consts::{PI, TAU};

pub const LARGEST_AMPLITUDE: f64 = 10.0;
/// How far the muscles' pulls turn for a posture of 1.
const TURN_DEG: f64 = 35.0;
pub const PROBE_DIRECTIONS: usize = 48;

#[derive(Clone, Copy)]
pub struct Trial {
    pub amplitude: f64,
    pub direction_rad: f64,
    /// From −1, supinated, to 1.
    pub posture: f64,
    /// The wanted output is multiplied by 2 to this power.
    pub scaling: f64,
}

impl Trial {
    pub fn random(count: usize, design: &Design, stream: Stream) -> Vec<Self> {
        let mut generator = stream.child("trials").generator();
        let trial = |_| Self {
            amplitude: generator.random_range(0.0..LARGEST_AMPLITUDE),
            direction_rad: generator.random_range(-PI..PI),
            posture: generator.random_range(-1.0..1.0),
            scaling: generator.random_range(-1.0..1.0) * f64::from(design.has_scaling_input),
        };
        (0..count).map(trial).collect()
    }

    /// Every probe direction at each of these postures, at half the largest amplitude.
    pub fn probes(postures: &[f64]) -> Vec<Self> {
        let at = |posture: f64, k: usize| Self {
            amplitude: LARGEST_AMPLITUDE / 2.0,
            direction_rad: TAU * k as f64 / PROBE_DIRECTIONS as f64,
            posture,
            scaling: 0.0,
        };
        postures.iter().flat_map(|&posture| (0..PROBE_DIRECTIONS).map(move |k| at(posture, k))).collect()
    }

    pub fn wanted(&self) -> [f64; 2] {
        let (sin, cos) = libm::sincos(self.direction_rad + (TURN_DEG * self.posture).to_radians());
        [cos, sin].map(|along| along * self.amplitude * libm::exp2(self.scaling))
    }

    /// What one channel sends to one neuron, before noise.
    pub fn signal(&self, design: &Design, channel: usize, neuron: usize) -> f64 {
        let (receiver, level) = (&design.neurons[neuron], f64::from(design.signals != Signals::Centred));
        match channel {
            0 => self.amplitude * (level + libm::cos(receiver.input_rad - self.direction_rad)),
            _ => LARGEST_AMPLITUDE * (level + receiver.slopes[channel - 1] * [self.posture, self.scaling][channel - 1]),
        }
    }
}

/// Sixteen trials' inputs at every step.
pub struct Batch<P> {
    /// By channel, and then by step and neuron.
    pub inputs: Vec<Vec<P>>,
    /// The unit normal of each neuron's intrinsic noise, times the root of its variance, by step and neuron.
    pub jitter: Vec<P>,
}

impl<P: Pack> Batch<P> {
    /// The last batch is filled up with copies of the last trial.
    pub fn all(
        trials: &[Trial],
        design: &Design,
        noises: Noises,
        steps: usize,
        stream: Stream,
    ) -> impl Iterator<Item = Self> {
        trials.chunks(LANES).zip(0..).map(move |(in_batch, index)| {
            Self::new(in_batch, design, noises, steps, stream.child("noise").index(index))
        })
    }

    /// No input and no noise.
    pub fn at_rest(design: &Design, steps: usize) -> Self {
        Self { inputs: Vec::new(), jitter: vec![P::all(0.0); steps * design.neurons.len()] }
    }

    fn new(trials: &[Trial], design: &Design, noises: Noises, steps: usize, stream: Stream) -> Self {
        let (count, mut noise) = (design.neurons.len(), Noise::from_one(stream));
        let mut normal = |variance: f64| {
            let draws = if variance > 0.0 {
                widest(
                    #[inline(always)]
                    || noise.normal_pair()[0],
                )
            } else {
                Wide::ZERO
            };
            P::of(draws.0.map(f64::from)) * P::all(variance.sqrt())
        };
        let mut inputs = Vec::new();
        for channel in 0..design.channels() {
            let mut of_channel = vec![P::all(0.0); steps * count];
            for neuron in 0..count {
                let signals = lanes(|lane| trials[lane.min(trials.len() - 1)].signal(design, channel, neuron));
                let usual = if channel == 0 { LARGEST_AMPLITUDE / 2.0 } else { LARGEST_AMPLITUDE };
                let size = P::of(
                    signals.map(|signal| if design.signals == Signals::Published { signal.max(0.0) } else { usual }),
                )
                .sqrt();
                let held = P::of(signals) + size * normal(noises.constant);
                (0..steps)
                    .for_each(|step| of_channel[step * count + neuron] = held + size * normal(noises.fluctuating));
            }
            inputs.push(of_channel);
        }
        Self { inputs, jitter: (0..steps * count).map(|_| normal(noises.intrinsic)).collect() }
    }
}
