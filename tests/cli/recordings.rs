//! A lab's own files.

use crate::lab::{Lab, assert_close, files_under, real_data, repository};

fn lab(keys: &str) -> Lab {
    Lab::with(&format!(
        "[experiment]\nname = 'e'\n[stages.recorded]\nkind = 'import-trajectories'\n{keys}\n[stages.measured]\nkind = 'metrics'\nsource = 'recorded'"
    ))
}

const PLAIN: &str = "path = 'r.csv'\ncolumns = { time = 't', x = 'x', y = 'y', trial = 'trial' }\nlow_pass_hz = false";

/// Two straight reaches of 11 samples. `row` writes one sample from its trial, step, x and y.
fn samples(row: impl Fn(i32, i32, f64, f64) -> String) -> String {
    (0..22).map(|i| row(i / 11 + 1, i % 11, f64::from(i % 11) / 64.0, f64::from(i / 11 * (i % 11)) / 128.0)).collect()
}

fn clean_file() -> String {
    "trial,t,x,y\n".to_owned() + &samples(|trial, step, x, y| format!("{trial},{},{x},{y}\n", f64::from(step) / 100.0))
}

#[test]
fn every_layout_and_clock_gives_the_clean_files_tables() {
    let clean = lab(PLAIN);
    clean.write("r.csv", clean_file());
    clean.run("").says("the last position stands in");
    assert_close(&clean.numbers("recorded trajectories", "vx_m_s"), &[100.0 / 64.0; 22], 1e-9);
    let lists = |of: &dyn Fn(i32, f64, f64) -> String, trial| {
        format!(
            "\"[{}]\"",
            samples(|sampled, step, x, y| if sampled == trial { of(step, x, y) + ", " } else { String::new() })
                .trim_end_matches(", ")
        )
    };
    let in_lists = |trial| {
        format!(
            "{},{},{}\n",
            lists(&|step, _, _| (step * 10).to_string(), trial),
            lists(&|_, x, _| x.to_string(), trial),
            lists(&|_, _, y| (-y).to_string(), trial)
        )
    };
    for (keys, content) in [
        (
            PLAIN.to_owned(),
            " Trial ;T (ms);X [mm];Y [mm]\n".to_owned()
                + &samples(|trial, step, x, y| {
                    format!("reach {trial};{};{};{}\n", 1_700_000_000_000 + i64::from(step) * 10, x * 1e3, y * 1e3)
                })
                .replace('.', ","),
        ),
        (
            PLAIN.replace("'t'", "'t_ms'").replace("'x'", "'x_mm'").replace("'y'", "'y_mm'"),
            "TRIAL,T Ms,X_MM,Y Mm\n".to_owned()
                + &samples(|trial, step, x, y| format!("{trial},{},{},{}\n", step * 10, x * 1e3, y * 1e3)),
        ),
        (
            format!("{PLAIN}\ntime_unit = 'ns'"),
            "trial,t,x,y\n".to_owned()
                + &samples(|trial, step, x, y| {
                    format!("{trial},{},{x},{y}\n", 1_700_000_000_000_000_001 + i64::from(step) * 10_000_000)
                }),
        ),
        (
            PLAIN.to_owned(),
            "trial,t,x,y\n".to_owned() + &samples(|trial, step, x, y| format!("{trial},16:57:15.{step:02}0,{x},{y}\n")),
        ),
        (
            "path = 'r.csv'\ncolumns = { x = 2, y = 3, trial = 1 }\nsample_rate_hz = 100\nlow_pass_hz = false"
                .to_owned(),
            samples(|trial, _, x, y| format!("{trial} {x} {y}\n")),
        ),
        (PLAIN.replace(", trial = 'trial'", "") + "\nbackwards_time = 'split'", clean_file()),
        (
            PLAIN.replace(", trial = 'trial'", "") + "\ntime_unit = 'ms'\nflip = ['y']",
            format!("t,x,y\n{}{}", in_lists(1), in_lists(2)),
        ),
    ] {
        let lab = lab(&keys);
        lab.write("r.csv", &content);
        lab.run("");
        for column in ["trial", "t_s", "x_m", "y_m"] {
            assert_close(
                &lab.numbers("recorded trajectories", column),
                &clean.numbers("recorded trajectories", column),
                1e-5,
            );
        }
    }
}

#[test]
fn a_pattern_labels_its_files_and_a_new_file_is_noticed() {
    let lab = lab("path = 'raw/{group}/s{subject}_t{trial}.csv'\ncolumns = { time = 't', x = 'x', y = 'y' }");
    ["raw/pre/s07_t10.csv", "raw/pre/s07_t9.csv"]
        .iter()
        .for_each(|path| lab.write(path, "t,x,y\n0,0,0\n0.1,0.1,0\n0.2,0.2,0\n"));
    lab.run("");
    assert!(
        lab.csv("recorded")
            .ends_with("9,raw/pre/s07_t9.csv,pre,07\n10,0,0,0.2,0,0,true,0.2,10,10,raw/pre/s07_t10.csv,pre,07\n")
    );
    lab.write("raw/post/s07_t1.csv", "t,x,y\n");
    assert_eq!(lab.run("").says("trials left out: 1").reason("recorded"), "file `raw/post/s07_t1.csv` is new");
}

