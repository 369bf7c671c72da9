//! The plant, the networks and their lesions.

use crate::lab::{BASIC, Lab, assert_close, assert_same_files};
use serde_json::{Value, json};
use std::collections::HashMap;

pub const NETWORKS: &str = include_str!("../fixtures/small-networks.toml");

#[test]
fn an_exact_reach_follows_the_stated_step() {
    let lab = Lab::with(BASIC);
    lab.run("");
    let k_x = 1000f64.sqrt();
    let k_v = (0.01 + 2.0 * k_x + 10.0).sqrt() - 0.1;
    let (mut x, mut v, mut expected) = (0.0, 0.0, [vec![], vec![], vec![]]);
    for step in 0..=200 {
        let force = -k_x * (x - 0.2) - k_v * v;
        [f64::from(step) / 200.0, x, force]
            .into_iter()
            .zip(&mut expected)
            .for_each(|(value, column)| column.push(value));
        (x, v) = (x + v * 0.005, v + (force - 0.1 * v) * 0.005);
    }
    for (column, expected) in ["t_s", "x_m", "fx_n"].into_iter().zip(expected) {
        assert_close(&lab.numbers("reaches trajectories", column)[..201], &expected, 1e-12);
    }
}

#[test]
fn an_exact_forward_model_alone_makes_the_same_reach_until_it_believes_in_the_wrong_mass() {
    let lab = Lab::with(&format!(
        "{BASIC}[stages.belief]\nkind = 'point-mass'\n[stages.model]\nkind = 'forward-model'\nplant = 'belief'"
    ));
    lab.run("");
    let with_feedback = lab.numbers("measured", "end_error_m");
    lab.edit("controller = \"law\"", "controller = 'law'\nforward_model = 'model'");
    lab.run("");
    assert_close(&lab.numbers("measured", "end_error_m"), &with_feedback, 1e-12);
    lab.edit("mass_kg = 1.0", "mass_kg = 2.0");
    lab.run("");
    assert_close(&lab.numbers("measured", "overshoot"), &[0.5; 4], 0.03);
}

#[test]
fn a_reach_that_diverges_is_a_flagged_result() {
    let lab = Lab::with(BASIC);
    lab.edit("r = [0.1, 0.1]", "r = [1e-9, 1e-9]");
    lab.run("--csv").says("4 of 4 reaches diverged");
    assert_eq!(lab.csv("measured").matches(",true,0.0").count(), 4);
    let tables = lab.read("reports/e/tables/reaches/trajectories.csv") + &lab.csv("measured");
    assert!(!tables.contains("NaN") && !tables.contains("inf"));
}

#[test]
fn every_force_is_a_sum_of_motor_units_that_fired() {
    let lab = Lab::with(NETWORKS);
    lab.edit("lesion = \"damage\"", "lesion = 'damage'\nrecord_spikes = ['controller']");
    lab.run("");
    let mut strengths = HashMap::new();
    for line in lab.csv("reaches neurons").lines().filter(|line| line.contains("output.x")) {
        let fields: Vec<&str> = line.split(',').collect();
        let strength = 10.0 / 31.0 * 2f64.powi(5 - fields[3].parse::<i32>().unwrap());
        strengths.insert(fields[1].to_owned(), if fields[2].ends_with("positive") { strength } else { -strength });
    }
    let mut sums: HashMap<String, f64> = HashMap::new();
    for line in lab.csv("reaches spikes").lines() {
        let fields: Vec<&str> = line.split(',').collect();
        *sums.entry(format!("{},{}", fields[0], fields[3])).or_default() += strengths.get(fields[2]).unwrap_or(&0.0);
    }
    let trajectories = lab.csv("reaches trajectories");
    let summed: Vec<f64> =
        trajectories.lines().skip(1).map(|line| sums[&line.split(',').take(2).collect::<Vec<_>>().join(",")]).collect();
    assert_eq!(strengths.len(), 10);
    assert_close(&summed, &lab.numbers("reaches trajectories", "fx_n"), 1e-12);
}

#[test]
fn threads_recordings_and_further_trials_move_nothing() {
    let lab = Lab::with(NETWORKS);
    lab.run("--jobs 1");
    lab.run("--jobs 3 --cache other --out again");
    assert_same_files(&lab.files("again"), &lab.files("reports"));
    let before = lab.csv("reaches trajectories");
    lab.edit("repeats = 7", "repeats = 12");
    lab.edit("lesion = \"damage\"", "lesion = 'damage'\nrecord_spikes = true\nrecord_estimates = true");
    lab.run("");
    let after = lab.csv("reaches trajectories");
    assert!(after.starts_with(&before) && after.len() > before.len());
}

