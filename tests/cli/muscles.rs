//! The arm with muscles, and optimal feedback on nonlinear arms.

use crate::lab::{Lab, mean, repository};

const TASK: &str = "task = { type = 'center-out', targets = 4, distance_m = 0.1, duration_s = 1.0 }";

fn lab(limb: &str, stages: &str) -> Lab {
    Lab::with(&format!(
        "[experiment]\nname = 'e'\n[stages]\narm = {{ {limb} }}\nbrain = {{ kind = 'optimal-feedback', plant = 'arm', horizon_s = 0.4 }}\n\
         reaches = {{ kind = 'reach', plant = 'arm', controller = 'brain', {TASK} }}\nmeasured = {{ kind = 'metrics', source = 'reaches' }}\n{stages}"
    ))
}

#[test]
fn optimal_feedback_reaches_with_each_arm_and_follows_a_jump_and_a_push() {
    for limb in ["kind = 'muscle-arm'", "kind = 'two-link-arm'", "kind = 'three-link-arm', dt_s = 0.002"] {
        let lab = lab(limb, "");
        lab.edit("targets = 4", "targets = 1");
        let blocks = "[{name='free'},{name='moved',jump={at_s=0.15,by_m=[0,0.03]}},{name='pushed',pulse={at_s=0.1,duration_s=0.05,force_n=[0,5]}}]";
        lab.run(&format!("--set stages.reaches.blocks={blocks}"));
        let errors_m = lab.numbers(&format!("measured --set stages.reaches.blocks={blocks}"), "end_error_m");
        assert!(errors_m.len() == 3 && errors_m.iter().all(|&error_m| error_m < 0.01), "{limb}: {errors_m:?}");
    }
}

#[test]
fn a_weakness_harms_less_when_the_controller_knows_of_it() {
    let [known, unknown] = [true, false].map(|known| {
        let lab = lab(
            &format!(
                "kind = 'muscle-arm', strength = {{ lateral_triceps = 0.3, long_triceps = 0.3 }}, known = {known}"
            ),
            "",
        );
        lab.run("");
        mean(&lab.numbers("measured", "peak_deviation_m"))
    });
    assert!(known < unknown, "{known} {unknown}");
}

#[test]
fn muscles_are_tabled_tuned_and_found_again_from_the_path() {
    let lab = lab(
        "kind = 'muscle-arm'",
        "tuned = { kind = 'tuning', source = 'reaches', window_s = [0, 0.15] }\nleast = { kind = 'muscle-effort', source = 'reaches', plant = 'arm' }",
    );
    lab.run("").says("activation in percent");
    assert!(lab.csv("reaches muscles").starts_with("trial,t_s,muscle,activation,force_n\n1,0,pectoralis,"));
    // The shoulder's flexor pulls the hand to the left, and its extensor to the right.
    let preferred = lab.numbers("tuned", "preferred_deg");
    assert!(preferred[0].to_radians().cos() < -0.3 && preferred[1].to_radians().cos() > 0.3, "{preferred:?}");
    let [made, least] = ["reaches muscles", "least muscles"]
        .map(|what| lab.numbers(what, "activation").iter().map(|share| share * share).sum::<f64>());
    assert!(least < 1.05 * made && least > 0.3 * made, "{least} {made}");
}

#[test]
fn from_the_same_excitations_the_hand_goes_where_motornets_does() {
    let lab = Lab::with(
        "[experiment]\nname = 'e'\n[stages]\narm = { kind = 'muscle-arm' }\ntable = { kind = 'import-table', path = 'motornet.csv' }\n\
         played = { kind = 'open-loop', plant = 'arm', source = 'table' }\n\
         reaches = { kind = 'reach', plant = 'arm', controller = 'played', task = { type = 'center-out', targets = 4, duration_s = 1.0 } }",
    );
    lab.write("motornet.csv", std::fs::read(repository("tests/fixtures/motornet.csv")).unwrap());
    lab.run("");
    for axis in ["x_m", "y_m"] {
        let ours = lab.numbers("reaches trajectories", axis);
        let (ours, theirs) = (ours.chunks(201).flat_map(|trial| trial.iter().step_by(10)), lab.numbers("table", axis));
        assert!(theirs.len() == 84 && theirs.iter().any(|at_m| at_m.abs() > 0.05));
        assert!(ours.zip(theirs).all(|(ours, theirs)| (ours - theirs).abs() < 5e-4), "{axis}");
    }
}

#[test]
fn what_cannot_be_done_is_a_clear_error() {
    lab("kind = 'muscle-arm', strength = { bicep = 0.5 }", "")
        .call("check e.toml")
        .exits(2)
        .says("did you mean `biceps`");
    let lab = lab("kind = 'muscle-arm'", "");
    lab.call("run e.toml --set stages.reaches.task.distance_m=0.4").exits(1).says("the limb cannot reach");
    lab.call("check e.toml --set stages.brain.turn_deg=5").exits(2).says("an arm gets torques or excitations");
    lab.call("run e.toml --set stages.arm.dt_s=0.00001")
        .exits(1)
        .says("for the reach to")
        .says("raise the limb's `dt_s`");
}
