//! Finds the table among a file's records: past titles, under a header, without repeats.

use super::budget::Budget;
use super::header::{find_header, is_units_row};
use super::records::Record;
use super::sheet::Unread;
use super::values::Untyped;
use crate::table::column::{Column, Values};
use crate::table::parquet::MAX_ROWS;
use crate::words::{count, list};
use arrow::array::StringBuilder;
use std::collections::HashMap;

/// The layout is judged by this many lines.
const SAMPLE_LINES: usize = 300;

/// Where the header is, if the user said.
#[derive(Clone, Copy, PartialEq)]
pub enum Header {
    Guess,
    /// A file that starts with data has no header.
    GuessOrAbsent,
    OnLine(usize),
    Absent,
}

/// What is known of the records before they are read.
pub struct Extent<'a> {
    pub most_rows: usize,
    /// It may be slow, and is asked only if `most_rows` would pass a limit.
    pub least_rows: &'a dyn Fn() -> usize,
    pub text_bytes: usize,
}

/// Columns whose types are not yet known.
pub struct Grid {
    pub columns: Vec<Untyped>,
    /// The line that each row starts on.
    pub lines: Vec<u32>,
    /// Lines that were passed over and hold no data, by cause.
    pub skipped: Vec<(&'static str, usize)>,
    /// The numbers, from 1, of the file's columns that are not in `columns`.
    pub dropped_columns: Vec<usize>,
    pub unread: Vec<Unread>,
    pub warnings: Vec<String>,
}

/// Lines or columns that are passed over for one cause.
#[derive(Default)]
struct Tally {
    number: usize,
    first: Vec<usize>,
}

impl Tally {
    fn add(&mut self, place: usize) {
        self.number += 1;
        self.first.extend((self.first.len() < 5).then_some(place));
    }

