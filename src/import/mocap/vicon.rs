//! The text export of Vicon Nexus and Tracker. Each section has a title, a rate, names, headings and units.

use super::capture::Capture;
use super::export::{Export, Field, HeaderLines, Role, axis_named, cell, delimiter_in, ungrouped};
use super::names::{candidates, length_unit, no_such_marker};
use crate::import::layout::Header;
use crate::import::sheet::Options;
use crate::table::column::Column;
use crate::words::{count, list, shortened, unknown};

/// The sections that hold positions, with the measured ones first.
const PREFERRED: [&str; 4] = ["Trajectories", "Objects", "Model Outputs", "Segments"];
const MOST_SECTIONS: usize = 32;

struct Section<'a> {
    title: &'a str,
    first_line: usize,
    text: &'a str,
}

pub fn header<'a>(text: &'a str, options: Options) -> Option<Result<Export<'a>, String>> {
    let mut first_lines = text.lines().skip_while(|line| bare(line).is_empty());
    if !starts_section(first_lines.next()?, first_lines.next()?) {
        return None;
    }
    let headings = text.lines().find(|line| starts_with_frames(line))?;
    let delimiter = options.delimiter.or(delimiter_in(headings))?;
    Some(sections(text).and_then(|sections| choose(&sections, delimiter, options)))
}

fn starts_with_frames(line: &str) -> bool {
    line.strip_prefix("Frame").and_then(|rest| rest.get(1..)).is_some_and(|rest| rest.starts_with("Sub Frame"))
}

/// A spreadsheet pads every line with delimiters.
fn bare(line: &str) -> &str {
    line.trim_end_matches([',', ';', '\t', ' ', '\n'])
}

fn starts_section(line: &str, next: &str) -> bool {
    line.starts_with(char::is_alphabetic) && delimiter_in(bare(line)).is_none() && ungrouped(bare(next)).is_some()
}

fn sections(text: &str) -> Result<Vec<Section<'_>>, String> {
    let (mut sections, mut offset) = (Vec::<Section>::new(), 0);
    for (index, (line, next)) in text.split_inclusive('\n').zip(text.lines().skip(1)).enumerate() {
        if starts_section(line, next) {
            if sections.len() == MOST_SECTIONS {
                return Err(format!("it has more than {MOST_SECTIONS} sections; export each trial to its own file"));
            }
            let rest = &text[offset..];
            if let Some(last) = sections.last_mut() {
                last.text = &last.text[..last.text.len() - rest.len()];
            }
            sections.push(Section { title: bare(line), first_line: index + 1, text: rest });
        }
        offset += line.len();
    }
    Ok(sections)
}

/// The section that `sheet`, `header` or `marker` points to, or else the likeliest to hold positions.
fn choose<'a>(sections: &[Section<'a>], delimiter: u8, options: Options) -> Result<Export<'a>, String> {
    let mut tables = Vec::new();
    for section in sections.iter().filter(|section| section.text.lines().take(5).any(starts_with_frames)) {
        tables.push((section, section.header(delimiter)?));
    }
    let is_one_of_several = tables.len() > 1;
    tables.sort_by_key(|(section, _)| PREFERRED.iter().position(|title| *title == section.title).unwrap_or(usize::MAX));
    let markers = |export: &Export| export.markers().into_iter().map(|marker| marker.name).collect::<Vec<_>>();
    let index = match (options.sheet, options.marker, options.header) {
        (Some(title), ..) => tables
            .iter()
            .position(|(section, _)| section.title.eq_ignore_ascii_case(title))
            .ok_or_else(|| unknown("section", title, tables.iter().map(|(section, _)| section.title)))?,
        (_, Some(marker), _) => {
            tables.iter().position(|(_, export)| !candidates(marker, &markers(export)).is_empty()).ok_or_else(|| {
                no_such_marker(marker, &tables.iter().flat_map(|(_, export)| markers(export)).collect::<Vec<_>>())
            })?
        }
        (.., Header::OnLine(line)) => {
            tables.iter().position(|(_, export)| export.header_lines.contains(&line)).unwrap_or(0)
        }
        _ => 0,
    };
    let (chosen, mut export) = tables.into_iter().nth(index).ok_or("no section has frames")?;
    export.is_one_of_several = is_one_of_several;

    let others = sections.iter().filter(|section| section.first_line != chosen.first_line);
    let others: Vec<(&str, usize)> = others.map(|section| (section.title, section.text.lines().count())).collect();
    if !others.is_empty() {
        let named: Vec<String> =
            others.iter().map(|&(title, lines)| format!("`{}` ({})", shortened(title), count(lines, "line"))).collect();
        let read = shortened(chosen.title);
        export
            .capture
            .warnings
            .push(format!("passed over: {}; `{read}` is read, and `sheet` picks another section", list(&named)));
        export.capture.skipped.push(("line of another section", others.iter().map(|(_, lines)| lines).sum()));
    }
    Ok(export)
}

impl<'a> Section<'a> {
    fn header(&self, delimiter: u8) -> Result<Export<'a>, String> {
        let mut lines = HeaderLines::new(self.text, self.first_line, delimiter);
        lines.take()?;
        let rate = lines.take()?;
        let names = (cell(&lines.peek()?, 0) != "Frame").then(|| lines.take()).transpose()?.unwrap_or_default();
        let headings = lines.take()?;
        if cell(&headings, 0) != "Frame" {
            return Err(format!("line {} should start with Frame and Sub Frame", headings.line));
        }
        let has_units = lines.peek().is_ok_and(|next| cell(&next, 0).is_empty());
        let units = has_units.then(|| lines.take()).transpose()?.unwrap_or_default();

        let mut fields = vec![Field::headed("Frame", Role::Frame), Field::headed("Sub Frame", Role::SubFrame)];
        let mut owner = "";
        for index in 2..headings.width() {
            let (heading, unit) = (cell(&headings, index), cell(&units, index));
            owner = Some(cell(&names, index)).filter(|name| !name.is_empty()).unwrap_or(owner);
            // An object's position is TX, TY and TZ. Angles and forces are headed X, Y and Z too.
            let axis = axis_named(heading.strip_prefix('T').unwrap_or(heading));
            let length = length_unit(unit).or((unit.is_empty() && self.title == PREFERRED[0]).then_some("mm"));
            fields.push(match axis.zip(length) {
                Some((axis, unit)) => Field::axis(heading, owner, axis, unit),
                None => Field::other(
                    heading,
                    &[owner, &heading.replace("''", " acceleration").replace('\'', " velocity")],
                    unit,
                ),
            });
        }
        let mut export = lines.into_export(fields);
        export.capture.rate_hz = ungrouped(cell(&rate, 0));
        Ok(export)
    }
}

/// A device's rate counts sub-frames, of which each frame has several.
pub fn time_sub_frames(capture: &mut Capture, sub_frame: usize) -> Result<(), String> {
    let Some((frame, rate_hz)) = capture.frame.zip(capture.rate_hz) else { return Ok(()) };
    let (frames, sub_frames) = (capture.columns[frame].numbers()?, capture.columns[sub_frame].numbers()?);
    let per_frame = 1.0 + sub_frames.iter().copied().fold(0.0, f64::max);
    if per_frame > 1.0 {
        let times_s = frames.iter().zip(sub_frames).map(|(frame, sub)| ((frame - 1.0) * per_frame + sub) / rate_hz);
        let time = Column::new("time_s", times_s.collect::<Vec<_>>()).described("s", "time since frame 1");
        (capture.time, capture.rate_hz) = (Some(capture.add_column(time)), None);
    }
    Ok(())
}
