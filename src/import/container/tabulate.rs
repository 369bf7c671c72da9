//! Makes a `Sheet` of the chosen value.

use super::choose::{Chosen, described, items, refusal, subject};
use super::long_form;
use super::value::{Array, Data, OVERHEAD_BYTES, TEXT_BYTES, Value, common_kind, reserve};
use crate::import::budget::Budget;
use crate::import::mocap::names::{made_distinct, no_such_marker};
use crate::import::sheet::{Known, Options, Sheet, Unread};
use crate::table::Table;
use crate::table::cell::{Cell, Type};
use crate::table::column::{Column, Values};
use crate::table::parquet::MAX_ROWS;
use crate::words::shortened;
use std::collections::HashSet;
use std::rc::Rc;

/// A matrix with more columns than this, and fewer rows, probably has a column for each sample.
const MOST_CHANNELS: usize = 20;

/// A table in the making.
pub struct Columns<'a> {
    pub columns: Vec<Column>,
    /// The column that tells trials apart.
    pub trial: Option<usize>,
    pub unread: Vec<Unread>,
    dropped_columns: Vec<usize>,
    pub warnings: Vec<String>,
    pub budget: &'a Budget,
}

pub fn sheet(mut chosen: Chosen, options: Options, budget: &Budget) -> Result<Sheet, String> {
    if let Some(marker) = options.marker {
        return Err(format!("{}, so name its fields in `columns`", no_such_marker(marker, &[])));
    }
    let mut made = Columns { warnings: std::mem::take(&mut chosen.warnings), ..Columns::new(budget) };
    let it = subject(&chosen.path);
    match chosen.parts.first().filter(|part| chosen.parts.len() == 1 && part.beside.is_empty()).map(|part| &part.value)
    {
        Some(Value::Unread(what, export)) => return Err(refusal(&chosen.path, what, export)),
        Some(value) if value.is_empty() => return Err(format!("{it} is empty")),
        Some(Value::Array(array)) if array.shape.len() == 2 => made.add_matrix(&chosen.path, array)?,
        Some(table @ Value::Table(_)) => made.add_table("", table, table.rows())?,
        Some(Value::List(shape, items)) if shape.len() == 2 && items.iter().all(Value::is_single) => {
            made.add_grid(shape[0], items)?
        }
        _ => long_form::add(&chosen, options.x_column, &mut made)?,
    }
    let way_in = way_into(&chosen, &made.unread);
    if made.columns.is_empty() {
        let fault = if made.unread.is_empty() { "is empty" } else { "makes no table: it holds " };
        return Err(format!(
            "{it} {fault}{}{}",
            made.unread_in_words(),
            way_in.map(|(_, key)| key).unwrap_or_default()
        ));
    }
    let Columns { mut columns, trial, mut unread, dropped_columns, mut warnings, .. } = made;
    if let Some((field, key)) = way_in {
        unread[field].cause += &key;
    }
    let names = made_distinct(columns.iter().map(|column| column.name.as_str()), '_');
    for (column, name) in columns.iter_mut().zip(names) {
        if column.name != name {
            warnings.push(format!("two columns are named `{}`, so the later is `{name}`", column.name));
        }
        column.name = name;
    }
    let known = Known { trial: trial.map(|trial| columns[trial].name.clone()), ..Known::default() };
    let table = Table::new(columns)?;
    let lines = (1..=table.rows() as u32).collect();
    Ok(Sheet { table, known, lines, dropped_columns, unread, warnings, ..Sheet::default() })
}

/// The first field that was passed over and that a key would read, and that key.
fn way_into(chosen: &Chosen, unread: &[Unread]) -> Option<(usize, String)> {
    let holder = items(&chosen.parts.first()?.value).first()?;
    let is_readable = |(_, value): &&(String, Value)| !matches!(value, Value::Unread(..));
    let readable: HashSet<&String> = holder.fields().iter().filter(is_readable).map(|(name, _)| name).collect();
    let field = unread.iter().position(|field| readable.contains(&field.name))?;
    let path = format!("{}.{}", chosen.path, unread[field].name);
    Some((field, format!("; variable = {:?} reads it", shortened(path.trim_start_matches('.')))))
}

/// `column_2` of a matrix with no name, `pos_2` of one that has one, and `pos` of a vector.
pub fn channel_name(field: &str, channel: usize, channels: usize) -> String {
    match (field, channels) {
        ("", _) => format!("column_{}", channel + 1),
        (_, 1) => field.to_owned(),
        _ => format!("{field}_{}", channel + 1),
    }
}

pub fn joined(outer: &str, inner: &str) -> String {
    if outer.is_empty() { inner.to_owned() } else { format!("{outer}_{inner}") }
}

impl<'a> Columns<'a> {
    pub fn new(budget: &'a Budget) -> Self {
        Self {
            columns: Vec::new(),
            trial: None,
            unread: Vec::new(),
            dropped_columns: Vec::new(),
            warnings: Vec::new(),
            budget,
        }
    }