#[test]
fn quality_accounts_for_every_row() {
    let lab = lab(PLAIN);
    lab.write("r.csv", "trial,t,x,y\n1,0,0,0\n1,0.01,0.01,0\n1,0.01,0.03,0\n1,0.02,NA,0\n1,0.03,0.04,0\n1,0.04,0.05,0\n1,0.05,0.06,0\n\n2,0,0,0\n");
    lab.run("").says("rows left out: 2").says("trials left out: 1");
    assert_close(&lab.numbers("recorded trajectories", "x_m"), &[0.0, 0.02, 0.03, 0.04, 0.05, 0.06], 1e-9);
    let quality = lab.csv("recorded quality");
    for line in [
        "skipped,blank line,1",
        "left out,a time or position is missing,1,5,5",
        "row before\",1,4,4",
        "repaired,a short gap is bridged,2,3,6",
        "trial 2,trial left out,\"it has 1 usable",
    ] {
        assert!(quality.contains(line), "{line} is not in {quality}");
    }
}

#[test]
fn what_is_ambiguous_or_implausible_is_named() {
    for (from, to, code, expected) in [
        (
            "1,0.05,",
            "1,0.01,",
            1,
            "r.csv: line 7: time runs backwards; name the trial's column in `columns`, or set backwards_time",
        ),
        ("1,0.05,0.078125", "1,0.05,oops", 1, "line 7: column `x` holds \"oops\""),
        ("1,0.05,", ",0.05,", 1, "line 7: the trial is missing"),
        ("trial,t,x,y", "trial,t,u,v", 1, "no column `x`; the file has `trial`, `t`, `u` and `v`"),
        ("trial,t,x,y", "trial,t,X (mm),X (px)", 1, "`x` could be `X (mm)` or `X (px)`"),
        ("0.15625", "200", 0, "a reach of 200 m is implausible; check the units in `length_unit`"),
        ("1,0.1,", "1,0.5,", 0, "a long gap of 0.410 s"),
    ] {
        let lab = lab(PLAIN);
        lab.write("r.csv", clean_file().replacen(from, to, 1));
        lab.call("run e.toml").exits(code).says(expected);
    }
}

#[test]
fn workbooks_and_parquet_from_pandas_read_as_the_csv_does() {
    if crate::peers::has_python("the workbook test") {
        let lab = lab(PLAIN);
        lab.write("r.csv", clean_file());
        lab.run("");
        crate::peers::python(&lab, "write_formats.py", &["r.csv"]);
        for set in ["path=r.xlsx", "path=r.parquet", "path=two.xlsx --set stages.recorded.sheet=data"] {
            let set = format!("--set stages.recorded.{set}");
            lab.run(&set);
            assert_eq!(lab.csv(&format!("recorded trajectories {set}")), lab.csv("recorded trajectories"));
        }
        lab.call("run e.toml --set stages.recorded.path=two.xlsx").exits(1).says("pick one with `sheet`");
    }
}

#[test]
fn the_example_runs_with_twins_and_counts_subjects_and_new_guesses_its_file() {
    let lab = Lab::with("");
    files_under(&repository("examples/own-data")).into_iter().for_each(|(path, bytes)| lab.write(&path, bytes));
    lab.write("e.toml", lab.read("own-data.toml"));
    lab.run("");
    // Four against four, with no overlap: 2 of the 70 groupings are as extreme.
    assert_close(&lab.numbers("groups", "p"), &[2.0 / 70.0; 3], 1e-12);
    for (table, column) in [("trials", "start_x_m"), ("trials", "target_y_m"), ("trajectories", "t_s")] {
        assert_close(
            &lab.numbers(&format!("twins_cleaned {table}"), column),
            &lab.numbers(&format!("recorded {table}"), column),
            1e-9,
        );
    }
    assert!(lab.numbers("twins_measured", "end_error_m").iter().all(|&error| error < 0.005));

    let by_hand = lab.csv("measured");
    lab.call("new guessed --from simulated-reaches.csv").exits(0);
    lab.write("e.toml", lab.read("guessed.toml"));
    lab.run("");
    assert_eq!(lab.csv("measured"), by_hand);
}

