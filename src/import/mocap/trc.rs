//! TRC, as Cortex and OpenSim write it: two lines of settings, one of markers and one of axes.

use super::capture::YAxis;
use super::export::{Export, Field, HeaderLines, Role, cell, delimiter_in, starts_with_word, ungrouped};
use super::names::stated_length_unit;
use crate::import::sheet::Options;
use crate::words::quoted_list;

pub fn header<'a>(text: &'a str, options: Options) -> Option<Result<Export<'a>, String>> {
    starts_with_word(text, "PathFileType").then(|| {
        let shown = || delimiter_in(text.lines().nth(1)?);
        let delimiter = options.delimiter.or_else(shown).unwrap_or(b' ');
        let mut lines = HeaderLines::new(text, 1, delimiter);
        let [_, keys, settings, names, axes] = [(); 5].map(|()| lines.take());
        let (keys, settings, names, axes) = (keys?, settings?, names?, axes?);
        if !cell(&names, 0).starts_with("Frame") || ungrouped(cell(&axes, 0)).is_some() {
            return Err(format!("line {} should name the markers after Frame#, and the next their axes", names.line));
        }
        let setting = |key: &str| keys.fields.iter().position(|name| name == key).map_or("", |i| cell(&settings, i));
        let mut warnings = Vec::new();
        let unit = stated_length_unit(setting("Units"), &mut warnings);

        // A name stands over its marker's X, but some writers leave out the blanks between names.
        let mut markers: Vec<&str> = (2..names.width()).map(|i| cell(&names, i)).collect();
        if markers.iter().enumerate().all(|(i, name)| i % 3 == 0 || name.is_empty()) {
            markers = markers.into_iter().step_by(3).collect();
        } else {
            markers.retain(|name| !name.is_empty());
        }
        let mut headings: Vec<&str> =
            (0..axes.width()).map(|i| cell(&axes, i)).filter(|text| !text.is_empty()).collect();
        // Cortex names its virtual markers too, with no axes and often with no values.
        if headings.len() < 3 * markers.len() {
            let filled = lines.widest_row().saturating_sub(2).div_ceil(3).min(markers.len());
            headings.resize(headings.len().max(3 * filled), "");
            let empty = &markers[headings.len().div_ceil(3)..];
            warnings.extend(
                (!empty.is_empty()).then(|| format!("passed over, as named but empty: {}", quoted_list(empty))),
            );
        }
        let unheaded = |index, role| Field { heading: String::new(), ..Field::headed(cell(&names, index), role) };
        let mut fields = vec![unheaded(0, Role::Frame), unheaded(1, Role::Time)];
        for (index, heading) in headings.iter().enumerate() {
            let name = markers.get(index / 3).filter(|name| !name.is_empty());
            let name = name.map_or_else(|| format!("marker {}", index / 3 + 1), ToString::to_string);
            fields.push(Field::axis(heading, &name, index % 3, unit));
        }

        let mut export = lines.into_export(fields);
        export.stated_frames = ungrouped(setting("NumFrames"));
        export.capture.rate_hz = ungrouped(setting("DataRate"));
        export.capture.y_axis = YAxis::Up("OpenSim's convention");
        export.capture.warnings = warnings;
        Ok(export)
    })
}
