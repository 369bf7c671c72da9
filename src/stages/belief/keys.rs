//! The keys that the thesis's three networks share, and their training as a stage.

use super::tables::with_network;
use crate::engine::context::Context;
use crate::engine::kind::Outputs;
use crate::model::belief::code::Code;
use crate::model::belief::design::{Coded, Rounding, successive_approximator};
use crate::model::belief::network::Network;
use crate::model::belief::train::{Recipe, train};
use crate::model::control::job::{Job, Quantity, Variable};
use crate::table::cell::Type::{Float, Int};
use crate::table::spec::{Spec, row};
use nalgebra::DMatrix;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub const LEARNING: Spec = Spec {
    name: "learning",
    about: "The learning curve, on 512 examples that are never trained on.",
    columns: &[
        ("epoch", Int, "", "epochs finished; 0 is the weights solved by hand"),
        ("learning_rate", Float, "", "Adam's rate in that epoch"),
        ("label", Float, "", "the target of a unit that should fire"),
        ("bound", Float, "nat", "mean-field lower bound on the log-likelihood of the right output"),
        ("error_steps", Float, "", "root mean square error of sampled outputs, in steps of their code"),
    ],
};

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct StateCode {
    /// Bits for each position and each velocity.
    #[schemars(range(min = 2, max = 20), extend("default" = 15))]
    state_bits: usize,
    /// Positions are coded from minus this to plus this, and saturate beyond.
    #[schemars(range(min = 0.001, max = 100), extend("default" = 0.3))]
    position_limit_m: f64,
    /// The same for velocities.
    #[schemars(range(min = 0.001, max = 1000), extend("default" = 1.5))]
    velocity_limit_m_s: f64,
    /// Where in its bin a word decodes to. The thesis uses the bottom, which loses half a step on every pass through the forward model.
    #[schemars(extend("default" = "middle"))]
    decode: Decode,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Decode {
    Middle,
    Bottom,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct ForceCode {
    /// Motor units for each direction of each axis. Each is twice as strong as the next.
    #[schemars(range(min = 1, max = 7), extend("default" = 5))]
    force_bits: usize,
    /// The force when all the units of one direction fire.
    #[schemars(range(min = 0.001, max = 10_000), extend("default" = 10.0))]
    force_limit_n: f64,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Training {
    /// Passes over the examples. With 0, the weights solved by hand are kept.
    #[schemars(range(max = 10_000), extend("default" = 20))]
    epochs: usize,
    /// Random input words to train on.
    #[schemars(range(min = 1, max = 200_000), extend("default" = 2000))]
    examples: usize,
    /// Examples for each step of Adam.
    #[schemars(range(min = 1, max = 200_000), extend("default" = 100))]
    batch_size: usize,
    /// Adam's rate in the first epoch. Later ones use it over 2, 3 and so on.
    #[schemars(range(min = 1e-9, max = 1), extend("default" = 0.05))]
    learning_rate: f64,
    /// Labels move from 0.25 and 0.75 to 0 and 1 over this many epochs.
    #[schemars(range(max = 10_000), extend("default" = 2))]
    soft_epochs: usize,
    /// Also train one factor on all the starting weights of each output. The thesis does not, but without it training cannot sharpen the code.
    #[schemars(extend("default" = true))]
    learn_gain: bool,
    #[serde(flatten)]
    copies: Copies,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Copies {
    /// Parallel copies of the trained network, each with its own noise and injuries. With several, each group ends in `.copy1`, `.copy2` and so on.
    #[schemars(range(min = 1, max = 99), extend("default" = 1))]
    copies: usize,
    /// How the copies' decoded outputs are pooled. The thesis proposes the mean.
    #[schemars(extend("default" = "mean", "enum" = ["mean", "median"]))]
    pool: String,
}

impl Copies {
    pub fn of(&self, network: Network) -> Network {
        network.in_parallel(self.copies, self.pool == "median")
    }
}

/// The keys of a network whose output is a state.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct StateOutput {
    /// The logistic scale of the position outputs before training. Smaller means larger weights.
    #[schemars(range(min = 1e-7, max = 1), extend("default" = 5e-4))]
    start_noise_m: f64,
    /// The same for the velocity outputs.
    #[schemars(range(min = 1e-7, max = 10), extend("default" = 5e-3))]
    start_noise_m_s: f64,
}

impl StateCode {
    /// Gives each signal its code.
    pub fn coded(&self, signals: Vec<Variable>, force: Option<&ForceCode>) -> Vec<Coded> {
        let within_bin = if matches!(self.decode, Decode::Middle) { 0.5 } else { 0.0 };
        let binary = |limit| Code::Binary { limit, bits: self.state_bits, within_bin };
        let code = |quantity| match quantity {
            Quantity::Position => Some(binary(self.position_limit_m)),
            Quantity::Velocity => Some(binary(self.velocity_limit_m_s)),
            Quantity::Force => force.map(|force| Code::Motor { limit: force.force_limit_n, bits: force.force_bits }),
        };
        signals.into_iter().filter_map(|(name, quantity)| Some((name, code(quantity)?))).collect()
    }
}

impl StateOutput {
    pub fn design(&self, job: Job, law: &DMatrix<f64>, state: &StateCode, force: Option<&ForceCode>) -> Network {
        let noise = [self.start_noise_m, self.start_noise_m, self.start_noise_m_s, self.start_noise_m_s];
        successive_approximator(law, &state.coded(job.inputs(), force), &state.coded(job.outputs(), force), &noise)
    }
}

impl Training {
    /// Trains the network, and gives its learning curve and its tables.
    pub fn run(
        &self,
        mut network: Network,
        law: &DMatrix<f64>,
        rounding: Rounding,
        context: &Context,
    ) -> Result<Outputs, String> {
        let Self { epochs, examples, batch_size: batch, learning_rate, soft_epochs, learn_gain, .. } = *self;
        let recipe = Recipe { examples, batch, epochs, learning_rate, soft_epochs, learn_gain };
        let curve =
            train(&mut network, law, rounding, recipe, context.stream(), |epoch| context.progress(epoch, epochs));
        let curve = curve.ok_or("the weights grew without bound; lower `learning_rate`")?;
        if curve[epochs].bound < curve[0].bound {
            context.warn(format!(
                "training lowered the bound from {:.2} to {:.2}; try more `epochs`",
                curve[0].bound, curve[epochs].bound
            ));
        }
        let mut rows = LEARNING.rows();
        for (epoch, progress) in curve.iter().enumerate() {
            let (rate, softness) = progress.schedule.unzip();
            rows.push(row![epoch, rate, softness.map(|softness| 1.0 - softness), progress.bound, progress.error_steps]);
        }
        Ok(with_network(Outputs::of(LEARNING, rows.finish()), &self.copies.of(network)))
    }
}
