//! The `controller-network` kind.

use super::keys::{ForceCode, LEARNING, StateCode, Training};
use super::tables::{CODES, UNITS, WEIGHTS};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::model::belief::design::{Rounding, flash_controller};
use crate::model::belief::network::Network;
use crate::model::control::job::Job;
use crate::stages::laws::tables::read_law;
use crate::table::spec::Spec;
use nalgebra::DMatrix;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A spiking network trained to imitate a control law (Penny 2020). Its groups are `input.x`, `input.y`, `input.vx` and `input.vy` (the state's error), and `hidden` and `output`, each with `.x` or `.y` and then `.positive` or `.negative`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct ControllerNetwork {
    /// The law to imitate.
    #[schemars(extend("x-stage" = "control law", "x-tables" = ["law"]))]
    law: String,
    #[serde(flatten)]
    state: StateCode,
    #[serde(flatten)]
    force: ForceCode,
    /// How a force between two levels is coded.
    #[schemars(extend("default" = "toward-zero"))]
    rounding: RoundingKey,
    /// The logistic scale of the hidden units' thresholds before training. Smaller means larger weights.
    #[schemars(range(min = 0.001, max = 100), extend("default" = 0.3))]
    start_noise_n: f64,
    /// Before training, output units have plus or minus these log-odds.
    #[schemars(range(min = 0.1, max = 30), extend("default" = 3.0))]
    start_logit: f64,
    #[serde(flatten)]
    training: Training,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum RoundingKey {
    TowardZero,
    Nearest,
}

impl ControllerNetwork {
    pub fn design(&self, law: &DMatrix<f64>) -> Network {
        let [inputs, outputs] =
            [Job::Control.inputs(), Job::Control.outputs()].map(|signals| self.state.coded(signals, Some(&self.force)));
        flash_controller(law, &inputs, &outputs, self.rounding(), self.start_noise_n, self.start_logit)
    }

    fn rounding(&self) -> Rounding {
        match self.rounding {
            RoundingKey::TowardZero => Rounding::TowardZero,
            RoundingKey::Nearest => Rounding::Nearest,
        }
    }
}

impl Kind for ControllerNetwork {
    const NAME: &str = "controller-network";
    const ROLES: &[&str] = &["controller", "network"];
    const TABLES: &[Spec] = &[LEARNING, UNITS, WEIGHTS, CODES];

    fn is_random(&self) -> bool {
        true
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let law = read_law(context, &self.law, Job::Control)?;
        self.training.run(self.design(&law), &law, self.rounding(), context)
    }
}
