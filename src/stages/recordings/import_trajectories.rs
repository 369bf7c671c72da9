//! The `import-trajectories` kind.

use super::cleaning::{Account, Action, Cleaned, Cleaning};
use super::file_format::FileFormat;
use super::raw_trials::{Layout, RawTrial};
use super::smoothing::{SMOOTHING, TRAJECTORIES, Trajectories};
use crate::analysis::kinematics::Vector;
use crate::analysis::summary::median;
use crate::analysis::tuning::direction_deg;
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::experiment::graph::InputFile;
use crate::import::layout::Header;
use crate::import::pattern::{labels, matching_files, split_fixed};
use crate::table::Table;
use crate::table::cell::Cell;
use crate::table::cell::Type::{Bool, Float, Int, Text};
use crate::table::column::{Column, Values};
use crate::table::expression::Expression;
use crate::table::spec::{Rows, Spec, row};
use crate::words::{count, rounded};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

/// Beyond these, a unit is more likely wrong than the reach is unusual.
const PLAUSIBLE_SIZE_M: [f64; 2] = [0.002, 3.0];
const PLAUSIBLE_DURATION_S: [f64; 2] = [0.02, 120.0];

const TRIALS: Spec = Spec {
    name: "trials",
    about: "One row per reach, then `subject`, `group` and any other labels. Three-dimensional ones also have `start_z_m` and `target_z_m`.",
    columns: &[
        ("trial", Int, "", "the file's own number if those are all distinct, and otherwise a count from 1"),
        ("start_x_m", Float, "m", "first position, rightward"),
        ("start_y_m", Float, "m", "first position, forward"),
        ("target_x_m", Float, "m", "target, rightward"),
        ("target_y_m", Float, "m", "target, forward"),
        ("direction_deg", Float, "°", "direction from start to target, counter-clockwise from +x"),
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

const QUALITY: Spec = Spec {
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

/// Reads recorded hand paths, cleans them, and writes the tables that models write.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct ImportTrajectories {
    /// A file, or a pattern with `*`, `?` and `**/`. `{subject}`, `{group}`, `{trial}` or any other name matches like `*` and labels the file's trials.
    path: String,
    #[serde(flatten)]
    layout: Layout,
    /// Whether time 0 is each reach's first sample, or the file's own 0.
    #[schemars(extend("default" = "first-sample", "enum" = ["first-sample", "file"]))]
    time_zero: String,
    #[serde(flatten)]
    cleaning: Cleaning,
    #[serde(flatten)]
    format: FileFormat,
}

impl Kind for ImportTrajectories {
    const NAME: &str = "import-trajectories";
    const ROLES: &[&str] = &["reaches", "subjects", "recording"];
    const TABLES: &[Spec] = &[TRIALS, TRAJECTORIES, QUALITY, SMOOTHING];

    fn check(&self, check: &mut Check) {
        match matching_files(&check.folder_of("path"), &self.path) {
            Ok(files) if files.is_empty() && self.path.contains(['*', '?', '[', '{']) => {
                check.problem("path", format!("no file matches {}", check.folder_of("path").join(&self.path).display()))
            }
            Ok(files) if files.is_empty() => check.read_file("path", &self.path),
            Ok(files) => files.into_iter().for_each(|(name, path)| check.add_file(InputFile { name, path })),
            Err(cause) => check.problem("path", cause),
        }
        check.stand_in("path", split_fixed(&self.path).1);
        let columns = &self.layout.columns;
        if columns.time.is_some() == self.layout.sample_rate_hz.is_some() {
            check.problem("columns", "give either a `time` column or `sample_rate_hz`");
        }
        if columns.target_x.is_some() != columns.target_y.is_some() {
            check.problem("columns", "give both `target_x` and `target_y`, or neither");
        }
        if self.cleaning.smoothing.filter_order % 2 == 1 {
            check.problem("filter_order", "this must be even");
        }
        for (key, formula) in ["cut.start", "cut.end"]
            .into_iter()
            .zip(self.cleaning.event_formulas())
            .chain([("where", self.layout.r#where.as_ref())])
        {
            if let Some(Err(cause)) = formula.map(|formula| Expression::parse(formula)) {
                check.problem(key, cause);
            }
        }
        [TRIALS, TRAJECTORIES].iter().for_each(|table| check.add_columns(table.name, None));
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let mut found = Found {
            reaches: Vec::new(),
            trajectories: Trajectories::new(self.layout.columns.z.is_some()),
            quality: QUALITY.rows(),
            troubles: BTreeMap::new(),
        };
        for (done, file) in context.files().iter().enumerate() {
            let sheet = self.format.read(
                context,
                file,
                if self.layout.is_by_number() { Header::GuessOrAbsent } else { Header::Guess },
            )?;
            let in_file = |cause: String| format!("{}: {cause}", file.path.display());
            let trials = self
                .layout
                .trials(&sheet, self.cleaning.event_formulas(), &|warning| {
                    context.warn(format!("{}: {warning}", file.name))
                })
                .map_err(in_file)?;
            for (cause, lines) in
                sheet.skipped.iter().copied().chain(trials.is_empty().then_some(("file with no rows", 0)))
            {
                found.quality.push(row![&file.name, None::<&str>, "skipped", cause, lines, None::<i32>, None::<i32>]);
            }
            drop(sheet);
            for trial in trials {
                self.add_trial(&file.name, trial, &mut found).map_err(in_file)?;
            }
            context.progress(done + 1, context.files().len());
        }
        self.finish(found, context)
    }
}

struct Found {
    reaches: Vec<Reach>,
    trajectories: Trajectories,
    quality: Rows,
    /// What the user is warned of: how often, and one example.
    troubles: BTreeMap<&'static str, (usize, String)>,
}

struct Reach {
    file: String,
    labels: BTreeMap<String, String>,
    start_m: Vector,
    target_m: Vector,
    has_target: bool,
    /// The furthest that the hand gets from the start.
    size_m: f64,
    duration_s: f64,
    rate_hz: f64,
}

impl ImportTrajectories {
    fn add_trial(&self, file: &str, trial: RawTrial, found: &mut Found) -> Result<(), String> {
        let from_path = labels(&self.path, file).into_iter().map(|(label, value)| (label.to_owned(), value.to_owned()));
        let labels: BTreeMap<String, String> = from_path.chain(trial.labels).collect();
        let mut account = Account::default();
        for Cleaned { smoothed, reaches, origin_s } in self.cleaning.clean(trial.samples, &mut account)? {
            for (samples, last_line) in reaches {
                let (times_s, positions_m) =
                    (&smoothed.path.times_s[samples.clone()], &smoothed.path.positions_m[samples.clone()]);
                let zero_s = if self.time_zero == "file" { -origin_s } else { times_s[0] };
                let (start_m, last_m) = (
                    positions_m[times_s.partition_point(|&t_s| t_s < zero_s - 1e-9).min(times_s.len() - 1)],
                    positions_m[positions_m.len() - 1],
                );
                let given = trial.targets_m.iter().rfind(|(line, _)| *line <= last_line).map(|(_, target)| {
                    target.zip_map(&last_m, |given, last| if given.is_nan() { last } else { given })
                });
                found.trajectories.add(found.reaches.len() as i32, &smoothed, samples, zero_s);
                found.reaches.push(Reach {
                    file: file.to_owned(),
                    labels: labels.clone(),
                    start_m,
                    target_m: given.unwrap_or(last_m),
                    has_target: given.is_some(),
                    size_m: positions_m.iter().map(|at| (at - start_m).norm()).fold(0.0, f64::max),
                    duration_s: ((times_s[times_s.len() - 1] - zero_s) * 1e9).round() / 1e9,
                    rate_hz: (smoothed.rate_hz * 1e6).round() / 1e6,
                });
            }
        }
        let name = labels.iter().map(|(label, value)| format!("{label} {value}")).reduce(|a, b| format!("{a}, {b}"));
        for note in account.0 {
            let action = ["repaired", "left out", "trial left out", "warning"][note.action as usize];
            let [first, last] = note.lines.map(|line| (line > 0).then_some(line as usize));
            found.quality.push(row![file, name.as_ref(), action, &note.cause, note.rows, first, last]);
            let (what, number) = match note.action {
                Action::Repaired => continue,
                Action::LeftOut => ("rows left out", note.rows),
                Action::TrialLeftOut => ("trials left out", 1),
                Action::Warning => ("doubtful stretches", 1),
            };
            found.troubles.entry(what).or_insert_with(|| (0, format!("{file}: {}", note.cause))).0 += number;
        }
        Ok(())
    }

    fn finish(&self, found: Found, context: &Context) -> Result<Outputs, String> {
        let (reaches, mut troubles) = (
            &found.reaches,
            found.troubles.iter().map(|(what, (number, example))| format!("{what}: {number}, such as in {example}")),
        );
        if reaches.is_empty() {
            return Err(format!(
                "no trial is usable; {}",
                troubles.next_back().unwrap_or("the files have no rows".to_owned())
            ));
        }
        troubles.for_each(|trouble| context.warn(format!("{trouble}; `quality` lists them all")));
        if let number @ 1.. = reaches.iter().filter(|reach| !reach.has_target).count() {
            context.warn(format!(
                "in {}, the last position stands in for the target, so end error and overshoot say little",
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
            let direction = direction_deg((target - start).xy().into());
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
        if self.layout.columns.z.is_some() {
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
            more.push(
                Column::new(label, Values::collect(Text, values)).described("", "a label from the file or its path"),
            );
        }
        Ok(Outputs::of(TRIALS, rows.finish().beside(Table::new(more)?)?)
            .and(TRAJECTORIES, found.trajectories.finish(&numbers)?)
            .and(QUALITY, found.quality.finish())
            .and(SMOOTHING, self.cleaning.smoothing.table()))
    }
}

/// Two labels that differ only in case, spacing or a final stop.
fn look_alikes<'a>(labels: impl Iterator<Item = &'a String>) -> Option<[&'a String; 2]> {
    let mut seen = std::collections::HashMap::new();
    let folded = |label: &str| label.to_lowercase().trim_end_matches('.').split_whitespace().collect::<String>();
    labels.map(|label| [*seen.entry(folded(label)).or_insert(label), label]).find(|[first, label]| first != label)
}
