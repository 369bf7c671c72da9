//! The keys that settle how a file is read, for every importer.

use crate::engine::context::Context;
use crate::experiment::graph::InputFile;
use crate::import::layout::Header;
use crate::import::sheet::{MAX_FILE_BYTES, Options, Sheet, read};
use crate::import::values::{Decimal, is_missing, number};
use crate::table::Table;
use crate::table::cell::Cell;
use crate::table::column::Column;
use crate::words::{quoted_list, shortened};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct FileFormat {
    /// What separates the values. A space stands for any run of spaces. By default it is worked out.
    #[schemars(extend("enum" = [",", ";", "\t", "|", " "]))]
    delimiter: Option<String>,
    /// The decimal mark. By default it is worked out.
    #[schemars(extend("enum" = [".", ","]))]
    decimal: Option<String>,
    /// The text's encoding, such as "windows-1251" or "shift_jis". By default UTF-8 or UTF-16, and failing those Windows-1252.
    encoding: Option<String>,
    /// The header's line, or `false` if there is none: the columns are then `column_1`, `column_2` and so on. By default it is worked out.
    header: Option<HeaderKey>,
    /// The sheet of a workbook, if several hold something.
    sheet: Option<String>,
    /// A variable of a MATLAB, R or NWB file, if it has several. In a struct array each element is a trial.
    variable: Option<String>,
    /// A marker or body part of a motion-capture file, by its name. Rate, units and occlusions come from the file.
    pub marker: Option<String>,
    /// A point that DeepLabCut gives a lower likelihood is missing. By default 0.6, its own cut-off.
    #[schemars(range(min = 0, max = 1))]
    min_likelihood: Option<f64>,
    /// Further spellings of a missing value, such as "-999".
    #[schemars(extend("default" = []))]
    pub missing: Vec<String>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
enum HeaderKey {
    Present(bool),
    Line(#[schemars(range(min = 1, max = 100_000))] usize),
}

impl FileFormat {
    /// Reads a file and passes on its warnings. `default_header` applies if `header` is not set.
    pub fn read(&self, context: &Context, file: &InputFile, default_header: Header) -> Result<Sheet, String> {
        let sheet = self.read_quietly(read, context, file, default_header)?;
        sheet.warnings.iter().for_each(|warning| context.warn(format!("{}: {warning}", file.name)));
        Ok(sheet)
    }

    /// The same, by either reader of `import::sheet`. The warnings are left in the sheet.
    pub fn read_quietly(
        &self,
        reader: impl Fn(Vec<u8>, Options) -> Result<Sheet, String>,
        context: &Context,
        file: &InputFile,
        default_header: Header,
    ) -> Result<Sheet, String> {
        let options = self.options(default_header)?;
        reader(context.read_file(file, MAX_FILE_BYTES)?, options)
            .map_err(|cause| format!("{}: {cause}", file.path.display()))
    }

    pub fn options(&self, default_header: Header) -> Result<Options<'_>, String> {
        let known = |label: &String| {
            encoding_rs::Encoding::for_label_no_replacement(label.as_bytes())
                .ok_or(format!("encoding: {label:?} is unknown; try a name such as \"windows-1251\""))
        };
        Ok(Options {
            encoding: self.encoding.as_ref().map(known).transpose()?,
            delimiter: self.delimiter.as_ref().and_then(|text| text.bytes().next()),
            decimal: self.decimal.as_ref().map(|mark| if mark == "," { Decimal::Comma } else { Decimal::Point }),
            header: match self.header {
                None => default_header,
                Some(HeaderKey::Present(true)) => Header::Guess,
                Some(HeaderKey::Present(false)) => Header::Absent,
                Some(HeaderKey::Line(line)) => Header::OnLine(line),
            },
            sheet: self.sheet.as_deref(),
            missing: &self.missing,
            variable: self.variable.as_deref(),
            x_column: None,
            marker: self.marker.as_deref(),
            min_likelihood: self.min_likelihood,
        })
    }
}

/// A column's name, or its number from 1.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum ColumnKey {
    Name(String),
    Number(#[schemars(range(min = 1, max = 100_000))] usize),
}

impl ColumnKey {
    /// A number counts the file's columns, with those that the reader passed over.
    pub fn find_in<'s>(&self, sheet: &'s Sheet, key: &str) -> Result<&'s Column, String> {
        match *self {
            Self::Number(number) if sheet.dropped_columns.contains(&number) => {
                Err(format!("columns.{key}: column {number} was passed over, as empty, unreadable or row numbers"))
            }
            Self::Number(number) => {
                let before = sheet.dropped_columns.partition_point(|&dropped| dropped < number);
                sheet.table.columns().get(number - 1 - before).ok_or_else(|| {
                    let names = quoted_list(&sheet.table.names().collect::<Vec<_>>());
                    format!("columns.{key}: there is no column {number}; the file has {names}")
                })
            }
            Self::Name(ref name) => {
                let is_unread = |other: &str| sheet.table.find(name).is_none() && other.eq_ignore_ascii_case(name);
                match sheet.unread.iter().find(|column| is_unread(&column.name)) {
                    Some(column) => Err(format!("columns.{key}: `{name}` cannot be read: {}", column.cause)),
                    None => self.find(&sheet.table, key),
                }
            }
        }
    }

    /// A name is matched exactly, or else without regard to case, spacing or a unit in brackets.
    pub fn find<'t>(&self, table: &'t Table, key: &str) -> Result<&'t Column, String> {
        let found = || format!("the file has {}", quoted_list(&table.names().collect::<Vec<_>>()));
        let name = match self {
            Self::Number(number) => {
                return table
                    .columns()
                    .get(number - 1)
                    .ok_or_else(|| format!("columns.{key}: there is no column {number}; {}", found()));
            }
            Self::Name(name) => name,
        };
        let folded = |name: &str| name.to_lowercase().replace([' ', '_', '-', '.', '\u{a0}'], "");
        let bare = |name: &str| folded(name.split(['(', '[']).next().unwrap_or_default());
        let likenesses: [&dyn Fn(&str) -> bool; 3] =
            [&|other| other == name, &|other| folded(other) == folded(name), &|other| bare(other) == folded(name)];
        for is_like in likenesses {
            match table.columns().iter().filter(|column| is_like(&column.name)).collect::<Vec<_>>()[..] {
                [] => {}
                [column] => return Ok(column),
                [a, b, ..] => {
                    return Err(format!(
                        "columns.{key}: `{name}` could be `{}` or `{}`; spell it exactly, or give its number",
                        a.name, b.name
                    ));
                }
            }
        }
        Err(format!("columns.{key}: there is no column `{name}`; {}", found()))
    }
}

/// A column's numbers, with NaN where one is missing, or the line of the first that is no number.
pub fn numbers_of(column: &Column, lines: &[u32]) -> Result<Vec<f64>, String> {
    let parse = |(cell, line): (Cell, &u32)| match cell {
        Cell::Text(text) if is_missing(text) => Ok(f64::NAN),
        // The column is text because of some other value, or because of leading zeros.
        Cell::Text(text) => number(text, Decimal::Point)
            .filter(|_| !text.contains(','))
            .or(number(text, Decimal::Comma))
            .ok_or_else(|| {
                format!(
                    "line {line}: column `{}` holds {:?}, which is no number; correct it, or list it in `missing`",
                    column.name,
                    shortened(text)
                )
            }),
        other => Ok(other.number().unwrap_or(f64::NAN)),
    };
    column.cells().zip(lines).map(parse).collect()
}
