//! Writes the code fingerprint of every module, for the cache keys, and the list of shipped files.

mod fingerprint;
mod scan;

use std::fmt::Write;
use std::path::{Path, PathBuf};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let root = PathBuf::from(std::env::var("CARGO_MANIFEST_DIR")?);
    let out = PathBuf::from(std::env::var("OUT_DIR")?);
    // As someone else's dependency we are built under their lock file, which sits above their
    // target folder. A checkout, a git URL and a package all carry their own.
    let names_us =
        |path: &PathBuf| std::fs::read_to_string(path).is_ok_and(|lock| lock.contains("name = \"reachlab\""));
    let lock_path = out.ancestors().chain(root.ancestors()).map(|folder| folder.join("Cargo.lock")).find(names_us);
    let lock_path = lock_path.ok_or("Cargo.lock was not found, and the cache's keys need it")?;

    let read = |path: &str| {
        let bytes = std::fs::read(root.join(path)).ok()?;
        println!("cargo::rerun-if-changed={path}");
        Some(bytes)
    };
    println!("cargo::rerun-if-changed={}", lock_path.display());
    let mut table = String::from("&[\n");
    for (module, hash) in fingerprint::fingerprints(&read, &std::fs::read_to_string(&lock_path)?)? {
        writeln!(table, "    ({module:?}, {hash:?}),")?;
    }
    std::fs::write(out.join("fingerprints.rs"), table + "]\n")?;

    let mut shipped = String::from("&[\n");
    for folder in ["data", "experiments"] {
        println!("cargo::rerun-if-changed={folder}");
        list_files(&root, folder, &mut shipped)?;
    }
    Ok(std::fs::write(out.join("shipped.rs"), shipped + "]\n")?)
}

/// Passes over what a run in these folders leaves behind.
fn list_files(root: &Path, folder: &str, table: &mut String) -> Result<(), Box<dyn std::error::Error>> {
    let names = root.join(folder).read_dir()?.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned()));
    let names: std::collections::BTreeSet<String> = names.collect::<std::io::Result<_>>()?;
    for name in names.iter().filter(|name| !name.starts_with('.') && *name != "reports") {
        let path = format!("{folder}/{name}");
        if root.join(&path).is_dir() {
            list_files(root, &path, table)?;
        } else if [".toml", ".csv", ".md"].iter().any(|ending| name.ends_with(ending)) {
            writeln!(table, "    ({path:?}, include_str!({:?})),", root.join(&path))?;
        }
    }
    Ok(())
}