#[test]
fn lesions_combine_silence_their_units_and_keep_the_twins_noise() {
    let more = "[stages.more]\nkind = 'lesion'\ncombine = ['damage']\nunits = [{ network = 'forward_model', group = 'input.fx', bits = [1] }]";
    let lab = Lab::with(&format!("{NETWORKS}{more}"));
    lab.edit("lesion = \"damage\"", "lesion = 'more'\nrecord_spikes = ['forward_model']");
    lab.run("");
    let hit = lab.csv("more");
    assert_eq!(hit.lines().count(), 1 + 12 + 1 + 2);
    assert!(hit.contains("forward_model,61,input.fx.positive,1,silence,1\nforward_model,66,input.fx.negative,1,silence,1\nkalman,126,output.x,6,lower,0.5"));
    let fired = lab.numbers("reaches spikes", "neuron");
    assert!(!fired.contains(&61.0) && fired.contains(&62.0));

    // Without the curl the axes are separate, so damage to x must leave y exactly as it was.
    let lab = Lab::with(&NETWORKS.replace(", curl_ns_per_m = 0.5", "").replace("share = 0.1", "share = 0"));
    lab.run("");
    let lesioned = ["x_m", "y_m"].map(|axis| lab.numbers("reaches trajectories", axis));
    lab.edit("[stages.reaches]", "[stages.twin]\nstream = 'reaches'");
    lab.edit("source = \"reaches\"", "source = 'twin'");
    lab.edit("lesion = \"damage\"", "");
    lab.run("");
    assert!(
        lab.numbers("twin trajectories", "x_m") != lesioned[0]
            && lab.numbers("twin trajectories", "y_m") == lesioned[1]
    );
}

#[test]
fn a_lesion_that_could_do_nothing_is_refused_before_any_training() {
    for (from, to, expected) in [
        ("output.x", "outptu.x", "unknown group `outptu.x`; did you mean `output.x`?"),
        ("bits = [6]", "bits = [16]", "bits 1 to 15"),
        ("network = \"kalman\"", "network = 'exact_kalman'", "cannot serve as network"),
        ("estimator = \"kalman\"", "estimator = 'exact_kalman'", "it damages `kalman`, which this reach does not use"),
    ] {
        Lab::with(&NETWORKS.replace(from, to)).call("run e.toml").exits(2).says(expected);
    }
}

/// Nudges every number, truth value and choice in the settings of each stage named, and expects
/// other rows. `exempt` lists the paths that cannot be nudged alone, or need not show.
pub fn assert_every_parameter_matters(lab: &Lab, stages: &[&str], exempt: &[&str]) {
    let schema: Value = serde_json::from_str(&lab.call("schema").stdout).unwrap();
    let result = |name: &str, set: &str| {
        lab.run(&format!("--only {name} {set}"));
        let provenance: Value = serde_json::from_str(&lab.read("reports/e/provenance.json")).unwrap();
        provenance["stages"].as_array().unwrap().iter().find(|stage| stage["name"] == name).unwrap().clone()
    };
    for name in stages {
        let base = result(name, "");
        let rules = schema["properties"]["stages"]["additionalProperties"]["allOf"].as_array().unwrap();
        let of_kind =
            &rules.iter().find(|rule| rule["if"]["properties"]["kind"]["const"] == base["kind"]).unwrap()["then"];
        let mut pending = vec![(format!("stages.{name}"), base["settings"].clone())];
        while let Some((path, value)) = pending.pop() {
            let nudged = match &value {
                _ if exempt.iter().any(|exempt| path.ends_with(exempt)) => continue,
                Value::Object(entries) => {
                    pending.extend(entries.iter().map(|(key, inner)| (format!("{path}.{key}"), inner.clone())));
                    continue;
                }
                Value::Array(items) => {
                    pending.extend(items.iter().enumerate().map(|(i, inner)| (format!("{path}.{i}"), inner.clone())));
                    continue;
                }
                Value::Number(number) => {
                    number.as_i64().map_or(json!(number.as_f64().unwrap() * 1.3 + 0.001), |whole| json!(whole + 1))
                }
                Value::Bool(flag) => json!(!flag),
                Value::String(_) => match other_choice(of_kind, path.rsplit('.').next().unwrap(), &value) {
                    Some(choice) => choice,
                    None => continue,
                },
                Value::Null => continue,
            };
            // A list that was left at its default can only be set whole.
            let (parent, last) = path.rsplit_once('.').unwrap();
            let list = base["settings"].pointer(&parent[format!("stages.{name}").len()..].replace('.', "/"));
            let (path, nudged) = match list.and_then(Value::as_array).cloned() {
                Some(mut items) => {
                    items[last.parse::<usize>().unwrap()] = nudged;
                    (parent, Value::Array(items))
                }
                None => (path.as_str(), nudged),
            };
            assert_ne!(
                result(name, &format!("--set {path}={nudged}"))["tables"],
                base["tables"],
                "{path} = {nudged} changes nothing"
            );
        }
    }
}

fn other_choice(schema: &Value, key: &str, current: &Value) -> Option<Value> {
    let here = schema[key]["enum"].as_array().into_iter().flatten().find(|choice| *choice != current).cloned();
    let inner = schema
        .as_object()
        .into_iter()
        .flat_map(|entries| entries.values())
        .chain(schema.as_array().into_iter().flatten());
    here.or_else(|| inner.into_iter().find_map(|inner| other_choice(inner, key, current)))
}

#[test]
fn every_model_parameter_changes_the_output() {
    let lab = Lab::with(NETWORKS);
    let stages = ["limb", "law", "exact_kalman", "controller", "forward_model", "kalman", "damage", "reaches"];
    assert_every_parameter_matters(&lab, &stages, &["diverged_beyond_m", "delay_s", "pool", "smith_predictor"]);

    let lab = Lab::with(BASIC);
    assert!(!lab.run("").stderr.contains("diverged"));
    lab.run("--set stages.reaches.diverged_beyond_m=0.001").says("4 of 4 reaches diverged");
}
