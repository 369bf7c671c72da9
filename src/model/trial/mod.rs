//! One trial, and the loop that runs it.

pub mod perturbation;
pub mod recording;
