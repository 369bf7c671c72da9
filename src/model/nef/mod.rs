//! The Neural Engineering Framework, and the REACH model that DeWolf et al. (2016) built with it.

pub mod areas;
pub mod controller;
pub mod design;
pub mod lif;
pub mod motor;
pub mod outline;
pub mod population;
pub mod premotor;
pub mod tracer;
