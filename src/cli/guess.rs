//! `new --from`: looks at a recording and writes the stage that reads it, with each guess marked.

use crate::import::layout::Header;
use crate::import::sheet::{MAX_FILE_BYTES, Options, Sheet, read};
use crate::import::units::stated_unit;
use crate::stages::{list_items, times_of};
use crate::table::cell::Cell;
use crate::table::column::Column;
use crate::words::{quoted_list, rounded};
use std::path::Path;

const TIME_WORDS: &[&str] = &["time", "t", "timestamp", "timestamps", "ms", "sec", "seconds", "zeit"];
const LABELS: [(&str, &[&str]); 3] = [
    ("trial", &["trial", "trialn", "rep", "repetition", "reach"]),
    ("subject", &["subject", "subj", "participant", "patient", "id", "pid"]),
    ("group", &["group", "condition", "diagnosis", "cohort"]),
];

/// The body of an `import-trajectories` stage.
pub fn import_stage(file: &Path) -> Result<String, String> {
    let options = Options { header: Header::GuessOrAbsent, ..Options::GUESS };
    let sheet = read(crate::text::read_limited(file, MAX_FILE_BYTES)?, options)?;
    let columns: Vec<(&Column, Vec<String>, Vec<f64>)> =
        sheet.table.columns().iter().map(|column| (column, words(&column.name), values(column, &sheet))).collect();
    let varies = |values: &[f64]| values.windows(2).any(|pair| pair[0] != pair[1]);
    let rises =
        |values: &[f64]| values.windows(2).filter(|pair| pair[1] > pair[0]).count() as f64 / values.len().max(1) as f64;
    let falls = |values: &[f64]| values.windows(2).filter(|pair| pair[1] < pair[0]).count();
    let named = |wanted: &'static [&str]| {
        columns.iter().filter(move |(_, words, _)| words.iter().any(|word| wanted.contains(&word.as_str())))
    };
    let is_target = |words: &[String]| words.iter().any(|word| ["target", "goal", "tgt"].contains(&word.as_str()));
    let axis = |letter: &'static [&str], target: bool| {
        let mut fitting = named(letter).filter(|(_, words, _)| is_target(words) == target);
        // A reach along one axis leaves the other constant.
        let constant = fitting.clone().find(|(_, _, values)| !values.is_empty() && letter[0] != "z");
        fitting.find(|(_, _, values)| target || varies(values)).or(constant)
    };

    let has_names = !sheet.table.names().all(|name| name.starts_with("column_"));
    let clocks = columns.iter().filter(|(_, words, values)| {
        rises(values) > 0.5 && (!has_names || words.iter().any(|word| TIME_WORDS.contains(&word.as_str())))
    });
    let time = clocks.min_by_key(|(_, _, values)| falls(values));
    let mut positions: Vec<_> = [&["x", "xpos", "xraw"][..], &["y", "ypos", "yraw"], &["z", "zpos", "zraw"]]
        .into_iter()
        .filter_map(|letter| axis(letter, false))
        .collect();
    let why = if positions.len() < 2 { "guessed: among the first columns that vary" } else { "guessed from its name" };
    if positions.len() < 2 {
        let is_label = |words: &[String]| {
            LABELS.iter().any(|(_, wanted)| words.iter().any(|word| wanted.contains(&word.as_str())))
        };
        positions = columns
            .iter()
            .filter(|(column, words, values)| {
                varies(values) && !is_label(words) && time.is_none_or(|time| time.0.name != column.name)
            })
            .take(2)
            .collect();
    }
    if positions.len() < 2 {
        return Err(format!(
            "has no two columns of positions among {}",
            quoted_list(&sheet.table.names().collect::<Vec<_>>())
        ));
    }

    let quoted = |text: &str| serde_json::Value::from(text).to_string();
    let key = |column: &Column| if has_names { quoted(&column.name) } else { column.name.replace("column_", "") };
    let mut lines = vec![format!("path = {}", quoted(&file.to_string_lossy()))];
    lines.extend(
        positions
            .iter()
            .zip(["x", "y", "z"])
            .map(|((column, ..), axis)| format!("columns.{axis} = {} # {why}", key(column))),
    );
    if let Some((x, y)) = axis(&["x"], true).zip(axis(&["y"], true)) {
        lines
            .extend([("x", x), ("y", y)].map(|(axis, (column, ..))| {
                format!("columns.target_{axis} = {} # guessed from its name", key(column))
            }));
    }
    for (label, wanted) in LABELS {
        lines.extend(
            named(wanted)
                .find(|(_, words, _)| !is_target(words) && (label == "trial" || !words.contains(&"trial".to_owned())))
                .map(|(column, ..)| format!("columns.{label} = {} # guessed from its name", key(column))),
        );
    }
    match time {
        None => lines.push(
            "sample_rate_hz = 100 # NOT KNOWN: no time column was found, so put the device's rate here".to_owned(),
        ),
        Some((column, _, values)) => {
            let step = crate::analysis::summary::median(
                &values.windows(2).map(|pair| pair[1] - pair[0]).filter(|&step| step > 0.0).collect::<Vec<_>>(),
            );
            let unit = ["s", "ms", "us", "ns"][(libm::log10(step / 4e-4) / 3.0).clamp(0.0, 3.0) as usize];
            lines.push(format!("columns.time = {} # guessed: it rises", key(column)));
            lines.push(format!("time_unit = \"{unit}\" # guessed from its usual step of {}", rounded(step, 3)));
            lines.push("backwards_time = \"split\" # where time restarts, a new trial starts".to_owned());
        }
    }
    let span = positions
        .iter()
        .map(|(_, _, values)| {
            values.iter().copied().fold(f64::NAN, f64::max) - values.iter().copied().fold(f64::NAN, f64::min)
        })
        .fold(0.0, f64::max);
    lines.push(match (stated_unit(positions[0].0), span) {
        (unit @ ("m" | "cm" | "mm"), _) => format!("length_unit = \"{unit}\" # as the header says"),
        (_, 2000.0..) => format!(
            "length_unit = {:e} # NOT KNOWN: positions span {}; put the metres per count here",
            libm::exp10(-libm::log10(span).ceil()),
            rounded(span, 3)
        ),
        _ => format!(
            "length_unit = \"{}\" # guessed: positions span {}; for pixels, give the metres per pixel",
            if span < 2.0 {
                "m"
            } else if span < 80.0 {
                "cm"
            } else {
                "mm"
            },
            rounded(span, 3)
        ),
    });
    lines.push("# cut = { type = \"speed\" } # if a trial holds several reaches".to_owned());
    Ok(lines.join("\n"))
}

/// A name's words in lower case: `indexXraw` is index and xraw.
fn words(name: &str) -> Vec<String> {
    let letters: Vec<char> = name.chars().collect();
    let runs =
        letters.chunk_by(|a, b| a.is_alphabetic() && b.is_alphabetic() && !(a.is_lowercase() && b.is_uppercase()));
    runs.map(|run| run.iter().collect::<String>().to_lowercase()).collect()
}

/// A column's numbers, or those of its first list. Text gives none.
fn values(column: &Column, sheet: &Sheet) -> Vec<f64> {
    let listed = column
        .cells()
        .find_map(Cell::text)
        .and_then(list_items)
        .map(|items| items.iter().filter_map(|item| item.parse().ok()).collect());
    let all: Vec<f64> = listed.or_else(|| times_of(column, &sheet.lines).ok()).unwrap_or_default();
    all.into_iter().filter(|value| !value.is_nan()).collect()
}
