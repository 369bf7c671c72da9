//! Plants, control laws and networks. Nothing here knows of files, tables or the clock.

pub mod arm;
pub mod belief;
pub mod injury;
pub mod laws;
pub mod least_squares;
pub mod liquid;
pub mod minimum_jerk;
pub mod nef;
pub mod operational_space;
pub mod optimise;
pub mod part;
pub mod perturbation;
pub mod plant;
pub mod point_mass;
pub mod reach;
pub mod recording;
pub mod recurrent;
pub mod riccati;
pub mod spline;
