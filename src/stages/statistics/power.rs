//! The `power` kind.

use super::sample::Sample;
use crate::analysis::power::Study;
use crate::analysis::summary::{mean, median, sd};
use crate::analysis::verdict::wilson_interval;
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::report::roles;
use crate::table::cell::Type::{Float, Int};
use crate::table::frame::groups;
use crate::table::spec::{Spec, row};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const MOST_DRAWS: f64 = 1e11;

const POWER: Spec = Spec {
    name: "power",
    about: "One row for each size of study.",
    columns: &[
        ("subjects", Int, "", "subjects in each group"),
        ("trials", Int, "", "trials of each subject"),
        ("power", Float, "", "the share of simulated studies that found a difference"),
        ("ci_low", Float, "", "lower end of its 95% interval"),
        ("ci_high", Float, "", "its upper end"),
    ],
};

const NEEDED: Spec = Spec {
    name: "needed",
    about: "For each number of trials, the fewest of the listed subjects that reach `wanted_power`; missing if none do.",
    columns: &[POWER.columns[1], POWER.columns[0]],
};

/// How many subjects and trials tell two hypotheses apart. Each simulated study draws subjects and then their trials, with replacement, and compares the groups by Welch's test.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Power {
    /// Trial values under one hypothesis.
    a: Sample,
    /// Those under the other.
    b: Sample,
    /// The column that tells subjects apart. By default `subject`, or else `seed`.
    subject: Option<String>,
    /// What a subject's trials are reduced to.
    #[schemars(extend("default" = "mean", "enum" = ["mean", "median", "sd"]))]
    statistic: String,
    /// Normal spread to add between subjects, in the statistic's unit. People differ more than networks do.
    #[schemars(range(min = 0, max = 1e100), extend("default" = 0.0))]
    between_subject_sd: f64,
    /// The sizes of each group to try.
    #[schemars(length(min = 1), inner(range(min = 2, max = 100_000)), extend("default" = [2, 3, 4, 6, 8, 12, 16, 24, 32]))]
    subjects: Vec<usize>,
    /// The trials of each subject to try.
    #[schemars(length(min = 1), inner(range(min = 1, max = 100_000)), extend("default" = [8, 32]))]
    trials: Vec<usize>,
    /// Simulated studies of each size.
    #[schemars(range(min = 10, max = 1_000_000), extend("default" = 1000))]
    studies: usize,
    /// The test's two-sided level.
    #[schemars(range(min = 1e-9, max = 0.5), extend("default" = 0.05))]
    alpha: f64,
    /// The power that `needed` asks for.
    #[schemars(range(min = 0.01, max = 1), extend("default" = 0.8))]
    wanted_power: f64,
}

impl Kind for Power {
    const NAME: &str = "power";
    const ROLES: &[&str] = &[roles::SAMPLE_SIZES];
    const TABLES: &[Spec] = &[POWER, NEEDED];

    fn is_random(&self) -> bool {
        true
    }

    fn check(&self, check: &mut Check) {
        for (key, sample) in [("a", &self.a), ("b", &self.b)] {
            let columns = sample.check(check, key);
            if let Some(column) = &self.subject {
                check.require_column("subject", &columns, column);
            }
            if sample.mean.is_some() {
                check.problem(key, "this needs values: give `stage` and `column`");
            }
        }
        if self.statistic == "sd" && self.trials.contains(&1) {
            check.problem("trials", "an SD needs 2 trials or more");
        }
        let total = |sizes: &[usize]| sizes.iter().sum::<usize>() as f64;
        let draws = 2.0 * total(&self.subjects) * total(&self.trials) * self.studies as f64;
        if draws > MOST_DRAWS {
            check.problem("studies", format!("this would draw {draws:.1e} trials, above the limit of {MOST_DRAWS:e}"));
        }
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let (a, b) = (self.subjects_of(&self.a, context)?, self.subjects_of(&self.b, context)?);
        if a.len().min(b.len()) < 2 && self.between_subject_sd == 0.0 {
            context.warn(
                "a group has one subject, so the power is too high; gather more seeds, or set `between_subject_sd`"
                    .to_owned(),
            );
        }
        let statistic = match self.statistic.as_str() {
            "mean" => mean,
            "median" => median,
            _ => sd,
        };
        let (study, stream) = (
            Study { groups: [&a, &b], statistic, between_subject_sd: self.between_subject_sd, alpha: self.alpha },
            context.stream(),
        );
        let (mut rows, mut needed) = (POWER.rows(), NEEDED.rows());
        for &trials in &self.trials {
            let mut enough = Vec::new();
            for &subjects in &self.subjects {
                let of_design = stream.index(trials as u64).index(subjects as u64);
                let finds =
                    |&i: &usize| study.finds_difference(subjects, trials, &mut of_design.index(i as u64).generator());
                let power = (0..self.studies).into_par_iter().filter(finds).count() as f64 / self.studies as f64;
                let [low, high] = wilson_interval(power, self.studies as f64);
                rows.push(row![subjects, trials, power, low, high]);
                enough.extend((power >= self.wanted_power).then_some(subjects));
            }
            needed.push(row![trials, enough.into_iter().min()]);
        }
        Ok(Outputs::of(POWER, rows.finish()).and(NEEDED, needed.finish()))
    }
}

impl Power {
    fn subjects_of(&self, sample: &Sample, context: &Context) -> Result<Vec<Vec<f64>>, String> {
        let all = sample.whole(context)?;
        let column =
            self.subject.as_deref().or(["subject", "seed"].into_iter().find(|name| all.rows.find(name).is_some()));
        let present = |rows: Vec<usize>| {
            rows.into_iter().map(|row| all.values[row]).filter(|value| !value.is_nan()).collect::<Vec<_>>()
        };
        let subjects: Vec<Vec<f64>> = groups(&all.rows, column.as_slice())?.into_iter().map(present).collect();
        // One value, such as a fitted rate, holds its own error, and more draws of it would add nothing.
        let least = if self.trials == [1] && subjects.len() > 1 { 1 } else { 2 };
        if subjects.iter().any(|trials| trials.len() < least) {
            return Err(format!(
                "each subject of `{}` needs 2 trials or more to draw from; for one value each, set trials = [1]",
                all.label
            ));
        }
        Ok(subjects)
    }
}
