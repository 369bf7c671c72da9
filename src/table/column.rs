//! A named column with its unit and description.

use super::cell::{Cell, Type};
use arrow::array::{
    Array, ArrayRef, AsArray, BooleanArray, BooleanBuilder, Float64Array, Float64Builder, Int32Array, Int32Builder,
    StringArray, StringBuilder, UInt32Array, new_null_array,
};
use arrow::compute::{concat, take};
use arrow::datatypes::DataType;
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    pub name: String,
    pub unit: String,
    pub description: String,
    pub values: Values,
}

/// A float is never NaN or infinite: every way in turns those into nulls.
#[derive(Clone, Debug, PartialEq)]
pub enum Values {
    Int(Int32Array),
    Float(Float64Array),
    Bool(BooleanArray),
    Text(StringArray),
}

impl Column {
    pub fn new(name: &str, values: impl Into<Values>) -> Self {
        Self { name: name.to_owned(), unit: String::new(), description: String::new(), values: values.into() }
    }

    pub fn described(self, unit: &str, description: &str) -> Self {
        Self { unit: unit.to_owned(), description: description.to_owned(), ..self }
    }

    pub fn renamed(&self, name: &str) -> Self {
        Self { name: name.to_owned(), ..self.clone() }
    }

    pub fn with_values(&self, values: Values) -> Self {
        Self { values, ..self.clone() }
    }

    pub fn len(&self) -> usize {
        self.values.array().len()
    }

    #[inline]
    pub fn cell(&self, row: usize) -> Cell<'_> {
        match &self.values {
            Values::Int(array) if array.is_valid(row) => Cell::Int(array.value(row)),
            Values::Float(array) if array.is_valid(row) => Cell::Float(array.value(row)),
            Values::Bool(array) if array.is_valid(row) => Cell::Bool(array.value(row)),
            Values::Text(array) if array.is_valid(row) => Cell::Text(array.value(row)),
            _ => Cell::Null,
        }
    }

    pub fn cells(&self) -> impl Iterator<Item = Cell<'_>> + Clone {
        (0..self.len()).map(|row| self.cell(row))
    }

    /// The values, if they are floats and none is missing.
    pub fn complete_floats(&self) -> Option<&[f64]> {
        match &self.values {
            Values::Float(array) if array.null_count() == 0 => Some(array.values()),
            _ => None,
        }
    }

    /// The values as numbers, with NaN where one is missing.
    pub fn numbers(&self) -> Result<Vec<f64>, String> {
        if let Some(floats) = self.complete_floats() {
            return Ok(floats.to_vec());
        }
        match self.cells().find(|cell| *cell != Cell::Null) {
            Some(Cell::Text(first)) => {
                let texts = self.cells().filter_map(Cell::text);
                let example = texts.clone().find(|text| text.parse::<f64>().is_err()).unwrap_or(first);
                Err(format!("column `{}` holds text, such as {example:?}, where numbers are needed", self.name))
            }
            _ => Ok(self.cells().map(|cell| cell.number().unwrap_or(f64::NAN)).collect()),
        }
    }

    pub fn take(&self, rows: &[Option<usize>]) -> Self {
        self.take_indices(&indices(rows))
    }

    pub(super) fn take_indices(&self, rows: &UInt32Array) -> Self {
        self.with_array(&take(self.values.array(), rows, None).expect("a column holds at most 2 GB of text"))
    }

    /// `array` must have been made from this column's values, and is not checked again.
    pub(super) fn with_array(&self, array: &dyn Array) -> Self {
        self.with_values(Values::of_kind(self.values.kind(), array))
    }
}

/// Row numbers as arrow takes them. The limit on rows keeps them inside 32 bits.
pub(super) fn indices(rows: &[Option<usize>]) -> UInt32Array {
    rows.iter().map(|row| row.map(|row| row as u32)).collect()
}

