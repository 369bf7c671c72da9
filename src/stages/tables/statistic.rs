//! Keys whose value is one statistic of a formula, such as `mean(abs(initial_angle_deg))`.

use crate::analysis::summary::{mean, median, sd};
use crate::table::cell::Cell;
use crate::table::column::Column;
use crate::words::unknown;

const NAMES: [&str; 10] = ["mean", "sd", "sem", "median", "min", "max", "sum", "count", "first", "last"];

pub struct Statistic<'a> {
    name: &'a str,
    pub formula: &'a str,
}

impl<'a> Statistic<'a> {
    pub fn parse(text: &'a str) -> Result<Self, String> {
        let parts = text.trim().strip_suffix(')').and_then(|text| text.split_once('('));
        let (name, formula) =
            parts.ok_or_else(|| format!("expected a statistic such as \"mean(overshoot)\", found {text:?}"))?;
        match (name.trim(), formula.trim()) {
            ("count", "") => Ok(Self { name: "count", formula: "true" }),
            (name, formula) if NAMES.contains(&name) => Ok(Self { name, formula }),
            (name, _) => Err(unknown("statistic", name, NAMES)),
        }
    }

    /// Its value for each group of rows, over the values that are not missing.
    pub fn per_group(&self, column: &Column, groups: &[Vec<usize>]) -> Result<Column, String> {
        let present = groups.iter().map(|rows| rows.iter().copied().filter(|&row| column.cell(row) != Cell::Null));
        let reduce: fn(&[f64]) -> f64 = match self.name {
            "count" => {
                return Ok(Column::new(&column.name, present.map(|rows| rows.count() as i32).collect::<Vec<_>>()));
            }
            "first" => return Ok(column.take(&present.map(|mut rows| rows.next()).collect::<Vec<_>>())),
            "last" => return Ok(column.take(&present.map(|mut rows| rows.next_back()).collect::<Vec<_>>())),
            "mean" => mean,
            "sd" => sd,
            "sem" => |values| sd(values) / (values.len() as f64).sqrt(),
            "median" => median,
            "min" => |values| values.iter().copied().fold(f64::NAN, f64::min),
            "max" => |values| values.iter().copied().fold(f64::NAN, f64::max),
            _ => |values| values.iter().fold(0.0, |sum, value| sum + value),
        };
        let numbers = column.numbers()?;
        Ok(column.with_values(
            present.map(|rows| reduce(&rows.map(|row| numbers[row]).collect::<Vec<_>>())).collect::<Vec<_>>().into(),
        ))
    }
}
