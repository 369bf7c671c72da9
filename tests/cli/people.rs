//! Fitting people, their twins, how they differ, and an atlas of them.

use crate::lab::{Finished, Lab, assert_close, assert_same_files, mean, real_data, repository};
use std::fmt::Write;

const TASK: &str = "task = { type = 'center-out', targets = 1, first_target_deg = 90, distance_m = 0.1, repeats = 16, duration_s = 0.9 }";

fn lab(stages: &str) -> Lab {
    Lab::with(&format!("[experiment]\nname = 'e'\nseed = 1\n{stages}"))
}

/// Simulated people with these keys, and a fit with those.
fn fitted(people: &str, fit: &str) -> Lab {
    lab(&format!(
        "[stages.people]\nkind = 'simulated-people'\n{TASK}\n{people}\n[stages.fitted]\nkind = 'fit'\nsource = 'people'\n{fit}"
    ))
}

/// The numbers of a column, in the rows that hold some text.
fn picked(lab: &Lab, what: &str, column: &str, holding: &str) -> Vec<f64> {
    let csv = lab.csv(what);
    csv.lines()
        .skip(1)
        .zip(lab.numbers(what, column))
        .filter(|(line, _)| line.contains(holding))
        .map(|(_, value)| value)
        .collect()
}

/// Minimum-jerk reaches of about 10 cm along y, or else along z, each a little unlike the last.
fn rows(subject: &str, trials: usize, gain: f64, is_upward: bool) -> String {
    let mut csv = String::new();
    for (trial, step) in (0..trials).flat_map(|trial| (0..90).map(move |step| (trial, step))) {
        let wobble = |turns: f64| (turns * (trial + subject.len()) as f64).sin();
        let s = ((f64::from(step) / 100.0 - 0.15) / (0.45 + 0.05 * wobble(1.3))).clamp(0.0, 1.0);
        let along = gain * (0.1 + 0.004 * wobble(2.1)) * s.powi(3) * (10.0 - 15.0 * s + 6.0 * s * s);
        let across = along * (0.05 * wobble(0.7) + 0.1 * wobble(2.9) * (1.0 - s));
        let (y, z) = if is_upward { (0.2 * along, along) } else { (along, 0.0) };
        writeln!(csv, "{subject},{trial},{},{across},{y},{z},0,0.1,0", f64::from(step) / 100.0).unwrap();
    }
    csv
}

fn recorded(rows: &str, stages: &str) -> Lab {
    let lab = lab(&format!(
        "[stages.recorded]\nkind = 'import-trajectories'\npath = 'r.csv'\n\
         columns = {{ time = 't_s', x = 'x_m', y = 'y_m', z = 'z_m', trial = 'trial', subject = 'subject', target_x = 'tx_m', target_y = 'ty_m', target_z = 'tz_m' }}\n\
         [stages.fitted]\nkind = 'fit'\nsource = 'recorded'\nmodels = ['minimum-jerk']\ntwins = 32\n{stages}"
    ));
    lab.write("r.csv", format!("subject,trial,t_s,x_m,y_m,z_m,tx_m,ty_m,tz_m\n{rows}"));
    lab
}

#[test]
fn optimal_feedback_needs_only_a_limb_and_a_horizon_and_brings_its_delay() {
    let lab = lab(&format!(
        "[stages]\nlimb = {{ kind = 'point-mass' }}\nbrain = {{ kind = 'optimal-feedback', plant = 'limb', horizon_s = 0.4 }}\n\
         measured = {{ kind = 'metrics', source = 'reaches' }}\n[stages.reaches]\nkind = 'reach'\nplant = 'limb'\ncontroller = 'brain'\n{TASK}"
    ));
    lab.run("");
    assert!(mean(&lab.numbers("measured", "end_error_m")) < 0.003);
    assert!((mean(&lab.numbers("measured", "movement_time_s")) - 0.4).abs() < 0.08);
    let paths = lab.csv("reaches trajectories");
    for (delays, is_same) in [("sensory_delay_s = 0.06", true), ("sensory_delay_s = 0.02", false)] {
        lab.edit("controller = 'brain'\n", &format!("controller = 'brain'\n{delays}\n"));
        lab.run("");
        assert_eq!(lab.csv("reaches trajectories") == paths, is_same);
        lab.edit(delays, "");
    }
    lab.edit("controller = 'brain'\n", "");
    lab.call("check e.toml").exits(2).says("the key `controller` is missing");
}

