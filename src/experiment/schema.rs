//! Checks TOML against the JSON Schema of a config struct, finding every fault and every edge.
//!
//! A property's `default` is filled in here, so config structs need no serde defaults.
//! A property marked `x-stage` names a stage that must play that role (`table` for any stage).
//! `x-tables` lists the tables read from it; failing that, a sibling key picks one: `table`, or
//! the key that `x-table-key` names. A table marked `x-note` stands for the text of the note that it names.
//! A property marked `x-unless` is required unless the key that this names is set.

use super::node::{Data, Entry, Node};
use super::notes::Notes;
use super::problem::{Place, Problems};
use crate::words::{list, rounded, unknown};
use serde_json::{Map, Value};

/// The role that every stage plays.
pub const ANY_ROLE: &str = "table";

/// The schema of a config struct, with nothing left as a reference.
pub fn schema_of<T: schemars::JsonSchema>() -> Value {
    let settings = schemars::generate::SchemaSettings::draft2020_12().with(|settings| {
        settings.inline_subschemas = true;
        settings.meta_schema = None;
    });
    let mut schema = settings.into_generator().into_root_schema_for::<T>().to_value();
    tighten(&mut schema);
    schema
}

/// Closes every table to unknown keys, and makes keys with a default optional.
fn tighten(schema: &mut Value) {
    match schema {
        Value::Array(items) => items.iter_mut().for_each(tighten),
        Value::Object(entries) => {
            entries.values_mut().for_each(tighten);
            if let Some(properties) = entries.get("properties").cloned() {
                entries.insert("additionalProperties".to_owned(), false.into());
                if let Some(Value::Array(required)) = entries.get_mut("required") {
                    required.retain(|key| key.as_str().is_some_and(|key| properties[key].get("default").is_none()));
                }
            }
        }
        _ => {}
    }
}

/// A key that names another stage.
#[derive(Clone)]
pub struct Edge {
    pub path: String,
    pub place: Place,
    pub stage: String,
    pub role: String,
    pub tables: Option<Vec<String>>,
}

pub struct Validator<'a> {
    problems: &'a mut Problems,
    notes: &'a Notes,
    pub edges: Vec<Edge>,
    /// Keys that the outermost table also allows, for suggestions.
    other_keys: &'a [&'a str],
}

