//! Todorov's networks, and the choice among restarts.

use crate::lab::{Lab, assert_same_files};

const WRIST: &str = r#"[experiment]
name = "e"

[stages]
network = { kind = "wrist-network", start_inputs = [0.5, 0.5], trials = 400, searches = 40, sweep.restart = [1, 2, 3] }
tested = { kind = "wrist-test", network = "network", trials = 400 }
best = { kind = "best", source = "tested", gather = true, score = "error", keep = 2 }
deaths = { kind = "lesion", random = { networks = ["network"], share = 0.3 } }
"#;

#[test]
fn restarts_learn_the_task_are_cached_alone_and_suffer_from_lesions() {
    let lab = Lab::with(WRIST);
    lab.run("--jobs 1 --out one --cache one/.cache");
    lab.run("--jobs 3");
    assert_same_files(&lab.files("reports/e"), &lab.files("one/e"));
    let (mut errors, r2) = (lab.numbers("tested", "error"), lab.numbers("best", "r2"));
    errors.sort_by(f64::total_cmp);
    assert!(lab.numbers("best", "error") == errors[..2] && r2[1] > 0.92, "{r2:?}");

    let lesioned = "--set stages.tested.lesion=deaths";
    lab.run(lesioned);
    assert!(lab.numbers(&format!("best {lesioned}"), "error")[0] > 2.0 * errors[2]);
    assert!(lab.numbers(&format!("best {lesioned}"), "shift_deg").iter().all(|shift| shift.is_finite()));

    lab.edit("[1, 2, 3]", "[1, 2, 3, 4]");
    assert_eq!(lab.run("").ran(), "network tested best deaths");
}

#[test]
fn a_search_that_goes_wrong_is_recorded_and_left_out() {
    let lab = Lab::with(WRIST);
    let wild = "--set stages.network.start_sd=100 --set stages.network.depression=0";
    lab.run(wild).says("left out 3 of 3");
    assert_eq!(lab.csv(&format!("best counts {wild}")), "rows,left_out,kept\n3,3,0\n");
    lab.call("check e.toml --set stages.network.neurons=22").exits(2).says("multiple of 4");
}

#[test]
fn modes_are_counted_by_group() {
    let rows: String = (0..200).map(|i| format!("a,{}\nb,{}\nc,1\n", i % 20, i % 20 + 100 * (i / 100))).collect();
    let lab = Lab::with_data(
        &format!("g,x\n{rows}"),
        "modes = { kind = 'modes', source = 'data', column = 'x', by = ['g'] }",
    );
    lab.run("");
    crate::lab::assert_close(&lab.numbers("modes", "modes"), &[1.0, 2.0, f64::NAN], 0.0);
}
