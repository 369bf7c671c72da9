//! The code fingerprint, on this crate's own sources with one edit at a time.

#[path = "../build/fingerprint.rs"]
mod fingerprint;
#[path = "../build/scan.rs"]
mod scan;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::LazyLock;

static BEFORE: LazyLock<BTreeMap<String, String>> = LazyLock::new(|| with_edit("", &|text| text));

fn with_edit(file: &str, edit: &dyn Fn(String) -> String) -> BTreeMap<String, String> {
    let read = |path: &str| {
        let text = std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).ok()?;
        Some(if path == file { edit(text) } else { text })
    };
    fingerprint::fingerprints(&|path| read(path).map(String::into_bytes), &read("Cargo.lock").unwrap()).unwrap()
}

/// The modules whose fingerprints an edit changes.
fn changed_by(file: &str, edit: impl Fn(String) -> String) -> Vec<String> {
    assert!(Path::new(env!("CARGO_MANIFEST_DIR")).join(file).is_file(), "there is no file {file}");
    with_edit(file, &edit)
        .into_iter()
        .filter(|(module, hash)| BEFORE[module] != *hash)
        .map(|(module, _)| module)
        .collect()
}

fn adding(code: &str) -> impl Fn(String) -> String {
    move |text| format!("{text}\n{code}")
}

#[track_caller]
fn assert_kinds(changed: &[String], rerun: &[&str], kept: &[&str]) {
    let has = |kind: &&str| {
        let is_kind = |module: &String| module.starts_with("stages::") && module.ends_with(&format!("::{kind}"));
        assert!(BEFORE.keys().any(is_kind), "there is no kind `{kind}`");
        changed.iter().any(is_kind)
    };
    assert!(rerun.iter().all(has) && !kept.iter().any(has), "{changed:?}");
}

const MODELS: [&str; 6] = ["lqr", "controller_network", "forward_model_network", "kalman_network", "reach", "lesion"];

#[test]
fn an_edit_reaches_the_kinds_that_use_it_and_no_others() {
    let helper = || adding("const EDIT: u8 = 1;");
    assert_kinds(&changed_by("src/model/control/job.rs", helper()), &MODELS[..5], &["metrics", "t_test", "lesion"]);
    assert_kinds(&changed_by("src/model/belief/mean_field.rs", helper()), &["controller_network"], &["lqr", "reach"]);
    assert_kinds(&changed_by("src/analysis/kinematics.rs", helper()), &["metrics"], &MODELS);
    let drawing = changed_by("src/report/plot/draw.rs", helper());
    assert_kinds(&drawing, &[], &MODELS);
    assert!(drawing.contains(&"output::export".to_owned()));
}

#[test]
fn comments_layout_and_tests_change_nothing() {
    let edit = |text: String| {
        text.replace("/// ", "/// Reworded: ").replace("    ", "\t") + "// remark\n#[cfg(test)]\nfn more() {}"
    };
    assert_eq!(changed_by("src/model/limb/point_mass.rs", edit), [""; 0]);
}

#[test]
fn code_that_is_reached_without_being_named_counts() {
    let method = adding("impl crate::model::limb::point_mass::PointMass { fn elsewhere(&self) {} }");
    assert_kinds(&changed_by("src/analysis/kinematics.rs", method), &["point_mass"], &["t_test"]);
    assert!(changed_by("src/report/style.css", adding("p {}")).contains(&"output::export".to_owned()));
}

#[test]
fn a_locked_version_counts_for_the_kinds_that_use_its_crate() {
    let bump = |name: &'static str| {
        move |lock: String| {
            lock.replace("\r\n", "\n")
                .replace(&format!("name = \"{name}\"\nversion = \""), &format!("name = \"{name}\"\nversion = \"9"))
        }
    };
    assert_kinds(&changed_by("Cargo.lock", bump("simba")), &["lqr"], &["filter"]);
    let polars = changed_by("Cargo.lock", bump("polars-core"));
    assert_kinds(&polars, &["filter", "join"], &MODELS);
    assert_kinds(&polars, &[], &["motor_network", "liquid_readout", "wrist_network", "analog_network"]);
    assert_kinds(&changed_by("Cargo.lock", bump("clap")), &[], &MODELS);
}