impl<'a> Validator<'a> {
    pub fn new(notes: &'a Notes, other_keys: &'a [&'a str], problems: &'a mut Problems) -> Self {
        Self { problems, notes, edges: Vec::new(), other_keys }
    }

    /// The node as JSON. It is meaningful only if no problem was added.
    pub fn validate(&mut self, node: &Node, schema: &Value, path: &str) -> Value {
        self.value(node, schema, path, self.other_keys)
    }

    fn value(&mut self, node: &Node, schema: &Value, path: &str, other_keys: &[&str]) -> Value {
        let options = alternatives(schema);
        let fitting: Vec<&Value> = options.iter().copied().filter(|option| fits_type(node, option)).collect();
        let Some(&first) = fitting.first() else {
            return self.fail(node.place, path, format!("expected {}, found {}", describe(schema), node.describe()));
        };
        match &node.data {
            Data::Bool(value) => Value::Bool(*value),
            Data::Whole(value) => self.number(node, *value as f64, first, schema, path),
            Data::Float(value) => self.number(node, *value, first, schema, path),
            Data::Text(text) => {
                let choices: Vec<&str> = fitting.iter().flat_map(|option| choices(option)).collect();
                if fitting.iter().all(|option| !self::choices(option).is_empty()) && !choices.contains(&text.as_str()) {
                    return self.fail(node.place, path, unknown("value", text, choices));
                }
                Value::String(text.clone())
            }
            Data::List(items) => {
                let (least, most) =
                    (first["minItems"].as_u64().unwrap_or(0), first["maxItems"].as_u64().unwrap_or(u64::MAX));
                if !(least..=most).contains(&(items.len() as u64)) {
                    return self.fail(
                        node.place,
                        path,
                        format!("expected {}, found {}", describe(first), node.describe()),
                    );
                }
                let item = |(i, item)| self.value(item, &first["items"], &format!("{path}.{i}"), &[]);
                items.iter().enumerate().map(item).collect()
            }
            Data::Table(entries) => match tagged(&fitting, node) {
                Ok(option) if option["x-note"] == true => self.note(node, option, path),
                Ok(option) => self.table(node, entries, option, path, other_keys),
                Err(cause) => self.fail(node.place_of("type"), &format!("{path}.type"), cause),
            },
        }
    }

    fn note(&mut self, node: &Node, schema: &Value, path: &str) -> Value {
        let keys = self.table(node, node.entries(), schema, path, &[]);
        match keys["note"].as_str().map(|name| self.notes.text(name)) {
            Some(Ok(text)) => text.into(),
            Some(Err(cause)) => self.fail(node.place_of("note"), path, cause),
            None => Value::Null,
        }
    }

    fn number(&mut self, node: &Node, value: f64, option: &Value, outer: &Value, path: &str) -> Value {
        let bound = |key: &str| outer[key].as_f64().or(option[key].as_f64());
        let (least, most) = (bound("minimum").unwrap_or(f64::MIN), bound("maximum").unwrap_or(f64::MAX));
        if !(least..=most).contains(&value) {
            return self.fail(node.place, path, format!("expected {}, found {}", describe(outer), node.describe()));
        }
        match node.data {
            _ if has_type(option, "number") => (value + 0.0).into(),
            Data::Whole(whole) => whole.into(),
            _ => (value as i64).into(),
        }
    }

    fn table(&mut self, node: &Node, entries: &[Entry], schema: &Value, path: &str, other_keys: &[&str]) -> Value {
        let properties = &schema["properties"];
        let names = || properties.as_object().into_iter().flat_map(Map::keys).map(String::as_str);
        let (mut table, mut misspelt) = (Map::new(), String::new());
        for entry in entries {
            let inner_path = format!("{path}.{}", entry.key);
            let inner =
                properties.get(&entry.key).or(schema.get("additionalProperties").filter(|open| **open != false));
            let Some(inner) = inner else {
                let cause = unknown("key", &entry.key, names().chain(other_keys.iter().copied()));
                misspelt += &cause;
                self.problems.add(entry.place, path, cause);
                continue;
            };
            table.insert(entry.key.clone(), self.value(&entry.value, inner, &inner_path, &[]));
            if let Some(role) = inner["x-stage"].as_str() {
                let listed = inner["x-tables"].as_array().map(|names| names.iter().filter_map(Value::as_str).collect());
                let picked = node
                    .get(inner["x-table-key"].as_str().unwrap_or("table"))
                    .and_then(Node::text)
                    .map(|name| vec![name]);
                let tables = listed.or(picked).map(|names: Vec<&str>| names.into_iter().map(str::to_owned).collect());
                self.add_edges(&entry.value, &inner_path, role, &tables);
            }
        }
        let is_needed =
            |key: &&str| properties[key]["x-unless"].as_str().is_some_and(|other| !table.contains_key(other));
        let required = schema["required"].as_array().into_iter().flatten().filter_map(Value::as_str);
        for key in names().filter(is_needed).chain(required) {
            if !table.contains_key(key) && !misspelt.contains(&format!("mean `{key}`")) {
                self.problems.add(
                    node.place,
                    path,
                    format!("the key `{key}` is missing; it takes {}", describe(&properties[key])),
                );
            }
        }
        for (key, inner) in properties.as_object().into_iter().flatten() {
            if let Some(default) = inner.get("default").filter(|_| !table.contains_key(key)) {
                table.insert(key.clone(), default.clone());
            }
        }
        Value::Object(table)
    }

    fn add_edges(&mut self, node: &Node, path: &str, role: &str, tables: &Option<Vec<String>>) {
        match &node.data {
            Data::Text(stage) => self.edges.push(Edge {
                path: path.to_owned(),
                place: node.place,
                stage: stage.clone(),
                role: role.to_owned(),
                tables: tables.clone(),
            }),
            Data::List(items) => items.iter().for_each(|item| self.add_edges(item, path, role, tables)),
            _ => {}
        }
    }

    fn fail(&mut self, place: Place, path: &str, cause: String) -> Value {
        self.problems.add(place, path, cause);
        Value::Null
    }
}

/// The range of the number at a dotted key, or of each number in a list there.
pub fn range_at(schema: &Value, key: &str) -> Result<[f64; 2], String> {
    let mut inner = schema;
    for part in key.split('.') {
        let options = alternatives(inner);
        let is_item =
            |option: &Value| part.parse().is_ok_and(|index: u64| index < option["maxItems"].as_u64().unwrap_or(0));
        let found = options
            .iter()
            .find_map(|option| if is_item(option) { option.get("items") } else { option["properties"].get(part) });
        let known = options.iter().filter_map(|option| option["properties"].as_object()).flat_map(Map::keys);
        inner = found.ok_or_else(|| unknown("key", part, known.map(String::as_str)))?;
    }
    let number = inner.get("items").unwrap_or(inner);
    let option = alternatives(number).into_iter().find(|option| has_type(option, "number"));
    let option = option.ok_or_else(|| {
        format!("`{key}` takes {}, and only a number that need not be whole can vary", describe(inner))
    })?;
    Ok([("minimum", f64::MIN), ("maximum", f64::MAX)]
        .map(|(bound, otherwise)| number[bound].as_f64().or(option[bound].as_f64()).unwrap_or(otherwise)))
}

/// The plain schemas that a union allows. TOML has no null, so that one is left out.
pub fn alternatives(schema: &Value) -> Vec<&Value> {
    match schema.get("anyOf").or(schema.get("oneOf")).and_then(Value::as_array) {
        Some(options) => options.iter().flat_map(alternatives).filter(|option| option["type"] != "null").collect(),
        None => vec![schema],
    }
}

/// Picks among tables by their `type` key.
fn tagged<'a>(options: &[&'a Value], node: &Node) -> Result<&'a Value, String> {
    let tags: Vec<&str> = options.iter().filter_map(|option| option["properties"]["type"]["const"].as_str()).collect();
    if tags.is_empty() {
        return Ok(options[0]);
    }
    let tag = node
        .get("type")
        .and_then(Node::text)
        .ok_or_else(|| format!("choose one of {}", crate::words::quoted_list(&tags)))?;
    tags.iter().position(|known| *known == tag).map(|i| options[i]).ok_or_else(|| unknown("type", tag, tags.clone()))
}

