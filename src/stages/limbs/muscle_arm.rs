//! The `muscle-arm` kind.

use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::upstream::Upstream;
use crate::model::limb::muscle_arm::{Condition, MUSCLES, MuscleArm, Pushing};
use crate::model::plane::Pair;
use crate::model::trial::any_limb::Forms;
use crate::table::Table;
use crate::table::cell::Type::{Bool, Float, Text};
use crate::table::spec::{Spec, row};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::collections::BTreeMap;

const PLANT: Spec = Spec {
    name: "plant",
    about: "The arm's constants, in one row.",
    columns: &[
        ("shoulder_deg", Float, "°", "resting shoulder angle"),
        ("elbow_deg", Float, "°", "resting elbow angle"),
        ("joint_damping_nms_per_rad", Float, "N·m·s/rad", "viscous damping at each joint"),
        ("dt_s", Float, "s", "time step"),
        ("known", Bool, "", "whether controllers know how the muscles differ from healthy ones"),
    ],
};

const CONDITIONS: Spec = Spec {
    name: "conditions",
    about: "How each muscle differs from a healthy one.",
    columns: &[
        ("muscle", Text, "", "its name"),
        ("strength", Float, "", "its active force over a healthy one's"),
        ("stiffness_n_per_m", Float, "N/m", "a further spring against stretch"),
        ("reflex_s", Float, "s", "excitation for a stretch of one best length a second"),
        ("tone", Float, "", "excitation that is always there"),
    ],
};

type ByMuscle = BTreeMap<String, f64>;

/// A planar arm of two links and six Hill muscles, with the resting hand at the origin. The shoulder turns from 0° to 135°, and the elbow from 0° to 155°. It takes an excitation from 0 to 1 for each muscle, such as `biceps_excitation`, or else `fx_n` and `fy_n`, which it turns into the least excitations that give that force. It senses the joints, and each muscle's length, speed, activation and force. A `reach` with it also writes `muscles`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct MuscleArmKeys {
    /// For any muscle, its active force as a share of a healthy one's.
    #[schemars(extend("default" = {}, "properties" = each_up_to(10.0), "additionalProperties" = false))]
    strength: ByMuscle,
    /// For any muscle, a further spring against stretch beyond its length in the resting posture.
    #[schemars(extend("default" = {}, "properties" = each_up_to(1e5), "additionalProperties" = false))]
    stiffness_n_per_m: ByMuscle,
    /// For any muscle, a stretch reflex: the excitation that a stretch of one best length a second adds.
    #[schemars(extend("default" = {}, "properties" = each_up_to(2.0), "additionalProperties" = false))]
    reflex_s: ByMuscle,
    /// For any muscle, an excitation that is always there. In opponents, this is co-contraction.
    #[schemars(extend("default" = {}, "properties" = each_up_to(1.0), "additionalProperties" = false))]
    tone: ByMuscle,
    /// Whether a controller that is made for this arm, and the map from force to excitation, know of those changes.
    #[schemars(extend("default" = true))]
    known: bool,
    /// The upper arm's resting direction, counter-clockwise from +x.
    #[schemars(range(min = 1, max = 134), extend("default" = 50.0))]
    shoulder_deg: f64,
    /// The forearm's resting direction, counter-clockwise from the upper arm's.
    #[schemars(range(min = 1, max = 154), extend("default" = 105.0))]
    elbow_deg: f64,
    /// Viscous damping at each joint.
    #[schemars(range(min = 0, max = 5), extend("default" = 0.0))]
    joint_damping_nms_per_rad: f64,
    /// The time step. A muscle's activation is too quick for longer ones.
    #[schemars(range(min = 1e-6, max = 0.01), extend("default" = 0.005))]
    dt_s: f64,
}

fn each_up_to(most: f64) -> Value {
    let acts = [
        "flexes the shoulder",
        "extends the shoulder",
        "flexes the elbow",
        "extends the elbow",
        "flexes both",
        "extends both",
    ];
    let key = |(muscle, acts): (&str, &str)| {
        (
            muscle.to_owned(),
            json!({"type": "number", "minimum": 0, "maximum": most, "description": format!("It {acts}.")}),
        )
    };
    Value::Object(MUSCLES.into_iter().zip(acts).map(key).collect())
}

impl Kind for MuscleArmKeys {
    const NAME: &str = "muscle-arm";
    const ROLES: &[&str] = &["plant", "arm with muscles"];
    const TABLES: &[Spec] = &[PLANT, CONDITIONS];

    fn run(&self, _: &Context) -> Result<Outputs, String> {
        let [plant, conditions] = self.tables();
        Ok(Outputs::of(PLANT, plant).and(CONDITIONS, conditions))
    }
}

impl MuscleArmKeys {
    fn tables(&self) -> [Table; 2] {
        let mut conditions = CONDITIONS.rows();
        for muscle in MUSCLES {
            let [strength, stiffness, reflex, tone] =
                [(&self.strength, 1.0), (&self.stiffness_n_per_m, 0.0), (&self.reflex_s, 0.0), (&self.tone, 0.0)]
                    .map(|(given, usual)| given.get(muscle).copied().unwrap_or(usual));
            conditions.push(row![muscle, strength, stiffness, reflex, tone]);
        }
        [
            PLANT.row(row![self.shoulder_deg, self.elbow_deg, self.joint_damping_nms_per_rad, self.dt_s, self.known]),
            conditions.finish(),
        ]
    }
}

pub fn foresee(stage: Upstream) -> Option<Forms> {
    arm_of(stage.keys::<MuscleArmKeys>()?.tables()).ok().map(forms)
}

pub fn read(context: &Context, stage: &str) -> Result<Forms, String> {
    read_arm(context, stage).map(forms)
}

pub fn read_arm(context: &Context, stage: &str) -> Result<MuscleArm, String> {
    arm_of([context.table(stage, PLANT.name)?, context.table(stage, CONDITIONS.name)?])
}

fn forms(arm: MuscleArm) -> Forms {
    Forms::of(arm).or(Pushing(arm))
}

fn arm_of([plant, table]: [Table; 2]) -> Result<MuscleArm, String> {
    let [shoulder_deg, elbow_deg, damping, dt_s] = PLANT.first_row(&plant)?;
    let mut conditions = [Condition::HEALTHY; 6];
    for (row, condition) in conditions.iter_mut().enumerate() {
        let [strength, stiffness_n_per_m, reflex_s, tone] = CONDITIONS.first_row(&table.take(&[row]))?;
        *condition = Condition { strength, stiffness_n_per_m, reflex_s, tone };
    }
    let rest_rad = Pair::new(shoulder_deg, elbow_deg).map(f64::to_radians);
    Ok(MuscleArm::new(rest_rad, damping, dt_s, conditions, plant.cell("known", 0).is_true()))
}
