//! The `forward-model` kind.

use super::plant::{check_linear, read_linear};
use super::tables::{LAW, law_table};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::model::control::job::Job;
use crate::model::control::laws::prediction_matrix;
use crate::table::spec::Spec;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The exact prediction of the next state from the present one and a copy of the force.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct ForwardModel {
    /// The limb that it believes in, which need not be the one that moves.
    #[schemars(extend("x-stage" = "plant"))]
    plant: String,
}

impl Kind for ForwardModel {
    const NAME: &str = "forward-model";
    const ROLES: &[&str] = &["forward model", "prediction law"];
    const TABLES: &[Spec] = &[LAW];

    fn check(&self, check: &mut Check) {
        check_linear(check, &self.plant);
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        Ok(Outputs::of(LAW, law_table(Job::Prediction, &prediction_matrix(&read_linear(context, &self.plant)?))))
    }
}