pub fn has_type(schema: &Value, name: &str) -> bool {
    let kind = &schema["type"];
    kind == name || kind.as_array().is_some_and(|kinds| kinds.iter().any(|kind| kind == name))
}

fn fits_type(node: &Node, schema: &Value) -> bool {
    match node.data {
        Data::Text(_) => has_type(schema, "string"),
        Data::Bool(value) => has_type(schema, "boolean") && schema.get("const").is_none_or(|only| *only == value),
        Data::Whole(_) => has_type(schema, "number") || has_type(schema, "integer"),
        Data::Float(value) => {
            has_type(schema, "number") || (has_type(schema, "integer") && value.fract() == 0.0 && value.abs() < 9e15)
        }
        Data::List(_) => has_type(schema, "array"),
        Data::Table(_) => has_type(schema, "object"),
    }
}

pub fn choices(schema: &Value) -> Vec<&str> {
    schema["enum"].as_array().into_iter().flatten().chain(schema.get("const")).filter_map(Value::as_str).collect()
}

/// What a schema allows, in words. Errors and the reference both use it.
pub fn describe(schema: &Value) -> String {
    let mut phrases: Vec<String> = Vec::new();
    for option in alternatives(schema) {
        let bound = |key: &str| schema[key].as_f64().or(option[key].as_f64()).map(|value| rounded(value, 15));
        let range = match (bound("minimum"), bound("maximum")) {
            (Some(least), Some(most)) => format!(" from {least} to {most}"),
            (Some(least), None) => format!(" from {least} up"),
            _ => String::new(),
        };
        let words = choices(option);
        phrases.extend(words.iter().map(|word| format!("\"{word}\"")));
        phrases.push(match () {
            () if !words.is_empty() => continue,
            () if has_type(option, "integer") => format!("a whole number{range}"),
            () if has_type(option, "number") => format!("a number{range}"),
            () if has_type(option, "boolean") => {
                option.get("const").map_or("true or false".to_owned(), Value::to_string)
            }
            () if has_type(option, "string") && schema.get("x-stage").is_some() => "a stage's name".to_owned(),
            () if has_type(option, "string") => "text".to_owned(),
            () if has_type(option, "array") => {
                let length = match (option["minItems"].as_u64(), option["maxItems"].as_u64()) {
                    (Some(least), Some(most)) if least == most => format!(" of {least}"),
                    (least, Some(most)) => format!(" of {} to {most}", least.unwrap_or(0)),
                    (Some(least), None) => format!(" of {least} or more"),
                    (None, None) => String::new(),
                };
                let item = if schema.get("x-stage").is_some() {
                    "a stage's name".to_owned()
                } else {
                    describe(&option["items"])
                };
                format!("a list{length}, each {item}")
            }
            () => "a table".to_owned(),
        });
    }
    phrases.dedup();
    match phrases.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} or {last}", rest.join(", ")),
        _ => list(&phrases),
    }
}
