//! The `group-test` kind.

use crate::analysis::permutation::{difference_interval, false_discovery, flipped, regrouped};
use crate::analysis::summary::{holm, mean, median, sd};
use crate::analysis::t_test::{Difference, Summary, differences};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::report::roles;
use crate::stages::tables::formula::{check_formula, evaluate, rows_where};
use crate::stages::tables::source::Source;
use crate::table::Table;
use crate::table::cell::Cell;
use crate::table::cell::Type::{Bool, Float, Int, Text};
use crate::table::frame::groups;
use crate::table::spec::{Rows, Spec, row};
use crate::words::count;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::HashMap;

const RESULT: Spec = Spec {
    name: "result",
    about: "One row per measure and pair of groups.",
    columns: &[
        ("measure", Text, "", "what was compared"),
        ("a", Text, "", "the first group"),
        ("b", Text, "", "the second group"),
        ("subjects_a", Int, "", "subjects in the first"),
        ("subjects_b", Int, "", "subjects in the second"),
        ("paired", Bool, "", "whether they are the same subjects"),
        ("mean_a", Float, "", "mean over the first group's subjects"),
        ("mean_b", Float, "", "the same for the second"),
        ("mean_difference", Float, "", "a − b"),
        (
            "ci_low",
            Float,
            "",
            "lower end of its 95% bootstrap interval over subjects, which is too narrow with under about 10",
        ),
        ("ci_high", Float, "", "its upper end"),
        ("hedges_g", Float, "", "the difference in SDs between subjects"),
        ("p", Float, "", "two-sided permutation p"),
        ("exact", Bool, "", "whether every permutation was counted"),
        ("p_holm", Float, "", "p after Holm's correction over this table"),
        ("p_fdr", Float, "", "p after the correction of Benjamini and Hochberg"),
    ],
};

const SUBJECTS: Spec = Spec {
    name: "subjects",
    about: "One row per measure, group and subject.",
    columns: &[
        ("measure", Text, "", "the measure"),
        ("group", Text, "", "the group"),
        ("subject", Text, "", "the subject"),
        ("value", Float, "", "the statistic of that subject's trials"),
        ("trials", Int, "", "the number of trials with a value"),
    ],
};

/// Compares groups of people, with each subject counted once however many trials they made. Groups that hold the same subjects, such as before and after, are paired.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct GroupTest {
    #[serde(flatten)]
    source: Source,
    /// A formula that picks the rows.
    r#where: Option<String>,
    /// The measures: columns or formulas.
    #[schemars(length(min = 1))]
    measures: Vec<String>,
    /// The column that names the subject.
    #[schemars(extend("default" = "subject"))]
    subject: String,
    /// The column that names the group.
    #[schemars(extend("default" = "group"))]
    group: String,
    /// Whether a name in two groups is one person. `auto` pairs groups that have just the same names, with a warning.
    #[schemars(extend("default" = "auto", "enum" = ["auto", "paired", "independent"]))]
    pairing: String,
    /// How a subject's trials become one value.
    #[schemars(extend("default" = "mean", "enum" = ["mean", "median", "sd"]))]
    per_subject: String,
    /// The number of bootstrap resamples, and of permutations if there are too many to count.
    #[schemars(range(min = 100, max = 10_000_000), extend("default" = 10_000))]
    resamples: usize,
}

/// A group's name, and its subjects with their values.
type Group = (String, Vec<(String, f64)>);

impl Kind for GroupTest {
    const NAME: &str = "group-test";
    const ROLES: &[&str] = &[roles::GROUP_TEST];
    const TABLES: &[Spec] = &[RESULT, SUBJECTS];

    fn is_random(&self) -> bool {
        true
    }

    fn check(&self, check: &mut Check) {
        let columns = self.source.columns(check);
        if let Some(condition) = &self.r#where {
            check_formula(check, "where", &columns, condition);
        }
        self.measures.iter().for_each(|measure| check_formula(check, "measures", &columns, measure));
        check.require_column("subject", &columns, &self.subject);
        check.require_column("group", &columns, &self.group);
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let table = rows_where(self.source.read(context)?, self.r#where.as_deref())?;
        let (mut subjects, mut result) = (SUBJECTS.rows(), RESULT.rows());
        for measure in &self.measures {
            let all = self.by_subject(&table, measure, &mut subjects, context)?;
            if !(2..=50).contains(&all.len()) {
                return Err(format!("a comparison needs 2 to 50 groups, and `{}` has {}", self.group, all.len()));
            }
            for (a, b) in all.iter().enumerate().flat_map(|(i, a)| all[i + 1..].iter().map(move |b| (a, b))) {
                self.compare(measure, a, b, &mut result, context)?;
            }
        }
        let mut result = result.finish();
        let p = result.numbers("p")?;
        for (name, adjusted) in [("p_holm", holm(&p)), ("p_fdr", false_discovery(&p))] {
            result = result.clone().with(result.column(name)?.with_values(adjusted.into()))?;
        }
        Ok(Outputs::of(RESULT, result).and(SUBJECTS, subjects.finish()))
    }
}

