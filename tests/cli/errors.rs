//! A wrong experiment exits 2 before anything runs, and says where and why.

use crate::lab::{BASIC, Lab, assert_same_files};

#[test]
fn every_error_is_listed_at_once_with_its_line() {
    let lab = Lab::with(&format!(
        "{BASIC}\n[stages.test]\nkind = 't-test'\na = {{ stage = 'measured', column = 'overshot' }}\nb = {{ mean = 1 }}\n"
    ));
    lab.edit("mass_kg = 1.0", "mas_kg = 1.0");
    lab.edit("r = [0.1, 0.1]", "r = [0.1, -2]");
    lab.edit("kind = \"reach\"", "kind = \"raech\"");
    lab.edit("plant = \"limb\"", "plant = \"limbs\"");
    lab.call("run e.toml")
        .exits(2)
        .says("e.toml:7:1: stages.limb: unknown key `mas_kg`; did you mean `mass_kg`?")
        .says("e.toml:11:9: stages.law.plant: unknown stage `limbs`; did you mean `limb`?")
        .says("e.toml:13:11: stages.law.r.1: expected a number from 1e-12 to 1e12, found -2")
        .says("e.toml:16:8: stages.reaches.kind: unknown kind `raech`; did you mean `reach`?")
        .says("4 errors");
    lab.write("e.toml", lab.read("e.toml").replace("raech", "reach"));
    lab.call("check e.toml")
        .exits(2)
        .says("e.toml:27:36: stages.test.a.column: unknown column `overshot`; did you mean `overshoot`?");
    assert_eq!(lab.files("").len(), 1);
}

#[test]
fn each_fault_has_its_message() {
    let deep = format!("x = {}1{}", "[".repeat(40), "]".repeat(40));
    let deeper = format!("x = {}", "[".repeat(100_000));
    let many = format!("sweep = {{ mass_kg = [{0}1], dt_s = [{0}1] }}", "1, ".repeat(400));
    for (from, to, expected) in [
        ("mass_kg = 1.0", "mass_kg = nan", "mass_kg: expected a number from 0.001 to 1000, found NaN"),
        ("mass_kg = 1.0", "mass_kg = inf", "found inf"),
        ("mass_kg = 1.0", "mass_kg = 99999999999999999999999", "expected a number from 0.001"),
        ("mass_kg = 1.0", "mass_kg = '1'", "found the text \"1\""),
        ("mass_kg = 1.0", "mass_kg = 1,5", "e.toml:7:"),
        ("mass_kg = 1.0", "mass_kg = 1\nmass_kg = 2", "e.toml:8:1: not valid TOML: duplicate key"),
        ("mass_kg = 1.0", &deep, "x: values may nest at most 32 deep"),
        ("mass_kg = 1.0", &deeper, "nest at most 32 deep"),
        ("mass_kg = 1.0", &many, "401 of `dt_s` × 401 of `mass_kg` is more than the limit"),
        ("mass_kg = 1.0", "sweep.mass_kg = []", "needs a list of one or more values"),
        ("mass_kg = 1.0", "sweep.mass_kg = [1, 1.0]", "1 is listed twice"),
        ("mass_kg = 1.0", "sweep.mass = [1]", "did you mean `mass_kg`"),
        ("mass_kg = 1.0", "sweep.mass_kg = [1, -1]", "e.toml:7:21"),
        ("plant = \"limb\"", "plant = \"law\"", "cycle: law → law"),
        ("controller = \"law\"", "controller = \"measured\"", "cycle: reaches → measured → reaches"),
        (
            "controller = \"law\"",
            "controller = \"limb\"",
            "`limb` is of kind `point-mass`, which cannot serve as controller",
        ),
        ("controller = \"law\"", "", "the key `controller` is missing"),
        ("controller = \"law\"", "controller = \"law\"\nrecord_estimates = true", "needs a `forward_model`"),
        ("q = [100, 100, 1, 1]", "q = [100, 1]", "expected a list of 4"),
        ("center-out", "centre-out", "did you mean `center-out`"),
        ("repeats = 1", "repeats = 1.5", "expected a whole number"),
        ("repeats = 1", "repeats = 900000", "pass the limit of 50000000 rows"),
        ("duration_s = 1.0", "duration_s = 0.001", "shorter than one step"),
        ("source = \"reaches\"", "source = \"reaches\"\ngather = ['mass']", "unknown swept key `mass`"),
        ("name = \"e\"", "name = \"../e\"", "becomes a file name"),
        ("seed = 1", "seed = -1", "experiment.seed"),
        ("seed = 1", "seed = 1\nseeds = [1]", "not both"),
        ("[stages.measured]", "[stages.\"../x\"]", "becomes a file name"),
        ("[stages.measured]", "[stages.Limb]", "differs only in case"),
        ("[stages.measured]", "[stage.measured]", "did you mean `stages`"),
        ("[experiment]", "include = 'gone.toml'\n[experiment]", "e.toml:1:11: include: gone.toml cannot be read"),
        ("kind = \"metrics\"\nsource = \"reaches\"", "kind = 'import-table'\npath = 'e.tom'", "did you mean `e.toml`"),
    ] {
        let lab = Lab::with(BASIC);
        lab.edit(from, to);
        lab.call("check e.toml").exits(2).says(expected);
    }
}