    /// As in "2 title lines (lines 1 and 2)".
    fn in_words(&self, what: &str, place: &str) -> Option<String> {
        let mut places: Vec<String> = self.first.iter().map(usize::to_string).collect();
        places.extend((self.number > places.len()).then(|| format!("{} more", self.number - self.first.len())));
        let plural = if self.number > 1 { "s" } else { "" };
        (self.number > 0).then(|| format!("{} ({place}{plural} {})", count(self.number, what), list(&places)))
    }
}

pub fn arrange<'a>(
    mut records: impl Iterator<Item = Result<Record<'a>, String>>,
    header: Header,
    extent: Extent,
    budget: &Budget,
) -> Result<Grid, String> {
    let [mut titles, mut blanks, mut comments, mut repeats, mut units_line, mut short] = <[Tally; 6]>::default();
    let from_line = if let Header::OnLine(line) = header { line } else { 0 };
    let mut first: Vec<Record> = Vec::new();
    while first.last().is_none_or(|last| last.line < from_line + SAMPLE_LINES) {
        let Some(record) = records.next().transpose()? else { break };
        if record.width() == 0 {
            blanks.add(record.line);
        } else if record.line < from_line {
            titles.add(record.line);
        } else {
            first.push(record);
        }
    }
    if first.is_empty() && titles.number == 0 {
        return Err("it is empty".to_owned());
    }
    let header = match header {
        Header::GuessOrAbsent if find_header(&first, Header::Guess).is_ok() => Header::Guess,
        Header::GuessOrAbsent => Header::Absent,
        settled => settled,
    };
    let has_header = header != Header::Absent;
    let (heading, mut start) = find_header(&first, header)?;
    first[..start - usize::from(has_header)].iter().for_each(|title| titles.add(title.line));
    let units = first.get(start).filter(|row| has_header && is_units_row(row, first.get(start + 1))).cloned();
    units.iter().for_each(|units| units_line.add(units.line));
    start += usize::from(units.is_some());
    let first = first.split_off(start);

    let has_room = |rows: usize| refuse_rows(rows).and(budget.has_room_for_cells(rows as u64, heading.len() as u64));
    let mut rows = extent.most_rows;
    if has_room(rows).is_err() {
        rows = (extent.least_rows)().saturating_sub(titles.number + 2);
        has_room(rows)?;
    }
    let mut builders = builders(&first, heading.len(), rows, extent.text_bytes);
    let is_comment = comment_test(&first, heading.len());
    let mut lines = Vec::with_capacity(rows);
    for record in first.into_iter().map(Ok).chain(records) {
        let record = record?;
        if record.width() == 0 {
            blanks.add(record.line);
        } else if is_comment(&record) {
            comments.add(record.line);
        } else if has_header && heading.len() > 1 && repeats_row(&record, &heading)
            || units.as_ref().is_some_and(|units| repeats_row(&record, &units.fields))
        {
            repeats.add(record.line);
        } else if record.width() > heading.len() {
            let (found, wanted) = (record.width(), heading.len());
            return Err(format!(
                "line {} has {found} values where the table has {wanted} columns; check the line, or set `delimiter` or `header`",
                record.line
            ));
        } else {
            refuse_rows(lines.len() + 1)?;
            budget.take_cells(1, heading.len() as u64)?;
            if record.fields.len() < heading.len() {
                short.add(record.line);
            }
            for (i, (texts, numbers)) in builders.iter_mut().enumerate() {
                texts.append_value(record.fields.get(i).map_or("", AsRef::as_ref));
                if let Some(&Some(number)) = record.numbers.get(i) {
                    numbers.resize(lines.len(), f64::NAN);
                    numbers.push(number);
                }
            }
            lines.push(record.line as u32);
        }
    }

    let unit = |i: usize| {
        units.as_ref().and_then(|row| row.fields.get(i)).map_or("", |text| text.trim_matches(['[', ']', '(', ')', '-']))
    };
    let columns = heading.iter().zip(builders).enumerate().map(|(i, (name, (mut texts, numbers)))| Untyped {
        text: Column::new(name, Values::Text(texts.finish())).described(unit(i), ""),
        numbers,
    });
    let (mut columns, [row_numbers, empty], dropped_columns) = without_idle(columns.collect());
    let unread = name_apart(&mut columns, &dropped_columns);

    let summary = summary_row(&columns, &lines);
    let ended_early = short.first.first().map(|line| {
        format!("{} ended early, the first on line {line}; the rest of each is missing", count(short.number, "row"))
    });
    // Blank lines at the end are no part of any table.
    let are_trailing =
        blanks.first.first().is_some_and(|&blank| lines.last().is_none_or(|&last| blank > last as usize));
    let skipped = [
        ("title line", titles),
        ("blank line", blanks),
        ("comment line", comments),
        ("repeated header", repeats),
        ("line of units", units_line),
    ];
    let worth_a_word = skipped.iter().filter(|(what, _)| *what != "blank line" || !are_trailing);
    let passed_over: Vec<String> = worth_a_word
        .filter_map(|(what, tally)| tally.in_words(what, "line"))
        .chain(row_numbers.in_words("unnamed column of row numbers", "column"))
        .chain(empty.in_words("empty unnamed column", "column"))
        .collect();
    let passed_over = (!passed_over.is_empty()).then(|| {
        let still = if dropped_columns.is_empty() { "" } else { "; the other columns keep their numbers" };
        format!("passed over {}{still}", list(&passed_over))
    });
    let skipped = skipped.iter().map(|(what, tally)| (*what, tally.number)).filter(|&(_, number)| number > 0).collect();
    Ok(Grid {
        columns,
        lines,
        skipped,
        dropped_columns,
        unread,
        warnings: ended_early.into_iter().chain(passed_over).chain(summary).collect(),
    })
}

/// A warning if the table ends in what looks like a spreadsheet's totals. It stays, since a trial may have such a name.
fn summary_row(columns: &[Untyped], lines: &[u32]) -> Option<String> {
    let is_summary = |label: &str| {
        let words = ["total", "totals", "grand total", "sum", "mean", "average", "median", "sd", "std", "sem"];
        words.iter().any(|word| word.eq_ignore_ascii_case(label.trim_end_matches(':')))
    };
    let label =
        |row: usize| columns.iter().filter_map(|column| column.text.cell(row).text()).find(|text| !text.is_empty());
    let rows = lines.len() - (0..lines.len()).rev().take_while(|&row| label(row).is_some_and(is_summary)).count();
    let first = lines.get(rows).filter(|_| rows > 0)?;
    Some(format!("line {first} starts with {:?} and is read as data; delete it if it sums up the others", label(rows)?))
}

pub fn refuse_rows(rows: usize) -> Result<(), String> {
    if rows > MAX_ROWS { Err(format!("it has more than {MAX_ROWS} rows, the limit for a table")) } else { Ok(()) }
}

