//! Measures of the hand's movement.

pub mod metrics;
pub mod reaches;
pub mod speed_profile;

use crate::engine::registry::Registered;

pub fn kinds() -> Vec<Registered> {
    vec![Registered::of::<metrics::Metrics>(), Registered::of::<speed_profile::SpeedProfile>()]
}
