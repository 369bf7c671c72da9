//! The output folder.

use crate::lab::{BASIC, Lab, assert_same_files};

#[test]
fn deleted_and_overwritten_files_come_back_without_harming_the_cache() {
    let lab = Lab::with(BASIC);
    lab.run("--csv");
    let expected = lab.files("reports");
    for path in expected.keys().filter(|path| !path.contains(".reachlab")) {
        for overwrite in [true, false] {
            if overwrite {
                lab.write(&format!("reports/{path}"), "scribble");
            } else {
                std::fs::remove_file(lab.path("reports").join(path)).unwrap();
            }
            assert_eq!(lab.run("--csv").ran(), "");
            assert_same_files(&lab.files("reports"), &expected);
        }
    }
    std::fs::remove_file(lab.path("reports/e/.reachlab-manifest.json")).unwrap();
    lab.run("--csv");
    assert_same_files(&lab.files("reports"), &expected);
}

#[test]
fn old_exports_go_and_the_users_files_stay() {
    let lab = Lab::with(BASIC);
    lab.write("reports/index.html", "my own page");
    lab.run("");
    let users_files =
        ["reports/e/notes.txt", "reports/e/tables/reaches/mine.parquet", "reports/e/tables/reaches/trials.parquet"];
    users_files.iter().for_each(|path| lab.write(path, "mine"));
    lab.write("e.toml", BASIC.split("[stages.reaches]").next().unwrap());
    lab.run("").says("was edited, so it stays");
    assert!(
        !lab.path("reports/e/tables/measured").exists()
            && !lab.path("reports/e/tables/reaches/trajectories.parquet").exists()
    );

    lab.write("e.toml", BASIC);
    lab.call("run e.toml").exits(1).says("trials.parquet is in the way");
    assert!(users_files.iter().all(|path| lab.read(path) == "mine"));
    assert_eq!(lab.read("reports/index.html"), "my own page");
}

#[test]
fn users_text_stays_text_and_no_machine_path_is_stored() {
    let text = "<script>alert('x')</script>";
    let lab = Lab::with_data(
        &format!("who,x\n{text},1\n{text},2\n=cmd(),3\n=cmd(),5\n"),
        "near = { kind = 'compare', sample = { stage = 'data', column = 'x' }, published = { mean = 2 }, by = ['who'] }\n\
         test = { kind = 't-test', a = { stage = 'data', column = 'x' }, b = { mean = 2 }, by = ['who'] }",
    );
    lab.edit("name = 'e'", &format!("name = 'e'\ntitle = \"{text}\"\ndescription = \"{text}\""));
    lab.edit("'data.csv'", &format!("'{}'", lab.path("data.csv").display()));
    lab.run("--csv");
    let folder = lab.path("").to_string_lossy().trim_end_matches(['/', '\\']).to_owned();
    for (path, bytes) in lab.files("reports") {
        let content = String::from_utf8_lossy(&bytes);
        assert!(!content.contains(&folder), "{path}");
        assert!(!(path.ends_with(".html") || path.ends_with(".svg")) || !content.contains("<script"), "{path}");
    }
    assert!(lab.read("reports/e/figures/report.comparison.svg").contains("&lt;script&gt;"));
    assert!(lab.read("reports/e/tables/data/table.csv").contains("\n'=cmd(),3"));
}

#[test]
fn the_dictionary_and_the_provenance_describe_the_results() {
    let lab = Lab::with(BASIC);
    lab.run("");
    // Excel reads UTF-8 only after this mark.
    assert!(lab.read("reports/e/dictionary.csv").starts_with("\u{feff}stage,"));
    assert!(lab.read("reports/e/dictionary.csv").contains("measured,metrics,peak_speed_m_s,float64,m/s,highest speed"));
    let provenance: serde_json::Value = serde_json::from_str(&lab.read("reports/e/provenance.json")).unwrap();
    let reaches = &provenance["stages"][2];
    assert_eq!(provenance["version"], env!("CARGO_PKG_VERSION"));
    assert_eq!((&reaches["random"]["seed"], &reaches["settings"]["task"]["hold_s"]), (&"1".into(), &0.0.into()));
    assert_eq!(reaches["inputs"]["law"].as_str().unwrap().len(), 64);
}

#[test]
fn show_and_graph_print_the_experiment() {
    let lab = Lab::with(BASIC);
    lab.run("");
    lab.call("show e.toml law gain").exits(0).says("fx  31.6228        0  8.45895");
    lab.call("graph e.toml").exits(0).says("\"law\" -> \"reaches\";");
    lab.call("graph e.toml --format text").exits(0).says("reaches (reach) ← limb, law");
    lab.call("kinds lqr").exits(0).says("q: a list of 4, each a number from 0 to 1e12; default `[100, 100, 1, 1]`");
    lab.call("completions bash").exits(0).says("--allow-scripts");
}

/// The exports are written part by part, and `show` reads a table whole.
fn assert_exports_equal_what_is_shown(lab: &Lab, stage: &str, table: &str) -> String {
    lab.run("--csv");
    let shown = lab.csv(&format!("{stage} {table}"));
    let path = format!("reports/e/tables/{stage}/{table}");
    assert!(lab.read(&format!("{path}.csv")) == shown);
    let reader = Lab::with("[experiment]\nname = 'e'\n[stages.again]\nkind = 'import-table'\npath = 'copy.parquet'");
    std::fs::copy(lab.path(&format!("{path}.parquet")), reader.path("copy.parquet")).unwrap();
    reader.run("");
    assert!(reader.csv("again") == shown);
    shown
}

#[test]
fn tables_longer_than_a_row_group_are_exported_whole() {
    let lab = Lab::with(BASIC.split("[stages.measured]").next().unwrap());
    lab.edit("repeats = 1,", "repeats = 330,");
    let rows = assert_exports_equal_what_is_shown(&lab, "reaches", "trajectories").lines().count() - 1;
    assert!(rows > 1 << 17);
    let picture = lab.read("reports/e/figures/report.reaches.svg");

    lab.edit("mass_kg = 1.0", "sweep.mass_kg = [1.0, 2.0]");
    assert_eq!(assert_exports_equal_what_is_shown(&lab, "reaches", "trajectories").lines().count() - 1, 2 * rows);
    let lines = |svg: &str| svg.matches("<path").count();
    assert_eq!(lines(&lab.read("reports/e/figures/report.reaches.svg")), lines(&picture));
    assert!(lines(&picture) >= 2 * 48);
}

#[test]
fn a_sweep_whose_columns_differ_is_exported_with_them_all() {
    let lab = Lab::with_data(
        "x\n1\n2\n",
        "[stages.more]\nkind = 'derive'\nsource = 'data'\nsweep.columns = [{ a = 'x' }, { b = '2 * x' }]",
    );
    let shown = assert_exports_equal_what_is_shown(&lab, "more", "table");
    assert!(shown.starts_with("x,a,b,") && shown.lines().count() == 5, "{shown}");
}
