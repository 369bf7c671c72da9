//! Turns a table with a trial in each row, and lists in its cells, into columns with a row per sample.

use super::lists::{field, items_of, list_items, shape};
use crate::import::budget::Budget;
use crate::import::missing::Missing;
use crate::import::units::stated_unit;
use crate::import::values::{Decimal, is_missing, is_number, number};
use crate::table::cell::{Cell, Type};
use crate::table::column::{Column, Values};
use crate::table::parquet::MAX_ROWS;
use crate::words::quoted_list;
use std::borrow::Cow;

pub struct Listed<'a> {
    /// The samples in each row.
    pub counts: Vec<usize>,
    /// The row of each sample.
    pub rows: Vec<Option<usize>>,
    /// Of the column that gave the counts.
    name: String,
    lines: &'a [u32],
    missing: &'a [String],
}

impl<'a> Listed<'a> {
    /// Gives nothing unless `x` holds lists. `missing` are further spellings of a missing item.
    pub fn of(x: &Column, lines: &'a [u32], missing: &'a [String]) -> Result<Option<Self>, String> {
        // The first trials may be too short to tell, and R prints a list of one item as that item.
        let is_list = |(row, text): (usize, &str)| {
            list_items(text).is_some_and(|items| row == 0 || (items.len() > 1 && is_number(items[0])))
        };
        if !x.cells().filter_map(Cell::text).take(100).enumerate().any(is_list) {
            return Ok(None);
        }
        let (mut counts, mut rows) = (Vec::new(), Vec::new());
        for (row, cell) in x.cells().enumerate() {
            counts.push(items(cell, MAX_ROWS).len());
            if rows.len() + counts[row] > MAX_ROWS {
                return Err(format!("its lists hold more than {MAX_ROWS} samples, the limit for a table"));
            }
            rows.extend(std::iter::repeat_n(Some(row), counts[row]));
        }
        Ok(Some(Self { counts, rows, name: x.name.clone(), lines, missing }))
    }

    /// Whether a column has an item for each sample, and not one value for each row.
    pub fn has_items(&self, column: &Column) -> bool {
        let fits = |(cell, &count): (Cell, &usize)| {
            // Words with no brackets around them are a sentence.
            let is_list = |text: &str| {
                list_items(text).is_some() && (text.ends_with([']', ')', '}']) || !text.contains(char::is_alphabetic))
            };
            count > 1
                && cell.text().is_some_and(|text| is_list(text) || range(text).is_some())
                && items(cell, count).len() == count
        };
        column.cells().zip(&self.counts).any(fits)
    }

    /// A column's value at each sample.
    pub fn spread(&self, column: &Column, budget: &Budget) -> Result<Column, String> {
        if self.has_items(column) { self.items(column) } else { repeated(column, &self.rows, budget) }
    }

    /// The items of a column's lists, end to end.
    pub fn items(&self, column: &Column) -> Result<Column, String> {
        let mut all = Vec::with_capacity(self.rows.len());
        for ((cell, &count), line) in column.cells().zip(&self.counts).zip(self.lines) {
            let (found, name) = (items(cell, count), &column.name);
            if found.iter().any(|item| item == "...") {
                return Err(format!(
                    "line {line}: the list in column `{name}` was cut short with \"...\" when it was printed; save it again, after `.tolist()`"
                ));
            } else if found.is_empty() {
                all.extend(std::iter::repeat_n(Cow::Borrowed(""), count));
            } else if found.len() == count {
                all.extend(found);
            } else {
                return Err(format!(
                    "line {line}: the list in column `{name}` has {} values where {} has {count}",
                    found.len(),
                    self.name
                ));
            }
        }
        let value = |item: &str| number(item, if item.contains(',') { Decimal::Comma } else { Decimal::Point });
        let missing = Missing::new(self.missing, None);
        let cells = all.iter().map(|item| Cell::from(Some(item.as_ref()).filter(|item| !is_missing(item))));
        let untyped = missing.without_words(column.with_values(Values::collect(Type::Text, cells)));
        let texts = || untyped.cells().map(Cell::text);
        // A float would round an epoch in nanoseconds.
        let exact = |item: &str| value(item).filter(|value| value.abs() < 9e15 || item.contains(['.', 'e', 'E']));
        let truth =
            |item: &str| ["false", "true"].iter().position(|word| word.eq_ignore_ascii_case(item)).map(|i| i == 1);
        let values = if let Some(numbers) =
            texts().map(|text| text.map_or(Some(f64::NAN), exact)).collect::<Option<Vec<f64>>>()
        {
            numbers.into()
        } else if texts().flatten().all(|text| truth(text).is_some()) {
            Values::collect(Type::Bool, texts().map(|text| text.and_then(truth).into()))
        } else {
            untyped.values.clone()
        };
        let lines: Vec<u32> = self.rows.iter().flatten().map(|&row| self.lines[row]).collect();
        Ok(missing.apply(column.with_values(values), &lines))
    }
}

