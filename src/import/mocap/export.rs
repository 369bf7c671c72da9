//! A text export once its header is understood, and the reading of its rows.

use super::capture::{AXES, Capture, Marker};
use super::names::column_name;
use crate::import::budget::Budget;
use crate::import::layout::Header;
use crate::import::records::{Record, Records};
use crate::import::sheet::Options;
use crate::import::values::{Decimal, is_missing, is_number, number, typed};
use crate::table::cell::{Cell, Type};
use crate::table::column::{Builder, Column};
use crate::table::parquet::MAX_ROWS;
use crate::words::{count, shortened};
use std::collections::HashSet;
use std::ops::Range;

const MAX_COLUMNS: usize = 100_000;

#[derive(Default)]
pub struct Export<'a> {
    pub fields: Vec<Field>,
    pub header_lines: Range<usize>,
    /// The text after the header.
    pub body: &'a str,
    pub delimiter: u8,
    pub stated_frames: Option<f64>,
    /// Whether the file has other tables too, so that it cannot be read as a plain one.
    pub is_one_of_several: bool,
    /// What the header gives, such as the rate.
    pub capture: Capture,
}

/// One of the file's columns.
#[derive(Clone, Default)]
pub struct Field {
    /// What stands directly above the values. It is often blank, or the same for every marker.
    pub heading: String,
    /// A name that the whole header gives.
    pub name: String,
    pub unit: String,
    pub role: Role,
    pub marker: String,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Role {
    Frame,
    /// Counts the samples of a device within one frame.
    SubFrame,
    Time,
    /// Given on the first row of each trial's block.
    Trial,
    Axis(usize),
    Likelihood,
    #[default]
    Other,
}

impl Field {
    pub fn headed(heading: &str, role: Role) -> Self {
        let unit = if role == Role::Time { "s" } else { "" }.to_owned();
        Self { heading: heading.to_owned(), name: heading.to_owned(), unit, role, marker: String::new() }
    }

    pub fn axis(heading: &str, marker: &str, axis: usize, unit: &str) -> Self {
        let (name, role) = (column_name(&[marker, AXES[axis]]), Role::Axis(axis));
        Self { heading: heading.to_owned(), name, unit: unit.to_owned(), role, marker: shortened(marker) }
    }

    /// Something other than a position, such as a rotation. `parts` make its name.
    pub fn other(heading: &str, parts: &[&str], unit: &str) -> Self {
        Self { name: column_name(parts), unit: unit.to_owned(), ..Self::headed(heading, Role::Other) }
    }
}

/// 0, 1 or 2 for X, Y or Z.
pub fn axis_named(text: &str) -> Option<usize> {
    AXES.iter().position(|axis| axis.eq_ignore_ascii_case(text))
}

/// The first tab, semicolon or comma in a line.
pub fn delimiter_in(line: &str) -> Option<u8> {
    line.bytes().take_while(|&byte| byte != b'\n').find(|byte| b"\t;,".contains(byte))
}

pub fn starts_with_word(text: &str, word: &str) -> bool {
    text.strip_prefix('"').unwrap_or(text).starts_with(word)
}

pub fn cell<'r>(record: &'r Record, index: usize) -> &'r str {
    record.fields.get(index).map_or("", AsRef::as_ref)
}

/// These programs write either decimal mark, and never group digits.
pub fn ungrouped(text: &str) -> Option<f64> {
    number(text, if text.contains(',') && !text.contains('.') { Decimal::Comma } else { Decimal::Point })
}

/// Takes a header's lines from the start of a text.
#[derive(Clone, Copy)]
pub struct HeaderLines<'a> {
    rest: &'a str,
    first_line: usize,
    line: usize,
    delimiter: u8,
}

impl<'a> HeaderLines<'a> {
    pub fn new(text: &'a str, first_line: usize, delimiter: u8) -> Self {
        Self { rest: text, first_line, line: first_line, delimiter }
    }

