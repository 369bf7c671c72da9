//! The `kalman-filter` kind.

use super::plant::{check_linear, read_linear};
use super::tables::{GAIN, LAW, SENSOR, gain_table, law_table, sensor_table};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::model::control::job::{Job, STATE_NAMES};
use crate::model::control::laws::{estimation_matrix, estimator_gain};
use crate::table::spec::Spec;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The exact steady-state Kalman filter, which blends a prediction with a noisy observation of the whole state. With the defaults it weighs the two about equally, as in Penny (2020).
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct KalmanFilter {
    /// The limb that it is designed for.
    #[schemars(extend("x-stage" = "plant"))]
    plant: String,
    /// The error in position that the filter expects each prediction to add.
    #[schemars(range(min = 1e-9, max = 10), extend("default" = 2e-4))]
    process_sd_m: f64,
    /// The same for velocity.
    #[schemars(range(min = 1e-9, max = 100), extend("default" = 2e-3))]
    process_sd_m_s: f64,
    /// The noise on each observed position. Reaches that use this filter get this noise, unless they state their `sensor_sd_m`.
    #[schemars(range(min = 1e-9, max = 10), extend("default" = 2.8e-4))]
    observation_sd_m: f64,
    /// The same for velocity.
    #[schemars(range(min = 1e-9, max = 100), extend("default" = 2.8e-3))]
    observation_sd_m_s: f64,
    /// Multiplies the variance of both observations, so that one sweep can vary them together.
    #[schemars(range(min = 1e-6, max = 1e6), extend("default" = 1.0))]
    observation_variance_factor: f64,
}

impl Kind for KalmanFilter {
    const NAME: &str = "kalman-filter";
    const ROLES: &[&str] = &["estimator", "estimation law"];
    const TABLES: &[Spec] = &[GAIN, LAW, SENSOR];

    fn check(&self, check: &mut Check) {
        check_linear(check, &self.plant);
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let per_variable = |position: f64, velocity: f64| [position, position, velocity, velocity];
        let observation_sd = per_variable(self.observation_sd_m, self.observation_sd_m_s)
            .map(|sd| sd * self.observation_variance_factor.sqrt());
        let gain = estimator_gain(
            &read_linear(context, &self.plant)?,
            per_variable(self.process_sd_m, self.process_sd_m_s),
            observation_sd,
        )
        .ok_or("the filter's covariance does not settle in double precision; bring the SDs closer together")?;
        Ok(Outputs::of(GAIN, gain_table(&STATE_NAMES, &gain))
            .and(LAW, law_table(Job::Estimation, &estimation_matrix(&gain)))
            .and(SENSOR, sensor_table(observation_sd)))
    }
}
