//! The field's probes, learning that reaches the command, and fits to learning curves.

use crate::lab::{Lab, assert_close, mean, real_data};
use std::fmt::Write;

const OPTIMAL: &str = "controller = 'brain'";
const OBSERVER: &str = "controller = 'law'\nforward_model = 'predictor'\nestimator = 'filter'";

/// Forward reaches of a loop, with these further keys.
fn session(loop_keys: &str, keys: &str) -> Lab {
    Lab::with(&format!(
        "[experiment]\nname = 'e'\n[stages]\nlimb = {{ kind = 'point-mass' }}\n\
         brain = {{ kind = 'optimal-feedback', plant = 'limb', horizon_s = 0.4, motor_noise_share = 0.02 }}\n\
         law = {{ kind = 'lqr', plant = 'limb' }}\npredictor = {{ kind = 'forward-model', plant = 'limb' }}\n\
         filter = {{ kind = 'kalman-filter', plant = 'limb' }}\nmeasured = {{ kind = 'metrics', source = 'reaches' }}\n\
         [stages.reaches]\nkind = 'reach'\nplant = 'limb'\n{loop_keys}\n\
         task = {{ type = 'center-out', targets = 1, first_target_deg = 90, distance_m = 0.1, duration_s = 0.8 }}\n{keys}\n"
    ))
}

/// A two-state learner without noise in its states, under a rotation, a reversal and a clamp.
fn learner(subject: &str) -> String {
    let (mut csv, mut slow, mut fast) = (String::new(), 0.0, 0.0);
    for trial in 1..=164 {
        let (turn, is_clamped) = [(32, 0.0), (132, -30.0), (144, 30.0)]
            .into_iter()
            .find(|(last, _)| trial <= *last)
            .map_or((0.0, true), |(_, turn)| (turn, false));
        let angle = slow + fast + 2.0 * (f64::from(trial * trial) * 0.37).sin();
        writeln!(csv, "{subject},{trial},{angle},{turn},{is_clamped}").unwrap();
        let error = if is_clamped { 0.0 } else { angle + turn };
        (slow, fast) = (0.995 * slow - 0.04 * error, 0.7 * fast - 0.3 * error);
    }
    csv
}

fn fitted(rows: &str) -> Lab {
    Lab::with_data(
        &format!("who,n,hand,turn,clamp\n{rows}"),
        "fitted = { kind = 'fit-adaptation', source = 'data', columns = { subject = 'who', trial = 'n', angle = 'hand', perturbation = 'turn', clamped = 'clamp' } }",
    )
}

#[test]
fn in_a_field_paths_straighten_a_channel_shows_the_learned_share_and_the_after_effect_is_mirrored() {
    for keys in [OPTIMAL, OBSERVER] {
        let lab = session(
            keys,
            "adaptation = { fast_rate = 0.3, fast_retention = 1, slow_rate = 0 }\n\
             blocks = [{ name = 'field', trials = 20, curl_ns_per_m = 4, channel_every = 20 }, { name = 'after', trials = 1 }]",
        );
        lab.run("");
        let deviations_m = lab.numbers("measured", "signed_deviation_m");
        let [first, late, channel, after] = [0, 18, 19, 20].map(|trial| deviations_m[trial]);
        assert!(
            first < -0.008 && late.abs() < -0.3 * first && after > -0.6 * first && channel.abs() < 0.002,
            "{deviations_m:?}"
        );
        let shares = lab.numbers("measured", "channel_share");
        assert!((shares[19] - 1.0).abs() < 0.2 && shares[18].is_nan(), "{shares:?}");
    }
}

