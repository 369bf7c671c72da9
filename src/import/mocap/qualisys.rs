//! Qualisys Track Manager's TSV of markers (3D) or rigid bodies (6D). Frame, time and headings are all optional.

use super::export::{Export, Field, HeaderLines, Role, axis_named, cell, delimiter_in, is_values};
use super::export::{starts_with_word, ungrouped};
use crate::import::records::Record;
use crate::import::sheet::Options;

/// QTM exports lengths in no other unit.
const UNIT: &str = "mm";

pub fn header<'a>(text: &'a str, options: Options) -> Option<Result<Export<'a>, String>> {
    let is_qualisys = starts_with_word(text, "NO_OF_FRAMES") || starts_with_word(text, "FILE_VERSION");
    let delimiter = is_qualisys.then(|| options.delimiter.or(delimiter_in(text)))??;
    Some(read(HeaderLines::new(text, 1, delimiter)))
}

fn read(mut lines: HeaderLines) -> Result<Export, String> {
    let (mut names, mut rate_hz, mut stated_frames, mut events) = (Vec::new(), None, None, 0);
    let is_setting = |record: &Record| {
        !is_values(record) && cell(record, 0).bytes().all(|byte| byte.is_ascii_uppercase() || b"_3456".contains(&byte))
    };
    while is_setting(&lines.peek()?) {
        let record = lines.take()?;
        match (cell(&record, 0), cell(&record, 1)) {
            ("NO_OF_FRAMES", frames) => stated_frames = ungrouped(frames),
            ("FREQUENCY", rate) => rate_hz = ungrouped(rate),
            ("EVENT", _) => events += 1,
            ("MARKER_NAMES" | "BODY_NAMES", _) => {
                names = (1..record.width()).map(|i| cell(&record, i).to_owned()).collect();
            }
            ("DATA_INCLUDED", data) if !["3D", "6D"].contains(&data) => {
                return Err(format!("line {} says that it holds no positions; export 3D or 6D data", record.line));
            }
            _ => {}
        }
    }
    if names.is_empty() {
        return Err("it has no MARKER_NAMES or BODY_NAMES".to_owned());
    }
    let next = lines.peek()?;
    let fields = if is_values(&next) { unheaded(&next, &names)? } else { headed(&lines.take()?) };
    let mut export = lines.into_export(fields);
    export.stated_frames = stated_frames;
    export.capture.rate_hz = rate_hz;
    if events > 0 {
        export.capture.warnings.push(format!("passed over: {}", crate::words::count(events, "event")));
    }
    Ok(export)
}

/// A marker's headings are `wrist X`, `wrist Y` and `wrist Z`; a body's are `hand X`, `Y`, `Z`, `Roll` and so on.
fn headed(headings: &Record) -> Vec<Field> {
    let mut owner = "";
    let field = |index| {
        let heading = cell(headings, index);
        let (name, last_word) = heading.rsplit_once(' ').unwrap_or(("", heading));
        match (heading, axis_named(last_word.trim_start_matches("Pos_"))) {
            ("Frame", _) => Field::headed(heading, Role::Frame),
            ("Time", _) => Field::headed(heading, Role::Time),
            (_, Some(axis)) => {
                owner = if name.is_empty() { owner } else { name };
                Field::axis(heading, owner, axis, UNIT)
            }
            _ if name.is_empty() && !heading.is_empty() => Field::other(heading, &[owner, heading], ""),
            _ => Field::headed(heading, Role::Other),
        }
    };
    (0..headings.width()).map(field).collect()
}

fn unheaded(first_row: &Record, names: &[String]) -> Result<Vec<Field>, String> {
    let ends_in_tab = first_row.width() < first_row.fields.len();
    let unheaded = |name, role| Field { heading: String::new(), ..Field::headed(name, role) };
    let mut fields = match (first_row.fields.len().checked_sub(3 * names.len()), ends_in_tab) {
        (Some(0), _) | (Some(1), true) => Vec::new(),
        (Some(2), _) | (Some(3), true) => vec![unheaded("Frame", Role::Frame), unheaded("Time", Role::Time)],
        _ => {
            return Err(format!(
                "line {} has {} values for {} markers; export it again with a column header",
                first_row.line,
                first_row.width(),
                names.len()
            ));
        }
    };
    fields.extend(names.iter().flat_map(|name| [0, 1, 2].map(|axis| Field::axis("", name, axis, UNIT))));
    Ok(fields)
}
