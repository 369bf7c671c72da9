//! The liquid state of Joshi and Maass (2005).

pub mod circuit_reach;
pub mod liquid_circuit;
pub mod liquid_readout;
pub mod tables;
