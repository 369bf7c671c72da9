//! Parquet that R and Python read alike, and back in. Other programs' files are for `import::parquet`.

use super::Table;
use super::column::{Column, Values};
use arrow::array::{RecordBatch, RecordBatchReader};
use arrow::compute::concat_batches;
use arrow::datatypes::{Field, Schema};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::basic::Compression;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use std::collections::HashMap;
use std::sync::Arc;

/// The most rows that one table may have.
pub const MAX_ROWS: usize = 50_000_000;

/// The writer holds one group of rows in memory.
pub const ROW_GROUP: usize = 1 << 17;

/// The writer takes over 70 kB for each column's dictionary, so a wider table gets none.
const MOST_DICTIONARIES: usize = 5_000;

/// The same table and metadata always give the same bytes.
pub fn to_parquet(table: &Table, metadata: &[(&str, &str)]) -> Result<Vec<u8>, String> {
    let mut writer = Writer::new(table, metadata)?;
    writer.append(table)?;
    writer.finish()
}

/// Writes a table in parts, so that only one part need be in memory.
pub struct Writer {
    inner: ArrowWriter<Vec<u8>>,
    schema: Arc<Schema>,
}

impl Writer {
    pub fn new(first: &Table, metadata: &[(&str, &str)]) -> Result<Self, String> {
        let owned = |pairs: &[(&str, &str)]| -> HashMap<String, String> {
            pairs
                .iter()
                .filter(|(_, value)| !value.is_empty())
                .map(|&(key, value)| (key.into(), value.into()))
                .collect()
        };
        let field = |column: &Column| {
            Field::new(&column.name, column.values.array().data_type().clone(), true)
                .with_metadata(owned(&[("description", &column.description), ("unit", &column.unit)]))
        };
        let schema =
            Arc::new(Schema::new(first.columns().iter().map(field).collect::<Vec<_>>()).with_metadata(owned(metadata)));
        // Arrow readers see the schema's metadata and other readers the file's, so both carry it.
        let pairs = metadata.iter().map(|&(key, value)| KeyValue::new(key.to_owned(), value.to_owned()));
        let mut properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_dictionary_enabled(first.columns().len() <= MOST_DICTIONARIES)
            .set_max_row_group_row_count(Some(ROW_GROUP))
            .set_key_value_metadata(Some(pairs.collect()));
        for column in first.columns().iter().filter(|column| is_mostly_distinct(column)) {
            // Their least and greatest would seldom let a reader skip a page.
            let path = || vec![column.name.clone()].into();
            properties = properties
                .set_column_dictionary_enabled(path(), false)
                .set_column_statistics_enabled(path(), EnabledStatistics::None);
        }
        let inner = ArrowWriter::try_new(Vec::new(), schema.clone(), Some(properties.build())).map_err(unwritable)?;
        Ok(Self { inner, schema })
    }

    pub fn append(&mut self, part: &Table) -> Result<(), String> {
        if part.rows() == 0 {
            return Ok(());
        }
        let arrays = part.columns().iter().map(|column| column.values.to_arrow()).collect();
        self.inner.write(&RecordBatch::try_new(self.schema.clone(), arrays).map_err(unwritable)?).map_err(unwritable)
    }

    /// The file's next bytes, as far as they are settled. `finish` then gives only the rest.
    pub fn take_bytes(&mut self) -> Vec<u8> {
        std::mem::take(self.inner.inner_mut())
    }

    pub fn finish(self) -> Result<Vec<u8>, String> {
        self.inner.into_inner().map_err(unwritable)
    }
}

fn unwritable(error: impl std::fmt::Display) -> String {
    format!("cannot write Parquet: {error}")
}

/// Dictionary pages only cost time for floats that seldom repeat, judged by the first rows.
fn is_mostly_distinct(column: &Column) -> bool {
    let Values::Float(array) = &column.values else { return false };
    let first: Vec<u64> = array.iter().take(4096).map(|value| value.map_or(0, f64::to_bits)).collect();
    2 * first.iter().collect::<std::collections::HashSet<_>>().len() > first.len()
}

/// Reads a file of ours.
pub fn from_parquet(bytes: Vec<u8>) -> Result<Table, String> {
    let builder = ParquetRecordBatchReaderBuilder::try_new(bytes::Bytes::from(bytes)).map_err(|e| unreadable(&e))?;
    let rows = builder.metadata().file_metadata().num_rows();
    if rows > MAX_ROWS as i64 {
        return Err(format!("it has {rows} rows, and a table may have at most {MAX_ROWS}"));
    }
    let reader = builder.with_batch_size(MAX_ROWS).build().map_err(|e| unreadable(&e))?;
    let schema = reader.schema();
    let batches: Vec<RecordBatch> = reader.collect::<Result<_, _>>().map_err(|e| unreadable(&e))?;
    from_batch(&concat_batches(&schema, &batches).map_err(|e| unreadable(&e))?)
}

/// A file of ours, a group of rows at a time. One with no rows has no parts.
pub fn parts_of_parquet(file: std::fs::File) -> Result<impl Iterator<Item = Result<Table, String>>, String> {
    let builder = ParquetRecordBatchReaderBuilder::try_new(file).map_err(|e| unreadable(&e))?;
    let reader = builder.with_batch_size(ROW_GROUP).build().map_err(|e| unreadable(&e))?;
    Ok(reader.map(|batch| from_batch(&batch.map_err(|e| unreadable(&e))?)))
}

/// A file's columns with no rows, read from its footer alone.
pub fn columns_of_parquet(file: std::fs::File) -> Result<Table, String> {
    let builder = ParquetRecordBatchReaderBuilder::try_new(file).map_err(|e| unreadable(&e))?;
    from_batch(&RecordBatch::new_empty(builder.schema().clone()))
}

/// What a file says of itself, read from its footer alone.
pub fn metadata_of_parquet(file: std::fs::File) -> Result<std::collections::HashMap<String, String>, String> {
    let builder = ParquetRecordBatchReaderBuilder::try_new(file).map_err(|e| unreadable(&e))?;
    let pairs = builder.metadata().file_metadata().key_value_metadata().into_iter().flatten();
    Ok(pairs.filter_map(|pair| Some((pair.key.clone(), pair.value.clone()?))).collect())
}

fn unreadable(error: &dyn std::fmt::Display) -> String {
    format!("not a readable Parquet file ({error})")
}

fn from_batch(batch: &RecordBatch) -> Result<Table, String> {
    let schema = batch.schema();
    let columns = schema.fields().iter().zip(batch.columns()).map(|(field, array)| {
        let values = Values::from_arrow(array).ok_or_else(|| {
            format!("column `{}` is {}, which no table of ours holds", field.name(), field.data_type())
        })?;
        let note = |key: &str| field.metadata().get(key).map_or("", String::as_str);
        Ok(Column::new(field.name(), values).described(note("unit"), note("description")))
    });
    Table::new(columns.collect::<Result<_, String>>()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_comes_back_whole_even_when_empty() {
        let table = Table::new(vec![
            Column::new("t_s", vec![0.1, f64::NAN]).described("s", "time"),
            Column::new("n", vec![1, -2]),
            Column::new("ok", vec![true, false]),
            Column::new("who", vec!["é", ""]),
        ])
        .unwrap();
        for table in [table.take(&[]), table] {
            assert_eq!(from_parquet(to_parquet(&table, &[("k", "v")]).unwrap()).unwrap(), table);
        }
    }
}
