//! The formats of motion capture, told by their content. Each becomes a `Capture`, and so a `Sheet`.

mod c3d;
mod c3d_parameters;
pub mod capture;
mod deeplabcut;
mod export;
mod kinarm;
mod motive;
pub mod names;
mod occlusions;
mod qualisys;
#[cfg(test)]
mod tests;
mod trc;
mod vicon;

use super::budget::Budget;
use super::layout::Header;
use super::sheet::{Options, Sheet};
use export::Export;

/// Reads a text's header. `None` if the text is not of the format.
type HeaderReader = for<'a> fn(&'a str, Options) -> Option<Result<Export<'a>, String>>;

const TEXT_FORMATS: [(&str, HeaderReader); 6] = [
    ("TRC file", trc::header),
    ("Motive export", motive::header),
    ("Qualisys export", qualisys::header),
    ("DeepLabCut table", deeplabcut::header),
    ("Vicon export", vicon::header),
    ("KINARM export", kinarm::header),
];

/// `None` if the content is of no such format.
pub fn read_binary(bytes: &[u8], options: Options, budget: &Budget) -> Option<Result<Sheet, String>> {
    c3d::is_c3d(bytes)
        .then(|| c3d::read(bytes, budget).map_err(|cause| format!("as a C3D file, {cause}"))?.into_sheet(options))
}

/// The same for decoded text, whose lines end in `\n`. It is also `None` if `header` asks for a plain table.
pub fn read_text(text: &str, options: Options, budget: &Budget) -> Option<Result<Sheet, String>> {
    let text = text.trim_end_matches('\u{1a}');
    let (format, export) = TEXT_FORMATS.iter().find_map(|(format, header)| Some((format, header(text, options)?)))?;
    let is_needed = options.marker.is_some() || options.min_likelihood.is_some();
    let is_plain = match (&export, options.header) {
        // A header that was edited by hand may still top an ordinary table.
        (Err(_), _) => options.sheet.is_none(),
        (Ok(export), Header::Absent) => !export.is_one_of_several,
        (Ok(export), Header::OnLine(line)) => !export.header_lines.contains(&line),
        (Ok(_), _) => false,
    };
    (is_needed || !is_plain).then(|| {
        let capture = export.and_then(|export| export.read(options, budget));
        capture.map_err(|cause| format!("as a {format}, {cause}"))?.into_sheet(options)
    })
}
