//! A stage that `extends` another is the stage that copying the keys would give.

use crate::lab::{BASIC, Lab};

fn lab_with(stages: &str) -> Lab {
    Lab::with(&format!("{BASIC}[stages]\n{stages}"))
}

#[test]
fn tables_merge_lists_are_replaced_and_the_cache_cannot_tell() {
    let lab = lab_with(
        "lazy = { kind = 'lqr', plant = 'limb', q = [100, 100, 1, 1], r = [1, 2] }
        far = { kind = 'reach', plant = 'limb', controller = 'lazy', task = { type = 'center-out', targets = 2, distance_m = 0.3, duration_s = 1.0 } }",
    );
    assert!(lab.run("").ran().ends_with("lazy far"));
    let written_once = "far = { extends = 'few', controller = 'lazy', task.distance_m = 0.3 }
        lazy = { extends = 'law', r = [1, 2] }
        few = { extends = 'reaches', task.targets = 2 }";
    lab.write("e.toml", format!("{BASIC}[stages]\n{written_once}"));
    assert_eq!(lab.run("").ran(), "few");
    assert_eq!(lab.numbers("far trials", "target_x_m"), [0.3, -0.3]);
}

#[test]
fn a_stream_is_inherited_only_where_it_is_written() {
    let lab = lab_with(
        "named = { kind = 'reach', plant = 'limb', controller = 'law', task = { type = 'random', trials = 3, duration_s = 0.1 } }
        other = { extends = 'named' }
        twin = { extends = 'named', stream = 'named' }
        triplet = { extends = 'twin' }",
    );
    lab.run("");
    let [named, other, triplet] = ["named", "other", "triplet"].map(|stage| lab.csv(&format!("{stage} trials")));
    assert!(named != other && named == triplet);
}

#[test]
fn a_value_ends_an_inherited_sweep_and_without_drops_keys() {
    let lab = lab_with(
        "swept = { kind = 'point-mass', dt_s = 0.01, sweep = { mass_kg = [2, 3], damping_ns_per_m = [4, 5] } }
        fixed = { extends = 'swept', mass_kg = 7 }
        resweep = { extends = 'fixed', sweep = { damping_ns_per_m = [6], dt_s = [0.02] } }
        bare = { extends = 'swept', without = ['dt_s', 'mass_kg', 'sweep.damping_ns_per_m'] }",
    );
    lab.run("");
    let rows = |stage| lab.csv(stage).split_once('\n').unwrap().1.to_owned();
    assert_eq!(["fixed", "resweep", "bare"].map(rows), ["7,4,0,0.01\n7,5,0,0.01\n", "7,6,0,0.02\n", "1,0.1,0,0.005\n"]);
}

#[test]
fn set_reaches_the_children_of_a_stage_and_never_its_parent() {
    let lab = lab_with("heavy = { extends = 'limb', mass_kg = 3 }\nlazy = { extends = 'law' }");
    lab.run("");
    let damped = "--set stages.limb.damping_ns_per_m=2 --set stages.limb.mass_kg=5";
    lab.run(damped);
    assert!(lab.csv(&format!("heavy {damped}")).ends_with("\n3,2,0,0.005\n"));
    assert_eq!(lab.run("--set stages.heavy.dt_s=0.01").ran(), "heavy");
    // One item of an inherited list.
    assert_eq!(lab.run("--set stages.lazy.r.1=4").ran(), "lazy");
    assert_eq!(lab.run("--set stages.lazy.r=[0.1,4]").ran(), "");
}

#[test]
fn a_path_is_relative_to_the_file_that_wrote_it() {
    let lab = Lab::with(
        "include = 'parts/data.toml'\nexperiment.name = 'e'
        stages.inherited.extends = 'data'
        stages.replaced = { extends = 'data', path = 'data.csv' }",
    );
    lab.write("parts/data.toml", "stages.data = { kind = 'import-table', path = 'data.csv' }");
    lab.write("parts/data.csv", "x\n1\n");
    lab.write("data.csv", "x\n2\n");
    lab.run("");
    assert_eq!([lab.csv("inherited"), lab.csv("replaced")], ["x\n1\n", "x\n2\n"]);
}

#[test]
fn each_fault_is_told_once_with_its_place() {
    for (stages, expected) in [
        (
            "a.extends = 'lim'\nb.extends = 'a'",
            "e.toml:25:13: stages.a.extends: unknown stage `lim`; did you mean `limb`?",
        ),
        ("a.extends = 'a'", "e.toml:25:13: stages.a.extends: the stages extend each other in a cycle: a → a"),
        (
            "c.extends = 'a'\na.extends = 'b'\nb.extends = 'a'",
            "e.toml:27:13: stages.b.extends: the stages extend each other in a cycle: b → a → b",
        ),
        ("a = { extends = 'limb', kind = 'lqr' }", "give `kind` or `extends`, not both"),
        ("a.extends = ['limb', 'law']", "a stage extends one other"),
        ("a.extends = 3", "expected a stage's name, found 3"),
        ("a.extend = 'limb'", "did you mean `extends`"),
        ("a = { extends = 'limb', mass = 2 }", "e.toml:25:25: stages.a: unknown key `mass`; did you mean `mass_kg`?"),
        ("a = { kind = 'point-mass', mass_kg = 0 }\nb.extends = 'a'\nc.extends = 'b'", "stages.a.mass_kg: expected"),
        ("a.kind = 'lqr'\nb.extends = 'a'", "stages.a: the key `plant` is missing"),
        ("a = 3\nb.extends = 'a'", "stages.a: expected a table, found 3"),
        ("a = { extends = 'limb', without = ['mass'] }", "unknown inherited key `mass`; did you mean `mass_kg`?"),
        ("a = { extends = 'limb', without = 'mass_kg' }", "expected a list of keys"),
        ("a = { extends = 'limb', without = ['kind'] }", "keeps the kind"),
        ("a = { extends = 'law', without = ['plant'] }", "stages.a: the key `plant` is missing"),
        ("a = { kind = 'point-mass', without = ['mass_kg'] }", "so it needs `extends`"),
        ("a = { extends = 'limb', sweep.extends = ['law'] }", "`extends` cannot be swept"),
    ] {
        lab_with(stages).call("check e.toml").exits(2).says(expected).says("\n1 error");
    }
}

#[test]
fn a_long_chain_does_not_overflow_the_stack() {
    let chain: String = (1..20_000).map(|i| format!("s{}.extends = 's{i}'\n", i - 1)).collect();
    lab_with(&format!("{chain}s19999.extends = 'limb'")).call("check e.toml").exits(0).says("no errors");
}
