//! The second tier: what other people's tools make of our output. Each test is skipped, with a
//! line that says so, where its tools are missing.

use crate::lab::{BASIC, Finished, Lab, assert_close, can_run, files_under, repository, succeeds};
use std::path::Path;
use std::process::Command;

pub fn has_python(test: &str) -> bool {
    let imports = "import duckdb, jsonschema, openpyxl, pandas, polars, pyarrow, scipy, tomllib";
    can_run(test, "python3 with tests/peers/requirements.txt", succeeds("python3", &["-c", imports]))
}

/// Runs one of `tests/peers/*.py` in the lab.
pub fn python(lab: &Lab, script: &str, arguments: &[&str]) -> Finished {
    let mut command = Command::new("python3");
    command.arg(repository("tests/peers").join(script)).args(arguments).env("REACHLAB", crate::lab::BINARY);
    Finished::of(command.current_dir(lab.path(""))).exits(0)
}

#[test]
fn pandas_pyarrow_and_polars_read_every_table_alike() {
    if has_python("the Parquet readers' test") {
        let empty = "[stages.empty]\nkind = 'filter'\nsource = 'measured'\nwhere = 'false'\n[stages.limb.sweep]\nmass_kg = [1, 2]";
        let lab = Lab::with(&format!("{}{empty}", BASIC.replace("seed = 1", "seeds = [1, 2]")));
        lab.write(
            "f.toml",
            crate::models::NETWORKS.replace("name = \"e\"", "name = 'f'")
                + "record_spikes = true\nrecord_estimates = true",
        );
        lab.call("run e.toml f.toml").exits(0);
        python(&lab, "read_tables.py", &["reports"]).says("1 empty");
    }
}

#[test]
fn gains_and_tests_agree_with_scipy_on_random_cases() {
    if has_python("the SciPy test") {
        python(&Lab::with(""), "against_scipy.py", &[]).says("agree");
    }
}

#[test]
fn the_json_schema_accepts_the_shipped_experiments_and_refuses_mistakes() {
    if has_python("the JSON Schema test") {
        python(&Lab::with(""), "check_schema.py", &[repository("experiments").to_str().unwrap()]).says("valid");
    }
}

#[test]
fn a_run_is_compared_with_a_record_of_its_tables() {
    if has_python("the test of compare_tables.py") {
        let lab = Lab::with(&format!("{BASIC}[stages.limb.sweep]\nmass_kg = [1, 2]"));
        let compare = |options: &[&str]| {
            let mut command = Command::new("python3");
            command.arg(repository("tests/peers/compare_tables.py")).args(["reports", "record.tsv"]).args(options);
            Finished::of(command.current_dir(lab.path("")))
        };
        lab.run("");
        let record = python(&lab, "compare_tables.py", &["reports"]).stdout;
        lab.write("record.tsv", format!("{record}other/limb/plant\t1\t0\t0\n"));
        compare(&[]).exits(1).says("not run: other");
        compare(&["--some"]).exits(0).says("values: 0, content: 0, missing: 0, new: 0");

        let content = record.lines().find(|line| line.starts_with("e/limb/")).unwrap().split('\t').nth(2).unwrap();
        lab.write("record.tsv", record.replace(content, "reworded"));
        compare(&[]).exits(1).says("content e/limb/plant");
        compare(&["--values-only"]).exits(0);

        lab.edit("stages.measured", "stages.renamed");
        lab.run("--set stages.reaches.task.distance_m=0.2000001");
        let changes = compare(&["--values-only"]).exits(1).says("values  e/reaches/trajectories");
        let changes = changes.says("missing e/measured/metrics").says("new     e/renamed/metrics");
        assert!(!changes.stdout.contains("e/law/"), "{}", changes.stdout);
    }
}

#[test]
fn the_python_example_fits_the_line_that_the_engine_sees() {
    if has_python("the Python example") {
        example_fits_a_line("python", None);
    }
}

#[test]
fn the_r_example_fits_the_line_that_the_engine_sees() {
    let has_reader = "stopifnot(requireNamespace('nanoparquet') || requireNamespace('arrow') || reticulate::py_module_available('pyarrow'))";
    if can_run(
        "the R example",
        "Rscript with nanoparquet, arrow, or reticulate and pyarrow",
        succeeds("Rscript", &["-e", has_reader]),
    ) {
        example_fits_a_line("r", None);
    }
}

/// `programs` is a folder to search before the others.
pub fn example_fits_a_line(language: &str, programs: Option<&Path>) {
    let lab = Lab::with("");
    files_under(&repository("examples/scripts")).into_iter().for_each(|(path, bytes)| lab.write(&path, bytes));
    lab.write("e.toml", lab.read(&format!("{language}.toml")));
    let usual = std::env::var_os("PATH").unwrap();
    let path = std::env::join_paths(programs.map(Path::to_owned).into_iter().chain(std::env::split_paths(&usual)));
    let run =
        || Finished::of(lab.command("run e.toml --json --allow-scripts").env("PATH", path.as_ref().unwrap())).exits(0);
    run();
    assert_eq!(run().ran(), "");

    // An exact linear controller's peak speed is proportional to the distance.
    let (distance, speed) =
        (lab.numbers("measured", "task.distance_m")[0], lab.numbers("measured", "peak_speed_m_s")[0]);
    assert_close(&lab.numbers("fit", "estimate"), &[0.0, speed / distance], 1e-9);
}
