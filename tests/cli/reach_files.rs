//! From the rows of a file to reaches: trials, targets, units and cleaning.

use crate::lab::{Lab, assert_close, mean, real_data};
use rand::{RngExt, SeedableRng};

const TXY: &str = "path = 'r.csv'\ncolumns = { time = 't', x = 'x', y = 'y' }";
const RAW: &str = "resample_hz = false\nlow_pass_hz = false";

fn lab(keys: &str) -> Lab {
    Lab::with(&format!(
        "[experiment]\nname = 'e'\n[stages.measured]\nkind = 'metrics'\nsource = 'recorded'\n[stages.recorded]\nkind = 'import-trajectories'\n{keys}"
    ))
}

fn lab_with(keys: &str, csv: &str) -> Lab {
    let lab = lab(keys);
    lab.write("r.csv", csv);
    lab
}

/// The share of a minimum-jerk reach that is done at a share of its time.
fn done(share: f64) -> f64 {
    let s = share.clamp(0.0, 1.0);
    s * s * s * (10.0 - 15.0 * s + 6.0 * s * s)
}

/// A second at 100 Hz. `row` gets the step, its time, and the share done of a reach from 0.2 s to 0.8 s.
fn second(row: impl Fn(u32, f64, f64) -> String) -> String {
    (0..=100).map(|i| row(i, f64::from(i) / 100.0, done(f64::from(i) / 60.0 - 1.0 / 3.0)) + "\n").collect()
}

fn texts(lab: &Lab, what: &str, column: &str) -> Vec<String> {
    let csv = lab.csv(what);
    let index = csv.lines().next().unwrap().split(',').position(|name| name == column).expect(column);
    csv.lines().skip(1).map(|line| line.split(',').nth(index).unwrap().to_owned()).collect()
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
}

/// The rows of `trajectories` for each trial: the times, and then each of `columns`.
fn paths<const N: usize>(lab: &Lab, columns: [&str; N]) -> Vec<Vec<(f64, [f64; N])>> {
    let of = |column| lab.numbers("recorded trajectories", column);
    let (trials, times_s, values) = (of("trial"), of("t_s"), columns.map(of));
    let rows: Vec<usize> = (0..trials.len()).collect();
    let sample = |&row: &usize| (times_s[row], values.each_ref().map(|column| column[row]));
    rows.chunk_by(|&a, &b| trials[a] == trials[b]).map(|rows| rows.iter().map(sample).collect()).collect()
}

#[test]
fn cleaning_keeps_both_ends_in_place_at_any_rate_and_jitter() {
    let mut random = rand_pcg::Pcg64::seed_from_u64(1);
    let (mut csv, mut ends) = ("trial,t,x,y\n".to_owned(), Vec::new());
    for trial in 0..60 {
        let (rate_hz, jitter) = ([30.0, 60.0, 144.0, 1000.0, 4000.0][trial % 5], [0.0, 0.02, 0.4][trial % 3]);
        let steps = (rate_hz * random.random_range(0.1..0.3_f64)) as u32;
        let sample = |i: u32| {
            let t_s = (f64::from(i) + jitter * random.random_range(-1.0..1.0)) / rate_hz;
            [t_s, 0.1 + t_s * t_s + random.random_range(0.0..1e-4), 0.7 * t_s]
        };
        let samples: Vec<[f64; 3]> = (0..=steps).map(sample).collect();
        csv.extend(samples.iter().map(|[t, x, y]| format!("{trial},{t},{x},{y}\n")));
        let (first, last) = (samples[0], samples[steps as usize]);
        ends.push([0.0, first[1], first[2], last[0] - first[0], last[1], last[2]]);
    }
    for keys in ["", "resample_hz = 77", "filter_order = 8\nlow_pass_hz = 2"] {
        let lab = lab_with(&format!("{}\n{keys}", TXY.replace("time", "trial = 'trial', time")), &csv);
        lab.run("");
        let paths = paths(&lab, ["x_m", "y_m"]);
        assert_eq!(paths.len(), ends.len());
        for (path, expected) in paths.iter().zip(&ends) {
            let found = [path[0], path[path.len() - 1]].map(|(t_s, [x, y])| [t_s, x, y]);
            assert_close(found.as_flattened(), expected, 1e-9);
        }
    }
}

