//! OptiTrack Motive's CSV: a line of settings, then each column's type, name, ID, quantity and axis.

use super::capture::YAxis;
use super::export::{Export, Field, HeaderLines, Role, axis_named, cell, delimiter_in, starts_with_word, ungrouped};
use super::names::stated_length_unit;
use crate::import::records::Record;
use crate::import::sheet::Options;
use std::collections::HashSet;

/// Type, name, ID, parent and quantity, with room for later versions.
const MOST_LABEL_ROWS: usize = 8;

pub fn header<'a>(text: &'a str, options: Options) -> Option<Result<Export<'a>, String>> {
    let delimiter = starts_with_word(text, "Format Version").then(|| options.delimiter.or(delimiter_in(text)))??;
    Some(read(HeaderLines::new(text, 1, delimiter)))
}

fn read(mut lines: HeaderLines) -> Result<Export, String> {
    let settings = lines.take()?;
    let setting =
        |key: &str| settings.fields.iter().position(|name| name == key).map_or("", |i| cell(&settings, i + 1));
    let mut labels = Vec::new();
    while cell(&lines.peek()?, 0) != "Frame" && labels.len() < MOST_LABEL_ROWS {
        labels.push(lines.take()?);
    }
    let headings = lines.take()?;
    let ([types, names, .., quantities], "Frame") = (&labels[..], cell(&headings, 0)) else {
        return Err("the lines of types, names and axes are missing; export it again with its header".to_owned());
    };
    let mut warnings = Vec::new();
    let unit = stated_length_unit(setting("Length Units"), &mut warnings);

    let first = (2..quantities.width()).find(|&i| !cell(quantities, i).is_empty()).unwrap_or(headings.width());
    let columns = first..headings.width().max(quantities.width());
    let measured: HashSet<&str> =
        columns.clone().filter(|&i| cell(types, i) == "Marker").map(|i| cell(names, i)).collect();
    let leading = |index| [Role::Frame, Role::Time].get(index).copied().unwrap_or(Role::Other);
    let mut fields: Vec<Field> = (0..first).map(|i| Field::headed(cell(&headings, i), leading(i))).collect();
    for index in columns {
        let (kind, heading, quantity) = (cell(types, index), cell(&headings, index), cell(quantities, index));
        let name = name_over(names, index);
        // Where a body's model expects a marker is exported under the measured marker's name.
        let name = if kind != "Marker" && measured.contains(name) { format!("{name} ({kind})") } else { name.into() };
        fields.push(match axis_named(heading).filter(|_| quantity == "Position") {
            Some(axis) => Field::axis(heading, &name, axis, unit),
            None => Field::other(heading, &[&name, &quantity.to_lowercase(), &heading.to_lowercase()], ""),
        });
    }
    if setting("Coordinate Space") == "Local" {
        warnings.push("its coordinates are local, so a bone's position is relative to its parent".to_owned());
    }

    let mut export = lines.into_export(fields);
    export.stated_frames = ungrouped(setting("Total Exported Frames"));
    export.capture.rate_hz = ungrouped(setting("Export Frame Rate"));
    export.capture.y_axis = YAxis::Up("Motive's default");
    export.capture.warnings = warnings;
    Ok(export)
}

/// A name may stand over only the first of a body's columns, of which there are at most eight.
fn name_over<'r>(names: &'r Record, index: usize) -> &'r str {
    (2..=index).rev().take(8).map(|i| cell(names, i)).find(|name| !name.is_empty()).unwrap_or("unnamed")
}
