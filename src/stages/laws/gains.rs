//! The three-link arm and its exact law as tables, and back.

use crate::engine::context::Context;
use crate::model::control::operational_space::{Law, RestingArm};
use crate::model::limb::links::{Arm, Joints};
use crate::table::cell::Type::{Float, Int};
use crate::table::spec::Spec;

pub const LINKS: Spec = Spec {
    name: "links",
    about: "The arm's constants, from the shoulder out.",
    columns: &[
        ("link", Int, "", "its number"),
        ("length_m", Float, "m", "its length"),
        ("mass_kg", Float, "kg", "its mass"),
        ("inertia_kg_m2", Float, "kg·m²", "its moment of inertia about its middle"),
        ("rest_deg", Float, "°", "its joint's resting angle"),
        ("joint_damping_nms_per_rad", Float, "N·m·s/rad", "viscous damping at each joint"),
        ("dt_s", Float, "s", "time step"),
    ],
};

pub const GAINS: Spec = Spec {
    name: "gains",
    about: "The law's constants, in one row.",
    columns: &[
        ("stiffness_per_s2", Float, "1/s²", "Kp"),
        ("damping_per_s", Float, "1/s", "Kv"),
        ("posture_stiffness_per_s2", Float, "1/s²", "the gain of the null-space term"),
        ("believed_1_m", Float, "m", "the first link's length in its Jacobian"),
        ("believed_2_m", Float, "m", "the second's"),
        ("believed_3_m", Float, "m", "the third's"),
    ],
};

pub fn read_arm(context: &Context, stage: &str) -> Result<RestingArm, String> {
    let links = context.table(stage, LINKS.name)?;
    let column = |name: &str| std::array::from_fn(|link| links.cell(name, link).number().unwrap_or(f64::NAN));
    let arm = Arm {
        lengths_m: column("length_m"),
        masses_kg: column("mass_kg"),
        inertias_kg_m2: column("inertia_kg_m2"),
        joint_damping_nms_per_rad: column("joint_damping_nms_per_rad")[0],
    };
    Ok(RestingArm { arm, rest_rad: Joints::from(column("rest_deg").map(f64::to_radians)), dt_s: column("dt_s")[0] })
}

/// From a law's stage, or from a network's, which repeats its tables.
pub fn read_arm_law(context: &Context, stage: &str) -> Result<Law, String> {
    let gains = context.table(stage, GAINS.name)?;
    let [stiffness_per_s2, damping_per_s, posture_stiffness_per_s2, believed_lengths_m @ ..]: [f64; 6] =
        std::array::from_fn(|i| gains.cell(GAINS.columns[i].0, 0).number().unwrap_or(f64::NAN));
    Ok(Law {
        limb: read_arm(context, stage)?,
        believed_lengths_m,
        stiffness_per_s2,
        damping_per_s,
        posture_stiffness_per_s2,
    })
}
