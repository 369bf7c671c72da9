//! Neurodata Without Borders, version 2: series with their times and units, cut into the file's trials.

use super::choose::{described, whole};
use super::hdf5::{self, Node};
use super::tabulate::{self, Columns};
use super::value::{Data, NUMBER_BYTES, Value, damaged, enter, reserve};
use crate::import::budget::Budget;
use crate::import::mocap::capture::{Capture, YAxis};
use crate::import::mocap::names::{choose, column_name, length_unit, made_distinct};
use crate::import::sheet::{Options, Sheet};
use crate::table::cell::Cell;
use crate::table::column::Column;
use crate::words::{count, quoted_list, shortened};
use std::collections::HashSet;
use std::rc::Rc;

const TRIALS: &str = "intervals.trials";
/// A sample this close to a trial's start or stop is at it.
const SAME_TIME_S: f64 = 1e-9;

/// A group that holds a series or a table.
struct Entry {
    path: String,
    members: Vec<Node>,
    /// The order of a table's columns. A series has none.
    column_names: Option<Vec<String>>,
    /// A series of points in a plane or in space.
    is_marker: bool,
}

pub fn sheet(root: &Node, options: Options, budget: &Budget) -> Result<Sheet, String> {
    let mut entries = Vec::new();
    gather(root, "", &mut HashSet::new(), &mut entries, budget)?;
    let mut warnings = Vec::new();
    let mut chosen = named(&entries, options.variable)?;
    if let [table @ Entry { column_names: Some(_), .. }] = chosen[..] {
        return tabulate::sheet(whole(&table.path, table.table(budget)?), options, budget);
    }
    chosen.retain(|entry| entry.column_names.is_none());
    let markers: Vec<&Entry> = chosen.iter().copied().filter(|entry| entry.is_marker).collect();
    let names = marker_names(&markers);
    if let Some(marker) = options.marker {
        chosen = vec![markers[choose(marker, &names)?]];
    } else if options.variable.is_none() && !markers.is_empty() && markers.len() < chosen.len() {
        let others: Vec<&String> = chosen.iter().filter(|entry| !entry.is_marker).map(|entry| &entry.path).collect();
        warnings.push(format!("only positions were read; set `variable` to read {}", quoted_list(&others)));
        chosen.clone_from(&markers);
    }

    let mut made = Columns::new(budget);
    let mut capture = Capture { time: Some(0), keeps_zeros: true, warnings, ..Capture::default() };
    let times_s = chosen.first().ok_or_else(|| choices("it has no series there", &entries))?.times_s(budget)?;
    made.reserve(times_s.len(), 1)?;
    capture.add_column(Column::new("time_s", times_s.clone()).described("s", ""));
    for series in &chosen {
        if chosen.len() > 1 && series.times_s(budget)? != times_s {
            return Err(choices("its series have different times", &entries));
        }
        let marker = markers.iter().position(|marker| marker.path == series.path).map(|index| &names[index][..]);
        series.add_to(&mut capture, marker, &mut made).map_err(|cause| format!("in `{}`, {cause}", series.path))?;
    }
    if let Some(trials) = entries.iter().find(|entry| entry.path == TRIALS && entry.column_names.is_some()) {
        cut_into(&trials.table(budget)?, &times_s, &mut capture, made)?;
    }
    let only = (capture.markers.len() == 1).then(|| capture.markers[0].name.clone());
    let mut sheet = capture.into_sheet(Options { marker: only.as_deref(), ..options })?;
    sheet.known.markers = names;
    Ok(sheet)
}

