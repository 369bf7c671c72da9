//! The closed loop of Penny (2020), figure 14: a limb, a controller, and optionally a forward
//! model and an estimator. Each of the three is an exact law or a spiking network.

use super::belief::sampler::{Batch, LANES, Lanes, Sampler};
use super::plant::Plant;
use super::point_mass::State;
use crate::random::Stream;
use nalgebra::DMatrix;
use rand::RngExt;
use rand_distr::StandardNormal;

pub enum Part {
    Exact(DMatrix<f64>),
    Spiking(Sampler),
}

pub struct Estimator {
    pub part: Part,
    pub observation_sd: State,
}

pub struct Loop {
    pub limb: Plant,
    pub controller: Part,
    pub forward_model: Option<Part>,
    /// Ignored without a forward model.
    pub estimator: Option<Estimator>,
    /// Whether the controller sees the true state although there is an estimate (figure 14A, B).
    pub control_from_truth: bool,
    /// Whether each prediction starts from the true state (figure 14A).
    pub predict_from_truth: bool,
}

#[derive(Clone, Copy)]
pub struct Trial {
    pub start_m: [f64; 2],
    pub target_m: [f64; 2],
    /// From the go signal to the last sample.
    pub steps: i32,
    pub stream: Stream,
}

#[derive(Clone, Copy)]
pub struct Protocol {
    /// Steps before the go signal, with the start as the goal.
    pub hold_steps: i32,
    /// A trial is stopped when the hand is this much further from the start than the target is.
    pub diverged_beyond_m: f64,
    /// For the controller, forward model and estimator.
    pub record_spikes: [bool; 3],
}

#[derive(Clone, Copy)]
pub struct Sample {
    /// Counted from the go signal.
    pub step: i32,
    /// Of the hand, like the estimate and the force.
    pub state: State,
    pub estimate: State,
    pub force_n: [f64; 2],
}

#[derive(Default)]
pub struct Recording {
    pub samples: Vec<Sample>,
    /// Step and index among the network's neurons, for the controller, forward model and estimator.
    pub spikes: [Vec<(i32, u32)>; 3],
    pub diverged_at_step: Option<i32>,
}

/// A part together with its state in one batch.
struct Running<'a> {
    part: &'a Part,
    batch: Option<Batch>,
}

impl Loop {
    /// Simulates up to `LANES` trials side by side. A trial's result does not depend on the others.
    pub fn simulate(&self, trials: &[Trial], protocol: &Protocol) -> Vec<Recording> {
        let lanes: Lanes<Trial> = std::array::from_fn(|lane| trials[lane.min(trials.len() - 1)]);
        let streams = |name: &str| lanes.map(|trial| trial.stream.child(name));
        let mut controller = Running::new(&self.controller, &streams("controller"));
        let mut forward_model = self.forward_model.as_ref().map(|part| Running::new(part, &streams("forward model")));
        let mut estimator =
            self.estimator.as_ref().map(|e| (Running::new(&e.part, &streams("estimator")), e.observation_sd));
        let mut sensors = streams("sensor").map(Stream::generator);

        let at_rest = |point: fn(&Trial) -> [f64; 2]| -> [Lanes<f64>; 4] {
            std::array::from_fn(|i| {
                lanes.map(|trial| self.limb.at_rest(point(&trial)).map_or(f64::NAN, |state| state[i]))
            })
        };
        let (start, target) = (at_rest(|trial| trial.start_m), at_rest(|trial| trial.target_m));
        let (mut state, mut estimate) = (start, start);
        let mut force = [[0.0; LANES]; 2];
        let mut recordings: Vec<Recording> = trials.iter().map(|_| Recording::default()).collect();

        for step in -protocol.hold_steps..=trials.iter().map(|trial| trial.steps).max().unwrap_or(0) {
            let goal = if step < 0 { &start } else { &target };
            let believed = if self.control_from_truth || forward_model.is_none() { &state } else { &estimate };
            // The subtraction happens outside the networks, and its result is coded afresh.
            let error: [Lanes<f64>; 4] =
                std::array::from_fn(|i| std::array::from_fn(|lane| believed[i][lane] - goal[i][lane]));
            controller.step(&error, &mut force);

            for (lane, recording) in recordings.iter_mut().enumerate() {
                let (hand, force_n) = self.limb.at_hand(column(&state, lane), column(&force, lane));
                let sample = Sample {
                    step,
                    state: hand,
                    estimate: self.limb.at_hand(column(&estimate, lane), [0.0; 2]).0,
                    force_n,
                };
                recording.push(sample, &lanes[lane], protocol);
            }

            let basis = if self.predict_from_truth { state } else { estimate };
            for lane in 0..LANES {
                let next = self.limb.step(column(&state, lane), column(&force, lane));
                state.iter_mut().zip(next).for_each(|(variable, value)| variable[lane] = value);
            }
            if let Some(forward_model) = &mut forward_model {
                forward_model.step(&[basis[0], basis[1], basis[2], basis[3], force[0], force[1]], &mut estimate);
                if let Some((estimator, observation_sd)) = &mut estimator {
                    let inputs: [Lanes<f64>; 8] = std::array::from_fn(|i| match i.checked_sub(4) {
                        None => estimate[i],
                        Some(i) => std::array::from_fn(|lane| {
                            state[i][lane] + observation_sd[i] * sensors[lane].sample::<f64, _>(StandardNormal)
                        }),
                    });
                    estimator.step(&inputs, &mut estimate);
                }
            }

            let parts = [Some(&controller), forward_model.as_ref(), estimator.as_ref().map(|(part, _)| part)];
            for (slot, part) in parts.into_iter().enumerate() {
                if let Some(part) = part.filter(|_| protocol.record_spikes[slot]) {
                    part.record_spikes(step, slot, &mut recordings);
                }
            }
        }
        recordings
    }
}

