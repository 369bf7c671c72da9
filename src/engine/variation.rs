//! Runs the stages behind an input again, in memory, with some of their numbers changed. A fit does so at every step.

use super::context::Context;
use crate::table::Table;
use serde_json::Value;
use std::collections::BTreeMap;
use std::sync::Mutex;

/// What stands in for the cached stages, by their names.
#[derive(Default)]
pub struct Variation {
    settings: BTreeMap<String, Value>,
    tables: BTreeMap<String, Vec<(String, Table)>>,
}

impl Variation {
    pub(super) fn table(&self, stage: &str, name: &str) -> Option<&Table> {
        self.tables.get(stage)?.iter().find(|(known, _)| known == name).map(|(_, table)| table)
    }
}

impl<'a> Context<'a> {
    /// The settings of a stage that `Check::varies` declared.
    pub fn settings_of(&self, stage: &str) -> &Value {
        let (input, sources) = self.input(stage);
        assert!(input.is_varied, "the key covers the settings of `{stage}` only after `Check::varies`");
        self.variation.settings.get(stage).unwrap_or(&self.experiment.instances[sources[0].0].settings)
    }

    /// The view in which each `stage.key` has its value, and the stages that this touches have run again.
    /// A stage that draws random numbers is not run: only its settings change.
    pub fn varied<'k>(&self, changes: impl IntoIterator<Item = (&'k str, f64)>) -> Result<Context<'a>, String> {
        let mut varied = Context {
            sources: self.sources.clone(),
            warnings: Mutex::default(),
            variation: Variation::default(),
            ..*self
        };
        for (path, value) in changes {
            let (stage, key) = path.split_once('.').ok_or_else(|| format!("`{path}` names no stage"))?;
            let settings =
                varied.variation.settings.entry(stage.to_owned()).or_insert_with(|| self.settings_of(stage).clone());
            match settings.pointer_mut(&pointer(key)).ok_or_else(|| format!("`{stage}` does not set `{key}`"))? {
                Value::Array(items) => items.fill(value.into()),
                single => *single = value.into(),
            }
        }
        let mut inputs: Vec<_> = self.instance.inputs.iter().filter(|input| input.is_varied).collect();
        inputs.sort_by_key(|input| input.stage);
        for input in inputs {
            let (stage, instance) =
                (&self.experiment.stages[input.stage], &self.experiment.instances[input.sources[0]]);
            let has_run = |behind: usize| varied.variation.tables.contains_key(&self.experiment.stages[behind].name);
            let is_touched = varied.variation.settings.contains_key(&stage.name)
                || instance.inputs.iter().any(|behind| has_run(behind.stage));
            if is_touched && instance.seed.is_none() {
                let outputs = (self.kinds[stage.kind].run)(varied.settings_of(&stage.name), &varied)?;
                varied.variation.tables.insert(stage.name.clone(), outputs.tables);
            }
        }
        Ok(varied)
    }
}

/// A dotted key as a JSON pointer.
pub fn pointer(key: &str) -> String {
    format!("/{}", key.replace('.', "/"))
}
