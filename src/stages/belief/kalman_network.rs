//! The `kalman-network` kind.

use super::keys::{LEARNING, StateCode, StateOutput, Training};
use super::tables::{CODES, UNITS, WEIGHTS};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::model::belief::design::Rounding;
use crate::model::belief::network::Network;
use crate::model::control::job::Job;
use crate::stages::laws::tables::{SENSOR, read_law};
use crate::table::spec::Spec;
use nalgebra::DMatrix;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A spiking network trained to imitate a Kalman filter (Penny 2020). Its groups are `input.prediction`, `input.observation` and `output`, each with `.x`, `.y`, `.vx` or `.vy`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct KalmanNetwork {
    /// The filter to imitate, which also sets the noise on observations.
    #[schemars(extend("x-stage" = "estimation law", "x-tables" = ["law", "sensor"]))]
    law: String,
    #[serde(flatten)]
    state: StateCode,
    #[serde(flatten)]
    output: StateOutput,
    #[serde(flatten)]
    training: Training,
}

impl KalmanNetwork {
    pub fn design(&self, law: &DMatrix<f64>) -> Network {
        self.output.design(Job::Estimation, law, &self.state, None)
    }
}

impl Kind for KalmanNetwork {
    const NAME: &str = "kalman-network";
    const ROLES: &[&str] = &["estimator", "network"];
    const TABLES: &[Spec] = &[LEARNING, UNITS, WEIGHTS, CODES, SENSOR];

    fn is_random(&self) -> bool {
        true
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let law = read_law(context, &self.law, Job::Estimation)?;
        let outputs = self.training.run(self.design(&law), &law, Rounding::Nearest, context)?;
        Ok(outputs.and(SENSOR, context.table(&self.law, SENSOR.name)?))
    }
}
