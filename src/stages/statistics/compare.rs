//! The `compare` kind.

use super::sample::{Sample, check_pair, pair_up};
use crate::analysis::summary::{bootstrap_interval, mean, median, sd};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::report::roles;
use crate::table::cell::Type::{Bool, Float, Int, Text};
use crate::table::spec::{Spec, row};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const RESAMPLES: usize = 2000;

const RESULT: Spec = Spec {
    name: "result",
    about: "One row per model and published group, after the columns of `by`.",
    columns: &[
        ("measure", Text, "", "what was compared"),
        ("unit", Text, "", "its unit"),
        ("model", Text, "", "the model"),
        ("measured", Float, "", "its statistic"),
        ("ci_low", Float, "", "lower end of the statistic's 95% bootstrap interval"),
        ("ci_high", Float, "", "its upper end"),
        ("n", Int, "", "number of values"),
        ("reference", Text, "", "the published group"),
        ("published", Float, "", "its figure"),
        ("published_sd", Float, "", "the SD published with that figure"),
        ("nearest", Bool, "", "whether no other model is nearer to this group"),
    ],
};

/// Sets a statistic of each model beside published figures, and marks the nearest model. The report draws it and opens with it.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Compare {
    /// The models' values.
    sample: Sample,
    /// The published figures, given as `mean`, with `sd` if there is one.
    published: Sample,
    /// What to compute from the values.
    #[schemars(extend("default" = "mean", "enum" = ["mean", "median", "sd", "sum"]))]
    statistic: String,
    /// The columns that tell models apart, and those that tell published groups apart.
    #[schemars(extend("default" = []))]
    by: Vec<String>,
    /// What the report calls the statistic.
    measure: Option<String>,
}

impl Kind for Compare {
    const NAME: &str = "compare";
    const ROLES: &[&str] = &[roles::COMPARISON];
    const TABLES: &[Spec] = &[RESULT];

    fn is_random(&self) -> bool {
        true
    }

    fn check(&self, check: &mut Check) {
        check_pair(check, [("sample", &self.sample), ("published", &self.published)], &self.by, RESULT.name);
        if self.sample.mean.is_some() {
            check.problem("sample", "this needs values: give `stage` and `column`");
        }
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let statistic: fn(&[f64]) -> f64 = match self.statistic.as_str() {
            "mean" => mean,
            "median" => median,
            "sd" => sd,
            _ => |values| values.iter().sum(),
        };
        let pairs = pair_up(context, [&self.sample, &self.published], &self.by)?;
        let estimate = |values: Vec<f64>| {
            (
                statistic(&values),
                bootstrap_interval(&values, statistic, RESAMPLES, &mut context.stream().generator()),
                values.len(),
            )
        };
        let estimates: Vec<_> = pairs.sides[0].iter().map(|model| estimate(model.present())).collect();
        let gap = |&(model, group): &(usize, usize)| (estimates[model].0 - pairs.sides[1][group].summary.mean).abs();
        let mut least = vec![f64::INFINITY; pairs.sides[1].len()];
        pairs.pairs.iter().for_each(|pair| least[pair.1] = least[pair.1].min(gap(pair)));

        let measure = self
            .measure
            .clone()
            .unwrap_or_else(|| format!("{} of {}", self.statistic.replace("sd", "SD"), pairs.measure.0));
        let mut rows = RESULT.rows();
        for (pair, (model, group)) in pairs.pairs.iter().zip(pairs.iter()) {
            let ((measured, [low, high], n), published) = (estimates[pair.0], group.summary);
            rows.push(row![
                &measure,
                &pairs.measure.1,
                &model.label,
                measured,
                low,
                high,
                n,
                &group.label,
                published.mean,
                published.sd,
                gap(pair) == least[pair.1]
            ]);
        }
        Ok(Outputs::of(RESULT, pairs.beside(rows.finish())?))
    }
}
