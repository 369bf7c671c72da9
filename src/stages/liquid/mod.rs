//! The liquid state of Joshi and Maass (2005).

pub mod circuit_reach;
pub mod controller;
pub mod liquid_circuit;
pub mod liquid_readout;
pub mod tables;

use crate::engine::registry::Registered;

pub fn kinds() -> Vec<Registered> {
    vec![
        Registered::of::<liquid_circuit::LiquidCircuit>().telling(liquid_circuit::foresee),
        Registered::of::<liquid_readout::LiquidReadout>()
            .telling(controller::foresee)
            .building(controller::read)
            .together_with(&["circuit", "circuit's plant"]),
        Registered::of::<circuit_reach::CircuitReach>(),
    ]
}
