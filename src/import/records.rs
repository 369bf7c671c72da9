//! Splits delimited text into records.
//!
//! The `csv` crate does not serve here: it takes an unclosed quote as running to the end of the
//! file, and knows neither runs of spaces nor a quote after "; ".

use std::borrow::Cow;

pub const MAX_LINE_BYTES: usize = 16_000_000;
pub const MAX_COLUMNS: usize = 100_000;

/// In order of preference: commas also occur in numbers, and spaces in text.
const DELIMITERS: [u8; 5] = [b'\t', b';', b'|', b',', b' '];

#[derive(Clone, Debug, Default)]
pub struct Record<'a> {
    pub line: usize,
    /// Trimmed and unquoted.
    pub fields: Vec<Cow<'a, str>>,
    /// For each field, the number that a workbook stores there. Delimited text has none.
    pub numbers: Vec<Option<f64>>,
}

impl Record<'_> {
    /// The number of fields up to the last that is not empty.
    pub fn width(&self) -> usize {
        self.fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1)
    }

    /// A line that starts with `#`, other than a spreadsheet's error value or a lone `#` heading.
    pub fn is_comment(&self) -> bool {
        self.fields.first().is_some_and(|first| first.starts_with('#') && !super::values::is_missing(first))
    }
}

#[derive(Clone)]
pub struct Records<'a> {
    rest: &'a str,
    line: usize,
    /// A space stands for any run of spaces and tabs; a newline for a file of one column.
    delimiter: u8,
    width: usize,
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str, first_line: usize, delimiter: u8) -> Self {
        Self { rest: text, line: first_line, delimiter, width: 0 }
    }

    fn record(&mut self) -> Result<Record<'a>, String> {
        let mut record = Record { line: self.line, fields: Vec::with_capacity(self.width), numbers: Vec::new() };
        let (length_before, delimiter) = (self.rest.len(), self.delimiter);
        let is_blank = |byte: u8| byte == b' ' || (byte == b'\t' && delimiter != b'\t');
        let ends_field = |byte: u8| byte == delimiter || byte == b'\n' || (delimiter == b' ' && byte == b'\t');
        loop {
            self.rest = &self.rest[self.rest.bytes().position(|byte| !is_blank(byte)).unwrap_or(self.rest.len())..];
            let quoted = if self.rest.starts_with('"') { Some(self.quoted()?) } else { None };
            let end = self.rest.bytes().take(MAX_LINE_BYTES + 1).position(ends_field);
            let (plain, rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
            if length_before - rest.len() > MAX_LINE_BYTES {
                return Err(format!(
                    "line {} is longer than the limit of {}",
                    record.line,
                    crate::words::size(MAX_LINE_BYTES as u64)
                ));
            }
            if record.fields.len() == MAX_COLUMNS {
                return Err(format!("line {} has more than the limit of {MAX_COLUMNS} columns", record.line));
            }
            record.fields.push(match quoted {
                // In a file of one column, this is how a missing value differs from a blank line.
                Some(inner) if delimiter == b'\n' && inner.is_empty() && plain.is_empty() => "NA".into(),
                None => Cow::Borrowed(plain.trim()),
                Some(inner) if plain.trim().is_empty() => inner,
                Some(_) => {
                    return Err(format!(
                        "line {}: text follows the quote that closes one opened on line {}",
                        self.line, record.line
                    ));
                }
            });
            self.rest = rest.get(1..).unwrap_or_default();
            if rest.is_empty() || rest.starts_with('\n') {
                self.line += 1;
                self.width = record.fields.len();
                return Ok(record);
            }
        }
    }

    fn quoted(&mut self) -> Result<Cow<'a, str>, String> {
        let mut end = 1;
        loop {
            end += self.rest[end..]
                .find('"')
                .ok_or_else(|| format!("line {}: a quote is opened and never closed", self.line))?;
            if !self.rest[end + 1..].starts_with('"') {
                break;
            }
            end += 2;
        }
        let inner = &self.rest[1..end];
        self.rest = &self.rest[end + 1..];
        self.line += inner.matches('\n').count();
        Ok(if inner.contains('"') { inner.trim().replace("\"\"", "\"").into() } else { inner.trim().into() })
    }
}

impl<'a> Iterator for Records<'a> {
    type Item = Result<Record<'a>, String>;

    fn next(&mut self) -> Option<Self::Item> {
        (!self.rest.is_empty()).then(|| self.record().inspect_err(|_| self.rest = ""))
    }
}

/// The commonest width among records that hold data, the larger on a tie, and its share.
pub fn usual_width(widths: impl Iterator<Item = usize>) -> (usize, f64) {
    let mut counts = std::collections::BTreeMap::new();
    widths.for_each(|width| *counts.entry(width).or_insert(0usize) += 1);
    let total: usize = counts.values().sum();
    counts
        .into_iter()
        .max_by_key(|&(_, count)| count)
        .map_or((0, 0.0), |(width, count)| (width, count as f64 / total as f64))
}

/// The delimiter that splits the first lines most evenly, or a newline if none splits them.
pub fn guess_delimiter(text: &str) -> u8 {
    let evenness = |delimiter: u8| {
        let records = Records::new(text, 1, delimiter)
            .take(100_000)
            .map_while(Result::ok)
            .filter(|record| record.width() > 0 && !record.is_comment());
        let (width, share) = usual_width(records.take(200).map(|record| record.fields.len()));
        (delimiter, if width > 1 { share } else { 0.0 })
    };
    let scores = DELIMITERS.map(evenness);
    let best = scores.iter().map(|score| score.1).fold(0.0, f64::max);
    // One that splits every line alike beats one that only occurs in many. Spaces do that by chance.
    if let Some((delimiter, _)) = scores.iter().find(|score| score.1 == 1.0 && score.0 != b' ') {
        return *delimiter;
    }
    // A title or a short header lowers the true delimiter's share a little.
    scores.iter().find(|score| score.1 > 0.0 && score.1 >= 0.6 * best).map_or(b'\n', |score| score.0)
}
