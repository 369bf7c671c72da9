//! What an import of paths has found so far, and the tables and warnings that come of it.

use super::cleaning::{Action, Note};
use super::trajectories::Trajectories;
use crate::analysis::kinematics::{Vector, has_direction};
use crate::analysis::summary::median;
use crate::analysis::tuning::direction_deg;
use crate::engine::context::Context;
use crate::engine::kind::Outputs;
use crate::table::Table;
use crate::table::cell::Cell;
use crate::table::cell::Type::{Bool, Float, Int, Text};
use crate::table::column::{Column, Values};
use crate::table::spec::{Rows, Spec, row};
use crate::words::{count, rounded};
use std::collections::{BTreeMap, BTreeSet};

/// Beyond these, a unit is more likely wrong than the reach is unusual.
const PLAUSIBLE_SIZE_M: [f64; 2] = [0.002, 3.0];
const PLAUSIBLE_DURATION_S: [f64; 2] = [0.02, 120.0];

pub const TRIALS: Spec = Spec {
    name: "trials",
    about: "One row per reach, then `subject`, `group` and any other labels. Three-dimensional ones also have `start_z_m` and `target_z_m`.",
    columns: &[
        ("trial", Int, "", "the file's own number if those are all distinct, and otherwise a count from 1"),
        ("start_x_m", Float, "m", "first position, rightward"),
        ("start_y_m", Float, "m", "first position, forward"),
        ("target_x_m", Float, "m", "target, rightward"),
        ("target_y_m", Float, "m", "target, forward"),
        (
            "direction_deg",
            Float,
            "°",
            "direction from start to target, counter-clockwise from +x; missing if the target is at the start, or straight along z",
        ),
        (
            "target_is_last_position",
            Bool,
            "",
            "whether the last position stands in for a target that the file does not give",
        ),
        ("duration_s", Float, "s", "time of the last sample"),
        ("sample_rate_hz", Float, "Hz", "rate of the cleaned samples"),
        ("trial_name", Text, "", "the trial's name in the file or its path"),
        ("file", Text, "", "the file"),
    ],
};

pub const QUALITY: Spec = Spec {
    name: "quality",
    about: "Everything that was repaired or left out. Each row of a file is in a reach, or is counted here once as left out.",
    columns: &[
        ("file", Text, "", "the file"),
        ("trial_name", Text, "", "the trial's labels"),
        ("action", Text, "", "repaired, left out, trial left out, warning, or skipped for lines with no data"),
        ("cause", Text, "", "why"),
        ("rows", Int, "", "the number of rows, or of list items"),
        ("first_line", Int, "", "the line of the first"),
        ("last_line", Int, "", "the line of the last"),
    ],
};

pub struct Findings<'a> {
    pub reaches: Vec<Found>,
    /// The first trial settles whether there is a z.
    pub trajectories: Option<Trajectories<'a>>,
    quality: Rows,
    troubles: BTreeMap<&'static str, Trouble>,
}

/// What the user is warned of.
#[derive(Default)]
struct Trouble {
    number: usize,
    /// The first example of each cause, under that cause without its numbers.
    examples: BTreeMap<String, String>,
}

/// One reach.
pub struct Found {
    pub file: String,
    pub labels: BTreeMap<String, String>,
    pub start_m: Vector,
    pub target_m: Vector,
    pub has_target: bool,
    /// The furthest that the hand gets from the start.
    pub size_m: f64,
    pub duration_s: f64,
    pub rate_hz: f64,
}

