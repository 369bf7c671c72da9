//! The `claims` kind.

use crate::analysis::summary::{mean, sd};
use crate::analysis::t_test::{Difference, Summary};
use crate::analysis::verdict::{Rule, passes, wilson_interval};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::experiment::notes::TextOrNote;
use crate::report::roles;
use crate::stages::tables::formula::{check_formula, evaluate, rows_where};
use crate::table::cell::Type::{self, Bool, Float, Int, Text};
use crate::table::frame::groups;
use crate::table::spec::{Rows, Spec, row};
use crate::words::rounded;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const CLAIMS: Spec = Spec {
    name: "claims",
    about: "One row per item of `claims`. An id's verdict is that of its worst row.",
    columns: &[
        ("id", Text, "", "the claim's id"),
        ("published", Float, "", "the published figure, if there is one"),
        ("measured", Float, "", "our mean or share; for `holds`, the share of seeds"),
        ("verdict", Text, "", "reproduced, calibrated, not-reproduced or not-testable"),
        ("claim", Text, "", "the claim in words"),
        ("rule", Text, "", "the rule that judged it"),
        ("published_sd", Float, "", "the published SD"),
        ("measured_sd", Float, "", "our SD, over all rows"),
        (
            "ci_low",
            Float,
            "",
            "lower end of the 95% interval of `measured`: over the seeds' means, or Wilson's for `holds`",
        ),
        ("ci_high", Float, "", "its upper end"),
        ("seeds", Int, "", "the number of seeds"),
        ("evidence", Text, "", "the means of the formulas in `evidence`"),
        ("calibrations", Text, "", "what was chosen to fit the claim"),
        ("cause", Text, "", "for a miss, its likeliest cause"),
        ("figure", Text, "", "the figure's stage"),
        (
            "bound_used",
            Float,
            "",
            "the share of what the rule allows that is taken up: 0 at the published figure, 1 on the bound, and more for a miss",
        ),
        ("by_wiring", Bool, "", "whether it cannot fail as the model is wired, and so counts in no total"),
    ],
};

/// Judges results against published claims, or your own. Give it `gather = true`, so that it sees every seed. A claim whose measurement is missing fails the stage.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Claims {
    /// The claims. Several may share an id.
    #[schemars(length(min = 1))]
    claims: Vec<Claim>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
struct Claim {
    /// A short name.
    id: String,
    /// The claim in words.
    #[schemars(extend("default" = ""))]
    text: String,
    /// `near`: our mean is within one published SD and our SD within a factor of two, or with no SD within 20%. `at-most`, `at-least`: no worse by more than that. `share`: within 0.15. `holds`: true in every row of at least four seeds in five, or two in three.
    #[schemars(extend("enum" = ["near", "at-most", "at-least", "share", "holds", "not-testable"]))]
    rule: String,
    /// The stage that holds the measurement.
    #[schemars(extend("x-stage" = "table"))]
    source: Option<String>,
    /// Which of its tables; by default the first.
    table: Option<String>,
    /// A formula that picks the rows.
    r#where: Option<String>,
    /// A column or formula. For `share` and `holds`, it is true or false.
    measure: Option<String>,
    /// The published figure.
    #[schemars(range(min = -1e100, max = 1e100))]
    published: Option<f64>,
    /// Its SD.
    #[schemars(range(min = 0, max = 1e100))]
    published_sd: Option<f64>,
    /// The figure is a correlation or an R², so `at-most` and `at-least` allow 0.02 and not 20%.
    #[schemars(extend("default" = false))]
    correlation: bool,
    /// Columns or formulas whose means are shown with the verdict.
    #[schemars(extend("default" = []))]
    evidence: Vec<String>,
    /// Each choice that was made to fit this claim. With any, a pass is `calibrated`.
    #[schemars(with = "Vec<TextOrNote>", extend("default" = []))]
    calibrations: Vec<String>,
    /// What was tried, and the likeliest cause. It is shown only for a miss.
    #[schemars(with = "Option<TextOrNote>")]
    cause: Option<String>,
    /// The model's wiring leaves it no way to fail. The report lists it apart, and counts it in no total.
    #[schemars(extend("default" = false))]
    by_wiring: bool,
    /// The figure stage to link to.
    figure: Option<String>,
}

impl Kind for Claims {
    const NAME: &str = "claims";
    const ROLES: &[&str] = &[roles::CLAIMS];
    const TABLES: &[Spec] = &[CLAIMS];