fn gather(
    group: &Node,
    path: &str,
    seen: &mut HashSet<u64>,
    entries: &mut Vec<Entry>,
    budget: &Budget,
) -> Result<(), String> {
    enter(path.matches('.').count(), budget)?;
    if group.dataset().is_some() || path == "specifications" || !seen.insert(group.address()) {
        return Ok(());
    }
    let (members, attributes) = (group.members(budget)?, group.attributes()?);
    let column_names = attributes.get("colnames").map(|names| names.read_strings().unwrap_or_default());
    let mut entry = Entry { path: path.to_owned(), members, column_names, is_marker: false };
    let has_times = entry.member("timestamps").or(entry.member("starting_time")).is_some();
    if let Some(data) = entry.member("data").filter(|_| has_times) {
        let is_spatial = attributes
            .text("neurodata_type")
            .is_some_and(|kind| kind == "SpatialSeries" || kind == "PoseEstimationSeries");
        let is_length = data.attributes()?.text("unit").is_some_and(|unit| length_unit(&unit).is_some());
        entry.is_marker = (is_spatial || is_length) && matches!(entry.sizes("data")[..], [_, 2 | 3]);
    } else if entry.column_names.is_none() {
        for member in &entry.members {
            let path = if path.is_empty() { member.name().to_owned() } else { format!("{path}.{}", member.name()) };
            reserve(budget, path.len(), 1)?;
            gather(member, &path, seen, entries, budget)?;
        }
        return Ok(());
    }
    entries.push(entry);
    Ok(())
}

/// The series or table whose path ends in `variable`, or else all in a group of that name.
fn named<'a>(entries: &'a [Entry], variable: Option<&str>) -> Result<Vec<&'a Entry>, String> {
    let Some(variable) = variable else { return Ok(entries.iter().collect()) };
    let wanted = format!(".{}.", variable.trim_matches('/').replace('/', "."));
    let matching = |is_match: &dyn Fn(&str) -> bool| -> Vec<&Entry> {
        entries.iter().filter(|entry| is_match(&format!(".{}.", entry.path))).collect()
    };
    let found = [
        matching(&|path| path.ends_with(&wanted) || format!("{path}data.") == wanted),
        matching(&|path| path.contains(&wanted)),
    ];
    let found = found.into_iter().find(|found| !found.is_empty());
    found.ok_or_else(|| choices(&format!("it has no series or table `{}`", shortened(variable)), entries))
}

fn choices(fault: &str, entries: &[Entry]) -> String {
    let what = |entry: &Entry| match entry.column_names {
        Some(_) => format!("a table of {}", count(entry.sizes("id").first().copied().unwrap_or(0), "row")),
        None => entry.sizes("data").iter().map(usize::to_string).collect::<Vec<_>>().join("×"),
    };
    if entries.is_empty() {
        return "it is an NWB file with no series and no table".to_owned();
    }
    format!(
        "{fault}; set `variable` to one of {}",
        described(entries.iter().map(|entry| (&entry.path[..], what(entry))))
    )
}

/// A series goes by its name, with its group's before it if another has the same.
fn marker_names(markers: &[&Entry]) -> Vec<String> {
    let name = |marker: &&Entry| {
        let is_shared = markers.iter().filter(|other| other.name() == marker.name()).count() > 1;
        let group = marker.path.rsplit('.').nth(1).filter(|_| is_shared);
        group.map_or_else(|| marker.name().to_owned(), |group| format!("{group}:{}", marker.name()))
    };
    made_distinct(markers.iter().map(name).collect::<Vec<_>>().iter().map(String::as_str), '#')
}

impl Entry {
    fn name(&self) -> &str {
        self.path.rsplit('.').next().unwrap_or_default()
    }

    fn member(&self, name: &str) -> Option<&Node> {
        self.members.iter().find(|member| member.name() == name && member.dataset().is_some())
    }

    fn sizes(&self, name: &str) -> Vec<usize> {
        self.member(name).and_then(Node::dataset).map(hdf5::sizes).unwrap_or_default()
    }

    fn value(&self, name: &str, budget: &Budget) -> Result<Option<Value>, String> {
        self.member(name).map(|member| member.tree(0, budget)).transpose()
    }

    fn times_s(&self, budget: &Budget) -> Result<Vec<f64>, String> {
        if let Some(times) = self.value("timestamps", budget)? {
            return Ok(numbers(&times));
        }
        let rate_hz =
            self.member("starting_time").map(Node::attributes).transpose()?.and_then(|start| start.number("rate"));
        let start_s = self.value("starting_time", budget)?.and_then(|start| start.number());
        let Some((start_s, rate_hz)) = start_s.zip(rate_hz.filter(|&rate_hz| rate_hz > 0.0)) else {
            return Err(format!("`{}` has neither times nor a rate", self.path));
        };
        let samples = self.sizes("data").first().copied().unwrap_or(0);
        reserve(budget, samples, NUMBER_BYTES)?;
        Ok((0..samples).map(|sample| start_s + sample as f64 / rate_hz).collect())
    }

