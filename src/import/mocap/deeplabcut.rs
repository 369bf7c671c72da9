//! DeepLabCut's CSV: rows of scorers, perhaps individuals, body parts and coordinates. It states no rate.

use super::capture::YAxis;
use super::export::{Export, Field, HeaderLines, Role, axis_named, cell, delimiter_in, starts_with_word};
use crate::import::layout::Header;
use crate::import::sheet::Options;
use crate::words::shortened;

pub fn header<'a>(text: &'a str, options: Options) -> Option<Result<Export<'a>, String>> {
    let delimiter = starts_with_word(text, "scorer").then(|| options.delimiter.or(delimiter_in(text)))??;
    Some(read(HeaderLines::new(text, 1, delimiter), options))
}

fn read<'a>(mut lines: HeaderLines<'a>, options: Options) -> Result<Export<'a>, String> {
    lines.take()?;
    let individuals = (cell(&lines.peek()?, 0) == "individuals").then(|| lines.take()).transpose()?;
    let (parts, coordinates) = (lines.take()?, lines.take()?);
    if (cell(&parts, 0), cell(&coordinates, 0)) != ("bodyparts", "coords") {
        return Err(format!("lines {} and {} should start with bodyparts and coords", parts.line, coordinates.line));
    }
    let is_3d = coordinates.fields.iter().any(|coordinate| coordinate == "z");
    // Triangulated points are in the unit of the calibration board.
    let unit = if is_3d { "" } else { "px" };
    let field = |index| {
        let (part, coordinate) = (cell(&parts, index), cell(&coordinates, index));
        let marker = individuals.as_ref().map_or(part.to_owned(), |row| format!("{}:{part}", cell(row, index)));
        let heading = if options.header == Header::OnLine(coordinates.line) { coordinate } else { "" };
        match (coordinate, axis_named(coordinate)) {
            ("coords", _) => Field { role: Role::Frame, ..Field::other(heading, &["frame"], "") },
            (_, Some(axis)) => Field::axis(heading, &marker, axis, unit),
            ("likelihood", _) => Field {
                role: Role::Likelihood,
                marker: shortened(&marker),
                ..Field::other(heading, &[&marker, coordinate], "")
            },
            _ => Field::other(heading, &[&marker, coordinate], ""),
        }
    };
    let mut export = lines.into_export((0..coordinates.width()).map(field).collect());
    export.capture.y_axis = if is_3d { YAxis::Level } else { YAxis::DownThePicture };
    Ok(export)
}
