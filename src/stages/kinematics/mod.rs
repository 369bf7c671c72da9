//! Measures of the hand's movement.

pub mod metrics;
mod muscle_effort;
pub mod reaches;
pub mod speed_profile;

use crate::engine::registry::Registered;

pub fn kinds() -> Vec<Registered> {
    vec![
        Registered::of::<metrics::Metrics>(),
        Registered::of::<speed_profile::SpeedProfile>(),
        Registered::of::<muscle_effort::MuscleEffort>().yielding_its_name(),
    ]
}
