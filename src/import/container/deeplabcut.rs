//! DeepLabCut's HDF5: a table of pandas, whose columns are named by scorer, perhaps individual, part and coordinate.

use super::hdf5::Node;
use super::tabulate::Columns;
use super::value::{Data, Value, damaged, reserve};
use crate::import::budget::Budget;
use crate::import::mocap::capture::{AXES, Capture, Marker, YAxis};
use crate::import::mocap::names::column_name;
use crate::import::sheet::{Options, Sheet};
use crate::table::column::Column;
use crate::words::quoted_list;
use std::collections::HashMap;
use std::rc::Rc;

const OTHER_TABLE: &str = "it is a table of pandas in another form than DeepLabCut gives a video, and is not read; in Python, run pandas.read_hdf('old.h5').to_csv('new.csv')";

/// `None` if pandas did not write the file.
pub fn sheet(members: &[Node], options: Options, budget: &Budget) -> Option<Result<Sheet, String>> {
    let is_frame = |member: &&Node| member.attributes().is_ok_and(|about| about.get("pandas_type").is_some());
    let frames: Vec<&Node> = members.iter().filter(is_frame).collect();
    let frame = match (&frames[..], options.variable) {
        ([], _) => return None,
        ([only], None) => Some(only),
        (_, wanted) => frames.iter().find(|frame| Some(frame.name()) == wanted),
    };
    let Some(frame) = frame else {
        let names: Vec<&str> = frames.iter().map(|frame| frame.name()).collect();
        return Some(Err(format!("set `variable` to one of {}", quoted_list(&names))));
    };
    Some(capture(frame, budget).and_then(|capture| capture.into_sheet(options)))
}

fn capture(frame: &Node, budget: &Budget) -> Result<Capture, String> {
    let members = frame.members(budget)?;
    let table = members.iter().find(|member| member.name() == "table").ok_or(OTHER_TABLE)?;
    let (about, rows) = (table.attributes()?, table.tree(0, budget)?);
    let frames = rows.field("index").and_then(Value::array).filter(|index| index.data.kind().is_number());
    let mut made = Columns::new(budget);
    made.add_array("frame", frames.ok_or(OTHER_TABLE)?)?;
    let mut capture = Capture { columns: std::mem::take(&mut made.columns), frame: Some(0), ..Capture::default() };

    // The columns of each marker, by coordinate.
    let mut markers: Vec<(String, HashMap<Rc<str>, usize>)> = Vec::new();
    let mut places: HashMap<String, usize> = HashMap::new();
    for (block, values) in rows.fields().iter().filter(|(name, _)| name != "index") {
        let pickle = about.get(&format!("{block}_kind")).ok_or(OTHER_TABLE)?;
        let headings = tuples(&pickle.raw_data).ok_or(OTHER_TABLE)?;
        let Some(Data::Numbers(_, values)) = values.array().map(|array| &array.data) else {
            return Err(OTHER_TABLE.to_owned());
        };
        if values.len() != headings.len() * rows.rows() || values.is_empty() {
            return Err(damaged("its columns and their names differ in number"));
        }
        made.reserve(rows.rows(), headings.len())?;
        for (heading, values) in headings.iter().zip(values.chunks(rows.rows())) {
            let ([_, names @ .., coordinate], 3 | 4) = (&heading[..], heading.len()) else {
                return Err(OTHER_TABLE.to_owned());
            };
            let marker = names.join(":");
            reserve(budget, marker.len() + coordinate.len(), 4)?;
            let column = capture.add_column(Column::new(&column_name(&[&marker, coordinate]), values.to_vec()));
            let place = *places.entry(marker.clone()).or_insert(markers.len());
            if place == markers.len() {
                markers.push((marker, HashMap::new()));
            }
            if markers[place].1.insert(coordinate.clone(), column).is_some() {
                return Err(format!(
                    "it has `{}` from several scorers; save each scorer's in a file",
                    markers[place].0
                ));
            }
        }
    }
    let is_3d = markers.iter().any(|(_, columns)| columns.contains_key("z"));
    // Triangulated points are in the unit of the calibration board.
    let unit = if is_3d { "" } else { "px" };
    capture.y_axis = if is_3d { YAxis::Level } else { YAxis::DownThePicture };
    for (name, columns) in markers {
        let axes: Vec<usize> = AXES.iter().map_while(|&axis| columns.get(axis).copied()).collect();
        if axes.len() >= 2 {
            axes.iter().for_each(|&axis| capture.columns[axis].unit = unit.to_owned());
            capture.markers.push(Marker { name, axes, likelihood: columns.get("likelihood").copied() });
        }
    }
    if capture.markers.is_empty() { Err(OTHER_TABLE.to_owned()) } else { Ok(capture) }
}

/// A list of tuples of texts in the oldest form of Python's pickle. Nothing in it is run.
fn tuples(mut pickle: &[u8]) -> Option<Vec<Vec<Rc<str>>>> {
    let (mut tuples, mut open) = (Vec::new(), Vec::<Rc<str>>::new());
    let mut remembered: HashMap<&[u8], Rc<str>> = HashMap::new();
    loop {
        let (&operation, rest) = pickle.split_first()?;
        pickle = rest;
        let mut line = || {
            let (line, rest) = pickle.split_at(pickle.iter().position(|&byte| byte == b'\n')?);
            pickle = &rest[1..];
            Some(line)
        };
        match operation {
            b'(' | b'l' | b'a' => {}
            b'V' => open.push(unescaped(line()?)?.into()),
            b'S' => open.push(String::from_utf8_lossy(line()?).trim_matches('\'').into()),
            b'g' => open.push(remembered.get(line()?)?.clone()),
            b'p' => {
                let key = line()?;
                remembered.extend(open.last().map(|text| (key, text.clone())));
            }
            b't' => tuples.push(std::mem::take(&mut open)),
            b'.' => return open.is_empty().then_some(tuples),
            _ => return None,
        }
    }
}

/// Latin-1, with `\uXXXX` for other characters.
fn unescaped(line: &[u8]) -> Option<String> {
    let latin_1: String = line.iter().copied().map(char::from).collect();
    let mut parts = latin_1.split("\\u");
    let mut text = parts.next()?.to_owned();
    for part in parts {
        let (code, rest) = part.split_at_checked(4)?;
        text.push(char::from_u32(u32::from_str_radix(code, 16).ok()?)?);
        text.push_str(rest);
    }
    Some(text)
}
