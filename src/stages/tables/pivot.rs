//! The `pivot` kind.

use super::source::{Source, TABLE};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::{Check, named};
use crate::table::Table;
use crate::table::cell::Cell;
use crate::table::column::Column;
use crate::table::frame::{group_keys, groups};
use crate::table::parquet::MAX_ROWS;
use crate::table::spec::Spec;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const MAX_NEW_COLUMNS: usize = 10_000;

/// Makes a long table wide, with `names_from` and `values_from`, or a wide table long, with `longer`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Pivot {
    #[serde(flatten)]
    source: Source,
    /// The columns that identify a row, which are kept as they are.
    #[schemars(extend("default" = []))]
    by: Vec<String>,
    /// The column whose values become the names of the new columns.
    names_from: Option<String>,
    /// The column whose values fill them.
    values_from: Option<String>,
    /// The columns to fold into two, `name` and `value`.
    #[schemars(length(min = 1))]
    longer: Option<Vec<String>>,
}

impl Kind for Pivot {
    const NAME: &str = "pivot";
    const TABLES: &[Spec] = &[TABLE];

    fn check(&self, check: &mut Check) {
        let columns = self.source.columns(check);
        check.require_columns("by", &columns, &self.by);
        match (&self.names_from, &self.values_from, &self.longer) {
            (Some(names), Some(values), None) => {
                check.require_column("names_from", &columns, names);
                check.require_column("values_from", &columns, values);
            }
            (None, None, Some(longer)) => check.require_columns("longer", &columns, longer),
            _ => check.problem("", "give `names_from` and `values_from`, or else `longer`"),
        }
        let long_columns =
            self.longer.as_ref().and_then(|_| named(self.by.iter().map(String::as_str).chain(["name", "value"])));
        check.add_columns(TABLE.name, long_columns);
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let source = self.source.read(context)?;
        let table = match (&self.names_from, &self.values_from) {
            (Some(names), Some(values)) => self.wider(&source, names, source.column(values)?)?,
            _ => self.longer(&source)?,
        };
        Ok(Outputs::of(TABLE, table))
    }
}

impl Pivot {
    fn wider(&self, source: &Table, names_from: &str, values: &Column) -> Result<Table, String> {
        let (members, per_name) = (groups(source, &self.by)?, groups(source, &[names_from])?);
        if per_name.len() > MAX_NEW_COLUMNS || per_name.len() * members.len() > 10 * MAX_ROWS {
            return Err(format!(
                "`names_from` would make {} columns of {} rows; the limit is {MAX_NEW_COLUMNS} columns and {} cells",
                per_name.len(),
                members.len(),
                10 * MAX_ROWS
            ));
        }
        let mut group_of = vec![0; source.rows()];
        members.iter().enumerate().for_each(|(group, rows)| rows.iter().for_each(|&row| group_of[row] = group));
        let mut columns = group_keys(source, &self.by, &members)?.columns().to_vec();
        for rows in per_name {
            let name = Some(source.column(names_from)?.cell(rows[0]))
                .filter(|name| *name != Cell::Null)
                .map_or("missing".to_owned(), |name| name.to_string());
            let mut cells = vec![None; members.len()];
            for row in rows {
                if let Some(earlier) = cells[group_of[row]].replace(row) {
                    return Err(format!(
                        "rows {} and {} would both fill one cell of `{name}`; add columns to `by`, or summarise first",
                        earlier + 1,
                        row + 1
                    ));
                }
            }
            columns.push(values.take(&cells).renamed(&name));
        }
        Table::new(columns)
    }

    fn longer(&self, source: &Table) -> Result<Table, String> {
        let part = |name: &String| {
            let names = Column::new("name", vec![name.as_str(); source.rows()])
                .described("", "the column that the value came from");
            let values = source.column(name)?;
            source
                .select(&self.by)?
                .beside(Table::new(vec![names, values.renamed("value").described(&values.unit, "its value")])?)
        };
        Table::stack(&self.longer.iter().flatten().map(part).collect::<Result<Vec<_>, _>>()?)
    }
}
