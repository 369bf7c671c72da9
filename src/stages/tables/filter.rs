//! The `filter` kind.

use super::formula::{check_formula, evaluate, rows_where};
use super::source::{Source, TABLE};
use crate::engine::context::Context;
use crate::engine::growing::Growing;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::{Check, named};
use crate::table::Table;
use crate::table::arrange::sort;
use crate::table::spec::Spec;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Keeps some rows and columns of a table, and can sort it.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Filter {
    #[serde(flatten)]
    source: Source,
    /// A formula that is true for the rows to keep, such as `finished and overshoot > 1.1`.
    r#where: Option<String>,
    /// Columns or formulas to sort by. A leading `-` sorts from the largest down.
    #[schemars(extend("default" = []))]
    sort: Vec<String>,
    /// Keeps only this many rows, after sorting.
    first: Option<usize>,
    /// The columns to keep. By default, all.
    #[schemars(length(min = 1))]
    columns: Option<Vec<String>>,
}

impl Kind for Filter {
    const NAME: &str = "filter";
    const TABLES: &[Spec] = &[TABLE];

    fn check(&self, check: &mut Check) {
        let columns = self.source.columns(check);
        if let Some(condition) = &self.r#where {
            check_formula(check, "where", &columns, condition);
        }
        self.order().for_each(|(formula, _)| check_formula(check, "sort", &columns, formula));
        check.require_columns("columns", &columns, self.columns.as_deref().unwrap_or_default());
        check.add_columns(TABLE.name, self.columns.as_ref().map_or(columns, named));
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let (mut kept, mut room) = (Growing::new(context, TABLE), self.first.unwrap_or(usize::MAX));
        let mut keep = |mut table: Table| {
            if table.rows() > room {
                table = table.head(room);
            }
            room -= table.rows();
            kept.push(match &self.columns {
                Some(columns) => table.select(columns)?,
                None => table,
            })
        };
        let (Source { source, table }, mut unsorted) = (&self.source, Vec::new());
        context.visit_table(source, context.picked(source, table.as_deref())?, |part| {
            let part = rows_where(part, self.r#where.as_deref())?;
            if self.sort.is_empty() {
                return keep(part);
            }
            unsorted.push(part);
            Ok(())
        })?;
        if !unsorted.is_empty() {
            let table = Table::stack(&std::mem::take(&mut unsorted))?;
            let keys = self.order().map(|(formula, descending)| Ok((evaluate(&table, formula)?, descending)));
            keep(sort(&table, &keys.collect::<Result<Vec<_>, String>>()?)?)?;
        }
        kept.add_to(Outputs::default())
    }
}

impl Filter {
    fn order(&self) -> impl Iterator<Item = (&str, bool)> {
        self.sort.iter().map(|key| key.strip_prefix('-').map_or((key.as_str(), false), |name| (name, true)))
    }
}
