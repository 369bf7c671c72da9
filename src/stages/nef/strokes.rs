//! Strokes as a table, and back.

use crate::model::nef::premotor::Stroke;
use crate::model::plane::Pair;
use crate::model::spline::Spline;
use crate::table::Table;
use crate::table::cell::Type::{Bool, Float, Text};
use crate::table::frame::groups;
use crate::table::spec::Spec;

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
