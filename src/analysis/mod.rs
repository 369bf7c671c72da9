//! Kinematics, neural analyses and statistics, as pure functions.

pub mod cohort;
pub mod correlation;
pub mod estimation;
pub mod inference;
pub mod jpca;
pub mod kinematics;
pub mod kolmogorov;
pub mod likeness;
pub mod modes;
pub mod permutation;
pub mod posture;
pub mod power;
pub mod profile;
pub mod reference;
pub mod signal;
pub mod signature;
pub mod smoothness;
mod special;
pub mod summary;
pub mod t_test;
pub mod tuning;
pub mod verdict;
