//! One trial, and the loop that runs it.

pub mod any_limb;
pub mod channel;
mod closed_loop;
pub mod perturbation;
pub mod recording;
pub mod simulation;
#[cfg(test)]
mod tests;