/// `most` bounds a range, whose text is short however long it is.
fn items(cell: Cell<'_>, most: usize) -> Vec<Cow<'_, str>> {
    match cell {
        Cell::Null => Vec::new(),
        Cell::Text(text) => match range(text).filter(|(from, to)| (from.abs_diff(*to) as usize) < most) {
            Some((from, to)) if from <= to => (from..=to).map(|item| item.to_string().into()).collect(),
            Some((from, to)) => (to..=from).rev().map(|item| item.to_string().into()).collect(),
            None => items_of(text).into_iter().map(Cow::Borrowed).collect(),
        },
        other => vec![other.to_string().into()],
    }
}

/// R prints whole numbers in a row as `1:50`.
fn range(text: &str) -> Option<(i32, i32)> {
    let (from, to) = text.split_once(':')?;
    from.parse().ok().zip(to.parse().ok())
}

/// A column's values at these rows, within the budget for text.
pub fn repeated(column: &Column, rows: &[Option<usize>], budget: &Budget) -> Result<Column, String> {
    let bytes = rows.iter().flatten().map(|&row| column.cell(row).text().map_or(0, str::len) as u64);
    budget.take_bytes(bytes.sum())?;
    Ok(column.take(rows))
}

/// The fields of the first record or tuple in a column, and whether it is an item of a list.
pub fn fields(column: &Column) -> Option<(Vec<String>, bool)> {
    column.cells().filter_map(Cell::text).take(1000).filter_map(shape).find(|(fields, _)| !fields.is_empty())
}

/// One field of a column's records, named as in `mouse.x`.
pub fn field_column(column: &Column, name: &str) -> Result<Column, String> {
    let texts = || column.cells().filter_map(Cell::text);
    let is_there =
        |text: &str| field(text, name).is_some_and(|value| items_of(&value).iter().any(|item| *item != "NA"));
    if !texts().any(is_there) {
        let known = fields(column).map(|(fields, _)| fields).unwrap_or_default();
        return Err(format!("column `{}` has no field `{name}`; it has {}", column.name, quoted_list(&known)));
    }
    let values: Vec<Option<String>> = column.cells().map(|cell| field(cell.text()?, name)).collect();
    let numbers = values.iter().map(|value| match value.as_deref().filter(|text| !is_missing(text)) {
        Some(text) => number(text, Decimal::Point).filter(|value| value.abs() < 9e15),
        None => Some(f64::NAN),
    });
    let values = match numbers.collect::<Option<Vec<f64>>>() {
        Some(numbers) => numbers.into(),
        None => Values::collect(Type::Text, values.iter().map(|value| value.as_ref().into())),
    };
    let named = Column::new(&format!("{}.{name}", column.name), values);
    // A field such as `t_ms` states its own unit, and one named `s` or `m` does not.
    let unit = [stated_unit(&named.renamed(name)), stated_unit(column)].map(str::to_owned);
    Ok(named.described(unit.iter().find(|unit| !unit.is_empty()).map_or("", String::as_str), ""))
}
