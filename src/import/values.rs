//! Turns a column of a file's cells into numbers, truth values or text.

use crate::table::cell::Type;
use crate::table::column::{Builder, Column, Values};
use crate::words::shortened;

/// These mean "missing" in any column.
const MISSING: [&str; 10] = ["", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "null", "NULL"];

/// These do too, in any case, where the rest of the column is numbers.
const MISSING_NUMBER: [&str; 22] = [
    "na",
    "n/a",
    "n.a.",
    "nan",
    "-nan",
    "null",
    "none",
    "nil",
    "missing",
    ".",
    "-",
    "--",
    "–",
    "—",
    "?",
    "inf",
    "-inf",
    "infinity",
    "-infinity",
    "#div/0!",
    "#value!",
    "#num!",
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Decimal {
    Point,
    Comma,
}

pub fn is_missing(text: &str) -> bool {
    MISSING.contains(&text) || MISSING_NUMBER.iter().any(|word| word.eq_ignore_ascii_case(text))
}

/// Whether the text is a number under either decimal mark.
pub fn is_number(text: &str) -> bool {
    number(text, Decimal::Point).or_else(|| number(text, Decimal::Comma)).is_some()
}

/// Reads a finite number. Digits may be grouped in threes by the other mark, spaces or apostrophes.
pub fn number(text: &str, decimal: Decimal) -> Option<f64> {
    let plain = |text: &str| text.parse::<f64>().ok().filter(|value| value.is_finite());
    if let Some(value) = plain(text).filter(|_| decimal == Decimal::Point || !text.contains('.')) {
        return Some(value);
    }
    let (mark, other) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    let (sign, text) =
        text.strip_prefix(['-', '−']).map_or((1.0, text.strip_prefix('+').unwrap_or(text)), |rest| (-1.0, rest));
    if !text.starts_with(|c: char| c.is_ascii_digit() || c == mark) {
        return None;
    }
    let (whole, fraction) = text.split_once(mark).unwrap_or((text, ""));
    let groups: Vec<&str> = whole.split([other, ' ', '\u{a0}', '\u{202f}', '\'', '’']).collect();
    // More groups than a float has digits for are a list, as of pixels.
    let in_threes = groups.len() <= 5
        && (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    let point = if text.contains(mark) { "." } else { "" };
    (groups.len() == 1 || in_threes)
        .then(|| plain(&format!("{}{point}{fraction}", groups.concat())))?
        .map(|value| sign * value)
}

/// A column as a file's cells give it.
pub struct Untyped {
    pub text: Column,
    /// The number that a workbook stores in each row, or NaN. It may end early.
    pub numbers: Vec<f64>,
}

impl Untyped {
    /// Each row whose value is known only as text.
    fn written(&self) -> impl Iterator<Item = (usize, &str)> {
        let is_stored = |row: usize| self.numbers.get(row).is_some_and(|number| !number.is_nan());
        self.text
            .cells()
            .enumerate()
            .filter_map(move |(row, cell)| Some((row, cell.text().filter(|_| !is_stored(row))?)))
    }

    /// A column that shows nothing in this many marked values is text, or truly ambiguous.
    fn marked(&self) -> impl Iterator<Item = (usize, &str)> {
        self.written().filter(|(_, text)| text.contains(['.', ','])).take(10_000)
    }

    pub fn has(&self, mark: char) -> bool {
        self.marked().any(|(_, text)| text.contains(mark))
    }

    /// The decimal mark that the first telling value shows: one that is a number under only that mark.
    pub fn decimal_shown(&self) -> Option<Decimal> {
        self.marked().find_map(|(_, text)| match (number(text, Decimal::Point), number(text, Decimal::Comma)) {
            (Some(_), None) => Some(Decimal::Point),
            (None, Some(_)) => Some(Decimal::Comma),
            _ => None,
        })
    }

    /// Whether it holds numbers under this mark, but for a few strays.
    pub fn is_numbers(&self, decimal: Decimal) -> bool {
        let (mut found, mut strays) = (0, 0);
        for (_, text) in self.written().filter(|(_, text)| !is_missing(text)).take(10_000) {
            *(if number(text, decimal).is_some() { &mut found } else { &mut strays }) += 1;
        }
        found >= 20 * strays
    }

    /// A warning if a guess decided between two readings, such as those of `1.234`, in the less usual way.
    pub fn doubt(&self, guess: Option<Decimal>, of_file: Option<Decimal>, lines: &[u32]) -> Option<String> {
        let decimal = guess.unwrap_or(Decimal::Point);
        let (other, key) = if decimal == Decimal::Point { (Decimal::Comma, ",") } else { (Decimal::Point, ".") };
        let is_doubtful = |text: &str| text.contains(key) || guess.is_none() && of_file == Some(other);
        let (row, text, value) = self.marked().filter(|(_, text)| is_doubtful(text)).find_map(|(row, text)| {
            number(text, decimal).filter(|_| number(text, other).is_some()).map(|value| (row, text, value))
        })?;
        Some(format!(
            "line {}: in column `{}`, {text} is read as {value}; if that is wrong, set decimal = \"{key}\"",
            lines[row], self.text.name
        ))
    }

    pub fn typed(&self, decimal: Option<Decimal>, lines: &[u32]) -> Result<(Values, Option<String>), String> {
        typed_with(&self.text, &self.numbers, decimal, lines)
    }
}

/// The typed column, and a warning if a few stray values keep a column of numbers as text.
/// `lines` gives each row's line. With no known mark, `1.234` is read with a point.
pub fn typed(column: &Column, decimal: Option<Decimal>, lines: &[u32]) -> Result<(Values, Option<String>), String> {
    typed_with(column, &[], decimal, lines)
}

fn typed_with(
    column: &Column,
    stored: &[f64],
    decimal: Option<Decimal>,
    lines: &[u32],
) -> Result<(Values, Option<String>), String> {
    let texts = || column.cells().map(|cell| cell.text().unwrap_or_default());
    let mut numbers = Builder::new(Type::Float, column.len());
    let (mut all_whole, mut found, mut strays, mut first_stray, mut is_label) = (true, 0, 0, None, false);
    let mut ambiguous = None;
    for (row, text) in texts().enumerate() {
        // A number whose text is gone was listed in `missing`.
        if let Some(&value) = stored.get(row).filter(|value| !value.is_nan() && !text.is_empty()) {
            numbers.push(value.into());
            found += 1;
            all_whole &= value.fract() == 0.0 && value.abs() <= f64::from(i32::MAX);
            continue;
        }
        let value = number(text, decimal.unwrap_or(Decimal::Point));
        numbers.push(value.into());
        match value {
            Some(value) => {
                found += 1;
                let digits = text.trim_start_matches(['-', '+', '−']);
                let only_digits = digits.bytes().all(|byte| byte.is_ascii_digit());
                all_whole &= only_digits && value.abs() <= f64::from(i32::MAX);
                // "007" is a name, and a float would round a long run of digits.
                is_label |= only_digits
                    && ((digits.len() > 1 && digits.starts_with('0')) || value.abs() >= (1u64 << 53) as f64);
                if decimal.is_none() && text.contains(',') {
                    ambiguous.get_or_insert((row, text));
                }
            }
            None if is_missing(text) => {}
            None => {
                strays += 1;
                first_stray.get_or_insert((row, text));
            }
        }
    }
    if strays == 0 && !is_label && (found > 0 || texts().all(|text| MISSING.contains(&text))) {
        if let Some((row, text)) = ambiguous {
            return Err(format!(
                "line {}: in column `{}`, {text} could have a decimal comma or a thousands separator; set decimal = \",\" or decimal = \".\"",
                lines[row], column.name
            ));
        }
        let numbers = Column::new("", numbers.finish());
        let wholes =
            || Values::collect(Type::Int, numbers.cells().map(|cell| cell.number().map(|value| value as i32).into()));
        return Ok((if all_whole && found > 0 { wholes() } else { numbers.values.clone() }, None));
    }
    let truth = |text: &str| ["false", "true"].iter().position(|word| word.eq_ignore_ascii_case(text)).map(|i| i == 1);
    if strays > 0 && texts().all(|text| truth(text).is_some() || is_missing(text)) {
        return Ok((Values::collect(Type::Bool, texts().map(|text| truth(text).into())), None));
    }
    let warning = first_stray.filter(|_| found > strays).map(|(row, text)| {
        format!(
            "column `{}` is read as text, because line {} holds {:?} among its numbers",
            column.name,
            lines[row],
            shortened(text)
        )
    });
    Ok((
        Values::collect(Type::Text, texts().map(|text| Some(text).filter(|text| !MISSING.contains(text)).into())),
        warning,
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_under_each_decimal_mark() {
        for (text, with_point, with_comma) in [
            ("1.5", Some(1.5), None),
            ("-0,123", None, Some(-0.123)),
            ("1,234", Some(1234.0), Some(1.234)),
            ("1.234,5", None, Some(1234.5)),
            ("1,234.5", Some(1234.5), None),
            ("−1 234", Some(-1234.0), Some(-1234.0)),
            ("2,5E-3", None, Some(0.0025)),
            ("1,2,3", None, None),
            ("--1", None, None),
            ("1e999", None, None),
            (",", None, None),
        ] {
            assert_eq!(
                (number(text, Decimal::Point), number(text, Decimal::Comma)),
                (with_point, with_comma),
                "{text}"
            );
        }
    }
}
