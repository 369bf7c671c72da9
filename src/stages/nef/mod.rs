//! REACH (DeWolf et al. 2016), in the Neural Engineering Framework.

pub mod arm_reach;
pub mod motor_network;
pub mod movement_primitives;
pub mod point_attractor;
pub mod tables;
pub mod trace;
