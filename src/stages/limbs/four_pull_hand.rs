//! The `four-pull-hand` kind.

use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::upstream::Upstream;
use crate::model::limb::four_pull::FourPulls;
use crate::model::trial::any_limb::Forms;
use crate::table::cell::Type::Float;
use crate::table::spec::{Spec, row};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const PLANT: Spec = Spec {
    name: "plant",
    about: "The hand's constants, in one row.",
    columns: &[
        ("mass_kg", Float, "kg", "mass"),
        ("damping_ns_per_m", Float, "N·s/m", "viscous damping"),
        ("stiffness_n_per_m", Float, "N/m", "stiffness toward the origin"),
        ("dt_s", Float, "s", "time step"),
    ],
};

/// The second plant of Joshi and Maass (2005): a mass on a damped spring, with four commands that pull: `up_n`, `down_n`, `left_n` and `right_n`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct FourPullHand {
    /// Its mass.
    #[schemars(range(min = 0.001, max = 1000), extend("default" = 1.0))]
    mass_kg: f64,
    /// Its viscous damping.
    #[schemars(range(min = 0, max = 1e4), extend("default" = 10.0))]
    damping_ns_per_m: f64,
    /// The spring's stiffness.
    #[schemars(range(min = 0, max = 1e6), extend("default" = 50.0))]
    stiffness_n_per_m: f64,
    /// The time step of the hand and of the readouts.
    #[schemars(range(min = 1e-6, max = 1), extend("default" = 0.002))]
    dt_s: f64,
}

impl Kind for FourPullHand {
    const NAME: &str = "four-pull-hand";
    const ROLES: &[&str] = &["plant", "circuit's plant"];
    const TABLES: &[Spec] = &[PLANT];

    fn run(&self, _: &Context) -> Result<Outputs, String> {
        Ok(Outputs::of(PLANT, PLANT.row(row![self.mass_kg, self.damping_ns_per_m, self.stiffness_n_per_m, self.dt_s])))
    }
}

pub fn foresee(stage: Upstream) -> Option<Forms> {
    let FourPullHand { mass_kg, damping_ns_per_m, stiffness_n_per_m, dt_s } = stage.keys()?;
    Some(Forms::of(FourPulls { mass_kg, damping_ns_per_m, stiffness_n_per_m, dt_s }))
}

pub fn read(context: &Context, stage: &str) -> Result<Forms, String> {
    let [mass_kg, damping_ns_per_m, stiffness_n_per_m, dt_s] = PLANT.first_row(&context.table(stage, PLANT.name)?)?;
    Ok(Forms::of(FourPulls { mass_kg, damping_ns_per_m, stiffness_n_per_m, dt_s }))
}
