//! Sigmoid belief networks: neurons with no dynamics that fire by chance (Penny 2020, section 2.3).

pub mod code;
pub mod design;
pub mod expectation;
pub mod mean_field;
pub mod network;
pub mod sampler;
pub mod train;
