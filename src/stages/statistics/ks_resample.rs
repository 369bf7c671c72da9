//! The `ks-resample` kind.

use super::sample::{Given, Sample, check_pair, pair_up};
use crate::analysis::kolmogorov::{one_sample, two_sample_p};
use crate::analysis::reference::Reference;
use crate::analysis::summary::sorted;
use crate::analysis::t_test::Summary;
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::report::roles;
use crate::table::cell::Type::{Float, Int, Text};
use crate::table::spec::{Spec, row};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const RESULT: Spec = Spec {
    name: "result",
    about: "One row per test, after the columns of `by`.",
    columns: &[
        (
            "not_rejected_fraction",
            Float,
            "",
            "share of the resamples that the two-sample test could not tell from the sample",
        ),
        ("d", Float, "", "largest gap between the sample's distribution and the reference itself"),
        ("p", Float, "", "p of that one-sample test"),
        ("n", Int, "", "size of the sample"),
        ("measure", Text, "", "what was compared"),
        ("sample", Text, "", "the sample"),
        ("reference", Text, "", "the published group"),
        ("distribution", Text, "", "the shape assumed for it"),
    ],
};

/// Asks whether a sample could come from a group known only by its mean and SD (Penny 2020, section 2.9). Each iteration draws as many values from the reference as the sample has, and runs a two-sample Kolmogorov–Smirnov test.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct KsResample {
    /// The values.
    sample: Sample,
    /// The published group.
    reference: ReferenceKeys,
    /// The number of resamples.
    #[schemars(range(min = 1, max = 1_000_000), extend("default" = 1000))]
    iterations: u64,
    /// A resample is told apart when its p is below this.
    #[schemars(range(min = 1e-9, max = 0.5), extend("default" = 0.05))]
    alpha: f64,
    /// One test for each value of these columns. Sides are matched on a column that both have.
    #[schemars(extend("default" = []))]
    by: Vec<String>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
struct ReferenceKeys {
    /// Its shape. `half-normal-from-zero` starts at zero, takes the SD as its scale and ignores the mean, as Penny (2020, section 2.9) does for a path's excess. Each other has exactly the given mean and SD, so `half-normal` need not start at zero.
    #[schemars(extend("default" = "normal", "enum" = ["normal", "half-normal", "half-normal-from-zero", "log-normal", "gamma"]))]
    distribution: String,
    #[serde(flatten)]
    summary: Sample,
}

impl Kind for KsResample {
    const NAME: &str = "ks-resample";
    const ROLES: &[&str] = &[roles::TEST];
    const TABLES: &[Spec] = &[RESULT];

    fn is_random(&self) -> bool {
        true
    }

    fn check(&self, check: &mut Check) {
        let summary = &self.reference.summary;
        check_pair(check, [("sample", &self.sample), ("reference", summary)], &self.by, RESULT.name);
        if self.sample.mean.is_some() {
            check.problem("sample", "this needs values: give `stage` and `column`");
        }
        match (&summary.mean, &summary.sd) {
            (Some(Given::Number(mean)), Some(Given::Number(sd))) if *sd >= 0.0 => {
                if let Err(cause) = self.reference.fit(Summary { mean: *mean, sd: *sd, n: f64::NAN }) {
                    check.problem("reference", cause);
                }
            }
            (Some(_), None) => check.problem("reference", "the key `sd` is missing"),
            _ => {}
        }
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let pairs = pair_up(context, [&self.sample, &self.reference.summary], &self.by)?;
        let mut rows = RESULT.rows();
        for (sample, published) in pairs.iter() {
            let (values, reference) = (sorted(&sample.present()), self.reference.fit(published.summary)?);
            if values.is_empty() {
                return Err(format!("`{}` has no values to test", sample.label));
            }
            let stream = context.stream();
            let is_alike = |&iteration: &u64| {
                let mut generator = stream.index(iteration).generator();
                let draws: Vec<f64> = values.iter().map(|_| reference.draw(&mut generator)).collect();
                two_sample_p(&values, &sorted(&draws)) >= self.alpha
            };
            let fraction =
                (0..self.iterations).into_par_iter().filter(is_alike).count() as f64 / self.iterations as f64;
            let (d, p) = one_sample(&values, |x| reference.cdf(x));
            rows.push(row![
                fraction,
                d,
                p,
                values.len(),
                &pairs.measure.0,
                &sample.label,
                &published.label,
                &self.reference.distribution
            ]);
        }
        Ok(Outputs::of(RESULT, pairs.beside(rows.finish())?))
    }
}

impl ReferenceKeys {
    fn fit(&self, Summary { mean, sd, .. }: Summary) -> Result<Reference, String> {
        match self.distribution.as_str() {
            _ if sd.is_nan() || sd <= 0.0 => Err("the reference needs an SD above 0".to_owned()),
            "normal" => Ok(Reference::Normal { mean, sd }),
            "half-normal" => Ok(Reference::half_normal(mean, sd)),
            "half-normal-from-zero" => Ok(Reference::HalfNormal { start: 0.0, scale: sd }),
            name if mean <= 0.0 || !(1e-4..1e4).contains(&(sd / mean)) => Err(format!(
                "a {name} reference needs a mean above 0, and an SD within 10,000 times of it; found {mean} and {sd}"
            )),
            "log-normal" => Ok(Reference::log_normal(mean, sd)),
            _ => Ok(Reference::gamma(mean, sd)),
        }
    }
}
