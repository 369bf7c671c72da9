//! MATLAB's, R's and HDF5 files.

use crate::lab::{Lab, assert_close, real_data, repository};

/// Each with its tolerance, for paths that agree to 1 µm.
const METRICS: [(&str, f64); 6] = [
    ("movement_time_s", 1e-9),
    ("peak_speed_m_s", 1e-4),
    ("path_ratio", 1e-4),
    ("overshoot", 1e-4),
    ("end_error_m", 1e-6),
    ("peak_deviation_m", 1e-6),
];

fn fixture(name: &str) -> String {
    repository("tests/fixtures/containers").join(name).display().to_string()
}

fn table_of(path: &str, keys: &str) -> Lab {
    Lab::with(&format!("[experiment]\nname = 'e'\n[stages.file]\nkind = 'import-table'\npath = '{path}'\n{keys}"))
}

fn reaches(path: &str, keys: &str) -> Lab {
    Lab::with(&format!(
        "[experiment]\nname = 'e'\n[stages.measured]\nkind = 'metrics'\nsource = 'recorded'\n\
         [stages.recorded]\nkind = 'import-trajectories'\npath = '{path}'\n{keys}"
    ))
}

fn ran(lab: Lab) -> Lab {
    lab.run("");
    lab
}

#[test]
fn the_same_reaches_come_from_every_container() {
    let named = "length_unit = 'mm'\ncolumns = { time = 't', x = 'x', y = 'y' }";
    let numbered = "length_unit = 'mm'\ncolumns = { time = 1, x = 2, y = 3 }";
    for (name, keys) in [
        ("v7.mat", format!("variable = 'trials'\n{named}")),
        ("v73.mat", format!("variable = 'trials'\n{named}")),
        ("v73.mat", format!("variable = 'cells'\n{numbered}")),
        ("plain.rda", format!("variable = 'listed'\n{named}")),
        ("xz.rds", named.replace(" }", ", trial = 'trial' }")),
        ("reaches.nwb", "marker = 'hand'".to_owned()),
    ] {
        let lab = ran(reaches(&fixture(name), &format!("low_pass_hz = false\n{keys}")));
        let column = |name: &str| lab.numbers("recorded trials", name);
        assert_close(&column("duration_s"), &[0.2, 0.21, 0.22], 1e-9);
        assert_close(&column("target_x_m"), &[0.005, 0.0105, 0.0165], 1e-9);
        assert_close(&column("target_y_m"), &[0.05, 0.055125, 0.0605], 1e-9);
    }
}

#[test]
fn columns_names_the_fields_of_a_struct_array() {
    let keys = "variable = 'trials'\nlength_unit = 'cm'\nlow_pass_hz = false\n\
        columns = { time = 't', x = 'x', y = 'y', subject = 'who', target_x = 'target_1', target_y = 'target_2' }";
    let lab = ran(reaches(&fixture("v7.mat"), keys));
    assert_close(&lab.numbers("recorded trials", "target_y_m"), &[0.1, 0.2, 0.3], 1e-12);
    assert_eq!(lab.csv("recorded trials").matches("Zoë").count(), 2);

    // More of its fields have another rate than have that of x.
    let keys = "variable = 'two_rates'\nlow_pass_hz = false\ncolumns = { time = 't', x = 'x', y = 'y' }";
    let lab = reaches(&fixture("v7.mat"), keys);
    lab.run("").says("`emg0`: 50 samples in element 1, where `x` has 21");
    assert_close(&lab.numbers("recorded trials", "duration_s"), &[0.2, 0.21], 1e-9);
}

#[test]
fn deeplabcuts_hdf5_gives_one_animals_part_without_its_unlikely_frames() {
    let keys = "marker = 'm2:paw'\nsample_rate_hz = 100\nlength_unit = 0.001\nlow_pass_hz = false";
    let lab = reaches(&fixture("deeplabcut.h5"), keys);
    lab.run("").says("1 below `min_likelihood`");
    assert_close(&lab.numbers("recorded trials", "start_x_m"), &[0.1], 1e-12);
    lab.edit("m2:paw", "nose");
    lab.call("run e.toml").exits(1).says("`m1:paw` and `m2:paw`");
}

#[test]
fn a_refusal_names_the_file_and_its_format() {
    for (name, format) in [("v73.mat", "MATLAB file"), ("gzip.rds", "file of R's"), ("reaches.nwb", "HDF5 file")] {
        let (lab, bytes) = (table_of("cut.dat", ""), std::fs::read(fixture(name)).unwrap());
        lab.write("cut.dat", &bytes[..bytes.len() * 3 / 4]);
        lab.call("run e.toml").exits(1).says("cut.dat").says(format).says("cut short");
    }
}