    fn add_to(&self, capture: &mut Capture, marker: Option<&str>, made: &mut Columns) -> Result<(), String> {
        let about = self.member("data").ok_or("it has no data")?.attributes()?;
        let Some(Value::Array(mut array)) = self.value("data", made.budget)? else {
            return Err("its data are not numbers".to_owned());
        };
        let samples = capture.columns[0].len();
        if array.shape[0] != samples || samples == 0 {
            return Err(format!("it has {} and {}", count(array.shape[0], "sample"), count(samples, "time")));
        }
        let (factor, offset) = (about.number("conversion").unwrap_or(1.0), about.number("offset").unwrap_or(0.0));
        let per_channel =
            self.value("channel_conversion", made.budget)?.map(|factors| numbers(&factors)).unwrap_or_default();
        if let Data::Numbers(_, stored) = &array.data
            && (factor != 1.0 || offset != 0.0 || !per_channel.is_empty())
        {
            let converted = |(index, value): (usize, &f64)| {
                value * factor * per_channel.get(index / samples).unwrap_or(&1.0) + offset
            };
            array.data = Data::floats(stored.iter().enumerate().map(converted).collect());
        }
        let unit = about.text("unit").unwrap_or_default();
        array.unit = length_unit(&unit).unwrap_or(if unit.starts_with("pixel") { "px" } else { &unit }).to_owned();
        let (Some(name), Data::Numbers(_, values)) = (marker, &array.data) else {
            made.add_array(&column_name(&[self.name()]), &array)?;
            capture.columns.append(&mut made.columns);
            return Ok(());
        };
        let likelihood = self.value("confidence", made.budget)?.map(|values| numbers(&values));
        if likelihood.is_some() && array.unit == "px" {
            capture.y_axis = YAxis::DownThePicture;
        }
        if likelihood.as_ref().is_some_and(|values| values.len() != samples) {
            return Err(damaged("its confidences and its samples differ in number"));
        }
        made.reserve(samples, array.shape[1] + usize::from(likelihood.is_some()))?;
        capture.add_marker(name, &array.unit, values.chunks(samples).map(<[f64]>::to_vec).collect(), likelihood);
        Ok(())
    }

    /// A column with several values a row has a second, `_index`, that says where each row's end.
    fn table(&self, budget: &Budget) -> Result<Value, String> {
        let mut fields = Vec::new();
        for name in ["id"].into_iter().chain(self.column_names.iter().flatten().map(String::as_str)) {
            let mut value =
                self.value(name, budget)?.ok_or_else(|| damaged(format!("`{}` lacks `{name}`", self.path)))?;
            if let Some(ends) = self.value(&format!("{name}_index"), budget)? {
                let is_nested = self.member(&format!("{name}_index_index")).is_some();
                let lists = if is_nested { None } else { ragged(&value, &ends, budget)? };
                value = lists.unwrap_or_else(|| Value::Unread("lists that are not of numbers or text".into(), ""));
            }
            fields.push((name.to_owned(), value));
        }
        Ok(Value::Table(Rc::new(fields)))
    }
}

fn numbers(value: &Value) -> Vec<f64> {
    value.cells().map(|cell| cell.number().unwrap_or(f64::NAN)).collect()
}

fn ragged(values: &Value, ends: &Value, budget: &Budget) -> Result<Option<Value>, String> {
    let Some(array) = values.array().filter(|array| array.shape[1..] == [1]) else { return Ok(None) };
    let (mut items, mut start) = (Vec::new(), 0);
    for end in numbers(ends).into_iter().map(|end| end as usize) {
        enter(0, budget)?;
        if end < start || end > array.data.len() {
            return Err(damaged("the index of a column does not match it"));
        }
        items.push(Value::column(array.data.picked(start..end)));
        start = end;
    }
    Ok(Some(Value::List(vec![items.len(), 1], Rc::new(items))))
}

