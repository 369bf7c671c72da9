//! The keys that every stage takes, whatever its kind.

use super::check::Rules;
use super::node::{Data, Node};
use super::notes::Notes;
use super::problem::Problems;
use super::schema::{Validator, schema_of};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use std::sync::LazyLock;

pub const COMMON_KEYS: [&str; 10] =
    ["kind", "extends", "without", "sweep", "cases", "defaults", "description", "stream", "gather", "first_of"];

/// The common keys that are plain values.
#[derive(Default, Deserialize, JsonSchema)]
pub struct Common {
    /// Words for the report. They never cause a rerun.
    pub description: Option<String>,
    /// The name of its random stream, by default the stage's. Stages with one stream share their noise.
    pub stream: Option<String>,
    /// Run once over an input's whole sweep, stacked, and not once per value: `true`, or the swept keys to gather (`seed` for the seeds, `case` for cases).
    pub gather: Option<Gather>,
    /// Read only the first value of these swept keys, such as `["seed"]` for a figure of one network.
    pub first_of: Option<Vec<String>>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum Gather {
    All(bool),
    Keys(Vec<String>),
}

impl Common {
    /// Takes those of `keys` that are written out of a stage's body.
    pub fn take(body: &mut Node, keys: &[&str], path: &str, problems: &mut Problems) -> Self {
        static SCHEMA: LazyLock<Value> = LazyLock::new(schema_of::<Common>);
        let Data::Table(entries) = &mut body.data else { return Self::default() };
        let written: Vec<_> = entries.extract_if(.., |entry| keys.contains(&entry.key.as_str())).collect();
        if written.is_empty() {
            return Self::default();
        }
        let node = Node { place: body.place, data: Data::Table(written) };
        let values = Validator::new(&Notes::default(), &[], problems).validate(&node, &SCHEMA, path);
        serde_json::from_value(values).unwrap_or_default()
    }
}

/// A user's kind may be older than a common key of the same name, and then keeps its key.
pub fn is_kinds_key(key: &str, kind: Option<&dyn Rules>) -> bool {
    kind.is_some_and(|kind| kind.schema()["properties"].get(key).is_some())
}

/// Every common key but `kind`, for the reference and the JSON Schema.
pub fn common_schema() -> Value {
    let mut keys = json!({
        "extends": {
            "description": "In place of `kind`: that stage's keys, with these on top. Tables merge key by key, and lists are replaced.",
            "type": "string",
        },
        "without": {
            "description": "Beside `extends`, or in a case: inherited keys to drop, such as `[\"lesion\", \"task.hold_s\"]`.",
            "type": "array",
            "items": {"type": "string"},
        },
        "sweep": {"description": "Keys, each with a list of values. The stage runs once per combination.", "type": "object"},
        "cases": {
            "description": "Named tables of keys. The stage runs once with each on top of its other keys, and the column `case` holds the name.",
            "type": "object",
            "minProperties": 1,
            "additionalProperties": {"type": "object"},
        },
        "defaults": {
            "description": "Keys that every table in a list starts from, such as `defaults.panels.source`.",
            "type": "object",
            "additionalProperties": {"type": "object"},
        },
    });
    for (key, schema) in schema_of::<Common>()["properties"].as_object().into_iter().flatten() {
        keys[key] = schema.clone();
    }
    json!({"type": "object", "properties": keys})
}