    fn check(&self, check: &mut Check) {
        for (i, claim) in self.claims.iter().enumerate().filter(|(_, claim)| claim.rule().is_some()) {
            let key = |name: &str| format!("claims.{i}.{name}");
            let needed = [
                ("source", claim.source.is_some()),
                ("measure", claim.measure.is_some()),
                ("published", claim.published.is_some() || claim.rule == "holds"),
            ];
            for (name, _) in needed.iter().filter(|(_, is_given)| !is_given) {
                check.problem(&key(name), format!("the rule `{}` needs this key", claim.rule));
            }
            if claim.rule == "share" && claim.published.is_some_and(|share| !(0.0..=1.0).contains(&share)) {
                check.problem(&key("published"), "a share lies between 0 and 1");
            }
            let columns = claim
                .source
                .as_ref()
                .and_then(|source| check.columns_of(&key("table"), source, claim.table.as_deref()));
            let formulas = [("where", &claim.r#where), ("measure", &claim.measure)]
                .into_iter()
                .filter_map(|(name, formula)| Some((name, formula.as_ref()?)));
            for (name, formula) in formulas.chain(claim.evidence.iter().map(|formula| ("evidence", formula))) {
                check_formula(check, &key(name), &columns, formula);
            }
        }
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let mut rows = CLAIMS.rows();
        for claim in &self.claims {
            claim.judge(context, &mut rows).map_err(|cause| format!("claim {} cannot be judged: {cause}", claim.id))?;
        }
        Ok(Outputs::of(CLAIMS, rows.finish()))
    }
}

#[derive(Default)]
struct Measurement {
    summary: Option<Summary>,
    interval: [Option<f64>; 2],
    seeds: usize,
    evidence: Vec<String>,
}

impl Claim {
    fn rule(&self) -> Option<Rule> {
        let rules = [
            ("near", Rule::Near),
            ("at-most", Rule::AtMost),
            ("at-least", Rule::AtLeast),
            ("share", Rule::Share),
            ("holds", Rule::Holds),
        ];
        rules.into_iter().find(|(name, _)| *name == self.rule).map(|(_, rule)| rule)
    }

    fn judge(&self, context: &Context, rows: &mut Rows) -> Result<(), String> {
        let found = self.rule().map(|rule| self.measure(context, rule)).transpose()?.unwrap_or_default();
        let bound_used = self.rule().zip(found.summary).map(|(rule, ours)| {
            rule.bound_used(ours, self.published.unwrap_or(f64::NAN), self.published_sd, self.correlation)
        });
        let passes = bound_used.map(passes);
        let verdict = match passes {
            None => "not-testable",
            Some(false) => "not-reproduced",
            Some(true) if self.calibrations.is_empty() => "reproduced",
            Some(true) => "calibrated",
        };
        let [evidence, calibrations] =
            [&found.evidence, &self.calibrations].map(|items| (!items.is_empty()).then(|| items.join("; ")));
        let measured_sd =
            found.summary.filter(|_| !matches!(self.rule(), Some(Rule::Share | Rule::Holds))).map(|ours| ours.sd);
        let (measured, cause) =
            (found.summary.map(|ours| ours.mean), self.cause.as_ref().filter(|_| passes != Some(true)));
        let judged =
            row![&self.id, self.published, measured, verdict, &self.text, &self.rule, self.published_sd, measured_sd];
        rows.push(judged.into_iter().chain(row![
            found.interval[0],
            found.interval[1],
            found.seeds,
            evidence.as_ref(),
            calibrations.as_ref(),
            cause,
            self.figure.as_ref(),
            bound_used.filter(|share| share.is_finite()),
            self.by_wiring
        ]));
        Ok(())
    }

    fn measure(&self, context: &Context, rule: Rule) -> Result<Measurement, String> {
        let (source, formula) = self.source.as_ref().zip(self.measure.as_ref()).ok_or("it has no measure")?;
        let table = rows_where(context.pick(source, self.table.as_deref())?, self.r#where.as_deref())?;
        let column = evaluate(&table, formula)?;
        let values = column.numbers()?;
        let missing = values.iter().filter(|value| value.is_nan()).count();
        if values.is_empty() || missing > 0 {
            return Err(format!(
                "`{source}` gives {} rows, and `{formula}` is missing in {missing} of them",
                values.len()
            ));
        }
        if matches!(rule, Rule::Holds | Rule::Share)
            && column.values.kind() != Type::Bool
            && (rule == Rule::Holds || values.iter().any(|value| !(0.0..=1.0).contains(value)))
        {
            return Err(format!("for the rule `{}`, `{formula}` must be true or false", self.rule));
        }
        let by_seed = groups(&table, &["seed"][..usize::from(table.find("seed").is_some())])?;
        let per_seed: Vec<f64> =
            by_seed.iter().map(|rows| mean(&rows.iter().map(|&row| values[row]).collect::<Vec<_>>())).collect();
        let (summary, interval) = if rule == Rule::Holds {
            let held = Summary::of(&per_seed.iter().map(|&share| f64::from(share == 1.0)).collect::<Vec<_>>());
            (held, wilson_interval(held.mean, held.n))
        } else {
            // Rows of one seed share a network, so seeds are the independent units where there are several.
            let units = if per_seed.len() > 1 { &per_seed } else { &values };
            let around = Summary { mean: mean(&values), sd: sd(units), n: units.len() as f64 };
            (Summary::of(&values), Difference::one_sample(around, 0.0).interval(0.95))
        };
        let shown = |formula: &String| {
            let present: Vec<f64> =
                evaluate(&table, formula)?.numbers()?.into_iter().filter(|value| !value.is_nan()).collect();
            Ok(format!(
                "{formula} = {}",
                if present.is_empty() { "missing".into() } else { rounded(mean(&present), 3) }
            ))
        };
        let evidence = self.evidence.iter().map(shown).collect::<Result<_, String>>()?;
        Ok(Measurement { summary: Some(summary), interval: interval.map(Some), seeds: per_seed.len(), evidence })
    }
}
