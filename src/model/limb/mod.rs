//! Limbs.

pub mod four_pull;
pub mod links;
pub mod point_mass;
pub mod two_link;
