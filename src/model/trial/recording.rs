//! What is asked of any model in one trial, and what it did.

use super::perturbation::Perturbation;
use crate::model::plane::{Hand, Pair};
use crate::random::Stream;

#[derive(Clone, Copy)]
pub struct Trial {
    /// Its place among its stage's trials, from 0.
    pub index: usize,
    pub start_m: Pair,
    /// Before any jump.
    pub target_m: Pair,
    /// From the go signal to the last sample.
    pub steps: i32,
    pub perturbation: Perturbation,
    pub stream: Stream,
}

/// The steps before the go signal, in which the start is the goal.
#[derive(Clone, Copy, Default)]
pub struct Hold {
    pub steps: i32,
    /// The limb is kept still, and the controller observes nothing.
    pub is_idle: bool,
}

#[derive(Clone, Copy)]
pub struct Sample {
    /// Counted from the go signal.
    pub step: i32,
    pub hand: Hand,
    /// The hand itself, for a controller that keeps no estimate.
    pub estimate: Hand,
    /// What the commands amount to at the hand.
    pub force_n: Pair,
}

/// More about a sample, for the stages that ask.
pub struct Detail {
    /// The limb's senses after the first four, free of delay and noise.
    pub senses: Vec<f64>,
    /// As they reach the limb.
    pub commands: Vec<f64>,
    pub goal_m: Pair,
}

#[derive(Default)]
pub struct Recording {
    pub samples: Vec<Sample>,
    /// One for each sample, or none.
    pub details: Vec<Detail>,
    /// In a channel, the force of its walls at each sample.
    pub walls_n: Vec<Pair>,
    /// Step and place among its neurons, for each of the controller's networks.
    pub spikes: Vec<Vec<(i32, u32)>>,
    pub diverged_at_step: Option<i32>,
    /// The mean square by which predictions missed the velocity that they were for.
    pub prediction_error_m2_s2: f64,
    /// The groups of neurons whose input left their range, with the number of steps.
    pub out_of_range: Vec<(String, usize)>,
}

impl Trial {
    pub fn final_target_m(&self) -> Pair {
        self.target_m + self.perturbation.jump_m
    }
}
