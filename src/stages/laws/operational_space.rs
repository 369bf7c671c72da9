//! The `operational-space` kind.

use super::gains::{GAINS, read_arm_law};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::model::control::Controller;
use crate::model::control::exact_arm::ExactArm;
use crate::stages::limbs::links::{LINKS, read_arm};
use crate::table::spec::{Spec, row};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// Exact operational-space control, u = Ĵᵀ Mx Kp (x* − x) − Kv M q̇, with a null-space term that keeps the posture near rest.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct OperationalSpace {
    /// The arm that it is designed for.
    #[schemars(extend("x-stage" = "three-link arm"))]
    plant: String,
    /// Kp.
    #[schemars(range(min = 0.001, max = 1e5), extend("default" = 50.0))]
    stiffness_per_s2: f64,
    /// Kv. By default 1.5 √Kp, as the authors have it.
    #[schemars(range(min = 0, max = 1e4))]
    damping_per_s: Option<f64>,
    /// The gain of the null-space term, or 0 for none.
    #[schemars(range(min = 0, max = 1e5), extend("default" = 10.0))]
    posture_stiffness_per_s2: f64,
    /// The lengths that its Jacobian is worked out from. By default, the true ones.
    #[schemars(inner(range(min = 0.01, max = 10)))]
    believed_lengths_m: Option<[f64; 3]>,
}

impl Kind for OperationalSpace {
    const NAME: &str = "operational-space";
    const ROLES: &[&str] = &["controller", "arm controller", "arm law"];
    const TABLES: &[Spec] = &[GAINS, LINKS];

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let [first, second, third] = self.believed_lengths_m.unwrap_or(read_arm(context, &self.plant)?.arm.lengths_m);
        let damping_per_s = self.damping_per_s.unwrap_or(1.5 * self.stiffness_per_s2.sqrt());
        let gains =
            GAINS.row(row![self.stiffness_per_s2, damping_per_s, self.posture_stiffness_per_s2, first, second, third]);
        Ok(Outputs::of(GAINS, gains).and(LINKS, context.table(&self.plant, LINKS.name)?))
    }
}

pub fn read(context: &Context, stage: &str) -> Result<Arc<dyn Controller>, String> {
    Ok(Arc::new(ExactArm(read_arm_law(context, stage)?)))
}
