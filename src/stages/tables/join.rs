//! The `join` kind.

use super::source::{Source, TABLE};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::{Check, named};
use crate::table::Table;
use crate::table::arrange::matches;
use crate::table::column::Column;
use crate::table::spec::Spec;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Puts the rows of two tables side by side where they agree, in the order of the first.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Join {
    #[serde(flatten)]
    source: Source,
    /// The second stage.
    #[schemars(extend("x-stage" = "table", "x-table-key" = "with_table"))]
    with: String,
    /// Which of its tables; by default the first.
    with_table: Option<String>,
    /// The columns that must agree. With none, every row meets every row.
    on: Vec<String>,
    /// `left` keeps rows of the first table that have no match; `inner` drops them, with a warning.
    #[schemars(extend("default" = "left", "enum" = ["left", "inner"]))]
    how: String,
    /// Added to the name of a column of the second table that the first has too.
    #[schemars(extend("default" = "_right"))]
    suffix: String,
}

impl Kind for Join {
    const NAME: &str = "join";
    const TABLES: &[Spec] = &[TABLE];

    fn check(&self, check: &mut Check) {
        let (left, right) =
            (self.source.columns(check), check.columns_of("with_table", &self.with, self.with_table.as_deref()));
        check.require_columns("on", &left, &self.on);
        check.require_columns("on", &right, &self.on);
        let added = left
            .as_ref()
            .zip(right)
            .and_then(|(left, right)| named(right.iter().filter_map(|name| self.name_for(name, left.contains(name)))));
        check.add_columns(TABLE.name, left);
        check.add_columns(TABLE.name, added);
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let (left, right) = (self.source.read(context)?, context.pick(&self.with, self.with_table.as_deref())?);
        let mut pairs = matches(&left, &right, &self.on)?;
        let unmatched = pairs.iter().filter(|(_, partner)| partner.is_none()).count();
        if self.how == "inner" && unmatched > 0 {
            context.warn(format!(
                "left out {} of `{}` with no match",
                crate::words::count(unmatched, "row"),
                self.source.source
            ));
            pairs.retain(|(_, partner)| partner.is_some());
        }
        let (left_rows, right_rows): (Vec<_>, Vec<_>) = pairs.into_iter().unzip();
        let renamed =
            |column: &Column| Some(column.renamed(&self.name_for(&column.name, left.find(&column.name).is_some())?));
        let added = Table::new(right.columns().iter().filter_map(renamed).collect())?;
        Ok(Outputs::of(TABLE, left.take(&left_rows).beside(added.take_or_null(&right_rows))?))
    }
}

impl Join {
    /// The name of a column of the second table in the result, if it appears there.
    fn name_for(&self, name: &str, is_taken: bool) -> Option<String> {
        (!self.on.iter().any(|key| key == name))
            .then(|| format!("{name}{}", if is_taken { self.suffix.as_str() } else { "" }))
    }
}