    /// The next line that is not blank.
    pub fn take(&mut self) -> Result<Record<'a>, String> {
        while !self.rest.is_empty() {
            let (text, rest) = self.rest.split_once('\n').unwrap_or((self.rest, ""));
            if text.bytes().filter(|&byte| byte == self.delimiter).count() > MAX_COLUMNS {
                return Err(format!("line {} has more than the limit of {MAX_COLUMNS} columns", self.line));
            }
            let record = Records::new(text, self.line, self.delimiter).next().transpose()?;
            (self.rest, self.line) = (rest, self.line + 1);
            if let Some(record) = record.filter(|record| record.width() > 0) {
                return Ok(record);
            }
        }
        Err(format!("it is cut short: it ends on line {}, before any frame", self.line - 1))
    }

    pub fn peek(mut self) -> Result<Record<'a>, String> {
        self.take()
    }

    /// The most values in any of the lines that are left.
    pub fn widest_row(self) -> usize {
        Records::new(self.rest, self.line, self.delimiter).flatten().map(|record| record.width()).max().unwrap_or(0)
    }

    pub fn into_export(self, fields: Vec<Field>) -> Export<'a> {
        let (header_lines, delimiter) = (self.first_line..self.line, self.delimiter);
        Export { fields, header_lines, body: self.rest, delimiter, ..Export::default() }
    }
}

enum Gathered {
    Numbers(Vec<f64>),
    Texts(Builder),
}

