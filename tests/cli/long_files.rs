//! Long files and tables are taken in parts, and give what they would whole.

use crate::lab::{Lab, assert_close};
use crate::peers::has_python;
use std::fmt::Write;

const TRIALS: usize = 300;
const SAMPLES: usize = 1000;

/// About 18 MB. Trial n goes n mm to the right in a second, and one late sample is missing.
fn long_file(number_of: impl Fn(usize) -> usize) -> String {
    let mut text = "trial,time_ms,x_mm,y_mm,note\r\n".to_owned();
    for (trial, sample) in (1..=TRIALS).flat_map(|trial| (0..SAMPLES).map(move |sample| (trial, sample))) {
        let x_mm = if (trial, sample) == (290, 5) { f64::NAN } else { (trial * sample) as f64 / 1000.0 };
        write!(text, "{},{sample},{x_mm:.3},0.5,a note that makes the file long enough to split\r\n", number_of(trial))
            .unwrap();
    }
    text
}

fn lab(file: &str) -> Lab {
    let lab = Lab::with(
        "[experiment]\nname = 'e'\n[stages]\n\
         table = { kind = 'import-table', path = 'long.csv' }\n\
         paths = { kind = 'import-trajectories', path = 'long.csv', target = [300, 0], columns = { trial = 'trial', time = 'time_ms', x = 'x_mm', y = 'y_mm' } }\n\
         measured = { kind = 'metrics', source = 'paths' }\n\
         late = { kind = 'filter', source = 'paths', table = 'trajectories', where = 't_s > 0.2', first = 200000 }\n\
         ends = { kind = 'filter', source = 'late', where = 't_s == 0.999', sort = ['-x_m'] }",
    );
    lab.write("long.csv", file);
    lab
}

#[test]
fn pieces_of_a_file_give_the_same_tables_as_the_whole() {
    let text = long_file(|trial| trial);
    let lab = lab(&text);
    lab.run("");
    let speeds_m_s: Vec<f64> = (1..=TRIALS).map(|trial| trial as f64 / 1000.0).collect();
    assert_close(&lab.numbers("measured", "peak_speed_m_s"), &speeds_m_s, 1e-4);
    // Each trial has 799 such rows, so 250 fit.
    assert_close(&lab.numbers("ends", "trial"), &(1..=250).rev().map(f64::from).collect::<Vec<_>>(), 0.0);
    assert!(lab.csv("paths quality").contains("missing,1,289007,289007"));

    // A comment makes it read whole. Stages stay cached only if every value that they read is the same.
    let table = lab.csv("table");
    lab.write("long.csv", text + "# the end\r\n");
    let ran = lab.run("").says("1 comment line").ran();
    assert!(!ran.contains("measured") && !ran.contains("ends"), "{ran}");
    assert!(lab.csv("table") == table);
}

#[test]
fn a_trial_that_comes_back_in_a_later_piece_is_noticed() {
    lab(&long_file(|trial| if trial == 299 { 2 } else { trial }))
        .run("")
        .says("line 298002: a trial's number comes back");
}

#[test]
fn trials_whose_rows_are_mixed_across_parts_are_measured_whole() {
    if !has_python("the test of mixed rows") {
        return;
    }
    let lab = Lab::with(
        "[experiment]\nname = 'e'\n[stages]\n\
         limb = { kind = 'point-mass' }\n\
         law = { kind = 'lqr', plant = 'limb' }\n\
         reaches = { kind = 'reach', plant = 'limb', controller = 'law', task = { type = 'center-out', repeats = 100, duration_s = 1.0 } }\n\
         mixed = { kind = 'script', command = ['python3', 'mix.py'], inputs = ['reaches'] }\n\
         measured = { kind = 'metrics', source = 'reaches' }\n\
         again = { kind = 'metrics', source = 'mixed' }",
    );
    lab.write(
        "mix.py",
        "import os, pandas\n\
         for name, order in [('trials', 'trial'), ('trajectories', ['t_s', 'trial'])]:\n    \
         table = pandas.read_parquet(f\"{os.environ['REACHLAB_IN']}/reaches/{name}.parquet\")\n    \
         table.sort_values(order).to_parquet(f\"{os.environ['REACHLAB_OUT']}/{name}.parquet\", index=False)\n",
    );
    lab.run("--allow-scripts");
    assert_eq!(lab.csv("again"), lab.csv("measured"));
}
