//! Keys whose value is a column's name or a formula over columns.

use crate::experiment::check::{Check, Columns};
use crate::table::Table;
use crate::table::column::Column;
use crate::table::expression::Expression;
use crate::table::frame::filter;

/// Checks the syntax, and the columns where they are known.
pub fn check_formula(check: &mut Check, key: &str, columns: &Columns, formula: &str) {
    if columns.iter().flatten().any(|column| column == formula) {
        return;
    }
    match Expression::parse(formula) {
        Ok(expression) => expression.columns().into_iter().for_each(|name| check.require_column(key, columns, name)),
        // It may be the odd name of a column that only the file knows.
        Err(_)
            if columns.is_none()
                && !formula.contains(['=', '<', '>', '+', '*', '&', '|'])
                && !key.ends_with("where") => {}
        Err(cause) => check.problem(key, cause),
    }
}

/// The column of that name, or else the formula's values under its own text as their name.
pub fn evaluate(table: &Table, formula: &str) -> Result<Column, String> {
    let by_name = table.column(formula).cloned();
    match Expression::parse(formula) {
        Ok(expression) if by_name.is_err() => {
            let column = expression.evaluate(table).map_err(|cause| format!("in `{formula}`: {cause}"))?;
            Ok(if matches!(expression, Expression::Column(_)) { column } else { column.renamed(formula) })
        }
        _ => by_name,
    }
}

/// The rows for which `condition` is true, or all of them if there is none.
pub fn rows_where(table: Table, condition: Option<&str>) -> Result<Table, String> {
    let Some(condition) = condition else { return Ok(table) };
    let keep = Expression::parse(condition).and_then(|expression| expression.holds(&table));
    filter(&table, &keep.map_err(|cause| format!("in `{condition}`: {cause}"))?)
}