#[test]
fn under_a_rotation_the_hand_turns_as_the_two_processes_say_and_a_fit_reads_the_metrics() {
    for keys in [OPTIMAL, OBSERVER] {
        let lab = session(
            keys,
            "adaptation = {}\nblocks = [{ name = 'turned', trials = 60, rotation_deg = -30 }, { name = 'held', trials = 10, clamp_deg = 0 }]\n\
             [stages.fitted]\nkind = 'fit-adaptation'\nsource = 'measured'\n\
             columns = { angle = 'hand_angle_deg', perturbation = 'cursor_turn_deg', clamped = \"probe == 'clamp'\" }",
        );
        lab.run("");
        let (mut slow, mut fast) = (0.0, 0.0);
        for _ in 0..60 {
            let error = 30.0 - slow - fast;
            (slow, fast) = (0.992 * slow + 0.02 * error, 0.59 * fast + 0.21 * error);
        }
        // In the clamp nothing is corrected, so the hand shows just what has been learned.
        let angles_deg = lab.numbers("measured", "hand_angle_deg");
        assert!(
            (angles_deg[60] - slow - fast).abs() < 3.0 && angles_deg[69] < angles_deg[60],
            "{} {angles_deg:?}",
            slow + fast
        );
        assert_eq!(lab.numbers("fitted curves", "predicted_deg").len(), 70);
    }
}

#[test]
fn ramps_catch_trials_and_a_table_give_each_trial_its_perturbation() {
    let lab = session(
        OPTIMAL,
        "blocks = [{ name = 'ramp', trials = 5, rotation_deg = 20, ramp_trials = 4, catch_every = 3 }, { name = 'listed', schedule = 'plan', rotation_deg = 7 }]\n\
         [stages.plan]\nkind = 'import-table'\npath = 'plan.csv'",
    );
    lab.write("plan.csv", "rotation_deg,clamp_deg,channel,note\n-9,,0,a\n,3,0,b\n,,1,c\n");
    lab.run("").says("is read without `note`");
    assert_close(
        &lab.numbers("reaches trials", "cursor_turn_deg"),
        &[5.0, 10.0, 0.0, 20.0, 20.0, -9.0, 3.0, 7.0],
        1e-12,
    );
    assert_eq!(["catch", "clamp", "channel"].map(|probe| lab.csv("reaches trials").matches(probe).count()), [1; 3]);
    lab.write("plan.csv", "channel\n0\n2\n");
    lab.call("run e.toml").exits(1).says("in the schedule `plan`, row 2: `channel` is 2");
}

#[test]
fn a_channel_holds_every_limb_and_only_a_loop_that_predicts_can_adapt() {
    for limb in ["point-mass", "two-link-arm", "muscle-arm"] {
        let lab = session(
            "controller = 'law'",
            "blocks = [{ name = 'walled', channel_every = 1, pulse = { at_s = 0, duration_s = 9, force_n = [0, 5] } }]",
        );
        lab.edit("point-mass", limb);
        lab.run("--only reaches");
        // 5 N against 2,500 N/m.
        assert!((lab.numbers("reaches trajectories", "x_m")[160] + 0.002).abs() < 3e-4, "{limb}");
        assert!((lab.numbers("reaches trajectories", "load_x_n")[160] - 5.0).abs() < 0.7, "{limb}");
    }
    session("controller = 'law'", "adaptation = {}")
        .call("check e.toml")
        .exits(2)
        .says("learning needs errors of prediction");
}

#[test]
fn a_fit_finds_two_states_in_a_long_or_a_wide_table_whatever_its_lapses() {
    let clean = learner("ann");
    let lab = fitted(&clean);
    lab.run("");
    assert!(lab.csv("fitted scores").starts_with("subject,model,distance,own_distance,best"));
    assert!(lab.csv("fitted curves").starts_with("subject,trial,predicted_deg"));
    assert!(lab.read("reports/e/index.html").contains("the <b>two-state</b> model is best for 1"));
    let estimates = lab.numbers("fitted parameters", "estimate");
    assert_close(&estimates[5..9], &[0.995, 0.04, 0.7, 0.3], 0.06);
    assert!(mean(&lab.numbers("fitted curves", "predicted_deg")[154..]) > 3.0);

    let spoiled = |(row, line): (usize, &str)| {
        let mut cells: Vec<&str> = line.split(',').collect();
        cells[2] = [(50, "120"), (90, "-95"), (91, "NA")]
            .into_iter()
            .find(|(at, _)| *at == row)
            .map_or(cells[2], |(_, text)| text);
        if row == 70 { String::new() } else { cells.join(",") + "\n" }
    };
    let lapsing = fitted(&clean.lines().enumerate().map(spoiled).collect::<String>());
    lapsing.run("").says("left out 2 angles over 45°").says("the trials' numbers skip 1");
    assert_close(&lapsing.numbers("fitted parameters", "estimate")[5..9], &estimates[5..9], 0.03);

    lab.write("data.csv", format!("who,n,p1,turn,clamp\n{clean}"));
    lab.edit("subject = 'who', trial = 'n', angle = 'hand'", "angle = 'p*'");
    lab.run("");
    assert_eq!(lab.numbers("fitted parameters", "estimate"), estimates);
}