#[test]
fn a_reach_that_is_cut_off_at_its_peak_keeps_its_speed() {
    for rate_hz in [200, 1000, 5000] {
        let times_s = (0..=rate_hz / 4).map(|i| f64::from(i) / f64::from(rate_hz));
        let rows: String = times_s.map(|t_s| format!("{t_s},0,{}\n", 0.2 * done(t_s / 0.5))).collect();
        let lab = lab_with(TXY, &format!("t,x,y\n{rows}"));
        lab.run("");
        assert_close(&[lab.numbers("recorded trajectories", "vy_m_s").pop().unwrap()], &[1.875 * 0.2 / 0.5], 1e-3);
    }
}

#[test]
fn zeros_that_the_hand_jumps_to_are_gaps_and_others_are_positions() {
    let file = |hidden: &str, from_m: f64, gaps: &[u32]| {
        let row = |i, t_s, done: f64| match gaps.contains(&i) {
            true => format!("{t_s},{hidden}"),
            false => format!("{t_s},{},{}", from_m + 0.2 * done, from_m + 0.2 * done),
        };
        format!("t,x,y\n{}", second(row))
    };
    for (from_m, gaps) in [
        (0.3, &[0, 1, 48, 49, 50, 100][..]),
        (0.0, &[50, 51]),
        (0.0, &[30, 31, 32, 33, 34, 35, 36, 37, 38, 39]),
        (0.0, &[]),
        (-0.1, &[]),
    ] {
        let [zeros, blanks] = ["0,0", ","].map(|hidden| lab_with(TXY, &file(hidden, from_m, gaps)));
        let warnings = zeros.run("").stderr;
        blanks.run("");
        assert_eq!(zeros.csv("recorded trajectories"), blanks.csv("recorded trajectories"));
        assert_eq!(warnings.contains("all zeros"), !gaps.is_empty(), "{warnings}");
        assert!(gaps.is_empty() || warnings.contains(&format!("rows left out: {}", gaps.len())));
    }
    let kept = lab_with(&format!("{TXY}\nzeros = 'keep'"), &file("0,0", 0.3, &[50]));
    kept.run("").says("an impossible speed of").says("`max_speed_m_s`");

    let padded = lab_with(TXY, &(file("", 0.1, &[]) + "0,0,0\n0,0,0\n"));
    padded.run("").says("rows left out: 2");
}

#[test]
fn what_cannot_be_a_reach_is_named_with_the_key_that_mends_it() {
    let twitch = |t_s: f64| 0.004 * done(t_s / 0.05);
    let late = second(|_, t_s, _| format!("{t_s},{},{}", twitch(t_s), 0.1 * done((t_s - 0.5) / 0.4)));
    let coded = second(|i, t_s, done| format!("{t_s},0.1,{}", if i == 40 { -1.0 } else { 0.1 * done }));
    let and_back = second(|_, t_s, _| format!("{t_s},0.1,{}", 0.1 * (done(t_s * 2.0) - done(t_s * 2.0 - 1.0))));
    for (rows, warning, key, mend) in [
        (late, "the onset is doubtful", "`cut`", "cut.type = 'speed'"),
        (coded, "an impossible speed of 102 m/s at line 43", "`missing`", "missing = ['-1']"),
        (and_back, "the target is almost at the start", "`cut`", "cut.type = 'speed'"),
    ] {
        let csv = format!("t,x,y\n{rows}");
        lab_with(TXY, &csv).run("").says(warning).says(key);
        let mended = lab_with(&format!("{TXY}\n{mend}"), &csv).run("").stderr;
        assert!(!mended.contains("doubtful"), "{mended}");
    }
}

