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

/// Every table that release 0.1 exported for `loops.toml`, as "STAGE/TABLE.parquet".
fn stored_tables(lab: &Lab) -> Vec<String> {
    let tables: Vec<String> = lab.files("tables").into_keys().collect();
    assert!(tables.len() > 80);
    tables
}

/// Reads both sets of files alike, and gives the tables whose values differ.
fn differing(lab: &Lab, tables: &[String], folder: &str) -> Vec<String> {
    let stages = |folder: &str| -> String {
        let stage =
            |(i, path): (usize, &String)| format!("t{i} = {{ kind = 'import-table', path = '{folder}/{path}' }}\n");
        tables.iter().enumerate().map(stage).collect()
    };
    let [stored, made] = [("stored", "tables"), ("made", folder)].map(|(name, folder)| {
        lab.write("read.toml", format!("[experiment]\nname = '{name}'\n[stages]\n{}", stages(folder)));
        lab.call("run read.toml --csv").exits(0);
        lab.files(&format!("reports/{name}/tables"))
    });
    let differs = |(i, _): &(usize, &String)| stored[&format!("t{i}/table.csv")] != made[&format!("t{i}/table.csv")];
    tables.iter().enumerate().filter(differs).map(|(_, path)| path.clone()).collect()
}

#[test]
fn every_family_gives_the_values_of_release_0_1() {
    let lab = release();
    lab.call("run loops.toml").exits(0);
    assert_eq!(differing(&lab, &stored_tables(&lab), "reports/loops/tables"), [""; 0]);
}

#[test]
fn networks_that_release_0_1_exported_serve_as_stages_and_give_its_values() {
    let lab = release();
    let (mut experiment, mut imports) = (lab.read("loops.toml").parse::<toml::Table>().unwrap(), toml::Table::new());
    for (name, keys) in [
        ("controller", "sweep.pick.force_bits = [3, 4]"),
        ("predictor", ""),
        ("estimator", ""),
        ("motor", ""),
        ("premotor", ""),
        ("circuit", ""),
        ("readout", "circuit = 'circuit', plant = 'pulled'"),
        ("arm_readout", "circuit = 'circuit', plant = 'two_links'"),
        ("wrist", ""),
    ] {
        imports.extend(
            format!("{name} = {{ kind = 'import-network', path = 'tables/{name}', {keys} }}")
                .parse::<toml::Table>()
                .unwrap(),
        );
    }
    experiment["stages"].as_table_mut().unwrap().extend(imports);
    lab.write("e.toml", experiment.to_string());
    lab.run("");
    // The swept key has another name now.
    let mut same = stored_tables(&lab);
    same.retain(|path| !path.starts_with("controller/") && !path.starts_with("belief_reaches/"));
    assert_eq!(differing(&lab, &same, "reports/loops/tables"), [""; 0]);
    lab.write("old.toml", "experiment.name = 'old'\nstages.t = { kind = 'import-table', path = 'tables/belief_reaches/trajectories.parquet' }");
    lab.call("run old.toml").exits(0);
    let without_header = |csv: &str| csv.lines().skip(1).map(str::to_owned).collect::<Vec<_>>();
    let stored = lab.call("show old.toml t --csv").exits(0).stdout;
    assert!(without_header(&lab.csv("belief_reaches trajectories")) == without_header(&stored));
}

#[test]
fn an_import_that_cannot_serve_says_why() {
    let lab = release();
    let check = |keys: &str, command: &str| {
        let reaches =
            "{ kind = 'reach', plant = 'limb', controller = 'net', task = { type = 'center-out', targets = 1 } }";
        let stages =
            format!("limb.kind = 'point-mass'\nnet = {{ kind = 'import-network', {keys} }}\nreaches = {reaches}");
        lab.write("e.toml", format!("[experiment]\nname = 'e'\n[stages]\n{stages}"));
        lab.call(&format!("{command} e.toml"))
    };
    let picked = "path = 'tables/controller', pick.force_bits = 4";
    check(picked, "run").exits(0);
    check("path = 'tables/controller'", "check").exits(2).says("2 networks match").says("`force_bits` (3, 4)");
    check("path = 'tables/controller', pick.force_bits = 5", "check").exits(2).says("0 networks match");
    check("path = 'tables/controller', pick.force_bit = 4", "check").exits(2).says("`force_bits`");
    check("path = 'tables/predictor'", "check")
        .exits(2)
        .says("holds a `forward-model-network`, which cannot serve as controller");
    check("path = 'tables/motor'", "check").exits(2).says("no sense `angle1_rad`");
    check("path = 'tables/readout'", "check").exits(2).says("needs the `circuit`");
    check("path = 'tables/law'", "check").exits(2).says("trains no network");
    check("path = 'tables'", "check").exits(2).says("no Parquet files");
    check("path = 'nowhere'", "check").exits(2).says("cannot list");
    std::fs::remove_file(lab.path("tables/controller/codes.parquet")).unwrap();
    check(picked, "run").exits(1).says("lacks codes.parquet");
    std::fs::copy(lab.path("tables/predictor/codes.parquet"), lab.path("tables/controller/codes.parquet")).unwrap();
    check(picked, "check").exits(2).says("from different runs");
}
