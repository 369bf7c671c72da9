//! The `analog-network` kind.

use super::tables::{CODES, UNITS, WEIGHTS, read_network, with_network};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::model::belief::code::Code;
use crate::model::belief::design::Rounding;
use crate::model::belief::expectation::{design, train};
use crate::model::belief::network::{Layer, Network};
use crate::model::belief::train::example;
use crate::model::control::job::{Job, Quantity};
use crate::stages::laws::tables::{LAW, read_law};
use crate::table::cell::Type::{Float, Int};
use crate::table::spec::{Spec, row};
use nalgebra::DMatrix;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const LEARNING: Spec = Spec {
    name: "learning",
    about: "The cost before and after training.",
    columns: &[
        ("iteration", Int, "", "iterations finished"),
        ("cost", Float, "", "squared error of the outputs' chances of firing, per example"),
    ],
};

/// The controller of Berniker and Penny (2018), which sees the state's error as plain numbers. With the defaults it has 40 neurons, in the groups `hidden.x`, `hidden.y`, and `output.x` and `output.y` with `.positive` or `.negative`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct AnalogNetwork {
    /// The law to imitate.
    #[schemars(extend("x-stage" = "control law", "x-tables" = ["law"]))]
    law: String,
    /// Retrain this network, in place of starting from weights solved by hand.
    #[schemars(extend("x-stage" = "analog network", "x-tables" = ["units", "weights", "codes"]))]
    start_from: Option<String>,
    /// Training covers errors in position from minus this to plus this.
    #[schemars(range(min = 0.001, max = 100), extend("default" = 0.5))]
    position_limit_m: f64,
    /// The same for velocity.
    #[schemars(range(min = 0.001, max = 1000), extend("default" = 2.5))]
    velocity_limit_m_s: f64,
    /// Motor units for each direction of each axis. The exact sum over hidden patterns allows no more than 3.
    #[schemars(range(min = 1, max = 3), extend("default" = 3))]
    force_bits: usize,
    /// The force when all the units of one direction fire.
    #[schemars(range(min = 0.001, max = 10_000), extend("default" = 30.0))]
    force_limit_n: f64,
    /// The logistic scale of the hidden units' thresholds before training.
    #[schemars(range(min = 0.001, max = 100), extend("default" = 1.0))]
    start_noise_n: f64,
    /// Iterations of L-BFGS. With 0, the starting weights are kept.
    #[schemars(range(max = 100_000), extend("default" = 10))]
    iterations: u64,
    /// Random states to train on.
    #[schemars(range(min = 1, max = 100_000), extend("default" = 1000))]
    examples: usize,
    /// The cost on squared weights, λ.
    #[schemars(range(min = 0, max = 1000), extend("default" = 1e-6))]
    weight_decay: f64,
}

impl AnalogNetwork {
    pub fn design(&self, law: &DMatrix<f64>) -> Option<Network> {
        let code = |quantity| match quantity {
            Quantity::Position => Code::Analog { limit: self.position_limit_m },
            Quantity::Velocity => Code::Analog { limit: self.velocity_limit_m_s },
            Quantity::Force => Code::Motor { limit: self.force_limit_n, bits: self.force_bits },
        };
        let [inputs, outputs] = [Job::Control.inputs(), Job::Control.outputs()]
            .map(|signals| signals.into_iter().map(|(name, quantity)| (name, code(quantity))).collect::<Vec<_>>());
        design(law, &inputs, &outputs, self.start_noise_n)
    }
}

impl Kind for AnalogNetwork {
    const NAME: &str = "analog-network";
    const ROLES: &[&str] = &["controller", "network", "analog network"];
    const TABLES: &[Spec] = &[LEARNING, UNITS, WEIGHTS, CODES, LAW];

    fn is_random(&self) -> bool {
        true
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let law = read_law(context, &self.law, Job::Control)?;
        let mut network = self
            .design(&law)
            .ok_or("the hidden units are too alike to solve for the output weights; lower `start_noise_n`")?;
        if let Some(stage) = &self.start_from {
            let mut trained = read_network(context, stage)?;
            if trained.outputs != network.outputs {
                return Err(format!(
                    "`{stage}` has other motor units; give both stages the same `force_bits` and `force_limit_n`"
                ));
            }
            // A law that couples the axes needs connections that the old one did not. They start at zero.
            for unit in network.layer(Layer::Hidden) {
                let parents = &mut trained.units[unit].parents;
                let new: Vec<_> = network.units[unit]
                    .parents
                    .iter()
                    .filter(|(input, _)| parents.iter().all(|(old, _)| old != input))
                    .collect();
                parents.extend(new.into_iter().map(|&(input, _)| (input, 0.0)));
            }
            network.units = trained.units;
        }
        let mut generator = context.stream().generator();
        let values: Vec<f64> =
            (0..self.examples).flat_map(|_| example(&network, &law, Rounding::Nearest, &mut generator)).collect();
        let examples = DMatrix::from_row_slice(self.examples, network.units.len(), &values);
        let ([before, after], iterations) = train(&mut network, &examples, self.weight_decay, self.iterations)?;
        let mut rows = LEARNING.rows();
        rows.push(row![0, before]);
        rows.push(row![iterations as usize, after]);
        Ok(with_network(Outputs::of(LEARNING, rows.finish()), &network).and(LAW, context.table(&self.law, LAW.name)?))
    }
}
