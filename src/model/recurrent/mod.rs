//! Recurrent rate networks, optimised under noise on a wrist task (Todorov, "Recurrent neural networks
//! trained in the presence of noise give rise to mixed muscle-movement representations").

pub mod assessment;
pub mod network;
pub mod pack;
pub mod pass;
pub mod task;
pub mod training;
