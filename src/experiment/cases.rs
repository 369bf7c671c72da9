//! A stage's `cases`: named sets of keys, which make one axis of its sweep.

use super::merge::{nothing_to_drop, overlay, take_without};
use super::node::{Data, Entry, Node};
use super::problem::Problems;
use super::sweep::{Swept, overlap};

/// The name of the axis, and so of its column.
pub const CASE: &str = "case";

/// What holds for a stage as a whole.
const STAGE_KEYS: [&str; 7] = ["kind", "extends", "sweep", "cases", "description", "gather", "first_of"];

pub struct Case {
    pub name: String,
    /// The stage's keys, with the case's on top.
    pub body: Node,
}

/// The cases in the order written. A faulty one is kept as far as it goes, so that its other keys are checked.
pub fn read_cases(node: Node, body: &Node, swept: &[Swept], path: &str, problems: &mut Problems) -> Vec<Case> {
    let path = format!("{path}.cases");
    if let Some(axis) = swept.iter().find(|axis| axis.key == CASE) {
        problems.add(axis.place, &path, "the column `case` is taken by a swept key of that name");
    }
    let found = match node.data {
        Data::Table(entries) if !entries.is_empty() => {
            return entries.into_iter().filter_map(|entry| read_case(entry, body, swept, &path, problems)).collect();
        }
        Data::Table(_) => "none".to_owned(),
        _ => node.describe(),
    };
    problems.add(node.place, &path, format!("expected one or more named cases, such as `alone = {{}}`, found {found}"));
    Vec::new()
}

fn read_case(entry: Entry, body: &Node, swept: &[Swept], path: &str, problems: &mut Problems) -> Option<Case> {
    let Entry { key: name, place, value: mut keys } = entry;
    if name.trim().is_empty() || name.contains(char::is_control) {
        problems.add(place, path, format!("a case needs a name that can be printed, found {name:?}"));
    }
    let path = format!("{path}.{name}");
    let Data::Table(entries) = &mut keys.data else {
        problems.add(keys.place, &path, format!("expected a table of keys, or `{{}}`, found {}", keys.describe()));
        return None;
    };
    for entry in entries.extract_if(.., |entry| STAGE_KEYS.contains(&entry.key.as_str())) {
        problems.add(entry.place, &path, format!("`{}` holds for the whole stage, so a case cannot set it", entry.key));
    }
    let dropped = take_without(&mut keys, &path, problems);
    let swept_over = |key: &str| swept.iter().find(|axis| overlap(&axis.key, key));
    for (key, place) in keys.leaves().iter().chain(&dropped) {
        if let Some(axis) = swept_over(key) {
            let at = problems.locate(axis.place);
            problems.add(*place, &path, format!("`{}` is swept at {at}, so a case cannot change it", axis.key));
        }
    }
    let mut merged = body.clone();
    for (key, place) in dropped.iter().filter(|(key, _)| swept_over(key).is_none()) {
        let outermost = key.split('.').next().unwrap_or_default();
        if STAGE_KEYS.contains(&outermost) {
            let cause = format!("`{outermost}` holds for the whole stage, so a case cannot drop it");
            problems.add(*place, &format!("{path}.without"), cause);
        } else if !body.has_dotted(key) {
            problems.add(*place, &format!("{path}.without"), nothing_to_drop(body, key));
        }
        merged.remove_dotted(key);
    }
    overlay(&mut merged, keys);
    // A key that all cases lack is then one fault.
    merged.place = body.place;
    Some(Case { name, body: merged })
}