    /// Asks for the cells of columns that `add` is about to get.
    pub fn reserve(&self, rows: usize, columns: usize) -> Result<(), String> {
        if rows > MAX_ROWS {
            return Err(format!("it has more than the limit of {MAX_ROWS} rows; split it"));
        }
        self.budget.take_cells(rows as u64, columns as u64)?;
        reserve(self.budget, columns, 5 * OVERHEAD_BYTES)
    }

    pub fn add<'c>(
        &mut self,
        name: &str,
        (kind, unit): (Type, &str),
        cells: impl Iterator<Item = Cell<'c>> + Clone,
    ) -> Result<(), String> {
        let text_bytes = if kind == Type::Text { cells.clone().filter_map(Cell::text).map(str::len).sum() } else { 0 };
        reserve(self.budget, name.len() + unit.len() + text_bytes, 1)?;
        self.columns.push(Column::new(name, Values::collect(kind, cells)).described(unit, ""));
        Ok(())
    }

    /// It still counts where columns are given by number.
    pub fn pass_over(&mut self, name: &str, cause: String) {
        self.dropped_columns.push(self.columns.len() + self.unread.len() + 1);
        self.unread.push(Unread { name: name.to_owned(), cause, can_be_settled: false });
    }

    pub fn unread_in_words(&self) -> String {
        described(self.unread.iter().map(|field| (&field.name[..], field.cause.clone())))
    }

    /// The type of a column that holds both numbers and text.
    pub fn mixed(&mut self, name: &str) -> Type {
        self.warnings.push(format!("{} holds both numbers and text, so it is read as text", subject(name)));
        Type::Text
    }

    pub fn add_array(&mut self, name: &str, Array { shape, data, unit }: &Array) -> Result<(), String> {
        let (rows, channels) = (shape[0], data.len().checked_div(shape[0]).unwrap_or(1));
        self.reserve(rows, channels)?;
        (0..channels).try_for_each(|channel| {
            let cells = (channel * rows..(channel + 1) * rows).map(|index| data.cell(index));
            self.add(&channel_name(name, channel, channels), (data.kind(), unit), cells)
        })
    }

    fn add_matrix(&mut self, path: &str, array: &Array) -> Result<(), String> {
        let (rows, columns) = (array.shape[0], array.shape[1]);
        if rows == 1 {
            return self.add_array("", &Array { shape: vec![columns, 1], ..array.clone() });
        }
        if columns > rows.max(MOST_CHANNELS) {
            self.warnings.push(format!(
                "{} has only {rows} rows for its {columns} columns; if each column is a sample, set variable = \"{path}'\"",
                subject(path)
            ));
        }
        self.add_array("", array)
    }

    pub fn add_table(&mut self, outer: &str, table: &Value, rows: usize) -> Result<(), String> {
        for (name, value) in table.fields() {
            let name = joined(outer, name);
            match value {
                Value::Table(_) => self.add_table(&name, value, rows)?,
                Value::Array(array) if array.shape[0] == rows => self.add_array(&name, array)?,
                Value::List(_, items)
                    if items.len() == rows && items.iter().all(|item| item.is_empty() || item.is_vector()) =>
                {
                    self.add_items(&name, items)?
                }
                _ => self.pass_over(&name, value.in_words()),
            }
        }
        Ok(())
    }

    /// Cells as a spreadsheet holds them. Some hold numbers, or they would be an array of text.
    fn add_grid(&mut self, rows: usize, items: &[Value]) -> Result<(), String> {
        let has_header = rows > 1 && items.chunks(rows).all(|column| column[0].text().is_some());
        if has_header {
            self.warnings.push("the first row of its cells is all text, so it is taken for a header".to_owned());
        }
        for (index, column) in items.chunks(rows).enumerate() {
            let name = column[0].text().filter(|_| has_header).unwrap_or_default();
            self.add_items(&channel_name(name, index, 1), &column[usize::from(has_header)..])?;
        }
        Ok(())
    }

    /// A vector in a cell becomes a list, as a cell of any other format holds it.
    fn add_items(&mut self, name: &str, items: &[Value]) -> Result<(), String> {
        if let Some(data) = Data::of_singles(items.iter()) {
            return self.add_array(name, &Array { shape: vec![items.len(), 1], data, unit: String::new() });
        }
        let are_lists = !items.iter().all(Value::is_single);
        let mut texts: Vec<Option<Rc<str>>> = Vec::new();
        for item in items {
            let word = |cell: Cell| {
                reserve(self.budget, cell.text().map_or(0, str::len) + TEXT_BYTES as usize, 1)?;
                Ok(match cell {
                    Cell::Null if are_lists => "null".to_owned(),
                    Cell::Text(text) if are_lists => serde_json::Value::from(text).to_string(),
                    _ => cell.to_string(),
                })
            };
            let words = item.cells().map(word).collect::<Result<Vec<_>, String>>()?.join(", ");
            texts.push((!words.is_empty()).then(|| if are_lists { format!("[{words}]") } else { words }.into()));
        }
        if common_kind(items.iter().filter_map(Value::array)).is_none() {
            self.mixed(name);
        }
        self.add_array(name, &Array { shape: vec![items.len(), 1], data: Data::texts(texts), unit: String::new() })
    }
}
