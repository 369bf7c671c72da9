//! From a file's table to raw trials: which columns mean what, and in which units.

use super::file_format::{ColumnKey, numbers_of};
use crate::analysis::kinematics::Vector;
use crate::import::clock::{clock_time, unwrap_midnight};
use crate::import::sheet::Sheet;
use crate::import::values::{Decimal, is_missing, number};
use crate::table::Table;
use crate::table::cell::Cell;
use crate::table::column::Column;
use crate::table::expression::Expression;
use crate::table::frame::groups;
use crate::words::shortened;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const PER_SECOND: [(&str, f64); 6] =
    [("s", 1.0), ("ms", 1e3), ("us", 1e6), ("ns", 1e9), ("min", 1.0 / 60.0), ("clock", 1.0)];
const PER_METRE: [(&str, f64); 4] = [("m", 1.0), ("cm", 1e2), ("mm", 1e3), ("in", 1.0 / 0.0254)];

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Layout {
    /// Which column is which, by name or by number from 1. A cell may hold a whole trial's list of values.
    pub columns: Columns,
    /// The unit of time. Epoch times need nothing more, and clock times are recognised. By default, the unit in the file's header, or else `s`.
    #[schemars(extend("enum" = ["s", "ms", "us", "ns", "min", "clock"]))]
    time_unit: Option<String>,
    /// The unit of length, or the metres in one count or pixel. By default, the unit in the file's header, or else `m`.
    length_unit: Option<LengthUnit>,
    /// The rate of the rows, for a file with no time column.
    #[schemars(range(min = 0.01, max = 1e6))]
    pub sample_rate_hz: Option<f64>,
    /// Axes to reverse, such as a screen's y.
    #[schemars(extend("default" = [], "items" = {"type": "string", "enum": ["x", "y", "z"]}))]
    flip: Vec<String>,
    /// Further columns to carry into `trials` and `metrics`, as text, from each trial's first row.
    #[schemars(extend("default" = []))]
    keep: Vec<ColumnKey>,
    /// A formula over the file's columns that is true for the rows to use, such as `pressure > 0`.
    pub r#where: Option<String>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Columns {
    /// The time.
    pub time: Option<ColumnKey>,
    /// The rightward position.
    x: ColumnKey,
    /// The forward position. Angles are measured in the plane of x and y.
    y: ColumnKey,
    /// The third axis.
    pub z: Option<ColumnKey>,
    /// The trial's name or number. Without it, a file or a row of lists is one trial.
    trial: Option<ColumnKey>,
    /// The subject.
    subject: Option<ColumnKey>,
    /// The group.
    group: Option<ColumnKey>,
    /// The target's x, in the trial's last row that has one. Without it, the last position stands in.
    pub target_x: Option<ColumnKey>,
    /// The target's y.
    pub target_y: Option<ColumnKey>,
    /// The target's z. Without it, the last z stands in.
    target_z: Option<ColumnKey>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
enum LengthUnit {
    Named(#[schemars(extend("enum" = ["m", "cm", "mm", "in"]))] String),
    Metres(#[schemars(range(min = 1e-12, max = 1000))] f64),
}

/// One row, or one item of a row's lists. A missing value is NaN.
#[derive(Clone, Copy)]
pub struct Sample {
    pub t_s: f64,
    pub position_m: Vector,
    pub line: u32,
    /// Whether `where` is true, and whether the row starts and ends a reach.
    pub flags: [bool; 3],
}

pub struct RawTrial {
    /// `trial`, `subject`, `group` and the kept columns, where they are known.
    pub labels: Vec<(String, String)>,
    pub samples: Vec<Sample>,
    /// The target that each line gives, where it differs from the line before.
    pub targets_m: Vec<(u32, Vector)>,
}

impl Layout {
    /// A file whose columns are all given by number may have no header.
    pub fn is_by_number(&self) -> bool {
        [Some(&self.columns.x), Some(&self.columns.y), self.columns.time.as_ref()]
            .into_iter()
            .flatten()
            .all(|key| matches!(key, ColumnKey::Number(_)))
    }

    /// `cuts` holds the formulas that start and end a reach.
    pub fn trials(
        &self,
        sheet: &Sheet,
        cuts: [Option<&String>; 2],
        warn: &dyn Fn(String),
    ) -> Result<Vec<RawTrial>, String> {
        let (Sheet { table, lines, .. }, keys) = (sheet, &self.columns);
        let find = |key: Option<&ColumnKey>, name: &str| key.map(|key| key.find(table, name)).transpose();
        let (x, y) = (keys.x.find(table, "x")?, keys.y.find(table, "y")?);
        let signals = [find(keys.time.as_ref(), "time")?, Some(x), Some(y), find(keys.z.as_ref(), "z")?];
        let scales = self.scales(signals[0], x, warn);
        let scaled = |values: [f64; 3]| Vector::from_fn(|axis, _| values[axis] / scales[axis + 1]);

        let mut labels = Table::default();
        for (name, key) in [("subject", &keys.subject), ("group", &keys.group), ("trial", &keys.trial)] {
            let Some(column) = find(key.as_ref(), name)? else { continue };
            if let Some(row) =
                (0..table.rows()).find(|&row| column.cell(row) == Cell::Null && x.cell(row) != Cell::Null)
            {
                return Err(format!("line {}: the {name} is missing; fill it in on every row", lines[row]));
            }
            labels = labels.with(column.renamed(name))?;
        }
        let kept: Vec<&Column> = self.keep.iter().map(|key| key.find(table, "keep")).collect::<Result<_, _>>()?;
        let holds = |formula: Option<&String>| {
            formula
                .map(|text| Expression::parse(text)?.holds(table).map_err(|cause| format!("in `{text}`: {cause}")))
                .transpose()
        };
        let flags = [holds(self.r#where.as_ref())?, holds(cuts[0])?, holds(cuts[1])?];
        let target_keys = [(&keys.target_x, "target_x"), (&keys.target_y, "target_y"), (&keys.target_z, "target_z")];
        let targets = target_keys
            .map(|(key, name)| find(key.as_ref(), name)?.map(|column| numbers_of(column, lines)).transpose());
        let targets: Vec<Option<Vec<f64>>> = targets.into_iter().collect::<Result<_, _>>()?;

        let has_lists = x.cells().find_map(Cell::text).is_some_and(|text| list_items(text).is_some());
        let per_row = |(i, column): (usize, Option<&Column>)| {
            column
                .filter(|_| !has_lists)
                .map(|column| if i == 0 { times_of(column, lines) } else { numbers_of(column, lines) })
                .transpose()
        };
        let numbers: Vec<Option<Vec<f64>>> = signals.into_iter().enumerate().map(per_row).collect::<Result<_, _>>()?;
        let members = match labels.names().collect::<Vec<_>>() {
            _ if has_lists => (0..table.rows()).map(|row| vec![row]).collect(),
            names if names.is_empty() => vec![(0..table.rows()).collect()],
            names => groups(&labels, &names)?,
        };

        let trial = |rows: Vec<usize>| {
            let named = labels
                .columns()
                .iter()
                .chain(kept.iter().copied())
                .filter_map(|column| Some((column.name.clone(), column.cell(*rows.first()?).to_string())));
            let mut trial =
                RawTrial { labels: named.collect(), samples: Vec::with_capacity(rows.len()), targets_m: Vec::new() };
            for &row in &rows {
                let mut add = |values: [f64; 4]| {
                    let t_s = self
                        .sample_rate_hz
                        .map_or(values[0] / scales[0], |rate_hz| trial.samples.len() as f64 / rate_hz);
                    let flags = [0, 1, 2].map(|i| flags[i].as_ref().map_or(i == 0, |flags| flags[row]));
                    trial.samples.push(Sample {
                        t_s,
                        position_m: scaled([values[1], values[2], values[3]]),
                        line: lines[row],
                        flags,
                    });
                };
                if has_lists {
                    row_of_lists(&signals, row)
                        .map_err(|cause| format!("line {}: {cause}", lines[row]))?
                        .into_iter()
                        .for_each(add);
                } else {
                    add([0, 1, 2, 3].map(|i| numbers[i].as_ref().map_or(0.0, |values| values[row])));
                }
                let target = scaled([0, 1, 2].map(|i| targets[i].as_ref().map_or(f64::NAN, |values| values[row])));
                if !(target.x + target.y).is_nan()
                    && trial.targets_m.last().is_none_or(|(_, last)| last.map(f64::to_bits) != target.map(f64::to_bits))
                {
                    trial.targets_m.push((lines[row], target));
                }
            }
            Ok(trial)
        };
        members.into_iter().map(trial).collect()
    }

    /// What to divide time, x, y and z by.
    fn scales(&self, time: Option<&Column>, x: &Column, warn: &dyn Fn(String)) -> [f64; 4] {
        let settle = |given: Option<&str>, column: Option<&Column>, units: &[(&str, f64)], key: &str| {
            let per = |name: &str| units.iter().find(|(unit, _)| unit.eq_ignore_ascii_case(name)).map(|&(_, per)| per);
            let stated = column.map(stated_unit).filter(|unit| per(unit).is_some());
            if let Some((given, stated)) = given.zip(stated).filter(|&(given, stated)| per(given) != per(stated)) {
                warn(format!("`{key}` is {given}, but the file says {stated}"));
            }
            given.or(stated).and_then(per).unwrap_or(1.0)
        };
        let is_clock =
            time.and_then(|time| time.cells().find_map(Cell::text)).is_some_and(|text| clock_time(text).is_some());
        let per_second = if is_clock { 1.0 } else { settle(self.time_unit.as_deref(), time, &PER_SECOND, "time_unit") };
        let per_metre = match &self.length_unit {
            Some(LengthUnit::Metres(metres)) => 1.0 / metres,
            Some(LengthUnit::Named(name)) => settle(Some(name), Some(x), &PER_METRE, "length_unit"),
            None => settle(None, Some(x), &PER_METRE, "length_unit"),
        };
        let along = |axis: &str| if self.flip.iter().any(|flipped| flipped == axis) { -per_metre } else { per_metre };
        [per_second, along("x"), along("y"), along("z")]
    }
}

/// The unit in brackets after a column's name, in its units row, or at the end of its name.
pub fn stated_unit(column: &Column) -> &str {
    column.name.split_once(['(', '[']).map_or(&column.unit, |(_, unit)| unit.trim_end_matches([')', ']']).trim())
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

/// The items of a cell such as `[1, 2]`, `c(1, 2)`, `[1 2]` or `1; 2; 3`.
pub fn list_items(text: &str) -> Option<Vec<&str>> {
    let brackets = [("[", "]"), ("c(", ")"), ("(", ")"), ("{", "}")];
    let inner = brackets.iter().find_map(|(open, close)| text.strip_prefix(open)?.strip_suffix(close));
    // Beside semicolons, a comma is a decimal mark.
    let separators: &[char] = if text.contains(';') {
        &[';']
    } else if text.contains(',') {
        &[',']
    } else {
        &[' ', '\n']
    };
    let items: Vec<&str> = inner
        .unwrap_or(text)
        .split(separators)
        .map(str::trim)
        .filter(|item| !item.is_empty() || separators.len() == 1)
        .collect();
    (inner.is_some() || items.len() > 3).then_some(items)
}

fn row_of_lists(signals: &[Option<&Column>; 4], row: usize) -> Result<Vec<[f64; 4]>, String> {
    let mut samples: Option<Vec<[f64; 4]>> = None;
    for (i, column) in signals.iter().enumerate().filter_map(|(i, column)| Some((i, (*column)?))) {
        let text = column.cell(row).to_string();
        let items = list_items(&text)
            .or(text.is_empty().then(Vec::new))
            .ok_or_else(|| format!("column `{}` holds no list", column.name))?;
        let samples = samples.get_or_insert_with(|| vec![[0.0; 4]; items.len()]);
        if samples.len() != items.len() {
            return Err(format!(
                "the list in column `{}` has {} values where the others have {}",
                column.name,
                items.len(),
                samples.len()
            ));
        }
        for (sample, item) in samples.iter_mut().zip(items) {
            let value = number(item, if item.contains(',') { Decimal::Comma } else { Decimal::Point })
                .or(is_missing(item).then_some(f64::NAN));
            sample[i] = value.ok_or_else(|| {
                format!("the list in column `{}` holds {:?}, which is no number", column.name, shortened(item))
            })?;
        }
    }
    Ok(samples.unwrap_or_default())
}
