//! One sheet of an xlsx workbook. A cell that holds a number stays that number.

use super::budget::Budget;
use super::guard::without_panic;
use super::layout::{Extent, Grid, Header, arrange, positions};
use super::records::Record;
use crate::table::cell::Cell;
use crate::words::{count, list, quoted_list, shortened, unknown};
use calamine::{CellErrorType, DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io::{Cursor, Read};

type Workbook<'b> = Xlsx<Cursor<&'b [u8]>>;

/// Excel's own limit.
const MAX_COLUMNS: usize = 16_384;

enum Stored<'a> {
    Number(f64),
    Text(Cow<'a, str>),
}

/// What may make a column's values other than they look in Excel.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Doubt {
    NoValue,
    Error,
    Zero,
}

#[derive(Default)]
struct Cells<'a> {
    /// Each line's cells that hold something, with their columns.
    rows: Vec<(usize, Vec<(usize, Stored<'a>)>)>,
    columns: std::ops::Range<usize>,
    /// By column: how many, and the first line.
    doubts: BTreeMap<(usize, Doubt), (usize, usize)>,
}

/// With no `sheet` given, exactly one of the sheets in view may hold anything.
pub fn read(bytes: &[u8], sheet: Option<&str>, header: Header, budget: &Budget) -> Result<Grid, String> {
    without_panic(|| {
        admit(bytes, budget)?;
        let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
        let (name, others) = choose(&mut workbook, sheet)?;
        let mut grid = read_sheet(&mut workbook, &name, header, budget)?;
        if !others.is_empty() {
            grid.warnings.push(format!("read sheet `{name}`, and passed over {}", list(&others)));
        }
        Ok(grid)
    })
    .map_err(unreadable)?
}

/// The sheet to read and, if that is a guess, the others that hold something.
fn choose(workbook: &mut Workbook, asked: Option<&str>) -> Result<(String, Vec<String>), String> {
    let sheets = workbook.sheets_metadata().to_vec();
    if let Some(asked) = asked {
        let sheet = sheets.iter().find(|sheet| sheet.name.trim().eq_ignore_ascii_case(asked.trim()));
        let sheet = sheet.ok_or_else(|| unknown("sheet", asked, sheets.iter().map(|sheet| sheet.name.as_str())))?;
        if sheet.typ != SheetType::WorkSheet {
            return Err(format!("sheet `{}` is a chart or a macro, and holds no table", sheet.name));
        }
        return Ok((sheet.name.clone(), Vec::new()));
    }
    let (mut in_view, mut hidden, mut others, mut fault) = (Vec::new(), Vec::new(), Vec::new(), None);
    for sheet in sheets {
        if sheet.typ != SheetType::WorkSheet {
            let kind = if sheet.typ == SheetType::ChartSheet { "chart" } else { "macro" };
            others.push(format!("the {kind} sheet `{}`", sheet.name));
            continue;
        }
        match holds_something(workbook, &sheet.name) {
            Ok(false) => {}
            Ok(true) if sheet.visible == SheetVisible::Visible => in_view.push(sheet.name),
            Ok(true) => hidden.push(sheet.name),
            Err(error) => {
                others.push(format!("the unreadable sheet `{}`", sheet.name));
                fault.get_or_insert(unreadable(error));
            }
        }
    }
    if in_view.is_empty() {
        in_view = std::mem::take(&mut hidden);
    }
    if in_view.len() > 1 {
        return Err(format!("the sheets {} all hold something; pick one with `sheet`", quoted_list(&in_view)));
    }
    others.extend(hidden.iter().map(|name| format!("the hidden sheet `{name}`")));
    Ok((in_view.pop().ok_or(fault.unwrap_or("it is empty".to_owned()))?, others))
}

fn holds_something(workbook: &mut Workbook, name: &str) -> Result<bool, calamine::XlsxError> {
    let mut reader = workbook.worksheet_cells_reader(name)?;
    while let Some(cell) = reader.next_cell()? {
        if stored(cell.get_value().clone()).is_some() {
            return Ok(true);
        }
    }
    Ok(false)
}

fn read_sheet(workbook: &mut Workbook, name: &str, header: Header, budget: &Budget) -> Result<Grid, String> {
    let Cells { rows, columns, doubts } = cells_of(workbook, name, budget)?;
    let extent = Extent { most_rows: rows.len(), least_rows: &|| 0, text_bytes: 0 };
    // A sheet stores no empty cells, so its rows are never short; nor need it start in column A.
    let record = |(line, cells): (usize, Vec<(usize, Stored<'_>)>)| {
        let mut record = Record { line, fields: vec!["".into(); columns.len()], numbers: vec![None; columns.len()] };
        for (column, cell) in cells {
            let at = column - columns.start;
            // A number's text serves where it is a heading, or a label among words.
            (record.fields[at], record.numbers[at]) = match cell {
                Stored::Number(value) => (Cell::Float(value).to_string().into(), Some(value)),
                Stored::Text(text) => (text.into_owned().into(), None),
            };
        }
        Ok(record)
    };
    let mut grid = arrange(rows.into_iter().map(record), header, extent, budget)?;
    for ((column, doubt), (number, line)) in doubts {
        let position = (column + 1).saturating_sub(columns.start);
        let named = grid.columns.iter().zip(positions(&grid.dropped_columns)).find(|&(_, at)| at == position);
        let column = named.map_or(letters(column), |(column, _)| format!("`{}`", column.text.name));
        let again = "open the workbook in a spreadsheet, recalculate it and save it";
        let (noun, what) = match doubt {
            Doubt::NoValue => ("formula", format!("with no stored value, read as missing; {again}")),
            Doubt::Zero => ("formula", format!("stored as 0, like all in the sheet; if that is wrong, {again}")),
            Doubt::Error => ("error", "such as #DIV/0! or #REF!, read as missing".to_owned()),
        };
        grid.warnings.push(format!("column {column} holds, from line {line}, {} {what}", count(number, noun)));
    }
    Ok(grid)
}

fn cells_of<'a>(workbook: &'a mut Workbook, name: &str, budget: &Budget) -> Result<Cells<'a>, String> {
    let mut reader = workbook.worksheet_cells_reader(name).map_err(unreadable)?;
    let (mut cells, mut has_results, held) = (Cells::default(), false, budget.another());
    while let Some(cell) = reader.next_cell_with_formula_metadata().map_err(unreadable)? {
        let (line, column) = (cell.pos.0 as usize + 1, cell.pos.1 as usize);
        let doubt = match (&cell.value, cell.formula.is_some()) {
            (DataRef::Error(error), _) if *error != CellErrorType::NA => Some(Doubt::Error),
            (DataRef::Empty, true) => Some(Doubt::NoValue),
            // Libraries that cannot calculate store this.
            (DataRef::Float(0.0), true) => Some(Doubt::Zero),
            _ => None,
        };
        has_results |= cell.formula.is_some() && doubt.is_none();
        if column >= MAX_COLUMNS {
            return Err(unreadable(format!("line {line} has a cell past the limit of {MAX_COLUMNS} columns")));
        }
        doubt.into_iter().for_each(|doubt| cells.doubts.entry((column, doubt)).or_insert((0, line)).0 += 1);
        // A shared string is stored once, and copied into every cell that shows it.
        if let DataRef::SharedString(text) = cell.value {
            budget.take_bytes(text.len() as u64)?;
        }
        let Some(value) = stored(cell.value) else { continue };
        let first = if cells.rows.is_empty() { column } else { cells.columns.start.min(column) };
        cells.columns = first..cells.columns.end.max(column + 1);
        held.take_bytes(size_of::<(usize, Stored)>() as u64)?;
        match cells.rows.last_mut() {
            Some((last, row)) if *last == line => row.push((column, value)),
            last => {
                last.into_iter().for_each(|(_, row)| row.shrink_to_fit());
                held.take_bytes(size_of::<(usize, Vec<Stored>)>() as u64)?;
                cells.rows.push((line, vec![(column, value)]));
            }
        }
        budget.has_room_for_cells(cells.rows.len() as u64, cells.columns.len() as u64)?;
    }
    cells.doubts.retain(|&(_, doubt), _| doubt != Doubt::Zero || !has_results);
    Ok(cells)
}

