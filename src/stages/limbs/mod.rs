//! Limbs: what a controller moves.

pub mod four_pull_hand;
pub mod point_mass;
pub mod three_link_arm;
pub mod two_link_arm;
