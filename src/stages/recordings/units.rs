//! The units that a file's columns state, and the keys that stand in for them.

use crate::table::column::Column;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A unit's spellings, the usual one first, and how many of it make a second or a metre.
type Unit = (&'static [&'static str], f64);

const TIMES: &[Unit] = &[
    (&["s", "sec", "secs", "second", "seconds", "clock"], 1.0),
    (&["ms", "msec", "msecs", "millisecond", "milliseconds"], 1e3),
    (&["us", "µs", "μs", "usec", "microsecond", "microseconds"], 1e6),
    (&["ns", "nsec", "nanosecond", "nanoseconds"], 1e9),
    (&["min", "minute", "minutes"], 1.0 / 60.0),
];
const LENGTHS: &[Unit] = &[
    (&["m", "meter", "meters", "metre", "metres"], 1.0),
    (&["dm"], 10.0),
    (&["cm", "centimeter", "centimeters", "centimetre", "centimetres"], 1e2),
    (&["mm", "millimeter", "millimeters", "millimetre", "millimetres"], 1e3),
    (&["um", "µm", "μm"], 1e6),
    (&["in", "inch", "inches"], 1.0 / 0.0254),
    (&["ft", "feet"], 1.0 / 0.3048),
    (&["px", "pix", "pixel", "pixels"], f64::NAN),
];
/// At the end of a name, these are more often words than units.
const ALSO_WORDS: [&str; 4] = ["in", "min", "second", "clock"];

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
        let stated = stated_unit(time);
        match (self.time_unit.as_deref(), per(TIMES, stated)) {
            (Some(given), Some(of_file)) if per(TIMES, given) != Some(of_file) => {
                warn(format!("`time_unit` is {given}, but the file says {stated}"));
            }
            (None, None) if !stated.is_empty() => {
                warn(format!("column `{}` is in {stated}, which is taken for seconds; set `time_unit`", time.name));
            }
            _ => {}
        }
        per(TIMES, self.time_unit.as_deref().unwrap_or(stated)).unwrap_or(1.0)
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

fn per(units: &[Unit], name: &str) -> Option<f64> {
    units.iter().find(|(spellings, _)| spellings.contains(&name)).map(|&(_, per)| per)
}

/// The unit in brackets in a column's name, in its units row, or at the end of its name. A unit of
/// time or length has its usual spelling, such as `ms`, `mm` or `px`.
pub fn stated_unit(column: &Column) -> &str {
    let usual = |text: &str| {
        let text = text.trim().to_lowercase();
        TIMES.iter().chain(LENGTHS).find(|(spellings, _)| spellings.contains(&text.as_str())).map(|unit| unit.0[0])
    };
    let in_brackets = column.name.split(['(', '[']).skip(1).find_map(|rest| usual(rest.split([')', ']']).next()?));
    let at_end = || {
        let (_, word) = column.name.rsplit_once(['_', ' ', '.', '/'])?;
        usual(word).filter(|_| column.unit.is_empty() && !ALSO_WORDS.contains(&word.to_lowercase().as_str()))
    };
    in_brackets.or_else(|| usual(&column.unit)).or_else(at_end).unwrap_or(&column.unit)
}
