//! The operational-space law as tables, and back.

use crate::engine::context::Context;
use crate::model::control::operational_space::Law;
use crate::stages::limbs::links::read_arm;
use crate::table::cell::Type::Float;
use crate::table::spec::Spec;

pub const GAINS: Spec = Spec {
    name: "gains",
    about: "The law's constants, in one row.",
    columns: &[
        ("stiffness_per_s2", Float, "1/s²", "Kp"),
        ("damping_per_s", Float, "1/s", "Kv"),
        ("posture_stiffness_per_s2", Float, "1/s²", "the gain of the null-space term"),
        ("believed_1_m", Float, "m", "the first link's length in its Jacobian"),
        ("believed_2_m", Float, "m", "the second link's length in its Jacobian"),
        ("believed_3_m", Float, "m", "the third link's length in its Jacobian"),
    ],
};

/// From a law's stage, or from a network's, which repeats its tables.
pub fn read_arm_law(context: &Context, stage: &str) -> Result<Law, String> {
    let [stiffness_per_s2, damping_per_s, posture_stiffness_per_s2, believed_lengths_m @ ..]: [f64; 6] =
        GAINS.first_row(&context.table(stage, GAINS.name)?)?;
    Ok(Law {
        limb: read_arm(context, stage)?,
        believed_lengths_m,
        stiffness_per_s2,
        damping_per_s,
        posture_stiffness_per_s2,
    })
}
