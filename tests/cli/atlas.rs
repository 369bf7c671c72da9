//! The atlas of lesions, and the screens, inference and power analyses on it.

use crate::lab::{Lab, assert_close, mean, real_data};

const LOOP: &str = "plant = 'limb'\ncontroller = 'law'\nforward_model = 'model'\nestimator = 'kalman'";
const TASK: &str = "task = { type = 'center-out', targets = 2, repeats = 16, duration_s = 0.4 }";

/// An atlas of the 15 neurons of the filter's x output, with these further stages.
fn lab(more: &str) -> Lab {
    Lab::with(&format!(
        "[experiment]\nname = 'e'\nseed = 1\n[stages]\nlimb = {{ kind = 'point-mass' }}\nlaw = {{ kind = 'lqr', plant = 'limb' }}\n\
         model = {{ kind = 'forward-model', plant = 'limb' }}\nfilter = {{ kind = 'kalman-filter', plant = 'limb' }}\n\
         kalman = {{ kind = 'kalman-network', law = 'filter', epochs = 0 }}\n\
         damage = {{ kind = 'lesion', units = [{{ network = 'kalman', group = 'output.x', bits = [4] }}] }}\n\
         [stages.atlas]\nkind = 'lesion-atlas'\n{LOOP}\n{TASK}\ngroups = ['output.x']\neffects = ['silence', 'raise']\n\
         test_subjects = 100\ntest_repeats = 8\nchunks = 3\n{more}"
    ))
}

fn inference(source: &str) -> Lab {
    lab(&format!(
        "[stages.people]\n{source}\n[stages.found]\nkind = 'infer-lesion'\natlas = 'atlas'\nsource = 'people'"
    ))
}

fn field(csv: &str, containing: &str, column: usize) -> f64 {
    csv.lines()
        .find(|line| line.contains(containing))
        .expect(containing)
        .split(',')
        .nth(column)
        .unwrap()
        .parse()
        .unwrap()
}

#[test]
fn a_row_of_the_atlas_is_what_a_reach_with_that_lesion_gives_however_it_is_chunked() {
    let lab = lab(&format!(
        "sets = 2\n[stages.one]\nkind = 'reach'\n{LOOP}\n{TASK}\nlesion = 'damage'\nstream = 'atlas'\n[stages.measured]\nkind = 'metrics'\nsource = 'one'\n\
         [stages.all]\nkind = 'filter'\nsource = 'atlas'\nwhere = 'true'\ncolumns = ['site', 'effect', 'metric', 'mean', 'change']"
    ));
    lab.run("");
    let all = lab.csv("all");
    assert_eq!(all.lines().count(), 1 + 16 * (1 + 15 * 2 + 2));
    let row = "estimator output.x 4,silence,overshoot";
    assert_close(&[field(&all, row, 3)], &[mean(&lab.numbers("measured", "overshoot"))], 1e-12);
    assert_close(&[field(&all, row, 4)], &[field(&all, row, 3) - field(&all, "healthy,,overshoot", 3)], 1e-12);
    assert_eq!(field(&all, "healthy,,from_twin_m", 3), 0.0);

    // A lost chunk is all that runs again.
    let entry = lab.cached_files("profiles.parquet").remove(0);
    std::fs::remove_dir_all(entry.parent().unwrap()).unwrap();
    assert_eq!(lab.run("").ran(), "atlas");
    lab.edit("chunks = 3", "chunks = 1");
    lab.run("");
    assert_eq!(lab.csv("all"), all);
}

