//! The `forward-model-network` kind.

use super::keys::{ForceCode, LEARNING, StateCode, StateOutput, Training};
use super::tables::{CODES, UNITS, WEIGHTS};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::model::belief::design::Rounding;
use crate::model::belief::network::Network;
use crate::model::control::job::Job;
use crate::stages::laws::tables::read_law;
use crate::table::spec::Spec;
use nalgebra::DMatrix;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A spiking network trained to imitate a forward model (Penny 2020). Its groups are `input` and `output`, each with `.x`, `.y`, `.vx` or `.vy`, and `input.fx` and `input.fy`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct ForwardModelNetwork {
    /// The forward model to imitate.
    #[schemars(extend("x-stage" = "prediction law"))]
    law: String,
    #[serde(flatten)]
    state: StateCode,
    #[serde(flatten)]
    force: ForceCode,
    #[serde(flatten)]
    output: StateOutput,
    #[serde(flatten)]
    training: Training,
}

impl ForwardModelNetwork {
    pub fn design(&self, law: &DMatrix<f64>) -> Network {
        self.output.design(Job::Prediction, law, &self.state, Some(&self.force))
    }
}

impl Kind for ForwardModelNetwork {
    const NAME: &str = "forward-model-network";
    const ROLES: &[&str] = &["forward model", "network"];
    const TABLES: &[Spec] = &[LEARNING, UNITS, WEIGHTS, CODES];

    fn is_random(&self) -> bool {
        true
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let law = read_law(context, &self.law, Job::Prediction)?;
        self.training.run(self.design(&law), &law, Rounding::Nearest, context)
    }
}
