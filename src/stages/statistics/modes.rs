//! The `modes` kind.

use crate::analysis::modes::{bandwidth, density, peaks};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::{Check, named};
use crate::stages::tables::formula::{check_formula, evaluate};
use crate::stages::tables::source::Source;
use crate::table::cell::Type::{Float, Int};
use crate::table::frame::{group_keys, groups};
use crate::table::spec::{Spec, row};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const RESULT: Spec = Spec {
    name: "result",
    about: "One row per group, after the columns of `by`.",
    columns: &[
        ("modes", Int, "", "the density's peaks; missing if the values do not vary"),
        ("bandwidth", Float, "", "the SD of the kernel"),
        ("n", Int, "", "values present"),
    ],
};

const DENSITY: Spec = Spec {
    name: "density",
    about: "Each group's density, after the columns of `by`.",
    columns: &[("value", Float, "", "a value of the column"), ("density", Float, "", "the density there")],
};

/// A column's Gaussian kernel density, with Silverman's bandwidth, and the number of its modes.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Modes {
    #[serde(flatten)]
    source: Source,
    /// A column or formula.
    column: String,
    /// The columns to group by.
    #[schemars(extend("default" = []))]
    by: Vec<String>,
    /// A mode stands out by this share of the highest.
    #[schemars(range(min = 0, max = 1), extend("default" = 0.1))]
    prominence: f64,
}

impl Kind for Modes {
    const NAME: &str = "modes";
    const TABLES: &[Spec] = &[RESULT, DENSITY];

    fn check(&self, check: &mut Check) {
        let columns = self.source.columns(check);
        check_formula(check, "column", &columns, &self.column);
        check.require_columns("by", &columns, &self.by);
        Self::TABLES.iter().for_each(|spec| check.add_columns(spec.name, named(&self.by)));
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let table = self.source.read(context)?;
        let (all, members) = (evaluate(&table, &self.column)?.numbers()?, groups(&table, &self.by)?);
        let (mut results, mut curves, mut owners) = (RESULT.rows(), DENSITY.rows(), Vec::new());
        for (group, rows) in members.iter().enumerate() {
            let values: Vec<f64> = rows.iter().map(|&row| all[row]).filter(|value| !value.is_nan()).collect();
            let width = bandwidth(&values);
            let curve = if width > 0.0 { density(&values, width) } else { Vec::new() };
            let heights: Vec<f64> = curve.iter().map(|&[_, height]| height).collect();
            results.push(row![(width > 0.0).then(|| peaks(&heights, self.prominence)), width, values.len()]);
            curve.iter().for_each(|&[value, height]| curves.push(row![value, height]));
            owners.resize(owners.len() + curve.len(), group);
        }
        let keys = group_keys(&table, &self.by, &members)?;
        Ok(Outputs::of(RESULT, keys.clone().beside(results.finish())?)
            .and(DENSITY, keys.take(&owners).beside(curves.finish())?))
    }
}
