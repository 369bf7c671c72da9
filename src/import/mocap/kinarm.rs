//! The CSV that KINARM's Dexterit-E exports: tables of settings, and a block of frames for each trial.

use super::capture::Capture;
use super::export::{Export, Field, HeaderLines, Role, axis_named, cell, delimiter_in, is_values, starts_with_word};
use super::names::length_unit;
use crate::import::budget::Budget;
use crate::import::records::Record;
use crate::import::sheet::Options;
use crate::import::values::is_number;
use crate::table::cell::Cell;

const TRIAL: &str = "Trial #";
/// The settings before the first trial take a few hundred lines.
const MOST_LINES_OF_SETTINGS: usize = 10_000;

pub fn header<'a>(text: &'a str, options: Options) -> Option<Result<Export<'a>, String>> {
    let mut offset = 0;
    for (index, line) in text.split_inclusive('\n').take(MOST_LINES_OF_SETTINGS).enumerate() {
        if starts_with_word(line, TRIAL) && line.contains("Hand position X") {
            let delimiter = options.delimiter.or(delimiter_in(line))?;
            let mut lines = HeaderLines::new(&text[offset..], index + 1, delimiter);
            return Some(lines.take().map(|headings| {
                let mut export = lines.into_export((0..headings.width()).map(|i| field(cell(&headings, i))).collect());
                export.capture.skipped.push(("line of the exam's settings", index));
                export
            }));
        }
        offset += line.len();
    }
    None
}

/// `Right: Hand position X` is the x of the marker `Right: Hand`.
fn field(heading: &str) -> Field {
    let (bare, unit) =
        heading.split_once(" (").map_or((heading, ""), |(bare, unit)| (bare, unit.trim_end_matches(')')));
    let position = bare.split_once(" position ").filter(|(marker, _)| marker.ends_with("Hand"));
    match (bare, position.and_then(|(marker, axis)| Some((marker, axis_named(axis)?)))) {
        (TRIAL, _) => Field::headed(heading, Role::Trial),
        ("Frame time", _) => Field { unit: unit.to_owned(), ..Field::headed(heading, Role::Time) },
        (_, Some((marker, axis))) => {
            Field { name: heading.to_owned(), ..Field::axis(heading, marker, axis, length_unit(unit).unwrap_or("m")) }
        }
        _ => Field { unit: unit.to_owned(), ..Field::headed(heading, Role::Other) },
    }
}

/// Tells the frames from the lines between blocks.
pub struct Blocks<'f> {
    fields: &'f [Field],
    place: Place,
    headers: usize,
    settings: usize,
}

#[derive(PartialEq)]
enum Place {
    UnderHeader,
    InBlock,
    BetweenBlocks,
}

impl<'f> Blocks<'f> {
    pub fn new(fields: &'f [Field]) -> Self {
        Self { fields, place: Place::UnderHeader, headers: 0, settings: 0 }
    }

    pub fn is_frame(&mut self, record: &Record) -> Result<bool, String> {
        let fields = || self.fields.iter().enumerate();
        if cell(record, 0) == TRIAL && record.fields.iter().any(|heading| heading.contains("Hand position X")) {
            if record.width() != self.fields.len() || fields().any(|(i, field)| field.heading != cell(record, i)) {
                return Err(format!("line {}: this trial's columns differ from the first trial's", record.line));
            }
            (self.place, self.headers) = (Place::UnderHeader, self.headers + 1);
            return Ok(false);
        }
        if self.place == Place::UnderHeader && cell(record, 0).is_empty() {
            return Err(format!("line {}: a trial starts with no number under `{TRIAL}`", record.line));
        }
        let has_number = |role| fields().any(|(i, field)| field.role == role && is_number(cell(record, i)));
        let is_sample = || has_number(Role::Time) && has_number(Role::Axis(0));
        if self.place != Place::BetweenBlocks && (is_values(record) || is_sample()) {
            self.place = Place::InBlock;
            return Ok(true);
        }
        if cell(record, 0).is_empty() && is_sample() {
            return Err(format!("line {} holds a frame outside any trial's block", record.line));
        }
        (self.place, self.settings) = (Place::BetweenBlocks, self.settings + 1);
        Ok(false)
    }

    pub fn skipped(&self) -> [(&'static str, usize); 2] {
        [("repeated header", self.headers), ("line of a trial's settings", self.settings)]
    }
}

/// What is given only on a block's first row, such as its trial and target, holds for the whole block.
pub fn fill_blocks(capture: &mut Capture, trial: usize, fields: &[Field], budget: &Budget) -> Result<(), String> {
    let mut start = None;
    let block_start = |(row, cell)| {
        start = if cell == Cell::Null { start } else { Some(row) };
        start
    };
    let starts: Vec<Option<usize>> = capture.columns[trial].cells().enumerate().map(block_start).collect();
    let of_trial =
        fields.iter().take_while(|field| !["Event ", "Frame "].iter().any(|word| field.heading.starts_with(word)));
    for (column, _) in capture.columns.iter_mut().zip(of_trial).filter(|(_, field)| field.marker.is_empty()) {
        if column.cells().enumerate().all(|(row, cell)| cell == Cell::Null || starts[row] == Some(row)) {
            let text_bytes = starts.iter().flatten().map(|&row| column.cell(row).text().map_or(0, str::len) as u64);
            budget.take_bytes(text_bytes.sum())?;
            *column = column.take(&starts);
        }
    }
    Ok(())
}
