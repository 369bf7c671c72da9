//! `new --from`: looks at a lab's file and writes the stages that read it. Each guess is marked, as is what it cannot tell.

mod columns;
mod paths;
mod siblings;

use crate::import::layout::Header;
use crate::import::sheet::{MAX_FILE_BYTES, Options, Sheet, read};
use crate::import::units::stated_unit;
use crate::words::quoted_list;
use columns::Seen;
use std::cell::RefCell;
use std::collections::HashSet;
use std::path::Path;

pub const UNKNOWN: &str = "NOT KNOWN";
/// In each list, the likeliest first.
const TRIAL: &[&str] = &["trial", "reach", "rep", "repetition", "tn"];
const SUBJECT: &[&str] = &["subject", "subj", "participant", "patient", "pid", "sn", "id"];
const GROUP: &[&str] = &["group", "diagnosis", "cohort", "condition"];
const MEASURED: &str = r#"
[stages.measured]
kind = "metrics"
source = "recorded"

# To fit models to each person, and see each beside a twin, take the # from these lines. It takes some seconds a person.
# [stages.fitted]
# kind = "fit"
# source = "recorded"
"#;

/// The keys of the stage `recorded`, a line each.
struct Draft {
    lines: Vec<String>,
    /// Without a header, columns go by their numbers.
    has_names: bool,
    /// The columns that a key names.
    used: RefCell<HashSet<String>>,
}

impl Draft {
    fn guessed(&mut self, key: String, why: &str) {
        self.lines.push(format!("{key} # guessed {why}"));
    }

    fn unknown(&mut self, key: &str, what: &str) {
        let line = format!("{key} # {UNKNOWN}: {}", what.replace(char::is_control, " "));
        self.lines.push(line.trim_start().to_owned());
    }

    fn comment(&mut self, text: &str) {
        self.lines.push(format!("# {}", text.replace(char::is_control, " ")));
    }

    fn key(&self, seen: &Seen) -> String {
        self.used.borrow_mut().insert(seen.column.name.clone());
        if self.has_names { quoted(&seen.column.name) } else { seen.column.name.replace("column_", "") }
    }

    fn stage(&self, kind: &str) -> String {
        format!("[stages.recorded]\nkind = \"{kind}\"\n{}\n", self.lines.join("\n"))
    }
}

pub fn stages(file: &Path, variable: Option<&str>) -> Result<String, String> {
    let open = |marker: Option<&str>| {
        let options = Options { header: Header::GuessOrAbsent, variable, marker, ..Options::GUESS };
        read(crate::text::read_limited(file, MAX_FILE_BYTES)?, options)
    };
    let with_option = |cause: String| {
        if cause.contains("`variable`") { cause + "\nHere, give it as --variable NAME." } else { cause }
    };
    let sheet = open(None).map_err(with_option)?;
    if sheet.table.rows() == 0 {
        return Err("has no rows".to_owned());
    }
    let has_names = !sheet.table.names().all(|name| name.starts_with("column_"));
    let mut draft = Draft {
        lines: vec![format!("path = {}", quoted(&file.to_string_lossy()))],
        has_names,
        used: RefCell::default(),
    };
    if let Some((pattern, files)) = siblings::pattern(file) {
        draft.comment(&format!("path = {} # reads all {files} files that are named alike", quoted(&pattern)));
    }
    draft.lines.extend(variable.map(|name| format!("variable = {}", quoted(name))));
    if let Some(marker) = sheet.known.markers.iter().min_by_key(|name| columns::likelihood_rank(name)) {
        match &sheet.known.markers[..] {
            [_] => draft.lines.push(format!("marker = {}", quoted(marker))),
            all => draft
                .unknown(&format!("marker = {}", quoted(marker)), &format!("which is the hand, of {}", all.join(", "))),
        }
        let sheet = open(Some(marker))?;
        paths::write_marker(&mut draft, &sheet, &columns::look_at(&sheet));
        return Ok(draft.stage("import-trajectories") + MEASURED);
    }
    let all = columns::look_at(&sheet);
    if write_rates(&mut draft, &all) {
        Ok(draft.stage("import-rates"))
    } else if paths::write_columns(&mut draft, &sheet, &all) {
        Ok(draft.stage("import-trajectories") + MEASURED)
    } else {
        Ok(plain_table(draft, &sheet))
    }
}

/// Gives `false`, and writes nothing, unless many like columns stand beside a time or a direction.
fn write_rates(draft: &mut Draft, all: &[Seen]) -> bool {
    let (neurons, time) = (columns::numbered_alike(all), columns::time(all, true));
    let called = |words: &[&str]| all.iter().find(|seen| seen.is_called(words));
    let direction = called(&["direction", "dir", "angle"]);
    if neurons.is_empty() || time.or(direction).is_none() || !columns::points(all)[0].is_empty() {
        return false;
    }
    let [first, last] = [0, neurons.len() - 1].map(|i| &neurons[i].column.name);
    draft.unknown("", &format!("whether `{first}` to `{last}` are the rates of neurons"));
    let labels =
        [("condition", called(&["condition"])), ("trial", called(TRIAL)), ("direction", direction), ("time", time)];
    for (label, seen) in labels.iter().filter_map(|(label, seen)| Some((label, (*seen)?))) {
        draft.guessed(format!("columns.{label} = {}", draft.key(seen)), "from its name");
    }
    match time.map(|time| stated_unit(&time.column)) {
        None => {}
        Some(unit @ ("s" | "ms" | "us")) => draft.lines.push(format!("time_unit = {}", quoted(unit))),
        Some(_) => draft.unknown("time_unit = \"s\"", "the file names no unit"),
    }
    draft.used.get_mut().extend(neurons.iter().map(|seen| seen.column.name.clone()));
    let rest: Vec<String> = all
        .iter()
        .map(|seen| &seen.column.name)
        .filter(|name| !draft.used.get_mut().contains(*name))
        .map(|name| quoted(name))
        .collect();
    if !rest.is_empty() {
        draft.guessed(format!("ignore = [{}]", rest.join(", ")), "to be neither labels nor neurons");
    }
    true
}

fn plain_table(mut draft: Draft, sheet: &Sheet) -> String {
    draft.lines.extend((!draft.has_names).then(|| "header = false".to_owned()));
    let names = quoted_list(&sheet.table.names().collect::<Vec<_>>());
    draft.unknown("", &format!("whether any of {names} are positions along a path, so this reads a plain table"));
    draft.comment("If some are, set kind = \"import-trajectories\" and name them in `columns`.");
    draft.stage("import-table")
}

fn quoted(text: &str) -> String {
    // TOML's strings are JSON's, but for this one character.
    serde_json::Value::from(text).to_string().replace('\u{7f}', "\\u007f")
}
