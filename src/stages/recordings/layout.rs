//! The keys that say which column is which, and the columns that they and the file's format settle on.

use super::file_format::ColumnKey;
use super::listed::{field_column, fields};
use super::lookup::Lookup;
use super::units::Units;
use crate::experiment::check::Check;
use crate::table::cell::Cell;
use crate::table::column::Column;
use crate::words::quoted_list;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const TIME_FIELDS: [&str; 3] = ["t", "time", "timestamp"];

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Layout {
    /// Which column is which, by name or by number from 1. With `marker`, the file says. A cell may hold a whole trial's list of values or of records, whose fields are named as in `mouse.x`.
    #[schemars(extend("default" = {}))]
    columns: Columns,
    /// One target for all trials, in the unit and axes of the file's x, y and z.
    #[schemars(length(min = 2, max = 3), inner(range(min = -1e12, max = 1e12)))]
    pub target: Option<Vec<f64>>,
    #[serde(flatten)]
    pub units: Units,
    /// The rate of the rows, for a file with no time column.
    #[schemars(range(min = 0.01, max = 1e6))]
    pub sample_rate_hz: Option<f64>,
    /// Further columns to carry into `trials` and `metrics`, as text, from each trial's first row.
    #[schemars(extend("default" = []))]
    pub keep: Vec<ColumnKey>,
    /// A formula over the file's columns that is true for the rows to use, such as `pressure > 0`.
    pub r#where: Option<String>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
struct Columns {
    /// The time.
    time: Option<ColumnKey>,
    /// The rightward position.
    x: Option<ColumnKey>,
    /// The forward position. Angles are measured in the plane of x and y.
    y: Option<ColumnKey>,
    /// The third axis.
    z: Option<ColumnKey>,
    /// The trial's name or number, or a list of the columns that together name it. Without it, a file or a row of lists is one trial.
    trial: Option<TrialKey>,
    /// The subject.
    subject: Option<ColumnKey>,
    /// The group.
    group: Option<ColumnKey>,
    /// The target's x, in the trial's last row that has one. Without it or `target`, the last position stands in.
    target_x: Option<ColumnKey>,
    /// The target's y.
    target_y: Option<ColumnKey>,
    /// The target's z. Without it, the last z stands in.
    target_z: Option<ColumnKey>,
    /// The force of a robot or a channel on the hand, in newtons along the file's x. It is resampled, and not filtered.
    load_x: Option<ColumnKey>,
    /// The same along y. If only one is given, the other is 0.
    load_y: Option<ColumnKey>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
enum TrialKey {
    One(ColumnKey),
    Several(#[schemars(length(min = 1))] Vec<ColumnKey>),
}

/// The columns of one file that hold a path.
pub struct Signals {
    pub time: Option<Column>,
    /// x, y and perhaps z.
    pub positions: Vec<Column>,
    /// As many, or none.
    pub targets: Vec<Column>,
    pub loads: [Option<Column>; 2],
}

/// A column that tells trials apart.
pub struct Naming {
    /// The label that it gives, or is a part of.
    pub label: Option<String>,
    pub column: Column,
}

impl Layout {
    pub fn check(&self, check: &mut Check, has_marker: bool) {
        let columns = &self.columns;
        if columns.x.is_some() != columns.y.is_some() && !has_marker {
            check.problem("columns", "give both `x` and `y`, or a `marker`");
        }
        if columns.time.is_some() && self.sample_rate_hz.is_some() {
            check.problem("columns", "give either a `time` column or `sample_rate_hz`");
        }
        if columns.target_x.is_some() != columns.target_y.is_some() {
            check.problem("columns", "give both `target_x` and `target_y`, or neither");
        } else if columns.target_z.is_some() && columns.target_x.is_none() {
            check.problem("columns", "`target_z` needs `target_x` and `target_y`");
        }
        if self.target.is_some() && columns.target_x.is_some() {
            check.problem("target", "give either this or the columns `target_x` and `target_y`");
        }
    }

    pub fn has_load(&self) -> bool {
        self.columns.load_x.is_some() || self.columns.load_y.is_some()
    }

    pub fn x_name(&self) -> Option<&str> {
        if let Some(ColumnKey::Name(name)) = &self.columns.x { Some(name) } else { None }
    }

    /// A file whose columns are all given by number may have no header.
    pub fn is_by_number(&self) -> bool {
        let Columns { time, x, y, .. } = &self.columns;
        x.is_some() && [x, y, time].into_iter().flatten().all(|key| matches!(key, ColumnKey::Number(_)))
    }

    /// A key that is given wins over what the format knows.
    pub fn signals(&self, lookup: &Lookup) -> Result<Signals, String> {
        let (keys, known, table) = (&self.columns, &lookup.sheet.known, &lookup.sheet.table);
        let settle = |key: &Option<ColumnKey>, role: &str, known: &Option<String>| match key {
            Some(key) => lookup.find(key, role).map(Some),
            None => Ok(known.as_ref().and_then(|name| table.find(name)).cloned()),
        };
        let (Some(x), Some(y)) = (settle(&keys.x, "x", &known.x)?, settle(&keys.y, "y", &known.y)?) else {
            return Err(if known.markers.is_empty() {
                let names = quoted_list(&table.names().collect::<Vec<_>>());
                format!("give `columns.x` and `columns.y`; the file has {names}")
            } else {
                format!("pick a marker with `marker`; the file has {}", quoted_list(&known.markers))
            });
        };
        known
            .plane_doubt
            .clone()
            .filter(|_| keys.y.is_none() && !self.units.flips(1))
            .into_iter()
            .for_each(lookup.warn);
        // Someone who names both axes of a plane has asked for no third.
        let known_z =
            known.z.clone().filter(|z| (keys.x.is_none() || keys.y.is_none()) && *z != x.name && *z != y.name);
        let positions: Vec<Column> = [x, y].into_iter().chain(settle(&keys.z, "z", &known_z)?).collect();
        let time = if self.sample_rate_hz.is_some() { None } else { settle(&keys.time, "time", &known.time)? };
        if time.is_none() && self.sample_rate_hz.is_none() {
            return Err("the time of its rows is not known; give `sample_rate_hz`, or a `time` in `columns`".to_owned());
        }
        let mut targets = Vec::new();
        for (key, role) in [(&keys.target_x, "target_x"), (&keys.target_y, "target_y"), (&keys.target_z, "target_z")] {
            targets.extend(settle(key, role, &None)?);
        }
        Ok(Signals {
            time: time.map(|time| by_field(&time, &TIME_FIELDS, None)).transpose()?,
            positions: by_axis(&positions)?,
            targets: by_axis(&targets)?,
            loads: [settle(&keys.load_x, "load_x", &None)?, settle(&keys.load_y, "load_y", &None)?],
        })
    }

    /// The paths' side of each name in `trials.on`.
    pub fn join_keys(&self, lookup: &Lookup, on: &[String]) -> Result<Vec<Column>, String> {
        let key = |name: &String| {
            let (role, known) = (self.label_keys(name), lookup.sheet.known.trial.as_ref());
            let found = (lookup.in_path(name).filter(|_| role.is_empty()))
                .or_else(|| lookup.find(&ColumnKey::Name(name.clone()), name).ok())
                .or_else(|| role.first().filter(|_| role.len() == 1).and_then(|key| lookup.find(key, name).ok()))
                .or_else(|| lookup.sheet.table.find(known.filter(|_| name == "trial")?).cloned());
            let column = found.ok_or_else(|| {
                let names = quoted_list(&lookup.sheet.table.names().collect::<Vec<_>>());
                format!("trials.on: `{name}` is no label of `path`, and no column; the file has {names}")
            })?;
            Ok(filled_down(column, lookup))
        };
        on.iter().map(key).collect()
    }

    /// `joined` holds each name of `trials.on` with its column, since those tell trials apart too.
    pub fn namings(&self, lookup: &Lookup, joined: &[(&String, Column)]) -> Result<Vec<Naming>, String> {
        let mut namings = Vec::new();
        for label in ["subject", "group", "trial"] {
            for key in self.label_keys(label) {
                let column = filled_down(lookup.find(key, label)?, lookup);
                namings.push(Naming { label: Some(label.to_owned()), column });
            }
        }
        let is_labelled = |namings: &[Naming], name: &str| namings.iter().any(|n| n.label.as_deref() == Some(name));
        for (name, column) in joined {
            if lookup.is_in_file(column) && namings.iter().all(|naming| naming.column != *column) {
                let label = (!is_labelled(&namings, name)).then(|| (*name).clone());
                namings.push(Naming { label, column: column.clone() });
            }
        }
        let known = lookup.sheet.known.trial.as_ref().and_then(|name| lookup.sheet.table.find(name));
        // The format's own trials stay apart, even if the user's column gives two of them one name.
        if let Some(column) = known.filter(|column| namings.iter().all(|naming| naming.column.name != column.name)) {
            let label = (!is_labelled(&namings, "trial")).then(|| "trial".to_owned());
            namings.push(Naming { label, column: column.clone() });
        }
        Ok(namings)
    }

    fn label_keys(&self, label: &str) -> &[ColumnKey] {
        match (label, &self.columns.trial) {
            ("subject", _) => self.columns.subject.as_slice(),
            ("group", _) => self.columns.group.as_slice(),
            ("trial", Some(TrialKey::One(key))) => std::slice::from_ref(key),
            ("trial", Some(TrialKey::Several(keys))) => keys,
            _ => &[],
        }
    }
}

/// Where x, y and z name one column of records or of points, each gets its part.
fn by_axis(columns: &[Column]) -> Result<Vec<Column>, String> {
    let part = |(axis, column): (usize, &Column)| {
        let sharing = columns.iter().filter(|other| other.name == column.name).count();
        by_field(column, &["x", "y", "z"][axis..=axis], (sharing > 1).then_some((axis, sharing)))
    };
    columns.iter().enumerate().map(part).collect()
}

/// The field with one of these names, if the column holds records. `place` is the place to take of
/// tuples, and the length that they must have for that to be sure.
fn by_field(column: &Column, names: &[&str], place: Option<(usize, usize)>) -> Result<Column, String> {
    let Some((fields, is_nested)) = fields(column) else { return Ok(column.clone()) };
    let is_tuple = fields[0] == "1";
    let is_named = |field: &&String| {
        names.iter().any(|name| field.split('_').next().is_some_and(|stem| stem.eq_ignore_ascii_case(name)))
    };
    let named: Vec<&String> = fields.iter().filter(is_named).collect();
    let exact = named.iter().find(|field| !field.contains('_')).or(named.first().filter(|_| named.len() == 1));
    match (exact.copied(), place.filter(|&(_, length)| is_tuple && length == fields.len())) {
        (Some(field), _) => field_column(column, field),
        (None, Some((place, _))) if place < fields.len() => field_column(column, &fields[place]),
        _ if is_tuple && !is_nested => Ok(column.clone()),
        _ => Err(format!(
            "column `{0}` holds records; say which field is {1}, as in `{0}.{2}`, among {3}",
            column.name,
            names[0],
            fields[0],
            quoted_list(&fields)
        )),
    }
}

/// Some exports give a label only on the first row of its block.
fn filled_down(column: Column, lookup: &Lookup) -> Column {
    let is_given = |row: usize| column.cell(row) != Cell::Null;

    let has_blocks =
        column.len() > 2 && is_given(0) && (1..column.len()).all(|row| !is_given(row - 1) || !is_given(row));
    if !has_blocks || !lookup.is_in_file(&column) {
        return column;
    }
    (lookup.warn)(format!("`{}` is given once for each block of rows, and holds until the next", column.name));
    let mut latest = 0;
    let rows = (0..column.len()).map(|row| {
        latest = if is_given(row) { row } else { latest };
        Some(latest)
    });
    column.take(&rows.collect::<Vec<_>>())
}
