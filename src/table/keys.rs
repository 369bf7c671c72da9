//! Turns key columns of any type into whole numbers, which are cheap to hash and to sort.

use super::cell::Type;
use super::column::{Column, Values};
use std::collections::HashMap;
use std::hash::Hash;

/// The code of a missing value, above that of any other.
pub const MISSING: u64 = u64::MAX;

/// A number for each row, which two rows share if they are equal in every key.
pub fn joint_codes(keys: &[Column], rows: usize) -> Vec<u64> {
    let Some((first, rest)) = keys.split_first() else { return vec![0; rows] };
    rest.iter().fold(codes(first), |joint, key| {
        in_32_bits(joint).into_iter().zip(in_32_bits(codes(key))).map(|(high, low)| (high << 32) | low).collect()
    })
}

/// Numbers the distinct codes afresh, if any is too large. The limit on rows makes them fit.
fn in_32_bits(codes: Vec<u64>) -> Vec<u64> {
    if codes.iter().all(|&code| code <= u32::MAX.into()) { codes } else { numbered(codes).collect() }
}

/// Numbers the distinct items from zero, in order of first appearance.
pub fn numbered<T: Copy + Eq + Hash>(items: impl IntoIterator<Item = T>) -> impl Iterator<Item = u64> {
    let (mut seen, mut previous) = (HashMap::new(), None);
    items.into_iter().map(move |item| match previous {
        // Long tables repeat a key for many rows, which then need no hashing.
        Some((last, number)) if last == item => number,
        _ => {
            let next = seen.len() as u64;
            previous.insert((item, *seen.entry(item).or_insert(next))).1
        }
    })
}

/// A number for each cell, which equal cells share. Except for text, they rise with the values.
fn codes(column: &Column) -> Vec<u64> {
    match &column.values {
        Values::Int(array) => array.iter().map(|cell| cell.map_or(MISSING, |n| n.abs_diff(i32::MIN).into())).collect(),
        Values::Float(array) => array.iter().map(|cell| cell.map_or(MISSING, float_code)).collect(),
        Values::Bool(array) => array.iter().map(|cell| cell.map_or(MISSING, u64::from)).collect(),
        Values::Text(array) => numbered(array).collect(),
    }
}

/// As `codes`, with text in the order of its bytes.
pub fn ordered_codes(column: &Column) -> Vec<u64> {
    let codes = codes(column);
    if column.values.kind() != Type::Text {
        return codes;
    }
    // Text is numbered as it first appears, so a code that is new is the next in line.
    let mut distinct = Vec::new();
    for (row, &code) in codes.iter().enumerate() {
        if code == distinct.len() as u64 {
            distinct.push((column.cell(row).text(), code as usize));
        }
    }
    distinct.sort_unstable();
    let mut ranks = vec![0; distinct.len()];
    for ((text, code), rank) in distinct.into_iter().zip(0..) {
        ranks[code] = text.map_or(MISSING, |_| rank);
    }
    codes.into_iter().map(|code| ranks[code as usize]).collect()
}

/// A float's bits, turned so that they rise with its value. Adding zero makes −0 and 0 one.
fn float_code(value: f64) -> u64 {
    let bits = (value + 0.0).to_bits();
    if value < 0.0 { !bits } else { bits | (1 << 63) }
}

/// Tables for the tests of grouping, joining and sorting.
#[cfg(test)]
pub mod samples {
    use super::*;
    use crate::table::Table;
    use crate::table::cell::Cell;
    use proptest::prelude::*;

    const KEYS: [&str; 4] = ["int", "float", "bool", "text"];

    /// Few distinct values, among them the extremes and a missing one, so that rows often tie.
    pub fn tables() -> impl Strategy<Value = Table> {
        prop::collection::vec([0..6usize, 0..6, 0..6, 0..6], 0..40).prop_map(|rows| {
            let choices = [
                (Type::Int, [i32::MIN, -1, 0, 1, i32::MAX].map(Cell::Int)),
                (Type::Float, [f64::MIN, -0.0, 0.0, 1.0, f64::MAX].map(Cell::Float)),
                (Type::Bool, [true, false, true, false, true].map(Cell::Bool)),
                (Type::Text, ["b", "", "é", "B", "ba"].map(Cell::Text)),
            ];
            let keys = choices.iter().enumerate().map(|(key, (kind, cells))| {
                let cells = rows.iter().map(|picks| cells.get(picks[key]).copied().unwrap_or(Cell::Null));
                Column::new(KEYS[key], Values::collect(*kind, cells))
            });
            let numbers = Column::new("row", (0..rows.len() as i32).collect::<Vec<_>>());
            Table::new(keys.chain([numbers]).collect()).unwrap()
        })
    }

    pub fn some_keys() -> impl Strategy<Value = Vec<&'static str>> {
        prop::sample::subsequence(KEYS.to_vec(), 1..=4).prop_shuffle()
    }

    pub fn key_of<'a>(table: &'a Table, keys: &[&str], row: usize) -> Vec<Cell<'a>> {
        keys.iter().map(|key| table.cell(key, row)).collect()
    }
}
