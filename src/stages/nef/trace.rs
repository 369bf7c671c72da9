//! Strokes as tables, and the keys of a task that follows them.

use super::tables::read_populations;
use crate::engine::context::Context;
use crate::model::limb::links::Pair;
use crate::model::nef::population::Population;
use crate::model::nef::premotor::{Stroke, clock_for};
use crate::model::nef::trial::Tracing;
use crate::model::spline::Spline;
use crate::stages::lesions::tables::Hit;
use crate::stages::simulate::task::Planned;
use crate::table::Table;
use crate::table::cell::Type::{Bool, Float, Text};
use crate::table::column::Column;
use crate::table::frame::groups;
use crate::table::spec::Spec;
use crate::words::unknown;
use nalgebra::Matrix2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Time for the hand to catch up with the end of a discrete stroke.
const FINISHING_S: f64 = 0.5;

pub const STROKES: Spec = Spec {
    name: "strokes",
    about: "The points of each stroke.",
    columns: &[
        ("stroke", Text, "", "its name"),
        ("x_m", Float, "m", "rightward"),
        ("y_m", Float, "m", "forward"),
        ("duration_s", Float, "s", "the time of the whole stroke, or of one lap"),
        ("rhythmic", Bool, "", "whether it goes round and round"),
        ("dt_s", Float, "s", "the time step that the neurons are built for"),
    ],
};

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Trace {
    /// The premotor neurons that hold the strokes.
    #[schemars(extend("x-stage" = "primitives"))]
    pub primitives: String,
    /// The strokes to make, a trial each. By default, all.
    #[schemars(length(min = 1))]
    strokes: Option<Vec<String>>,
    /// How often the list is gone through.
    #[schemars(range(min = 1, max = 1_000_000), extend("default" = 1))]
    repeats: usize,
    /// Scales the strokes about their origin.
    #[schemars(range(min = 1e-6, max = 1e6), extend("default" = 1.0))]
    scale: f64,
    /// Then turns them counter-clockwise.
    #[schemars(range(min = -360, max = 360), extend("default" = 0.0))]
    rotation_deg: f64,
    /// Then moves their origin to here.
    #[schemars(inner(range(min = -100, max = 100)), extend("default" = [0.0, 0.0]))]
    at_m: [f64; 2],
    /// The length of a trial. By default one lap, or half a second more than a discrete stroke.
    #[schemars(range(min = 0.01, max = 3600))]
    duration_s: Option<f64>,
}

/// The strokes of a `movement-primitives` stage, with its neurons.
pub struct Primitives<'a> {
    keys: &'a Trace,
    /// Each with the clock that decodes it.
    strokes: Vec<(String, Stroke, Population)>,
    pub populations: Vec<Population>,
    duration_s: f64,
}

/// Each stroke's name and path, from a table with the first three columns of `STROKES`.
pub fn strokes_of(table: &Table, is_closed: bool) -> Result<Vec<(String, Stroke)>, String> {
    let (x, y) = (table.numbers("x_m")?, table.numbers("y_m")?);
    let stroke = |rows: Vec<usize>| {
        let (name, points): (_, Vec<Pair>) =
            (table.cell("stroke", rows[0]).to_string(), rows.iter().map(|&row| Pair::new(x[row], y[row])).collect());
        if let Some(row) = rows.iter().find(|&&row| (x[row] + y[row]).is_nan()) {
            return Err(format!("row {} of the points has a missing value", row + 1));
        } else if points.iter().all(|point| *point == points[0]) {
            return Err(format!("stroke `{name}` needs 2 different points"));
        }
        Ok((name, Stroke::new(Spline { points, is_closed })))
    };
    groups(table, &["stroke"])?.into_iter().map(stroke).collect()
}

impl Trace {
    pub fn read(&self, context: &Context, hits: &[Hit], dt_s: f64) -> Result<Primitives<'_>, String> {
        let (table, populations) =
            (context.table(&self.primitives, STROKES.name)?, read_populations(context, &self.primitives, hits)?);
        if table.cell("dt_s", 0).number() != Some(dt_s) {
            return Err(format!(
                "`{}` is built for a `dt_s` of {} s, and the arm's is {dt_s} s",
                self.primitives,
                table.cell("dt_s", 0)
            ));
        }
        let strokes = strokes_of(&table, table.cell("rhythmic", 0).is_true())?.into_iter().enumerate();
        let strokes = strokes.map(|(i, (name, stroke))| (name, stroke, clock_for(&populations[0], i))).collect();
        Ok(Primitives { keys: self, strokes, populations, duration_s: table.numbers("duration_s")?[0] })
    }
}

impl Primitives<'_> {
    /// The trials, and the column `stroke` for `trials`.
    pub fn plan(&self) -> Result<(Vec<Planned>, Table), String> {
        let all: Vec<&str> = self.strokes.iter().map(|(name, ..)| name.as_str()).collect();
        let listed: Vec<&str> =
            self.keys.strokes.as_ref().map_or(all.clone(), |names| names.iter().map(String::as_str).collect());
        let one = |name: &&str| {
            let tracing = self.tracing(name, false).ok_or_else(|| unknown("stroke", name, all.iter().copied()))?;
            let [start, end] = [0.0, 1.0].map(|share| tracing.placed(tracing.stroke.path.at(share)));
            let usual_s = self.duration_s + if tracing.stroke.path.is_closed { 0.0 } else { FINISHING_S };
            Ok(Planned::between([start.x, start.y, end.x, end.y], self.keys.duration_s.unwrap_or(usual_s)))
        };
        crate::stages::simulate::task::within_row_limit((listed.len() * self.keys.repeats) as f64)?;
        let planned: Vec<Planned> = listed.iter().map(one).collect::<Result<_, String>>()?;
        let names = Column::new("stroke", listed.repeat(self.keys.repeats)).described("", "the stroke that it makes");
        Ok((planned.repeat(self.keys.repeats), Table::new(vec![names])?))
    }

    pub fn tracing(&self, name: &str, with_neurons: bool) -> Option<Tracing<'_>> {
        let (_, stroke, clock) = self.strokes.iter().find(|(own, ..)| own == name)?;
        let (sin, cos) = libm::sincos(self.keys.rotation_deg.to_radians());
        Some(Tracing {
            stroke,
            duration_s: self.duration_s,
            populations: with_neurons.then(|| [clock, &self.populations[1], &self.populations[2]]),
            transform: Matrix2::new(cos, -sin, sin, cos) * self.keys.scale,
            shift_m: self.keys.at_m.into(),
        })
    }
}
