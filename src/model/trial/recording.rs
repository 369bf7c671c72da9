//! What is asked of any model in one trial, and what it did.

use super::perturbation::Perturbation;
use crate::model::limb::links::Pair;
use crate::random::Stream;

#[derive(Clone, Copy)]
pub struct Trial {
    pub start_m: [f64; 2],
    /// Before any jump.
    pub target_m: [f64; 2],
    /// From the go signal to the last sample.
    pub steps: i32,
    pub perturbation: Perturbation,
    pub stream: Stream,
}

#[derive(Clone, Copy)]
pub struct Sample {
    /// Counted from the go signal.
    pub step: i32,
    /// Of the hand, like the estimate and the force.
    pub state: [f64; 4],
    pub estimate: [f64; 4],
    pub force_n: [f64; 2],
}

#[derive(Default)]
pub struct Recording {
    pub samples: Vec<Sample>,
    /// Step and index among its neurons, for each network or population.
    pub spikes: Vec<Vec<(i32, u32)>>,
    pub diverged_at_step: Option<i32>,
    /// The mean square by which predictions missed the velocity that they were for.
    pub prediction_error_m2_s2: f64,
    limit_m2: f64,
}

impl Trial {
    pub fn final_target_m(&self) -> [f64; 2] {
        (Pair::from(self.target_m) + self.perturbation.jump_m).into()
    }
}

impl Recording {
    /// `lists` is the number of lists of spikes.
    pub fn new(trial: &Trial, hold_steps: i32, diverged_beyond_m: f64, lists: usize) -> Self {
        let distance_m = |target_m: [f64; 2]| (Pair::from(target_m) - Pair::from(trial.start_m)).norm();
        let limit_m = distance_m(trial.target_m).max(distance_m(trial.final_target_m())) + diverged_beyond_m;
        let samples = Vec::with_capacity((hold_steps + trial.steps + 1) as usize);
        Self { samples, spikes: vec![Vec::new(); lists], limit_m2: limit_m * limit_m, ..Self::default() }
    }

    /// Keeps the sample, unless the trial has left the workspace or stopped being finite.
    pub fn push(&mut self, sample: Sample, trial: &Trial) {
        if self.diverged_at_step.is_some() || sample.step > trial.steps {
            return;
        }
        let from_start_m2 = (sample.state[0] - trial.start_m[0]).powi(2) + (sample.state[1] - trial.start_m[1]).powi(2);
        let finite = sample.state.iter().chain(&sample.estimate).chain(&sample.force_n).all(|v| v.is_finite());
        if finite && from_start_m2 <= self.limit_m2 {
            self.samples.push(sample);
        } else {
            self.diverged_at_step = Some(sample.step);
        }
    }
}
