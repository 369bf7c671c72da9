//! All that a result depends on. One record gives both the key and the reason for a rerun, so
//! the two cannot disagree.

use super::files::hash_bytes;
use crate::experiment::graph::shown;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Serialize, Deserialize)]
pub struct Recipe<'a> {
    pub format: u32,
    pub kind: Cow<'a, str>,
    /// The fingerprint of the kind's code.
    pub code: Cow<'a, str>,
    /// For each input that a limb or a controller is built from, the fingerprint of the code that builds it.
    /// For one that is varied, it covers the settings too.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub borrowed_code: BTreeMap<String, String>,
    pub settings: Cow<'a, Value>,
    pub random: Option<Random>,
    /// For each input stage, a hash of the content of the tables read from it.
    pub inputs: BTreeMap<String, String>,
    /// For each input file, the hash of its bytes.
    pub files: BTreeMap<String, String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Random {
    pub seed: String,
    pub stream: String,
}

impl Recipe<'_> {
    pub fn key(&self) -> String {
        hash_bytes(&serde_json::to_vec(self).expect("a recipe holds only JSON values"))
    }

    /// What each of its Parquet files says of its origin.
    pub fn metadata(&self) -> Vec<(&'static str, String)> {
        let origin = [
            ("reachlab.key", self.key()),
            ("reachlab.kind", self.kind.to_string()),
            ("reachlab.settings", self.settings.to_string()),
        ];
        let random = self
            .random
            .iter()
            .flat_map(|random| [("reachlab.seed", random.seed.clone()), ("reachlab.stream", random.stream.clone())]);
        origin.into_iter().chain(random).collect()
    }

    /// Each difference from an earlier recipe, in words. Inputs that either lacks are left to the
    /// settings, which name them.
    pub fn changes_since(&self, old: &Recipe) -> Vec<String> {
        if self.kind != old.kind {
            return vec![format!("kind {} → {}", old.kind, self.kind)];
        }
        let mut changes = Vec::new();
        setting_changes("", &old.settings, &self.settings, &mut changes);
        if let (Some(old), Some(new)) = (&old.random, &self.random) {
            let pairs = [("seed", &old.seed, &new.seed), ("stream", &old.stream, &new.stream)];
            changes.extend(
                pairs.iter().filter(|(_, old, new)| old != new).map(|(what, old, new)| format!("{what} {old} → {new}")),
            );
        }
        let inputs = self.inputs.iter().filter(|&(name, hash)| old.inputs.get(name).is_some_and(|old| old != hash));
        changes.extend(inputs.map(|(name, _)| format!("input `{name}` changed")));
        for name in self.files.keys().chain(old.files.keys()).collect::<BTreeSet<_>>() {
            match (old.files.get(name), self.files.get(name)) {
                (None, _) => changes.push(format!("file `{name}` is new")),
                (_, None) => changes.push(format!("file `{name}` is no longer read")),
                (old, new) if old != new => changes.push(format!("file `{name}` changed")),
                _ => {}
            }
        }
        if self.code != old.code {
            changes.push(format!("the code of `{}` changed", self.kind));
        } else {
            let is_new =
                |(name, code): &(&String, &String)| old.borrowed_code.get(*name).is_some_and(|old| old != *code);
            let edited = self.borrowed_code.iter().filter(is_new);
            changes.extend(edited.map(|(name, _)| format!("the code behind `{name}` changed")));
        }
        changes
    }
}

fn setting_changes(path: &str, old: &Value, new: &Value, changes: &mut Vec<String>) {
    let inner = |key: &str| if path.is_empty() { key.to_owned() } else { format!("{path}.{key}") };
    match (old, new) {
        _ if old == new => {}
        (Value::Object(old_keys), Value::Object(new_keys)) => {
            for key in new_keys.keys().chain(old_keys.keys().filter(|key| !new_keys.contains_key(*key))) {
                setting_changes(&inner(key), &old[key], &new[key], changes);
            }
        }
        (Value::Array(old), Value::Array(new)) if old.len() == new.len() && new.iter().all(Value::is_object) => {
            for (i, (old, new)) in old.iter().zip(new).enumerate() {
                setting_changes(&inner(&i.to_string()), old, new, changes);
            }
        }
        _ => changes.push(format!("{path} {} → {}", shown(old), shown(new))),
    }
}