/// `BeFC` holds each subject's odd trials, and `FC` the even ones. The CSV file is rounded to 1 µm.
#[test]
fn avrahams_matlab_file_and_its_csv_give_the_same_metrics() {
    let Some(folder) = real_data("Avraham's MATLAB file", "avraham_force_field") else { return };
    let shared = "target = [0, 10]\nlength_unit = 'cm'";
    for (variable, parity) in [("BeFC", 1), ("FC", 0)] {
        let columns = "time = 'Time', x = 'PosX', y = 'PosY', subject = 'element_row', trial = 'element_column'";
        let keys = format!("{shared}\nvariable = '{variable}'\ncolumns = {{ {columns} }}");
        let matlab = ran(reaches(&format!("{folder}/FC_BeFC_AllExpData_ND.mat"), &keys));
        let columns = "time = 'time_ms', x = 'x_cm', y = 'y_cm', subject = 'subject', trial = 'trial'";
        let keys = format!("{shared}\nwhere = 'trial % 2 == {parity}'\ncolumns = {{ {columns} }}");
        let text = ran(reaches(&format!("{folder}/paths.csv"), &keys));
        let by_subject = |lab: &Lab, metric: &str| {
            let (subjects, values) = (lab.numbers("measured", "subject"), lab.numbers("measured", metric));
            let mut rows: Vec<(f64, f64)> = subjects.into_iter().zip(values).collect();
            rows.sort_by(|a, b| a.0.total_cmp(&b.0));
            rows.into_iter().map(|(_, value)| value).collect::<Vec<_>>()
        };
        for (metric, tolerance) in METRICS {
            assert_eq!(by_subject(&matlab, metric).len(), 450);
            assert_close(&by_subject(&matlab, metric), &by_subject(&text, metric), tolerance);
        }
        // The angle is taken at the peak, which rounding moves where two samples are nearly as fast.
        let [peaks_s, other_peaks_s] = [&matlab, &text].map(|lab| by_subject(lab, "time_to_peak_s"));
        let alike: Vec<usize> = (0..450).filter(|&i| (peaks_s[i] - other_peaks_s[i]).abs() < 1e-9).collect();
        assert!(alike.len() >= 449);
        let [angles, other_angles] = [&matlab, &text].map(|lab| by_subject(lab, "initial_angle_deg"));
        alike.iter().for_each(|&i| assert_close(&[angles[i]], &[other_angles[i]], 1e-2));
    }
}

#[test]
fn a_real_nwb_file_needs_no_key() {
    let Some(folder) = real_data("a real NWB file", ".") else { return };
    let nwb = ran(reaches(&format!("{folder}/formats/nwb/reaches_made_here.nwb"), ""));
    let keys = "where = 'subject == 1'\ncolumns = { time = 'time_ms', x = 'x_cm', y = 'y_cm', trial = 'trial' }";
    let text = ran(reaches(&format!("{folder}/avraham_force_field/paths.csv"), keys));
    for (metric, _) in METRICS {
        assert_close(&nwb.numbers("measured", metric), &text.numbers("measured", metric), 1e-9);
    }
}

#[test]
fn kims_matlab_table_equals_its_csv_of_three_decimals() {
    let Some(folder) = real_data("Kim's MATLAB table", "kim_error_clamp") else { return };
    let [matlab, text] = ["e1_data.mat", "trials.csv"].map(|name| ran(table_of(&format!("{folder}/{name}"), "")));
    for column in ["SN", "cond", "hand_theta", "RT"] {
        assert_close(&matlab.numbers("file", column), &text.numbers("file", column), 5.0001e-4);
    }
    assert_eq!(matlab.csv("file").matches("small tgt").count(), 16 * 880);
}

#[test]
fn tharts_rda_file_equals_its_csv() {
    let Some(stem) = real_data("a real file of R's", "thart_two_rate/tworatedata") else { return };
    let [rda, text] = ["rda", "csv"].map(|ending| ran(table_of(&format!("{stem}.{ending}"), "")));
    assert_eq!(rda.csv("file"), text.csv("file"));
}

#[test]
fn a_real_deeplabcut_file_equals_its_csv() {
    let Some(stem) = real_data("a real DeepLabCut file", "formats/deeplabcut/reachingDEMO_2D") else { return };
    let keys = "marker = 'Right_wrist'";
    let [hdf5, text] = [".h5", "_four_parts.csv"].map(|ending| ran(table_of(&format!("{stem}{ending}"), keys)));
    for column in ["Right_wrist_x", "Right_wrist_y", "Right_wrist_likelihood"] {
        assert_close(&hdf5.numbers("file", column), &text.numbers("file", column), 1e-12);
    }
}
