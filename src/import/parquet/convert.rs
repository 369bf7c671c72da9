//! Arrow's many types as a table's four, with no digit lost.

use crate::import::budget::Budget;
use crate::table::cell::{Cell, Type};
use crate::table::column::{Builder, Column, Values};
use arrow::array::{Array, ArrayRef, AsArray, FixedSizeBinaryArray};
use arrow::compute::{CastOptions, cast_with_options, is_null, nullif};
use arrow::datatypes::{
    DataType, Decimal128Type, Decimal256Type, Field, FieldRef, Fields, Int64Type, IntervalDayTimeType, TimeUnit,
    UInt64Type,
};
use arrow::error::ArrowError;
use std::fmt::Write;

/// From here on, a float rounds whole numbers.
const EXACT_BELOW: u64 = 1 << 53;
/// No float is printed with more.
const FLOAT_DIGITS: usize = 17;
/// Enough for any moment, and for any float.
const SHORT_TEXT_BYTES: u64 = 30;

pub enum Fault {
    /// The column has no place in a table; the others can still be read.
    Odd(String),
    OverBudget(String),
}

impl From<ArrowError> for Fault {
    fn from(error: ArrowError) -> Self {
        Self::Odd(error.to_string())
    }
}

/// One form for each family of types. Text is decoded as views, so that a dictionary's words are not copied unseen.
pub fn to_decode(field: &FieldRef) -> FieldRef {
    let with = |kind: DataType| FieldRef::new(Field::clone(field).with_data_type(kind));
    with(match field.data_type() {
        DataType::Dictionary(_, inner) => return to_decode(&with(DataType::clone(inner))),
        DataType::Utf8 | DataType::LargeUtf8 => DataType::Utf8View,
        DataType::Binary | DataType::LargeBinary => DataType::BinaryView,
        DataType::Decimal32(digits, scale) | DataType::Decimal64(digits, scale) => {
            DataType::Decimal128(*digits, *scale)
        }
        // The instant is stored in UTC; only its local time would need a database of zones.
        DataType::Timestamp(unit, Some(zone)) if !zone.starts_with(['+', '-']) => {
            DataType::Timestamp(*unit, Some("+00:00".into()))
        }
        DataType::Interval(_) => DataType::Interval(arrow::datatypes::IntervalUnit::DayTime),
        DataType::List(item)
        | DataType::LargeList(item)
        | DataType::ListView(item)
        | DataType::LargeListView(item)
        | DataType::FixedSizeList(item, _) => DataType::List(to_decode(item)),
        DataType::Map(entries, is_sorted) => DataType::Map(to_decode(entries), *is_sorted),
        DataType::Struct(fields) => DataType::Struct(fields.iter().map(to_decode).collect()),
        other => other.clone(),
    })
}

/// Each field of a struct becomes a column, named as in `hand.x`.
pub fn flattened(fields: &Fields, arrays: &[ArrayRef]) -> Result<Vec<(Field, ArrayRef)>, ArrowError> {
    let mut columns = Vec::new();
    for (field, array) in fields.iter().zip(arrays) {
        let Some(record) = array.as_struct_opt() else {
            columns.push((Field::clone(field), array.clone()));
            continue;
        };
        for (inner, values) in flattened(record.fields(), record.columns())? {
            let name = format!("{}.{}", field.name(), inner.name());
            let is_masked = record.null_count() > 0 && *values.data_type() != DataType::Null;
            let values = if is_masked { nullif(&values, &is_null(record)?)? } else { values };
            // Only a column of its own is checked for months.
            let is_interval = matches!(values.data_type(), DataType::Interval(_));
            let values = if is_interval { unread(&values) } else { values };
            columns.push((inner.with_name(name), values));
        }
    }
    Ok(columns)
}

/// An array as long, of a type that `converted` refuses.
fn unread(array: &ArrayRef) -> ArrayRef {
    arrow::array::new_null_array(&DataType::Interval(arrow::datatypes::IntervalUnit::YearMonth), array.len())
}

