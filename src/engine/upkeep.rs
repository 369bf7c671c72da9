//! Looks after a cache as a whole: `verify` and `gc`.

use super::cache::Cache;
use super::entry::Entry;
use super::files::{failure, sorted_children};
use super::history::Record;
use super::plan::Planner;
use super::registry::{Registered, load_experiment};
use rayon::prelude::*;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// Every entry's folder, with its damage if it has any.
pub fn verify(cache: &Cache) -> Result<Vec<(PathBuf, Option<String>)>, String> {
    let inspect = |folder: PathBuf| {
        let owner = Entry::open(&folder).map_or(String::new(), |entry| format!(" ({})", entry.made_for));
        let damage = Entry::open_verified(&folder).err().map(|cause| cause + &owner);
        (folder, damage)
    };
    Ok(grandchildren(&cache.entries_folder())?.into_par_iter().map(inspect).collect())
}

pub struct Garbage {
    pub path: PathBuf,
    pub name: String,
    pub bytes: u64,
}

/// What no experiment needs. An experiment needs the results of its latest run, and those that
/// its file would use as it stands now. One whose file cannot be found may be on a disk that is
/// not mounted, so it keeps its results unless `forget_missing` is set.
pub fn find_garbage(cache: &Cache, kinds: &[Registered], forget_missing: bool) -> Result<Vec<Garbage>, String> {
    // Entries are listed first, so that one published meanwhile is not a candidate.
    let entries = grandchildren(&cache.entries_folder())?;
    let (mut needed, mut garbage) = (HashSet::new(), Vec::new());
    let mut discard = |path: PathBuf, name: String| garbage.push(Garbage { bytes: size(&path), path, name });
    for path in grandchildren(&cache.records_folder())? {
        let record = Record::read(&path).ok_or_else(|| {
            format!(
                "{} is damaged, so what its experiment needs is unknown; run that experiment again, or delete the file",
                path.display()
            )
        })?;
        let file = record.experiment_file(cache);
        if !file.exists() && forget_missing {
            discard(path, format!("the record of {}", file.display()));
            continue;
        }
        match load_experiment(&file, &[], kinds) {
            Ok(experiment) => {
                let outcomes = Planner::new(&experiment, cache, kinds).plan();
                needed.extend(outcomes.into_iter().filter_map(|outcome| Some(outcome.entry?.key.clone())));
            }
            Err(_) if file.exists() => {
                tracing::warn!("{} has errors; keeping the results of its latest run", file.display())
            }
            Err(_) => tracing::warn!("{} is gone; keeping its results (--forget-missing lets them go)", file.display()),
        }
        needed.extend(record.keys.into_values());
    }
    let parts_of = |key: &String| Entry::open(&cache.entry_folder(key)).map_or(Vec::new(), |entry| entry.parts);
    needed.extend(needed.iter().flat_map(parts_of).collect::<Vec<_>>());
    for folder in entries {
        if folder.file_name().and_then(|key| key.to_str()).is_none_or(|key| !needed.contains(key)) {
            let name = Entry::open(&folder).map_or("a damaged entry".to_owned(), |entry| entry.made_for);
            discard(folder, name);
        }
    }
    for path in sorted_children(&cache.scratch_folder())? {
        discard(path, "partial files of an unfinished run".to_owned());
    }
    Ok(garbage)
}

/// Each item leaves by one rename, so that no run ever sees half of an entry.
pub fn delete(cache: &Cache, garbage: &[Garbage]) -> Result<(), String> {
    let bin = cache.scratch()?;
    for (i, item) in garbage.iter().enumerate() {
        match std::fs::rename(&item.path, bin.path().join(i.to_string())) {
            Err(error) if error.kind() != std::io::ErrorKind::NotFound => {
                return Err(failure("remove", &item.path)(error));
            }
            _ => {}
        }
    }
    bin.close().map_err(failure("empty", &cache.scratch_folder()))
}

/// Skips hidden files, which file managers leave in every folder that they show.
fn grandchildren(folder: &Path) -> Result<Vec<PathBuf>, String> {
    let mut all = Vec::new();
    for child in sorted_children(folder)?.into_iter().filter(|child| child.is_dir()) {
        all.extend(sorted_children(&child)?);
    }
    all.retain(|path| path.file_name().is_some_and(|name| !name.to_string_lossy().starts_with('.')));
    Ok(all)
}

fn size(path: &Path) -> u64 {
    match path.symlink_metadata() {
        Ok(metadata) if metadata.is_dir() => {
            sorted_children(path).unwrap_or_default().iter().map(|child| size(child)).sum()
        }
        other => other.map_or(0, |metadata| metadata.len()),
    }
}
