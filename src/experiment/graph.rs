//! A checked experiment. Nothing that reads it needs to check it again.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

#[derive(Serialize, Deserialize)]
pub struct Experiment {
    pub name: String,
    pub title: String,
    pub description: String,
    pub file: PathBuf,
    pub seeds: Vec<u64>,
    /// Each stage follows its inputs.
    pub stages: Vec<Stage>,
    /// In the order of their stages.
    pub instances: Vec<Instance>,
    pub axes: Vec<Axis>,
}

#[derive(Serialize, Deserialize)]
pub struct Stage {
    pub name: String,
    /// Its place in the list of kinds that the experiment was loaded with.
    pub kind: usize,
    #[serde(skip)]
    pub kind_name: &'static str,
    pub description: String,
    pub instances: Range<usize>,
    /// The stages that any of its instances reads.
    pub inputs: Vec<usize>,
}

/// A swept key, a stage's cases, or the experiment's seeds.
#[derive(Clone, Serialize, Deserialize)]
pub struct Axis {
    /// As written in the sweep, such as `mass_kg`; `case` for cases, and `seed` for the seeds.
    pub key: String,
    /// With its owner, such as `limb.mass_kg` or `experiment.seed`.
    pub full_name: String,
    pub values: Vec<Value>,
    /// Whether it numbers the pieces of one result, which every reader gathers.
    pub is_chunks: bool,
}

/// Pairs of an axis and an index into its values, sorted by axis.
pub type Point = Vec<(usize, usize)>;

/// One run of a stage: the stage itself, or one point of its sweep.
#[derive(Serialize, Deserialize)]
pub struct Instance {
    pub stage: usize,
    pub point: Point,
    /// Every key, with defaults filled in.
    #[serde(with = "shared_value")]
    pub settings: Arc<Value>,
    /// The same without the folders of absolute paths, for keys and stored files.
    #[serde(with = "shared_value")]
    pub portable_settings: Arc<Value>,
    /// Absent when the stage draws no random numbers.
    pub seed: Option<u64>,
    pub stream: String,
    /// Where a program that the stage starts is to run.
    pub working_folder: PathBuf,
    pub inputs: Vec<Input>,
    pub files: Vec<InputFile>,
    /// Absent when only running the stage can tell.
    pub tables: Option<Vec<Outline>>,
    pub stands_for: Option<StandIn>,
}

/// The kind and settings of the stage whose stored tables an instance hands on.
#[derive(Serialize, Deserialize)]
pub struct StandIn {
    pub kind: usize,
    pub settings: Value,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Input {
    pub stage: usize,
    /// The tables that may be read; absent for all of them.
    pub tables: Option<Vec<String>>,
    /// One instance, or those that are gathered.
    pub sources: Vec<usize>,
    pub gathered_axes: Vec<usize>,
    /// Whether its kind's code turns its tables into something that the reader runs.
    pub is_built: bool,
    /// Whether the reader may use its settings, and run it again with others.
    pub is_varied: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct InputFile {
    /// Free of this machine's folders.
    pub name: String,
    pub path: PathBuf,
}

/// What is known of a table before its stage runs.
#[derive(Clone, Serialize, Deserialize)]
pub struct Outline {
    /// Only the checker needs these, so a plan that is sent to a cluster leaves them out.
    #[serde(skip)]
    pub name: &'static str,
    #[serde(skip)]
    pub columns: Option<Vec<std::borrow::Cow<'static, str>>>,
}

mod shared_value {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};
    use serde_json::Value;
    use std::sync::Arc;

    pub fn serialize<S: Serializer>(value: &Arc<Value>, to: S) -> Result<S::Ok, S::Error> {
        Value::serialize(value, to)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Arc<Value>, D::Error> {
        Value::deserialize(from).map(Arc::new)
    }
}

impl Instance {
    /// The kind that its readers take it for.
    pub fn kind(&self, stages: &[Stage]) -> usize {
        self.stands_for.as_ref().map_or(stages[self.stage].kind, |stand_in| stand_in.kind)
    }
}

impl Experiment {
    /// The instances that an instance reads.
    pub fn sources_of(&self, instance: usize) -> impl Iterator<Item = usize> + Clone {
        self.instances[instance].inputs.iter().flat_map(|input| &input.sources).copied()
    }

    pub fn stage_of(&self, instance: usize) -> &Stage {
        &self.stages[self.instances[instance].stage]
    }

    /// The swept values that tell an instance from its siblings.
    pub fn coordinates(&self, instance: usize) -> impl Iterator<Item = (&Axis, &Value)> + Clone {
        self.instances[instance].point.iter().map(|&(axis, value)| (&self.axes[axis], &self.axes[axis].values[value]))
    }

    /// The same, each under its key, or under its full name where two axes share a key.
    fn named_coordinates(&self, instance: usize) -> Vec<(&str, &Value)> {
        let all = self.coordinates(instance);
        let is_shared = |key: &str| all.clone().filter(|(axis, _)| axis.key == key).count() > 1;
        all.clone()
            .map(|(axis, value)| (if is_shared(&axis.key) { &*axis.full_name } else { &*axis.key }, value))
            .collect()
    }

    pub fn sweep_json(&self, instance: usize) -> Value {
        self.named_coordinates(instance).into_iter().map(|(key, value)| (key, value.clone())).collect()
    }

    /// Such as `limb` or `limb[mass_kg=2, seed=1]`.
    pub fn label(&self, instance: usize) -> String {
        let name = &self.stage_of(instance).name;
        let pair = |(key, value): (&str, &Value)| {
            format!("{key}={}", value.as_str().map_or_else(|| shown(value), str::to_owned))
        };
        let mut point: Vec<String> = self.named_coordinates(instance).into_iter().map(pair).collect();
        point.sort();
        if point.is_empty() { name.clone() } else { format!("{name}[{}]", point.join(", ")) }
    }
}

/// A value much as TOML would write it, with whole numbers plain.
pub fn shown(value: &Value) -> String {
    let joined = |items: Vec<String>| items.join(", ");
    match value {
        Value::Null => "unset".to_owned(),
        Value::Number(number) => number.to_string().trim_end_matches(".0").to_owned(),
        Value::Array(items) => format!("[{}]", joined(items.iter().map(shown).collect())),
        Value::Object(entries) => {
            let set = entries.iter().filter(|(_, value)| !value.is_null());
            format!("{{{}}}", joined(set.map(|(key, value)| format!("{key} = {}", shown(value))).collect()))
        }
        other => other.to_string(),
    }
}
