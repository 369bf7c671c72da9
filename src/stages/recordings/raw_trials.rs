//! From a file's columns to raw trials, in seconds and metres.

use super::cleaning::Cleaning;
use super::file_format::{ColumnKey, numbers_of};
use super::layout::{Layout, Naming, Signals};
use super::listed::Listed;
use super::lookup::Lookup;
use super::trial_table::grouped;
use crate::analysis::kinematics::Vector;
use crate::analysis::summary::median;
use crate::import::clock::{clock_time, unwrap_midnight};
use crate::import::units::stated_unit;
use crate::import::values::is_missing;
use crate::table::Table;
use crate::table::cell::Cell;
use crate::table::column::Column;
use crate::table::expression::Expression;
use crate::words::shortened;
use std::borrow::Cow;
use std::collections::BTreeMap;

/// Fewer rows in a run are a stray, or one turn among trials whose rows alternate.
const LEAST_RUN: usize = 3;

/// One row, or one item of a row's lists.
#[derive(Clone, Copy)]
pub struct Sample {
    pub t_s: f64,
    pub position_m: Vector,
    pub line: u32,
    pub flaw: Option<Flaw>,
    /// Whether the file marks it as the start, or the end, of a reach.
    pub starts: bool,
    pub ends: bool,
}

/// Why a sample is left out.
#[derive(Clone, Copy, PartialEq)]
pub enum Flaw {
    Unwanted,
    Missing,
    Zeros,
}

impl Flaw {
    pub fn cause(self) -> &'static str {
        match self {
            Self::Unwanted => "`where` is false",

            Self::Missing => "a time or position is missing",
            Self::Zeros => "the position is all zeros, which is taken for an occlusion unless zeros = \"keep\"",
        }
    }
}

pub struct RawTrial {
    /// `trial`, `subject`, `group` and the kept columns, where they are known.
    pub labels: BTreeMap<String, String>,
    /// Its values in the columns that tell trials apart.
    pub key: Vec<String>,
    pub samples: Vec<Sample>,
    pub has_z: bool,
    /// The target that each line gives, where it differs from the one before.
    pub targets_m: Vec<(u32, Vector)>,
    /// The file's time, the outside force and the line, wherever a sample that is used has a force.
    pub loads_n: Vec<(f64, Vector, u32)>,
    /// Whether a table of trials has no row for it.
    pub is_unlisted: bool,
}

/// One file, with what the keys say of it.
pub struct Source<'a> {
    pub layout: &'a Layout,
    pub cleaning: &'a Cleaning,
    pub lookup: Lookup<'a>,
    pub namings: Vec<Naming>,
    /// Further spellings of a missing value.
    pub missing: &'a [String],
}

/// A file's values at each sample. A missing one is NaN.
struct Series<'a> {
    lines: Cow<'a, [u32]>,
    times_s: Option<Vec<f64>>,
    positions_m: Vec<Vec<f64>>,
    targets_m: Vec<Vec<f64>>,
    one_target_m: Option<Vector>,
    /// In x and y, or none.
    loads_n: Vec<Vec<f64>>,
    /// `where`, and the start and the end of a reach.
    conditions: [Option<Vec<bool>>; 3],
}

