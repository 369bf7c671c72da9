//! A three-link arm as a table, and back. Its laws and networks repeat the table.

use crate::engine::context::Context;
use crate::model::limb::links::{Arm, Joints, RestingArm};
use crate::table::Table;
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

pub fn read_arm(context: &Context, stage: &str) -> Result<RestingArm<3>, String> {
    arm_of(&context.table(stage, LINKS.name)?).map_err(|cause| format!("in stage `{stage}`, {cause}"))
}

pub fn arm_of(links: &Table) -> Result<RestingArm<3>, String> {
    let column = |name: &str| {
        <[f64; 3]>::try_from(links.numbers(name)?).map_err(|_| format!("`links` has {} rows, not 3", links.rows()))
    };
    let arm = Arm {
        lengths_m: column("length_m")?,
        masses_kg: column("mass_kg")?,
        inertias_kg_m2: column("inertia_kg_m2")?,
        joint_damping_nms_per_rad: column("joint_damping_nms_per_rad")?[0],
    };
    Ok(RestingArm::new(arm, Joints::from(column("rest_deg")?.map(f64::to_radians)), column("dt_s")?[0]))
}
