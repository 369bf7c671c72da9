//! Finds the table among a file's records: past titles, under a header, without repeats.

use super::records::{Record, usual_width};
use super::values::{is_missing, is_number};
use crate::table::cell::{Cell, Type};
use crate::table::column::{Builder, Column};
use crate::table::parquet::MAX_ROWS;
use crate::words::count;

const MAX_COLUMNS: usize = 100_000;
const UNITS: &str = "s sec ms msec us µs min m cm mm px pixels deg ° rad hz n kg m/s cm/s mm/s spikes/s %";

/// Where the header is, if the user said.
#[derive(Clone, Copy, PartialEq)]
pub enum Header {
    Guess,
    /// A file that starts with data has no header.
    GuessOrAbsent,
    OnLine(usize),
    Absent,
}

/// Columns of text, before their types are known.
pub struct Grid {
    pub columns: Vec<Column>,
    /// The line that each row starts on.
    pub lines: Vec<u32>,
    /// Lines that were passed over and hold no data, by cause.
    pub skipped: Vec<(&'static str, usize)>,
    pub warnings: Vec<String>,
}

const NO_HEADER: &str = "no header row was found; set header = false to number the columns, or header = LINE";

pub fn arrange<'a>(records: impl Iterator<Item = Result<Record<'a>, String>>, header: Header) -> Result<Grid, String> {
    let mut blank = 0;
    let mut records = records.filter(|record| {
        let is_blank = record.as_ref().is_ok_and(|record| record.width() == 0);
        blank += usize::from(is_blank);
        !is_blank
    });
    let from_line = if let Header::OnLine(line) = header { line } else { 0 };
    let mut first: Vec<Record> = Vec::new();
    while first.last().is_none_or(|last| last.line < from_line + 300) {
        let Some(record) = records.next() else { break };
        first.push(record?);
    }
    if first.is_empty() {
        return Err("it is empty".to_owned());
    }
    let header = match header {
        Header::GuessOrAbsent if find_header(&first, Header::Guess).is_ok() => Header::Guess,
        Header::GuessOrAbsent => Header::Absent,
        settled => settled,
    };
    let (heading, mut start) = find_header(&first, header)?;
    let titles = start - usize::from(header != Header::Absent);
    let units =
        first.get(start).filter(|row| header != Header::Absent && is_units_row(row, first.get(start + 1))).cloned();
    start += usize::from(units.is_some());
    if heading.len() > MAX_COLUMNS {
        return Err(format!("it has {} columns, above the limit of {MAX_COLUMNS}", heading.len()));
    }

    let mut builders: Vec<Builder> = heading.iter().map(|_| Builder::new(Type::Text, 0)).collect();
    let (mut lines, mut comments, mut repeats, mut short) = (Vec::new(), 0, 0, Vec::new());
    let repeats_row = |row: &Record, of: &mut dyn Iterator<Item = &str>| {
        of.filter(|text| !text.is_empty()).eq(row
            .fields
            .iter()
            .map(AsRef::as_ref)
            .filter(|text: &&str| !text.is_empty()))
    };
    for record in first.split_off(start).into_iter().map(Ok).chain(&mut records) {
        let record = record?;
        if record.is_comment()
            && (record.width() < heading.len() || record.fields[0].starts_with("# ") || record.fields[0] == "#")
        {
            comments += 1;
        } else if header != Header::Absent
            && heading.len() > 1
            && repeats_row(&record, &mut heading.iter().map(String::as_str))
            || units.as_ref().is_some_and(|units| repeats_row(&record, &mut units.fields.iter().map(AsRef::as_ref)))
        {
            repeats += 1;
        } else if record.width() > heading.len() {
            let (found, wanted) = (record.width(), heading.len());
            return Err(format!(
                "line {} has {found} values where the table has {wanted} columns; check the line, or set `delimiter` or `header`",
                record.line
            ));
        } else if lines.len() == MAX_ROWS {
            return Err(format!("it has more than {MAX_ROWS} rows, the limit for a table"));
        } else {
            short.extend((record.fields.len() < heading.len()).then_some(record.line));
            for (i, builder) in builders.iter_mut().enumerate() {
                builder.push(Cell::Text(record.fields.get(i).map_or("", AsRef::as_ref)));
            }
            lines.push(record.line as u32);
        }
    }
    drop(records);

    let unit = |i: usize| {
        units.as_ref().and_then(|row| row.fields.get(i)).map_or("", |text| text.trim_matches(['[', ']', '(', ')', '-']))
    };
    let columns = heading
        .iter()
        .zip(builders)
        .enumerate()
        .map(|(i, (name, builder))| Column::new(name, builder.finish()).described(unit(i), ""));
    let warnings = short.first().map(|line| {
        format!("{} ended early, the first on line {line}; the rest of each is missing", count(short.len(), "row"))
    });
    let skipped = [
        ("title line", titles),
        ("blank line", blank),
        ("comment line", comments),
        ("repeated header", repeats),
        ("line of units", usize::from(units.is_some())),
    ];
    let skipped = skipped.into_iter().filter(|&(_, number)| number > 0).collect();
    Ok(Grid { columns: named(columns.collect())?, lines, skipped, warnings: warnings.into_iter().collect() })
}