#[test]
fn a_reach_with_no_direction_has_no_angles() {
    let rising = second(|i, t_s, done| format!("{t_s},{},0.3,{}", f64::from(i * i % 7) * 1e-4, 0.3 * done));
    let lab = lab_with(&TXY.replace("time", "z = 'z', time"), &format!("t,x,y,z\n{rising}"));
    lab.run("").says("the reach runs along z").says("`columns`");
    let angles =
        |lab: &Lab| [lab.numbers("recorded", "direction_deg")[0], lab.numbers("measured", "initial_angle_deg")[0]];
    assert_close(&angles(&lab), &[f64::NAN; 2], 0.0);
    assert_close(&lab.numbers("measured", "peak_speed_m_s"), &[1.875 * 0.3 / 0.6], 0.01);

    let still = lab_with(TXY, &format!("t,x,y\n{}", second(|_, t_s, _| format!("{t_s},0.1,0.1"))));
    still.run("").says("the hand never moves");
    assert_close(&angles(&still), &[f64::NAN; 2], 0.0);
}

/// Two blocks of two trials under one clock. The reach of block b and trial n is b dm to the right and n dm forward.
fn blocks() -> String {
    let trial = |i: u32| {
        let (block, trial) = (f64::from(i / 2 + 1), f64::from(i % 2 + 1));
        second(|_, t_s, done| {
            format!("{block},{trial},{},{},{}", t_s + f64::from(2 * i), block * done * 10.0, trial * done * 10.0)
        })
    };
    format!("block,trial,t,x_cm,y_cm\n{}", (0..4).map(trial).collect::<String>())
}

const OF_BLOCKS: &str = "path = 'r.csv'\ncolumns.time = 't'\ncolumns.x = 'x_cm'\ncolumns.y = 'y_cm'";

#[test]
fn a_trial_number_that_comes_back_is_a_new_trial() {
    let one = lab_with(&format!("{OF_BLOCKS}\ncolumns.trial = 'trial'"), &blocks());
    one.run("").says("line 204: a trial's number comes back").says("`columns.trial`");
    let both = lab_with(&format!("{OF_BLOCKS}\ncolumns.trial = ['block', 'trial']"), &blocks());
    assert!(!both.run("").stderr.contains("comes back"));
    assert_eq!(texts(&both, "recorded", "trial_name"), ["1_1", "1_2", "2_1", "2_2"]);
    assert_close(&both.numbers("recorded", "target_x_m"), &[0.1, 0.1, 0.2, 0.2], 1e-12);
    assert_eq!(one.csv("recorded trajectories"), both.csv("recorded trajectories"));

    let alternating = second(|_, t_s, done| format!("1,1,{t_s},{done},1\n1,2,{t_s},1,{done}"));
    one.write("r.csv", format!("block,trial,t,x_cm,y_cm\n{alternating}"));
    assert!(!one.run("").stderr.contains("comes back"));
    assert_eq!(one.numbers("recorded", "duration_s"), [1.0; 2]);
}

#[test]
fn a_table_of_trials_serves_in_columns_keep_and_where() {
    let keys = "columns.target_x = 'aim_x_mm'\ncolumns.target_y = 'aim_y_mm'\ncolumns.group = 'hand'\nkeep = ['cue']\nwhere = 'good'";
    let lab =
        lab_with(&format!("{OF_BLOCKS}\n{keys}\ntrials = {{ path = 't.csv', on = ['block', 'trial'] }}"), &blocks());
    let table = "trial,block,aim_x_mm,aim_y_mm,hand,cue,good\n2,2,200,210,left,d,true\n01,2,200,100,left,c,false\n1,1,100,130,right,a,true\n2,1,100,200,right,b,true\n";
    lab.write("t.csv", table);
    lab.run("").says("trials left out: 1");
    assert_close(&lab.numbers("measured", "end_error_m"), &[0.03, 0.0, 0.01], 1e-12);
    assert_eq!(texts(&lab, "measured", "cue"), ["a", "b", "d"]);
    assert_eq!(texts(&lab, "measured", "group"), ["right", "right", "left"]);

    lab.write("t.csv", table.replace("cue", "duration_s"));
    lab.run("--set stages.recorded.keep=['duration_s']").says("the file's is `duration_s_in_file`");

    lab.write("t.csv", table.replace("2,2,200", "3,2,200"));
    let changed =
        lab.run("").says("the table of trials has no row for it").says("no path has its values of `trials.on`");
    assert!(changed.reason("recorded").ends_with("file `t.csv` changed"));
    for (table, expected) in [
        (table.replace("2,2,200", "1,2,200"), "lines 2 and 3 are both block 2, trial 01"),
        (table.replace("block", "run"), "no one column `block`"),
        (table.replace("cue", "hint"), "t.csv has `trial`, `block`"),
        (table.replace(",1,1", ",7,1").replace(",2,2", ",8,2"), "no path has a row in t.csv"),
    ] {
        lab.write("t.csv", table);
        lab.call("run e.toml").exits(1).says(expected);
    }
}

