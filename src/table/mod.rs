//! Flat tables of four column types, held in Arrow arrays and stored as Parquet.

pub mod arrange;
pub mod cell;
pub mod column;
pub mod csv;
pub mod expression;
pub mod frame;
mod keys;
pub mod parquet;
pub mod spec;
pub mod units;

use crate::words::unknown;
use arrow::array::{Array, UInt32Array};
use cell::Cell;
use column::{Column, Values, indices};
use std::collections::HashSet;

/// BLAKE3 is slow at each end of what it is given, so it is given much.
const HASHED_AT_ONCE: usize = 1 << 15;

/// Columns of equal length with distinct names.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table {
    columns: Vec<Column>,
}

impl Table {
    pub fn new(columns: Vec<Column>) -> Result<Self, String> {
        let mut names = HashSet::new();
        for column in &columns {
            if !names.insert(&column.name) {
                return Err(format!("two columns are named `{}`", column.name));
            }
            if column.len() != columns[0].len() {
                return Err(format!("columns `{}` and `{}` differ in length", columns[0].name, column.name));
            }
        }
        Ok(Self { columns })
    }

    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, Column::len)
    }

    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    pub fn names(&self) -> impl Iterator<Item = &str> + Clone {
        self.columns.iter().map(|column| column.name.as_str())
    }

    pub fn find(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|column| column.name == name)
    }

    /// The column of that name, or else the only one that differs from it just in case.
    pub fn column(&self, name: &str) -> Result<&Column, String> {
        let mut alike = self.columns.iter().filter(|column| column.name.eq_ignore_ascii_case(name));
        self.find(name)
            .or_else(|| alike.next().filter(|_| alike.next().is_none()))
            .ok_or_else(|| unknown("column", name, self.names()))
    }

    /// A numeric column, with NaN where a value is missing.
    pub fn numbers(&self, name: &str) -> Result<Vec<f64>, String> {
        self.column(name)?.numbers()
    }

    /// The value in a column that may be absent.
    pub fn cell(&self, name: &str, row: usize) -> Cell<'_> {
        self.find(name).map_or(Cell::Null, |column| column.cell(row))
    }

    pub fn select(&self, names: &[impl AsRef<str>]) -> Result<Self, String> {
        Self::new(
            names
                .iter()
                .map(|name| Ok::<_, String>(self.column(name.as_ref())?.renamed(name.as_ref())))
                .collect::<Result<_, _>>()?,
        )
    }

    pub fn keep_columns(&self, keep: impl Fn(&str) -> bool) -> Self {
        Self { columns: self.columns.iter().filter(|column| keep(&column.name)).cloned().collect() }
    }

    pub fn take(&self, rows: &[usize]) -> Self {
        self.take_indices(&UInt32Array::from_iter_values(rows.iter().map(|&row| row as u32)))
    }

    pub fn take_or_null(&self, rows: &[Option<usize>]) -> Self {
        self.take_indices(&indices(rows))
    }

    fn take_indices(&self, rows: &UInt32Array) -> Self {
        Self { columns: self.columns.iter().map(|column| column.take_indices(rows)).collect() }
    }

    /// The first rows, or all if there are fewer.
    pub fn head(&self, rows: usize) -> Self {
        self.take(&(0..rows.min(self.rows())).collect::<Vec<_>>())
    }

    /// This table's columns followed by those of `right`.
    pub fn beside(mut self, right: Self) -> Result<Self, String> {
        self.columns.extend(right.columns);
        Self::new(self.columns)
    }

    /// Adds a column, or replaces the one with its name.
    pub fn with(mut self, column: Column) -> Result<Self, String> {
        match self.columns.iter_mut().find(|old| old.name == column.name) {
            Some(old) => *old = column,
            None => self.columns.push(column),
        }
        Self::new(self.columns)
    }

    /// One table under another, matched by column name. A column that a part lacks is null there.
    pub fn stack(parts: &[Self]) -> Result<Self, String> {
        let mut seen = HashSet::new();
        let firsts = parts.iter().flat_map(Self::columns).filter(|column| seen.insert(&column.name));
        let stacked = firsts.map(|first| {
            let pieces: Vec<_> = parts.iter().map(|part| (part.find(&first.name), part.rows())).collect();
            let units = pieces.iter().filter_map(|(column, _)| Some(&(*column)?.unit));
            let mut column = first.with_values(Values::concat(&first.name, &pieces)?);
            if units.into_iter().any(|unit| *unit != first.unit) {
                column.unit.clear();
            }
            Ok(column)
        });
        Self::new(stacked.collect::<Result<_, String>>()?)
    }

    pub fn content_hash(&self) -> blake3::Hash {
        let mut hasher = ContentHasher::default();
        hasher.add(self);
        hasher.finish()
    }
}

