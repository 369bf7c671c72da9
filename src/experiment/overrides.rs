//! Applies `--set PATH=VALUE` to a document before it is checked, as if the file had been edited.

use super::document::{Declared, Document};
use super::extends::inherit;
use super::node::{Data, Entry, Node};
use super::problem::{Place, Problems};
use crate::words::unknown;

/// A value for a key inside a stage. It waits until the stage's parent is written out.
pub struct Override {
    path: Vec<String>,
    value: Node,
    place: Place,
}

pub fn add(argument: &str, document: &mut Document, problems: &mut Problems) {
    let place = Place { source: problems.add_source(None, argument.to_owned()), offset: 0 };
    if let Err(cause) = try_add(argument, place, document, problems) {
        problems.add(place, "", cause);
    }
}

fn try_add(argument: &str, place: Place, document: &mut Document, problems: &mut Problems) -> Result<(), String> {
    let (path, text) = argument.split_once('=').ok_or("expected PATH=VALUE, such as stages.limb.mass_kg=1.5")?;
    let path = path.trim().replace('[', ".").replace([']', '"'], "");
    let text = text.trim();
    let value = match Node::parse_value(text, place.source, problems) {
        Ok(Some(value)) => value,
        Ok(None) => return Ok(()),
        // Shells strip quotes, so a bare word is taken as text.
        Err(_) if !text.is_empty() && !text.starts_with(['[', '{', '"', '\'']) => {
            Node { place, data: Data::Text(text.to_owned()) }
        }
        Err(cause) => return Err(format!("the value is not valid TOML: {cause}")),
    };
    match path.split('.').collect::<Vec<_>>().as_slice() {
        ["experiment", rest @ ..] if !rest.is_empty() => {
            let header = document.header.get_or_insert(Node::table(place));
            if matches!(rest, ["seed" | "seeds"]) {
                header.remove("seed");
                header.remove("seeds");
            }
            header.set(rest, value, place)
        }
        ["notes", name @ ..] if !name.is_empty() => document.notes.replace(&name.join("."), value),
        ["stages", name, rest @ ..] => {
            let Some(stage) = document.stages.iter_mut().find(|stage| stage.entry.key == *name) else {
                if !rest.is_empty() {
                    return Err(unknown("stage", name, document.stages.iter().map(|stage| stage.entry.key.as_str())));
                }
                problems.share_folder(place, Place::default());
                document.stages.push(Declared::new(Entry { key: (*name).to_owned(), place, value }));
                return Ok(());
            };
            problems.share_folder(place, stage.entry.place);
            match rest {
                [] => stage.overrides.clear(),
                // These decide who the parent is.
                ["extends" | "kind"] => {}
                _ => {
                    let path = rest.iter().map(|&key| key.to_owned()).collect();
                    stage.overrides.push(Override { path, value, place });
                    return Ok(());
                }
            }
            stage.entry.value.set(rest, value, place)
        }
        [first @ ("experiment" | "stages" | "notes")] => Err(format!("name a key inside `{first}`")),
        [first, ..] => Err(unknown("table", first, ["experiment", "stages", "notes"])),
        [] => Err("the path is empty".to_owned()),
    }
}

impl Override {
    /// `stage` holds the keys as written, and `parent` all those of the stage that it extends.
    pub fn apply(self, stage: &mut Node, parent: Option<&Node>, problems: &mut Problems) {
        let place = self.place;
        if let Err(cause) = self.try_apply(stage, parent) {
            problems.add(place, "", cause);
        }
    }

    fn try_apply(self, stage: &mut Node, parent: Option<&Node>) -> Result<(), String> {
        // The stage's faults are reported when it is written out for good.
        let whole = match parent {
            Some(parent) => inherit(parent.clone(), stage.clone(), "", &mut Problems::default()),
            None => stage.clone(),
        };
        let path = with_case_named(self.path, &whole)?;
        let path: Vec<&str> = path.iter().map(String::as_str).collect();
        let cases = whole.get("cases").map_or(&[][..], Node::entries);
        if !cases.is_empty() && cases.iter().all(|case| case.value.at(&path).is_some_and(|node| !node.is_table())) {
            let key = path.join(".");
            return Err(format!("every case sets `{key}`, so set it in one, as `cases.{}.{key}`", cases[0].key));
        }
        // A list is inherited whole, so one item can change only in a copy of it.
        for list_path in (1..path.len()).map(|length| &path[..length]) {
            let under_case = list_path.strip_prefix(&["cases"]).and_then(|rest| whole.at(rest.get(1..)?));
            if let Some(list @ Node { data: Data::List(_), .. }) = whole.at(list_path).or(under_case) {
                stage.set(list_path, list.clone(), self.place)?;
                break;
            }
        }
        // One value on the command line replaces a sweep over the same key.
        let swept = match path.as_slice() {
            ["sweep", key @ ..] if key.last().is_some_and(|last| last.parse::<usize>().is_err()) => key,
            other => other,
        };
        if let Some(sweep) = stage.get_mut("sweep") {
            sweep.remove_dotted(&swept.join("."));
        }
        stage.set(&path, self.value, self.place)
    }
}

/// A key inside a case needs a case that exists, whose name may hold dots.
fn with_case_named(path: Vec<String>, stage: &Node) -> Result<Vec<String>, String> {
    let Some(cases) = stage.get("cases").filter(|cases| path[0] == "cases" && path.len() > 2 && cases.is_table())
    else {
        return Ok(path);
    };
    let end = (2..=path.len()).find(|&end| cases.get(&path[1..end].join(".")).is_some());
    let end = end.ok_or_else(|| unknown("case", &path[1], cases.entries().iter().map(|case| case.key.as_str())))?;
    Ok([&path[..1], &[path[1..end].join(".")], &path[end..]].concat())
}
