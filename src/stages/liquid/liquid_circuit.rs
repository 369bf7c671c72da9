//! The `liquid-circuit` kind.

use super::tables::{CONSTANTS, INPUTS, SYNAPSES, UNITS, circuit_outputs};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::experiment::upstream::Upstream;
use crate::model::liquid::circuit::Design;
use crate::table::spec::Spec;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A readout's fit holds the square of this.
const MOST_NEURONS: usize = 10_000;

/// The generic circuit of Joshi and Maass (2005): leaky integrate-and-fire neurons on a grid, wired at random by distance, with dynamic synapses. Each layer has a row of 50 units for one input. Its groups are `layer1`, `layer2` and so on, each with `.excitatory` and `.inhibitory`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct LiquidCircuit {
    /// The length and width of a layer, and the number of layers.
    #[schemars(inner(range(min = 1, max = 10_000)), extend("default" = [20, 5, 6]))]
    grid: [usize; 3],
    /// λ: the chance of a connection falls as exp(−d²/λ²), with d in steps of the grid.
    #[schemars(range(min = 0.01, max = 100), extend("default" = 1.2))]
    lambda: f64,
    /// The same for connections from the input units.
    #[schemars(range(min = 0.01, max = 100), extend("default" = 3.3))]
    input_lambda: f64,
    /// Multiplies their weights.
    #[schemars(range(min = 0, max = 1e4), extend("default" = 1.0))]
    input_scale: f64,
    /// The SD of a noise current that is drawn afresh in each step of the plant.
    #[schemars(range(min = 0, max = 1000), extend("default" = 1.0))]
    noise_na: f64,
    /// The circuit's own time step, which must divide the plant's.
    #[schemars(range(min = 1e-5, max = 0.002), extend("default" = 0.0005))]
    dt_s: f64,
}

impl Kind for LiquidCircuit {
    const NAME: &str = "liquid-circuit";
    const ROLES: &[&str] = &["circuit", "network"];
    const TABLES: &[Spec] = &[UNITS, SYNAPSES, INPUTS, CONSTANTS];

    fn is_random(&self) -> bool {
        true
    }

    fn check(&self, check: &mut Check) {
        let neurons: usize = self.grid.iter().product();
        if neurons > MOST_NEURONS {
            check.problem("grid", format!("this is {neurons} neurons, above the limit of {MOST_NEURONS}"));
        }
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let Self { grid, lambda: reach, input_lambda: input_reach, input_scale, noise_na, dt_s } = *self;
        Ok(circuit_outputs(
            &Design { grid, reach, input_reach, input_scale, noise_na, dt_s }.draw(context.stream()),
            grid[0] * grid[1],
        ))
    }
}

/// What its readouts need to know of a circuit before it is drawn.
pub struct CircuitOutline {
    pub neurons: usize,
    pub layers: usize,
    pub dt_s: f64,
}

pub fn foresee(stage: Upstream) -> Option<CircuitOutline> {
    let LiquidCircuit { grid, dt_s, .. } = stage.keys()?;
    Some(CircuitOutline { neurons: grid.iter().product(), layers: grid[2], dt_s })
}
