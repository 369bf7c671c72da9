//! Each subject's trials in order, from a long or a wide table.

use crate::analysis::likeness::defined;
use crate::analysis::summary::median;
use crate::experiment::check::{Check, Columns};
use crate::model::learner::{Feedback, Step};
use crate::stages::tables::formula::{check_formula, evaluate};
use crate::table::Table;
use crate::table::cell::{Cell, Type};
use crate::table::column::Column;
use crate::table::frame::groups;
use crate::words::{count, list, quoted_list};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A lapse is judged against so many trials on each side.
const NEIGHBOURS: usize = 5;
/// Gaps in the trials' numbers may make a series at most this many times as long as its rows.
const MOST_GAPS: usize = 20;

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Layout {
    /// The subject. By default, the column `subject`, and without one all rows are one person's.
    subject: Option<String>,
    /// The group. By default, the column `group`, if there is one.
    group: Option<String>,
    /// The trial's number, or a list of the columns that together order the trials. By default, the order of the rows.
    trial: Option<Names>,
    /// The hand's direction less the target's, in degrees; it may be missing. For a wide table, a list of columns or a pattern such as `"p*"`, each column a subject.
    angle: Names,
    /// The cursor is at the angle plus this, in degrees.
    perturbation: String,
    /// True where the cursor is at `perturbation` alone.
    clamped: Option<String>,
    /// False where there is no cursor.
    seen: Option<String>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
enum Names {
    One(String),
    Several(#[schemars(length(min = 1))] Vec<String>),
}

pub struct Series {
    /// One row, with `subject` and perhaps `group`.
    pub labels: Table,
    pub steps: Vec<Step>,
    /// For each step, its row in the source, unless it fills a gap.
    pub rows: Vec<Option<usize>>,
    pub first_trial: i32,
}

impl Names {
    fn all(&self) -> &[String] {
        match self {
            Self::One(name) => std::slice::from_ref(name),
            Self::Several(names) => names,
        }
    }
}

impl Layout {
    pub fn check(&self, check: &mut Check, columns: &Columns) {
        let angles = if self.pattern().is_some() { &[] } else { self.angle.all() };
        let keys = [
            ("subject", self.subject.as_slice()),
            ("group", self.group.as_slice()),
            ("trial", self.trial.as_ref().map_or(&[][..], Names::all)),
            ("angle", angles),
            ("perturbation", std::slice::from_ref(&self.perturbation)),
            ("clamped", self.clamped.as_slice()),
            ("seen", self.seen.as_slice()),
        ];
        for (key, formulas) in keys {
            formulas.iter().for_each(|formula| check_formula(check, &format!("columns.{key}"), columns, formula));
        }
        if self.is_wide() && (self.subject.is_some() || self.group.is_some()) {
            check.problem("columns", "with a column for each subject, the table has no `subject` or `group`");
        }
    }

    /// `warn` is told each thing that is assumed.
    pub fn read(&self, table: &Table, warn: &dyn Fn(String)) -> Result<Vec<Series>, String> {
        let feedback = self.feedback(table, warn)?;
        let order: Vec<Column> = self
            .trial
            .iter()
            .flat_map(Names::all)
            .map(|name| column(table, "trial", name))
            .collect::<Result<_, _>>()?;
        let (mut all, mut gaps) = (Vec::new(), 0);
        for (labels, rows, angles) in self.subjects(table)? {
            let angles_deg = angles.numbers().map_err(|cause| format!("columns.angle: {cause}"))?;
            let (first_trial, rows) = in_order(&order, rows, &labels.cell("subject", 0).to_string())?;
            let mut latest = Feedback::None;
            let mut step = |row: &Option<usize>| {
                latest = row.map_or(latest, |row| feedback[row]);
                Step { feedback: latest, angle_deg: row.map_or(f64::NAN, |row| angles_deg[row]) }
            };
            gaps += rows.iter().filter(|row| row.is_none()).count();
            all.push(Series { labels, steps: rows.iter().map(&mut step).collect(), rows, first_trial });
        }
        if gaps > 0 {
            warn(format!(
                "the trials' numbers skip {gaps}; each skipped one counts as a trial with no angle, under the perturbation of the one before"
            ));
        }
        Ok(all)
    }

    fn pattern(&self) -> Option<glob::Pattern> {
        let Names::One(name) = &self.angle else { return None };
        let is_plain = name.chars().all(|c| c.is_alphanumeric() || "_.*".contains(c));
        glob::Pattern::new(name).ok().filter(|_| is_plain && (name.starts_with('*') || name.ends_with('*')))
    }

    fn is_wide(&self) -> bool {
        self.pattern().is_some() || matches!(self.angle, Names::Several(_))
    }

    /// Each one's labels, rows and column of angles.
    fn subjects(&self, table: &Table) -> Result<Vec<(Table, Vec<usize>, Column)>, String> {
        let alone = |name: &str, angles: Column| {
            Ok((Table::new(vec![Column::new("subject", vec![name])])?, (0..table.rows()).collect(), angles))
        };
        if self.is_wide() {
            let names: Vec<&str> = match self.pattern() {
                Some(pattern) => table.names().filter(|name| pattern.matches(name)).collect(),
                None => self.angle.all().iter().map(String::as_str).collect(),
            };
            let in_schedule = |name: &&&str| {
                [Some(&self.perturbation), self.clamped.as_ref(), self.seen.as_ref()]
                    .into_iter()
                    .flatten()
                    .any(|key| key == **name)
            };
            if let Some(name) = names.iter().find(in_schedule) {
                return Err(format!(
                    "columns.angle: `{name}` is a part of the schedule, and no subject; list the subjects' columns"
                ));
            } else if names.is_empty() {
                return Err(format!(
                    "columns.angle: no column matches; there are {}",
                    quoted_list(&table.names().collect::<Vec<_>>())
                ));
            }
            return names.into_iter().map(|name| alone(name, column(table, "angle", name)?)).collect();
        }
        let (angles, mut labels) = (column(table, "angle", &self.angle.all()[0])?, Vec::new());
        for (key, name) in [("subject", &self.subject), ("group", &self.group)] {
            let found =
                name.as_ref().map_or(Ok(table.find(key).cloned()), |name| column(table, key, name).map(Some))?;
            labels.extend(found.map(|column| column.renamed(key)));
        }
        let labels = Table::new(labels)?;
        let Some(subjects) = labels.find("subject") else { return Ok(vec![alone("all", angles)?]) };
        if let Some(row) = subjects.cells().position(|cell| cell == Cell::Null) {
            return Err(format!("{}: the subject is missing", line(row)));
        }
        Ok(groups(&labels, &["subject"])?
            .into_iter()
            .map(|rows| (labels.take(&rows[..1]), rows, angles.clone()))
            .collect())
    }

    fn feedback(&self, table: &Table, warn: &dyn Fn(String)) -> Result<Vec<Feedback>, String> {
        let turns_deg = column(table, "perturbation", &self.perturbation)?.numbers();
        let turns_deg = turns_deg.map_err(|cause| format!("columns.perturbation: {cause}"))?;
        let [clamped, seen] =
            [("clamped", &self.clamped, false), ("seen", &self.seen, true)].map(|(key, name, usual)| {
                name.as_ref().map_or(Ok(vec![usual; table.rows()]), |name| flags(&column(table, key, name)?, key))
            });
        let (clamped, seen) = (clamped?, seen?);
        let unstated = (0..table.rows()).filter(|&row| seen[row] && clamped[row] && turns_deg[row].is_nan()).count();
        if unstated > 0 {
            warn(format!("with no perturbation in {}, the clamp is taken to be 0°", count(unstated, "clamped row")));
        }
        let of_row = |row: usize| match turns_deg[row] {
            _ if !seen[row] => Ok(Feedback::None),
            turn_deg if turn_deg.abs() > 360.0 => {
                Err(format!("{}: a perturbation of {turn_deg} is no angle in degrees", line(row)))
            }
            turn_deg if clamped[row] => Ok(Feedback::Clamped(if turn_deg.is_nan() { 0.0 } else { turn_deg })),
            turn_deg if turn_deg.is_nan() => Err(format!(
                "{}: the perturbation is missing; if that marks a clamp, set clamped = \"is_missing({})\"",
                line(row),
                self.perturbation
            )),
            turn_deg => Ok(Feedback::Turned(turn_deg)),
        };
        (0..table.rows()).map(of_row).collect()
    }
}

impl Series {
    /// The steps whose angle lies further than this from the median of those around it.
    pub fn lapses(&self, beyond_deg: f64) -> Vec<usize> {
        let present: Vec<usize> = (0..self.steps.len()).filter(|&i| !self.steps[i].angle_deg.is_nan()).collect();
        let is_lapse = |&(place, &i): &(usize, &usize)| {
            let around = &present[place.saturating_sub(NEIGHBOURS)..present.len().min(place + NEIGHBOURS + 1)];
            (self.steps[i].angle_deg - median(&defined(around.iter().map(|&other| self.steps[other].angle_deg)))).abs()
                > beyond_deg
        };
        present.iter().enumerate().filter(is_lapse).map(|(_, &i)| i).collect()
    }
}

fn column(table: &Table, key: &str, formula: &str) -> Result<Column, String> {
    evaluate(table, formula).map_err(|cause| format!("columns.{key}: {cause}"))
}

/// A table does not know its file, so the line is that of the usual one.
fn line(row: usize) -> String {
    format!("row {} (line {} under one line of headings)", row + 1, row + 2)
}

fn flags(column: &Column, key: &str) -> Result<Vec<bool>, String> {
    let flag = |(row, cell): (usize, Cell)| match cell.number() {
        Some(value) if value == 0.0 || value == 1.0 => Ok(value == 1.0),
        _ => Err(format!("{}: `{key}` is {:?}, and must be true, false, 1 or 0", line(row), cell.to_string())),
    };
    column.cells().enumerate().map(flag).collect()
}

/// The first trial's number, and the rows in order, with none for each number that one column of numbers skips.
fn in_order(order: &[Column], mut rows: Vec<usize>, subject: &str) -> Result<(i32, Vec<Option<usize>>), String> {
    if let Some(&row) = rows.iter().find(|&&row| order.iter().any(|column| column.cell(row) == Cell::Null)) {
        return Err(format!("{}: the trial is missing", line(row)));
    }
    let names =
        Table::new(order.iter().enumerate().map(|(i, column)| column.renamed(&i.to_string())).collect())?.take(&rows);
    let same = if order.is_empty() { Vec::new() } else { groups(&names, &names.names().collect::<Vec<_>>())? };
    if let Some(twice) = same.iter().find(|same| same.len() > 1) {
        let name: Vec<String> =
            order.iter().map(|column| format!("{} {}", column.name, column.cell(rows[twice[0]]))).collect();
        return Err(format!(
            "{} repeats {} of subject {subject}, from {}; if the numbers start again in each block, list both columns, as in trial = [\"block\", \"trial\"]",
            line(rows[twice[1]]),
            list(&name),
            line(rows[twice[0]])
        ));
    }
    // Names such as `baseline` and `adaptation` have no order but that of the rows.
    if order.iter().all(|column| column.values.kind() != Type::Text) {
        let key = |row: usize| order.iter().map(move |column| column.cell(row).number().unwrap_or_default());
        rows.sort_by(|&a, &b| key(a).partial_cmp(key(b)).unwrap_or(std::cmp::Ordering::Equal));
    }
    let whole = |&row: &usize| order[0].cell(row).number().filter(|number| number.fract() == 0.0 && number.abs() < 1e9);
    let numbers: Option<Vec<f64>> = if order.len() == 1 { rows.iter().map(whole).collect() } else { None };
    let Some(numbers @ [first, .., last]) = numbers.as_deref() else {
        return Ok((1, rows.into_iter().map(Some).collect()));
    };
    if last - first > (MOST_GAPS * rows.len()) as f64 {
        return Err(format!(
            "subject {subject} has {} numbered from {first} to {last}; leave out `columns.trial` to take the rows as they come",
            count(rows.len(), "trial")
        ));
    }
    let mut placed = vec![None; (last - first) as usize + 1];
    numbers.iter().zip(rows).for_each(|(number, row)| placed[(number - first) as usize] = Some(row));
    Ok((*first as i32, placed))
}
