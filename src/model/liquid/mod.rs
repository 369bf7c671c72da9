//! A generic spiking circuit with linear readouts, in a closed loop (Joshi and Maass 2005).

pub mod circuit;
pub mod control;
pub mod dynamics;
pub mod interface;
pub mod scripted;
pub mod training;
