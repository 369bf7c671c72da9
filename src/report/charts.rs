//! The panels that the page draws by itself, from the standard tables.

use super::plot::colour::{GREY, INK, series};
use super::plot::{Axis, Frame, Mark, Panel, Point, Shape};
use crate::table::Table;
use crate::table::frame::groups;
use std::collections::HashMap;

/// Drawing more trials than this only adds ink and bytes.
pub const MOST_TRIALS: usize = 48;

/// What `paths_and_speeds` reads of each table.
pub const PATH_COLUMNS: [(&str, &[&str]); 2] = [
    ("trials", &["trial", "target_x_m", "target_y_m"]),
    ("trajectories", &["trial", "t_s", "x_m", "y_m", "vx_m_s", "vy_m_s"]),
];

/// Hand paths and speed profiles, with one colour per target.
pub fn paths_and_speeds(trials: &Table, trajectories: &Table) -> Result<[Panel; 2], String> {
    let mut paths =
        Panel { x: Axis::labelled("x", "m"), y: Axis::labelled("y", "m"), frame: Frame::Equal, ..Panel::default() };
    let mut speeds = Panel { x: Axis::labelled("time", "s"), y: Axis::labelled("speed", "m/s"), ..Panel::default() };
    let targets = groups(trials, &["target_x_m", "target_y_m"])?;
    let mut colours = HashMap::new();
    for (target, rows) in targets.iter().enumerate() {
        colours.extend(rows.iter().map(|&row| (trials.cell("trial", row).to_string(), series(target, targets.len()))));
    }
    let [t, x, y, vx, vy] = ["t_s", "x_m", "y_m", "vx_m_s", "vy_m_s"].map(|name| trajectories.numbers(name));
    let (t, x, y, vx, vy, vz) = (t?, x?, y?, vx?, vy?, trajectories.numbers("vz_m_s").ok());
    for rows in groups(trajectories, &["trial"])? {
        let Some(colour) = colours.get(&trajectories.cell("trial", rows[0]).to_string()) else { continue };
        let line = |point: &dyn Fn(usize) -> Point| {
            Mark::new(Shape::Line, rows.iter().map(|&row| point(row)).collect(), colour, 0.5).faded(0.8)
        };
        paths.marks.push(line(&|row| [x[row], y[row]]));
        speeds.marks.push(line(&|row| {
            [t[row], libm::hypot(libm::hypot(vx[row], vy[row]), vz.as_ref().map_or(0.0, |vz| vz[row]))]
        }));
    }
    let (target_x, target_y) = (trials.numbers("target_x_m")?, trials.numbers("target_y_m")?);
    paths.marks.push(Mark::new(
        Shape::Rings,
        targets.iter().map(|rows| [target_x[rows[0]], target_y[rows[0]]]).collect(),
        INK,
        2.2,
    ));
    Ok([paths, speeds])
}

/// The models of a `compare` stage under the published groups, one row each.
pub fn beside_published(result: &Table) -> Result<Panel, String> {
    let number = |name: &str, row: usize| result.cell(name, row).number().unwrap_or(f64::NAN);
    let mut panel = Panel { title: result.cell("measure", 0).to_string(), ..Panel::default() };
    panel.x = Axis::labelled(&panel.title, &result.cell("unit", 0).to_string());
    let mut add_row = |label: &str, rows: &[usize], [centre, low, high]: [&dyn Fn(usize) -> f64; 3], colour: &str| {
        let at = panel.y.categories.len() as f64;
        panel.y.categories.push(result.cell(label, rows[0]).to_string());
        if label == "reference" {
            let guide = vec![[centre(rows[0]), f64::NEG_INFINITY], [centre(rows[0]), f64::INFINITY]];
            panel.marks.push(Mark::new(Shape::Dashed, guide, GREY, 0.5));
        }
        panel.marks.push(Mark::new(
            Shape::Segments,
            rows.iter().flat_map(|&row| [[low(row), at], [high(row), at]]).collect(),
            colour,
            1.0,
        ));
        panel.marks.push(Mark::new(Shape::Dots, rows.iter().map(|&row| [centre(row), at]).collect(), colour, 2.0));
    };
    let published = |sds: f64| {
        move |row| number("published", row) + if sds == 0.0 { 0.0 } else { sds * number("published_sd", row) }
    };
    for rows in groups(result, &["reference"])? {
        add_row("reference", &rows, [&published(0.0), &published(-1.0), &published(1.0)], &series(1, 2));
    }
    for rows in groups(result, &["model"])? {
        add_row(
            "model",
            &rows,
            [&|row| number("measured", row), &|row| number("ci_low", row), &|row| number("ci_high", row)],
            &series(0, 2),
        );
    }
    panel.legend =
        vec![("published, ± SD".to_owned(), series(1, 2)), ("model, with 95% interval".to_owned(), series(0, 2))];
    Ok(panel)
}
