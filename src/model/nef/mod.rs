//! The Neural Engineering Framework, and the REACH model that DeWolf et al. (2016) built with it.

pub mod design;
pub mod lif;
pub mod motor;
pub mod population;
pub mod premotor;
pub mod trial;
