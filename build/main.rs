//! Writes the code fingerprint of every module, for the cache keys.

mod fingerprint;
mod scan;

use std::fmt::Write;
use std::path::PathBuf;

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
    Ok(std::fs::write(out.join("fingerprints.rs"), table + "]\n")?)
}
