//! Kinematics and statistics, as pure functions.

pub mod kinematics;
pub mod kolmogorov;
pub mod reference;
pub mod summary;
pub mod t_test;