/// The column names, and the index of the record after the header.
fn find_header(first: &[Record], header: Header) -> Result<(Vec<String>, usize), String> {
    let rows = || first.iter().filter(|record| !record.is_comment());
    let has_number = |record: &Record| record.fields.iter().any(|field| is_number(field));
    // Titles can outnumber the rows of a short table, so the last rows count most.
    let recent = rows().count().div_ceil(2);
    let (width, _) = usual_width(rows().rev().take(recent).map(Record::width));
    let next_row = |i: usize| first[i + 1..].iter().find(|record| !record.is_comment());
    let lacks_row_name = |i: usize| {
        first[i].fields.len() + 1 == width && next_row(i).is_some_and(|next| next.width() == width && has_number(next))
    };
    let index = match header {
        Header::Absent => {
            let start = first
                .iter()
                .position(|record| !record.is_comment() && (has_number(record) && 2 * record.width() > width))
                .unwrap_or(0);
            let widest =
                first[start..].iter().filter(|record| !record.is_comment()).map(Record::width).max().unwrap_or(width);
            return Ok(((1..=widest).map(|i| format!("column_{i}")).collect(), start));
        }
        Header::OnLine(line) => first
            .iter()
            .position(|record| record.line == line)
            .ok_or_else(|| format!("header = {line}, but that line is blank or past the end"))?,
        Header::Guess | Header::GuessOrAbsent => {
            let is_full = |record: &Record| {
                record.width() >= width && 2 * record.fields.iter().filter(|field| !field.is_empty()).count() >= width
            };
            let found = (0..first.len()).find(|&i| {
                !first[i].is_comment() && (is_full(&first[i]) || lacks_row_name(i) && !has_number(&first[i]))
            });
            let mut found = found.ok_or(NO_HEADER)?;
            // Text over text over numbers, with no units among it: the upper line was a title.
            while next_row(found).is_some_and(|next| {
                is_full(next) && !has_number(next) && next.fields.iter().all(|field| !is_missing(field))
            }) && first
                .get(found + 2)
                .is_some_and(|data| has_number(data) && !is_units_row(&first[found + 1], Some(data)))
                && (width == 1 || first[found + 1].line > first[found].line + 1)
            {
                found += 1;
            }
            let numeric = |record: &Record| {
                record.fields.iter().take(width).map(|field| is_number(field) || is_missing(field)).collect::<Vec<_>>()
            };
            let is_data =
                has_number(&first[found]) && next_row(found).is_none_or(|next| numeric(next) == numeric(&first[found]));
            match found.checked_sub(1).map(|above| &first[above]) {
                _ if !is_data => found,
                // NumPy writes its header as a comment.
                Some(above) if above.is_comment() && above.width() >= width => found - 1,
                _ => return Err(NO_HEADER.to_owned()),
            }
        }
    };
    let mut names: Vec<String> = first[index].fields[..first[index].width()].iter().map(ToString::to_string).collect();
    if first[index].is_comment() && names.len() > width && names[0] == "#" {
        names.remove(0);
    } else if let Some(name) = names[0].strip_prefix("# ") {
        names[0] = name.trim().to_owned();
    } else if lacks_row_name(index) {
        // R writes no heading over row names. Without distinct names there, a value is in excess.
        let labels: Vec<_> = first[index + 1..].iter().map(|record| &record.fields[0]).collect();
        if labels.iter().collect::<std::collections::HashSet<_>>().len() == labels.len()
            && labels.iter().all(|label| !label.contains(['.', ',']))
        {
            names.insert(0, String::new());
        }
    }
    Ok((names, index + 1))
}

fn is_units_row(row: &Record, data: Option<&Record>) -> bool {
    let is_unit = |text: &str| {
        text.starts_with(['[', '(']) && text.len() < 20 && !text.contains(',')
            || UNITS.split(' ').any(|unit| unit.eq_ignore_ascii_case(text))
    };
    let over_number = |i: usize| data.and_then(|data| data.fields.get(i)).is_some_and(|field| is_number(field));
    let has_only_dashes = row.fields.iter().all(|field| field.is_empty() || field == "-");
    !row.fields.iter().any(|field| is_number(field))
        && row.fields.iter().enumerate().any(|(i, field)| (is_unit(field) || has_only_dashes) && over_number(i))
}

/// Drops unnamed columns that hold nothing or only row numbers, and numbers the other unnamed ones.
fn named(columns: Vec<Column>) -> Result<Vec<Column>, String> {
    let mut kept: Vec<Column> = Vec::new();
    let mut positions = std::collections::HashMap::new();
    for (i, column) in columns.into_iter().enumerate() {
        let texts = || column.cells().filter_map(Cell::text);
        let counts_rows = |from: usize| i == 0 && texts().zip(from..).all(|(text, row)| text.parse() == Ok(row));
        let unnamed = column.name.is_empty() || column.name == "Unnamed: 0";
        if unnamed && (texts().all(str::is_empty) || counts_rows(0) || counts_rows(1)) {
            continue;
        }
        kept.push(if column.name.is_empty() { column.renamed(&format!("column_{}", i + 1)) } else { column });
        if let Some(earlier) = positions.insert(kept[kept.len() - 1].name.clone(), i + 1) {
            return Err(format!(
                "columns {earlier} and {} are both named `{}`; rename one, or set header = false",
                i + 1,
                kept[kept.len() - 1].name
            ));
        }
    }
    Ok(kept)
}
