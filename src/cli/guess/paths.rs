//! The keys of an `import-trajectories` stage.

use super::columns::{self, Seen};
use super::{Draft, GROUP, SUBJECT, TRIAL, quoted};
use crate::analysis::summary::median;
use crate::import::sheet::Sheet;
use crate::import::units::stated_unit;
use crate::words::{quoted_list, rounded};
use std::collections::HashSet;

const BLOCK: &[&str] = &["block", "session", "run", "day"];
/// Each with its length in seconds.
const TIME_UNITS: [(&str, f64); 5] = [("s", 1.0), ("ms", 1e-3), ("us", 1e-6), ("ns", 1e-9), ("min", 60.0)];
/// A longer trial is likely to hold several reaches.
const LONGEST_REACH_S: f64 = 10.0;

/// Gives `false`, and writes nothing, if no columns look like a path.
pub fn write_columns(draft: &mut Draft, sheet: &Sheet, all: &[Seen]) -> bool {
    let time = named(all, &sheet.known.time).or_else(|| columns::time(all, draft.has_names));
    let [hands, targets] = columns::points(all);
    let axes = match &hands[..] {
        [] => unnamed_axes(all, time, draft.has_names),
        [hand, ..] => {
            hand.axes.iter().enumerate().filter(|(i, axis)| *i < 2 || axis.varies()).map(|(_, &axis)| axis).collect()
        }
    };
    if axes.len() < 2 {
        return false;
    }
    for (seen, axis) in axes.iter().zip(["x", "y", "z"]) {
        let key = format!("columns.{axis} = {}", draft.key(seen));
        match &hands[..] {
            [] => draft.unknown(&key, "no name says which columns are positions, so these are the first that vary"),
            [_, others @ ..] if axis == "x" && !others.is_empty() => {
                let names: Vec<&String> = others.iter().map(|point| &point.axes[0].column.name).collect();
                draft.unknown(&key, &format!("whether this is the hand; the file also has {}", quoted_list(&names)))
            }
            _ => draft.guessed(key, "from its name"),
        }
    }
    if let Some(time) = time {
        draft.guessed(format!("columns.time = {}", draft.key(time)), "since it rises");
    }
    for (seen, axis) in targets.iter().take(1).flat_map(|target| &target.axes).zip(["x", "y", "z"]).take(axes.len()) {
        draft.guessed(format!("columns.target_{axis} = {}", draft.key(seen)), "from its name");
    }
    let trial = write_labels(draft, sheet, all, axes[0].has_lists);
    write_time(draft, time);
    write_lengths(draft, &axes);
    doubt_one_reach(draft, time, &axes, trial.or(named(all, &sheet.known.trial)));
    doubt_rows(draft, all);
    if targets.is_empty() {
        doubt_target(draft);
    }
    let unused = all.iter().filter(|seen| !draft.used.borrow().contains(&seen.column.name));
    let unused: Vec<&String> = unused.map(|seen| &seen.column.name).collect();
    if !unused.is_empty() {
        draft.comment(&format!("Not used, but open to `keep` and `where`: {}", quoted_list(&unused)));
    }
    true
}

/// For a file whose format names the marker's columns itself.
pub fn write_marker(draft: &mut Draft, sheet: &Sheet, all: &[Seen]) {
    let axes = [&sheet.known.x, &sheet.known.y, &sheet.known.z].map(|name| named(all, name));
    let (axes, time): (Vec<_>, _) = (axes.into_iter().flatten().collect(), named(all, &sheet.known.time));
    write_time(draft, time);
    write_lengths(draft, &axes);
    doubt_one_reach(draft, time, &axes, named(all, &sheet.known.trial));
    doubt_target(draft);
}

fn named<'a>(all: &'a [Seen], name: &Option<String>) -> Option<&'a Seen> {
    all.iter().find(|seen| Some(&seen.column.name) == name.as_ref())
}