#[test]
fn a_fit_chooses_the_true_model_finds_its_parameters_and_opens_the_report() {
    let lab = fitted(
        "subjects = 1\nvariety = 0\nparameters = { aim_deg = 6, reaction_time_s = 0.15 }",
        "models = ['lqr-forward-model', 'optimal-feedback']",
    );
    lab.run("");
    assert!(lab.csv("fitted scores").starts_with("subject,model,distance,own_distance,best"));
    assert!(lab.csv("fitted parameters").starts_with("subject,model,parameter,estimate,ci_low,ci_high,identified"));
    for (parameter, truth) in [("aim_deg", 6.0), ("reaction_time_s", 0.15), ("horizon_s", 0.3)] {
        let row = format!("optimal-feedback,{parameter},");
        let [low, high] = ["ci_low", "ci_high"].map(|column| picked(&lab, "fitted parameters", column, &row)[0]);
        // Three standard errors, since a 95% interval misses one time in twenty.
        assert!(
            ((low + high) / 2.0 - truth).abs() < 0.75 * (high - low) && high - low < truth,
            "{parameter}: {low} {high}"
        );
    }
    // Reaches of one length, far below the limit of force, can say nothing of these two.
    for parameter in ["strength_n", "duration_exponent"] {
        assert!(
            lab.csv("fitted parameters")
                .lines()
                .filter(|line| line.contains(parameter))
                .all(|line| line.contains("false"))
        );
    }
    let page = lab.read("reports/e/index.html");
    assert!(
        page.contains("<b>simulated 1</b> reaches like the model <b>optimal-feedback</b>")
            && page.contains("no diagnosis")
    );
    assert!(lab.read("reports/e/figures/report.people.svg").contains("twin"));

    lab.edit(", 'optimal-feedback'", "");
    lab.run("");
    assert!(
        lab.read("reports/e/index.html")
            .contains("No model is near <b>simulated 1</b>. The nearest is lqr-forward-model")
    );
}

#[test]
fn the_own_distance_is_that_between_alternate_reaches() {
    let lab = recorded(&rows("ann", 12, 1.0, false), "[stages.measured]\nkind = 'metrics'\nsource = 'recorded'");
    lab.run("");
    let distance = |measure: &str| {
        let all = lab.numbers("measured", measure);
        let [mut first, mut second] = [0, 1].map(|half| all[half..].iter().step_by(2).copied().collect::<Vec<_>>());
        [&mut first, &mut second].into_iter().for_each(|half| half.sort_by(f64::total_cmp));
        let sd = (all.iter().map(|value| (value - mean(&all)).powi(2)).sum::<f64>() / 11.0).sqrt();
        mean(&first.iter().zip(&second).map(|(a, b)| (a - b).abs()).collect::<Vec<_>>()) / sd
    };
    let measures = ["movement_time_s", "peak_speed_m_s", "initial_angle_deg", "overshoot", "path_ratio", "end_error_m"];
    assert_close(&lab.numbers("fitted scores", "own_distance"), &[mean(&measures.map(distance))], 1e-6);
}

#[test]
fn a_subject_who_cannot_be_fitted_is_told_why_and_the_others_still_are() {
    let all = [
        rows("ann", 12, 1.0, false),
        rows("few", 5, 1.0, false),
        rows("still", 12, 0.001, false),
        rows("upward", 12, 1.0, true),
    ];
    let lab = recorded(&all.concat(), &format!("[stages.twins]\nkind = 'reach'\nfit = 'fitted'\n{TASK}"));
    lab.run("")
        .says("subject few is not fitted: it has 5 usable trials, and a fit needs 8")
        .says("subject still is not fitted: the hand makes no reach in any of 12 trials")
        .says("lies out of the plane of x and y, and the models move in that plane")
        .says("subject few has no twin");
    assert_eq!(lab.numbers("fitted scores", "distance").len(), 1);
    assert_eq!(picked(&lab, "twins trials", "trial", "ann").len(), 16);
    assert!(lab.read("reports/e/index.html").contains("<b>few</b> is not fitted"));

    lab.write("r.csv", format!("subject,trial,t_s,x_m,y_m,z_m,tx_m,ty_m,tz_m\n{}", all[1]));
    lab.call("run e.toml").exits(1).says("`fitted` has fitted no subject");
}

