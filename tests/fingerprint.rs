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
    assert_kinds(
        &changed_by("src/model/limb/point_mass.rs", helper()),
        &MODELS,
        &["metrics", "t_test", "import_table"],
    );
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
    assert_kinds(&changed_by("src/analysis/kinematics.rs", method), &["lqr"], &["t_test"]);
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
