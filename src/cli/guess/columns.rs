//! Which of a file's columns may be the time, the hand and the labels, by their names and by how their values run.

use crate::analysis::correlation::pearson;
use crate::analysis::summary::{median, sd};
use crate::import::sheet::Sheet;
use crate::stages::{field_column, fields, list_items, times_of};
use crate::table::cell::Cell;
use crate::table::column::Column;

const TIME: &[&str] = &["time", "t", "timestamp", "timestamps", "ms", "sec", "seconds", "zeit"];
const UNITS: &[&str] = &["m", "cm", "mm", "px", "pix", "pixels"];
const TARGET: &[&str] = &["target", "goal", "tgt"];
/// A pair of columns with one of these in its name is no path of the hand.
const NO_PATH: &[&str] = &["start", "home", "eye", "gaze", "vel", "acc", "force", "speed"];
/// The likeliest first.
const HAND: &[&str] = &["hand", "finger", "index", "wrist", "stylus", "robot", "pen", "mouse", "cursor", "pos"];
/// What may be run together with a label's name, as in `trialnum`.
const NUMBER: &[&str] = &["n", "no", "nr", "num", "number", "id", "idx", "index"];
/// These describe a trial, and do not name it.
const NO_NAME: &[&str] = &["type", "kind", "phase", "time", "duration", "start", "end", "state", "status"];

pub struct Seen {
    pub column: Column,
    /// Whether each cell holds a whole trial's values.
    pub has_lists: bool,
    words: Vec<String>,
    /// Its numbers, or those of its first list. Text gives none.
    pub values: Vec<f64>,
}

/// Columns whose names differ only in the axis, in the order x, y, z.
pub struct Point<'a> {
    pub axes: Vec<&'a Seen>,
    stem: String,
}

/// Each field of a column of records counts as a column.
pub fn look_at(sheet: &Sheet) -> Vec<Seen> {
    let parts = |column: &Column| match fields(column).filter(|(names, _)| names[0] != "1") {
        Some((names, _)) => names.iter().filter_map(|name| field_column(column, name).ok()).collect(),
        None => vec![column.clone()],
    };
    sheet.table.columns().iter().flat_map(parts).map(|column| Seen::new(column, &sheet.lines)).collect()
}

impl Seen {
    fn new(column: Column, lines: &[u32]) -> Self {
        let numbers = |text| Some(list_items(text)?.iter().filter_map(|item| item.parse().ok()).collect::<Vec<f64>>());
        let first_list =
            column.cells().filter_map(Cell::text).take(100).filter_map(numbers).find(|list| list.len() > 1);
        let has_lists = first_list.is_some();
        let mut values = first_list.or_else(|| times_of(&column, lines).ok()).unwrap_or_default();
        values.retain(|value| !value.is_nan());
        Self { words: words(&column.name), column, has_lists, values }
    }

    pub fn is_called(&self, wanted: &[&str]) -> bool {
        let fits = |word: &str, name: &str| {
            word == name || name.len() > 3 && word.strip_prefix(name).is_some_and(|rest| NUMBER.contains(&rest))
        };
        self.words.iter().any(|word| wanted.iter().any(|name| fits(word, name)))
    }

    pub fn span(&self) -> f64 {
        self.values.iter().copied().fold(f64::NAN, f64::max) - self.values.iter().copied().fold(f64::NAN, f64::min)
    }

    pub fn varies(&self) -> bool {
        self.span() > 0.0
    }

    pub fn rises(&self) -> Vec<f64> {
        self.values.windows(2).map(|pair| pair[1] - pair[0]).filter(|&step| step > 0.0).collect()
    }

    pub fn falls(&self) -> usize {
        self.values.windows(2).filter(|pair| pair[1] < pair[0]).count()
    }

    /// The rows at which a new run of equal cells starts.
    pub fn run_starts(&self) -> Vec<usize> {
        (0..self.column.len()).filter(|&row| row == 0 || self.column.cell(row) != self.column.cell(row - 1)).collect()
    }

    /// Whether it goes up in ones, as a frame's number does.
    pub fn counts(&self) -> bool {
        let rises = self.rises();
        2 * rises.len() > self.values.len()
            && median(&rises) == 1.0
            && self.values.iter().all(|value| value.fract() == 0.0)
    }

    /// Whether it is another clock.
    pub fn keeps_pace_with(&self, time: &Self) -> bool {
        let shared = self.values.len().min(time.values.len());
        let [a, b] = [self, time].map(|seen| &seen.values[seen.values.len() - shared..]);
        self.counts() || pearson(a, b) > 0.999
    }

    /// Its name without a unit.
    fn bare_name(&self) -> String {
        let name = self.column.name.split(['(', '[']).next().unwrap_or_default().trim().to_lowercase();
        UNITS.iter().find_map(|unit| name.strip_suffix(unit)?.strip_suffix(['_', ' ', '.'])).unwrap_or(&name).to_owned()
    }
}

