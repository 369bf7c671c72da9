//! The `missing` key, which means the same in every format.

use super::values::{Decimal, number, typed};
use crate::table::cell::{Cell, Type};
use crate::table::column::{Builder, Column, Values};

/// The user's further spellings of a missing value.
pub struct Missing<'a> {
    words: &'a [String],
    numbers: Vec<f64>,
}

impl<'a> Missing<'a> {
    pub fn new(words: &'a [String], decimal: Option<Decimal>) -> Self {
        let value = |word: &String| {
            let shown = if word.contains(',') && !word.contains('.') { Decimal::Comma } else { Decimal::Point };
            number(word, decimal.unwrap_or(shown)).or(number(word, shown))
        };
        // A file of single floats holds -999.9 as the nearest of those.
        let numbers = words.iter().filter_map(value).flat_map(|value| [value, f64::from(value as f32)]).collect();
        Self { words, numbers }
    }

    fn has(&self, cell: Cell) -> bool {
        match cell {
            // "-999.0" is -999, but "0999" and a long run of digits are names.
            Cell::Text(text) => {
                self.words.iter().any(|word| word == text)
                    || text.contains('.') && text.len() < 17 && self.has_number(text)
            }
            Cell::Int(_) | Cell::Float(_) => cell.number().is_some_and(|value| self.numbers.contains(&value)),
            Cell::Bool(value) => self.words.iter().any(|word| word.eq_ignore_ascii_case(&value.to_string())),
            Cell::Null => false,
        }
    }

    fn has_number(&self, text: &str) -> bool {
        text.parse().is_ok_and(|value| self.numbers.contains(&value))
    }

    /// For text that is yet to be typed, whose decimal mark is not known.
    pub fn without_words(&self, column: Column) -> Column {
        blanked(column, self.words, |cell| self.words.iter().any(|word| cell == Cell::Text(word)))
    }

    /// A column of text that only these words kept from being numbers becomes numbers.
    pub fn apply(&self, column: Column, lines: &[u32]) -> Column {
        let nulls = column.values.array().null_count();
        let mut column = blanked(column, self.words, |cell| self.has(cell));
        if self.words.is_empty() || column.values.kind() != Type::Text {
            return column;
        }
        if column.values.array().null_count() > nulls
            && let Ok((values, _)) = typed(&column, Some(Decimal::Point), lines)
            && values.kind().is_number()
            && !column.cells().filter_map(Cell::text).any(|text| text.contains(','))
        {
            column.values = values;
            return column;
        }
        let mut builder = Builder::new(Type::Text, column.len());
        for cell in column.cells() {
            let list = cell.text().and_then(|text| self.in_list(text));
            builder.push(list.as_ref().map_or(cell, Cell::from));
        }
        column.with_values(builder.finish())
    }

    /// The text of a list in brackets, with `null` for each missing item.
    fn in_list(&self, text: &str) -> Option<String> {
        if !text.ends_with([']', ')', '}']) || !text.contains(['[', '(', '{']) {
            return None;
        }
        // Beside semicolons, a comma is a decimal mark.
        let between = if text.contains(';') { ';' } else { ',' };
        let ends_item = |c: char| c == between || c.is_whitespace() || "[](){}:".contains(c);
        let is_missing =
            |item: &str| self.words.iter().any(|word| word == item) || self.has_number(&item.replace(',', "."));
        let is_list = text.starts_with(['[', '(', '{']) || ["c(", "array("].iter().any(|open| text.starts_with(open));
        let pieces = text.split_inclusive(ends_item).flat_map(|piece| {
            let (item, end) = piece.split_at(piece.trim_end_matches(ends_item).len());
            [if !item.is_empty() && is_missing(item) { "null" } else { item }, end]
        });
        is_list.then(|| pieces.collect())
    }
}

fn blanked(column: Column, words: &[String], is_missing: impl Fn(Cell) -> bool) -> Column {
    if words.is_empty() || !column.cells().any(&is_missing) {
        return column;
    }
    let kept = column.cells().map(|cell| if is_missing(cell) { Cell::Null } else { cell });
    column.with_values(Values::collect(column.values.kind(), kept))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_missing_value_is_found_in_every_type_and_in_lists() {
        let words = ["-999.9", "-1", "lost"].map(str::to_owned);
        let shown = |values: Values| {
            let column = Missing::new(&words, None).apply(Column::new("v", values), &[1, 2, 3]);
            (column.values.kind(), column.cells().map(|cell| cell.to_string()).collect::<Vec<_>>().join("|"))
        };
        assert_eq!(shown(vec![1, -1, 3].into()), (Type::Int, "1||3".into()));
        assert_eq!(shown(vec![f64::from(-999.9f32), -999.9, 0.5].into()), (Type::Float, "||0.5".into()));
        assert_eq!(shown(vec!["1.5", "lost", "-1.0"].into()), (Type::Float, "1.5||".into()));
        assert_eq!(
            shown(vec!["[1, -1.0, -10]", "[{\"x\":-1}]", "was lost (twice)"].into()).1,
            "[1, null, -10]|[{\"x\":null}]|was lost (twice)"
        );
    }
}
