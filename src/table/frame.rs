//! Filtering, grouping, joining and sorting, on polars.
//!
//! polars decides which rows go where, and the rows are then taken from our own columns. That
//! keeps units and descriptions, and leaves no sum to depend on polars' thread count.

use super::Table;
use super::cell::{Cell, Type};
use super::column::{Column, Values};
use polars::prelude::{
    BooleanChunked, DataFrame, DataFrameJoinOps, GroupsIndicator, IntoColumn, JoinArgs, JoinType, MaintainOrderJoin,
    NamedFrom, PolarsResult, Series, SortMultipleOptions,
};

const ROW: &str = "row";

/// The rows for which `keep` is true.
pub fn filter(table: &Table, keep: &[bool]) -> Result<Table, String> {
    let kept = keyed(&[], table.rows(), ROW).and_then(|frame| frame.filter(&BooleanChunked::new("keep".into(), keep)));
    Ok(table.take(&row_numbers(&kept.map_err(failed)?, ROW)?.into_iter().flatten().collect::<Vec<_>>()))
}

/// The rows of each distinct combination of `by`, in order of first appearance.
/// With no columns, the whole table is one group, even when it is empty.
pub fn groups(table: &Table, by: &[impl AsRef<str>]) -> Result<Vec<Vec<usize>>, String> {
    let keys = table.select(by)?;
    if by.is_empty() {
        return Ok(vec![(0..table.rows()).collect()]);
    }
    if table.rows() == 0 {
        return Ok(Vec::new());
    }
    let frame = keyed(keys.columns(), table.rows(), ROW).map_err(failed)?;
    let grouped = frame.group_by_stable(key_names(by.len())).map_err(failed)?;
    let members = |group| match group {
        GroupsIndicator::Idx((_, rows)) => rows.iter().map(|&row| row as usize).collect(),
        GroupsIndicator::Slice([first, length]) => (first as usize..(first + length) as usize).collect(),
    };
    Ok(grouped.get_groups().iter().map(members).collect())
}

/// One row for each group, holding its values of `by`.
pub fn group_keys(table: &Table, by: &[impl AsRef<str>], groups: &[Vec<usize>]) -> Result<Table, String> {
    Ok(table.select(by)?.take_or_null(&groups.iter().map(|rows| rows.first().copied()).collect::<Vec<_>>()))
}

/// A left row, and the right row that matches it if any does.
pub type Match = (usize, Option<usize>);

/// Every left row with each right row that equals it in `on`, in the left table's order.
/// With no columns, every row matches every row. A missing value matches another.
pub fn matches(left: &Table, right: &Table, on: &[impl AsRef<str>]) -> Result<Vec<Match>, String> {
    let mut keys = [Vec::new(), Vec::new()];
    for name in on.iter().map(AsRef::as_ref) {
        let sides = [left.column(name)?, right.column(name)?];
        let [a, b] = sides.map(|column| column.values.kind());
        let kind = a
            .common(b)
            .ok_or_else(|| format!("column `{name}` is {} in one table and {} in the other", a.name(), b.name()))?;
        for (keys, column) in keys.iter_mut().zip(sides) {
            keys.push(column.with_values(Values::collect(kind, column.cells())));
        }
    }
    if on.is_empty() {
        keys = [left, right].map(|table| vec![Column::new("all", vec![0; table.rows()])]);
    }
    refuse_explosion(&keys)?;
    let join = || {
        let names = key_names(keys[0].len());
        let args = JoinArgs {
            nulls_equal: true,
            maintain_order: MaintainOrderJoin::LeftRight,
            ..JoinArgs::new(JoinType::Left)
        };
        keyed(&keys[0], left.rows(), ROW)?.join(&keyed(&keys[1], right.rows(), "right")?, &names, &names, args, None)
    };
    let joined = join().map_err(failed)?;
    Ok(row_numbers(&joined, ROW)?.into_iter().flatten().zip(row_numbers(&joined, "right")?).collect())
}

/// Counts a join's rows before it is made, so that a mistaken key cannot exhaust the memory.
fn refuse_explosion(keys: &[Vec<Column>; 2]) -> Result<(), String> {
    let left_rows = keys[0][0].len();
    let both = Table::stack(&[Table::new(keys[0].clone())?, Table::new(keys[1].clone())?])?;
    let pairs = |rows: &Vec<usize>| {
        let on_left = rows.iter().filter(|&&row| row < left_rows).count();
        on_left * (rows.len() - on_left)
    };
    let total: usize = groups(&both, &both.names().collect::<Vec<_>>())?.iter().map(pairs).sum();
    let limit = super::parquet::MAX_ROWS;
    if total > limit {
        return Err(format!(
            "the join would have {total} rows, and a table may have at most {limit}; add columns to `on`"
        ));
    }
    Ok(())
}

/// A stable sort by columns, each with whether it descends. Missing values go last.
pub fn sort(table: &Table, by: &[(Column, bool)]) -> Result<Table, String> {
    if by.is_empty() {
        return Ok(table.clone());
    }
    let keys: Vec<Column> = by.iter().map(|(column, _)| column.clone()).collect();
    let options = SortMultipleOptions::default()
        .with_order_descending_multi(by.iter().map(|&(_, descending)| descending))
        .with_nulls_last(true)
        .with_maintain_order(true);
    let sorted = keyed(&keys, table.rows(), ROW).and_then(|frame| frame.sort(key_names(by.len()), options));
    Ok(table.take(&row_numbers(&sorted.map_err(failed)?, ROW)?.into_iter().flatten().collect::<Vec<_>>()))
}

/// Users' column names never reach polars, which gives some names a special meaning.
fn key_names(count: usize) -> Vec<String> {
    (0..count).map(|i| format!("key{i}")).collect()
}

fn keyed(keys: &[Column], rows: usize, row_name: &str) -> PolarsResult<DataFrame> {
    let series = |(column, name): (&Column, String)| match column.values.kind() {
        Type::Text => Series::new(name.into(), column.cells().map(Cell::text).collect::<Vec<_>>()),
        _ => Series::new(name.into(), column.cells().map(Cell::number).collect::<Vec<_>>()),
    };
    let numbers = Series::new(row_name.into(), (0..rows as u32).collect::<Vec<_>>());
    let all = keys.iter().zip(key_names(keys.len())).map(series).chain([numbers]);
    DataFrame::new(rows, all.map(IntoColumn::into_column).collect())
}

fn row_numbers(frame: &DataFrame, name: &str) -> Result<Vec<Option<usize>>, String> {
    let numbers = frame.column(name).and_then(|column| column.u32()).map_err(failed)?;
    Ok(numbers.iter().map(|row| row.map(|row| row as usize)).collect())
}

fn failed(error: polars::prelude::PolarsError) -> String {
    format!("polars failed: {error}")
}
