//! What users wrote and stored with a release keeps working.

use crate::lab::{Finished, Lab, files_under, repository};
use serde_json::Value;

fn release() -> Lab {
    let lab = Lab::with("");
    files_under(&repository("tests/fixtures/release-0.1")).iter().for_each(|(path, bytes)| lab.write(path, bytes));
    lab
}

#[test]
fn the_files_and_command_lines_of_release_0_1_still_work() {
    let lab = release();
    for line in lab.read("commands.txt").lines() {
        lab.call(line).exits(0);
    }
    Finished::of(lab.command("run e.toml --executor slurm").env("PATH", "")).exits(2).says("cannot start `sbatch`");
}

/// New code gives new keys, so the stored tables are opened here by their paths.
#[test]
fn the_cache_and_trained_networks_of_release_0_1_open_whole() {
    let lab = release();
    lab.call("verify --cache cache").exits(0).says("16 entries");
    let (mut stages, mut expected) = (String::new(), Vec::new());
    for listing in lab.files("cache").into_iter().filter(|(path, _)| path.ends_with("entry.json")) {
        let entry: Value = serde_json::from_slice(&listing.1).unwrap();
        for table in entry["tables"].as_array().unwrap() {
            let (name, path) = (
                format!("t{}", expected.len()),
                listing.0.replace("entry.json", table["file"]["name"].as_str().unwrap()),
            );
            stages += &format!("{name} = {{ kind = 'import-table', path = 'cache/{path}' }}\n");
            expected.push((name, table["content"].clone()));
        }
    }
    lab.write("e.toml", format!("[experiment]\nname = 'e'\n[stages]\n{stages}"));
    lab.run("");
    let read = |path: &std::path::PathBuf| serde_json::from_slice::<Value>(&std::fs::read(path).unwrap()).unwrap();
    let entries: Vec<Value> = lab.cached_files("entry.json").iter().map(read).collect();
    for (name, content) in expected {
        assert!(entries.iter().any(|entry| entry["tables"][0]["content"] == content), "{name} reads back changed");
    }
}
