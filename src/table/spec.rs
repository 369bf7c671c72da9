//! A table's declared shape. One declaration builds the table, checks experiments that name
//! its columns, and documents it.

use super::Table;
use super::cell::{Cell, Type};
use super::column::{Builder, Column, Values};

#[derive(Clone, Copy, Debug)]
pub struct Spec {
    pub name: &'static str,
    pub about: &'static str,
    pub columns: &'static [ColumnSpec],
}

/// Name, type, unit and description.
pub type ColumnSpec = (&'static str, Type, &'static str, &'static str);

impl Spec {
    pub fn rows(&self) -> Rows {
        self.room_for(0)
    }

    pub fn room_for(&self, rows: usize) -> Rows {
        Rows { spec: *self, builders: self.columns.iter().map(|column| Builder::new(column.1, rows)).collect() }
    }

    /// A table of one row.
    pub fn row<'a>(&self, cells: impl IntoIterator<Item = Cell<'a>>) -> Table {
        let mut rows = self.rows();
        rows.push(cells);
        rows.finish()
    }

    /// Its float columns, by name, in the first row of a table.
    pub fn first_row<const N: usize>(&self, table: &Table) -> Result<[f64; N], String> {
        let value = |&(name, ..): &ColumnSpec| {
            let first = table.numbers(name).ok().and_then(|values| values.first().copied());
            first.filter(|value| !value.is_nan()).ok_or_else(|| format!("the table `{}` gives no `{name}`", self.name))
        };
        let floats = self.columns.iter().filter(|column| column.1 == Type::Float);
        Ok(floats.map(value).collect::<Result<Vec<_>, _>>()?.try_into().expect("a value for every float column"))
    }

    /// A table from whole columns, in the declared order.
    pub fn table(&self, values: Vec<Values>) -> Table {
        assert!(self.columns.iter().map(|column| column.1).eq(values.iter().map(Values::kind)), "{}", self.name);
        let columns = self.columns.iter().zip(values);
        let columns = columns.map(|(&(name, _, unit, about), values)| Column::new(name, values).described(unit, about));
        Table::new(columns.collect()).expect("a declared table has distinct columns of one length")
    }
}

pub struct Rows {
    spec: Spec,
    builders: Vec<Builder>,
}

impl Rows {
    pub fn push<'a>(&mut self, cells: impl IntoIterator<Item = Cell<'a>>) {
        let mut cells = cells.into_iter();
        for builder in &mut self.builders {
            builder.push(cells.next().expect("a cell for every declared column"));
        }
        assert!(cells.next().is_none(), "more cells than `{}` has columns", self.spec.name);
    }

    /// Rows of numbers alone, which go in a column at a time.
    pub fn push_numbers<const COLUMNS: usize>(&mut self, rows: &[[f64; COLUMNS]]) {
        assert_eq!(COLUMNS, self.builders.len(), "{}", self.spec.name);
        let mut numbers = vec![0.0; rows.len()];
        for (column, builder) in self.builders.iter_mut().enumerate() {
            numbers.iter_mut().zip(rows).for_each(|(number, row)| *number = row[column]);
            builder.push_numbers(&numbers);
        }
    }

    pub fn finish(self) -> Table {
        self.spec.table(self.builders.into_iter().map(Builder::finish).collect())
    }
}

/// An array of cells from values of mixed types.
macro_rules! row {
    ($($value:expr),* $(,)?) => { [$($crate::table::cell::Cell::from($value)),*] };
}
pub(crate) use row;