/// Keeps the samples that lie in a trial, each with its trial's row.
fn cut_into(trials: &Value, times_s: &[f64], capture: &mut Capture, mut made: Columns) -> Result<(), String> {
    let [starts_s, stops_s] =
        ["start_time", "stop_time"].map(|name| trials.field(name).map(numbers).unwrap_or_default());
    if starts_s.len() != trials.rows() || stops_s.len() != trials.rows() {
        return Err(damaged("its trials lack their times"));
    }
    if let Some(sample) = times_s.windows(2).position(|pair| !pair.is_sorted()) {
        return Err(format!(
            "the time of sample {} is missing or goes back, so it cannot be given a trial",
            sample + 2
        ));
    }
    let before = |time_s: f64| times_s.partition_point(|&other_s| other_s < time_s);
    let span = |trial: usize| {
        // Where one trial stops as the next starts, the sample is the next one's.
        let is_shared = starts_s.get(trial + 1).is_some_and(|next_s| (next_s - stops_s[trial]).abs() < SAME_TIME_S);
        let end = before(stops_s[trial] + if is_shared { -SAME_TIME_S } else { SAME_TIME_S });
        if starts_s[trial].is_nan() { 0..0 } else { before(starts_s[trial] - SAME_TIME_S)..end }
    };
    let spans: Vec<_> = (0..starts_s.len()).map(span).collect();
    let rows: usize = spans.iter().map(ExactSizeIterator::len).sum();
    if rows == 0 {
        capture.warnings.push("no sample lies in any of its trials, so they are ignored".to_owned());
        return Ok(());
    }
    made.add_table("", trials, trials.rows())?;
    made.reserve(rows, made.columns.len() + if rows > times_s.len() { capture.columns.len() } else { 0 })?;
    let samples: Vec<Option<usize>> = spans.iter().cloned().flatten().map(Some).collect();
    let owners: Vec<Option<usize>> =
        spans.iter().enumerate().flat_map(|(trial, span)| span.clone().map(move |_| Some(trial))).collect();
    let taken = |column: &Column, rows: &[Option<usize>]| {
        let text_bytes = rows.iter().flatten().filter_map(|&row| column.cell(row).text()).map(str::len).sum();
        reserve(made.budget, text_bytes, 1).map(|()| column.take(rows))
    };
    capture.columns = capture.columns.iter().map(|column| taken(column, &samples)).collect::<Result<_, _>>()?;
    capture.trial = Some(capture.columns.len());
    for column in &made.columns {
        let name = match &column.name[..] {
            "id" if trials.field("trial").is_none() => "trial",
            name => name,
        };
        capture.add_column(taken(column, &owners)?.renamed(name));
    }
    capture.lines = samples.iter().flatten().map(|&sample| sample as u32 + 1).collect();

    let mut is_used = vec![false; times_s.len()];
    samples.iter().flatten().for_each(|&sample| is_used[sample] = true);
    let outside = is_used.iter().filter(|&&is_used| !is_used).count();
    let empty = spans.iter().enumerate().filter(|(_, span)| span.is_empty());
    let empty: Vec<String> =
        empty.map(|(trial, _)| made.columns.first().map_or(Cell::Null, |ids| ids.cell(trial)).to_string()).collect();
    let passed = made.unread_in_words();
    let twice = rows + outside - times_s.len();
    let notes = [
        (outside > 0).then(|| format!("passed over {} outside every trial", count(outside, "sample"))),
        (twice > 0).then(|| format!("its trials overlap, which repeats {}", count(twice, "sample"))),
        (!empty.is_empty())
            .then(|| format!("passed over {} with no samples: {}", count(empty.len(), "trial"), quoted_list(&empty))),
        (!passed.is_empty()).then(|| format!("passed over in its trials: {passed}")),
    ];
    capture.warnings.extend(notes.into_iter().flatten().chain(made.warnings));
    Ok(())
}