/// Without a clock, named columns that are not named as positions are more likely measures of whole trials.
fn unnamed_axes<'a>(all: &'a [Seen], time: Option<&Seen>, has_names: bool) -> Vec<&'a Seen> {
    let is_free = |(_, seen): &(usize, &Seen)| {
        let is_label = [TRIAL, SUBJECT, GROUP, BLOCK].iter().any(|words| seen.is_called(words));
        seen.varies() && !is_label && time.is_none_or(|time| time.column.name != seen.column.name)
    };
    let mut free: Vec<(usize, &Seen)> = all.iter().enumerate().filter(is_free).collect();
    let is_clock = |seen: &Seen| seen.counts() || time.is_some_and(|time| seen.keeps_pace_with(time));
    if free.iter().filter(|(_, seen)| !is_clock(seen)).count() >= 2 {
        free.retain(|(_, seen)| !is_clock(seen));
    }
    if has_names && (free.len() > 6 || time.is_none()) {
        return Vec::new();
    }
    let has_third = matches!(free[..], [(x, _), _, (z, _)] if z == x + 2);
    free.into_iter().take(if has_third { 3 } else { 2 }).map(|(_, seen)| seen).collect()
}

/// Gives the column that names the trials.
fn write_labels<'a>(draft: &mut Draft, sheet: &Sheet, all: &'a [Seen], rows_are_trials: bool) -> Option<&'a Seen> {
    let [trial, subject, group, block] =
        [TRIAL, SUBJECT, GROUP, BLOCK].map(|words| columns::label(all, words, rows_are_trials));
    if let Some(trial) = trial.filter(|_| sheet.known.trial.is_none()) {
        let (starts, within) = (trial.run_starts(), [Some(trial), subject, group]);
        let name = |&row: &usize| within.map(|seen| seen.map(|seen| seen.column.cell(row).to_string()));
        let comes_back = starts.iter().map(name).collect::<HashSet<_>>().len() < starts.len();
        match block.filter(|_| comes_back) {
            Some(block) => {
                let key = format!("columns.trial = [{}, {}]", draft.key(block), draft.key(trial));
                draft.guessed(key, "since the trials' numbers start again")
            }
            None if comes_back => draft.unknown(
                &format!("columns.trial = {}", draft.key(trial)),
                "its values come back; list every column that names a trial",
            ),
            None => draft.guessed(format!("columns.trial = {}", draft.key(trial)), "from its name"),
        }
    }
    for (label, seen) in [("subject", subject), ("group", group)] {
        if let Some(seen) = seen {
            draft.guessed(format!("columns.{label} = {}", draft.key(seen)), "from its name");
        }
    }
    trial
}

fn write_time(draft: &mut Draft, time: Option<&Seen>) {
    let Some(time) = time else {
        return draft.unknown("sample_rate_hz = 100", "the file gives no time, so put the device's rate here");
    };
    if let ((unit, _), false) = (time_unit(time), is_time_unit_stated(time)) {
        let why = format!("from its usual step of {}", rounded(median(&time.rises()), 3));
        draft.guessed(format!("time_unit = {}", quoted(unit)), &why);
    }
    if time.falls() > 0 {
        draft.lines.push("backwards_time = \"split\" # where time restarts, a new trial starts".to_owned());
    }
}

fn is_time_unit_stated(time: &Seen) -> bool {
    TIME_UNITS.iter().any(|(unit, _)| *unit == stated_unit(&time.column))
}

/// The one that is stated, or else the first in which the usual step is under 0.4 s.
fn time_unit(time: &Seen) -> (&'static str, f64) {
    let step = median(&time.rises());
    let stated = TIME_UNITS.into_iter().find(|(unit, _)| *unit == stated_unit(&time.column));
    stated.or(TIME_UNITS.into_iter().find(|(_, seconds)| step * seconds < 0.4)).unwrap_or(TIME_UNITS[0])
}

