//! Applies `--set PATH=VALUE` to a document before it is checked.

use super::document::{Declared, Document};
use super::node::{Data, Entry, Node};
use super::problem::{Place, Problems};
use crate::words::unknown;
use std::path::Path;

pub fn apply(argument: &str, document: &mut Document, folder: &Path, problems: &mut Problems) {
    let place = Place { source: problems.add_source(None, argument.to_owned()), offset: 0 };
    if let Err(cause) = try_apply(argument, place, document, folder, problems) {
        problems.add(place, "", cause);
    }
}

fn try_apply(
    argument: &str,
    place: Place,
    document: &mut Document,
    folder: &Path,
    problems: &mut Problems,
) -> Result<(), String> {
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
        ["stages", name, rest @ ..] => {
            let Some(stage) = document.stages.iter_mut().find(|stage| stage.entry.key == *name) else {
                if !rest.is_empty() {
                    return Err(unknown("stage", name, document.stages.iter().map(|stage| stage.entry.key.as_str())));
                }
                let entry = Entry { key: (*name).to_owned(), place, value };
                document.stages.push(Declared { entry, folder: folder.to_owned() });
                return Ok(());
            };
            let stage = &mut stage.entry.value;
            // One value on the command line replaces a sweep over the same key.
            let swept = match rest {
                ["sweep", key @ ..] if key.last().is_some_and(|last| last.parse::<usize>().is_err()) => key,
                other => other,
            };
            if let Some(mut sweep) = stage.remove("sweep") {
                remove_path(&mut sweep, swept);
                stage.set(&["sweep"], sweep, place)?;
            }
            stage.set(rest, value, place)
        }
        [first @ ("experiment" | "stages")] => Err(format!("name a key inside `{first}`")),
        [first, ..] => Err(unknown("table", first, ["experiment", "stages"])),
        [] => Err("the path is empty".to_owned()),
    }
}

/// Removes a key and all inside it, whether the sweep spells it nested or as one dotted key.
fn remove_path(sweep: &mut Node, path: &[&str]) {
    let Data::Table(entries) = &mut sweep.data else { return };
    entries.retain_mut(|entry| {
        let own: Vec<&str> = entry.key.split('.').collect();
        if path.len() > own.len() && path.starts_with(&own) {
            remove_path(&mut entry.value, &path[own.len()..]);
        }
        path.is_empty() || !own.starts_with(path)
    });
}
