//! The liquid-state controller.

use crate::lab::{Lab, assert_same_files, mean};

const LIQUID: &str = r#"[experiment]
name = "e"

[stages]
arm = { kind = "two-link-arm", lengths_m = [0.5, 0.5], shoulder_deg = 0, elbow_deg = 90, dt_s = 0.002 }
circuit = { kind = "liquid-circuit", grid = [20, 3, 6] }
reaches = { kind = "circuit-reach", plant = "arm", circuit = "circuit", readout = "readout", runs = 4 }
measured = { kind = "metrics", source = "reaches" }
deaths = { kind = "lesion", random = { networks = ["circuit"], share = 1 } }

[stages.readout]
kind = "liquid-readout"
circuit = "circuit"
plant = "arm"
task = { type = "list", reaches_m = [[-0.2, 0, 0.2, 0], [0.1, -0.3, 0.1, 0.1]], duration_s = 0.5 }
variations = 6
refits = 4
stride = 4
sweep.delay_s = [0]
"#;

#[test]
fn the_circuit_moves_the_arm_and_a_new_delay_runs_alone() {
    let lab = Lab::with(LIQUID);
    lab.run("--jobs 1 --out one --cache one/.cache");
    lab.run("--jobs 3");
    assert_same_files(&lab.files("reports/e"), &lab.files("one/e"));
    assert!(mean(&lab.numbers("measured", "end_error_m")) < 0.06);

    let dead = "--set stages.reaches.lesion=deaths --set stages.reaches.record_spikes=true";
    lab.run(dead);
    assert!(lab.numbers(&format!("reaches spikes {dead}"), "neuron").is_empty());
    assert!(mean(&lab.numbers(&format!("measured {dead}"), "end_error_m")) > 0.15);

    lab.edit("[0]", "[0, 0.1]");
    assert_eq!(lab.run("").ran(), "readout reaches measured");
}

#[test]
fn bad_keys_are_named_and_a_useless_circuit_does_not_pass_as_trained() {
    let lab = Lab::with(LIQUID);
    let with = |settings: &str| lab.call(&format!("run e.toml --set stages.{settings}"));
    with("readout.delay_s=0.003").exits(2).says("readout.delay_s");
    with("circuit.grid=[20,5,4]").exits(2).says("6 inputs need a layer each");
    with("readout.task.reaches_m=[[0,0,1,1]]").exits(1).says("task: the arm cannot reach");
    with("circuit.input_scale=0 --set stages.circuit.noise_na=0").exits(1).says("nearly silent");
    with("readout.ridge=0 --set stages.readout.stride=1000").exits(1).says("ill-conditioned");
}

#[test]
fn a_single_fit_that_fails_in_closed_loop_succeeds_from_a_script() {
    let lab = Lab::with(LIQUID);
    lab.edit("refits = 4", "recipe = 'open-loop'\nalso_scripted = true");
    lab.run("--only readout");
    let [closed_m, scripted_m] = ["end_error_m", "scripted_error_m"].map(|column| lab.numbers("readout", column)[0]);
    assert!(scripted_m < 0.06 && closed_m > 2.0 * scripted_m, "{closed_m} {scripted_m}");
}
