//! Cases are an axis of a sweep. Defaults and notes state a list's keys and a text once.

use crate::lab::{BASIC, Lab};

const CASES: &str = "[stages.reaches.cases]\nusual = {}\n'far, 0.3 m' = { task.distance_m = 0.3 }\n";

#[test]
fn cases_fan_out_in_their_order_cross_a_sweep_and_are_gathered() {
    let counts = "[stages.counts]\nkind = 'summarise'\nsource = 'measured'\ngather = ['case']\nby = ['case']\ncolumns.n = 'count()'";
    let lab = Lab::with(&format!("{BASIC}{CASES}few = {{ task.targets = 1 }}\n{counts}"));
    lab.edit("controller = \"law\"", "controller = 'law'\nsweep.task.repeats = [1, 2]");
    let stages = lab.run("").stages();
    assert_eq!(stages[3]["sweep"], serde_json::json!({"case": "usual", "task.repeats": 2}));
    assert_eq!(
        lab.csv("counts"),
        "case,n,task.repeats\nusual,4,1\n\"far, 0.3 m\",4,1\nfew,1,1\nusual,8,2\n\"far, 0.3 m\",8,2\nfew,2,2\n"
    );
}

#[test]
fn a_case_is_cached_as_the_plain_stage_and_alone() {
    let lab = Lab::with(BASIC);
    lab.run("");
    lab.write("e.toml", format!("{BASIC}{CASES}"));
    assert_eq!(lab.run("").ran(), "reaches measured");
    assert_eq!(lab.numbers("reaches trials", "target_x_m")[4], 0.3);
    assert_eq!(lab.run("--set stages.reaches.cases.usual.task.targets=2").ran(), "reaches measured");
    lab.call("check e.toml --set stages.reaches.cases.usal.task.targets=2").exits(2).says("did you mean `usual`");
    lab.edit("usual = {}", "usual = { task.distance_m = 0.1 }");
    lab.call("check e.toml --set stages.reaches.task.distance_m=1").exits(2).says("every case sets `task.distance_m`");
}

#[test]
fn cases_may_name_other_inputs_drop_keys_and_be_inherited() {
    let lab = Lab::with(&format!(
        "{BASIC}[stages]
        predictor = {{ kind = 'forward-model', plant = 'limb' }}
        both = {{ extends = 'reaches', forward_model = 'predictor', cases = {{ predicted = {{}}, alone.without = ['forward_model'] }} }}
        more = {{ extends = 'both', cases.near.task.distance_m = 0.1 }}"
    ));
    lab.run("");
    let cases = |stage: &str| {
        let mut names: Vec<String> =
            lab.csv(stage).lines().map(|line| line.rsplit(',').next().unwrap().to_owned()).collect();
        names.dedup();
        names.join(" ")
    };
    assert_eq!([cases("both trials"), cases("more trials")], ["case predicted alone", "case predicted alone near"]);
    assert_eq!(
        lab.run("--set stages.predictor.plant=heavy --set stages.heavy={extends='limb',mass_kg=2}")
            .ran()
            .matches("both")
            .count(),
        1
    );
}

#[test]
fn each_faulty_case_is_told_once_with_its_place() {
    for (keys, expected) in [
        ("cases = {}", "e.toml:8:9: stages.limb.cases: expected one or more named cases"),
        ("cases = ['a']", "found a list of 1"),
        ("cases.a = 2", "stages.limb.cases.a: expected a table of keys"),
        (
            "cases = { a = {}, b.mass = 2 }",
            "e.toml:8:21: stages.limb: unknown key `mass`; did you mean `mass_kg`? (in the case `b`)",
        ),
        ("dt_s = -1\ncases = { a = {}, b = {} }", "found -1\n"),
        ("cases.a.kind = 'lqr'", "`kind` holds for the whole stage"),
        ("cases.a.sweep.dt_s = [1]", "`sweep` holds for the whole stage"),
        ("cases.a.dt_s = 0.01\nsweep.dt_s = [0.02]", "`dt_s` is swept at e.toml:9:14, so a case cannot change it"),
        ("cases.a.without = ['dt_s']", "unknown inherited key `dt_s`"),
        ("cases.'' = {}", "a case needs a name"),
    ] {
        let lab = Lab::with(&BASIC.replace("mass_kg = 1.0", &format!("mass_kg = 1.0\n{keys}")));
        lab.call("check e.toml").exits(2).says(expected).says("\n1 error");
    }
}

const CLAIMS: &str = "[notes]\nchosen = 'x was chosen'
[stages.judged]
kind = 'claims'
defaults.claims = { rule = 'holds', source = 'data', measure = 'x > 0', calibrations = [{ note = 'chosen' }, 'and y'] }
claims = [{ id = 'a' }, { id = 'b', calibrations = [] }, { id = 'c', measure = 'x > 5', cause.note = 'chosen' }]";

#[test]
fn a_lists_tables_start_from_its_defaults_and_quote_notes() {
    let lab = Lab::with_data("x\n1\n", CLAIMS);
    lab.run("");
    let judged = lab.csv("judged");
    let rows: Vec<&str> = judged.lines().skip(1).map(|line| line.rsplitn(3, ',').last().unwrap()).collect();
    assert!(rows[0].starts_with("a,,1,calibrated,") && rows[0].ends_with(",\"x was chosen; and y\",,"), "{judged}");
    assert!(rows[1].starts_with("b,,1,reproduced,") && rows[1].ends_with(",,,"), "{judged}");
    assert!(rows[2].starts_with("c,,0,not-reproduced,") && rows[2].ends_with("and y\",x was chosen,"), "{judged}");
    // The stage sees the text, and not how it was given.
    lab.edit("{ note = 'chosen' }", "'x was chosen'");
    assert_eq!([lab.run("").ran(), lab.run("--set notes.chosen=other").ran()], ["", "judged"]);
}

#[test]
fn each_faulty_default_or_note_is_told_once() {
    for (from, to, expected) in [
        ("defaults.claims", "defaults.panels = {}\ndefaults.claims", "unknown list of tables `panels`"),
        ("rule = 'holds'", "rule = 'hold'", "e.toml:9:28: stages.judged.claims.0.rule: unknown value `hold`"),
        ("{ note = 'chosen' }", "{ note = 'chose' }", "unknown note `chose`; did you mean `chosen`?"),
        ("'x was chosen'", "3", "notes.chosen: expected text, found 3"),
        (
            "[experiment]",
            "include = 'notes.toml'\n[experiment]",
            "the note `chosen` is already written at notes.toml:1",
        ),
    ] {
        let lab = Lab::with_data("x\n1\n", CLAIMS);
        lab.write("notes.toml", "notes.chosen = 'twice'");
        lab.edit(from, to);
        lab.call("check e.toml").exits(2).says(expected).says("\n1 error");
    }
}
