//! Works out each instance's key, whether the cache holds it, and if not, why.

use super::cache::{Cache, Lookup};
use super::context::readable;
use super::entry::{Entry, FORMAT, read_listing};
use super::files::{failure, hash_bytes, hash_file};
use super::history::Record;
use super::recipe::{Random, Recipe};
use super::registry::Registered;
use crate::experiment::graph::{Experiment, Input};
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock};

#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum Status {
    Cached,
    Ran,
    Stale,
    Failed,
    Skipped,
}

impl Status {
    pub fn word(self) -> &'static str {
        ["cached", "ran", "stale", "failed", "skipped"][self as usize]
    }
}

#[derive(Clone)]
pub struct Outcome {
    pub status: Status,
    pub reason: String,
    /// Present when the status is `Cached` or `Ran`.
    pub entry: Option<Arc<Entry>>,
    /// Whether the cache held an entry that failed its checksums.
    pub was_damaged: bool,
}

impl Outcome {
    pub fn without_result(status: Status, reason: String) -> Self {
        Self { status, reason, entry: None, was_damaged: false }
    }

    pub fn cached(entry: Entry, reason: String) -> Self {
        Self { status: Status::Cached, reason, entry: Some(Arc::new(entry)), was_damaged: false }
    }
}

pub struct Planner<'a> {
    pub experiment: &'a Experiment,
    pub cache: &'a Cache,
    pub kinds: &'a [Registered],
    history: OnceLock<Record>,
    /// Each file is hashed once, so that all stages of a run see the same content or fail.
    file_hashes: Mutex<FileHashes>,
}

pub type FileHashes = BTreeMap<PathBuf, Result<String, String>>;

impl<'a> Planner<'a> {
    pub fn new(experiment: &'a Experiment, cache: &'a Cache, kinds: &'a [Registered]) -> Self {
        Self { experiment, cache, kinds, history: OnceLock::new(), file_hashes: Mutex::default() }
    }

    /// The hashes of the input files that have been planned with.
    pub fn file_hashes(&self) -> FileHashes {
        self.file_hashes.lock().unwrap_or_else(std::sync::PoisonError::into_inner).clone()
    }

    /// Holds input files to the hashes that an earlier planner saw.
    pub fn with_file_hashes(self, hashes: FileHashes) -> Self {
        Self { file_hashes: Mutex::new(hashes), ..self }
    }

    /// Every instance as `Cached` or `Stale`. Changes nothing.
    pub fn plan(&self) -> Vec<Outcome> {
        let mut outcomes: Vec<Outcome> = Vec::with_capacity(self.experiment.instances.len());
        for instance in 0..self.experiment.instances.len() {
            let outcome = match self.recipe(instance, &|source| outcomes[source].entry.as_deref()) {
                Err(cause) => Outcome::without_result(Status::Stale, cause),
                Ok(recipe) if recipe.inputs.len() < self.experiment.instances[instance].inputs.len() => {
                    Outcome::without_result(Status::Stale, self.explain(instance, &recipe))
                }
                Ok(recipe) => self.look_up(instance, &recipe, "up to date"),
            };
            outcomes.push(outcome);
        }
        outcomes
    }

    pub fn look_up(&self, instance: usize, recipe: &Recipe, if_cached: &str) -> Outcome {
        match self.cache.lookup(&recipe.key()) {
            Lookup::Found(entry) => Outcome::cached(entry, if_cached.to_owned()),
            Lookup::Missing => Outcome::without_result(Status::Stale, self.explain(instance, recipe)),
            Lookup::Damaged(cause) => {
                let reason = format!("its cache entry is damaged: {cause}");
                Outcome { was_damaged: true, ..Outcome::without_result(Status::Stale, reason) }
            }
        }
    }

