//! One sheet of an xlsx workbook, as records of text.

use super::records::Record;
use crate::words::{quoted_list, size, unknown};
use calamine::{DataRef, Reader, Xlsx};
use std::io::{Cursor, Read};

pub const MAX_UNPACKED_BYTES: u64 = 1_000_000_000;
const MAX_CELLS: usize = 50_000_000;

/// With no `sheet` given, exactly one sheet may hold anything.
pub fn records(bytes: &[u8], sheet: Option<&str>) -> Result<Vec<Record<'static>>, String> {
    refuse_oversized(bytes)?;
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
    let names = workbook.sheet_names();
    if let Some(sheet) = sheet {
        let name = names.iter().find(|name| name.trim().eq_ignore_ascii_case(sheet.trim()));
        return read_sheet(
            &mut workbook,
            name.ok_or_else(|| unknown("sheet", sheet, names.iter().map(String::as_str)))?,
        );
    }
    let mut filled = Vec::new();
    for name in &names {
        let records = read_sheet(&mut workbook, name)?;
        filled.extend(records.iter().any(|record| record.width() > 0).then_some((name, records)));
    }
    if filled.len() > 1 {
        let names: Vec<_> = filled.iter().map(|(name, _)| name).collect();
        return Err(format!("the sheets {} all hold something; pick one with `sheet`", quoted_list(&names)));
    }
    Ok(filled.pop().map(|(_, records)| records).unwrap_or_default())
}

fn read_sheet(workbook: &mut Xlsx<Cursor<&[u8]>>, name: &str) -> Result<Vec<Record<'static>>, String> {
    let mut cells = workbook.worksheet_cells_reader(name).map_err(unreadable)?;
    let (mut records, mut total) = (Vec::<Record>::new(), 0);
    while let Some(cell) = cells.next_cell().map_err(unreadable)? {
        let (line, column) = (cell.get_position().0 as usize + 1, cell.get_position().1 as usize);
        let text = match cell.get_value() {
            DataRef::Empty => continue,
            DataRef::Int(value) => value.to_string(),
            // An exponent keeps 1.234 from being taken for a number with grouped digits.
            DataRef::Float(value) => {
                if value.fract() == 0.0 {
                    value.to_string()
                } else {
                    format!("{value:e}")
                }
            }
            DataRef::Bool(value) => value.to_string(),
            DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.trim().to_owned(),
            DataRef::SharedString(text) => text.trim().to_owned(),
            DataRef::Error(_) => "#N/A".to_owned(),
            DataRef::DateTime(moment) => {
                let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
                let date =
                    if moment.as_f64() < 1.0 { String::new() } else { format!("{year:04}-{month:02}-{day:02} ") };
                format!("{date}{hour:02}:{minute:02}:{second:02}.{milli:03}")
            }
        };
        if records.last().is_none_or(|record| record.line != line) {
            records.push(Record { line, fields: Vec::new() });
        }
        let last = records.len() - 1;
        let fields = &mut records[last].fields;
        total += (column + 1).saturating_sub(fields.len());
        if total > MAX_CELLS {
            return Err(format!("sheet `{name}` spans more than the limit of {MAX_CELLS} cells"));
        }
        fields.resize(fields.len().max(column + 1), "".into());
        fields[column] = text.into();
    }
    // A sheet stores no empty cells, so its rows are never short; nor need it start in column A.
    let widest = records.iter().map(|record| record.fields.len()).max().unwrap_or(0);
    let margin =
        records.iter().filter_map(|record| record.fields.iter().position(|field| !field.is_empty())).min().unwrap_or(0);
    if records.len().saturating_mul(widest) > MAX_CELLS {
        return Err(format!("sheet `{name}` spans more than the limit of {MAX_CELLS} cells"));
    }
    for record in &mut records {
        record.fields.resize(widest, "".into());
        record.fields.drain(..margin);
    }
    Ok(records)
}

/// The sizes that the archive states give a quick answer; unpacking checks that they are true.
fn refuse_oversized(bytes: &[u8]) -> Result<(), String> {
    let too_large = || format!("it unpacks to more than the limit of {}", size(MAX_UNPACKED_BYTES));
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
    if archive.decompressed_size().is_some_and(|stated| stated > u128::from(MAX_UNPACKED_BYTES)) {
        return Err(too_large());
    }
    let mut room = MAX_UNPACKED_BYTES;
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).map_err(unreadable)?.take(room + 1);
        room = room
            .checked_sub(std::io::copy(&mut part, &mut std::io::sink()).map_err(unreadable)?)
            .ok_or_else(too_large)?;
    }
    Ok(())
}

fn unreadable(error: impl std::fmt::Display) -> String {
    format!("it is not a readable xlsx workbook ({error})")
}
