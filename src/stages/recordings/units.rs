//! The keys that stand in for the units that a file's columns state.

use crate::import::units::{LENGTHS, TIMES, per, stated_unit};
use crate::table::column::Column;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Units {
    /// The unit of time. Epoch times need nothing more, and clock times are recognised. By default, the unit that the file states, or else `s`.
    #[schemars(extend("enum" = ["s", "ms", "us", "ns", "min", "clock"]))]
    time_unit: Option<String>,
    /// The unit of length, or the metres in one count or pixel. By default, the unit that the file states, or else `m`. A column that states another unit than x does keeps it.
    length_unit: Option<LengthUnit>,
    /// Axes to reverse, such as a screen's y.
    #[schemars(extend("default" = [], "items" = {"type": "string", "enum": ["x", "y", "z"]}))]
    flip: Vec<String>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
enum LengthUnit {
    Named(#[schemars(extend("enum" = ["m", "cm", "mm", "in"]))] String),
    Metres(#[schemars(range(min = 1e-12, max = 1000))] f64),
}

impl Units {
    /// What to divide a column of times by.
    pub fn per_second(&self, time: &Column, warn: &dyn Fn(String)) -> f64 {
        per_second(time, self.time_unit.as_deref(), warn)
    }

    pub fn flips(&self, axis: usize) -> bool {
        self.flip.iter().any(|flipped| flipped == ["x", "y", "z"][axis])
    }

    pub fn has_length_unit(&self) -> bool {
        self.length_unit.is_some()
    }

    /// What to divide a column of lengths along an axis by. `usual` is the unit that the path states,
    /// which `length_unit` replaces, and which a column that states none has too.
    pub fn per_metre(&self, column: &Column, axis: usize, usual: &str, warn: &dyn Fn(String)) -> Result<f64, String> {
        let stated = Some(stated_unit(column)).filter(|unit| !unit.is_empty()).unwrap_or(usual);
        let (name, of_file) = (&column.name, per(LENGTHS, stated));
        let per_metre = match (&self.length_unit, of_file) {
            (_, Some(of_file)) if stated != usual && !of_file.is_nan() => of_file,
            (Some(LengthUnit::Metres(metres)), _) => 1.0 / metres,
            (_, Some(_)) if stated != usual && !usual.is_empty() => {
                return Err(format!(
                    "column `{name}` is in pixels and the path in {usual}; set `length_unit` to the metres in one pixel"
                ));
            }
            (Some(LengthUnit::Named(given)), _) => {
                if of_file.is_some() && given != stated {
                    warn(format!("`length_unit` is {given}, but the file says {stated}"));
                }
                per(LENGTHS, given).unwrap_or(1.0)
            }
            (None, Some(of_file)) if !of_file.is_nan() => of_file,
            (None, _) => {
                if !stated.is_empty() {
                    warn(format!(
                        "lengths in {stated} are taken for metres; set `length_unit` to the metres in one {stated}"
                    ));
                }
                1.0
            }
        };
        Ok(if self.flips(axis) { -per_metre } else { per_metre })
    }
}

/// What to divide a column of times by. `given` is the key `time_unit`.
pub fn per_second(time: &Column, given: Option<&str>, warn: &dyn Fn(String)) -> f64 {
    let stated = stated_unit(time);
    match (given, per(TIMES, stated)) {
        (Some(given), Some(of_file)) if per(TIMES, given) != Some(of_file) => {
            warn(format!("`time_unit` is {given}, but the file says {stated}"));
        }
        (None, None) if !stated.is_empty() => {
            warn(format!("column `{}` is in {stated}, which is taken for seconds; set `time_unit`", time.name));
        }
        _ => {}
    }
    per(TIMES, given.unwrap_or(stated)).unwrap_or(1.0)
}
