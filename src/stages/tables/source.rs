//! The input of a stage that works on one table.

use crate::engine::context::Context;
use crate::experiment::check::{Check, Columns};
use crate::table::Table;
use crate::table::spec::Spec;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The one table that a table stage writes.
pub const TABLE: Spec = Spec { name: "table", about: "The result.", columns: &[] };

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Source {
    /// The stage to read.
    #[schemars(extend("x-stage" = "table"))]
    pub source: String,
    /// Which of its tables; by default the first.
    pub table: Option<String>,
}

impl Source {
    pub fn columns(&self, check: &mut Check) -> Columns {
        check.columns_of("table", &self.source, self.table.as_deref())
    }

    pub fn read(&self, context: &Context) -> Result<Table, String> {
        context.pick(&self.source, self.table.as_deref())
    }
}
