//! Tests and comparisons.

pub mod compare;
pub mod correlation;
pub mod group_test;
pub mod ks_resample;
pub mod modes;
pub mod power;
pub mod sample;
pub mod t_test;

use crate::engine::registry::Registered;

pub fn kinds() -> Vec<Registered> {
    vec![
        Registered::of::<t_test::TTest>(),
        Registered::of::<group_test::GroupTest>(),
        Registered::of::<ks_resample::KsResample>(),
        Registered::of::<correlation::Correlation>(),
        Registered::of::<modes::Modes>(),
        Registered::of::<power::Power>(),
        Registered::of::<compare::Compare>(),
    ]
}