    /// An input whose result is not yet known is left out.
    pub fn recipe<'e>(
        &self,
        instance: usize,
        entry_of: &dyn Fn(usize) -> Option<&'e Entry>,
    ) -> Result<Recipe<'a>, String> {
        let (declared, stage) = (&self.experiment.instances[instance], self.experiment.stage_of(instance));
        let hashed =
            |input: &Input| Some((self.experiment.stages[input.stage].name.clone(), self.input_hash(input, entry_of)?));
        let Experiment { stages, instances, .. } = self.experiment;
        let borrowed = |input: &Input| {
            let (name, source) = (stages[input.stage].name.clone(), &instances[input.sources[0]]);
            let code = self.kinds[source.kind(stages)].reader_code().filter(|_| input.is_built);
            if input.is_varied {
                let all =
                    format!("{code:?} {} {}", self.kinds[stages[input.stage].kind].code, source.portable_settings);
                return Some((name, hash_bytes(all.as_bytes())));
            }
            Some((name, code?.to_owned()))
        };
        let mut files = BTreeMap::new();
        for file in &declared.files {
            if let Ok(found) = file.path.metadata() {
                crate::text::refuse_size(found.len(), self.kinds[stage.kind].max_file_bytes)
                    .map_err(|cause| format!("{} {cause}", file.path.display()))?;
            }
            let mut hashes = self.file_hashes.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
            let hash = hashes
                .entry(file.path.clone())
                .or_insert_with(|| hash_file(&file.path).map_err(failure("read", &file.path)));
            files.insert(file.name.clone(), hash.clone()?);
        }
        Ok(Recipe {
            format: FORMAT,
            kind: stage.kind_name.into(),
            code: self.kinds[stage.kind].code.into(),
            borrowed_code: declared.inputs.iter().filter_map(borrowed).collect(),
            settings: Cow::Borrowed(&declared.portable_settings),
            random: declared.seed.map(|seed| Random { seed: seed.to_string(), stream: declared.stream.clone() }),
            inputs: declared.inputs.iter().filter_map(hashed).collect(),
            files,
        })
    }

    /// Covers the tables that the input may read, and the columns that gathering adds to them.
    fn input_hash<'e>(&self, input: &Input, entry_of: &dyn Fn(usize) -> Option<&'e Entry>) -> Option<String> {
        let mut hasher = blake3::Hasher::new();
        for &source in &input.sources {
            for &(axis, choice) in
                self.experiment.instances[source].point.iter().filter(|(axis, _)| input.gathered_axes.contains(axis))
            {
                let axis = &self.experiment.axes[axis];
                hasher.update(format!("{:?} = {}\n", axis.full_name, axis.values[choice]).as_bytes());
            }
            for table in readable(input, entry_of(source)?) {
                hasher.update(table.name.as_bytes()).update(b" ").update(table.content.as_bytes()).update(b"\n");
            }
            hasher.update(b"\n");
        }
        Some(hasher.finalize().to_hex().to_string())
    }

    pub fn history(&self) -> &Record {
        self.history.get_or_init(|| Record::latest(self.cache, self.experiment))
    }

    /// Why an instance has no entry, by comparison with its latest one.
    pub fn explain(&self, instance: usize, recipe: &Recipe) -> String {
        #[derive(serde::Deserialize)]
        struct Listing {
            recipe: Recipe<'static>,
        }
        let (label, stage) = (self.experiment.label(instance), self.experiment.stage_of(instance));
        let keys = &self.history().keys;
        let Some(old_key) = keys.get(&label) else {
            let sibling = format!("{}[", stage.name);
            let has_run = keys.contains_key(&stage.name)
                || keys.range(sibling.clone()..).next().is_some_and(|(other, _)| other.starts_with(&sibling));
            return match label.strip_prefix(&sibling).and_then(|rest| rest.strip_suffix(']')) {
                Some(point) if has_run => format!("new in the sweep: {point}"),
                None if has_run => "it is no longer swept".to_owned(),
                _ => "it has not run before".to_owned(),
            };
        };
        let Ok(Listing { recipe: old }) = read_listing(&self.cache.entry_folder(old_key)) else {
            return "its earlier result is no longer in the cache".to_owned();
        };
        let mut changes = recipe.changes_since(&old);
        let inputs =
            self.experiment.instances[instance].inputs.iter().map(|input| &self.experiment.stages[input.stage].name);
        changes.extend(
            inputs
                .filter(|name| !recipe.inputs.contains_key(*name))
                .map(|name| format!("input `{name}` is stale, and may change")),
        );
        changes.join("; ")
    }
}
