//! Figures and claims.

pub mod claims;
pub mod figure;
pub mod panel;