impl Source<'_> {
    pub fn trials(&self) -> Result<Vec<RawTrial>, String> {
        let (signals, sheet) = (self.layout.signals(&self.lookup)?, self.lookup.sheet);

        for Naming { label, column } in &self.namings {
            let lacks = |&row: &usize| column.cell(row) == Cell::Null && signals.positions[0].cell(row) != Cell::Null;
            if self.lookup.is_in_file(column)
                && let Some(row) = (0..column.len()).find(lacks)
            {
                let label = label.as_ref().unwrap_or(&column.name);
                return Err(format!("line {}: the {label} is missing; fill it in on every row", sheet.lines[row]));
            }
        }
        let kept: Vec<Column> =
            self.layout.keep.iter().map(|key| self.lookup.find(key, "keep")).collect::<Result<_, _>>()?;
        let listed = Listed::of(&signals.positions[0], &sheet.lines, self.missing)?;
        let series = self.series(&signals, listed.as_ref())?;

        // Each trial's first row in the file, and its samples.
        let members: Vec<(Option<usize>, Vec<usize>)> = match &listed {
            Some(listed) => {
                let mut samples = 0..;
                let of_row = |(row, &count): (usize, &usize)| (Some(row), samples.by_ref().take(count).collect());
                listed.counts.iter().enumerate().map(of_row).collect()
            }
            None => self.members(&series)?.into_iter().map(|rows| (rows.first().copied(), rows)).collect(),
        };
        let trial = |(row, samples): (Option<usize>, Vec<usize>)| RawTrial {
            labels: row.map(|row| self.labels(row, &kept)).unwrap_or_default(),
            key: self.namings.iter().filter_map(|naming| Some(naming.column.cell(row?).to_string())).collect(),
            is_unlisted: self.lookup.joined.as_ref().zip(row).is_some_and(|(joined, row)| joined.rows[row].is_none()),
            ..series.trial(&samples, self.layout.sample_rate_hz)
        };
        Ok(members.into_iter().map(trial).collect())
    }

    /// The parts of a label that has several are joined by `_`.
    fn labels(&self, row: usize, kept: &[Column]) -> BTreeMap<String, String> {
        let mut labels = BTreeMap::<String, String>::new();
        for Naming { label, column } in &self.namings {
            let (Some(label), value) = (label, column.cell(row).to_string()) else { continue };
            labels.entry(label.clone()).and_modify(|name| *name += &format!("_{value}")).or_insert(value);
        }
        labels.extend(kept.iter().map(|column| (column.name.clone(), column.cell(row).to_string())));
        labels
    }

    fn series(&self, signals: &Signals, listed: Option<&Listed>) -> Result<Series<'_>, String> {
        let (Lookup { sheet, warn, budget, .. }, units) = (&self.lookup, &self.layout.units);
        let lines: Cow<[u32]> = match listed {
            Some(listed) => listed.rows.iter().flatten().map(|&row| sheet.lines[row]).collect(),
            None => Cow::Borrowed(&sheet.lines),
        };
        let items = |column: &Column| listed.map_or_else(|| Ok(column.clone()), |listed| listed.items(column));
        let spread =
            |column: &Column| listed.map_or_else(|| Ok(column.clone()), |listed| listed.spread(column, budget));
        let divided = |values: Vec<f64>, by: f64| values.into_iter().map(|value| value / by).collect::<Vec<f64>>();

        let mut times_s = None;
        if let Some(time) = signals.time.as_ref().map(items).transpose()? {
            let is_clock = time.cells().find_map(Cell::text).is_some_and(|text| clock_time(text).is_some());
            times_s =
                Some(divided(times_of(&time, &lines)?, if is_clock { 1.0 } else { units.per_second(&time, warn) }));
        }
        let usual = signals.positions.iter().map(stated_unit).find(|unit| !unit.is_empty()).unwrap_or_default();
        if usual.is_empty() && !units.has_length_unit() && !sheet.known.markers.is_empty() {
            warn("it states no unit of length, so metres are assumed; set `length_unit`".to_owned());
        }
        let (mut positions_m, mut targets_m, mut scales) = (Vec::new(), Vec::new(), Vec::new());
        for (axis, column) in signals.positions.iter().enumerate() {
            scales.push(units.per_metre(column, axis, usual, warn)?);
            positions_m.push(divided(numbers_of(&items(column)?, &lines)?, scales[axis]));
        }
        for (axis, column) in signals.targets.iter().enumerate().take(scales.len()) {
            let is_stated = !stated_unit(column).is_empty();
            let scale = if is_stated { units.per_metre(column, axis, usual, warn)? } else { scales[axis] };
            targets_m.push(divided(numbers_of(&spread(column)?, &lines)?, scale));
        }
        let mut loads_n = Vec::new();
        for (axis, column) in signals.loads.iter().enumerate().filter(|_| self.layout.has_load()) {
            let unit = column.as_ref().map_or("", |column| column.unit.as_str());
            if !["", "N", "n"].contains(&unit) {
                warn(format!("its force is marked as `{unit}`, and is read as newtons all the same"));
            }
            let values = column.as_ref().map(|column| numbers_of(&items(column)?, &lines)).transpose()?;
            loads_n.push(divided(values.unwrap_or_else(|| vec![0.0; lines.len()]), scales[axis].signum()));
        }
        match self.layout.target.as_ref().map_or(signals.targets.len(), Vec::len) {
            2 if scales.len() == 3 => warn("the target has no z, so each reach's last z stands in".to_owned()),
            3 if scales.len() == 2 => {
                warn("the paths have no z, so the target's is not used; see `columns.z`".to_owned())
            }
            _ => {}
        }
        let scaled = |target: &Vec<f64>| {
            Vector::from_fn(|axis, _| target.get(axis).zip(scales.get(axis)).map_or(f64::NAN, |(at, scale)| at / scale))
        };

        let holds = |text: &String| -> Result<Vec<bool>, String> {
            let formula = Expression::parse(text)?;
            // A formula that names no column still needs the number of rows.
            let mut table = Table::new(vec![Column::new("", vec![false; lines.len()])])?;
            for name in formula.columns() {
                let found = self.lookup.find(&ColumnKey::Name(name.to_owned()), name);
                let column = found.map_err(|cause| cause.replacen(&format!("columns.{name}: "), "", 1))?;
                table = table.with(spread(&column)?.renamed(name))?;
            }
            let hint = if listed.is_some() { "; a list counts only if it is as long as that of x" } else { "" };
            formula.holds(&table).map_err(|cause| cause + hint)
        };
        let [start, end] = self.cleaning.event_formulas();
        let [wanted, start, end] = [self.layout.r#where.as_ref(), start, end]
            .map(|text| text.map(|text| holds(text).map_err(|cause| format!("in `{text}`: {cause}"))).transpose());
        let conditions = [wanted?, start?, end?];
        Ok(Series {
            one_target_m: self.layout.target.as_ref().map(scaled),
            lines,
            times_s,
            positions_m,
            targets_m,
            loads_n,
            conditions,
        })
    }

    /// The rows of each trial. A name that comes back after other trials, at another time, starts a new one.
    fn members(&self, series: &Series) -> Result<Vec<Vec<usize>>, String> {
        if self.namings.is_empty() {
            return Ok(vec![(0..series.lines.len()).collect()]);
        }
        let (mut members, mut first_return) = (Vec::new(), None);
        for rows in grouped(&self.namings.iter().map(|naming| naming.column.clone()).collect::<Vec<_>>())? {
            let runs: Vec<&[usize]> = rows.chunk_by(|a, b| a + 1 == *b).collect();
            let is_named = self.namings.iter().any(|naming| naming.column.cell(rows[0]) != Cell::Null);
            if runs.len() == 1 || !is_named {
                members.push(rows);
                continue;
            }
            let step_s =
                |from: usize, to: usize| series.times_s.as_ref().map_or(f64::NAN, |times| times[to] - times[from]);
            let steps: Vec<f64> =
                rows.windows(2).map(|pair| step_s(pair[0], pair[1])).filter(|&step| step > 0.0).collect();
            let usual_s = if steps.is_empty() { 0.0 } else { median(&steps) };
            members.push(runs[0].to_vec());
            for pair in runs.windows(2) {
                let goes_on = (0.0..=3.0 * usual_s).contains(&step_s(pair[0][pair[0].len() - 1], pair[1][0]));
                if !goes_on && pair.iter().all(|run| run.len() >= LEAST_RUN) {
                    first_return = first_return.into_iter().chain([pair[1][0]]).min();
                    members.extend((!self.cleaning.sorts()).then(Vec::new));
                }
                members.last_mut().into_iter().for_each(|trial| trial.extend(pair[1]));
            }
        }
        if let Some(row) = first_return {
            let outcome = if self.cleaning.sorts() { "is sorted into the first" } else { "counts as a new trial" };
            (self.lookup.warn)(format!(
                "line {}: a trial's number comes back after other trials, and {outcome}; list the columns that tell them apart in `columns.trial`, as in [\"block\", \"trial\"]",
                series.lines[row]
            ));
        }
        members.sort_by_key(|rows| rows[0]);
        Ok(members)
    }
}

