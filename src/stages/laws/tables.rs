//! The linear laws as tables, and back.

use crate::engine::context::Context;
use crate::model::control::job::{Job, STATE_NAMES};
use crate::table::Table;
use crate::table::cell::Type::{Float, Text};
use crate::table::spec::{Spec, row};
use nalgebra::DMatrix;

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
    let (outputs, inputs) = (job.outputs().len(), job.inputs().len());
    if coefficients.len() != outputs * inputs {
        let rows = coefficients.len();
        return Err(format!("the `law` of `{stage}` has {rows} rows, not {outputs} outputs times {inputs} inputs"));
    }
    Ok(DMatrix::from_row_slice(outputs, inputs, &coefficients))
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
