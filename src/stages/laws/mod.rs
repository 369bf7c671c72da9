//! Exact laws of control, prediction and estimation.

pub mod forward_model;
pub mod gains;
pub mod kalman_filter;
pub mod lqr;
pub mod operational_space;
pub mod tables;
