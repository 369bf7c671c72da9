//! The formats of motion capture.

use crate::lab::{Lab, assert_close, real_data};

fn table_of(path: &str) -> Lab {
    Lab::with(&format!("[experiment]\nname = 'e'\n[stages.file]\nkind = 'import-table'\npath = '{path}'"))
}

fn reaches(keys: &str) -> Lab {
    Lab::with(&format!("[experiment]\nname = 'e'\n[stages.recorded]\nkind = 'import-trajectories'\n{keys}"))
}

fn first_row(lab: &Lab, table: &str, columns: &[&str]) -> Vec<f64> {
    columns.iter().map(|column| lab.numbers(table, column)[0]).collect()
}

/// The expected values are those that the Python package c3d reads.
#[test]
fn one_real_trial_reads_alike_from_intel_dec_and_mips() {
    let Some(folder) = real_data("real C3D files", "formats/c3d") else { return };
    let [intel, dec, mips] = ["pi", "vr", "si"].map(|form| {
        let lab = table_of(&format!("{folder}/Eb015{form}.c3d"));
        lab.run("").says("226 missing points in 450 frames").says("16 analog channels");
        assert_close(&first_row(&lab, "file", &["RFT1_x", "RFT1_y", "RFT1_z"]), &[248.583, 226.833, 37.417], 1e-5);
        assert_close(&lab.numbers("file", "time_s")[449..], &[8.98], 1e-12);
        lab
    });
    assert_eq!(intel.csv("file"), mips.csv("file"));
    assert_close(&dec.numbers("file", "LTH1_z"), &intel.numbers("file", "LTH1_z"), 1e-6);
}

#[test]
fn a_real_trc_file_needs_only_a_marker() {
    let Some(path) = real_data("a real TRC file", "formats/trc/walk.trc") else { return };
    let lab = reaches(&format!("path = '{path}'\nmarker = 'r.asis'\nlow_pass_hz = false"));
    lab.run("").says("y is vertical");
    let found =
        first_row(&lab, "recorded trials", &["start_x_m", "start_y_m", "start_z_m", "sample_rate_hz", "duration_s"]);
    assert_close(&found, &[0.51654236, 0.96688, -0.30610416, 150.0, 1.22], 1e-9);
    lab.edit("r.asis", "wrist");
    lab.call("run e.toml").exits(1).says("no marker `wrist`").says("`R.ASIS`, `L.ASIS`");
}

#[test]
fn a_real_deeplabcut_table_needs_a_rate_and_a_scale() {
    let Some(path) = real_data("a real DeepLabCut table", "formats/deeplabcut/reachingDEMO_2D_four_parts.csv") else {
        return;
    };
    let keys = "marker = 'right_wrist'\nsample_rate_hz = 100\nlength_unit = 0.001\nlow_pass_hz = false";
    let lab = reaches(&format!("path = '{path}'\n{keys}"));
    lab.run("").says("y runs down the picture");
    assert_close(&first_row(&lab, "recorded trials", &["start_x_m", "start_y_m"]), &[0.24098653, 0.21609026], 1e-8);
}

/// A wrist that moves 1 mm along y and 2 mm along z in each of 20 frames, and is hidden in the sixth.
fn trc() -> String {
    let row = |i: i32| {
        let wrist = if i == 5 { "0\t0\t0".to_owned() } else { format!("100\t{}\t{}", 200 + i, 800 + 2 * i) };
        format!("{}\t{}\t1\t2\t3\t{wrist}\n", i + 1, f64::from(i) / 100.0)
    };
    "PathFileType\t4\nDataRate\tUnits\n100\tmm\nFrame#\tTime\telbow\t\t\twrist\n\t\tX1\tY1\tZ1\tX2\tY2\tZ2\n".to_owned()
        + &(0..20).map(row).collect::<String>()
}

#[test]
fn a_marker_numbers_and_headings_give_the_same_reach() {
    for keys in [
        "marker = 'wrist'",
        "columns = { time = 2, x = 6, y = 7, z = 8 }",
        "columns = { time = 'Time', x = 'X2', y = 'Y2', z = 'Z2' }",
        "header = 5\ncolumns = { x = 'X2', y = 'Y2', z = 'Z2' }\nsample_rate_hz = 100",
    ] {
        let lab = reaches(&format!("path = 'r.txt'\nlow_pass_hz = false\n{keys}"));
        lab.write("r.txt", trc());
        lab.run("").says("1 written as zeros");
        assert_close(&lab.numbers("recorded trajectories", "vy_m_s"), &[0.1; 20], 1e-9);
    }
}

#[test]
fn the_keys_that_the_warning_gives_turn_the_plane_level() {
    let lab = reaches("path = 'r.trc'\nlow_pass_hz = false\nmarker = 'wrist'");
    lab.write("r.trc", trc());
    let said = lab.call("run e.toml").exits(0).stderr;
    let keys = said.lines().find_map(|line| line.split_once("level plane, set ")).expect(&said).1;
    lab.edit("marker = 'wrist'", &format!("marker = 'wrist'\n{}", keys.replace(" and ", "\n")));
    assert!(!lab.run("").stderr.contains("vertical"));
    assert_close(&lab.numbers("recorded trajectories", "vy_m_s"), &[-0.2; 20], 1e-9);
}

#[test]
fn each_kinarm_block_is_a_trial_with_its_own_number() {
    let block = |trial: i32| {
        let row = |i: i32| {
            let label = if i == 0 { format!("{trial},{}", trial + 1) } else { ",".to_owned() };
            format!("{label},{},0.1,{}\n", f64::from(i) / 200.0, f64::from(i * trial) / 1e3)
        };
        "\nTrial parameters\nHold time,500\n\nTrial #,TP Row,Frame time (s),Left: Hand position X,Left: Hand position Y\n"
            .to_owned()
            + &(0..20).map(row).collect::<String>()
    };
    let lab = reaches("path = 'exam.csv'\nmarker = 'hand'\nkeep = ['TP Row']\nlow_pass_hz = false");
    lab.write("exam.csv", block(3) + &block(5));
    lab.run("");
    assert_eq!(lab.numbers("recorded trials", "trial"), [3.0, 5.0]);
    assert_eq!(lab.numbers("recorded trials", "TP Row"), [4.0, 6.0]);
    assert_close(&lab.numbers("recorded trials", "target_y_m"), &[0.057, 0.095], 1e-12);
}
