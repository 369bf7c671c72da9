//! `reach` joins any limb to any controller, and every family gets its blocks, delays, noise and twins.

use crate::lab::{BASIC, Lab, assert_close, mean, repository};

/// The release's small networks of every family, with one more stage.
fn families(reaches: &str) -> Lab {
    let lab = Lab::with("");
    for name in ["loops.toml", "stroke.csv"] {
        lab.write(name, std::fs::read(repository(&format!("tests/fixtures/release-0.1/{name}"))).unwrap());
    }
    lab.write("e.toml", format!("{}\n[stages.reaches]\nkind = 'reach'\n{reaches}", lab.read("loops.toml")));
    lab
}

const ARM: &str = r#"[experiment]
name = "e"

[stages]
arm = { kind = "three-link-arm" }
law = { kind = "operational-space", plant = "arm" }
measured = { kind = "metrics", source = "reaches" }

[stages.reaches]
kind = "reach"
plant = "arm"
controller = "law"
task = { type = "center-out", targets = 2, distance_m = 0.3, duration_s = 1.5 }
"#;

#[test]
fn a_three_link_arm_reaches_under_operational_space_control_with_a_motor_delay() {
    let lab = Lab::with(&format!("{ARM}motor_delay_s = 0.03\nrecord_limb = true"));
    lab.run("");
    let torques_nm = lab.numbers("reaches limb", "torque1_nm");
    assert!(torques_nm[..30].iter().all(|&torque| torque == 0.0) && torques_nm[30].abs() > 1.0);
    assert_close(&lab.numbers("reaches limb", "angle2_rad")[..1], &[108.6314f64.to_radians()], 1e-9);
    assert!(mean(&lab.numbers("measured", "end_error_m")) < 0.001);
    // A damper that acts a quarter of a cycle late feeds the swing: Kv times the delay must stay below π/2.
    let late = "--set stages.reaches.motor_delay_s=0.2";
    lab.run(late);
    assert!(mean(&lab.numbers(&format!("measured {late}"), "end_error_m")) > 0.3);
}

#[test]
fn a_pair_that_does_not_match_is_refused_by_the_signal_that_is_missing() {
    let lab = families("task = { type = 'center-out', duration_s = 0.2 }");
    let check = |plant: &str, controller: &str, more: &str| {
        lab.call(&format!(
            "check e.toml --set stages.reaches.plant={plant} --set stages.reaches.controller={controller} {more}"
        ))
    };
    check("mass", "arm_law", "").exits(2).says("`arm_law` cannot drive `mass`: the limb has no sense `angle1_rad`");
    check("three_links", "law", "").exits(2).says("takes no command `fx_n` and `fy_n`").says("no command `torque1_nm`");
    check("two_links", "motor", "").exits(2).says("no sense `angle3_rad` and `rate3_rad_s`");
    check("mass", "readout", "").exits(2).says("`up_n`");
    check("three_links", "arm_law", "--set stages.reaches.forward_model=prediction").exits(2).says("`angle1_rad`");
    check("mass", "law", "--set stages.reaches.motor_sd_nm=1").exits(2).says("no signal has this unit");
    check("mass", "law", "--set stages.law.plant=three_links").exits(2).says("has no linear model");
    check("pulled", "readout", "--set stages.reaches.task.hold_s=0.1").exits(2).says("cannot hold");
    let rotated = "--set stages.reaches.blocks=[{name='a',rotation_deg=30}]";
    check("two_links", "arm_readout", rotated).exits(2).says("sees no cursor");
    check("pulled", "readout", rotated).exits(0);
    lab.write("e.toml", lab.read("e.toml") + "\n[stages.quick]\nextends = 'pulled'\ndt_s = 0.002");
    check("quick", "readout", "").exits(2).says("built for a `dt_s` of 0.004 s, and the limb's is 0.002 s");
}

