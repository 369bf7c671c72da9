//! Sweeps fan out, stack and gather.

use crate::lab::{BASIC, Lab};

const GATHERED: &str = "\n[stages.peaks]\nkind = 'summarise'\nsource = 'measured'\ngather = true\nby = ['mass_kg']\ncolumns = { n = 'count()' }\n";

#[test]
fn adding_a_value_runs_only_that_value() {
    let lab = Lab::with(&format!("{BASIC}{GATHERED}\n[stages.limb.sweep]\nmass_kg = [1, 2]"));
    assert_eq!(lab.run("").ran(), "limb limb law law reaches reaches measured measured peaks");
    lab.edit("[1, 2]", "[1, 2, 0.5]");
    let run = lab.run("");
    assert_eq!([run.ran(), run.reason("law")], ["limb law reaches measured peaks", "new in the sweep: mass_kg=0.5"]);
    assert_eq!(lab.csv("peaks"), "mass_kg,n\n1,4\n2,4\n0.5,4\n");
    assert_eq!(
        lab.csv("limb"),
        "mass_kg,damping_ns_per_m,curl_ns_per_m,dt_s\n1,0.1,0,0.005\n2,0.1,0,0.005\n0.5,0.1,0,0.005\n"
    );

    // One point of the sweep is the plain experiment, row for row.
    let swept = lab.numbers("measured", "overshoot");
    lab.edit(GATHERED, "");
    assert_eq!(lab.run("--set stages.limb.mass_kg=2").ran(), "");
    assert_eq!(lab.numbers("measured --set stages.limb.mass_kg=2", "overshoot"), swept[4..8]);
}

#[test]
fn separate_sweeps_cross_and_seeds_reach_only_random_stages() {
    let lab = Lab::with(&format!(
        "{BASIC}{GATHERED}\n[stages.limb.sweep]\nmass_kg = [1, 2]\n[stages.reaches.sweep]\ntask.targets = [1, 3]"
    ));
    lab.edit("seed = 1", "seeds = [5, 9007199254740993]");
    lab.edit("gather = true", "gather = ['mass_kg', 'task.targets']");
    let names = lab.run("").ran();
    assert_eq!(["law", "reaches", "peaks"].map(|name| names.matches(name).count()), [2, 8, 2]);
    assert_eq!(lab.csv("peaks"), "mass_kg,n,seed\n1,4,5\n2,4,5\n1,4,9007199254740993\n2,4,9007199254740993\n");
    assert!(lab.read("reports/e/dictionary.csv").contains("measured,metrics,seed,text"));
}

#[test]
fn keys_of_one_name_are_told_apart_and_a_swept_key_may_name_stages() {
    let lab = Lab::with(&format!(
        "{BASIC}\n[stages.limb.sweep]\nmass_kg = [1, 2]\n[stages.believed]\nkind = 'point-mass'\nsweep.mass_kg = [3]"
    ));
    lab.edit("plant = \"limb\"", "sweep.plant = ['limb', 'believed']");
    lab.edit("targets = 4", "targets = 1");
    lab.run("");
    let csv = lab.csv("reaches trials");
    let ends: Vec<&str> = csv.lines().map(|line| line.splitn(9, ',').last().unwrap()).collect();
    assert_eq!(ends, ["limb.mass_kg,believed.mass_kg,plant", "1,,limb", "1,3,believed", "2,,limb", "2,3,believed"]);
}