pub fn converted(array: &dyn Array, budget: &Budget) -> Result<Values, Fault> {
    let cast = |to: &DataType| cast_with_options(array, to, &CastOptions { safe: false, ..CastOptions::default() });
    let take_bytes = |bytes: u64| budget.take_bytes(bytes).map_err(Fault::OverBudget);
    let unsupported = || Fault::Odd(format!("its type, {}, is not read", array.data_type()));
    let cast_to = |to: &DataType| Values::from_arrow(&cast(to)?).ok_or_else(unsupported);
    let valid_rows = || (0..array.len()).map(|row| array.is_valid(row).then_some(row));
    match array.data_type() {
        DataType::Boolean | DataType::Int32 | DataType::Float64 => Values::from_arrow(array).ok_or_else(unsupported),
        DataType::Null | DataType::Float16 | DataType::Float32 => cast_to(&DataType::Float64),
        DataType::Int8 | DataType::Int16 | DataType::UInt8 | DataType::UInt16 => cast_to(&DataType::Int32),
        DataType::UInt32 => converted(&cast(&DataType::Int64)?, budget),
        DataType::Int64 => wholes(|| array.as_primitive::<Int64Type>().iter().map(|n| n.map(i128::from)), budget),
        DataType::UInt64 => wholes(|| array.as_primitive::<UInt64Type>().iter().map(|n| n.map(i128::from)), budget),
        DataType::Decimal128(..) => {
            let decimals = array.as_primitive::<Decimal128Type>();
            decimals_of(valid_rows().map(|row| row.map(|row| decimals.value_as_string(row))).collect(), budget)
        }
        DataType::Decimal256(..) => {
            let decimals = array.as_primitive::<Decimal256Type>();
            decimals_of(valid_rows().map(|row| row.map(|row| decimals.value_as_string(row))).collect(), budget)
        }
        DataType::Duration(unit) => {
            let per_second = match unit {
                TimeUnit::Second => 1.0,
                TimeUnit::Millisecond => 1e3,
                TimeUnit::Microsecond => 1e6,
                TimeUnit::Nanosecond => 1e9,
            };
            let counts = cast(&DataType::Int64)?;
            let seconds = counts.as_primitive::<Int64Type>().iter().map(|count| count.map(|n| n as f64 / per_second));
            Ok(Values::collect(Type::Float, seconds.map(Cell::from)))
        }
        DataType::Interval(_) => {
            let spans = array.as_primitive_opt::<IntervalDayTimeType>().ok_or_else(unsupported)?.iter();
            let in_ms = spans.map(|span| span.map(|span| f64::from(span.days) * 864e5 + f64::from(span.milliseconds)));
            Ok(Values::collect(Type::Float, in_ms.map(|ms| ms.map(|ms| ms / 1e3).into())))
        }
        moment if moment.is_temporal() => {
            take_bytes(array.len() as u64 * SHORT_TEXT_BYTES)?;
            cast_to(&DataType::Utf8)
        }
        DataType::Utf8View => {
            let texts = array.as_string_view();
            take_bytes(texts.iter().flatten().map(|text| text.len() as u64).sum())?;
            Ok(Values::collect(Type::Text, texts.iter().map(Cell::from)))
        }
        DataType::BinaryView => {
            let blobs = array.as_binary_view();
            take_bytes(blobs.iter().flatten().map(|blob| 2 * blob.len() as u64).sum())?;
            Ok(texts(blobs.iter().map(|blob| blob.map(text_of_bytes))))
        }
        DataType::FixedSizeBinary(length) => {
            take_bytes(array.len() as u64 * (2 * *length as u64 + 4))?;
            let text = if *length == 16 { uuid } else { text_of_bytes };
            Ok(texts(array.as_fixed_size_binary().iter().map(|blob| blob.map(text))))
        }
        DataType::List(_) => {
            lists(array, array.as_list::<i32>().value_offsets(), array.as_list::<i32>().values(), budget)
        }
        DataType::Map(..) => lists(array, array.as_map().value_offsets(), array.as_map().entries(), budget),
        DataType::Struct(_) => records(array, budget),
        _ => Err(unsupported()),
    }
}

