//! A table, as a user's program sees it.

use super::error::Error;
use crate::table::cell::{Cell, Type};
use crate::table::column::{Column, Values};

/// Named columns of one length.
///
/// ```
/// let table = reachlab::Table::new().with_integers("trial", [1, 2])?.with_numbers("x_m", [0.1, f64::NAN])?;
/// assert_eq!(table.to_csv(), "trial,x_m\n1,0.1\n2,\n");
/// assert!(table.numbers("y_m").is_err());
/// # Ok::<(), reachlab::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table(pub(super) crate::table::Table);

impl Table {
    /// A table with no columns.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a column of numbers. One that is not finite is stored as missing.
    pub fn with_numbers(self, name: &str, values: impl IntoIterator<Item = f64>) -> Result<Self, Error> {
        self.with(name, Values::collect(Type::Float, values.into_iter().map(Cell::from)))
    }

    /// Adds a column of whole numbers.
    pub fn with_integers(self, name: &str, values: impl IntoIterator<Item = i32>) -> Result<Self, Error> {
        self.with(name, Values::collect(Type::Int, values.into_iter().map(Cell::Int)))
    }

    /// Adds a column of text.
    pub fn with_texts<'a>(self, name: &str, values: impl IntoIterator<Item = &'a str>) -> Result<Self, Error> {
        self.with(name, Values::collect(Type::Text, values.into_iter().map(Cell::Text)))
    }

    fn with(self, name: &str, values: Values) -> Result<Self, Error> {
        let column = Column::new(name, values).described(crate::table::units::unit_of_name(name), "");
        Ok(Self(self.0.beside(crate::table::Table::new(vec![column])?)?))
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.0.rows()
    }

    /// The names of the columns.
    pub fn columns(&self) -> Vec<&str> {
        self.0.names().collect()
    }

    /// A column as numbers, with NaN where a value is missing, 1 for true and 0 for false.
    pub fn numbers(&self, column: &str) -> Result<Vec<f64>, Error> {
        Ok(self.0.numbers(column)?)
    }

    /// A column of any type as text.
    pub fn texts(&self, column: &str) -> Result<Vec<Option<String>>, Error> {
        Ok(self.0.column(column)?.cells().map(|cell| (cell != Cell::Null).then(|| cell.to_string())).collect())
    }

    /// The whole table, with a header.
    pub fn to_csv(&self) -> String {
        crate::table::csv::to_csv(&self.0)
    }
}