impl Values {
    pub fn collect<'a>(kind: Type, cells: impl IntoIterator<Item = Cell<'a>>) -> Self {
        let cells = cells.into_iter();
        let mut builder = Builder::new(kind, cells.size_hint().0);
        cells.for_each(|cell| builder.push(cell));
        builder.finish()
    }

    pub fn kind(&self) -> Type {
        match self {
            Self::Int(_) => Type::Int,
            Self::Float(_) => Type::Float,
            Self::Bool(_) => Type::Bool,
            Self::Text(_) => Type::Text,
        }
    }

    pub fn array(&self) -> &dyn Array {
        match self {
            Self::Int(array) => array,
            Self::Float(array) => array,
            Self::Bool(array) => array,
            Self::Text(array) => array,
        }
    }

    pub fn to_arrow(&self) -> ArrayRef {
        match self.clone() {
            Self::Int(array) => Arc::new(array),
            Self::Float(array) => Arc::new(array),
            Self::Bool(array) => Arc::new(array),
            Self::Text(array) => Arc::new(array),
        }
    }

    fn of_kind(kind: Type, array: &dyn Array) -> Self {
        match kind {
            Type::Int => Self::Int(array.as_primitive().clone()),
            Type::Float => Self::Float(array.as_primitive().clone()),
            Type::Bool => Self::Bool(array.as_boolean().clone()),
            Type::Text => Self::Text(array.as_string().clone()),
        }
    }

    /// Takes an array of one of the four types.
    pub fn from_arrow(array: &dyn Array) -> Option<Self> {
        Some(match array.data_type() {
            DataType::Int32 => Self::Int(array.as_primitive().clone()),
            DataType::Float64 => {
                let floats: &Float64Array = array.as_primitive();
                if floats.values().iter().all(|value| value.is_finite()) {
                    Self::Float(floats.clone())
                } else {
                    Self::collect(Type::Float, floats.iter().map(Cell::from))
                }
            }
            DataType::Boolean => Self::Bool(array.as_boolean().clone()),
            DataType::Utf8 => Self::Text(array.as_string().clone()),
            _ => return None,
        })
    }

    /// Joins pieces end to end. An absent piece stands for that many nulls.
    pub fn concat(name: &str, pieces: &[(Option<&Column>, usize)]) -> Result<Self, String> {
        let present = pieces.iter().filter_map(|(column, _)| Some(&(*column)?.values));
        // A piece with no values says nothing about the type.
        let mut kinds = present.clone().filter(|v| v.array().null_count() < v.array().len()).map(Self::kind);
        let first = kinds.next().or(present.clone().next().map(Self::kind)).unwrap_or(Type::Float);
        let kind = kinds.try_fold(first, |a, b| {
            a.common(b)
                .ok_or_else(|| format!("column `{name}` is {} in one table and {} in another", a.name(), b.name()))
        })?;
        let empty = Builder::new(kind, 0).finish();
        let of_common_kind = |&(column, rows): &(Option<&Column>, usize)| match column.map(|column| &column.values) {
            Some(values) if values.kind() == kind => values.to_arrow(),
            Some(Self::Int(array)) if kind == Type::Float => Self::Float(array.unary(f64::from)).to_arrow(),
            _ => new_null_array(empty.array().data_type(), rows),
        };
        let arrays: Vec<ArrayRef> = pieces.iter().map(of_common_kind).collect();
        let joined = concat(&arrays.iter().map(AsRef::as_ref).collect::<Vec<_>>());
        Ok(Self::of_kind(kind, &joined.map_err(|error| format!("column `{name}` is too long: {error}"))?))
    }
}

impl From<Vec<f64>> for Values {
    fn from(values: Vec<f64>) -> Self {
        if values.iter().all(|value| value.is_finite()) {
            Self::Float(values.into())
        } else {
            Self::collect(Type::Float, values.into_iter().map(Cell::from))
        }
    }
}

impl From<Vec<i32>> for Values {
    fn from(values: Vec<i32>) -> Self {
        Self::Int(values.into())
    }
}

impl From<Vec<bool>> for Values {
    fn from(values: Vec<bool>) -> Self {
        Self::Bool(values.into())
    }
}

impl From<Vec<&str>> for Values {
    fn from(values: Vec<&str>) -> Self {
        Self::Text(values.into())
    }
}

/// Grows a column one cell at a time.
pub enum Builder {
    Int(Int32Builder),
    Float(Float64Builder),
    Bool(BooleanBuilder),
    Text(StringBuilder),
}

impl Builder {
    pub fn new(kind: Type, capacity: usize) -> Self {
        match kind {
            Type::Int => Self::Int(Int32Builder::with_capacity(capacity)),
            Type::Float => Self::Float(Float64Builder::with_capacity(capacity)),
            Type::Bool => Self::Bool(BooleanBuilder::with_capacity(capacity)),
            Type::Text => Self::Text(StringBuilder::with_capacity(capacity, 0)),
        }
    }

    /// A number fits a float column and anything fits a text column. Any other mismatch is a
    /// mistake in the calling code.
    #[inline]
    pub fn push(&mut self, cell: Cell) {
        match (self, cell) {
            (Self::Float(builder), Cell::Float(value)) if value.is_finite() => builder.append_value(value),
            (Self::Int(builder), Cell::Int(value)) => builder.append_value(value),
            (Self::Int(builder), Cell::Null) => builder.append_null(),
            (Self::Float(builder), Cell::Null | Cell::Int(_) | Cell::Float(_) | Cell::Bool(_)) => {
                builder.append_option(cell.number().filter(|value| value.is_finite()));
            }
            (Self::Bool(builder), Cell::Bool(value)) => builder.append_value(value),
            (Self::Bool(builder), Cell::Null) => builder.append_null(),
            (Self::Text(builder), Cell::Text(text)) => builder.append_value(text),
            (Self::Text(builder), Cell::Null) => builder.append_null(),
            (Self::Text(builder), cell) => builder.append_value(cell.to_string()),
            (_, cell) => panic!("{cell:?} does not fit its column"),
        }
    }

    /// As `push` of each, but far faster. An integer column takes whole numbers.
    pub fn push_numbers(&mut self, numbers: &[f64]) {
        match self {
            Self::Int(builder) => {
                builder.append_slice(&numbers.iter().map(|&number| number as i32).collect::<Vec<_>>())
            }
            Self::Float(builder) if numbers.iter().fold(true, |all, number| all & number.is_finite()) => {
                builder.append_slice(numbers);
            }
            _ => numbers.iter().for_each(|&number| self.push(Cell::Float(number))),
        }
    }

    pub fn finish(self) -> Values {
        match self {
            Self::Int(mut builder) => Values::Int(builder.finish()),
            Self::Float(mut builder) => Values::Float(builder.finish()),
            Self::Bool(mut builder) => Values::Bool(builder.finish()),
            Self::Text(mut builder) => Values::Text(builder.finish()),
        }
    }
}
