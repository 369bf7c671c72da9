//! What runs again, and why.

use crate::lab::{BASIC, Lab, assert_same_files};

#[test]
fn only_what_changed_runs_and_the_reason_is_given() {
    let lab = Lab::with(BASIC);
    assert_eq!(lab.run("").ran(), "limb law reaches measured");
    assert_eq!(lab.run("").ran(), "");

    lab.edit("r = [0.1, 0.1]", "r = [0.1, 0.2]");
    let run = lab.run("");
    assert_eq!(
        [run.ran(), run.reason("law"), run.reason("reaches")],
        ["law reaches measured", "r [0.1, 0.1] → [0.1, 0.2]", "input `law` changed"]
    );
    assert_eq!(lab.run("--set stages.limb.mass_kg=1.5").reason("limb"), "mass_kg 1 → 1.5");
    assert_eq!(lab.run("").ran(), "");
    assert_eq!(lab.run("--set stages.reaches.task.targets=2").reason("reaches"), "task.targets 4 → 2");
}

#[test]
fn what_does_not_matter_runs_nothing() {
    let lab = Lab::with(BASIC);
    lab.run("");
    lab.edit(
        "kind = \"point-mass\"\nmass_kg = 1.0",
        "# a comment\ndt_s = 5e-3\nmass_kg = 1\ndescription = 'words'\nkind = \"point-mass\"",
    );
    lab.edit("targets = 4", "targets = 4.0");
    lab.edit("name = \"e\"", "name = \"renamed\"");
    lab.write("moved/other.toml", lab.read("e.toml"));
    assert_eq!(lab.call("run moved/other.toml --json --jobs 1").exits(0).ran(), "");
}

#[test]
fn a_stage_that_gives_the_same_rows_leaves_its_dependants_cached() {
    let lab = Lab::with(BASIC);
    lab.run("");
    // An exact reach is given the seed, and draws nothing from it.
    let run = lab.run("--set experiment.seed=7");
    assert_eq!([run.ran(), run.reason("reaches")], ["reaches", "seed 1 → 7"]);
    assert_eq!(lab.run("--set stages.reaches.record_spikes=true").ran(), "reaches");
}

#[test]
fn an_input_file_counts_by_its_content_and_not_its_time() {
    let lab = Lab::with_data("x\n1\n2\n", "kept = { kind = 'filter', source = 'data' }");
    lab.run("");
    let written = lab.path("data.csv").metadata().unwrap().modified().unwrap();
    lab.write("data.csv", "x\n1\n2\n");
    assert_eq!(lab.run("").ran(), "");
    lab.write("data.csv", "x\r\n1\r\n2\r\n");
    assert_eq!(lab.run("").ran(), "data");
    lab.write("data.csv", "x\n1\n3\n");
    std::fs::File::options().write(true).open(lab.path("data.csv")).unwrap().set_modified(written).unwrap();
    let run = lab.run("");
    assert_eq!([run.ran(), run.reason("data")], ["data kept", "file `data.csv` changed"]);
}

#[test]
fn plan_says_what_would_run_and_changes_nothing() {
    let lab = Lab::with(BASIC);
    assert_eq!(lab.call("plan e.toml --json").exits(0).with_status("stale"), "limb law reaches measured");
    assert_eq!(lab.path("").read_dir().unwrap().count(), 1);
    lab.run("");
    let before = lab.files("");
    let plan = lab.call("plan e.toml --json --set stages.law.q.0=50").exits(0);
    assert_eq!([plan.with_status("cached"), plan.reason("reaches")], ["limb", "input `law` is stale, and may change"]);
    lab.call("plan e.toml --set stages.limb.mass_kg=2").says("limb: mass_kg 1 → 2");
    assert_same_files(&lab.files(""), &before);
}

#[test]
fn only_runs_a_stage_with_what_it_needs_and_leaves_nothing_stale_on_show() {
    let lab = Lab::with(BASIC);
    assert_eq!(lab.run("--only law").ran(), "limb law");
    lab.call("show e.toml measured").exits(1).says("reachlab run");
    lab.run("");
    lab.run("--only law");
    assert!(lab.path("reports/e/tables/measured/metrics.parquet").exists());
    assert_eq!(lab.run("--only law --set stages.law.q.0=50").ran(), "law");
    assert!(!lab.path("reports/e/tables/measured").exists());
}

#[test]
fn a_damaged_entry_is_reported_and_rebuilt() {
    let lab = Lab::with(BASIC);
    lab.run("");
    let (reports, cache) = (lab.files("reports"), lab.files(".reachlab"));
    let harms: [fn(&mut Vec<u8>); 3] = [|bytes| bytes.truncate(bytes.len() / 2), |bytes| bytes[100] ^= 1, Vec::clear];
    for file in [lab.cached_files("trajectories.parquet"), lab.cached_files("entry.json")].concat() {
        for harm in harms.map(Some).into_iter().chain([None]) {
            let mut bytes = std::fs::read(&file).unwrap();
            std::fs::remove_file(&file).unwrap();
            if let Some(harm) = harm {
                harm(&mut bytes);
                std::fs::write(&file, bytes).unwrap();
            }
            lab.call("verify").exits(1).says("4 entries in .reachlab, 1 damaged");
            assert_eq!(lab.run("").says("is damaged").ran().split(' ').count(), 1);
            lab.call("verify").exits(0);
            assert_same_files(&lab.files("reports"), &reports);
            assert_same_files(&lab.files(".reachlab"), &cache);
        }
    }
}

#[test]
fn gc_previews_and_keeps_what_any_experiment_needs() {
    let lab = Lab::with(BASIC);
    lab.write("other/f.toml", BASIC.replace("mass_kg = 1.0", "mass_kg = 2.0"));
    lab.call("run other/f.toml --out elsewhere").exits(0);
    lab.run("");
    lab.run("--set stages.law.q.0=50");
    lab.run("--set stages.law.q.0=60");
    let before = lab.files(".reachlab");
    lab.call("gc").exits(0).says("kB  e/law").says("in 3 items can go");
    assert_same_files(&lab.files(".reachlab"), &before);

    lab.call("gc --delete").exits(0);
    assert_eq!(lab.cached_files("entry.json").len(), 4 + 4 + 3);
    assert_eq!(lab.run("--set stages.law.q.0=60").ran() + &lab.run("").ran(), "");
    std::fs::remove_file(lab.path("other/f.toml")).unwrap();
    lab.call("gc --delete").exits(0).says("is gone; keeping its results");
    assert_eq!(lab.cached_files("entry.json").len(), 4 + 4);
    lab.call("gc --delete --forget-missing").exits(0);
    assert_eq!((lab.cached_files("entry.json").len(), lab.run("").ran()), (4, String::new()));
}

#[test]
fn files_that_share_stages_share_their_results() {
    let (header, stages) = BASIC.split_once("\n\n").unwrap();
    let lab = Lab::with(&format!("include = ['parts/a.toml', 'parts/b.toml']\n{header}"));
    lab.write("parts/a.toml", stages);
    lab.write("parts/b.toml", "include = 'a.toml'\n[stages.data]\nkind = 'import-table'\npath = 'x.csv'");
    lab.write("parts/x.csv", "x\n1\n");
    lab.write("f.toml", "[experiment]\nname = 'f'\ninclude = ['parts/a.toml']");
    let run = lab.call("run . --json").exits(0);
    assert_eq!([run.ran(), run.with_status("cached")], ["limb law reaches measured data", "limb law reaches measured"]);
    assert!(lab.read("reports/index.html").contains("href=\"f/index.html\""));
}