#[test]
fn a_trial_twice_an_unknown_column_and_a_schedule_that_says_little_are_each_named() {
    fitted(&(learner("ann") + "ann,7,0,0,false\n"))
        .call("run e.toml")
        .exits(1)
        .says("line 166")
        .says("repeats n 7 of subject ann");
    let lab = fitted(&learner("ann").lines().take(32).map(|line| format!("{line}\n")).collect::<String>());
    lab.run("").says("the schedule cannot tell the models apart for subject ann");
    lab.edit("'hand'", "'hands'");
    lab.call("run e.toml").exits(1).says("columns.angle").says("did you mean `hand`");
}

#[test]
fn a_fit_takes_the_mass_from_one_field_trial_and_the_learned_share_from_channels() {
    let blocks = |counts: [&str; 3]| {
        format!(
            "blocks = [{{ name = 'free'{} }}, {{ name = 'field', curl_ns_per_m = 6{} }}, {{ name = 'walled', curl_ns_per_m = 6, practised = true, channel_every = 1{} }}]",
            counts[0], counts[1], counts[2]
        )
    };
    let lab = Lab::with(&format!(
        "[experiment]\nname = 'e'\n[stages.people]\nkind = 'simulated-people'\nsubjects = 1\nvariety = 0\nparameters = {{ mass_kg = 2, learned_share = 0.85 }}\n\
         task = {{ type = 'center-out', targets = 1, distance_m = 0.1, duration_s = 0.9 }}\n{}\n\
         [stages.fitted]\nkind = 'fit'\nsource = 'people'\nmodels = ['optimal-feedback']\n{}",
        blocks([", trials = 16", ", trials = 1", ", trials = 10"]),
        blocks([""; 3])
    ));
    lab.run("").says("1 usable trial in the block `field`");
    let csv = lab.csv("fitted parameters");
    let estimate = |name: &str| {
        lab.numbers("fitted parameters", "estimate")[csv.lines().position(|line| line.contains(name)).unwrap() - 1]
    };
    assert!((estimate(",mass_kg") / 2.0).ln().abs() < 0.4 && (estimate("learned_share") - 0.85).abs() < 0.15, "{csv}");
}

#[test]
fn real_channel_forces_give_the_share_that_a_separate_computation_found() {
    let Some(folder) = real_data("real channel forces", "avraham_force_field") else { return };
    let lab = Lab::with(&format!(
        "[experiment]\nname = 'e'\n[stages]\nmeasured = {{ kind = 'metrics', source = 'recorded', ideal_ns_per_m = 6 }}\n\
         [stages.recorded]\nkind = 'import-trajectories'\npath = '{0}/paths.csv'\ntarget = [0, 10]\n\
         columns = {{ time = 'time_ms', x = 'x_cm', y = 'y_cm', load_x = 'force_n' }}\n\
         trials = {{ path = '{0}/trials.csv', on = ['subject', 'trial'] }}\nwhere = \"kind == 'channel' and pair >= 21 and pair <= 30\"",
        folder
    ));
    lab.run("");
    assert!((mean(&lab.numbers("measured", "channel_share")) - 0.78).abs() < 0.02);
}
