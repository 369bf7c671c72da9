//! The plant and the exact laws as tables, and back.

use crate::engine::context::Context;
use crate::model::control::laws::Job;
use crate::model::limb::links::{Arm, Pair};
use crate::model::limb::point_mass::{PointMass, STATE_NAMES};
use crate::model::limb::two_link::{Plant, PosedArm};
use crate::table::Table;
use crate::table::cell::Type::{Float, Text};
use crate::table::spec::{Spec, row};
use nalgebra::DMatrix;

pub const PLANT: Spec = Spec {
    name: "plant",
    about: "The limb's constants, in one row.",
    columns: &[
        ("mass_kg", Float, "kg", "mass"),
        ("damping_ns_per_m", Float, "N·s/m", "viscous damping"),
        ("curl_ns_per_m", Float, "N·s/m", "clockwise curl field"),
        ("dt_s", Float, "s", "time step"),
    ],
};

pub const GAIN: Spec = Spec {
    name: "gain",
    about: "The gain matrix, one row per output.",
    columns: &[
        ("output", Text, "", "the variable that the row gives"),
        ("x", Float, "", "gain on x, in SI units"),
        ("y", Float, "", "gain on y, in SI units"),
        ("vx", Float, "", "gain on vx, in SI units"),
        ("vy", Float, "", "gain on vy, in SI units"),
    ],
};

pub const LAW: Spec = Spec {
    name: "law",
    about: "The linear map from inputs to outputs.",
    columns: &[
        ("output", Text, "", "output signal"),
        ("input", Text, "", "input signal"),
        ("coefficient", Float, "", "output per unit of input, in SI units"),
    ],
};

pub const SENSOR: Spec = Spec {
    name: "sensor",
    about: "The noise on each observed state variable.",
    columns: &[("variable", Text, "", "state variable"), ("sd", Float, "", "standard deviation, in m or m/s")],
};

pub fn read_plant(context: &Context, stage: &str) -> Result<Plant, String> {
    let table = context.table(stage, PLANT.name)?;
    let value = |name| table.cell(name, 0).number().ok_or_else(|| format!("stage `{stage}` gives no `{name}`"));
    let dt_s = value("dt_s")?;
    let Some(senses) = table.cell("senses", 0).text() else {
        let (mass_kg, damping_ns_per_m, curl_ns_per_m) =
            (value("mass_kg")?, value("damping_ns_per_m")?, value("curl_ns_per_m")?);
        return Ok(Plant::PointMass(PointMass { mass_kg, damping_ns_per_m, curl_ns_per_m, dt_s }));
    };
    let arm = Arm {
        lengths_m: [value("upper_arm_m")?, value("forearm_m")?],
        masses_kg: [value("upper_arm_kg")?, value("forearm_kg")?],
        inertias_kg_m2: [value("upper_arm_kg_m2")?, value("forearm_kg_m2")?],
        joint_damping_nms_per_rad: value("joint_damping_nms_per_rad")?,
    };
    let rest_rad = Pair::new(value("shoulder_deg")?, value("elbow_deg")?).map(f64::to_radians);
    Ok(Plant::Arm(PosedArm { arm, rest_rad, senses_joints: senses == "joints", dt_s }))
}

pub fn gain_table(outputs: &[&str], gain: &DMatrix<f64>) -> Table {
    let mut rows = GAIN.rows();
    for (&output, gains) in outputs.iter().zip(gain.row_iter()) {
        rows.push(row![output, gains[0], gains[1], gains[2], gains[3]]);
    }
    rows.finish()
}

pub fn law_table(job: Job, law: &DMatrix<f64>) -> Table {
    let mut rows = LAW.rows();
    for (i, (output, _)) in job.outputs().iter().enumerate() {
        for (j, (input, _)) in job.inputs().iter().enumerate() {
            rows.push(row![output, input, law[(i, j)] + 0.0]);
        }
    }
    rows.finish()
}

pub fn read_law(context: &Context, stage: &str, job: Job) -> Result<DMatrix<f64>, String> {
    let coefficients = context.table(stage, LAW.name)?.numbers("coefficient")?;
    Ok(DMatrix::from_row_slice(job.outputs().len(), job.inputs().len(), &coefficients))
}

pub fn sensor_table(sd: [f64; 4]) -> Table {
    SENSOR.table(vec![STATE_NAMES.to_vec().into(), sd.to_vec().into()])
}

pub fn read_sensor(context: &Context, stage: &str) -> Result<[f64; 4], String> {
    context
        .table(stage, SENSOR.name)?
        .numbers("sd")?
        .try_into()
        .map_err(|_| format!("stage `{stage}` has no sensor for each variable"))
}
