//! The experiments and published data that the binary carries.

use super::{Stop, print};
use crate::engine::files::failure;
use crate::words::{count, unknown};
use std::collections::BTreeSet;
use std::path::Path;

/// Each file's path in the package, with its text, from the build script.
const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/shipped.rs"));

/// Each experiment's path within `experiments/`, without its ending, and its text.
fn experiments() -> impl Iterator<Item = (&'static str, &'static str)> + Clone {
    let named =
        |&(path, text): &(&'static str, _)| Some((path.strip_prefix("experiments/")?.strip_suffix(".toml")?, text));
    FILES.iter().filter_map(named).filter(|(name, _)| !name.starts_with("parts/"))
}

pub fn list() -> Result<(), Stop> {
    let line = |(name, text): (&str, &str)| {
        let title = text.lines().find_map(|line| line.strip_prefix("title = ")).unwrap_or_default();
        format!("{name:<36} {}\n", title.trim_matches('"'))
    };
    print(
        &(experiments().map(line).collect::<String>()
            + "\nCopy one, a folder, or `all` with: reachlab new NAME --copy EXPERIMENT\n"),
    )
}

/// Keeps the package's layout, so that the files' relative paths hold.
pub fn copy(wanted: &str, folder: &str) -> Result<(), Stop> {
    let wanted = wanted.trim_start_matches("experiments/").trim_end_matches(".toml").trim_end_matches('/');
    let group = |name: &'static str| name.split('/').next().unwrap_or(name);
    let chosen = experiments().filter(|&(name, _)| [name, group(name), "all"].contains(&wanted));
    let mut files: BTreeSet<(String, &str)> =
        chosen.map(|(name, text)| (format!("experiments/{name}.toml"), text)).collect();
    if files.is_empty() {
        let known: BTreeSet<&str> = experiments().flat_map(|(name, _)| [name, group(name)]).collect();
        return Err(Stop::BadCall(format!(
            "{}; `reachlab new --list` lists them",
            unknown("experiment", wanted, known)
        )));
    }
    let total = count(files.len(), "experiment");
    // A file is needed if one that is copied names it. The data's README holds its citations.
    while let Some(&(path, text)) = FILES.iter().find(|&&(path, text)| {
        let name = format!("{}\"", path.rsplit('/').next().unwrap_or(path));
        let names_it = |(other, text): &(String, &str)| {
            text.contains(&name) || (path == "data/README.md" && other.starts_with("data/"))
        };
        (path.starts_with("data/") || path.contains("/parts/"))
            && !files.contains(&(path.to_owned(), text))
            && files.iter().any(names_it)
    }) {
        files.insert((path.to_owned(), text));
    }
    std::fs::create_dir(folder).map_err(|error| match error.kind() {
        std::io::ErrorKind::AlreadyExists => Stop::BadCall(format!("{folder} exists already, and is left as it is")),
        _ => Stop::Failed(format!("cannot create {folder}: {error}")),
    })?;
    for (path, text) in files {
        let path = Path::new(folder).join(path);
        let written = path.parent().map_or(Ok(()), std::fs::create_dir_all).and_then(|()| std::fs::write(&path, text));
        written.map_err(failure("write", &path)).map_err(Stop::Failed)?;
    }
    print(&format!("Wrote {total} in {folder}. Run with: reachlab run {folder}\n"))
}