/// A column from its pieces. Where one piece needed text to keep its digits, all become text.
pub fn joined(name: &str, pieces: Vec<Values>, budget: &Budget) -> Result<Values, String> {
    let has_text = pieces.iter().any(|piece| piece.kind() == Type::Text);
    let mut columns = Vec::new();
    for piece in pieces {
        let mut column = Column::new(name, piece);
        if has_text && column.values.kind() != Type::Text {
            budget.take_bytes(column.len() as u64 * SHORT_TEXT_BYTES)?;
            column = column.with_values(Values::collect(Type::Text, column.cells()));
        }
        columns.push(column);
    }
    Values::concat(name, &columns.iter().map(|column| (Some(column), column.len())).collect::<Vec<_>>())
}

fn texts(texts: impl Iterator<Item = Option<String>>) -> Values {
    let mut builder = Builder::new(Type::Text, texts.size_hint().0);
    texts.for_each(|text| builder.push(Cell::from(text.as_deref())));
    builder.finish()
}

/// Whole numbers become int32 if they fit, else float64 if that is exact, else text.
fn wholes<I: Iterator<Item = Option<i128>>>(numbers: impl Fn() -> I, budget: &Budget) -> Result<Values, Fault> {
    if numbers().flatten().all(|number| i32::try_from(number).is_ok()) {
        return Ok(Values::collect(Type::Int, numbers().map(|number| number.map(|number| number as i32).into())));
    }
    if numbers().flatten().all(|number| number.unsigned_abs() < u128::from(EXACT_BELOW)) {
        return Ok(Values::collect(Type::Float, numbers().map(|number| number.map(|n| n as i64 as f64).into())));
    }
    budget.take_bytes(20 * numbers().count() as u64).map_err(Fault::OverBudget)?;
    Ok(texts(numbers().map(|number| number.map(|number| number.to_string()))))
}

/// As polars stores them: 16 bytes, the lowest first.
pub fn wholes_128(array: &FixedSizeBinaryArray, is_signed: bool, budget: &Budget) -> Result<Values, Fault> {
    let digits = |bytes: &[u8]| {
        let bits = bytes.iter().rev().fold(0, |bits, &byte| bits << 8 | u128::from(byte));
        if is_signed { (bits as i128).to_string() } else { bits.to_string() }
    };
    decimals_of(array.iter().map(|bytes| bytes.map(digits)).collect(), budget)
}

/// The nearest floats, unless one has more digits than a float holds.
fn decimals_of(digits: Vec<Option<String>>, budget: &Budget) -> Result<Values, Fault> {
    let float = |text: &String| {
        let significant = text.trim_matches(['-', '0', '.']).bytes().filter(u8::is_ascii_digit).count();
        text.parse::<f64>().ok().filter(|value| significant <= FLOAT_DIGITS && value.abs() < EXACT_BELOW as f64)
    };
    let floats: Option<Vec<f64>> = digits.iter().map(|text| text.as_ref().map_or(Some(f64::NAN), float)).collect();
    if let Some(floats) = floats {
        return Ok(floats.into());
    }
    budget.take_bytes(digits.iter().flatten().map(|text| text.len() as u64).sum()).map_err(Fault::OverBudget)?;
    Ok(texts(digits.into_iter()))
}

fn hex(bytes: &[u8]) -> String {
    bytes
        .iter()
        .flat_map(|byte| [byte >> 4, byte & 15])
        .map(|digit| b"0123456789abcdef"[digit as usize] as char)
        .collect()
}

/// Old writers store text as bare bytes.
fn text_of_bytes(bytes: &[u8]) -> String {
    let text = std::str::from_utf8(bytes).ok().filter(|text| !text.contains('\0'));
    text.map_or_else(|| format!("0x{}", hex(bytes)), str::to_owned)
}

fn uuid(bytes: &[u8]) -> String {
    [0..4, 4..6, 6..8, 8..10, 10..16].map(|part| hex(&bytes[part])).join("-")
}

/// The values inside a list or a struct, ready to be written as JSON.
struct Items {
    values: Column,
    is_quoted: bool,
}

