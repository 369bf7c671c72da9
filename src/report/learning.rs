//! What a fit found of people's learning: in words, as curves, and as the usual parameters.

use super::html::{escape, grid, paragraph, readable};
use super::plot::colour::{INK, series};
use super::plot::{Axis, Mark, Panel, Point, Shape};
use super::roles::LEARNING;
use super::view::View;
use crate::analysis::summary::{mean, quantile, sd, sorted};
use crate::table::Table;
use crate::table::cell::Cell;
use crate::table::frame::groups;
use crate::words::{count, list};
use std::collections::BTreeMap;

const MOST_PANELS: usize = 9;
/// Longer curves are drawn as the means of neighbouring trials.
const MOST_POINTS: usize = 200;

/// One sentence for each stage.
pub fn learning_sentences(view: &View) -> Result<Vec<String>, String> {
    let mut sentences = Vec::new();
    for (index, stage) in view.playing(LEARNING) {
        let subjects = (view.read)(index, "subjects", false)?;
        let is_alone = groups(&(view.read)(index, "scores", false)?, &["model"])?.len() == 1;
        let tally = |rows: Vec<usize>| {
            let clear = rows.iter().filter(|&&row| subjects.cell("p", row).number().is_some_and(|p| p < 0.05)).count();
            match subjects.cell("best_model", rows[0]).text() {
                Some(model) if is_alone => {
                    format!("the <b>{}</b> model alone is fitted to {}", escape(model), rows.len())
                }
                Some(model) => {
                    format!("the <b>{}</b> model is best for {} ({clear} with p &lt; 0.05)", escape(model), rows.len())
                }
                None => format!("{} not fitted", rows.len()),
            }
        };
        let parts: Vec<String> = groups(&subjects, &["best_model"])?.into_iter().map(tally).collect();
        let untold = subjects.column("schedule_tells_apart")?.cells().filter(|cell| *cell == Cell::Bool(false)).count();
        let caution = if untold > 0 {
            format!(" For {untold}, the schedule cannot tell the models apart.")
        } else {
            String::new()
        };
        let runs = if stage.instances > 1 { format!(" in {} runs", stage.instances) } else { String::new() };
        sentences.push(format!(
            "<b>{}</b>, of {}{runs}: {}.{caution}",
            stage.name,
            count(subjects.rows(), "subject"),
            list(&parts)
        ));
    }
    Ok(sentences)
}

/// For each group, its mean angle with the standard error between subjects, and the mean of their models.
pub fn learning_curves(view: &View) -> Result<Vec<Panel>, String> {
    let mut panels = Vec::new();
    for (index, stage) in view.playing(LEARNING) {
        let curves = (view.read)(index, "curves", true)?;
        for rows in groups(&curves, &["group"][..usize::from(curves.find("group").is_some())])? {
            let group = curves.cell("group", rows[0]).to_string();
            let title =
                if group.is_empty() { stage.first_label.clone() } else { format!("{}: {group}", stage.first_label) };
            panels.push(Panel { title, ..of_group(&curves.take(&rows))? });
        }
    }
    panels.truncate(MOST_PANELS);
    Ok(panels)
}

fn of_group(curves: &Table) -> Result<Panel, String> {
    let (trials, turns_deg) = (curves.numbers("trial")?, curves.numbers("perturbation_deg")?);
    let [angles_deg, predicted_deg] = [curves.numbers("angle_deg")?, curves.numbers("predicted_deg")?];
    let subjects = groups(curves, &["subject"])?;
    let width = subjects.iter().map(Vec::len).max().unwrap_or(1).div_ceil(MOST_POINTS) as f64;
    // For each bin of trials, each subject's mean angle and mean prediction.
    let mut bins = BTreeMap::<i64, [Vec<f64>; 2]>::new();
    for rows in &subjects {
        // Labs give half of their subjects the opposite perturbation, and these would cancel.
        let sign = -rows.iter().map(|&row| turns_deg[row]).find(|turn| turn.abs() > 0.0).unwrap_or(-1.0).signum();
        let bin_of = |row: usize| ((trials[row] - 1.0) / width).floor() as i64;
        for bin in rows.chunk_by(|&a, &b| bin_of(a) == bin_of(b)) {
            for (means, values) in bins.entry(bin_of(bin[0])).or_default().iter_mut().zip([&angles_deg, &predicted_deg])
            {
                let present: Vec<f64> =
                    bin.iter().map(|&row| sign * values[row]).filter(|value| !value.is_nan()).collect();
                means.extend((!present.is_empty()).then(|| mean(&present)));
            }
        }
    }
    let line = |which: usize, errors: f64| -> Vec<Point> {
        let point = |(&bin, means): (&i64, &[Vec<f64>; 2])| {
            let [mean, error] = mean_and_error(&means[which]);
            [bin as f64 * width + (width + 1.0) / 2.0, mean + errors * error]
        };
        bins.iter().map(point).filter(|point| !point[1].is_nan()).collect()
    };
    let colour = series(0, 2);
    let band = line(0, -1.0).into_iter().chain(line(0, 1.0).into_iter().rev()).collect();
    Ok(Panel {
        x: Axis::labelled("trial", ""),
        y: Axis::labelled("hand, against the first perturbation", "°"),
        marks: vec![
            Mark::new(Shape::Area, band, &colour, 0.0).faded(0.25),
            Mark::new(Shape::Line, line(0, 0.0), &colour, 0.7),
            Mark::new(Shape::Line, line(1, 0.0), INK, 1.0),
        ],
        legend: vec![(count(subjects.len(), "subject"), colour), ("model".to_owned(), INK.to_owned())],
        ..Panel::default()
    })
}

/// One value has an error of 0.
fn mean_and_error(values: &[f64]) -> [f64; 2] {
    [mean(values), if values.len() == 1 { 0.0 } else { sd(values) / (values.len() as f64).sqrt() }]
}

/// Each parameter's middle estimate and range over each group's subjects.
pub fn learning_tables(view: &View) -> Result<String, String> {
    let mut out = String::new();
    for (index, stage) in view.playing(LEARNING) {
        let table = (view.read)(index, "parameters", false)?;
        let keys: Vec<&str> =
            ["group", "model", "parameter"].into_iter().filter(|key| table.find(key).is_some()).collect();
        let estimates = table.numbers("estimate")?;
        let row = |rows: Vec<usize>| {
            let values = sorted(&rows.iter().map(|&row| estimates[row]).collect::<Vec<_>>());
            let [median, least, most] = [0.5, 0.0, 1.0].map(|share| readable(Cell::Float(quantile(&values, share))));
            let identified = rows.iter().filter(|&&row| table.cell("identified", row).is_true()).count();
            let labels = keys.iter().map(|key| escape(&table.cell(key, rows[0]).to_string()));
            labels.chain([median, format!("{least} to {most}"), format!("{identified} of {}", rows.len())]).collect()
        };
        let rows = grid(
            &[&keys[..], &["median", "range", "identified in"]].concat(),
            groups(&table, &keys)?.into_iter().map(row),
        );
        out += &format!(
            "<h3>{} <span class=\"aside\">the subjects' estimates</span></h3>\n{}{rows}",
            stage.name,
            paragraph(stage.description)
        );
    }
    Ok(out)
}