/// For each stage of an experiment with every family, the fingerprints that its key holds.
fn fingerprints_in_keys() -> BTreeMap<String, Vec<String>> {
    let (folder, release) =
        (tempfile::tempdir().unwrap(), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/release-0.1"));
    let mut experiment = std::fs::read_to_string(release.join("loops.toml")).unwrap();
    for (name, plant, controller) in [("joined_nef", "three_links", "motor"), ("joined_liquid", "pulled", "readout")] {
        experiment += &format!("[stages.{name}]\nkind = 'reach'\nplant = '{plant}'\ncontroller = '{controller}'\n");
        experiment += "task = { type = 'center-out', targets = 1, duration_s = 0.02 }\n";
    }
    std::fs::write(folder.path().join("e.toml"), experiment).unwrap();
    std::fs::copy(release.join("stroke.csv"), folder.path().join("stroke.csv")).unwrap();
    let cache = folder.path().join("cache");
    reachlab::Lab::new().with_cache(&cache).load(folder.path().join("e.toml"), &[]).unwrap().run().unwrap();
    let of_entry = |path: glob::GlobResult| {
        let entry: serde_json::Value = serde_json::from_slice(&std::fs::read(path.unwrap()).unwrap()).unwrap();
        let borrowed = entry["recipe"]["borrowed_code"].as_object().into_iter().flat_map(|codes| codes.values());
        let codes = borrowed.chain([&entry["recipe"]["code"]]).map(|code| code.as_str().unwrap().to_owned());
        (entry["made_for"].as_str().unwrap().split(['/', '[']).nth(1).unwrap().to_owned(), codes.collect())
    };
    glob::glob(&format!("{}/**/entry.json", cache.display())).unwrap().map(of_entry).collect()
}

#[test]
fn an_edit_behind_a_trait_reruns_the_stages_that_use_it_and_trains_no_other_family() {
    let keys = fingerprints_in_keys();
    assert!(keys.values().flatten().all(|code| BEFORE.values().any(|known| known == code)), "the build is out of date");
    let rerun_by = |file: &str| {
        let edited: Vec<&String> =
            changed_by(file, adding("const EDIT: u8 = 1;")).iter().map(|module| &BEFORE[module]).collect();
        let stale = keys.iter().filter(|(_, codes)| codes.iter().any(|code| edited.contains(&code)));
        stale.map(|(stage, _)| stage.as_str()).collect::<Vec<_>>().join(" ")
    };
    for (file, stages) in [
        ("limb/point_mass.rs", "belief_reaches filter law mass prediction"),
        ("limb/two_link.rs", "arm_readout torque_reaches two_link_law two_link_reaches two_links"),
        ("limb/three_link.rs", "exact_arm_reaches joined_nef three_links traced"),
        ("limb/four_pull.rs", "joined_liquid pulled pulled_reaches readout"),
        ("nef/areas.rs", "exact_arm_reaches joined_nef traced"),
        ("liquid/dynamics.rs", "arm_readout circuit joined_liquid pulled_reaches readout torque_reaches"),
    ] {
        assert_eq!(rerun_by(&format!("src/model/{file}")), stages, "{file}");
    }
    let by_the_loop = rerun_by("src/model/trial/closed_loop.rs");
    let is_rerun = |stage: &str| by_the_loop.split(' ').any(|rerun| rerun == stage);
    assert!(["belief_reaches", "traced", "pulled_reaches", "readout"].into_iter().all(is_rerun));
    assert!(
        !["controller", "predictor", "estimator", "motor", "premotor", "circuit", "wrist"].into_iter().any(is_rerun),
        "{by_the_loop}"
    );
}
