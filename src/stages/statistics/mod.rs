//! Tests and comparisons.

pub mod compare;
pub mod correlation;
pub mod group_test;
pub mod ks_resample;
pub mod modes;
pub mod power;
pub mod sample;
pub mod t_test;