fn write_lengths(draft: &mut Draft, axes: &[&Seen]) {
    let Some(stated) = axes.first().map(|x| stated_unit(&x.column)) else { return };
    let span = axes.iter().map(|axis| axis.span()).fold(0.0, f64::max);
    let is_whole = axes.iter().all(|axis| axis.values.iter().all(|value| value.fract() == 0.0));
    let spans = format!("positions span {}", rounded(span, 3));
    if ["m", "dm", "cm", "mm", "um", "in", "ft"].contains(&stated) {
        draft.comment(&format!("Lengths are in {stated}, as the file says."));
    } else if stated == "px" || span >= 2000.0 || is_whole && span >= 80.0 {
        // A pixel at 96 to the inch, or else a scale that keeps the path within a metre.
        let metres =
            if span < 4000.0 { "0.000265".to_owned() } else { format!("1e-{}", libm::log10(span.min(1e12)).ceil()) };
        let key = format!("length_unit = {metres}");
        draft.unknown(&key, &format!("the scale ({spans}); put the metres in one pixel or count here"));
        draft.unknown("# flip = [\"y\"]", "whether y grows downward, as on a screen; if so, use this key");
    } else {
        let unit = ["m", "cm", "mm"][usize::from(span >= 2.0) + usize::from(span >= 80.0)];
        draft.unknown(
            &format!("length_unit = {}", quoted(unit)),
            &format!("the unit; {spans}, as a reach does in {unit}"),
        );
    }
    if axes.len() == 3 {
        let names: Vec<&String> = axes[..2].iter().map(|axis| &axis.column.name).collect();
        let doubt = format!("which axis is vertical; angles are measured in the plane of {}", quoted_list(&names));
        draft.unknown("", &doubt);
    }
}

/// Looks at the first trial, which may be too long for a reach, or come back to its start.
fn doubt_one_reach(draft: &mut Draft, time: Option<&Seen>, axes: &[&Seen], trial: Option<&Seen>) {
    let second_trial =
        trial.filter(|_| axes.iter().all(|axis| !axis.has_lists)).and_then(|trial| trial.run_starts().get(1).copied());
    let restart = time.and_then(|time| time.values.windows(2).position(|pair| pair[1] < pair[0])).map(|last| last + 1);
    let samples =
        axes.iter().copied().chain(time).map(|seen| seen.values.len()).chain(second_trial).chain(restart).min();
    let Some(last) = samples.and_then(|samples| samples.checked_sub(1)) else { return };
    let from_start = |i: usize| axes.iter().map(|axis| (axis.values[i] - axis.values[0]).powi(2)).sum::<f64>().sqrt();
    let duration_s = time.map_or(0.0, |time| (time.values[last] - time.values[0]) * time_unit(time).1);
    let sign = if duration_s > LONGEST_REACH_S {
        format!("lasts {} s", rounded(duration_s, 3))
    } else if 2.0 * from_start(last) < (0..last).map(from_start).fold(0.0, f64::max) {
        "comes back towards its start".to_owned()
    } else {
        return;
    };
    let doubt = format!("whether a trial is one reach, since the first {sign}; if not, use this key");
    draft.unknown("# cut = { type = \"speed\" }", &doubt);
}

fn doubt_rows(draft: &mut Draft, all: &[Seen]) {
    let is_flag = |seen: &Seen| seen.values.iter().all(|&value| value == 0.0 || value == 1.0);
    let condition = |seen: &Seen| {
        let test = if seen.is_called(&["pressure"]) {
            "> 0"
        } else if is_flag(seen) && seen.is_called(&["occluded", "occlusion", "missing", "lost"]) {
            "== 0"
        } else if is_flag(seen) && seen.is_called(&["visible", "valid", "tracked"]) {
            "== 1"
        } else {
            return None;
        };
        Some(format!("`{}` {test}", seen.column.name))
    };
    if let Some(condition) = all.iter().filter(|seen| seen.varies()).find_map(condition) {
        let doubt = format!("whether only rows with {condition} are true positions; if so, use this key");
        draft.unknown(&format!("# where = {}", quoted(&condition)), &doubt);
    }
}

fn doubt_target(draft: &mut Draft) {
    let doubt = "the target, so each trial's end stands in; use this key, or name a table of targets in `trials`";
    draft.unknown("# target = [0, 10]", doubt);
}
