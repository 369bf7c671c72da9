//! The `point-mass` kind.

use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::upstream::Upstream;
use crate::model::limb::point_mass::PointMass;
use crate::model::trial::any_limb::Forms;
use crate::table::cell::Type::Float;
use crate::table::spec::{Spec, row};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const PLANT: Spec = Spec {
    name: "plant",
    about: "The limb's constants, in one row.",
    columns: &[
        ("mass_kg", Float, "kg", "mass"),
        ("damping_ns_per_m", Float, "N·s/m", "viscous damping"),
        ("curl_ns_per_m", Float, "N·s/m", "clockwise curl field"),
        ("dt_s", Float, "s", "time step"),
    ],
};

/// The limb as a damped point mass in a plane. It steps as x += v·dt, then v += (f − b·v)·dt/m.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct PointMassKeys {
    /// The mass.
    #[schemars(range(min = 0.001, max = 1000), extend("default" = 1.0))]
    mass_kg: f64,
    /// Viscous damping.
    #[schemars(range(min = 0, max = 10_000), extend("default" = 0.1))]
    damping_ns_per_m: f64,
    /// A force field at right angles to the velocity. Positive pushes clockwise.
    #[schemars(range(min = -1000, max = 1000), extend("default" = 0.0))]
    curl_ns_per_m: f64,
    /// The time step of the limb and of every network.
    #[schemars(range(min = 1e-6, max = 1), extend("default" = 0.005))]
    dt_s: f64,
}

impl Kind for PointMassKeys {
    const NAME: &str = "point-mass";
    const ROLES: &[&str] = &["plant"];
    const TABLES: &[Spec] = &[PLANT];

    fn run(&self, _: &Context) -> Result<Outputs, String> {
        Ok(Outputs::of(PLANT, PLANT.row(row![self.mass_kg, self.damping_ns_per_m, self.curl_ns_per_m, self.dt_s])))
    }
}

pub fn foresee(stage: Upstream) -> Option<Forms> {
    let PointMassKeys { mass_kg, damping_ns_per_m, curl_ns_per_m, dt_s } = stage.keys()?;
    Some(Forms::of(PointMass { mass_kg, damping_ns_per_m, curl_ns_per_m, dt_s }))
}

pub fn read(context: &Context, stage: &str) -> Result<Forms, String> {
    let [mass_kg, damping_ns_per_m, curl_ns_per_m, dt_s] = PLANT.first_row(&context.table(stage, PLANT.name)?)?;
    Ok(Forms::of(PointMass { mass_kg, damping_ns_per_m, curl_ns_per_m, dt_s }))
}
