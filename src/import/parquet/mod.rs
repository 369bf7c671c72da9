//! Parquet from any writer. Our own files take the shorter way of `table::parquet`.

mod convert;
mod delta;
mod notes;
mod pages;

use self::convert::{Fault, converted, flattened, joined, to_decode, wholes_128};
use self::notes::Note;
use self::pages::Source;
use super::budget::Budget;
use super::guard::without_panic;
use super::sheet::{Sheet, Unread};
use crate::table::Table;
use crate::table::column::{Column, Values};
use crate::table::parquet::MAX_ROWS;
use crate::words::{quoted_list, shortened};
use arrow::array::{AsArray, RecordBatch, RecordBatchReader};
use arrow::datatypes::{DataType, Field, Fields, IntervalUnit, IntervalYearMonthType};
use parquet::arrow::arrow_reader::ParquetRecordBatchReader;
use parquet::arrow::{ProjectionMask, parquet_to_arrow_field_levels, parquet_to_arrow_schema};
use parquet::basic::Encoding;
use parquet::file::metadata::{ColumnChunkMetaData, ParquetMetaData, ParquetMetaDataReader};
use std::collections::{HashMap, HashSet};

/// About this many cells are decoded at a time, so that the budget can stop a file in time.
const BATCH_CELLS: usize = 1 << 20;
/// What a number takes in the text of a list.
const LIST_ITEM_BYTES: u64 = 20;
/// Our key in the metadata of a field of 128-bit integers, for which Arrow has no type.
const IS_SIGNED: &str = "reachlab.is_signed";

/// A table's first column may be named PAR1 too, but no control byte follows that.
pub fn is_parquet(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PAR1") && (bytes.ends_with(b"PAR1") || bytes.get(4).is_none_or(|&byte| byte == 0x15))
}

/// Brings each column to one of the four types. One that has no such form is among the `unread`.
pub fn read(bytes: Vec<u8>, budget: &Budget) -> Result<Sheet, String> {
    budget.take_bytes(bytes.len() as u64)?;
    if bytes.starts_with(b"PAR1") && !bytes.ends_with(b"PAR1") {
        return Err(unreadable("its end is missing; it may have been cut short"));
    }
    without_panic(|| decode(bytes.into(), budget)).map_err(unreadable)?
}

fn decode(bytes: bytes::Bytes, budget: &Budget) -> Result<Sheet, String> {
    let footer = ParquetMetaDataReader::new().parse_and_finish(&bytes).map_err(unreadable)?;
    let rows = admit(&footer, budget)?;
    let mut sheet = Sheet::default();
    let fields = fields_of(&footer, &mut sheet.warnings)?;
    let source = Source::new(bytes, footer, budget.another());
    let reader = batches(&source, ProjectionMask::all(), &fields)?;

    let empty = RecordBatch::new_empty(reader.schema());
    let mut parts: Vec<(Field, Result<Vec<Values>, String>)> = Vec::new();
    for (field, _) in flattened(empty.schema().fields(), empty.columns()).map_err(unreadable)? {
        parts.push((field, Ok(Vec::new())));
    }
    for name in with_months(&source, &fields)? {
        let part = parts.iter_mut().find(|(field, _)| field.name() == name);
        part.into_iter().for_each(|part| part.1 = Err("its intervals count months, which have no one length".into()));
    }
    let mut rows_read = 0;
    for batch in std::iter::once(Ok(empty)).chain(reader) {
        let batch = batch.map_err(unreadable)?;
        rows_read += batch.num_rows();
        let arrays = flattened(batch.schema().fields(), batch.columns()).map_err(unreadable)?;
        for ((field, part), (_, array)) in parts.iter_mut().zip(arrays) {
            let Ok(pieces) = part else { continue };
            let values = match (field.metadata().get(IS_SIGNED), array.as_fixed_size_binary_opt()) {
                (Some(is_signed), Some(wholes)) => wholes_128(wholes, is_signed == "true", budget),
                _ => converted(&array, budget),
            };
            match values {
                Ok(values) => pieces.push(values),
                Err(Fault::Odd(cause)) => *part = Err(cause),
                Err(Fault::OverBudget(cause)) => return Err(cause),
            }
        }
    }
    if rows_read != rows {
        return Err(unreadable(format!("it should have {rows} rows, and has {rows_read}")));
    }

    let (mut columns, mut names) = (Vec::new(), HashSet::new());
    for ((field, part), position) in parts.into_iter().zip(1..) {
        let name = field.name();
        let is_new = names.insert(name.clone());
        match part
            .and_then(|pieces| if is_new { Ok(pieces) } else { Err("an earlier column has that name".to_owned()) })
        {
            Ok(pieces) => {
                let note = |key: &str| field.metadata().get(key).map_or("", String::as_str);
                if note("ARROW:extension:name") == "pandas.period" {
                    sheet
                        .warnings
                        .push(format!("column `{name}` holds periods of pandas, read as their count since 1970"));
                }
                let unit = if is_span(field.data_type()) { "s" } else { note("unit") };
                columns.push(Column::new(name, joined(name, pieces, budget)?).described(unit, note("description")));
            }
            Err(cause) => {
                sheet.dropped_columns.push(position);
                sheet.unread.push(Unread { name: name.clone(), cause: shortened(&cause), can_be_settled: !is_new });
            }
        }
    }
    let rows = if columns.is_empty() { 0 } else { rows as u32 };
    Ok(Sheet { table: Table::new(columns)?, lines: (1..=rows).collect(), ..sheet })
}

/// Lengths of time are brought to seconds, whatever their column's name says.
fn is_span(kind: &DataType) -> bool {
    match kind {
        DataType::List(item) => is_span(item.data_type()),
        other => matches!(other, DataType::Duration(_) | DataType::Interval(_)),
    }
}

