//! Which entries each experiment last used. It explains reruns and guides `gc`; no result
//! depends on it, so a lost or damaged record does no harm to any.

use super::cache::Cache;
use super::entry::FORMAT;
use super::files::{failure, hash_bytes, sorted_children, write_atomically};
use crate::experiment::graph::Experiment;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};

#[derive(Default, PartialEq, Serialize, Deserialize)]
pub struct Record {
    pub format: u32,
    /// Relative to the folder of records, so that a project can be moved with its cache.
    file: String,
    /// Each instance's label with the key of its latest result.
    pub keys: BTreeMap<String, String>,
}

impl Record {
    pub fn read(path: &Path) -> Option<Self> {
        serde_json::from_slice(&std::fs::read(path).ok()?).ok().filter(|record: &Self| record.format == FORMAT)
    }

    /// The record of this experiment file, or else of another file with the same name.
    pub fn latest(cache: &Cache, experiment: &Experiment) -> Self {
        let of_this_file = locate(cache, experiment).and_then(|(path, _)| Self::read(&path));
        let namesakes = || {
            sorted_children(&cache.records_folder().join(&experiment.name))
                .ok()?
                .iter()
                .find_map(|path| Self::read(path))
        };
        of_this_file.or_else(namesakes).unwrap_or_default()
    }

    pub fn write(cache: &Cache, experiment: &Experiment, keys: BTreeMap<String, String>) -> Result<(), String> {
        let folder = cache.records_folder();
        std::fs::create_dir_all(&folder).map_err(failure("write to", &folder))?;
        let Some((path, file)) = locate(cache, experiment) else { return Ok(()) };
        let bytes = serde_json::to_vec(&Self { format: FORMAT, file, keys }).map_err(|error| error.to_string())?;
        if std::fs::read(&path).is_ok_and(|old| old == bytes) {
            return Ok(());
        }
        write_atomically(&path, &bytes, &cache.scratch_folder())
    }

    pub fn experiment_file(&self, cache: &Cache) -> PathBuf {
        let path = cache.records_folder().join(&self.file);
        path.canonicalize().unwrap_or(path)
    }
}

/// Where an experiment's record lies, and its file's path as the record gives it.
fn locate(cache: &Cache, experiment: &Experiment) -> Option<(PathBuf, String)> {
    // The file itself may be a link, and its paths are relative to where the link is.
    let folder = std::path::absolute(&experiment.file).ok()?.parent()?.canonicalize().ok()?;
    let (from, to) = (cache.records_folder().canonicalize().ok()?, folder.join(experiment.file.file_name()?));
    let shared = from.components().zip(to.components()).take_while(|(a, b)| a == b).count();
    let up = from.components().skip(shared).map(|_| Component::ParentDir);
    let relative = up.chain(to.components().skip(shared)).collect::<PathBuf>().to_string_lossy().into_owned();
    let name = format!("{}.json", &hash_bytes(relative.as_bytes())[..16]);
    Some((cache.records_folder().join(&experiment.name).join(name), relative))
}
