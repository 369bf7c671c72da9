//! Keeps a folder in step with a list of files, and touches only what reachlab wrote.

use crate::engine::files::{
    Fill, Sink, failure, fill_atomically, has_checksum, remove_partial_files, write_atomically,
};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, HashSet};
use std::path::{Component, Path};

const MANIFEST: &str = ".reachlab-manifest.json";

/// A file that should exist.
pub struct Wanted<'a> {
    /// Relative to the folder, with `/`.
    path: String,
    /// A hash of all that its bytes depend on. While that holds, it is not made again.
    source: String,
    fill: Box<Fill<'a>>,
}

impl<'a> Wanted<'a> {
    pub fn new<B: AsRef<[u8]>>(path: String, source: &str, make: impl Fn() -> Result<B, String> + 'a) -> Self {
        Self::streamed(path, source, move |sink| sink.write(make()?.as_ref()))
    }

    pub fn streamed(path: String, source: &str, fill: impl Fn(&mut Sink) -> Result<(), String> + 'a) -> Self {
        Self { path, source: source.to_owned(), fill: Box::new(fill) }
    }

    /// Whether the file at `path` is just what would be written.
    fn is_at(&self, path: &Path) -> bool {
        let mut sink = Sink::default();
        (self.fill)(&mut sink).is_ok() && has_checksum(path, &sink.checksum()).unwrap_or(false)
    }
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct Manifest {
    /// Each path with its source and the hash of its bytes. Both are empty while it is being
    /// written, so that a killed run still leaves word of every file that may be ours.
    files: BTreeMap<String, (String, String)>,
}

/// Files are made in order, so a later one may read an earlier one. One that fails does not stop
/// the rest, and no old copy of it is left to be mistaken for a result.
pub fn synchronise(folder: &Path, wanted: &[Wanted]) -> Result<(), String> {
    let manifest_path = folder.join(MANIFEST);
    let old: Manifest =
        std::fs::read(&manifest_path).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok()).unwrap_or_default();
    let save = |manifest: &Manifest| {
        write_atomically(&manifest_path, &serde_json::to_vec(manifest).unwrap_or_default(), folder)
    };
    let is_current = |file: &Wanted| {
        let listed = old.files.get(&file.path).filter(|(source, _)| *source == file.source);
        listed.is_some_and(|(_, hash)| has_checksum(&folder.join(&file.path), hash).unwrap_or(false))
    };
    let mut outdated: Vec<&Wanted> = wanted.iter().filter(|file| !is_current(file)).collect();
    remove_partial_files(folder);
    if outdated.is_empty() && old.files.len() == wanted.len() {
        return Ok(());
    }

    let mut errors = Vec::new();
    outdated.retain(|file| {
        let path = folder.join(&file.path);
        let is_ours = old.files.contains_key(&file.path) || may_replace(&path) || file.is_at(&path);
        errors.extend((!is_ours).then(|| in_the_way(&path)));
        is_ours
    });
    let mut manifest = old.clone();
    // Old files go first: that frees space, and a name that changed only in case.
    let paths: HashSet<&str> = wanted.iter().map(|file| file.path.as_str()).collect();
    for (path, (_, hash)) in old.files.iter().filter(|(path, _)| !paths.contains(path.as_str())) {
        match remove(folder, path, hash) {
            Ok(()) => drop(manifest.files.remove(path)),
            Err(error) => errors.push(error),
        }
    }
    manifest.files.extend(outdated.iter().map(|file| (file.path.clone(), Default::default())));
    let announced = save(&manifest);
    for file in outdated {
        let path = folder.join(&file.path);
        match announced.clone().and_then(|()| fill_atomically(&path, &file.fill, folder)) {
            Ok(hash) => drop(manifest.files.insert(file.path.clone(), (file.source.clone(), hash))),
            Err(error) => {
                errors.push(error);
                errors.extend(remove(folder, &file.path, "").err());
            }
        }
    }
    errors.extend(save(&manifest).err());
    errors.dedup();
    errors.truncate(5);
    if errors.is_empty() { Ok(()) } else { Err(errors.join("\n")) }
}

/// True if nothing is there, or a file that bears our mark, as when a folder was copied without
/// its manifest.
pub fn may_replace(path: &Path) -> bool {
    const MARKS: [&[u8]; 3] =
        [b"reachlab.kind", b"<meta name=\"generator\" content=\"reachlab\">", b"\"generator\": \"reachlab\""];
    match std::fs::read(path) {
        Ok(bytes) => MARKS.iter().any(|mark| bytes.windows(mark.len()).rev().any(|window| window == *mark)),
        Err(_) => path.symlink_metadata().is_err(),
    }
}

pub fn in_the_way(path: &Path) -> String {
    format!("{} is in the way, and reachlab did not write it; move it, or choose another --out", path.display())
}

/// Removes a file of ours, and the folders that this empties. One that was edited is the user's now.
fn remove(folder: &Path, relative: &str, hash: &str) -> Result<(), String> {
    if !Path::new(relative).components().all(|part| matches!(part, Component::Normal(_))) {
        return Ok(());
    }
    let path = folder.join(relative);
    match has_checksum(&path, hash) {
        Ok(false) if !hash.is_empty() => {
            tracing::warn!("{} is no longer a result, but was edited, so it stays", path.display())
        }
        Ok(_) => match std::fs::remove_file(&path) {
            Err(error) if error.kind() != std::io::ErrorKind::NotFound => return Err(failure("remove", &path)(error)),
            _ => {}
        },
        Err(_) => {}
    }
    for parent in path.ancestors().skip(1).take_while(|parent| *parent != folder) {
        let _ = std::fs::remove_dir(parent);
    }
    Ok(())
}
