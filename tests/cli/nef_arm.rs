//! REACH: the three-link arm under NEF populations.

use crate::lab::{Lab, assert_same_files, mean};

const ARM: &str = r#"[experiment]
name = "e"

[stages]
arm = { kind = "three-link-arm" }
law = { kind = "operational-space", plant = "arm" }
network = { kind = "motor-network", law = "law", neurons = 3000 }
measured = { kind = "metrics", source = "reaches" }

[stages.reaches]
kind = "arm-reach"
plant = "arm"
controller = "network"
task = { type = "center-out", targets = 4, distance_m = 0.4, duration_s = 1.0 }
"#;

#[test]
fn spikes_drive_the_arm_and_a_lesioned_neuron_emits_none() {
    let lab = Lab::with(&format!("{ARM}record_spikes = ['m1.error']\nneurons_recorded = 20\n"));
    lab.run("--jobs 1 --out one --cache one/.cache");
    lab.run("--jobs 3");
    assert_same_files(&lab.files("reports/e"), &lab.files("one/e"));
    assert!(mean(&lab.numbers("measured", "end_error_m")) < 0.08);
    let intact = lab.numbers("reaches spikes", "neuron");
    let first = lab.numbers("reaches neurons", "neuron")[0];

    let lesion = "lesion = 'damage'\n[stages.damage]\nkind = 'lesion'\nunits = [{ network = 'network', group = 'm1.error', bits = [1, 2, 3, 4, 5] }]";
    lab.write("e.toml", lab.read("e.toml") + lesion);
    lab.run("");
    let (lesioned, is_hit) =
        (lab.numbers("reaches spikes", "neuron"), |neuron: &f64| (first..first + 5.0).contains(neuron));
    assert!(intact.iter().any(is_hit) && !lesioned.iter().any(is_hit) && !lesioned.is_empty());
    lab.edit(", bits = [1, 2, 3, 4, 5]", "");
    lab.run("");
    assert!(mean(&lab.numbers("measured", "end_error_m")) > 0.3);
}

#[test]
fn learning_is_stable_at_half_and_twice_the_neurons() {
    let field = "blocks = [{ name = 'field', trials = 32, field_ns_per_m = [-10.1, -11.2, -11.2, 11.1] }]";
    let lab = Lab::with(&format!("{ARM}{field}\nlearn = {{ dynamics = 1e-4 }}"));
    for neurons in [12_500, 50_000] {
        let setting = format!("--set stages.network.neurons={neurons}");
        lab.run(&setting);
        let deviations = lab.numbers(&format!("measured {setting}"), "peak_deviation_m");
        assert!(mean(&deviations[28..]) < mean(&deviations[..4]) / 2.0, "{neurons}: {deviations:?}");
    }
}

#[test]
fn what_cannot_be_simulated_is_refused_and_a_strayed_signal_warns() {
    let lab = Lab::with(ARM);
    let with = |setting: &str| lab.call(&format!("run e.toml --set stages.{setting}"));
    with("network.neurons=90000000").exits(2).says("GB");
    with("reaches.task.distance_m=3").exits(1).says("in trial").says("cannot reach");
    with("reaches.task.distance_m=0.9").exits(0).says("m1.error");
    with("reaches.record_spikes=['m2']").exits(2).says("record_spikes");
    with("arm.rest_deg=[0,0,0]").exits(1).says("cannot reach");
}