/// The clock that restarts least often; of those, one that is no counter; of those, the steadiest.
pub fn time(columns: &[Seen], has_names: bool) -> Option<&Seen> {
    let has_lists = columns.iter().any(|seen| seen.has_lists);
    let is_clock = |seen: &&Seen| {
        let is_named = seen.is_called(TIME) || seen.words.iter().any(|word| word.ends_with("time"));
        2 * seen.rises().len() > seen.values.len() && (is_named || !has_names) && seen.has_lists == has_lists
    };
    let rank = |seen: &&Seen| {
        let rises = seen.rises();
        (seen.falls(), seen.counts() && !has_names, (sd(&rises) / median(&rises) * 20.0) as u64)
    };
    columns.iter().filter(is_clock).min_by_key(rank)
}

/// The points that may be the hand, likeliest first, and those that are named as targets.
pub fn points(columns: &[Seen]) -> [Vec<Point<'_>>; 2] {
    let numeric: Vec<(String, &Seen)> =
        columns.iter().filter(|seen| !seen.values.is_empty()).map(|seen| (seen.bare_name(), seen)).collect();
    let by_name: std::collections::HashMap<&str, &Seen> =
        numeric.iter().map(|(name, seen)| (name.as_str(), *seen)).collect();
    let mut points = Vec::new();
    for (name, x) in &numeric {
        for (at, _) in name.match_indices('x') {
            let with = |axis: &str| format!("{}{axis}{}", &name[..at], &name[at + 1..]);
            let others = ["y", "z"].into_iter().filter_map(|axis| by_name.get(with(axis).as_str()).copied());
            let axes: Vec<&Seen> = [*x].into_iter().chain(others).collect();
            points.extend((axes.len() > 1).then(|| Point { axes, stem: with("") }));
        }
    }
    let (targets, mut hands): (Vec<_>, Vec<_>) = points.into_iter().partition(|point| mentions(&point.stem, TARGET));
    // A lone v, a or f before the axis is a velocity, an acceleration or a force.
    let is_derived = |stem: &str| ["v", "a", "f"].contains(&stem.split(['_', ' ', '.']).next().unwrap_or_default());
    hands.retain(|point| {
        !mentions(&point.stem, NO_PATH) && !is_derived(&point.stem) && point.axes.iter().any(|axis| axis.varies())
    });
    hands.sort_by_key(|point| if point.stem.is_empty() { 0 } else { likelihood_rank(&point.stem) + 1 });
    [hands, targets]
}

/// How likely a name is to be the hand's, from 0 for the likeliest.
pub fn likelihood_rank(name: &str) -> usize {
    HAND.iter().position(|word| name.to_lowercase().contains(word)).unwrap_or(HAND.len())
}

/// The column of this name that changes most often. One that changes in nearly every row is a measurement.
pub fn label<'a>(columns: &'a [Seen], wanted: &[&str], rows_are_trials: bool) -> Option<&'a Seen> {
    let is_label = |seen: &&Seen| {
        let is_of_trials = seen.is_called(&["trial"]) && !wanted.contains(&"trial");
        // `block_id` names a block, and only a bare `id` a person.
        let is_named = wanted.iter().any(|&word| seen.is_called(&[word]) && (word != "id" || seen.words.len() == 1));
        let is_steady = rows_are_trials || 2 * seen.run_starts().len() <= seen.column.len();
        is_named && !seen.is_called(NO_NAME) && !seen.is_called(TARGET) && !is_of_trials && is_steady
    };
    let by_name = |seen: &&Seen| wanted.iter().position(|word| seen.is_called(&[word]));
    columns.iter().filter(is_label).min_by_key(|seen| (by_name(seen), std::cmp::Reverse(seen.run_starts().len())))
}

/// The columns that are named alike but for a number, as neurons are, if there are many.
pub fn numbered_alike(columns: &[Seen]) -> Vec<&Seen> {
    let stem = |seen: &Seen| seen.column.name.trim_end_matches(|c: char| c.is_ascii_digit()).to_owned();
    let last = columns.last().filter(|last| stem(last) != last.column.name).map(stem);
    let alike: Vec<&Seen> = columns.iter().filter(|seen| Some(stem(seen)) == last && !seen.values.is_empty()).collect();
    if alike.len() < 8 { Vec::new() } else { alike }
}

fn mentions(name: &str, words: &[&str]) -> bool {
    words.iter().any(|word| name.contains(word))
}

/// A name's words in lower case: `indexXraw` is index and xraw.
fn words(name: &str) -> Vec<String> {
    let letters: Vec<char> = name.chars().collect();
    let runs =
        letters.chunk_by(|a, b| a.is_alphabetic() && b.is_alphabetic() && !(a.is_lowercase() && b.is_uppercase()));
    runs.map(|run| run.iter().collect::<String>().to_lowercase()).collect()
}
