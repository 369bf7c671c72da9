//! Delays, learning, and the blocks of an experiment.

use crate::lab::{BASIC, Lab, assert_close, mean};
use crate::models::{NETWORKS, assert_every_parameter_matters};

/// The design's experiment with exact laws, nearly noiseless senses, and more keys for `reaches`.
fn lab(keys: &str) -> Lab {
    let lab = Lab::with(&format!(
        "{BASIC}[stages.model]\nkind = 'forward-model'\nplant = 'limb'\n[stages.filter]\nkind = 'kalman-filter'\nplant = 'limb'\n\
         process_sd_m = 1e-9\nprocess_sd_m_s = 1e-9\nobservation_sd_m = 1e-9\nobservation_sd_m_s = 1e-9"
    ));
    lab.edit("controller = \"law\"", &format!("controller = 'law'\n{keys}"));
    lab
}

const ESTIMATED: &str = "forward_model = 'model'\nestimator = 'filter'";

fn course(lab: &Lab, column: &str) -> Vec<f64> {
    lab.run("");
    lab.numbers("reaches trajectories", column)
}

#[test]
fn delays_follow_the_delayed_difference_equation() {
    let k_x = 1000f64.sqrt();
    let k_v = (0.01 + 2.0 * k_x + 10.0).sqrt() - 0.1;
    let mut states = vec![(0.0, 0.0)];
    for step in 0..200usize {
        let ((seen_x, seen_v), (x, v)) = (states[step.saturating_sub(6 + 4)], states[step]);
        let force = if step < 4 { 0.0 } else { -k_x * (seen_x - 0.2) - k_v * seen_v };
        states.push((x + v * 0.005, v + (force - 0.1 * v) * 0.005));
    }
    let found = course(&lab("sensory_delay_s = 0.03\nmotor_delay_s = 0.02"), "x_m");
    assert_close(&found[..201], &states.iter().map(|state| state.0).collect::<Vec<_>>(), 1e-12);
}

#[test]
fn a_smith_predictor_gives_the_undelayed_reach_one_motor_delay_later() {
    let delayed = lab(&format!("{ESTIMATED}\nsensory_delay_s = 0.1\nmotor_delay_s = 0.05\nsmith_predictor = true"));
    assert_close(&course(&delayed, "x_m")[10..201], &course(&lab(""), "x_m")[..191], 1e-7);
}

#[test]
fn a_field_and_a_load_in_a_block_are_the_same_as_in_the_plant() {
    let in_plant = lab("");
    in_plant.edit("plant = \"limb\"\ncontroller", "plant = 'other'\ncontroller");
    in_plant.edit(
        "[stages.law]",
        "[stages.other]\nkind = 'point-mass'\nmass_kg = 3\ncurl_ns_per_m = 4\ndamping_ns_per_m = 1.1\n[stages.law]",
    );
    let in_block =
        lab("blocks = [{ name = 'a', mass_factor = 3, curl_ns_per_m = 4, field_ns_per_m = [-1, 0, 0, -1] }]");
    assert_close(&course(&in_block, "y_m"), &course(&in_plant, "y_m"), 1e-12);
}

#[test]
fn pulses_jumps_and_rotations_act_where_and_when_they_say() {
    let lab = lab(
        "blocks = [\n{ name = 'push', trials = 2, pulse = { at_s = 0.1, duration_s = 0.005, force_n = [0, 2] } },\n\
        { name = 'jump', trials = 1, jump = { at_s = 0.1, by_m = [0.05, 0.1] } },\n{ name = 'turn', trials = 1, rotation_deg = 30 }]",
    );
    lab.edit("duration_s = 1.0", "duration_s = 4.0");
    let (x, y, vx) = (course(&lab, "x_m"), course(&lab, "y_m"), course(&lab, "vx_m_s"));
    // The second reach goes up, so its left is −x.
    assert_close(&vx[801 + 20..801 + 22], &[0.0, -2.0 * 0.005], 1e-12);
    let end = |trial: usize| [x[801 * trial - 1], y[801 * trial - 1]];
    assert_close(&[end(3), end(4)].concat(), &[0.25, 0.1, 0.1 * 3f64.sqrt(), -0.1], 1e-5);
    assert!(y[1602 + 21] == 0.0 && y[1602 + 22] > 0.0);
    assert_close(&lab.numbers("reaches", "target_y_m"), &[0.0, 0.2, 0.1, 0.0], 1e-12);
    assert!(lab.csv("measured").contains(",push,2,") && lab.csv("measured").contains(",turn,1,"));
}

