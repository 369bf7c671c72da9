//! The `point-mass` kind.

use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::stages::laws::tables::PLANT;
use crate::table::spec::{Spec, row};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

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
