//! The `derive` kind.

use super::formula::{check_formula, evaluate};
use super::source::{Source, TABLE};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::{Check, named};
use crate::table::spec::Spec;
use crate::table::units::unit_of_name;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Adds columns computed by formulas, in order of name. Every formula reads the source's columns, not the other new ones.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Derive {
    #[serde(flatten)]
    source: Source,
    /// Each new column with its formula, such as `{ error_mm = "1000 * end_error_m" }`. One named like an old column replaces it.
    columns: BTreeMap<String, String>,
}

impl Kind for Derive {
    const NAME: &str = "derive";
    const TABLES: &[Spec] = &[TABLE];

    fn check(&self, check: &mut Check) {
        let columns = self.source.columns(check);
        for (name, formula) in &self.columns {
            check_formula(check, &format!("columns.{name}"), &columns, formula);
        }
        check.add_columns(TABLE.name, columns);
        check.add_columns(TABLE.name, named(self.columns.keys()));
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let source = self.source.read(context)?;
        let mut table = source.clone();
        for (name, formula) in &self.columns {
            table = table.with(evaluate(&source, formula)?.renamed(name).described(unit_of_name(name), formula))?;
        }
        Ok(Outputs::of(TABLE, table))
    }
}