impl Findings<'_> {
    pub fn new() -> Self {
        Self { reaches: Vec::new(), trajectories: None, quality: QUALITY.rows(), troubles: BTreeMap::new() }
    }

    pub fn skip(&mut self, file: &str, cause: &str, lines: usize) {
        self.quality.push(row![file, None::<&str>, "skipped", cause, lines, None::<i32>, None::<i32>]);
    }

    pub fn skip_file(&mut self, file: &str, cause: &str) {
        self.skip(file, cause, 0);
        self.count("files left out", 1, file, cause);
    }

    pub fn note(&mut self, file: &str, trial_name: Option<&str>, note: &Note) {
        let (action, trouble) = match note.action {
            Action::Repaired => ("repaired", None),
            Action::LeftOut => ("left out", Some(("rows left out", note.rows))),
            Action::TrialLeftOut => ("trial left out", Some(("trials left out", 1))),
            Action::Warning => ("warning", Some(("doubtful stretches", 1))),
        };
        let [first, last] = note.lines.map(|line| (line > 0).then_some(line as usize));
        self.quality.push(row![file, trial_name, action, &note.cause, note.rows, first, last]);
        if let Some((what, number)) = trouble {
            self.count(what, number, file, &note.cause);
        }
    }

    fn count(&mut self, what: &'static str, number: usize, file: &str, cause: &str) {
        let trouble = self.troubles.entry(what).or_default();
        trouble.number += number;
        let kind = cause.replace(|c: char| c.is_ascii_digit() || ".e-".contains(c), "");
        trouble.examples.entry(kind).or_insert_with(|| format!("in {file}: {cause}"));
    }

    pub fn finish(self, context: &Context) -> Result<Outputs, String> {
        let reaches = &self.reaches;
        let mut troubles = Vec::new();
        for (what, Trouble { number, examples }) in self.troubles {
            let examples: Vec<String> = examples.into_values().collect();
            troubles.push(format!("{what}: {number}, such as {}", examples.join(". Also ")));
        }
        let Some(trajectories) = self.trajectories.filter(|_| !reaches.is_empty()) else {
            return Err(format!("no trial is usable; {}", troubles.join("; ")));
        };
        troubles.iter().for_each(|trouble| context.warn(format!("{trouble}; `quality` lists them all")));
        if let number @ 1.. = reaches.iter().filter(|reach| !reach.has_target).count() {
            context.warn(format!(
                "in {}, the last position stands in for the target, so end error and overshoot say little; give `target` or `columns.target_x`",
                count(number, "trial")
            ));
        }
        let (sizes, durations): (Vec<f64>, Vec<f64>) =
            reaches.iter().map(|reach| (reach.size_m, reach.duration_s)).unzip();
        let measures =
            [(sizes, PLAUSIBLE_SIZE_M, "m", "length_unit"), (durations, PLAUSIBLE_DURATION_S, "s", "time_unit")];
        for (values, [least, most], unit, key) in measures {
            if let Some(odd) = values
                .iter()
                .copied()
                .find(|&value| value > most)
                .or(Some(median(&values)).filter(|&usual| usual < least))
            {
                context
                    .warn(format!("a reach of {} {unit} is implausible; check the units in `{key}`", rounded(odd, 3)));
            }
        }

        let from_file: Option<Vec<i32>> = reaches.iter().map(|reach| reach.labels.get("trial")?.parse().ok()).collect();
        let numbers = from_file
            .filter(|numbers| numbers.iter().collect::<BTreeSet<_>>().len() == numbers.len())
            .unwrap_or((1..=reaches.len() as i32).collect());
        let mut rows = TRIALS.rows();
        for (reach, &number) in reaches.iter().zip(&numbers) {
            let (start, target) = (reach.start_m, reach.target_m);
            let direction = has_direction(target - start).then(|| direction_deg((target - start).xy().into()));
            rows.push(row![
                number,
                start.x,
                start.y,
                target.x,
                target.y,
                direction,
                !reach.has_target,
                reach.duration_s,
                reach.rate_hz,
                reach.labels.get("trial"),
                &reach.file
            ]);
        }
        let mut more = Vec::new();
        if trajectories.has_z {
            more.push(
                Column::new("start_z_m", reaches.iter().map(|reach| reach.start_m.z).collect::<Vec<_>>())
                    .described("m", "first position, third axis"),
            );
            more.push(
                Column::new("target_z_m", reaches.iter().map(|reach| reach.target_m.z).collect::<Vec<_>>())
                    .described("m", "target, third axis"),
            );
        }
        for label in reaches
            .iter()
            .flat_map(|reach| reach.labels.keys())
            .filter(|label| *label != "trial")
            .collect::<BTreeSet<_>>()
        {
            if let Some([a, b]) = look_alikes(reaches.iter().filter_map(|reach| reach.labels.get(label))) {
                context.warn(format!(
                    "`{label}` has both {a:?} and {b:?}, which count as two; correct the file if they are one"
                ));
            }
            let values =
                reaches.iter().map(|reach| Cell::from(reach.labels.get(label).filter(|value| !value.is_empty())));
            let mut name = label.clone();
            if TRIALS.columns.iter().any(|column| column.0 == name) || more.iter().any(|column| column.name == name) {
                name += "_in_file";
                context.warn(format!("`trials` has a `{label}` of its own, so the file's is `{name}`"));
            }
            more.push(
                Column::new(&name, Values::collect(Text, values)).described("", "a label from the file or its path"),
            );
        }
        let outputs = Outputs::of(TRIALS, rows.finish().beside(Table::new(more)?)?);
        Ok(trajectories.add_to(outputs, &numbers)?.and(QUALITY, self.quality.finish()))
    }
}

/// Two labels that differ only in case, spacing or a final stop.
fn look_alikes<'a>(labels: impl Iterator<Item = &'a String>) -> Option<[&'a String; 2]> {
    let mut seen = std::collections::HashMap::new();
    let folded = |label: &str| label.to_lowercase().trim_end_matches('.').split_whitespace().collect::<String>();
    labels.map(|label| [*seen.entry(folded(label)).or_insert(label), label]).find(|[first, label]| first != label)
}
