//! Stacks one table from the instances of a swept stage, with a column for each swept key.

use super::entry::Entry;
use crate::experiment::graph::{Axis, Experiment, shown};
use crate::table::Table;
use crate::table::cell::{Cell, Type};
use crate::table::column::{Column, Values};
use serde_json::Value;

/// Instances that lack the table add no rows. A column is named by its key, or by its full name
/// (`limb.mass_kg`) where the key alone is taken by something else.
pub fn stack(experiment: &Experiment, parts: &[(usize, &Entry)], table: &str, axes: &[usize]) -> Result<Table, String> {
    let (mut tables, mut instances) = (Vec::new(), Vec::new());
    for &(instance, entry) in parts {
        if let Some(stored) = entry.table(table) {
            tables.push(entry.read_table(stored)?);
            instances.push((instance, stored.rows));
        }
    }
    let stacked = if tables.len() == 1 { tables.remove(0) } else { Table::stack(&tables)? };
    drop(tables);
    with_axes(experiment, stacked, &instances, axes)
}

/// Shows `visit` the rows of `stack` part by part, with whether the table starts there. Where the
/// parts' columns differ, all must be seen at once, and the table starts again.
pub fn visit_stack(
    experiment: &Experiment,
    parts: &[(usize, &Entry)],
    table: &str,
    axes: &[usize],
    visit: &mut dyn FnMut(&Table, bool) -> Result<(), String>,
) -> Result<(), String> {
    let (mut first_columns, mut differ) = (None, false);
    for &(instance, entry) in parts {
        let Some(stored) = entry.table(table) else { continue };
        entry.visit_table(stored, &mut |part| {
            let origin = [(instance, part.rows())];
            let part = with_axes(experiment, part, &origin, axes)?;
            let (is_first, columns) = (first_columns.is_none(), part.take(&[]));
            differ |= *first_columns.get_or_insert_with(|| columns.clone()) != columns;
            if differ { Ok(()) } else { visit(&part, is_first) }
        })?;
        if differ {
            let all = stack(experiment, parts, table, axes).map_err(|cause| {
                format!("cannot stack the sweep of `{}`: {cause}", experiment.stage_of(instance).name)
            })?;
            return visit(&all, true);
        }
    }
    Ok(())
}

/// `instances` says whose rows these are, and how many each has.
fn with_axes(
    experiment: &Experiment,
    stacked: Table,
    instances: &[(usize, usize)],
    axes: &[usize],
) -> Result<Table, String> {
    let mut added: Vec<Column> = Vec::new();
    for &index in axes {
        let axis = &experiment.axes[index];
        let choices = instances.iter().flat_map(|&(instance, rows)| {
            let point = &experiment.instances[instance].point;
            std::iter::repeat_n(point.iter().find(|(swept, _)| *swept == index).map(|&(_, choice)| choice), rows)
        });
        let values = axis_values(axis);
        let cells = choices.map(|choice| choice.map_or(Cell::Null, |choice| values.cell(choice)));
        let column = values.with_values(Values::collect(values.values.kind(), cells));
        let is_shared = axes.iter().any(|&other| other != index && experiment.axes[other].key == axis.key);
        let same = |existing: &Column| {
            existing.cells().zip(column.cells()).all(|(a, b)| a == b || a.compare(b).is_some_and(|order| order.is_eq()))
        };
        match stacked.find(&axis.key) {
            Some(existing) if !is_shared && same(existing) => {}
            None if !is_shared => added.push(column),
            _ => added.push(column.renamed(&axis.full_name)),
        }
    }
    stacked.beside(Table::new(added)?)
}

/// Lists and tables become text, as they would be written in TOML.
fn axis_values(axis: &Axis) -> Column {
    let all = |test: fn(&Value) -> bool| axis.values.iter().all(test);
    let whole = |value: &Value| value.as_i64().and_then(|whole| i32::try_from(whole).ok());
    let values = if axis.values.iter().all(|value| whole(value).is_some()) {
        Values::collect(Type::Int, axis.values.iter().map(|value| whole(value).into()))
    } else if all(Value::is_number) {
        Values::collect(Type::Float, axis.values.iter().map(|value| value.as_f64().into()))
    } else if all(Value::is_boolean) {
        Values::collect(Type::Bool, axis.values.iter().map(|value| value.as_bool().into()))
    } else {
        let texts: Vec<String> =
            axis.values.iter().map(|value| value.as_str().map_or_else(|| shown(value), str::to_owned)).collect();
        Values::collect(Type::Text, texts.iter().map(Cell::from))
    };
    Column::new(&axis.key, values)
        .described(crate::table::units::unit_of_name(&axis.key), &format!("the swept value of {}", axis.full_name))
}