impl Recording {
    /// Keeps the sample, unless the trial has left the workspace or stopped being finite.
    fn push(&mut self, sample: Sample, trial: &Trial, protocol: &Protocol) {
        if self.diverged_at_step.is_some() || sample.step > trial.steps {
            return;
        }
        let from_start = |x: f64, y: f64| ((x - trial.start_m[0]).powi(2) + (y - trial.start_m[1]).powi(2)).sqrt();
        let limit_m = from_start(trial.target_m[0], trial.target_m[1]) + protocol.diverged_beyond_m;
        let finite = sample.state.iter().chain(&sample.estimate).chain(&sample.force_n).all(|v| v.is_finite());
        if finite && from_start(sample.state[0], sample.state[1]) <= limit_m {
            self.samples.push(sample);
        } else {
            self.diverged_at_step = Some(sample.step);
        }
    }
}

impl<'a> Running<'a> {
    fn new(part: &'a Part, streams: &Lanes<Stream>) -> Self {
        let batch = match part {
            Part::Exact(_) => None,
            Part::Spiking(sampler) => Some(sampler.batch(streams)),
        };
        Self { part, batch }
    }

    fn step(&mut self, inputs: &[Lanes<f64>], outputs: &mut [Lanes<f64>]) {
        match (self.part, &mut self.batch) {
            (Part::Spiking(sampler), Some(batch)) => sampler.step(batch, inputs, outputs),
            (Part::Spiking(_), None) => unreachable!("`new` gives every network a batch"),
            (Part::Exact(law), _) => {
                for (row, output) in outputs.iter_mut().enumerate() {
                    *output = std::array::from_fn(|lane| {
                        inputs.iter().enumerate().fold(0.0, |sum, (i, input)| sum + law[(row, i)] * input[lane])
                    });
                }
            }
        }
    }

    fn record_spikes(&self, step: i32, slot: usize, recordings: &mut [Recording]) {
        let (Part::Spiking(sampler), Some(batch)) = (self.part, &self.batch) else {
            return;
        };
        for (lane, recording) in recordings
            .iter_mut()
            .enumerate()
            .filter(|(_, recording)| recording.samples.last().is_some_and(|last| last.step == step))
        {
            let fired = sampler.neurons().iter().enumerate().filter(|&(_, &unit)| batch.fired(unit, lane));
            recording.spikes[slot].extend(fired.map(|(neuron, _)| (step, neuron as u32)));
        }
    }
}

fn column<const N: usize>(variables: &[Lanes<f64>; N], lane: usize) -> [f64; N] {
    std::array::from_fn(|i| variables[i][lane])
}