fn chunks(footer: &ParquetMetaData) -> impl Iterator<Item = &ColumnChunkMetaData> {
    footer.row_groups().iter().flat_map(|group| group.columns())
}

/// Holds the footer's sizes against the limits, and gives the number of rows.
fn admit(footer: &ParquetMetaData, budget: &Budget) -> Result<usize, String> {
    let size = |stated: i64| u64::try_from(stated).map_err(|_| unreadable("its footer states a negative size"));
    let rows = size(footer.file_metadata().num_rows())?;
    if rows > MAX_ROWS as u64 {
        return Err(format!("it has {rows} rows, above the limit of {MAX_ROWS} for a table"));
    }
    // Pages are let go as they are read, so they do not add to what is kept.
    let unpacked = budget.another();
    for chunk in chunks(footer) {
        let (values, column) = (size(chunk.num_values())?, chunk.column_descr());
        budget.take_cells(values, 1)?;
        let per_value = if column.max_rep_level() > 0 { LIST_ITEM_BYTES } else { 0 };
        let per_value = per_value.max(column.type_length().max(0) as u64);
        let text_bytes = size(chunk.unencoded_byte_array_data_bytes().unwrap_or(0))?;
        unpacked.take_bytes(size(chunk.uncompressed_size())?.max(text_bytes).max(values.saturating_mul(per_value)))?;
    }
    Ok(rows as usize)
}

/// The types to decode to. Arrow's own notes give units and tell durations from counts, but a file can do without.
fn fields_of(footer: &ParquetMetaData, warnings: &mut Vec<String>) -> Result<Fields, String> {
    let file = footer.file_metadata();
    let noted = without_panic(|| parquet_to_arrow_schema(file.schema_descr(), file.key_value_metadata()));
    if let Ok(Ok(schema)) = noted {
        return Ok(schema.fields().iter().map(to_decode).collect());
    }
    let plain = parquet_to_arrow_schema(file.schema_descr(), None).map_err(unreadable)?;
    let encoded = file.key_value_metadata().into_iter().flatten().find(|pair| pair.key == "ARROW:schema");
    let notes = encoded.and_then(|pair| notes::read(pair.value.as_ref()?));
    let notes = notes.filter(|notes| notes.len() == plain.fields().len()).unwrap_or_default();
    let (mut fields, mut unsure) = (Vec::new(), Vec::new());
    for (i, field) in plain.fields().iter().enumerate() {
        let (mut noted, kind) = (Field::clone(field), field.data_type());
        match notes.get(i) {
            Some(&Note::Duration(unit)) if *kind == DataType::Int64 => noted.set_data_type(DataType::Duration(unit)),
            Some(Note::Whole128 { is_signed }) => {
                noted = noted.with_metadata(HashMap::from([(IS_SIGNED.to_owned(), is_signed.to_string())]));
            }
            Some(_) if !kind.is_nested() => {}
            _ => unsure.extend(has_counts(kind).then_some(field.name())),
        }
        fields.push(to_decode(&noted.into()));
    }
    warnings.extend((!unsure.is_empty()).then(|| {
        format!("its Arrow metadata is unreadable, so any durations in {} are plain counts", quoted_list(&unsure))
    }));
    Ok(fields.into())
}

fn has_counts(kind: &DataType) -> bool {
    match kind {
        DataType::List(inner) | DataType::Map(inner, _) => has_counts(inner.data_type()),
        DataType::Struct(fields) => fields.iter().any(|field| has_counts(field.data_type())),
        other => *other == DataType::Int64,
    }
}

fn batches(source: &Source, mask: ProjectionMask, fields: &Fields) -> Result<ParquetRecordBatchReader, String> {
    let schema = source.footer.file_metadata().schema_descr();
    let levels = parquet_to_arrow_field_levels(schema, mask, Some(fields)).map_err(unreadable)?;
    // In this encoding each value can repeat the one before, and so be as long as its whole chunk.
    let repeating = chunks(&source.footer).filter(|chunk| chunk.encodings().any(|e| e == Encoding::DELTA_BYTE_ARRAY));
    let longest_bytes = repeating.map(|chunk| chunk.uncompressed_size() as usize).max().unwrap_or(0);
    let rows = (BATCH_CELLS / schema.num_columns().max(1)).min((1 << 28) / longest_bytes.max(1)).max(1);
    ParquetRecordBatchReader::try_new_with_row_groups(&levels, source, rows, None).map_err(unreadable)
}

/// The columns of intervals that count months. The decoder gives either those, or days and less.
fn with_months<'f>(source: &Source, fields: &'f Fields) -> Result<Vec<&'f String>, String> {
    let mut names = Vec::new();
    for (i, field) in fields.iter().enumerate().filter(|(_, field)| matches!(field.data_type(), DataType::Interval(_)))
    {
        let mut as_months = fields.to_vec();
        as_months[i] = Field::clone(field).with_data_type(DataType::Interval(IntervalUnit::YearMonth)).into();
        let mask = ProjectionMask::roots(source.footer.file_metadata().schema_descr(), [i]);
        for batch in batches(source, mask, &as_months.into())? {
            let batch = batch.map_err(unreadable)?;
            if batch.column(0).as_primitive::<IntervalYearMonthType>().iter().flatten().any(|months| months != 0) {
                names.push(field.name());
                break;
            }
        }
    }
    Ok(names)
}

fn unreadable(error: impl std::fmt::Display) -> String {
    let cause = error.to_string().replace("Parquet argument error: ", "").replace("Parquet error: ", "");
    format!("it is not a readable Parquet file ({})", shortened(&cause))
}
