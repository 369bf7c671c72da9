//! The `summarise` kind.

use super::formula::{check_formula, evaluate, rows_where};
use super::source::{Source, TABLE};
use super::statistic::Statistic;
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::{Check, named};
use crate::table::frame::{group_keys, groups};
use crate::table::spec::Spec;
use crate::table::units::unit_of_name;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Groups rows and gives one row per group, in order of first appearance. Missing values are left out of each statistic.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Summarise {
    #[serde(flatten)]
    source: Source,
    /// A formula that picks the rows first.
    r#where: Option<String>,
    /// The columns to group by. With none, the whole table is one group.
    #[schemars(extend("default" = []))]
    by: Vec<String>,
    /// Each new column with its statistic, such as `{ spread = "sd(initial_angle_deg)", n = "count()" }`. The statistics are mean, sd, sem, median, min, max, sum, count, first and last; each takes a formula.
    columns: BTreeMap<String, String>,
}

impl Kind for Summarise {
    const NAME: &str = "summarise";
    const TABLES: &[Spec] = &[TABLE];

    fn check(&self, check: &mut Check) {
        let columns = self.source.columns(check);
        if let Some(condition) = &self.r#where {
            check_formula(check, "where", &columns, condition);
        }
        check.require_columns("by", &columns, &self.by);
        for (name, text) in &self.columns {
            let key = format!("columns.{name}");
            match Statistic::parse(text) {
                _ if self.by.contains(name) => check.problem(&key, "this is also a column of `by`"),
                Ok(statistic) => check_formula(check, &key, &columns, statistic.formula),
                Err(cause) => check.problem(&key, cause),
            }
        }
        check.add_columns(TABLE.name, named(self.by.iter().chain(self.columns.keys())));
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let source = rows_where(self.source.read(context)?, self.r#where.as_deref())?;
        let members = groups(&source, &self.by)?;
        let mut table = group_keys(&source, &self.by, &members)?;
        for (name, text) in &self.columns {
            let statistic = Statistic::parse(text)?;
            let column = statistic.per_group(&evaluate(&source, statistic.formula)?, &members)?;
            let unit = Some(unit_of_name(name)).filter(|unit| !unit.is_empty()).unwrap_or(&column.unit);
            table = table.with(column.renamed(name).described(unit, text))?;
        }
        Ok(Outputs::of(TABLE, table))
    }
}