#[test]
fn in_the_dark_an_error_in_position_is_never_seen() {
    let push = "pulse = { at_s = 0.1, duration_s = 0.1, force_n = [0, 5] }";
    let lab = lab(&format!(
        "{ESTIMATED}\nblocks = [{{ name = 'light', {push} }}, {{ name = 'dark', blind_from_s = 0, {push} }}]"
    ));
    lab.edit("duration_s = 1.0", "duration_s = 4.0");
    lab.run("");
    let errors = lab.numbers("measured", "end_error_m");
    assert!(errors[0] < 1e-6 && errors[4] > 1e-4, "{errors:?}");
}

#[test]
fn a_forward_model_learns_the_true_response_to_force() {
    let lab = lab(&format!(
        "{ESTIMATED}\nlearning_rate_per_s = 20\nblocks = [{{ name = 'heavy', trials = 60, mass_factor = 2 }}]"
    ));
    lab.run("");
    // Row vx, column fx: dt/2 in place of dt.
    assert_close(&[lab.numbers("reaches learned", "coefficient")[2 * 6 + 4] / -0.0025], &[1.0], 0.05);
    let errors = lab.numbers("reaches", "prediction_error_m_s");
    assert!(mean(&errors[56..]) < 0.1 * errors[0], "{errors:?}");
}

#[test]
fn keys_that_could_do_nothing_are_refused() {
    for (keys, expected) in [
        ("sensory_delay_s = 0.012", "sensory_delay_s: 0.012 s is no whole number of steps of 0.005 s"),
        ("smith_predictor = true", "smith_predictor: this needs a `forward_model`"),
        ("learning_rate_per_s = 1", "this needs an `estimator`"),
        ("blocks = [{ name = 'a', blind_from_s = 0 }]", "can lose vision"),
        ("blocks = [{ name = 'a', jump = { at_s = 3, by_m = [0, 0.1] } }]", "the trial is over by then"),
        (
            "blocks = [{ name = 'a', pulse = { at_s = 0, duration_s = 0.001, force_n = [1, 0] } }]",
            "shorter than one step",
        ),
    ] {
        lab(keys).call("run e.toml").exits(2).says(expected);
    }
}

#[test]
fn every_one_of_these_parameters_changes_the_output() {
    let lab = Lab::with(&NETWORKS.replace("law = \"law\",", "law = 'law', copies = 3,"));
    lab.edit(
        "lesion = \"damage\"",
        "smith_predictor = true\nmotor_delay_s = 0.01\nlearning_rate_per_s = 1\nblocks = [{ name = 'a', trials = 2, blind_from_s = 0.1, \
         pulse = { at_s = 0.1, duration_s = 0.1, force_n = [1, 1] }, jump = { at_s = 0.1, by_m = [0.01, 0.01] } }]",
    );
    assert_every_parameter_matters(
        &lab,
        &["controller", "reaches"],
        &[
            "diverged_beyond_m",
            "delay_s",
            "repeats",
            "_from",
            "practised",
            "wall_n_per_m",
            "wall_ns_per_m",
            "hold_has_input",
        ],
    );
}

#[test]
fn in_a_hold_with_no_input_the_hand_is_still_and_the_reach_is_as_without_a_hold() {
    let lab = Lab::with(&crate::lab::BASIC.replace("controller = \"law\"", "controller = 'law'\nmotor_sd_n = 1"));
    let x_m = |hold: &str| {
        lab.run(hold);
        lab.numbers(&format!("reaches trajectories {hold}"), "x_m")
    };
    let (plain, held) = (x_m(""), "--set stages.reaches.task.hold_s=0.1");
    let idle = x_m(&format!("{held} --set stages.reaches.task.hold_has_input=false"));
    assert!(idle[..20] == [0.0; 20] && idle[20..221] == plain[..201] && x_m(held)[20] != 0.0);
}