#[test]
fn inference_finds_a_lesion_calls_health_healthy_and_a_tremor_unexplained() {
    let few = TASK.replace("16", "8");
    for (source, expected) in [
        (
            format!("kind = 'reach'\n{LOOP}\n{few}\nlesion = 'damage'"),
            "people,16,lesion,estimator output.x 4 (silence),",
        ),
        (format!("kind = 'reach'\n{LOOP}\n{few}"), "people,16,healthy,"),
        (
            format!("kind = 'minimum-jerk'\n{few}\nmovement_time_s = [0.5, 0.5]\ntremor_m = [0.002, 0.002]"),
            "1,16,unexplained,,,,",
        ),
    ] {
        let lab = inference(&source);
        lab.run("");
        assert!(lab.csv("found").contains(expected), "{}", lab.csv("found"));
        let [posterior, answers] =
            ["posterior", "answers"].map(|table| lab.numbers(&format!("found {table}"), "probability"));
        if expected.contains("unexplained") {
            assert!(posterior.is_empty() && answers.is_empty());
        } else {
            assert!(posterior.iter().sum::<f64>() >= 0.9);
        }
        assert!(lab.read("reports/e/index.html").contains("It is no diagnosis"));
    }
}

#[test]
fn a_lesion_is_found_in_a_file_whatever_the_reaction_time_or_else_the_file_is_refused() {
    let lab = inference(&format!("kind = 'reach'\n{LOOP}\n{}\nlesion = 'damage'", TASK.replace("16", "8")));
    lab.run("");
    let column = |name: &str| lab.numbers("people trajectories", name);
    let [trials, times_s, x_m, y_m] = ["trial", "t_s", "x_m", "y_m"].map(column);
    let mut csv = "trial,t_s,x_m,y_m,target_m,zero_m\n".to_owned();
    for row in 0..trials.len() {
        let (waits, target_m) = (20 + 3 * trials[row] as i32, if trials[row] % 2.0 == 1.0 { 0.2 } else { -0.2 });
        let step = (times_s[row] / 0.005).round() as i32 + waits;
        for step in if times_s[row] == 0.0 { 0 } else { step }..=step {
            csv += &format!("{},{},{},{},{target_m},0\n", trials[row], f64::from(step) * 0.005, x_m[row], y_m[row]);
        }
    }
    let lab = inference(
        "kind = 'import-trajectories'\npath = 'r.csv'\ncolumns = { trial = 'trial', time = 't_s', x = 'x_m', y = 'y_m', target_x = 'target_m', target_y = 'zero_m' }",
    );
    lab.write("r.csv", csv);
    lab.call("run e.toml").exits(1).says("name the recording in the atlas's `like`");
    for options in ["--set stages.people.low_pass_hz=false", "--set stages.atlas.like='people'"] {
        lab.run(options);
        let found = lab.csv(&format!("found {options}"));
        assert!(found.contains("lesion,estimator output.x 4 (silence),"), "{found}");
    }
}

#[test]
fn credible_sets_cover_planted_lesions() {
    let lab = inference(&format!(
        "kind = 'planted-lesions'\n{LOOP}\n{}\ngroups = ['output.x']\neffects = ['silence', 'raise']\nsubjects = 200\n\
         [stages.covered]\nkind = 'summarise'\nsource = 'found'\ntable = 'recovery'\ncolumns = {{ share = 'mean(in_credible_set)', right = 'mean(answer_rank == 1)' }}",
        TASK.replace("16", "8")
    ));
    lab.run("");
    assert!(
        lab.numbers("covered", "share")[0] > 0.85 && lab.numbers("covered", "right")[0] > 0.8,
        "{}",
        lab.csv("covered")
    );
}

#[test]
fn inference_refuses_another_task_other_sampling_and_too_few_trials() {
    for (from, to, expected) in [
        (
            "targets = 2",
            "targets = 3",
            "trial 2 of `people` does not match `atlas`: it goes from (0, 0) to (-0.1, 0.173) m",
        ),
        ("0.4", "0.3", "it lasts 0.3 s, and the atlas's 0.4 s"),
        ("}", "}\ndt_s = 0.01", "it is sampled at 100 Hz and unfiltered, and the atlas at 200 Hz"),
        ("16", "3", "subject 1 has 6 trials, and inference needs 8 or more"),
    ] {
        inference(&format!("kind = 'minimum-jerk'\n{}", TASK.replace(from, to)))
            .call("run e.toml")
            .exits(1)
            .says(expected);
    }
}

