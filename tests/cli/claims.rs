//! Verdicts.

use crate::lab::{BASIC, Lab};

fn lab(claim: &str) -> Lab {
    Lab::with(&format!(
        "{}[stages.claims]\nkind = 'claims'\ngather = true\nclaims = [{{ id = 'A-1', source = 'measured', {claim} }}]",
        BASIC.replace("seed = 1", "seeds = [1, 2]")
    ))
}

#[test]
fn a_wrong_model_is_not_reproduced() {
    let lab = lab("rule = 'near', measure = 'movement_time_s', published = 0.65, cause = 'too heavy'");
    lab.run("");
    assert!(lab.csv("claims").contains(",reproduced,") && !lab.read("reports/e/index.html").contains("too heavy"));
    lab.edit("mass_kg = 1.0", "mass_kg = 4.0");
    lab.run("");
    assert!(lab.csv("claims").contains(",not-reproduced,") && lab.read("reports/e/index.html").contains("too heavy"));
    assert!(lab.read("reports/index.html").contains(">1 not-reproduced<"));
}

#[test]
fn a_calibration_is_named_and_a_claim_is_as_bad_as_its_worst_row() {
    let lab = lab(
        "rule = 'holds', measure = 'finished' }, { id = 'A-1', source = 'measured', rule = 'share', measure = 'direction_deg < 100', published = 0.5, calibrations = ['the mass']",
    );
    lab.run("");
    let page = lab.read("reports/e/index.html");
    assert!(
        page.contains("Of 1 claim: ")
            && page.contains(">1 calibrated<")
            && page.contains("Calibrated: the mass")
            && page.contains("in 2 of 2 seeds")
    );
}

#[test]
fn a_missing_measurement_fails_loudly() {
    for (claim, code, expected) in [
        (
            "rule = 'holds', measure = 'finished', where = 'trial > 99'",
            1,
            "claim A-1 cannot be judged: `measured` gives 0 rows",
        ),
        ("rule = 'at-most', measure = 'diverged_at_s', published = 1", 1, "is missing in 8 of them"),
        ("rule = 'holds', measure = 'overshoot'", 1, "must be true or false"),
        ("rule = 'near', measure = 'overshoot'", 2, "published: the rule `near` needs this key"),
        ("rule = 'near', measure = 'overshot', published = 1", 2, "did you mean `overshoot`"),
    ] {
        lab(claim).call("run e.toml").exits(code).says(expected);
    }
}

#[test]
fn a_claim_that_cannot_fail_is_listed_apart_and_a_pass_shows_how_near_its_bound_it_is() {
    let lab = lab(
        "rule = 'holds', measure = 'finished', by_wiring = true }, { id = 'A-2', source = 'measured', rule = 'near', measure = 'direction_deg', published = 150",
    );
    lab.run("");
    // The mean direction is 135°, which is half of the 20% allowed.
    assert_eq!(lab.numbers("claims", "bound_used"), [0.0, 0.5]);
    let page = lab.read("reports/e/index.html");
    assert!(page.contains("Of 1 claim: ") && page.contains("True by the wiring") && page.contains(">50%<"));
}
