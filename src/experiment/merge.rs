//! Lays one table of keys over another. `extends`, `cases` and `defaults` all merge by this rule.

use super::node::{Data, Node};
use super::problem::{Place, Problems};
use crate::words::unknown;

/// Tables merge key by key. Anything else, a list too, is replaced.
pub fn overlay(base: &mut Node, top: Node) {
    base.place = top.place;
    match (&mut base.data, top.data) {
        (Data::Table(entries), Data::Table(top_entries)) => {
            for top_entry in top_entries {
                match entries.iter_mut().find(|entry| entry.key == top_entry.key) {
                    Some(entry) => {
                        entry.place = top_entry.place;
                        overlay(&mut entry.value, top_entry.value);
                    }
                    None => entries.push(top_entry),
                }
            }
        }
        (data, top_data) => *data = top_data,
    }
}

/// Takes `without` out of a table, and gives the dotted keys that it lists.
pub fn take_without(table: &mut Node, path: &str, problems: &mut Problems) -> Vec<(String, Place)> {
    let Some(node) = table.remove("without") else { return Vec::new() };
    let mut refuse = |found: &Node| {
        let cause = format!("expected a list of keys, such as [\"lesion\"], found {}", found.describe());
        problems.add(found.place, &format!("{path}.without"), cause);
    };
    let Data::List(items) = &node.data else {
        refuse(&node);
        return Vec::new();
    };
    items.iter().filter(|item| item.text().is_none()).for_each(refuse);
    items.iter().filter_map(|item| Some((item.text()?.to_owned(), item.place))).collect()
}

/// Why `without` cannot drop a key that `table` lacks.
pub fn nothing_to_drop(table: &Node, key: &str) -> String {
    let leaves = table.leaves();
    let outermost = table.entries().iter().map(|entry| entry.key.as_str());
    let nested = leaves.iter().map(|(leaf, _)| leaf.as_str()).filter(|leaf| key.contains('.') && leaf.contains('.'));
    unknown("inherited key", key, outermost.chain(nested).filter(|known| *known != "kind"))
}
