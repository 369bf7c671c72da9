//! What must hold for every kind, present and future. The cases come from each kind's schema.

use super::kinds;
use crate::engine::recipe::Recipe;
use crate::experiment::check::Rules;
use crate::experiment::schema::{alternatives, choices, has_type};
use serde_json::{Value, json};
use std::borrow::Cow;
use std::collections::HashSet;

/// Distinct values that a schema allows. The first sets every key; each later one differs from an
/// earlier one in a single key.
fn samples(schema: &Value) -> Vec<Value> {
    let of_option = |option: &Value| -> Vec<Value> {
        if let Some(only) = option.get("const") {
            vec![only.clone()]
        } else if !choices(option).is_empty() {
            choices(option).into_iter().map(Value::from).collect()
        } else if has_type(option, "boolean") {
            vec![json!(false), json!(true)]
        } else if has_type(option, "integer") || has_type(option, "number") {
            vec![json!(2), json!(3)]
        } else if has_type(option, "string") {
            vec![json!("a"), json!("b")]
        } else if has_type(option, "array") {
            let (items, length) = (samples(&option["items"]), option["minItems"].as_u64().unwrap_or(1).max(1) as usize);
            let with = |at: usize, item: &Value| {
                (0..length).map(|i| if i == at { item.clone() } else { items[0].clone() }).collect()
            };
            [with(0, &items[0])]
                .into_iter()
                .chain(
                    (0..length)
                        .flat_map(|at| items[1..].iter().map(move |item| (at, item)))
                        .map(|(at, item)| with(at, item)),
                )
                .collect()
        } else if let Some(properties) = option["properties"].as_object() {
            let base: Value = properties.iter().map(|(key, inner)| (key.clone(), samples(inner).remove(0))).collect();
            let mut all = vec![base.clone()];
            for (key, inner) in properties {
                assert!(samples(inner).len() > 1 || key == "type", "no second value for `{key}`");
                for value in samples(inner).into_iter().skip(1) {
                    all.push(base.clone());
                    all.last_mut().unwrap()[key] = value;
                }
            }
            all
        } else {
            samples(&option["additionalProperties"]).into_iter().map(|value| json!({ "a": value })).collect()
        }
    };
    // The loader swaps a note for its text, so no kind sees one.
    alternatives(schema).into_iter().filter(|option| option.get("x-note").is_none()).flat_map(of_option).collect()
}

#[test]
fn changing_any_key_of_any_kind_changes_the_cache_key() {
    for kind in kinds() {
        let mut seen = HashSet::new();
        for keys in samples(kind.schema()) {
            let (settings, _) = kind.complete(keys.clone()).unwrap_or_else(|cause| panic!("{}: {cause}", kind.name));
            let recipe = Recipe {
                format: 1,
                kind: kind.name.into(),
                code: kind.code.into(),
                borrowed_code: Default::default(),
                settings: Cow::Owned(settings),
                random: None,
                inputs: Default::default(),
                files: Default::default(),
            };
            assert!(seen.insert(recipe.key()), "in `{}`, {keys} has the key of other settings", kind.name);
        }
        assert!(seen.len() > 1);
    }
}

#[test]
fn every_key_is_documented_and_every_float_is_bounded() {
    fn walk(schema: &Value, path: &str) {
        for option in alternatives(schema) {
            let is_bounded =
                ["minimum", "maximum"].iter().all(|bound| option.get(bound).or(schema.get(bound)).is_some());
            assert!(is_bounded || !has_type(option, "number"), "{path} has no range");
            for (key, inner) in option["properties"].as_object().into_iter().flatten().filter(|(key, _)| *key != "type")
            {
                assert!(inner["description"].is_string(), "{path}.{key} has no description");
                walk(inner, &format!("{path}.{key}"));
            }
            option.get("items").into_iter().for_each(|items| walk(items, path));
        }
    }
    kinds().iter().for_each(|kind| walk(kind.schema(), kind.name));
}