impl GroupTest {
    fn by_subject(
        &self,
        table: &Table,
        measure: &str,
        out: &mut Rows,
        context: &Context,
    ) -> Result<Vec<Group>, String> {
        let values = evaluate(table, measure)?.numbers()?;
        if let missing @ 1.. = values.iter().filter(|value| value.is_nan()).count() {
            context.warn(format!("left out {} of `{measure}`", count(missing, "missing value")));
        }
        let reduce = [("median", median as fn(&[f64]) -> f64), ("sd", sd)]
            .into_iter()
            .find(|(name, _)| *name == self.per_subject)
            .map_or(mean as fn(&[f64]) -> f64, |found| found.1);
        let mut all: Vec<Group> = Vec::new();
        for rows in groups(table, &[&self.group, &self.subject])? {
            let (group, subject) =
                (table.column(&self.group)?.cell(rows[0]), table.column(&self.subject)?.cell(rows[0]));
            if group == Cell::Null || subject == Cell::Null {
                return Err(format!(
                    "row {} has no `{}` or no `{}`; leave such rows out with `where`",
                    rows[0] + 1,
                    self.group,
                    self.subject
                ));
            }
            let present: Vec<f64> = rows.iter().map(|&row| values[row]).filter(|value| !value.is_nan()).collect();
            let (group, subject, value) = (group.to_string(), subject.to_string(), reduce(&present));
            out.push(row![measure, &group, &subject, value, present.len()]);
            if value.is_nan() {
                context.warn(format!("left out subject {subject} of {group}, who has too few values of `{measure}`"));
            } else if let Some((_, members)) = all.iter_mut().find(|(name, _)| *name == group) {
                members.push((subject, value));
            } else {
                all.push((group, vec![(subject, value)]));
            }
        }
        Ok(all)
    }

    fn compare(&self, measure: &str, a: &Group, b: &Group, out: &mut Rows, context: &Context) -> Result<(), String> {
        if let Some((name, members)) = [a, b].into_iter().find(|(_, members)| members.len() < 2) {
            return Err(format!("a group needs at least 2 subjects, and {name} has {}", members.len()));
        }
        let [first, second] = [a, b].map(|(_, members)| members.iter().map(|(_, value)| *value).collect::<Vec<_>>());
        let of_b: HashMap<&String, f64> = b.1.iter().map(|(subject, value)| (subject, *value)).collect();
        let (shared, partners): (Vec<f64>, Vec<f64>) =
            a.1.iter().filter_map(|(subject, value)| Some((*value, *of_b.get(subject)?))).unzip();
        let differences = differences(&shared, &partners);
        let paired = self.pairing != "independent" && !differences.is_empty();
        if paired && (differences.len() < first.len() || differences.len() < second.len()) {
            return Err(format!(
                "{} and {} share some subjects but not all; narrow `where`, or if the names are only reused set pairing = \"independent\"",
                a.0, b.0
            ));
        } else if paired && self.pairing == "auto" {
            context.warn(format!("{} and {} have the same subjects, so `{measure}` is paired; set `pairing` to say whether that is right", a.0, b.0));
        } else if !paired && self.pairing == "paired" {
            return Err(format!("{} and {} share no subject, so they cannot be paired", a.0, b.0));
        }
        let (generator, resamples) =
            (&mut context.stream().child(&format!("{measure:?}{:?}{:?}", a.0, b.0)).generator(), self.resamples);
        let (difference, test, [low, high]) = if paired {
            (
                Difference::paired(&shared, &partners),
                flipped(&differences, resamples, generator),
                difference_interval(&differences, &[0.0], resamples, generator),
            )
        } else {
            (
                Difference::pooled(Summary::of(&first), Summary::of(&second)),
                regrouped(&first, &second, resamples, generator),
                difference_interval(&first, &second, resamples, generator),
            )
        };
        let sizes = row![measure, &a.0, &b.0, first.len(), second.len(), paired, mean(&first), mean(&second)];
        out.push(sizes.into_iter().chain(row![
            difference.estimate,
            low,
            high,
            difference.hedges_g,
            test.p,
            test.is_exact,
            f64::NAN,
            f64::NAN
        ]));
        Ok(())
    }
}