/// Each column gets its likely share of the text at once, since growing would double what it takes.
fn builders(sample: &[Record], columns: usize, rows: usize, text_bytes: usize) -> Vec<(StringBuilder, Vec<f64>)> {
    let bytes_of =
        |i: usize| sample.iter().map(|row| row.fields.get(i).map_or(0, |text| text.len()) + 1).sum::<usize>();
    let sampled: Vec<usize> = (0..columns).map(bytes_of).collect();
    let scale = 1.05 * text_bytes as f64 / sampled.iter().sum::<usize>().max(1) as f64;
    let builder = |&bytes: &usize| (StringBuilder::with_capacity(rows, (bytes as f64 * scale) as usize), Vec::new());
    sampled.iter().map(builder).collect()
}

/// `#` starts comments, and also labels such as `#2` or `#ff0000`. A line is a row if it is shaped like one.
fn comment_test(sample: &[Record], columns: usize) -> impl Fn(&Record) -> bool + use<> {
    let is_spaced = |record: &Record| record.fields[0].starts_with("# ") || record.fields[0] == "#";
    let is_full = move |record: &Record| record.width() >= columns;
    let has_labels = sample.iter().any(|record| record.is_comment() && !is_spaced(record) && is_full(record));
    let has_only_labels = sample.iter().all(Record::is_comment) && sample.iter().any(is_full);
    move |record| {
        if !record.is_comment() {
            return false;
        }
        let has_every_field = record.width() > 1 && record.fields.len() >= columns;
        let is_row = if is_spaced(record) {
            has_only_labels && (is_full(record) || has_every_field)
        } else {
            is_full(record) || has_every_field || has_labels && !record.fields[0].contains(' ')
        };
        !is_row
    }
}

fn repeats_row(record: &Record, row: &[impl AsRef<str>]) -> bool {
    let filled = row.iter().map(AsRef::as_ref).filter(|text| !text.is_empty());
    filled.eq(record.fields.iter().map(|field| &**field).filter(|text| !text.is_empty()))
}

/// Drops unnamed columns that hold only row numbers or nothing. Gives the rest, a tally of each of
/// those two, and the numbers of both.
fn without_idle(columns: Vec<Untyped>) -> (Vec<Untyped>, [Tally; 2], Vec<usize>) {
    let (mut kept, mut tallies, mut dropped) = (Vec::new(), <[Tally; 2]>::default(), Vec::new());
    for (column, position) in columns.into_iter().zip(1..) {
        let texts = || column.text.cells().filter_map(|cell| cell.text());
        let counts_rows = |from: usize| position == 1 && texts().zip(from..).all(|(text, row)| text.parse() == Ok(row));
        if column.text.name.is_empty() || column.text.name == "Unnamed: 0" {
            let is_empty = texts().all(str::is_empty);
            if is_empty || counts_rows(0) || counts_rows(1) {
                tallies[usize::from(is_empty)].add(position);
                dropped.push(position);
                continue;
            }
        }
        kept.push(column);
    }
    (kept, tallies, dropped)
}

/// The number in the file of each column that was kept.
pub fn positions(dropped: &[usize]) -> impl Iterator<Item = usize> {
    (1..).filter(|position| dropped.binary_search(position).is_err())
}

/// A column with no name, or with one that it shares, goes by its number. Gives the shared names.
fn name_apart(columns: &mut [Untyped], dropped: &[usize]) -> Vec<Unread> {
    let mut holders = HashMap::<String, Vec<usize>>::new();
    for (column, position) in columns.iter().zip(positions(dropped)) {
        holders.entry(column.text.name.clone()).or_default().push(position);
    }
    let mut shared = Vec::new();
    for (column, position) in columns.iter_mut().zip(positions(dropped)) {
        let (name, of_name) = (&mut column.text.name, format!("column_{position}"));
        match holders[name.as_str()][..] {
            _ if name.is_empty() => *name = of_name,
            [first, second, ..] => {
                let name = std::mem::replace(name, of_name);
                let cause =
                    format!("columns {first} and {second} are both named `{name}`; rename one, or set header = false");
                shared.extend((position == first).then_some(Unread { name, cause, can_be_settled: true }));
            }
            _ => {}
        }
    }
    shared
}
