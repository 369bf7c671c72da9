//! Filtering and grouping. Kinds that train networks use these, so polars stays out of this file:
//! its updates would retrain them.

use super::Table;
use super::keys::{joint_codes, numbered};
use arrow::array::BooleanArray;
use arrow::compute::FilterBuilder;

/// The rows for which `keep` is true.
pub fn filter(table: &Table, keep: &[bool]) -> Result<Table, String> {
    let keep = FilterBuilder::new(&BooleanArray::from(keep.to_vec())).optimize().build();
    let kept = table.columns().iter().map(|column| match keep.filter(column.values.array()) {
        Ok(array) => Ok(column.with_array(&array)),
        Err(error) => Err(format!("cannot filter column `{}`: {error}", column.name)),
    });
    Table::new(kept.collect::<Result<_, _>>()?)
}

/// The rows of each distinct combination of `by`, in order of first appearance.
/// With no columns, the whole table is one group, even when it is empty.
pub fn groups(table: &Table, by: &[impl AsRef<str>]) -> Result<Vec<Vec<usize>>, String> {
    let keys = table.select(by)?;
    if by.is_empty() {
        return Ok(vec![(0..table.rows()).collect()]);
    }
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for (row, group) in numbered(joint_codes(keys.columns(), table.rows())).enumerate() {
        match groups.get_mut(group as usize) {
            Some(rows) => rows.push(row),
            None => groups.push(vec![row]),
        }
    }
    Ok(groups)
}

/// One row for each group, holding its values of `by`.
pub fn group_keys(table: &Table, by: &[impl AsRef<str>], groups: &[Vec<usize>]) -> Result<Table, String> {
    Ok(table.select(by)?.take_or_null(&groups.iter().map(|rows| rows.first().copied()).collect::<Vec<_>>()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::table::keys::samples::{key_of, some_keys, tables};
    use crate::testing::seeded;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn groups_are_those_of_a_search_row_by_row(table in tables(), by in some_keys()) {
            let mut expected: Vec<Vec<usize>> = Vec::new();
            for row in 0..table.rows() {
                match expected.iter_mut().find(|rows| key_of(&table, &by, rows[0]) == key_of(&table, &by, row)) {
                    Some(rows) => rows.push(row),
                    None => expected.push(vec![row]),
                }
            }
            prop_assert_eq!(groups(&table, &by).unwrap(), expected);
        }

        #[test]
        fn a_filter_writes_the_file_that_taking_its_rows_does(table in tables(), keep: [bool; 7]) {
            let keep: Vec<bool> = keep.into_iter().cycle().take(table.rows()).collect();
            let rows: Vec<usize> = (0..table.rows()).filter(|&row| keep[row]).collect();
            let written = |table: Table| (table.content_hash(), crate::table::parquet::to_parquet(&table, &[]).unwrap());
            prop_assert_eq!(written(filter(&table, &keep).unwrap()), written(table.take(&rows)));
        }
    }
}
