//! `kinds` and the JSON Schema, both made from the config structs.

use super::{Stop, print};
use crate::engine::registry::Registered;
use crate::experiment::check::Rules;
use crate::experiment::common::common_schema;
use crate::experiment::graph::shown;
use crate::experiment::load::Header;
use crate::experiment::schema::{alternatives, describe, schema_of};
use crate::words::{quoted_list, unknown};
use serde_json::{Value, json};

/// A key's dotted name, what it takes, its default and its meaning.
pub type KeyRow = [String; 4];

pub fn kinds(name: Option<&str>, kinds: &[Registered]) -> Result<(), Stop> {
    let Some(name) = name else {
        let line = |kind: &Registered| {
            format!(
                "{:<22} {}\n",
                kind.name,
                about(kind.schema()).split_inclusive(". ").next().unwrap_or_default().trim_end()
            )
        };
        return print(
            &(kinds.iter().map(line).collect::<String>() + "\n`reachlab kinds KIND` gives a kind's keys and tables.\n"),
        );
    };
    let kind = kinds
        .iter()
        .find(|kind| kind.name == name)
        .ok_or_else(|| Stop::BadCall(unknown("kind", name, kinds.iter().map(|kind| kind.name))))?;
    let mut out = format!("{name}: {}\n\nKeys\n", about(kind.schema()));
    for [key, takes, default, meaning] in key_rows(kind.schema(), "", kinds) {
        let default = if default == "required" {
            default
        } else if default.is_empty() {
            "optional".to_owned()
        } else {
            format!("default {default}")
        };
        out += &format!("  {key}: {takes}; {default}\n      {meaning}\n");
    }
    for table in kind.tables {
        out += &format!("\nTable `{}`: {}\n", table.name, table.about);
        out.extend(
            table
                .columns
                .iter()
                .map(|(name, kind, unit, meaning)| format!("  {name:<22} {:<8} {unit:<6} {meaning}\n", kind.name())),
        );
    }
    print(&out)
}

pub fn about(schema: &Value) -> String {
    schema["description"].as_str().unwrap_or_default().split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Every key of a table, and of the tables inside it. A nested key that was already listed for an
/// earlier `type` is not repeated.
pub fn key_rows(schema: &Value, prefix: &str, kinds: &[Registered]) -> Vec<KeyRow> {
    let mut rows: Vec<KeyRow> = Vec::new();
    for table in alternatives(schema) {
        for (key, inner) in table["properties"].as_object().into_iter().flatten() {
            let is_required =
                table["required"].as_array().is_some_and(|required| required.iter().any(|name| name == key))
                    || inner["x-unless"].as_str().is_some_and(|other| table["properties"].get(other).is_none());
            let default =
                inner.get("default").map_or(if is_required { "required" } else { "" }.to_owned(), |default| {
                    format!("`{}`", shown(default))
                });
            let serving: Vec<&str> = kinds
                .iter()
                .filter(|kind| kind.roles.iter().any(|role| inner["x-stage"] == *role))
                .map(|kind| kind.name)
                .collect();
            let takes = describe(inner)
                + &if serving.is_empty() {
                    String::new()
                } else {
                    format!(" ({})", quoted_list(&serving).replace(" and ", " or "))
                };
            let tag = table["properties"]["type"]["const"].as_str();
            let meaning = match tag {
                Some(_) if key == "type" => about(table),
                Some(tag) if alternatives(schema).iter().any(|other| other["properties"].get(key) != Some(inner)) => {
                    format!("For `{tag}`. {}", about(inner))
                }
                _ => about(inner),
            };
            let mut of_key = vec![[format!("{prefix}{key}"), takes, default, meaning]];
            of_key.extend(key_rows(inner, &format!("{prefix}{key}."), kinds));
            of_key.extend(
                inner.get("items").into_iter().flat_map(|item| key_rows(item, &format!("{prefix}{key}[]."), kinds)),
            );
            of_key.retain(|row| !rows.contains(row));
            rows.extend(of_key);
        }
    }
    rows
}

fn require_nothing(schema: &mut Value) {
    match schema {
        Value::Array(items) => items.iter_mut().for_each(require_nothing),
        Value::Object(entries) => {
            entries.retain(|key, value| key != "required" || !value.is_array());
            // With nothing required, more than one alternative may fit.
            entries
                .shift_remove("oneOf")
                .into_iter()
                .for_each(|options| _ = entries.insert("anyOf".to_owned(), options));
            entries.values_mut().for_each(require_nothing);
        }
        _ => {}
    }
}

pub fn json_schema(kinds: &[Registered]) -> Value {
    let common = common_schema();
    let (mut rules, mut partial_stages) = (Vec::new(), json!({}));
    for kind in kinds {
        let mut whole = kind.schema().clone();
        whole["properties"]["kind"] = json!({"const": kind.name});
        for (key, schema) in common["properties"].as_object().into_iter().flatten() {
            if whole["properties"].get(key).is_none() {
                whole["properties"][key] = schema.clone();
            }
        }
        // A sweep, a case or a default may supply a required key, at any depth.
        let (mut partial, link) = (whole.clone(), json!({"$ref": format!("#/$defs/{}", kind.name)}));
        require_nothing(&mut partial);
        if kind.schema()["properties"].get("cases").is_none() {
            partial["properties"]["cases"]["additionalProperties"] = link.clone();
        }
        partial_stages[kind.name] = partial;
        let complete =
            json!({"anyOf": [{"required": ["sweep"]}, {"required": ["cases"]}, {"required": ["defaults"]}, whole]});
        let is_of_kind = json!({"properties": {"kind": {"const": kind.name}}, "required": ["kind"]});
        rules.push(json!({"if": is_of_kind, "then": {"allOf": [link, complete]}}));
    }
    let include = json!({"description": "Files whose stages this one shares.", "type": ["string", "array"], "items": {"type": "string"}});
    let notes = json!({"description": "Texts that stages quote by name.", "type": "object", "additionalProperties": {"type": "string"}});
    let mut header = schema_of::<Header>();
    header["properties"]["include"] = include.clone();
    let stage = json!({
        "type": "object",
        "oneOf": [{"required": ["kind"]}, {"required": ["extends"], "properties": common["properties"]}],
        "properties": {"kind": {"enum": kinds.iter().map(|kind| kind.name).collect::<Vec<_>>()}},
        "allOf": rules,
    });
    json!({
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "reachlab experiment",
        "type": "object",
        "additionalProperties": false,
        "properties": {
            "include": include,
            "experiment": header,
            "notes": notes,
            "stages": {"type": "object", "additionalProperties": stage},
        },
        "$defs": partial_stages,
    })
}
