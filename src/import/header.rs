//! Tells a table's header and its row of units from the titles above and the data below.

use super::layout::Header;
use super::records::{Record, usual_width};
use super::values::{is_missing, is_number};

const UNITS: &str = "s sec ms msec us µs min m cm mm px pixels deg ° rad hz n kg m/s cm/s mm/s spikes/s %";
const NO_HEADER: &str = "no header row was found; set header = false to number the columns, or header = LINE";

/// The column names, and the index of the record after the header.
pub fn find_header(first: &[Record], header: Header) -> Result<(Vec<String>, usize), String> {
    let rows = || first.iter().filter(|record| !record.is_comment());
    let has_number = |record: &Record| record.fields.iter().any(|field| is_number(field));
    // Titles can outnumber the rows of a short table, so the last rows count most.
    let recent = rows().count().div_ceil(2);
    let (width, _) = usual_width(rows().rev().take(recent).map(Record::width));
    let next_row = |i: usize| first[i + 1..].iter().find(|record| !record.is_comment());
    let lacks_row_name = |i: usize| {
        first[i].fields.len() + 1 == width && next_row(i).is_some_and(|next| next.width() == width && has_number(next))
    };
    let numbered = |columns: usize| (1..=columns).map(|i| format!("column_{i}")).collect();
    let index = match header {
        Header::Absent => {
            // Every row may start with a label such as `#1`.
            if width == 0 {
                return Ok((numbered(first.iter().map(Record::width).max().unwrap_or(0)), 0));
            }
            let start = first
                .iter()
                .position(|record| !record.is_comment() && (has_number(record) && 2 * record.width() > width))
                .unwrap_or(0);
            let widest =
                first[start..].iter().filter(|record| !record.is_comment()).map(Record::width).max().unwrap_or(width);
            return Ok((numbered(widest), start));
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

pub fn is_units_row(row: &Record, data: Option<&Record>) -> bool {
    let is_unit = |text: &str| {
        text.starts_with(['[', '(']) && text.len() < 20 && !text.contains(',')
            || UNITS.split(' ').any(|unit| unit.eq_ignore_ascii_case(text))
    };
    let over_number = |i: usize| data.and_then(|data| data.fields.get(i)).is_some_and(|field| is_number(field));
    let has_only_dashes = row.fields.iter().all(|field| field.is_empty() || field == "-");
    !row.fields.iter().any(|field| is_number(field))
        && row.fields.iter().enumerate().any(|(i, field)| (is_unit(field) || has_only_dashes) && over_number(i))
}