#[test]
fn a_bad_call_exits_2() {
    let lab = Lab::with(BASIC);
    for (arguments, expected) in [
        ("run gone.toml", "gone.toml cannot be read"),
        ("run e.toml --only reachs", "did you mean `reaches`"),
        ("run e.toml --jobs 0", "--jobs"),
        (
            "run e.toml --set stages.limb.mass_kg=-1",
            "--set stages.limb.mass_kg=-1: stages.limb.mass_kg: expected a number",
        ),
        ("run e.toml --set stages.lim.mass_kg=1", "did you mean `limb`"),
        ("run e.toml --set seed", "expected PATH=VALUE"),
        ("run e.toml --set stages.law.q.9=1", "no item of this list"),
        ("show e.toml nothing", "unknown stage"),
        ("kinds lrq", "did you mean `lqr`"),
        ("new ../x", "becomes a file name"),
        ("new e", "exists already"),
    ] {
        lab.call(arguments).exits(2).says(expected);
    }
    lab.write("f.toml", BASIC.replace("name = \"e\"", "name = \"E\""));
    lab.call("run .").exits(2).says("would collide");
}

#[test]
fn includes_are_limited_and_their_cycles_shown() {
    let lab = Lab::with(&format!("include = ['a.toml']\n{BASIC}"));
    lab.write("a.toml", "include = 'b.toml'");
    lab.write("b.toml", "include = 'a.toml'");
    lab.call("check e.toml").exits(2).says("include cycle: a.toml → b.toml → a.toml");
    lab.write("b.toml", "include = '0.toml'");
    (0..20).for_each(|i| lab.write(&format!("{i}.toml"), format!("include = '{}.toml'", i + 1)));
    lab.call("check e.toml").exits(2).says("more than 16 files deep");
    lab.write("a.toml", BASIC);
    lab.call("check e.toml")
        .exits(2)
        .says("an included file has no [experiment] table")
        .says("already declared at a.toml:5");
    lab.write("e.toml", vec![b' '; 17_000_000]);
    lab.call("check e.toml").exits(2).says("above the limit of 16 MB");
}

#[test]
fn encodings_and_line_endings_read_the_same() {
    let lab = Lab::with(BASIC);
    lab.run("");
    let expected = lab.files("reports");
    let windows = format!("\u{feff}{}", BASIC.replace('\n', "\r\n"));
    for bytes in [windows.clone().into_bytes(), windows.encode_utf16().flat_map(u16::to_le_bytes).collect()] {
        lab.write("e.toml", bytes);
        assert_eq!(lab.run("").ran(), "");
        assert_same_files(&lab.files("reports"), &expected);
    }
}

#[test]
fn a_failed_stage_skips_its_dependants_and_keeps_the_rest() {
    let lab = Lab::with_data(
        "x\n1\n2\n",
        "test = { kind = 't-test', a = { stage = 'data', column = 'x' }, b = { mean = 0 } }\nafter = { kind = 'filter', source = 'test' }",
    );
    lab.run("");
    lab.write("data.csv", "y\n1\n2\n");
    let failed = lab.call("run e.toml --json").exits(1).says("unknown column `x`");
    assert_eq!([failed.ran(), failed.with_status("failed"), failed.with_status("skipped")], ["data", "test", "after"]);
    assert!(!lab.path("reports/e/tables/test").exists(), "the old result must not stay on show");
    assert_eq!(lab.call("run e.toml --json").with_status("cached"), "data");
}
