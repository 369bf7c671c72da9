//! Joining and sorting. polars decides which rows go where, and arrow takes them from our own
//! columns, which keeps units and descriptions.
//!
//! polars is built unoptimised, so only generic functions of it are used, which are compiled with
//! this crate. They work on the calling thread, and so within `--jobs`.

use super::Table;
use super::column::{Column, Values};
use super::keys::{MISSING, joint_codes, ordered_codes};
use polars::polars_utils::sort::arg_sort_ascending;
use polars::prelude::{IntoGroupsType, UInt64Chunked};

/// A left row, and the right row that matches it if any does.
pub type Match = (usize, Option<usize>);

/// Every left row with each right row that equals it in `on`, in the left table's order.
/// With no columns, every row matches every row. A missing value matches another.
pub fn matches(left: &Table, right: &Table, on: &[impl AsRef<str>]) -> Result<Vec<Match>, String> {
    let keys: Vec<Column> = on.iter().map(|name| stacked_key(left, right, name.as_ref())).collect::<Result<_, _>>()?;
    let codes = UInt64Chunked::from_vec("key".into(), joint_codes(&keys, left.rows() + right.rows()));
    let (multithreaded, in_order) = (false, true);
    let groups = codes.group_tuples(multithreaded, in_order).map_err(|error| format!("polars failed: {error}"))?;
    let groups = groups.into_idx();

    // The right table's rows are numbered after the left's, so they end each group.
    let (mut partners, mut pairs) = (vec![&[][..]; left.rows()], 0);
    for rows in groups.all() {
        let (on_left, on_right) = rows.split_at(rows.partition_point(|&row| (row as usize) < left.rows()));
        on_left.iter().for_each(|&row| partners[row as usize] = on_right);
        pairs += on_left.len() * on_right.len();
    }
    // Counted before the join is made, so that a mistaken key cannot exhaust the memory.
    let limit = super::parquet::MAX_ROWS;
    if pairs > limit {
        return Err(format!(
            "the join would have {pairs} rows, and a table may have at most {limit}; add columns to `on`"
        ));
    }
    let mut matches = Vec::with_capacity(pairs.max(left.rows()));
    for (row, partners) in partners.into_iter().enumerate() {
        if partners.is_empty() {
            matches.push((row, None));
        }
        matches.extend(partners.iter().map(|&partner| (row, Some(partner as usize - left.rows()))));
    }
    Ok(matches)
}

/// The left table's column above the right's.
fn stacked_key(left: &Table, right: &Table, name: &str) -> Result<Column, String> {
    let sides = [left.column(name)?, right.column(name)?];
    let [a, b] = sides.map(|column| column.values.kind());
    a.common(b).ok_or_else(|| format!("column `{name}` is {} in one table and {} in the other", a.name(), b.name()))?;
    Ok(Column::new(name, Values::concat(name, &sides.map(|column| (Some(column), column.len())))?))
}

/// A stable sort by columns, each with whether it descends. Missing values go last.
pub fn sort(table: &Table, by: &[(Column, bool)]) -> Result<Table, String> {
    if by.is_empty() {
        return Ok(table.clone());
    }
    let (mut order, mut scratch): (Vec<usize>, _) = ((0..table.rows()).collect(), Vec::new());
    // From the last key to the first: each pass leaves ties as the one before put them.
    for (column, descends) in by.iter().rev() {
        let codes = ordered_codes(column);
        let directed = |code: u64| if *descends && code != MISSING { MISSING - 1 - code } else { code };
        let keys = order.iter().map(|&row| directed(codes[row]));
        let places: &[usize] = arg_sort_ascending(keys, &mut scratch, order.len());
        order = places.iter().map(|&place| order[place]).collect();
    }
    Ok(table.take(&order))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::table::cell::Cell;
    use crate::table::keys::samples::{key_of, some_keys, tables};
    use crate::testing::seeded;
    use proptest::prelude::*;
    use std::cmp::Ordering;

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn matches_are_those_of_trying_every_pair(left in tables(), right in tables(), on in some_keys()) {
            let mut expected = Vec::new();
            for row in 0..left.rows() {
                let equal = |partner: &usize| key_of(&left, &on, row) == key_of(&right, &on, *partner);
                let mut partners = (0..right.rows()).filter(equal);
                expected.push((row, partners.next()));
                expected.extend(partners.map(|partner| (row, Some(partner))));
            }
            prop_assert_eq!(matches(&left, &right, &on).unwrap(), expected);
        }

        #[test]
        fn a_sort_is_stable_with_missing_values_last(table in tables(), by in some_keys(), descends: [bool; 4]) {
            let by: Vec<_> = by.iter().map(|key| table.column(key).unwrap().clone()).zip(descends).collect();
            let mut expected: Vec<usize> = (0..table.rows()).collect();
            expected.sort_by(|&a, &b| {
                by.iter().fold(Ordering::Equal, |so_far, (column, descends)| {
                    let (a, b) = (column.cell(a), column.cell(b));
                    let present = a.compare(b).map(|order| if *descends { order.reverse() } else { order });
                    so_far.then(present.unwrap_or((a == Cell::Null).cmp(&(b == Cell::Null))))
                })
            });
            prop_assert_eq!(sort(&table, &by).unwrap(), table.take(&expected));
        }
    }

    #[test]
    fn whole_numbers_match_floats_and_no_key_matches_every_row() {
        let left = Table::new(vec![Column::new("n", vec![2, 3])]).unwrap();
        let right = Table::new(vec![Column::new("n", vec![2.5, 2.0])]).unwrap();
        assert_eq!(matches(&left, &right, &["n"]).unwrap(), [(0, Some(1)), (1, None)]);
        assert_eq!(matches(&left, &right, &[""; 0]).unwrap(), [(0, Some(0)), (0, Some(1)), (1, Some(0)), (1, Some(1))]);
    }
}
