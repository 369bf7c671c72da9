//! The `three-link-arm` kind.

use super::links::{LINKS, arm_of, read_arm};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::upstream::Upstream;
use crate::model::limb::three_link::ThreeLinks;
use crate::model::nef::lif::LONGEST_STEP_S;
use crate::model::trial::any_limb::Forms;
use crate::table::Table;
use crate::table::spec::{Spec, row};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The planar arm of DeWolf et al. (2016), with the resting hand at the origin. Lists go from the shoulder out. The paper's feet are taken as metres. It takes `torque1_nm` to `torque3_nm`, and besides the hand senses `angle1_rad` to `angle3_rad` and `rate1_rad_s` to `rate3_rad_s`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct ThreeLinkArm {
    /// The links' lengths.
    #[schemars(inner(range(min = 0.01, max = 10)), extend("default" = [2.0, 1.2, 0.7]))]
    lengths_m: [f64; 3],
    /// Their masses, each at its middle.
    #[schemars(inner(range(min = 0.001, max = 1000)), extend("default" = [1.0, 1.0, 1.0]))]
    masses_kg: [f64; 3],
    /// Their moments of inertia about their middles.
    #[schemars(inner(range(min = 1e-9, max = 1e4)), extend("default" = [1.0, 1.0, 1.0]))]
    inertias_kg_m2: [f64; 3],
    /// The resting angles: the first from +x, and each other from the link before. The default puts the hand 2 m ahead of the shoulder.
    #[schemars(inner(range(min = -360, max = 360)), extend("default" = [34.6114, 108.6314, 24.7289]))]
    rest_deg: [f64; 3],
    /// Viscous damping at each joint.
    #[schemars(range(min = 0, max = 1000), extend("default" = 0.0))]
    joint_damping_nms_per_rad: f64,
    /// The time step of the arm and of its neurons.
    #[schemars(range(min = 1e-5, max = LONGEST_STEP_S), extend("default" = 0.001))]
    dt_s: f64,
}

impl Kind for ThreeLinkArm {
    const NAME: &str = "three-link-arm";
    const ROLES: &[&str] = &["plant", "three-link arm"];
    const TABLES: &[Spec] = &[LINKS];

    fn run(&self, _: &Context) -> Result<Outputs, String> {
        Ok(Outputs::of(LINKS, self.table()))
    }
}

impl ThreeLinkArm {
    fn table(&self) -> Table {
        let mut rows = LINKS.rows();
        for i in 0..3 {
            rows.push(row![
                i + 1,
                self.lengths_m[i],
                self.masses_kg[i],
                self.inertias_kg_m2[i],
                self.rest_deg[i],
                self.joint_damping_nms_per_rad,
                self.dt_s
            ]);
        }
        rows.finish()
    }
}

pub fn foresee(stage: Upstream) -> Option<Forms> {
    Some(Forms::of(ThreeLinks(arm_of(&stage.keys::<ThreeLinkArm>()?.table()).ok()?)))
}

pub fn read(context: &Context, stage: &str) -> Result<Forms, String> {
    Ok(Forms::of(ThreeLinks(read_arm(context, stage)?)))
}
