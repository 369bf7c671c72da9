//! The belief networks of Penny (2020), and of Berniker and Penny (2018).

pub mod analog_network;
pub mod controller_network;
pub mod force_map;
pub mod forward_model_network;
pub mod kalman_network;
pub mod keys;
pub mod tables;