#[test]
fn a_table_of_trials_meets_the_labels_of_a_pattern_and_is_not_among_its_files() {
    let keys = "keep = ['cue']\ntrials = { path = 'all_trials.csv', on = ['subject', 'trial'] }";
    let lab = lab(&format!("{}\n{keys}", TXY.replace("r.csv", "{subject}_{trial}.csv")));
    let path = format!("t,x,y\n{}", second(|_, t_s, done| format!("{t_s},0.1,{}", 0.1 * done)));
    ["ann_01.csv", "bo_01.csv"].iter().for_each(|name| lab.write(name, &path));
    lab.write("ann_02.csv", "");
    lab.write("all_trials.csv", "subject,trial,cue\nbo,1,b\nann,1,a\n");
    lab.run("").says("files left out: 1, such as in ann_02.csv: empty file");
    assert_eq!(texts(&lab, "recorded", "cue"), ["a", "b"]);
}

#[test]
fn each_column_has_its_own_unit_and_a_target_that_of_the_path() {
    let rows = second(|_, t_s, done| format!("{},{},{},20,0.1", t_s * 1e3, 200.0 * done, 10.0 * done));
    let csv = format!("t (ms),x (mm),y (cm),tx_cm,ty_m\n{rows}");
    for (keys, y_m) in [
        (TXY.replace("time", "target_x = 'tx_cm', target_y = 'ty_m', time"), 0.1),
        (format!("{TXY}\ntarget = [200, 10]"), 0.1),
        (format!("{TXY}\ntarget = [200, 10]\nflip = ['y']\nlength_unit = 'mm'"), -0.1),
    ] {
        let lab = lab_with(&keys, &csv);
        assert_eq!(lab.run("").stderr.matches("WARN").count(), 0);
        let found = ["target_x_m", "target_y_m", "duration_s"].map(|column| lab.numbers("recorded", column)[0]);
        assert_close(&found, &[0.2, y_m, 1.0], 1e-12);
        assert_close(&lab.numbers("measured", "end_error_m"), &[0.0], 1e-12);
    }
    let pixels = csv.replace("(mm)", "(px)").replace("(cm)", "(px)");
    lab_with(TXY, &pixels).run("").says("set `length_unit` to the metres in one px");
    lab_with(TXY, &csv.replace("(cm)", "(px)")).call("run e.toml").exits(1).says("is in pixels and the path in mm");
    lab_with(&format!("{TXY}\ntarget = [1, 2, 3]"), &csv).run("").says("the paths have no z");
    let twice = TXY.replace("time", "target_x = 4, target_y = 5, time") + "\ntarget = [0, 1]";
    lab_with(&twice, &csv).call("check e.toml").exits(2).says("give either this or the columns");
}

#[test]
fn a_clock_that_changes_its_offset_runs_on() {
    let lab = lab_with(
        TXY,
        "t,x,y\n2024-11-03T01:59:59.9-04:00,1,0\n2024-11-03T01:00:00.0-05:00,1,0.1\n2024-11-03T06:00:00.1Z,1,0.2\n",
    );
    lab.run("");
    assert_eq!(lab.numbers("recorded trajectories", "t_s"), [0.0, 0.1, 0.2]);
}