impl Export<'_> {
    /// Neighbouring fields of one marker, if they hold at least x and y.
    pub fn markers(&self) -> Vec<Marker> {
        let mut found: Vec<(&str, [Option<usize>; 4])> = Vec::new();
        for (index, field) in self.fields.iter().enumerate() {
            let part = match field.role {
                Role::Axis(axis) => axis,
                Role::Likelihood => 3,
                _ => continue,
            };
            match found.last_mut() {
                Some((name, parts)) if *name == field.marker && parts[part].is_none() => parts[part] = Some(index),
                _ => found.push((&field.marker, std::array::from_fn(|i| (i == part).then_some(index)))),
            }
        }
        let marker = |(name, [x, y, z, likelihood]): (&str, [Option<usize>; 4])| {
            Some(Marker { name: name.to_owned(), axes: [x?, y?].into_iter().chain(z).collect(), likelihood })
        };
        found.into_iter().filter_map(marker).collect()
    }

    pub fn with_role(&self, role: Role) -> Option<usize> {
        self.fields.iter().position(|field| field.role == role)
    }

    pub fn read(mut self, options: Options, budget: &Budget) -> Result<Capture, String> {
        let most_rows = self.body.lines().filter(|line| !line.is_empty()).count();
        if most_rows > MAX_ROWS {
            return Err(format!("it has more than {MAX_ROWS} rows, the limit for a table"));
        }
        budget.take_cells(most_rows as u64, self.fields.len() as u64)?;
        let mut capture = std::mem::take(&mut self.capture);
        capture.skipped.push(("header line", self.header_lines.len()));
        let gathered = self.gather(most_rows, options, budget, &mut capture)?;
        self.check_length(&mut capture)?;

        let has_decimal_comma = self.delimiter != b',' && self.body.lines().take(1000).any(|line| line.contains(','));
        let decimal = options.decimal.unwrap_or(if has_decimal_comma { Decimal::Comma } else { Decimal::Point });
        for ((field, name), gathered) in self.fields.iter().zip(self.names(options)).zip(gathered) {
            let column = match gathered {
                Gathered::Numbers(numbers) => Column::new(&name, numbers),
                Gathered::Texts(texts) => {
                    let (values, warning) = typed(&Column::new(&name, texts.finish()), Some(decimal), &capture.lines)?;
                    capture.warnings.extend(warning);
                    Column::new(&name, values)
                }
            };
            capture.columns.push(column.described(&field.unit, ""));
        }
        capture.markers = self.markers();
        [capture.frame, capture.time, capture.trial] =
            [Role::Frame, Role::Time, Role::Trial].map(|role| self.with_role(role));
        if let Some(trial) = capture.trial {
            super::kinarm::fill_blocks(&mut capture, trial, &self.fields, budget)?;
        }
        if let Some(sub_frame) = self.with_role(Role::SubFrame) {
            super::vicon::time_sub_frames(&mut capture, sub_frame)?;
        }
        Ok(capture)
    }

    fn gather(
        &self,
        most_rows: usize,
        options: Options,
        budget: &Budget,
        capture: &mut Capture,
    ) -> Result<Vec<Gathered>, String> {
        let start = |field: &Field| match field.role {
            Role::Axis(_) | Role::Likelihood => Gathered::Numbers(Vec::with_capacity(most_rows)),
            _ => Gathered::Texts(Builder::new(Type::Text, 0)),
        };
        let mut gathered: Vec<Gathered> = self.fields.iter().map(start).collect();
        let mut blocks = self.with_role(Role::Trial).map(|_| super::kinarm::Blocks::new(&self.fields));
        let (wanted, mut blank, mut short) = (self.fields.len(), 0, Vec::new());
        for record in Records::new(self.body, self.header_lines.end, self.delimiter) {
            let record = record?;
            if record.width() == 0 {
                blank += 1;
                continue;
            }
            if !blocks.as_mut().map_or(Ok(true), |blocks| blocks.is_frame(&record))? {
                continue;
            }
            // Between spaces, nothing shows which value is the missing one.
            if record.width() > wanted || (self.delimiter == b' ' && record.width() < wanted) {
                return Err(format!(
                    "line {} has {} values where the header has {wanted}",
                    record.line,
                    record.width()
                ));
            }
            short.extend((record.fields.len() < wanted).then_some(record.line));
            let mut text_bytes = 0;
            for (index, gathered) in gathered.iter_mut().enumerate() {
                let text = cell(&record, index);
                let text = if options.missing.iter().any(|word| word == text) { "" } else { text };
                match gathered {
                    Gathered::Numbers(numbers) => numbers.push(coordinate(text, options).ok_or_else(|| {
                        format!(
                            "line {}: column {} holds {:?}, which is no number; correct it, or list it in `missing`",
                            record.line,
                            index + 1,
                            shortened(text)
                        )
                    })?),
                    Gathered::Texts(texts) => {
                        text_bytes += text.len() as u64;
                        texts.push(Cell::Text(text));
                    }
                }
            }
            budget.take_bytes(text_bytes)?;
            capture.lines.push(record.line as u32);
        }
        capture.skipped.push(("blank line", blank));
        capture.skipped.extend(blocks.iter().flat_map(super::kinarm::Blocks::skipped));
        if let Some(&line) = short.last().filter(|&&line| capture.lines.last() == Some(&(line as u32)))
            && !self.body.ends_with('\n')
        {
            return Err(format!("it is cut short in the middle of line {line}"));
        }
        capture.warnings.extend(short.first().map(|line| {
            format!("{} ended early, the first on line {line}; the rest of each is missing", count(short.len(), "row"))
        }));
        Ok(gathered)
    }

    /// People trim these files by hand, so a wrong count alone does not show that one was cut short.
    fn check_length(&self, capture: &mut Capture) -> Result<(), String> {
        let Some(last_line) = capture.lines.last() else { return Err("it has no frames".to_owned()) };
        let frames = capture.lines.len();
        let Some(stated) = self.stated_frames.filter(|&stated| stated != frames as f64) else { return Ok(()) };
        if stated > frames as f64 && !self.body.ends_with('\n') {
            return Err(format!("it is cut short on line {last_line}, in frame {frames} of {stated}"));
        }
        capture.warnings.push(format!("its header states {stated} frames, but it has {frames}"));
        Ok(())
    }

    /// Without `marker` the user goes by what the file shows: its headings if they differ, or the columns' numbers.
    fn names(&self, options: Options) -> Vec<String> {
        let mut seen = HashSet::new();
        let headings_differ = self.fields.iter().all(|field| field.heading.is_empty() || seen.insert(&field.heading));
        let name = |(index, field): (usize, &Field)| match options.header {
            _ if options.marker.is_some() && !field.name.is_empty() => field.name.clone(),
            Header::Absent => format!("column_{}", index + 1),
            _ if !field.heading.is_empty() && (headings_differ || field.heading == field.name) => field.heading.clone(),
            Header::Guess | Header::OnLine(_) if !field.name.is_empty() => field.name.clone(),
            _ => format!("column_{}", index + 1),
        };
        self.fields.iter().enumerate().map(name).collect()
    }
}

/// NaN if it is missing, and `None` if it is no number.
fn coordinate(text: &str, options: Options) -> Option<f64> {
    let value = options.decimal.map_or_else(|| ungrouped(text), |decimal| number(text, decimal));
    value.or_else(|| is_missing(text).then_some(f64::NAN))
}

/// Whether a line holds values rather than names.
pub fn is_values(record: &Record) -> bool {
    is_number(cell(record, 0)) || is_missing(cell(record, 0))
}