#[test]
fn armeo_path_ratios_match_the_devices_own() {
    let Some(folder) = real_data("the Armeo test", "armeo_horizontal_catch") else { return };
    let lab = lab(&format!(
        "path = '{folder}/*_Data.csv'\ncolumns = {{ time = 'Timestamp', x = 'x', y = 'z' }}\nlength_unit = 'cm'\nresample_hz = false\nlow_pass_hz = false\n\
         cut = {{ type = 'events', start = 'Start == 1', end = '`Object caught` == 1 or `Object disappeared` == 1' }}"
    ));
    lab.run("");
    // The device's ratio at the end of each reach that has a start; 0 stands for none.
    let mut device = Vec::new();
    for bytes in
        files_under(folder.as_ref()).into_iter().filter(|(name, _)| name.ends_with(".csv")).map(|(_, bytes)| bytes)
    {
        let mut started = false;
        for fields in
            String::from_utf8(bytes).unwrap().lines().map(|line| line.split(';').map(str::trim).collect::<Vec<_>>())
        {
            if started && (fields[5] == "1" || fields[6] == "1") {
                device.push(fields[9].parse::<f64>().unwrap());
                started = false;
            }
            started |= fields[4] == "1";
        }
    }
    let ours = lab.numbers("measured", "total_path_ratio");
    assert_eq!(ours.len(), device.len());
    assert_close(
        &ours
            .iter()
            .zip(device)
            .filter(|(_, device)| *device > 0.0)
            .map(|(ours, device)| ours - device)
            .collect::<Vec<_>>(),
        &[0.0; 29],
        0.001,
    );
}

#[test]
fn the_other_real_sets_load_by_toml_alone_and_by_guessing() {
    let Some(folder) = real_data("the real recordings' test", "") else { return };
    let finger = "x = 'indexXraw', y = 'indexZraw', z = 'indexYraw', trial = 'trialN'";
    let kinesis =
        "length_unit = 'mm'\nflip = ['y']\ncut = { type = 'speed', min_distance_m = 0.15, first_only = true }";
    for (path, keys, trials) in [
        ("friedman_tablet/subject{subject}day{day}p*/*_trial{trial}.csv", "columns = { x = 1, y = 2, time = 5 }\ntime_unit = 'ms'\nlength_unit = 1e-5\nwhere = 'column_4 > 0'".to_owned(), 10),
        ("kinesis_reach_to_grasp/rtgData.txt", format!("columns = {{ {finger}, time = 'globalTime', subject = 'subjName' }}\ntime_unit = 'ms'\nwhere = 'fingersOccluded == 0'\n{kinesis}"), 7),
        ("kinesis_reach_to_grasp/rtgData_bad.txt", format!("columns = {{ {finger} }}\nsample_rate_hz = 85\n{kinesis}"), 3),
        (
            "mousetrap_raw/mt_example_raw_excerpt.csv",
            "columns = { time = 'timestamps_get_response', x = 'xpos_get_response', y = 'ypos_get_response', subject = 'subject_nr', group = 'Condition' }\ntime_unit = 'ms'\nlength_unit = 0.00028\nflip = ['y']".to_owned(),
            12,
        ),
    ] {
        let lab = lab(&format!("path = '{folder}{path}'\n{keys}"));
        assert!(!lab.run("").stderr.contains("implausible"));
        let ratios = lab.numbers("measured", "total_path_ratio");
        assert!(ratios.len() == trials && ratios.iter().all(|&ratio| ratio >= 1.0), "{path}: {ratios:?}");
    }
    let files = [
        "friedman_tablet/subject08day1pre/tb_pre_block1_trial1.csv",
        "kinesis_reach_to_grasp/rtgData.txt",
        "mousetrap_raw/mt_example_raw_excerpt.csv",
    ];
    for (path, trials) in
        files.into_iter().zip([1, 7, 12]).chain([("armeo_horizontal_catch/AE1_Horizontal_20180207165753_Data.csv", 1)])
    {
        let lab = Lab::with("");
        crate::lab::Finished::of(lab.command("new guessed --from").arg(format!("{folder}{path}"))).exits(0);
        lab.write("e.toml", lab.read("guessed.toml"));
        assert!(!lab.run("").stderr.contains("implausible"), "{}", lab.read("e.toml"));
        assert_eq!(lab.numbers("measured", "trial").len(), trials, "{}", lab.read("e.toml"));
    }
}

#[test]
fn doubtful_text_is_named_and_stray_semicolons_and_dashes_mislead_nothing() {
    let table = Lab::with_data("name,size\n,-\na;,1\nb;,2\nc;,3\n", "");
    table.run("");
    assert_eq!(table.csv("data").replace('"', ""), "name,size\na;,1\nb;,2\nc;,3\n");
    table.write("data.csv", b"name,size\n\xc4\xe0,1\n");
    table.run("").says("line 2 is not UTF-8");
    assert!(!table.run("--set stages.data.encoding=windows-1251").stderr.contains("not UTF-8"));
    assert_eq!(table.csv("data --set stages.data.encoding=windows-1251"), "name,size\nДа,1\n");

    let lab = lab(&PLAIN.replace("trial = ", "subject = "));
    lab.write("r.csv", clean_file().replace("\n1,", "\nAb,").replace("\n2,", "\nab,"));
    lab.run("").says("`subject` has both \"Ab\" and \"ab\"");
}
