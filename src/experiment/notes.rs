//! The `[notes]` tables: texts that are written once, and quoted by name.

use super::node::{Data, Entry, Node};
use super::problem::Problems;
use crate::words::unknown;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use std::borrow::Cow;
use std::collections::BTreeMap;

/// The notes of an experiment and of all that it includes.
#[derive(Default)]
pub struct Notes(BTreeMap<String, Node>);

impl Notes {
    pub fn add_table(&mut self, table: Node, problems: &mut Problems) {
        let Data::Table(entries) = table.data else {
            let cause = format!("expected a table of names and texts, found {}", table.describe());
            return problems.add(table.place, "notes", cause);
        };
        for Entry { key: name, place, value } in entries {
            if value.text().is_none() {
                let cause = format!("expected text, found {}", value.describe());
                problems.add(value.place, &format!("notes.{name}"), cause);
            }
            if let Some(first) = self.0.insert(name.clone(), value) {
                let at = problems.locate(first.place);
                problems.add(place, "notes", format!("the note `{name}` is already written at {at}"));
            }
        }
    }

    pub fn text(&self, name: &str) -> Result<&str, String> {
        let note = self.0.get(name).ok_or_else(|| unknown("note", name, self.0.keys().map(String::as_str)))?;
        Ok(note.text().unwrap_or_default())
    }

    pub fn replace(&mut self, name: &str, value: Node) -> Result<(), String> {
        self.text(name)?;
        value.text().ok_or_else(|| format!("expected text, found {}", value.describe()))?;
        self.0.insert(name.to_owned(), value);
        Ok(())
    }
}

/// The schema of a `String` that a file may also give as `{ note = "NAME" }`. The kind sees only the text.
pub enum TextOrNote {}

impl JsonSchema for TextOrNote {
    fn schema_name() -> Cow<'static, str> {
        "TextOrNote".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"anyOf": [
            {"type": "string"},
            {
                "type": "object",
                "x-note": true,
                "properties": {"note": {"type": "string", "description": "The name of a text under `[notes]`."}},
                "required": ["note"],
            },
        ]})
    }
}
