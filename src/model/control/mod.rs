//! Controllers.

pub mod laws;
pub mod observer;
pub mod operational_space;
pub mod part;
pub mod riccati;