fn stored(value: DataRef) -> Option<Stored> {
    let text: Cow<str> = match value {
        DataRef::Empty => return None,
        DataRef::Int(value) => return Some(Stored::Number(value as f64)),
        DataRef::Float(value) if value.is_finite() => return Some(Stored::Number(value)),
        DataRef::Float(_) | DataRef::Error(_) => "#N/A".into(),
        DataRef::Bool(value) => if value { "true" } else { "false" }.into(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.trim().to_owned().into()
        }
        DataRef::SharedString(text) => text.trim().into(),
        DataRef::DateTime(moment) => moment_text(&moment).into(),
    };
    (!text.is_empty()).then_some(Stored::Text(text))
}

/// A date with its time, a time of day, or a duration, whose hours run past 24.
fn moment_text(moment: &ExcelDateTime) -> String {
    let days = moment.as_f64();
    if days >= 1.0 && !moment.is_duration() {
        let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
        return format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{milli:03}");
    }
    let total_us = (days.abs() * 864e8).round() as u64;
    let (seconds, us) = (total_us / 1_000_000, total_us % 1_000_000);
    let fraction = match us {
        0 if moment.is_duration() => String::new(),
        _ if us % 1000 == 0 => format!(".{:03}", us / 1000),
        _ => format!(".{us:06}"),
    };
    let sign = if days < 0.0 { "-" } else { "" };
    format!("{sign}{:02}:{:02}:{:02}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

/// A column as Excel names it, counting from 0.
fn letters(column: usize) -> String {
    let before = if column < 26 { String::new() } else { letters(column / 26 - 1) };
    format!("{before}{}", (b'A' + (column % 26) as u8) as char)
}

/// The sizes that the archive states give a quick answer; unpacking checks that they are true.
fn admit(bytes: &[u8], budget: &Budget) -> Result<(), String> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(unreadable)?;
        let name = String::from_utf8_lossy(part.name_raw()).to_lowercase();
        if name == "mimetype" || name.ends_with("workbook.bin") {
            return Err("it is an OpenDocument or binary workbook; save it as xlsx or CSV".to_owned());
        }
        // These two are held whole, in several times the room of their XML.
        let weights = [("sharedstrings.xml", 4), ("styles.xml", 32)];
        let weight = weights.iter().find(|(ending, _)| name.ends_with(ending)).map_or(1, |(_, weight)| *weight);
        budget.take_bytes(part.size().saturating_mul(weight))?;
    }
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(unreadable)?;
        let stated = part.size();
        if std::io::copy(&mut part.take(stated + 1), &mut std::io::sink()).map_err(unreadable)? > stated {
            return Err(unreadable("a part unpacks past its stated size, which is the limit"));
        }
    }
    Ok(())
}

fn unreadable(error: impl std::fmt::Display) -> String {
    format!("it is not a readable xlsx workbook ({})", shortened(&error.to_string()))
}
