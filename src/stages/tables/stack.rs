//! The `stack` kind.

use super::source::TABLE;
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::{Check, named};
use crate::table::Table;
use crate::table::column::Column;
use crate::table::spec::Spec;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Puts tables one under another, matching columns by name. A column that one lacks is missing in its rows.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Stack {
    /// The stages to stack.
    #[schemars(length(min = 1), extend("x-stage" = "table"))]
    sources: Vec<String>,
    /// Which table of each; by default its first.
    table: Option<String>,
    /// The name of the new column that says where each row came from.
    #[schemars(extend("default" = "source"))]
    label_column: String,
    /// What that column says for each source. By default, its name.
    labels: Option<Vec<String>>,
}

impl Kind for Stack {
    const NAME: &str = "stack";
    const TABLES: &[Spec] = &[TABLE];

    fn check(&self, check: &mut Check) {
        if let Some(labels) = self.labels.as_ref().filter(|labels| labels.len() != self.sources.len()) {
            check.problem("labels", format!("there are {} labels for {} sources", labels.len(), self.sources.len()));
        }
        check.add_columns(TABLE.name, named([&self.label_column]));
        for source in &self.sources {
            let columns = check.columns_of("table", source, self.table.as_deref());
            check.add_columns(TABLE.name, columns);
        }
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let labelled = |(source, label): (&String, &String)| {
            let table = context.pick(source, self.table.as_deref())?;
            let labels = Column::new(&self.label_column, vec![label.as_str(); table.rows()])
                .described("", "where the row came from");
            Table::new(vec![labels])?
                .beside(table)
                .map_err(|cause| format!("in `{source}`, {cause}; choose another `label_column`"))
        };
        let parts: Vec<Table> = self
            .sources
            .iter()
            .zip(self.labels.as_ref().unwrap_or(&self.sources))
            .map(labelled)
            .collect::<Result<_, _>>()?;
        Ok(Outputs::of(TABLE, Table::stack(&parts)?))
    }
}