/// Time, x, y and the phase of a trial, whose fourth x is a code for missing.
const SAMPLES: [[&str; 4]; 6] = [
    ["0", "0.5", "0.25", "1"],
    ["0.1", "0.5", "0.3", "2"],
    ["0.2", "0.55", "0.35", "2"],
    ["0.3", "-99", "0.4", "2"],
    ["0.4", "0.6", "0.45", "2"],
    ["0.5", "0.65", "0.5", "2"],
];

#[test]
fn lists_in_cells_give_the_rows_of_the_long_table_however_they_are_printed() {
    let keys = |[t, x, y, phase]: [&str; 4]| {
        format!(
            "path = 'r.csv'\ncolumns = {{ time = '{t}', x = '{x}', y = '{y}' }}\nwhere = '`{phase}` == 2'\nmissing = ['-99']\n{RAW}"
        )
    };
    let plain = ["t", "x", "y", "phase"];
    let long = lab_with(&keys(plain), &format!("t,x,y,phase\n{}\n", SAMPLES.map(|row| row.join(",")).join("\n")));
    long.run("");
    assert_eq!(long.numbers("recorded trajectories", "t_s").len(), 4);

    let cell = |text: String| format!("\"{}\"", text.replace('"', "\"\""));
    let list = |column: usize, [open, between, close]: [&str; 3]| {
        format!("{open}{}{close}", SAMPLES.map(|row| row[column]).join(between))
    };
    let mut files = Vec::new();
    for marks in [
        ["[", ", ", "]"],
        ["[ ", "\n ", "]"],
        ["array([", ",\n  ", "], dtype=float32)"],
        ["[np.float64(", "), np.float64(", ")]"],
        ["c(", ", ", ")"],
        ["list(c(", ", ", "))"],
        ["", "|", ""],
        ["['", "', '", "']"],
    ] {
        files.push((
            plain,
            format!("t,x,y,phase\n{}\n", [0, 1, 2, 3].map(|column| cell(list(column, marks))).join(",")),
        ));
    }
    let json = |column| list(column, ["[", ",", "]"]);
    let each = |item: &dyn Fn([&str; 4]) -> String| format!("[{}]", SAMPLES.map(item).join(", "));
    for (names, text) in [
        (
            ["m", "m", "m", "m.phase"],
            each(&|[t, x, y, phase]| format!(r#"{{"x":{x},"y":{y},"t":{t},"on":"a, b","phase":{phase}}}"#)),
        ),
        (
            ["m.a", "m.b", "m.c", "m.d"],
            each(&|[t, x, y, phase]| format!("{{'a': {t}, 'b': {x}, 'c': {y}, 'd': {phase}}}")),
        ),
        (["m.1", "m.2", "m.3", "m.4"], each(&|row| format!("({})", row.join(", ")))),
        (["m.1", "m.2", "m.3", "m.4"], format!("[{}]", SAMPLES.map(|row| row.join(" ")).join(";"))),
        (["m.1", "m.2", "m.3", "m.4"], format!("[{}]", [0, 1, 2, 3].map(json).join(","))),
        (["m", "m", "m", "m.p"], format!(r#"{{"time":{},"x":{},"y":{},"p":{}}}"#, json(0), json(1), json(2), json(3))),
    ] {
        files.push((names, format!("id,m\n1,{}\n", cell(text))));
    }
    let points = each(&|[_, x, y, _]| format!("array([{x}, {y}])"));
    files.push((
        ["t", "at", "at", "phase"],
        format!("t,at,phase\n{}\n", [json(0), points, json(3)].map(cell).join(",")),
    ));
    for (names, csv) in files {
        let lab = lab_with(&keys(names), &csv);
        lab.run("").says("rows left out: 2");
        assert_eq!(lab.csv("recorded trajectories"), long.csv("recorded trajectories"), "{csv}");
    }
}

#[test]
fn bare_lists_of_pixels_are_no_grouped_digits_and_may_follow_a_short_trial() {
    for mark in [",", " ", ";"] {
        let rows =
            "\"0_1\"\t\"5_6\"\t\"7_8\"\n\"0_1_2_3_4_5\"\t\"100_110_120_130_140_150\"\t\"200_200_200_200_200_200\"\n";
        let rows = if mark == ";" { rows } else { rows.split_once('\n').unwrap().1 };
        let lab =
            lab_with(&format!("{TXY}\nlength_unit = 0.001\n{RAW}"), &format!("t\tx\ty\n{}", rows.replace('_', mark)));
        lab.run("");
        assert_close(&lab.numbers("recorded trajectories", "x_m"), &[0.1, 0.11, 0.12, 0.13, 0.14, 0.15], 1e-12);
    }
}

#[test]
fn a_list_that_cannot_be_read_is_named_with_its_line() {
    for (row, expected) in [
        ("[0 1 2],[1 2 3],[1 2]", "line 2: the list in column `y` has 2 values where x has 3"),
        ("[0 1 ... 9],[1 2 ... 3],[1 2 ... 3]", "was cut short"),
        ("[0 1 2],[1 two 3],[1 2 3]", "line 2: column `x` holds \"two\""),
        ("[0 1],[{'u':1} {'u':2}],[1 2]", "say which field is x, as in `x.u`"),
    ] {
        lab_with(&format!("{TXY}\ndelimiter = ','"), &format!("t,x,y\n{row}\n"))
            .call("run e.toml")
            .exits(1)
            .says(expected);
    }
}

#[test]
fn a_pattern_keeps_its_labels_however_it_is_spelt_and_names_its_near_misses() {
    for pattern in [
        "raw/s{subject}.csv",
        "raw//s{subject}.csv",
        "./raw/./s{subject}.csv",
        r"raw\s{subject}.csv",
        "**/s{subject}.csv",
    ] {
        let lab = lab(&TXY.replace("r.csv", pattern));
        for name in ["raw/sa.csv", "raw/sb.CSV", "raw/Sc.csv", "raw/notes.csv"] {
            lab.write(name, "t,x,y\n0,1,0\n0.1,1,0.1\n0.2,1,0.2\n");
        }
        lab.run("").says("1 file left out: `raw/Sc.csv`");
        assert_eq!(texts(&lab, "recorded", "subject"), ["a", "b"], "{pattern}");
    }
}

#[test]
fn import_table_stacks_the_files_of_a_pattern() {
    let lab =
        Lab::with("experiment.name = 'e'\nstages.all = { kind = 'import-table', path = '{group}/s{subject}.csv' }");
    lab.write("old/s10.csv", "score,hand\n2.5,left\n");
    lab.write("old/s9.csv", "hand,score\nright,1\nleft,2\n");
    assert!(!lab.run("").stderr.contains("WARN"));
    let stacked = "hand,score,group,subject,file\nright,1,old,9,old/s9.csv\nleft,2,old,9,old/s9.csv\nleft,2.5,old,10,old/s10.csv\n";
    assert_eq!(lab.csv("all"), stacked);

    lab.write("young/s1.csv", "score,subject\nhigh,7\n");
    lab.write("young/s2.csv", "");
    let finished = lab.run("").says("`hand` is missing for young/s1.csv").says("column `score` is read as text");
    finished.says("1 file with no rows: `young/s2.csv`").says("that of the path is `subject_in_path`");
    assert_eq!(lab.numbers("all", "subject_in_path"), [9.0, 9.0, 10.0, 1.0]);

    lab.write("old/s9.csv", "hand,score\n,mm\nleft,1\n");
    lab.write("old/s10.csv", "hand,score\n,cm\nleft,1\n");
    lab.call("run e.toml").exits(1).says("column `score` is in mm in old/s9.csv, but in cm in old/s10.csv");
}

/// The expected values and their rule are those of the set's PROVENANCE.md, which come from SciPy.
#[test]
fn tat_hum_loads_with_its_table_of_trials_and_gives_its_published_medians() {
    let Some(folder) = real_data("the TAT-HUM test", "tathum_pointing") else { return };
    let lab = lab(&format!(
        "path = '{folder}/par1/par1_trial_{{trial}}.csv'\ncolumns = {{ x = 3, y = 4, z = 5 }}\nsample_rate_hz = 250\nlength_unit = 'mm'
        trials = {{ path = '{folder}/trials.csv', on = ['trial'] }}\nwhere = 'keep_trial'\nkeep = ['target']\nlow_pass_hz = 10"
    ));
    lab.run("").says("files left out: 6").says("trials left out: 4");
    let (paths, targets) =
        (paths(&lab, ["x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s"]), lab.numbers("recorded", "target"));
    assert_eq!(paths.len(), 118);
    let measures = |path: &Vec<(f64, [f64; 6])>| {
        let speed_m_s = |i: usize| path[i].1[3..].iter().map(|v| v * v).sum::<f64>().sqrt();
        let peak = (0..path.len()).max_by(|&a, &b| speed_m_s(a).total_cmp(&speed_m_s(b))).unwrap();
        let onset = (0..peak).rfind(|&i| speed_m_s(i) <= 0.05).unwrap_or(0);
        let end = (peak..path.len()).find(|&i| speed_m_s(i) <= 0.05).unwrap_or(path.len() - 1);
        let (onset_s, end_s, [x, y, z, ..]) = (path[onset].0, path[end].0, path[path.len() - 1].1);
        let share = (path[peak].0 - onset_s) / (end_s - onset_s);
        [onset_s, end_s - onset_s, speed_m_s(peak), share / 10.0, x, y, z].map(|value| value * 1e3)
    };
    let onsets_ms: Vec<f64> = paths.iter().map(|path| measures(path)[0]).collect();
    let squares: Vec<f64> = onsets_ms.iter().map(|onset_ms| (onset_ms - mean(&onsets_ms)).powi(2)).collect();
    assert_eq!(mean(&squares).sqrt().round(), 73.0);
    // Milliseconds, mm/s, per cent and millimetres, each published to the unit. Its onsets are by the jittery clock.
    for (target, expected) in [
        (1.0, [396.0, 440.0, 997.0, 30.0, 56.0, 129.0, 76.0]),
        (2.0, [403.0, 392.0, 1130.0, 33.0, 310.0, 128.0, 197.0]),
    ] {
        let all: Vec<[f64; 7]> =
            paths.iter().zip(&targets).filter(|(_, of)| **of == target).map(|(path, _)| measures(path)).collect();
        for (i, expected) in expected.into_iter().enumerate() {
            let found = median(all.iter().map(|of_trial| of_trial[i]).collect());
            assert!(
                (found - expected).abs() <= if i == 0 { 2.0 } else { 0.5 },
                "target {target}: {found} is not {expected}"
            );
        }
    }
}

#[test]
fn the_other_real_tables_of_trials_meet_their_paths() {
    let Some(folder) = real_data("the test of real tables of trials", "") else { return };
    let avraham = lab(&format!(
        "path = '{folder}avraham_force_field/paths.csv'\ncolumns = {{ time = 'time_ms', x = 'x_cm', y = 'y_cm' }}\ntarget = [0, 10]
        trials = {{ path = '{folder}avraham_force_field/trials.csv', on = ['subject', 'trial'] }}\nwhere = \"kind == 'field'\""
    ));
    avraham.run("");
    assert_eq!(avraham.numbers("recorded", "target_y_m"), [0.1; 10 * 26]);

    let gori = lab(&format!(
        "path = '{folder}gori_fitts_pointing/mouse_paths.csv'\nlength_unit = 0.000095\nkeep = ['width_px']
        columns = {{ time = 'time_ms', x = 'x_px', y = 'y_px', trial = ['block', 'trial'], target_x = 'target_x_px', target_y = 'target_y_px' }}
        trials = {{ path = '{folder}gori_fitts_pointing/mouse_trials.csv', on = ['block', 'trial'] }}"
    ));
    gori.run("");
    // A trial ends with a click on its target.
    let (errors_m, widths_px) = (gori.numbers("measured", "end_error_m"), gori.numbers("measured", "width_px"));
    let hits = errors_m.iter().zip(widths_px).filter(|(error_m, width_px)| **error_m <= width_px * 0.000095).count();
    assert!(errors_m.len() == 252 && hits > 240, "{hits} of {}", errors_m.len());
}
