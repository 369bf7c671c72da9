//! The `t-test` kind.

use super::sample::{Group, Sample, check_pair, pair_up};
use crate::analysis::summary::holm;
use crate::analysis::t_test::{Difference, Summary};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::report::roles;
use crate::table::arrange::matches;
use crate::table::cell::Type::{Float, Int, Text};
use crate::table::frame::groups;
use crate::table::spec::{Spec, row};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const RESULT: Spec = Spec {
    name: "result",
    about: "One row per test, after the columns of `by`.",
    columns: &[
        ("t", Float, "", "the statistic"),
        ("df", Float, "", "degrees of freedom"),
        ("p", Float, "", "two-sided p"),
        ("mean_difference", Float, "", "a − b"),
        ("ci_low", Float, "", "lower end of the difference's confidence interval"),
        ("ci_high", Float, "", "its upper end"),
        ("hedges_g", Float, "", "the difference in SDs, corrected for small samples"),
        ("p_holm", Float, "", "p after Holm's correction over this table's tests"),
        ("margin", Float, "", "the largest difference that counts as equivalent"),
        ("p_equivalence", Float, "", "p of the two one-sided tests that the difference is within the margin"),
        (
            "verdict",
            Text,
            "",
            "equivalent, higher, lower or inconclusive, from the uncorrected p values; untestable without any spread",
        ),
        ("confidence", Float, "", "the level of the interval; the tests use one minus it"),
        ("test", Text, "", "welch, pooled, paired or one-sample"),
        ("measure", Text, "", "what was compared"),
        ("unit", Text, "", "its unit"),
        ("a", Text, "", "the first sample"),
        ("mean_a", Float, "", "its mean"),
        ("sd_a", Float, "", "its SD"),
        ("n_a", Int, "", "its size"),
        ("b", Text, "", "the second sample"),
        ("mean_b", Float, "", "its mean"),
        ("sd_b", Float, "", "its SD"),
        ("n_b", Int, "", "its size"),
        (
            "difference",
            Text,
            "",
            "higher, lower or none, from `p` alone; a difference can be significant and yet within the margin",
        ),
    ],
};

/// Compares two means. If `b` is a summary with no `n`, the test is of one sample against that mean.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct TTest {
    /// The first sample.
    a: Sample,
    /// The second sample.
    b: Sample,
    /// Whether two independent samples may differ in variance.
    #[schemars(extend("default" = "welch", "enum" = ["welch", "pooled"]))]
    variance: String,
    /// Tests the differences of pairs: `true` pairs rows in order, and a list pairs rows that agree in those columns. Only complete pairs count, in the means too.
    #[schemars(extend("default" = false))]
    paired: Paired,
    /// One test for each value of these columns. Sides are matched on a column that both have.
    #[schemars(extend("default" = []))]
    by: Vec<String>,
    /// The level of the interval.
    #[schemars(range(min = 0.5, max = 0.999999), extend("default" = 0.95))]
    confidence: f64,
    /// Also tests equivalence within plus or minus this, in the measure's unit.
    #[schemars(range(min = 0, max = 1e100))]
    margin: Option<f64>,
    /// The same, in SDs of `b`.
    #[schemars(range(min = 0, max = 1000))]
    margin_sd: Option<f64>,
}

#[derive(PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
enum Paired {
    InOrder(bool),
    On(#[schemars(length(min = 1))] Vec<String>),
}

impl Kind for TTest {
    const NAME: &str = "t-test";
    const ROLES: &[&str] = &[roles::TEST, roles::DIFFERENCE];
    const TABLES: &[Spec] = &[RESULT];