#[test]
fn the_adapters_give_what_reach_gives() {
    let task = "task = { type = 'list', reaches_m = [[0, 0, 0.01, 0.02]], duration_s = 0.12 }\nstream = 'shared'";
    let channels = "sensory_delay_s = 0.008\nmotor_delay_s = 0.004\nmotor_sd_share = 0.1\nsensor_sd_m = 0.001";
    for (general, adapter) in [
        (
            "plant = 'three_links'\ncontroller = 'motor'\nrecord_spikes = true\nneurons_recorded = 2",
            "kind = 'arm-reach'\nplant = 'three_links'\ncontroller = 'motor'\nneurons_recorded = 2\nrecord_spikes = ['s1', 'm1', 'cerebellum']",
        ),
        (
            "plant = 'pulled'\ncontroller = 'readout'\nlesion = 'liquid_lesion'\nrecord_spikes = ['circuit']",
            "kind = 'circuit-reach'\nplant = 'pulled'\ncircuit = 'circuit'\nreadout = 'readout'\nlesion = 'liquid_lesion'\nrecord_spikes = true",
        ),
    ] {
        let lab = families(&format!("{general}\n{task}\n{channels}\n[stages.adapted]\n{adapter}\n{task}\n{channels}"));
        lab.run("--only reaches --only adapted");
        for table in ["trajectories", "spikes"] {
            let general = lab.csv(&format!("reaches {table}"));
            assert!(general == lab.csv(&format!("adapted {table}")) && general.lines().count() > 30, "{adapter}");
        }
    }
}

#[test]
fn true_sensor_noise_can_differ_from_what_the_filter_assumes() {
    let parts = "[stages.prediction]\nkind = 'forward-model'\nplant = 'limb'\n[stages.filter]\nkind = 'kalman-filter'\nplant = 'limb'";
    let lab = Lab::with(&format!("{BASIC}{parts}"));
    lab.edit(
        "controller = \"law\"",
        "controller = 'law'\nforward_model = 'prediction'\nestimator = 'filter'\nrecord_estimates = true",
    );
    let miss_m = |factor: Option<f64>| {
        let noise = factor.map_or(String::new(), |factor| {
            format!(
                "--set stages.reaches.sensor_sd_m={} --set stages.reaches.sensor_sd_m_s={}",
                factor * 2.8e-4,
                factor * 2.8e-3
            )
        });
        lab.run(&noise);
        let [truth, estimate] =
            ["trajectories", "estimates"].map(|table| lab.numbers(&format!("reaches {table} {noise}"), "x_m"));
        mean(&truth.iter().zip(estimate).map(|(truth, estimate)| (truth - estimate).abs()).collect::<Vec<_>>())
    };
    // The loop is linear and its model exact, so the estimate's error is in proportion to the noise.
    let assumed_m = miss_m(None);
    assert_close(&[0.0, 1.0, 8.0].map(|factor| miss_m(Some(factor)) / assumed_m), &[0.0, 1.0, 8.0], 1e-6);
}

#[test]
fn every_family_makes_twins_of_a_recording_in_blocks_and_has_an_atlas() {
    let recorded = "[stages.recorded]\nkind = 'import-trajectories'\npath = 'path.csv'\ncolumns = { time = 't', x = 'x', y = 'y' }\ntime_unit = 's'\nlength_unit = 'm'";
    let rows: String =
        (0..=20).map(|i| format!("{},{},0.4\n", f64::from(i) / 100.0, 0.3 + f64::from(i) / 1000.0)).collect();
    for (plant, controller, group) in [("three_links", "motor", "s1.x"), ("pulled", "readout", "layer1.inhibitory")] {
        let pair = format!("plant = '{plant}'\ncontroller = '{controller}'");
        let lab = families(&format!(
            "{pair}\ntask = {{ type = 'recorded', source = 'recorded' }}\nblocks = [{{ name = 'a' }}, {{ name = 'b', mass_factor = 3 }}]\n{recorded}\n\
             [stages.atlas]\nkind = 'lesion-atlas'\n{pair}\ngroups = ['{group}']\neffects = ['raise']\ntest_subjects = 0\nchunks = 1\n\
             task = {{ type = 'list', reaches_m = [[0, 0, 0.01, 0.02]], duration_s = 0.12, repeats = 2 }}"
        ));
        lab.write("path.csv", format!("t,x,y\n{rows}"));
        lab.run("--only reaches --only atlas");
        assert_eq!(lab.numbers("reaches trials", "twin_of"), [1.0, 1.0]);
        assert_close(
            &lab.numbers("reaches trajectories", "x_m")[..1],
            &lab.numbers("recorded trials", "start_x_m"),
            1e-6,
        );
        let effects = lab.csv("atlas effects");
        let moved = effects.lines().zip([0.0].into_iter().chain(lab.numbers("atlas effects", "mean")));
        let from_twin_m: Vec<f64> =
            moved.filter(|(row, _)| row.contains("from_twin_m")).map(|(_, mean)| mean).collect();
        assert!(effects.contains(&format!("controller {group} ")) && from_twin_m[0] == 0.0 && from_twin_m[1] > 0.0);
    }
}
