//! Measures of the hand's movement.

pub mod metrics;
pub mod reaches;
pub mod speed_profile;
