//! A stage's swept keys: those of its `sweep` table, and the chunks of a kind that works in pieces.

use super::common::COMMON_KEYS;
use super::merge::overlay;
use super::node::{Data, Node};
use super::problem::{Place, Problems};
use serde_json::Value;

/// A kind that marks a key `x-chunks` is swept over this one, from 1 to that key's value.
const CHUNK: &str = "chunk";

pub struct Swept {
    /// Dotted, such as `task.repeats`.
    pub key: String,
    pub place: Place,
    pub values: Vec<Node>,
    pub is_chunks: bool,
}

/// The keys of a `sweep` table, sorted. `task.repeats` may be written nested or as one key.
pub fn read_sweep(node: Node, schema: &Value, path: &str, problems: &mut Problems) -> Vec<Swept> {
    let mut swept = Vec::new();
    collect(node, "", schema, &format!("{path}.sweep"), &mut swept, problems);
    swept.sort_by(|a, b| a.key.cmp(&b.key));
    swept
}

fn collect(node: Node, key: &str, schema: &Value, path: &str, swept: &mut Vec<Swept>, problems: &mut Problems) {
    let outermost = key.split('.').next().unwrap_or_default();
    let cause = match node.data {
        Data::Table(entries) => {
            for entry in entries {
                let inner = if key.is_empty() { entry.key.clone() } else { format!("{key}.{}", entry.key) };
                collect(entry.value, &inner, schema, path, swept, problems);
            }
            return;
        }
        _ if key.is_empty() => format!("expected a table of keys and lists, found {}", node.describe()),
        _ if key == "seed" => "seeds are swept by `seeds = [...]` under [experiment]".to_owned(),
        _ if COMMON_KEYS.contains(&outermost) && schema["properties"].get(outermost).is_none() => {
            format!("`{outermost}` cannot be swept")
        }
        _ if swept.iter().any(|other| overlap(&other.key, key)) => format!("`{key}` overlaps another swept key"),
        Data::List(values) if !values.is_empty() => {
            return swept.push(Swept { key: key.to_owned(), place: node.place, values, is_chunks: false });
        }
        _ => format!("`{key}` needs a list of one or more values, found {}", node.describe()),
    };
    problems.add(node.place, path, cause);
}

/// Whether two dotted keys are the same, or one lies inside the other.
pub fn overlap(a: &str, b: &str) -> bool {
    a.split('.').zip(b.split('.')).all(|(a, b)| a == b)
}

/// Makes an inherited sweep give way to plain keys. A value ends the sweep of its key, and a table
/// is laid over each table that its key is swept through.
pub fn give_way(sweep: &mut Node, plain: &Node) {
    let Data::Table(entries) = &mut sweep.data else { return };
    entries.retain_mut(|entry| {
        let mut written = plain;
        for part in entry.key.split('.') {
            match written.get(part) {
                Some(inner) if inner.is_table() => written = inner,
                other => return other.is_none(),
            }
        }
        match &mut entry.value.data {
            Data::List(values) => values.iter_mut().for_each(|value| overlay(value, written.clone())),
            _ => give_way(&mut entry.value, written),
        }
        true
    });
}

/// The chunks of a kind that has them. `bodies` holds the stage's keys under each of its cases.
pub fn chunks(bodies: &[Node], swept: &[Swept], schema: &Value, path: &str, problems: &mut Problems) -> Option<Swept> {
    let (count_key, count_schema) =
        schema["properties"].as_object()?.iter().find(|(_, key)| key["x-chunks"] == true)?;
    let default = count_schema["default"].as_i64().unwrap_or(1);
    let count_in = |body: &Node| match body.get(count_key).map(|node| &node.data) {
        Some(Data::Whole(count)) => *count,
        Some(Data::Float(count)) => *count as i64,
        _ => default,
    };
    let (place, count) = (bodies.first()?.place, count_in(&bodies[0]));
    let by_hand = (swept.iter().filter(|axis| axis.key == CHUNK || axis.key == *count_key).map(|axis| axis.place))
        .chain(bodies.iter().filter_map(|body| Some(body.get(CHUNK)?.place)))
        .chain(bodies.iter().filter(|body| count_in(body) != count).map(|body| body.place_of(count_key)));
    if let Some(place) = by_hand.min() {
        let cause = format!("give `{count_key}` one number, and leave `{CHUNK}` out: the stage sweeps it by itself");
        problems.add(place, path, cause);
        return None;
    }
    // The schema reports a number that is out of range.
    let allowed = 1..=count_schema["maximum"].as_i64().unwrap_or(default);
    let numbers = 1..=if allowed.contains(&count) { count } else { 1 };
    let values = numbers.map(|number| Node { place, data: Data::Whole(number) }).collect();
    Some(Swept { key: CHUNK.to_owned(), place, values, is_chunks: true })
}
