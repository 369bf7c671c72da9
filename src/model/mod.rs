//! Limbs, controllers, the network families, and the one loop that joins them. Nothing here knows of files or tables.

pub mod belief;
pub mod control;
pub mod learner;
pub mod least_squares;
pub mod lesion;
pub mod limb;
pub mod liquid;
pub mod minimum_jerk;
pub mod nef;
pub mod optimise;
pub mod person;
pub mod plane;
pub mod recurrent;
pub mod signals;
pub mod spline;
pub mod trial;
