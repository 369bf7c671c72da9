//! The `lqr` kind.

use super::plant::{check_linear, read_linear};
use super::tables::{GAIN, LAW, gain_table, law_table};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::model::control::job::{FORCE_NAMES, Job};
use crate::model::control::laws::regulator_gain;
use crate::table::spec::Spec;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The exact linear-quadratic regulator U = −K·ΔX, from the continuous-time Riccati equation.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Lqr {
    /// The limb that it is designed for.
    #[schemars(extend("x-stage" = "plant"))]
    plant: String,
    /// The diagonal of the cost on the hand's state: x, y, vx, vy.
    #[schemars(inner(range(min = 0, max = 1e12)), extend("default" = [100.0, 100.0, 1.0, 1.0]))]
    q: [f64; 4],
    /// The diagonal of the cost on the force: x, y.
    #[schemars(inner(range(min = 1e-12, max = 1e12)), extend("default" = [0.1, 0.1]))]
    r: [f64; 2],
}

impl Kind for Lqr {
    const NAME: &str = "lqr";
    const ROLES: &[&str] = &["controller", "control law"];
    const TABLES: &[Spec] = &[GAIN, LAW];

    fn check(&self, check: &mut Check) {
        check_linear(check, &self.plant);
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let gain = regulator_gain(&read_linear(context, &self.plant)?, self.q, self.r)
            .ok_or("the Riccati equation cannot be solved in double precision; bring `q` and `r` closer together")?;
        Ok(Outputs::of(GAIN, gain_table(&FORCE_NAMES, &gain)).and(LAW, law_table(Job::Control, &-gain)))
    }
}