#[test]
fn adding_a_subject_refits_no_other_even_after_gc_and_threads_change_nothing() {
    let lab = recorded(&rows("bo", 10, 1.0, false), "");
    lab.run("--jobs 1");
    let (alone, tables) = (lab.csv("fitted parameters"), lab.files("reports/e/tables"));
    lab.run("--jobs 3 --cache other --out other-out");
    assert_same_files(&lab.files("other-out/e/tables"), &tables);

    lab.call("gc --delete").exits(0);
    lab.write("r.csv", lab.read("r.csv").replacen('\n', &format!("\n{}", rows("ann", 10, 0.9, false)), 1));
    lab.call("run e.toml").exits(0).says("1 of 2 subjects came from the cache");
    assert!(alone.lines().all(|line| lab.csv("fitted parameters").contains(line)));
    lab.call("run e.toml --set stages.fitted.where=\"subject=='ann'\"").exits(0).says("1 of 1 subject came");
    lab.call("verify").exits(0);
}

#[test]
fn twins_make_their_own_subjects_reaches_or_any_task_in_any_blocks() {
    let lab = recorded(
        &[rows("ann", 10, 1.0, false), rows("bo", 8, 0.7, false)].concat(),
        "[stages.twins]\nkind = 'reach'\nfit = 'fitted'\ntask = { type = 'recorded', source = 'recorded', repeats = 20 }\n\
         [stages.measured]\nkind = 'metrics'\nsource = 'twins'",
    );
    lab.run("");
    for (subject, trials, overshoot) in [("ann", 200, 1.0), ("bo", 160, 0.7)] {
        let found = picked(&lab, "measured", "overshoot", subject);
        assert!(found.len() == trials && (mean(&found) - overshoot).abs() < 0.03, "{subject}: {}", mean(&found));
        assert!(found[1..].iter().all(|other| *other != found[0]), "twins are drawn, and never replayed");
    }
    lab.edit(
        "task = { type = 'recorded', source = 'recorded', repeats = 20 }",
        "task = { type = 'center-out', targets = 4, distance_m = 0.1 }\nblocks = [{ name = 'null' }, { name = 'field', curl_ns_per_m = 15 }]",
    );
    lab.run("");
    let [null, field] = ["null", "field"].map(|block| picked(&lab, "measured", "peak_deviation_m", block));
    assert!(null.len() == 8 && mean(&field) > 2.0 * mean(&null));
    lab.call("check e.toml --set stages.twins.model='lqr'").exits(2).says("in stage `fitted`").says("`minimum-jerk`");
    lab.call("check e.toml --set stages.twins.sensory_delay_s=0.1").exits(2).says("leave this key out");
}

#[test]
fn a_parameter_can_be_fixed_bounded_or_freed() {
    let lab = recorded(
        &rows("ann", 10, 1.0, false),
        "parameters = { turn_sd_deg = 0, horizon_s = [0.6, 0.9], mass_kg = 'free' }",
    );
    lab.run("");
    assert_eq!(picked(&lab, "fitted fixed", "value", "turn_sd_deg"), [0.0]);
    assert!(picked(&lab, "fitted parameters", "estimate", "turn_sd_deg").is_empty());
    assert!((0.6..0.65).contains(&picked(&lab, "fitted parameters", "estimate", "horizon_s")[0]));
    assert_eq!(picked(&lab, "fitted parameters", "estimate", "mass_kg").len(), 1);
    for (set, cause) in [
        ("horizon=1", "`horizon_s`"),
        ("horizon_s=[1,1]", "above the first"),
        ("mass_kg=0", "from 0.3 to 20"),
        ("delay_s=0.1", "unknown parameter"),
    ] {
        lab.call(&format!("check e.toml --set stages.fitted.parameters.{set}")).exits(2).says(cause);
    }
}