#[test]
fn an_atlas_that_is_too_large_or_empty_is_refused_before_it_starts() {
    for (set, expected) in [
        ("sets=1000000 --set stages.atlas.task.repeats=10000", "would take about 320 core-hours"),
        ("groups=['outptu']", "did you mean `output`"),
        ("estimator=filter", "unknown group"),
        ("chunk=2", "leave `chunk` out"),
        ("task.repeats=1", "needs 2 repeats"),
    ] {
        lab("").call(&format!("run e.toml --set stages.atlas.{set}")).exits(2).says(expected);
    }
}

#[test]
fn a_screen_finds_a_planted_lesion_on_one_seed_and_confirms_it_on_another() {
    let lab = lab(&format!(
        "[stages.people]\nkind = 'reach'\n{LOOP}\n{TASK}\nlesion = 'damage'\n[stages.measured]\nkind = 'metrics'\nsource = 'people'\n\
         [stages.screen]\nkind = 'lesion-screen'\natlas = 'atlas'\ngather = ['seed']\nchoose_on = [1]\n\
         targets = [{{ metric = 'overshoot', reference = {{ stage = 'measured', column = 'overshoot' }} }}, \
         {{ metric = 'peak_speed_m_s', reference = {{ stage = 'measured', column = 'peak_speed_m_s' }} }}]\n\
         [stages.best]\nkind = 'reach'\n{LOOP}\n{TASK}\nlesion = 'screen'\nstream = 'people'"
    ));
    lab.call("run e.toml").exits(2).says("confirming needs further seeds");
    lab.edit("seed = 1", "seeds = [1, 2]");
    lab.run("");
    assert_eq!(lab.csv("best trajectories"), lab.csv("people trajectories"));
    assert!(lab.csv("screen confirmation").lines().skip(1).all(|line| line.starts_with("2,")));
    lab.call("run e.toml --set stages.screen.choose_on=[1,2]").exits(1).says("leaves none to confirm on");
}

#[test]
fn power_counts_subjects_and_not_trials() {
    let rows: String =
        (0..40).map(|i| format!("{},{},{}\n", i / 20, i / 2, f64::from(i / 20) + f64::from(i % 2) * 1e-6)).collect();
    let lab = Lab::with_data(
        &format!("group,subject,value\n{rows}"),
        "[stages.study]\nkind = 'power'\na = { stage = 'data', column = 'value', where = 'group == 1' }\n\
         b = { stage = 'data', column = 'value', where = 'group == 0' }\nbetween_subject_sd = 1\nsubjects = [10, 20, 30]\ntrials = [1, 50]",
    );
    lab.run("");
    // From the noncentral t, for d = 1.
    assert_close(&lab.numbers("study", "power"), &[0.562, 0.869, 0.968].repeat(2), 0.05);
    assert_eq!(lab.csv("study needed"), "trials,subjects\n1,20\n50,20\n");
}

#[test]
fn real_armeo_reaches_need_an_atlas_of_their_own_task_and_are_unexplained() {
    let Some(folder) = real_data("the Armeo inference", "armeo_horizontal_catch") else { return };
    let lab = inference(&format!(
        "kind = 'import-trajectories'\npath = '{folder}/*165753_Data.csv'\ncolumns = {{ time = 'Timestamp', x = 'x', y = 'z' }}\nlength_unit = 'cm'\n\
         cut = {{ type = 'events', start = 'Start == 1', end = '`Object caught` == 1 or `Object disappeared` == 1' }}"
    ));
    lab.call("run e.toml").exits(1).says("give the atlas this `task`");
    lab.edit(TASK, "task = { type = 'recorded', source = 'people', repeats = 4 }\nlike = 'people'");
    lab.run("--set stages.atlas.test_repeats=1");
    assert!(lab.read("reports/e/index.html").contains("1 explained by no lesion of this model"));
}