impl Items {
    fn of(array: &dyn Array, budget: &Budget) -> Result<Self, Fault> {
        let kind = array.data_type();
        if matches!(kind, DataType::Interval(_)) {
            return Err(Fault::Odd("intervals inside a list are not read".to_owned()));
        }
        Ok(Self {
            values: Column::new("", converted(array, budget)?),
            is_quoted: !kind.is_nested() && !kind.is_numeric(),
        })
    }

    /// A float gets the shortest digits that read back as the same bits.
    fn write(&self, row: usize, json: &mut String) {
        let _ = match self.values.cell(row) {
            Cell::Null => json.write_str("null"),
            Cell::Text(text) if self.is_quoted => write!(json, "{}", serde_json::Value::from(text)),
            cell => write!(json, "{cell}"),
        };
    }
}

/// A text for each row that is not null. `items` numbers what a row holds, and `write` adds one of those.
fn json(
    array: &dyn Array,
    [open, close]: [char; 2],
    items: impl Fn(usize) -> std::ops::Range<usize>,
    write: impl Fn(usize, usize, &mut String),
    budget: &Budget,
) -> Result<Values, Fault> {
    let (mut builder, mut text) = (Builder::new(Type::Text, array.len()), String::new());
    for row in 0..array.len() {
        if array.is_null(row) {
            builder.push(Cell::Null);
            continue;
        }
        text.clear();
        text.push(open);
        for (written, item) in items(row).enumerate() {
            let before = text.len();
            text.push_str(if written > 0 { "," } else { "" });
            write(row, item, &mut text);
            budget.take_bytes((text.len() - before) as u64).map_err(Fault::OverBudget)?;
        }
        text.push(close);
        builder.push(Cell::Text(&text));
    }
    Ok(builder.finish())
}

fn lists(array: &dyn Array, offsets: &[i32], items: &dyn Array, budget: &Budget) -> Result<Values, Fault> {
    let items = Items::of(items, budget)?;
    let of_row = |row: usize| offsets[row] as usize..offsets[row + 1] as usize;
    json(array, ['[', ']'], of_row, |_, item, text| items.write(item, text), budget)
}

fn records(array: &dyn Array, budget: &Budget) -> Result<Values, Fault> {
    let record = array.as_struct();
    let keys: Vec<String> =
        record.fields().iter().map(|field| format!("{}:", serde_json::Value::from(field.name().as_str()))).collect();
    let fields: Vec<Items> = record.columns().iter().map(|field| Items::of(field, budget)).collect::<Result<_, _>>()?;
    let write = |row: usize, field: usize, text: &mut String| {
        text.push_str(&keys[field]);
        fields[field].write(row, text);
    };
    json(array, ['{', '}'], |_| 0..keys.len(), write, budget)
}

#[cfg(test)]
mod tests {
    use super::*;
    use arrow::array::{Decimal128Array, Int64Array};

    fn read(pieces: &[&dyn Array]) -> Column {
        let budget = Budget::default();
        let pieces = pieces.iter().map(|piece| converted(*piece, &budget).ok().unwrap()).collect();
        Column::new("n", joined("n", pieces, &budget).unwrap())
    }

    #[test]
    fn wide_numbers_lose_no_digits_in_whichever_piece_they_come() {
        let [small, large, huge] = [7, 1 << 40, (1 << 60) + 1].map(|value| Int64Array::from(vec![value]));
        assert_eq!(read(&[&small]).cell(0), Cell::Int(7));
        assert_eq!(read(&[&small, &large]).cell(1), Cell::Float(1_099_511_627_776.0));
        let all = read(&[&small, &large, &huge]);
        assert_eq!(all.cells().collect::<Vec<_>>(), ["7", "1099511627776", "1152921504606846977"].map(Cell::Text));

        let decimal = |value: i128| Decimal128Array::from(vec![value]).with_precision_and_scale(38, 18).unwrap();
        assert_eq!(read(&[&decimal(-1_100_000_000_000_000_000)]).cell(0), Cell::Float(-1.1));
        assert_eq!(read(&[&decimal(1_100_000_000_000_000_001)]).cell(0), Cell::Text("1.100000000000000001"));
    }
}
