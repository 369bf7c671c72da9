//! The `compare-people` kind.

use super::tables::{PARAMETERS, SUBJECTS as FITTED};
use super::twins::check_model;
use crate::analysis::summary::{holm, mean};
use crate::analysis::t_test::{Difference, Summary};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::report::roles;
use crate::table::Table;
use crate::table::cell::Cell;
use crate::table::cell::Type::{Bool, Float, Text};
use crate::table::frame::groups;
use crate::table::spec::{Spec, row};
use crate::words::{count, unknown};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::HashMap;

const LEAST_CONTROLS: usize = 3;

/// Each function, and the parameter that stands for it.
const FUNCTIONS: [(&str, &str); 6] = [
    ("belief about mass", "believed_mass_share"),
    ("motor noise", "motor_noise_share"),
    ("noise in the sense of position", "sensor_sd_m"),
    ("noise in the sense of velocity", "sensor_sd_m_s"),
    ("delay", "delay_s"),
    ("strength", "strength_n"),
];

const SUBJECTS: Spec = Spec {
    name: "subjects",
    about: "Each function of each subject, after `subject` and `group`. A control is set against the other controls.",
    columns: &[
        ("function", Text, "", "what may differ"),
        ("parameter", Text, "", "the parameter that stands for it"),
        ("estimate", Float, "", "its value, in the parameter's unit"),
        ("of_controls", Float, "", "the controls' mean, which is geometric if `change_is` a ratio"),
        ("change_is", Text, "", "ratio or difference"),
        ("change", Float, "", "the estimate against the controls' mean"),
        ("ci_low", Float, "", "lower end of the change's interval"),
        ("ci_high", Float, "", "upper end of the change's interval"),
        ("p", Float, "", "two-sided"),
        ("p_holm", Float, "", "after Holm's correction for all the functions"),
        ("verdict", Text, "", "higher, lower, no difference shown, or not fixed when the reaches say too little of it"),
        ("most_changed", Bool, "", "whether no other function has a smaller p"),
    ],
};

const GROUPS: Spec = Spec { name: "groups", about: "Each function of each other group, after `group`.", ..SUBJECTS };

/// Says which functions differ from those of controls, by subject and by group: the belief about mass, motor noise, the noise of each sense, delay and strength. It compares fitted parameters, and is no diagnosis.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct ComparePeople {
    /// A fit whose source has the column `group`.
    #[schemars(extend("x-stage" = "fit", "x-tables" = ["parameters", "subjects"]))]
    fit: String,
    /// The group of the controls.
    #[schemars(extend("default" = "control"))]
    controls: String,
    /// The model whose parameters are compared. It is one for all, so that they mean the same.
    #[schemars(extend("default" = "optimal-feedback"))]
    model: String,
    /// Of each interval and verdict.
    #[schemars(range(min = 0.5, max = 0.9999), extend("default" = 0.95))]
    confidence: f64,
}

/// One parameter of one subject, on its own scale.
#[derive(Clone, Copy)]
struct Estimate {
    value: f64,
    variance: f64,
    is_log: bool,
    is_identified: bool,
}

impl Kind for ComparePeople {
    const NAME: &str = "compare-people";
    const ROLES: &[&str] = &[roles::DEFICITS];
    const TABLES: &[Spec] = &[SUBJECTS, GROUPS];

    fn check(&self, check: &mut Check) {
        check_model(check, &self.fit, &self.model);
        check.add_columns(SUBJECTS.name, crate::experiment::check::named(["subject", "group"]));
        check.add_columns(GROUPS.name, crate::experiment::check::named(["group"]));
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let estimates = self.estimates(&context.table(&self.fit, PARAMETERS.name)?);
        let people = context.table(&self.fit, FITTED.name)?;
        if people.find("group").is_none() {
            return Err(format!(
                "the source of `{}` has no `group`; name that column in the import's `columns`",
                self.fit
            ));
        }
        let text = |column: &str, row: usize| people.cell(column, row).to_string();
        let of_row = |row: usize| estimates.get(&text("subject", row));
        let (fitted, unfitted): (Vec<usize>, Vec<usize>) = (0..people.rows()).partition(|&row| of_row(row).is_some());
        unfitted.iter().for_each(|&row| {
            context.warn(format!(
                "subject {} is left out, since `{}` has none of these functions for it",
                text("subject", row),
                self.model
            ))
        });
        let controls: Vec<usize> = fitted.iter().copied().filter(|&row| text("group", row) == self.controls).collect();
        let names: Vec<String> = groups(&people, &["group"])?.iter().map(|rows| text("group", rows[0])).collect();
        if !names.contains(&self.controls) {
            return Err(format!(
                "in `controls`, {}",
                unknown("group", &self.controls, names.iter().map(String::as_str))
            ));
        } else if controls.len() < LEAST_CONTROLS {
            return Err(format!(
                "`{}` has {}, and a comparison needs {LEAST_CONTROLS}",
                self.controls,
                count(controls.len(), "fitted subject")
            ));
        }
        let table = |spec: Spec, labels: &[&str], sets: Vec<Vec<usize>>| {
            let (mut rows, mut of_rows) = (spec.rows(), Vec::new());
            for set in sets {
                let others: Vec<usize> = controls.iter().copied().filter(|row| !set.contains(row)).collect();
                let sides = [&set, &others].map(|rows| rows.iter().filter_map(|&row| of_row(row)).collect::<Vec<_>>());
                for cells in self.compare(&sides) {
                    rows.push(cells);
                    of_rows.push(set[0]);
                }
            }
            people.select(labels)?.take(&of_rows).beside(rows.finish())
        };
        let of_group =
            |name: &String| fitted.iter().copied().filter(|&row| text("group", row) == *name).collect::<Vec<_>>();
        let others = names.iter().filter(|name| **name != self.controls).map(of_group).filter(|rows| !rows.is_empty());
        Ok(Outputs::of(
            SUBJECTS,
            table(SUBJECTS, &["subject", "group"], fitted.iter().map(|&row| vec![row]).collect())?,
        )
        .and(GROUPS, table(GROUPS, &["group"], others.collect())?))
    }
}

