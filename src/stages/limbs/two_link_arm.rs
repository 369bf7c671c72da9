//! The `two-link-arm` kind.

use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::upstream::Upstream;
use crate::model::limb::links::{Arm, RestingArm};
use crate::model::limb::two_link::{ScaledArm, TorqueArm};
use crate::model::plane::Pair;
use crate::model::trial::any_limb::Forms;
use crate::table::Table;
use crate::table::cell::Type::{Float, Text};
use crate::table::spec::{Spec, row};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const PLANT: Spec = Spec {
    name: "plant",
    about: "The arm's constants, in one row.",
    columns: &[
        ("upper_arm_m", Float, "m", "length of the upper arm"),
        ("forearm_m", Float, "m", "length of the forearm"),
        ("upper_arm_kg", Float, "kg", "mass of the upper arm"),
        ("forearm_kg", Float, "kg", "mass of the forearm"),
        ("upper_arm_kg_m2", Float, "kg·m²", "moment of inertia of the upper arm"),
        ("forearm_kg_m2", Float, "kg·m²", "moment of inertia of the forearm"),
        ("joint_damping_nms_per_rad", Float, "N·m·s/rad", "viscous damping at each joint"),
        ("shoulder_deg", Float, "°", "resting shoulder angle"),
        ("elbow_deg", Float, "°", "resting elbow angle"),
        ("senses", Text, "", "hand or joints"),
        ("dt_s", Float, "s", "time step"),
    ],
};

/// A planar arm of two links, with the resting hand at the origin. Laws are designed for it at rest. Under a controller of `fx_n` and `fy_n`, a command is a joint's torque over its link's length, and a sensed joint is its angle times that length, so that both are in the networks' units; it then steps by Euler's method. A controller of `torque1_nm` and `torque2_nm` can also sense `angle1_rad`, `angle2_rad`, `rate1_rad_s` and `rate2_rad_s`; it then steps by Runge–Kutta.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct TwoLinkArm {
    /// Upper arm, then forearm.
    #[schemars(inner(range(min = 0.01, max = 10)), extend("default" = [0.33, 0.34]))]
    lengths_m: [f64; 2],
    /// Upper arm, then forearm.
    #[schemars(inner(range(min = 0.001, max = 1000)), extend("default" = [1.9, 1.5]))]
    masses_kg: [f64; 2],
    /// About the middle of each link. By default, those of uniform rods.
    #[schemars(inner(range(min = 1e-9, max = 1e4)))]
    inertias_kg_m2: Option<[f64; 2]>,
    /// Viscous damping at each joint.
    #[schemars(range(min = 0, max = 1000), extend("default" = 0.05))]
    joint_damping_nms_per_rad: f64,
    /// The upper arm's resting direction, counter-clockwise from +x.
    #[schemars(range(min = -360, max = 360), extend("default" = 30.0))]
    shoulder_deg: f64,
    /// The forearm's resting direction, counter-clockwise from the upper arm's.
    #[schemars(range(min = 1, max = 179), extend("default" = 105.0))]
    elbow_deg: f64,
    /// The state that the controller sees: the hand's (extrinsic) or the joints' (intrinsic).
    #[schemars(extend("default" = "hand", "enum" = ["hand", "joints"]))]
    senses: String,
    /// The time step of the arm and of every network.
    #[schemars(range(min = 1e-6, max = 1), extend("default" = 0.005))]
    dt_s: f64,
}

impl Kind for TwoLinkArm {
    const NAME: &str = "two-link-arm";
    const ROLES: &[&str] = &["plant", "circuit's plant"];
    const TABLES: &[Spec] = &[PLANT];

    fn run(&self, _: &Context) -> Result<Outputs, String> {
        Ok(Outputs::of(PLANT, self.table()))
    }
}

impl TwoLinkArm {
    fn table(&self) -> Table {
        let Self { lengths_m: [l1, l2], masses_kg: [m1, m2], shoulder_deg, elbow_deg, dt_s, .. } = *self;
        let [i1, i2] = self.inertias_kg_m2.unwrap_or([m1 * l1 * l1 / 12.0, m2 * l2 * l2 / 12.0]);
        let damping = self.joint_damping_nms_per_rad;
        PLANT.row(row![l1, l2, m1, m2, i1, i2, damping, shoulder_deg, elbow_deg, &self.senses, dt_s])
    }
}

pub fn foresee(stage: Upstream) -> Option<Forms> {
    forms(&stage.keys::<TwoLinkArm>()?.table()).ok()
}

pub fn read(context: &Context, stage: &str) -> Result<Forms, String> {
    forms(&context.table(stage, PLANT.name)?)
}

fn forms(table: &Table) -> Result<Forms, String> {
    let [l1, l2, m1, m2, i1, i2, joint_damping_nms_per_rad, shoulder_deg, elbow_deg, dt_s] = PLANT.first_row(table)?;
    let arm = Arm { lengths_m: [l1, l2], masses_kg: [m1, m2], inertias_kg_m2: [i1, i2], joint_damping_nms_per_rad };
    let resting = RestingArm::new(arm, Pair::new(shoulder_deg, elbow_deg).map(f64::to_radians), dt_s);
    let senses_joints = table.cell("senses", 0).text() == Some("joints");
    Ok(Forms::of(ScaledArm { resting, senses_joints }).or(TorqueArm(resting)))
}