impl RawTrial {
    /// The outside force at some of the file's times, from the samples on some lines. It is NaN beyond them.
    pub fn loads_at(&self, times_s: impl Iterator<Item = f64>, [first, last]: [u32; 2]) -> Vec<Vector> {
        let lines = first.min(last)..=first.max(last);
        let mut known: Vec<_> = self.loads_n.iter().filter(|(.., line)| lines.contains(line)).collect();
        known.sort_by(|a, b| a.0.total_cmp(&b.0));
        let at = |t_s: f64| {
            let next = known.partition_point(|(time_s, ..)| *time_s < t_s - 1e-9);
            match (next.checked_sub(1).map(|before| known[before]), known.get(next)) {
                (_, Some(after)) if after.0 <= t_s + 1e-9 => after.1,
                (Some(before), Some(after)) => before.1.lerp(&after.1, (t_s - before.0) / (after.0 - before.0)),
                _ => Vector::repeat(f64::NAN),
            }
        };
        times_s.map(at).collect()
    }
}

impl Series<'_> {
    /// With a rate and no times, the samples are counted from the trial's first.
    fn trial(&self, indices: &[usize], rate_hz: Option<f64>) -> RawTrial {
        let vector = |axes: &[Vec<f64>], i: usize, absent: f64| {
            Vector::from_fn(|axis, _| axes.get(axis).map_or(absent, |values| values[i]))
        };
        let mut targets_m: Vec<(u32, Vector)> = self.one_target_m.map(|target| (0, target)).into_iter().collect();
        let (mut samples, mut loads_n) = (Vec::with_capacity(indices.len()), Vec::new());
        for (count, &i) in indices.iter().enumerate() {
            let t_s = self.times_s.as_ref().map_or(count as f64 / rate_hz.unwrap_or(f64::NAN), |times| times[i]);
            let (position_m, line) = (vector(&self.positions_m, i, 0.0), self.lines[i]);
            let [wanted, starts, ends] = self.conditions.each_ref().map(|holds| holds.as_ref().map(|holds| holds[i]));
            let flaw = match wanted {
                Some(false) => Some(Flaw::Unwanted),
                _ => (!(t_s + position_m.sum()).is_finite()).then_some(Flaw::Missing),
            };
            samples.push(Sample {
                t_s,
                position_m,
                line,
                flaw,
                starts: starts == Some(true),
                ends: ends == Some(true),
            });
            let load_n = vector(&self.loads_n, i, 0.0);
            if !self.loads_n.is_empty() && flaw.is_none() && load_n.sum().is_finite() {
                loads_n.push((t_s, load_n, line));
            }
            let target = vector(&self.targets_m, i, f64::NAN);
            let is_new = targets_m.last().is_none_or(|(_, last)| last.map(f64::to_bits) != target.map(f64::to_bits));
            // The items of a list share a line, so an unwanted one must not give the target.
            let is_hidden = wanted == Some(false) && targets_m.last().is_some_and(|(last, _)| *last == line);
            if is_new && !is_hidden && !(target.x + target.y).is_nan() {
                targets_m.push((line, target));
            }
        }
        RawTrial {
            labels: BTreeMap::new(),
            key: Vec::new(),
            samples,
            has_z: self.positions_m.len() > 2,
            targets_m,
            loads_n,
            is_unlisted: false,
        }
    }
}

/// Numbers, clock times, or epoch counts too long for a float, which are taken from the first.
pub fn times_of(column: &Column, lines: &[u32]) -> Result<Vec<f64>, String> {
    let Some(first) = column.cells().find_map(Cell::text) else { return numbers_of(column, lines) };
    let texts = || column.cells().map(|cell| cell.text().filter(|text| !is_missing(text)));
    if let Some(origin) =
        first.parse::<i128>().ok().filter(|_| texts().flatten().all(|text| text.parse::<i64>().is_ok()))
    {
        return Ok(texts()
            .map(|text| {
                text.and_then(|text| text.parse::<i128>().ok()).map_or(f64::NAN, |count| (count - origin) as f64)
            })
            .collect());
    }
    if clock_time(first).is_none() {
        return numbers_of(column, lines);
    }
    match texts().zip(lines).find(|(text, _)| text.is_some_and(|text| clock_time(text).is_none())) {
        Some((text, line)) => Err(format!(
            "line {line}: column `{}` holds {:?}, which is no clock time",
            column.name,
            shortened(text.unwrap_or_default())
        )),
        None => Ok(unwrap_midnight(texts().map(|text| clock_time(text?)))),
    }
}