#[test]
fn a_users_own_loop_is_fitted_by_its_keys_and_has_twins() {
    let lab = fitted(
        "subjects = 1\nvariety = 0\nmodel = 'lqr'\nparameters = { effort_m_per_n = 0.02, delay_s = 0, duration_spread = 0, sensor_sd_m = 1e-5, sensor_sd_m_s = 1e-4 }",
        &format!(
            "models = [{{ reach = 'mine', free = {{ 'law.r' = [0.001, 10] }} }}]\ntwins = 32\n\
             [stages.limb]\nkind = 'point-mass'\ndt_s = 0.01\n[stages.law]\nkind = 'lqr'\nplant = 'limb'\nr = [1, 1]\n\
             [stages.mine]\nkind = 'reach'\nplant = 'limb'\ncontroller = 'law'\n{TASK}\n[stages.twins]\nkind = 'reach'\nfit = 'fitted'\n{TASK}\n\
             [stages.measured]\nkind = 'metrics'\nsource = 'twins'\n[stages.real]\nkind = 'metrics'\nsource = 'people'"
        ),
    );
    lab.run("");
    // An effort of 0.02 m/N under q = 100 is r = 0.04.
    assert!((picked(&lab, "fitted parameters", "estimate", "mine,law.r")[0] / 0.04 - 1.0).abs() < 0.15);
    let [twins, real] = ["measured", "real"].map(|stage| mean(&lab.numbers(stage, "peak_speed_m_s")));
    assert!((twins / real - 1.0).abs() < 0.06, "{twins} {real}");
    lab.edit("dt_s = 0.01", "dt_s = 0.01\nmass_kg = 2");
    assert!(lab.run("").ran().contains("fitted"));

    for (free, cause) in [
        ("'law.s' = [1, 2]", "unknown key `s`"),
        ("'lw.r' = [1, 2]", "`law`"),
        ("'law.plant' = [1, 2]", "only a number"),
        ("'limb.mass_kg' = [0, 2]", "from 0.001"),
    ] {
        lab.edit("'law.r' = [0.001, 10]", free);
        lab.call("check e.toml").exits(2).says(cause);
        lab.edit(free, "'law.r' = [0.001, 10]");
    }
    lab.edit("controller = 'law'", "controller = 'network'");
    lab.write("e.toml", lab.read("e.toml") + "\n[stages.network]\nkind = 'controller-network'\nlaw = 'law'");
    lab.call("check e.toml").exits(2).says("`network` would have to be made anew");
}

#[test]
fn a_wrong_belief_about_mass_is_found_by_group_and_by_subject() {
    let lab = fitted(
        "variety = 0.1\nsubjects = 3\ngroups = [{ name = 'control', subjects = 4 }, { name = 'patient', parameters.believed_mass_share = 1.5 }]",
        "models = ['optimal-feedback']\ntwins = 48\n[stages.compared]\nkind = 'compare-people'\nfit = 'fitted'",
    );
    lab.run("");
    let differing: Vec<String> = lab
        .csv("compared groups")
        .lines()
        .filter(|line| line.contains("higher") || line.contains("lower"))
        .map(str::to_owned)
        .collect();
    assert!(differing.len() == 1 && differing[0].starts_with("patient,belief about mass"), "{differing:?}");
    let [low, high] =
        ["ci_low", "ci_high"].map(|column| picked(&lab, "compared groups", column, "belief about mass")[0]);
    assert!(1.0 < low && low < 1.5 && 1.5 < high, "{low} {high}");
    assert!(picked(&lab, "compared subjects", "change", "patient,belief about mass").iter().all(|&ratio| ratio > 1.25));
    assert!(
        lab.read("reports/e/index.html").contains("<b>patient</b>, against the controls: belief about mass is higher")
    );
    lab.call("run e.toml --set stages.compared.controls='controls'").exits(1).says("`control`");
}

