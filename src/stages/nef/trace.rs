//! The keys of a task that follows strokes.

use super::movement_primitives::MovementPrimitives;
use super::strokes::{STROKES, strokes_of};
use super::tables::read_populations;
use crate::engine::context::Context;
use crate::experiment::upstream::Upstream;
use crate::model::nef::motor::share_of;
use crate::model::nef::population::Population;
use crate::model::nef::premotor::GROUPS;
use crate::model::nef::tracer::Drawing;
use crate::stages::lesions::layout::Layout;
use crate::stages::simulate::schedule::Schedule;
use crate::stages::simulate::task::{Planned, within_row_limit};
use crate::table::Table;
use crate::table::column::Column;
use crate::words::unknown;
use nalgebra::Matrix2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Time for the hand to catch up with the end of a discrete stroke.
const FINISHING_S: f64 = 0.5;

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

pub fn layout(stage: Upstream) -> Option<Layout> {
    let neurons = stage.keys::<MovementPrimitives>()?.neurons;
    Some(Layout(GROUPS.map(|(group, share)| (group.to_owned(), 1..=share_of(neurons, share))).to_vec()))
}

impl Trace {
    pub fn read_populations(&self, context: &Context) -> Result<Vec<Population>, String> {
        read_populations(context, &self.primitives, &GROUPS.map(|(group, _)| group.to_owned()))
    }

    /// The trials in their blocks, their labels with the column `stroke`, and what each draws.
    pub fn plan(
        &self,
        context: &Context,
        schedule: &Schedule,
        dt_s: f64,
    ) -> Result<(Vec<Planned>, Table, Drawing), String> {
        let table = context.table(&self.primitives, STROKES.name)?;
        let [_, _, duration_s, built_dt_s] = STROKES.first_row(&table)?;
        if built_dt_s != dt_s {
            return Err(format!(
                "`{}` is built for a `dt_s` of {built_dt_s} s, and the arm's is {dt_s} s",
                self.primitives
            ));
        }
        let is_rhythmic = table.cell("rhythmic", 0).is_true();
        let (names, strokes): (Vec<String>, _) = strokes_of(&table, is_rhythmic)?.into_iter().unzip();
        let (sin, cos) = libm::sincos(self.rotation_deg.to_radians());
        let transform = Matrix2::new(cos, -sin, sin, cos) * self.scale;
        let mut drawing = Drawing { strokes, duration_s, transform, shift_m: self.at_m.into(), order: Vec::new() };

        let place = |name: &str| {
            let all = || names.iter().map(String::as_str);
            all().position(|known| known == name).ok_or_else(|| unknown("stroke", name, all()))
        };
        let listed: Vec<&str> = self.strokes.as_ref().unwrap_or(&names).iter().map(String::as_str).collect();
        let trial_s = self.duration_s.unwrap_or(duration_s + if is_rhythmic { 0.0 } else { FINISHING_S });
        let plan = |name: &&str| {
            let path = &drawing.strokes[place(name)?].path;
            let [start, end] = [0.0, 1.0].map(|share| drawing.placed(path.at(share)));
            Ok(Planned::between([start.x, start.y, end.x, end.y], trial_s))
        };
        within_row_limit((listed.len() * self.repeats) as f64)?;
        let once: Vec<Planned> = listed.iter().map(plan).collect::<Result<_, String>>()?;
        let column = Column::new("stroke", listed.repeat(self.repeats)).described("", "the stroke that it makes");
        let (planned, labels) = schedule.apply(context, (once.repeat(self.repeats), Table::new(vec![column])?))?;
        let stroke_of = |trial: usize| place(labels.cell("stroke", trial).text().unwrap_or_default());
        drawing.order = (0..planned.len()).map(stroke_of).collect::<Result<_, _>>()?;
        Ok((planned, labels, drawing))
    }
}