type Functions = [Option<Estimate>; FUNCTIONS.len()];

impl ComparePeople {
    fn estimates(&self, parameters: &Table) -> HashMap<String, Functions> {
        let mut all = HashMap::<String, Functions>::new();
        for row in (0..parameters.rows()).filter(|&row| parameters.cell("model", row).text() == Some(&self.model)) {
            let cell = |name: &str| parameters.cell(name, row);
            let Some(place) = FUNCTIONS.iter().position(|(_, parameter)| cell("parameter").text() == Some(parameter))
            else {
                continue;
            };
            let [estimate, error] = ["estimate", "standard_error"].map(|name| cell(name).number().unwrap_or(f64::NAN));
            let is_log = cell("scale").text() == Some("log");
            let value = if is_log { libm::log(estimate) } else { estimate };
            all.entry(cell("subject").to_string()).or_default()[place] =
                Some(Estimate { value, variance: error * error, is_log, is_identified: cell("identified").is_true() });
        }
        all
    }

    /// A row for each function that both sides have.
    fn compare(&self, sides: &[Vec<&Functions>; 2]) -> Vec<[Cell<'static>; 12]> {
        let test = |place: usize| {
            let [cases, controls] =
                sides.each_ref().map(|side| side.iter().filter_map(|functions| functions[place]).collect::<Vec<_>>());
            (!cases.is_empty() && controls.len() > 1).then(|| (place, difference(&cases, &controls), cases))
        };
        let tests: Vec<_> = (0..FUNCTIONS.len()).filter_map(test).collect();
        let corrected = holm(&tests.iter().map(|(_, difference, _)| difference.p()).collect::<Vec<_>>());
        let least_p = tests.iter().map(|(_, difference, _)| difference.p()).fold(f64::INFINITY, f64::min);
        let cells = |((place, difference, cases), p_holm): (&(usize, Difference, Vec<Estimate>), f64)| {
            let natural = |value: f64| if cases[0].is_log { libm::exp(value) } else { value };
            let verdict = match p_holm < 1.0 - self.confidence {
                true if difference.estimate > 0.0 => "higher",
                true => "lower",
                false if 2 * cases.iter().filter(|case| case.is_identified).count() >= cases.len() => {
                    "no difference shown"
                }
                false => "not fixed",
            };
            let (centre, [low, high]) = (summary(cases).mean, difference.interval(self.confidence).map(natural));
            let ((function, parameter), change_is) =
                (FUNCTIONS[*place], if cases[0].is_log { "ratio" } else { "difference" });
            let [estimate, of_controls, change] =
                [centre, centre - difference.estimate, difference.estimate].map(natural);
            row![
                function,
                parameter,
                estimate,
                of_controls,
                change_is,
                change,
                low,
                high,
                difference.p(),
                p_holm,
                verdict,
                difference.p() == least_p
            ]
        };
        tests.iter().zip(corrected).map(cells).collect()
    }
}

/// Welch's test, or for one case that of Crawford and Howell (1998), in which the case has the controls' spread.
fn difference(cases: &[Estimate], controls: &[Estimate]) -> Difference {
    let (case, control) = (summary(cases), summary(controls));
    if cases.len() > 1 {
        return Difference::welch(case, control);
    }
    let further = (cases[0].variance - mean_variance(controls)).max(0.0);
    let standard_error = (control.sd.powi(2) * (1.0 + 1.0 / control.n) + further).sqrt();
    Difference { estimate: case.mean - control.mean, standard_error, df: control.n - 1.0, hedges_g: f64::NAN }
}

/// Estimates that the priors have drawn together still get the spread of their own errors.
fn summary(estimates: &[Estimate]) -> Summary {
    let found = Summary::of(&estimates.iter().map(|estimate| estimate.value).collect::<Vec<_>>());
    Summary { sd: found.sd.max(mean_variance(estimates).sqrt()), ..found }
}

fn mean_variance(estimates: &[Estimate]) -> f64 {
    mean(&estimates.iter().map(|estimate| estimate.variance).collect::<Vec<_>>())
}