/// Covers a table's columns (name, type, unit, description) and their values, and nothing else.
/// The rows may come in any number of parts.
#[derive(Default)]
pub struct ContentHasher(Vec<blake3::Hasher>);

impl ContentHasher {
    pub fn add(&mut self, part: &Table) {
        for column in &part.columns[self.0.len()..] {
            let mut hasher = blake3::Hasher::new();
            for text in [&column.name, column.values.kind().name(), &column.unit, &column.description] {
                hasher.update(&(text.len() as u64).to_le_bytes()).update(text.as_bytes());
            }
            self.0.push(hasher);
        }
        for (column, hasher) in part.columns.iter().zip(&mut self.0) {
            match &column.values {
                Values::Float(array) if array.null_count() == 0 => {
                    hash_present::<_, 8, 9>(hasher, array.values(), f64::to_le_bytes)
                }
                Values::Int(array) if array.null_count() == 0 => {
                    hash_present::<_, 4, 5>(hasher, array.values(), i32::to_le_bytes)
                }
                _ => hash_cells(hasher, column),
            }
        }
    }

    pub fn finish(&self) -> blake3::Hash {
        blake3::hash(&self.0.iter().flat_map(|column| *column.finalize().as_bytes()).collect::<Vec<u8>>())
    }
}

/// The bytes of `Cell::write_bytes`, without a match on each cell.
fn hash_present<T: Copy, const SIZE: usize, const CELL: usize>(
    hasher: &mut blake3::Hasher,
    values: &[T],
    bytes: impl Fn(T) -> [u8; SIZE],
) {
    let mut buffer = vec![[1; CELL]; values.len().min(HASHED_AT_ONCE)];
    for some in values.chunks(HASHED_AT_ONCE) {
        buffer.iter_mut().zip(some).for_each(|(cell, &value)| cell[1..].copy_from_slice(&bytes(value)));
        hasher.update(buffer[..some.len()].as_flattened());
    }
}

fn hash_cells(hasher: &mut blake3::Hasher, column: &Column) {
    let mut buffer = Vec::new();
    for cell in column.cells() {
        cell.write_bytes(&mut buffer);
        if buffer.len() > 8 * HASHED_AT_ONCE {
            hasher.update(&buffer);
            buffer.clear();
        }
    }
    hasher.update(&buffer);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn single(name: &str, values: impl Into<Values>) -> Table {
        Table::new(vec![Column::new(name, values)]).unwrap()
    }

    #[test]
    fn the_hash_tells_apart_values_types_names_and_nulls() {
        let tables = [
            single("a", vec![0.0, 1.0]),
            single("b", vec![0.0, 1.0]),
            single("a", vec![0, 1]),
            single("a", vec![f64::NAN, 1.0]),
            single("a", vec![1.0, f64::NAN]),
            single("a", vec!["x", "yz"]),
            single("a", vec!["xy", "z"]),
        ];
        assert_eq!(tables.iter().map(Table::content_hash).collect::<HashSet<_>>().len(), tables.len());
        let mut in_parts = ContentHasher::default();
        [1.0, f64::NAN].into_iter().for_each(|value| in_parts.add(&single("a", vec![value])));
        assert_eq!(in_parts.finish(), tables[4].content_hash());
        assert_eq!(single("a", vec![5.0, 0.0, 1.0]).take(&[1, 2]).content_hash(), tables[0].content_hash());
    }

    #[test]
    fn rows_are_taken_in_every_type() {
        let table = Table::new(vec![
            Column::new("n", vec![1, 2, 3]),
            Column::new("x", vec![0.5, f64::NAN, 2.5]).described("m", "a length"),
            Column::new("ok", vec![true, false, true]),
            Column::new("who", vec!["a", "", "c"]),
        ])
        .unwrap();
        assert_eq!(csv::to_csv_rows(&table.take_or_null(&[Some(2), None, Some(1)])), "3,2.5,true,c\n,,,\n2,,false,\n");
        assert_eq!(csv::to_csv_rows(&table.head(0).take_or_null(&[None])), ",,,\n");
        assert_eq!(table.head(9), table);
    }

    #[test]
    fn stacking_widens_whole_numbers_and_fills_gaps() {
        let stacked = Table::stack(&[single("a", vec![1]), single("a", vec![2.5]), single("b", vec!["x"])]).unwrap();
        assert_eq!(csv::to_csv(&stacked), "a,b\n1,\n2.5,\n,x\n");
        let untyped = Table::stack(&[single("a", vec![f64::NAN]), single("a", vec!["x"])]).unwrap();
        assert_eq!(untyped, single("a", vec!["x"]).take_or_null(&[None, Some(0)]));
        assert!(Table::stack(&[single("a", vec![1]), single("a", vec!["x"])]).unwrap_err().contains("`a`"));
    }
}