    fn check(&self, check: &mut Check) {
        check_pair(check, [("a", &self.a), ("b", &self.b)], &self.by, RESULT.name);
        if self.a.mean.is_some() && self.a.n.is_none() {
            check.problem("a", "a summary here needs `sd` and `n`; only `b` may be a bare mean");
        }
        if self.paired != Paired::InOrder(false) && (self.a.column.is_none() || self.b.column.is_none()) {
            check.problem("paired", "a paired test needs a `column` on both sides");
        }
        if self.margin_sd.is_some() && (self.margin.is_some() || (self.b.mean.is_some() && self.b.sd.is_none())) {
            check.problem("margin_sd", "this needs an SD for `b`, and cannot stand beside `margin`");
        }
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let pairs = pair_up(context, [&self.a, &self.b], &self.by)?;
        let pools_people = |group: &&Group| {
            groups(&group.rows, &["subject"]).is_ok_and(|subjects| (2..group.values.len()).contains(&subjects.len()))
        };
        if let Some(group) = pairs.sides.iter().flatten().find(pools_people) {
            context.warn(format!(
                "`{}` counts each trial of several subjects as independent; `group-test` counts each subject once",
                group.label
            ));
        }
        let tests: Vec<_> = pairs.iter().map(|(a, b)| self.difference(a, b)).collect::<Result<_, _>>()?;
        let adjusted = holm(&tests.iter().map(|(_, difference, _)| difference.p()).collect::<Vec<_>>());
        let (alpha, (measure, unit)) = (1.0 - self.confidence, &pairs.measure);
        let mut rows = RESULT.rows();
        for (((a, b), (test, difference, [of_a, of_b])), p_holm) in pairs.iter().zip(tests).zip(adjusted) {
            let margin = self.margin.or(self.margin_sd.map(|sds| sds * of_b.sd));
            let (p, p_equivalence) = (difference.p(), margin.map(|margin| difference.p_equivalent(margin)));
            let direction = match () {
                () if p < alpha && difference.estimate > 0.0 => "higher",
                () if p < alpha => "lower",
                () => "none",
            };
            let verdict = match direction {
                _ if p.is_nan() => "untestable",
                _ if p_equivalence.is_some_and(|p| p < alpha) => "equivalent",
                "none" => "inconclusive",
                _ => direction,
            };
            if p.is_nan() {
                context
                    .warn(format!("`{}` and `{}` have no spread beyond rounding, so there is no t", a.label, b.label));
            }
            let [low, high] = difference.interval(self.confidence);
            let side = |Summary { mean, sd, n }| row![mean, sd, (!n.is_nan()).then_some(n as i32)];
            let numbers = row![
                difference.t(),
                difference.df,
                p,
                difference.estimate,
                low,
                high,
                difference.hedges_g,
                p_holm,
                margin,
                p_equivalence
            ];
            let words = row![verdict, self.confidence, test, measure, unit, &a.label];
            let sides = side(of_a).into_iter().chain(row![&b.label]).chain(side(of_b));
            rows.push(numbers.into_iter().chain(words).chain(sides).chain(row![direction]));
        }
        Ok(Outputs::of(RESULT, pairs.beside(rows.finish())?))
    }
}

impl TTest {
    /// The test's name, its result, and each side's summary over the values that it used.
    fn difference(&self, a: &Group, b: &Group) -> Result<(&str, Difference, [Summary; 2]), String> {
        let enough = |label: &str, summary: Summary| {
            if summary.n >= 2.0 {
                Ok(summary)
            } else {
                Err(format!("a t-test needs at least 2 values, but `{label}` has {}", summary.n))
            }
        };
        if self.paired != Paired::InOrder(false) {
            let pairs = a.values.iter().zip(self.partners(a, b)?).map(|(&first, row)| (first, b.values[row]));
            let (first, second): (Vec<f64>, Vec<f64>) = pairs.filter(|(a, b)| !a.is_nan() && !b.is_nan()).unzip();
            let summaries = [enough(&a.label, Summary::of(&first))?, Summary::of(&second)];
            return Ok(("paired", Difference::paired(&first, &second), summaries));
        }
        let first = enough(&a.label, a.summary)?;
        if b.summary.n.is_nan() {
            return Ok(("one-sample", Difference::one_sample(first, b.summary.mean), [a.summary, b.summary]));
        }
        let test = if self.variance == "pooled" { Difference::pooled } else { Difference::welch };
        Ok((&self.variance, test(first, enough(&b.label, b.summary)?), [a.summary, b.summary]))
    }

    /// For each row of `a`, its one partner in `b`.
    fn partners(&self, a: &Group, b: &Group) -> Result<Vec<usize>, String> {
        let partners: Vec<usize> = match &self.paired {
            Paired::On(columns) => {
                matches(&a.rows, &b.rows, columns)?.into_iter().filter_map(|(_, partner)| partner).collect()
            }
            Paired::InOrder(_) => (0..b.values.len()).collect(),
        };
        let distinct = partners.iter().collect::<std::collections::HashSet<_>>().len();
        if [partners.len(), distinct, b.values.len()] != [a.values.len(); 3] {
            return Err(format!(
                "`paired` does not match the {} rows of `{}` one to one with the {} of `{}`",
                a.values.len(),
                a.label,
                b.values.len(),
                b.label
            ));
        }
        Ok(partners)
    }
}
