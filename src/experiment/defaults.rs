//! A stage's `defaults`: keys that every table in one of its lists starts from.

use super::merge::overlay;
use super::node::{Data, Node};
use super::problem::Problems;
use super::schema::{alternatives, has_type};
use crate::words::unknown;
use serde_json::Value;

/// Takes `defaults` out of a stage's keys, and writes it into the lists that it names.
pub fn fill_in(body: &mut Node, schema: &Value, path: &str, problems: &mut Problems) {
    let Some(defaults) = body.remove("defaults") else { return };
    let path = format!("{path}.defaults");
    let Data::Table(entries) = defaults.data else {
        let cause = format!("expected keys such as `defaults.panels.source`, found {}", defaults.describe());
        return problems.add(defaults.place, &path, cause);
    };
    let lists = lists_of_tables(schema);
    for entry in entries {
        if !lists.contains(&entry.key.as_str()) {
            problems.add(entry.place, &path, unknown("list of tables", &entry.key, lists.iter().copied()));
        } else if !entry.value.is_table() {
            let cause = format!("expected a table of keys, found {}", entry.value.describe());
            problems.add(entry.value.place, &format!("{path}.{}", entry.key), cause);
        } else if let Some(Node { data: Data::List(items), .. }) = body.get_mut(&entry.key) {
            for item in items {
                let written = std::mem::replace(item, entry.value.clone());
                overlay(item, written);
            }
        }
    }
}

fn lists_of_tables(schema: &Value) -> Vec<&str> {
    let holds_tables = |list: &Value| alternatives(&list["items"]).iter().any(|item| has_type(item, "object"));
    let keys = schema["properties"].as_object().into_iter().flatten();
    keys.filter(|(_, key)| alternatives(key).into_iter().any(holds_tables)).map(|(name, _)| name.as_str()).collect()
}
