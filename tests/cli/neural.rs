//! Tuning, population vectors and jPCA, on recordings and on spikes.

use crate::lab::{BASIC, Lab, assert_close, real_data};

fn lab(path: &str, columns: &str, analysis: &str) -> Lab {
    Lab::with(&format!(
        "[experiment]\nname = 'e'\n[stages]\nrates = {{ kind = 'import-rates', path = '{path}', {columns} }}\nout = {{ source = 'rates', {analysis} }}"
    ))
}

#[test]
fn tuning_matches_the_reference_on_monkey_recordings() {
    let Some(folder) = real_data("the monkey tuning test", "hatsopoulos_centerout") else { return };
    let lab = lab(
        &format!("{folder}/rates.csv"),
        "columns = { trial = 'trial', direction = 'direction_deg' }",
        "kind = 'tuning'",
    );
    lab.run("");
    let reference = std::fs::read_to_string(format!("{folder}/cosine_reference.csv")).unwrap();
    for (i, column) in ["baseline_hz", "depth_hz", "preferred_deg", "r2"].into_iter().enumerate() {
        let expected = reference
            .lines()
            .skip(1)
            .map(|line| line.split(',').nth(i + 1).unwrap().trim().parse().unwrap_or(f64::NAN));
        let errors: Vec<f64> = lab
            .numbers("out", column)
            .into_iter()
            .zip(expected)
            .map(|(a, b)| if a.is_nan() && b.is_nan() { 0.0 } else { a - b })
            .collect();
        assert_close(&errors, &[0.0; 143], 1e-5);
    }
}

#[test]
fn jpca_matches_the_reference_on_monkey_recordings() {
    let Some(path) = real_data("the monkey jPCA test", "churchland2012_subset/rates.csv") else { return };
    let columns = "columns = { condition = 'condition', time = 'time_ms' }, time_unit = 'ms'";
    let lab = lab(&path, columns, "kind = 'jpca', window_s = [-0.05, 0.15], components = 6, soften_hz = false");
    lab.run("");
    assert_close(&lab.numbers("out planes", "variance_fraction"), &[0.317736, 0.282952, 0.209717], 1e-5);
    assert_close(&lab.numbers("out planes", "frequency_hz"), &[1.251619, 0.369076, 0.136323], 1e-5);
    let fits = [("fit", "r2_skew"), ("fit", "r2_full"), ("planes", "r2_skew"), ("planes", "r2_full")];
    assert_close(
        &fits.map(|(table, column)| lab.numbers(&format!("out {table}"), column)[0]),
        &[0.286101, 0.426859, 0.467781, 0.507556],
        1e-5,
    );
    lab.edit("'jpca'", "'pca'");
    lab.run("");
    assert_close(
        &lab.numbers("out", "variance_fraction"),
        &[0.362473, 0.148234, 0.104038, 0.074586, 0.065985, 0.055090],
        1e-5,
    );
}

/// Three cosine neurons 120° apart and a silent one, in four directions at three times.
fn planted(analysis: &str) -> Lab {
    let lab = lab("r.csv", "columns = { direction = 'angle', time = 't' }", analysis);
    let row = |i: i32| {
        let rate = |preferred: f64| 20.0 + 10.0 * (90.0 * f64::from(i / 3) - preferred).to_radians().cos();
        format!("{},{},{},{},{},0\n", 90 * (i / 3), i % 3, rate(10.0), rate(130.0), rate(250.0))
    };
    lab.write("r.csv", "angle,t,a,b,c,silent\n".to_owned() + &(0..12).map(row).collect::<String>());
    lab
}

#[test]
fn planted_neurons_give_their_directions_and_an_exact_population_vector() {
    let lab = planted("kind = 'tuning'");
    lab.run("");
    assert_close(&lab.numbers("out", "preferred_deg"), &[10.0, 130.0, 250.0, f64::NAN], 1e-9);
    let lab = planted("kind = 'population-vector'");
    lab.run("");
    assert_close(&lab.numbers("out", "x_hz"), &[15.0, 0.0, -15.0, 0.0], 1e-9);
    assert_close(&lab.numbers("out over_time", "error_deg"), &[0.0; 12], 1e-9);
}

#[test]
fn an_analysis_with_too_little_data_says_what_it_needs() {
    for (analysis, code, expected) in [
        ("kind = 'jpca'", 1, "6 components need more data: 4 neurons, 4 conditions and 3 times vary in only 2"),
        ("kind = 'jpca', components = 3", 2, "must be even"),
        ("kind = 'jpca', components = 2, window_s = [0, 1]", 1, "at least 3 evenly spaced times"),
        ("kind = 'tuning', window_s = [0, 9]", 1, "within the data, from 0 to 2 s"),
        ("kind = 'population-vector', tuned_r2 = 1", 1, "at least 2 neurons"),
    ] {
        planted(analysis).call("run e.toml").exits(code).says(expected);
    }
    let lab = planted("kind = 'tuning'");
    lab.write("r.csv", "angle,t,a\n0,0,1\n90,0,2\n");
    lab.call("run e.toml").exits(1).says("at least 3 different directions, and the source has 2");
    Lab::with(&format!("{BASIC}[stages.t]\nkind = 'tuning'\nsource = 'reaches'"))
        .call("check e.toml")
        .exits(2)
        .says("record_spikes = true");
}

const FORTY: &str = "[experiment]\nname = 'e'\n[stages]\nlimb = { kind = 'point-mass' }\nlaw = { kind = 'lqr', plant = 'limb' }\n\
    net = { kind = 'analog-network', law = 'law', iterations = 2, examples = 20, force_bits = 2 }\nmap = { kind = 'force-map', network = 'net' }\n\
    arm = { kind = 'two-link-arm', lengths_m = [0.3, 0.3], masses_kg = [2.0, 1.0] }\n\
    reaches = { kind = 'reach', plant = 'limb', controller = 'net', record_spikes = true, task = { type = 'center-out', targets = 4, repeats = 2, duration_s = 0.2 } }\n\
    psth = { kind = 'rates', source = 'reaches', bin_s = 0.1 }";

#[test]
fn binned_rates_count_every_spike_once() {
    let lab = Lab::with(FORTY);
    lab.run("");
    let spikes = lab.numbers("reaches spikes", "t_s").into_iter().filter(|&t_s| t_s < 0.2).count();
    // Each rate is a mean over 2 trials in a bin of 0.1 s.
    assert_close(&[lab.numbers("psth", "rate_hz").iter().sum::<f64>() * 0.2], &[spikes as f64], 1e-9);
    assert_eq!(lab.numbers("reaches neurons", "neuron").len(), 2 * (6 + 4));
}

#[test]
fn every_parameter_of_the_other_models_changes_the_output() {
    crate::models::assert_every_parameter_matters(&Lab::with(FORTY), &["net", "map", "arm"], &[]);
}
