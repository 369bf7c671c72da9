//! `new --from` writes a stage that is right, or says what it cannot tell.

use crate::lab::{Finished, Lab, real_data};

/// The file that it writes, which must run.
fn guessed(lab: &Lab, file: &str, more: &str) -> String {
    let _ = std::fs::remove_file(lab.path("guessed.toml"));
    Finished::of(lab.command(&format!("new guessed {more} --from")).arg(file)).exits(0);
    lab.write("e.toml", lab.read("guessed.toml"));
    lab.run("");
    lab.read("e.toml")
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| text.contains(part)), "{parts:?} are not all in:\n{text}");
}

#[test]
fn positions_are_told_from_targets_velocities_and_labels() {
    let lab = Lab::with("");
    let row = |i: u32| {
        let (trial, step) = (i / 20, f64::from(i % 20));
        let (x, y) = (step * step / 2.0, step * step / 3.0);
        format!(
            "{},7,{},{},{},{},200,150,{},{x},{y}\n",
            i % 20 / 8,
            trial / 2,
            trial % 2,
            2.0 * step,
            step,
            step * 10.0
        )
    };
    let header = "phase,TrialType,blockNo,trial_nr,vx,vy,goalx_px,goaly_px,t_ms,penx_px,peny_px\n";
    lab.write("r.csv", header.to_owned() + &(0..80).map(row).collect::<String>());
    let text = guessed(&lab, "r.csv", "");
    assert_has(&text, &["x = \"penx_px\" # guessed", "y = \"peny_px\"", "target_x = \"goalx_px\"", "time = \"t_ms\""]);
    assert_has(&text, &["trial = [\"blockNo\", \"trial_nr\"]", "NOT KNOWN: the scale"]);
    assert_eq!(lab.numbers("recorded trials", "duration_s"), [0.19; 4]);
}

#[test]
fn records_in_cells_are_looked_into_and_a_return_is_doubted() {
    let lab = Lab::with("");
    let record = |i: i32| format!("{{'x': {}, 'y': {}, 't': {}}}", i * (40 - i), 2 * i * (40 - i), 10 * i);
    let path = (0..=40).map(record).collect::<Vec<_>>().join(", ");
    lab.write("r.csv", format!("trialnum,block_id,response_time,mouse\n4,1,300,\"[{path}]\"\n5,1,310,\"[{path}]\"\n"));
    let text = guessed(&lab, "r.csv", "");
    assert_has(&text, &["x = \"mouse.x\"", "time = \"mouse.t\"", "comes back", "`block_id` and `response_time`"]);
    assert_eq!(lab.numbers("recorded trials", "trial"), [4.0, 5.0]);
    assert_eq!(lab.numbers("recorded trials", "duration_s"), [0.4; 2]);
}

#[test]
fn every_real_set_gets_its_right_columns_or_a_stated_doubt() {
    let Some(folder) = real_data("the guesses on real files", "") else { return };
    let lab = Lab::with("");
    for (file, more, parts) in [
        (
            "armeo_horizontal_catch/AE1_Horizontal_20180207165753_Data.csv",
            "",
            &["y = \"z\"", "\"cm\"", "is one reach"][..],
        ),
        ("avraham_force_field/paths.csv", "", &["x = \"x_cm\"", "trial = \"trial\"", "subject = \"subject\"", "in cm"]),
        (
            "avraham_force_field/FC_BeFC_AllExpData_ND.mat",
            "--variable FC",
            &["x = \"PosX\"", "time = \"Time\"", "\"cm\""],
        ),
        ("churchland2012_subset/rates.csv", "", &["import-rates", "condition = ", "time_unit = \"ms\""]),
        ("hatsopoulos_centerout/rates.csv", "", &["import-rates", "direction = \"direction_deg\""]),
        (
            "friedman_tablet/subject08day1pre/tb_pre_block1_trial1.csv",
            "",
            &["x = 1", "y = 2", "time = 5", "\"ms\"", "or count"],
        ),
        ("gori_fitts_pointing/mouse_paths.csv", "", &["trial = [\"block\", \"trial\"]", "one pixel"]),
        ("gori_fitts_pointing/mouse_trials.csv", "", &["import-table", "NOT KNOWN"]),
        ("avraham_force_field/trials.csv", "", &["import-table", "NOT KNOWN"]),
        ("kim_error_clamp/trials.csv", "", &["import-table", "NOT KNOWN"]),
        ("thart_two_rate/tworatedata.rda", "", &["import-table", "NOT KNOWN"]),
        (
            "kinesis_reach_to_grasp/rtgData.txt",
            "",
            &["indexXraw", "also has `thumbXraw`", "globalTime", "`fingersOccluded` == 0", "which axis is vertical"],
        ),
        ("kinesis_reach_to_grasp/rtgData_bad.txt", "", &["indexXraw", "trial = \"trialN\"", "gives no time"]),
        (
            "mousetrap_raw/mt_example_raw_excerpt.csv",
            "",
            &["x = \"xpos_get_response\"", "subject_nr", "grows downward"],
        ),
        (
            "tathum_pointing/par1/par1_trial_0.csv",
            "",
            &["time = 1", "x = 3", "y = 4", "z = 5", "\"mm\"", "_{trial}.csv\" # reads all 128"],
        ),
        ("formats/c3d/Eb015pi.c3d", "", &["marker = ", "which is the hand", "in mm"]),
        ("formats/nwb/reaches_made_here.nwb", "", &["marker = \"hand\"\n", "in m,"]),
        ("formats/trc/walk.trc", "", &["marker = ", "in mm"]),
        ("formats/deeplabcut/reachingDEMO_2D_four_parts.csv", "", &["marker = ", "gives no time", "one pixel"]),
    ] {
        assert_has(&guessed(&lab, &format!("{folder}{file}"), more), parts);
    }
    let mut command = lab.command("new other --from");
    command.arg(format!("{folder}avraham_force_field/FC_BeFC_AllExpData_ND.mat"));
    Finished::of(&mut command).exits(2).says("`BeFC`").says("--variable");
}