#[test]
fn an_atlas_of_people_reaches_as_they_do_calls_them_healthy_and_finds_a_lesion() {
    let survey = "plant = 'limb'\ncontroller = 'law'\nforward_model = 'model'\nestimator = 'kalman'\npeople = 'fitted'\ngroups = ['output.x']\n\
                  effects = ['silence', 'raise']\ntask = { type = 'recorded', source = 'people' }";
    let lab = fitted(
        "subjects = 7\nmodel = 'minimum-jerk'",
        &format!(
            "models = ['minimum-jerk']\ntwins = 32\n[stages]\nlimb = {{ kind = 'point-mass' }}\nlaw = {{ kind = 'lqr', plant = 'limb' }}\n\
             model = {{ kind = 'forward-model', plant = 'limb' }}\nfilter = {{ kind = 'kalman-filter', plant = 'limb' }}\n\
             kalman = {{ kind = 'kalman-network', law = 'filter', epochs = 0 }}\nreal = {{ kind = 'metrics', source = 'people' }}\n\
             intact = {{ kind = 'filter', source = 'atlas', where = 'lesion == 0' }}\n\
             found = {{ kind = 'infer-lesion', atlas = 'atlas', source = 'people' }}\nrecovered = {{ extends = 'found', source = 'planted' }}\n\
             ranked = {{ kind = 'filter', source = 'recovered', table = 'recovery', where = 'detectable' }}\n\
             [stages.atlas]\nkind = 'lesion-atlas'\n{survey}\ntest_subjects = 140\nchunks = 2\n[stages.planted]\nkind = 'planted-lesions'\n{survey}\nsubjects = 70"
        ),
    );
    lab.run("");
    for measure in ["peak_speed_m_s", "movement_time_s"] {
        assert!(
            (picked(&lab, "intact", "mean", measure)[0] / mean(&lab.numbers("real", measure)) - 1.0).abs() < 0.06,
            "{measure}"
        );
    }
    assert!(picked(&lab, "found", "trials", ",healthy,").len() >= 6, "{}", lab.csv("found"));
    let ranks = lab.numbers("ranked", "answer_rank");
    assert!(ranks.len() > 8 && ranks.iter().filter(|&&rank| rank <= 3.0).count() * 5 >= ranks.len() * 4, "{ranks:?}");
    lab.call("run e.toml --set stages.people.subjects=4").exits(1).says("needs 5 fitted controls");
}

#[test]
fn the_manuals_ten_lines_fit_every_model() {
    let page = std::fs::read_to_string(repository("docs/own-data.md")).unwrap();
    let own_data = page.split("```toml").nth(1).unwrap().split("```").next().unwrap();
    assert!(own_data.lines().filter(|line| !line.is_empty()).count() <= 10);
    let lab = Lab::with(own_data);
    lab.write("simulated-people.csv", std::fs::read(repository("examples/own-data/simulated-people.csv")).unwrap());
    let quickly = "--set stages.fitted.twins=16";
    lab.run(quickly);
    assert_eq!(lab.numbers(&format!("fitted scores {quickly}"), "distance").len(), 2 * 5);
}

#[test]
fn twins_of_avrahams_people_are_nearly_as_like_them_as_they_are_themselves() {
    let Some(folder) = real_data("the fit to real people", "") else { return };
    let lab = Lab::with("");
    lab.copy_in("experiments/parts");
    for file in ["avraham", "deficits", "healthy", "pointing", "recovery", "parts/avraham"]
        .map(|name| format!("examples/people/{name}.toml"))
    {
        let text = std::fs::read_to_string(repository(&file)).unwrap();
        lab.write(
            &file,
            text.replace("\"../recordings/", "\"recordings/").replace("\"recordings/", &format!("\"{folder}")),
        );
    }
    lab.call("check examples/people").exits(0);
    let options =
        "examples/people/avraham.toml --set experiment.seeds=[101] --set stages.fitted.models=['optimal-feedback']";
    lab.call(&format!("run {options}")).exits(0);
    Finished::of(&mut lab.command(&format!("show {options} claims --csv"))).exits(0).says("PE-1,,1,reproduced");
}
