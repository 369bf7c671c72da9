//! The `fit` kind.

use super::fitting::Study;
use super::hypothesis::Hypothesis;
use super::judgement::judge_all;
use super::priors::{Choices, fault};
use super::subject::Subject;
use super::tables::{FIXED, HALVES, MEASURED, PARAMETERS, PATHS, SCORES, SUBJECTS, VERDICT, without_subject};
use super::twins::Models;
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::engine::part::{Part, Share};
use crate::experiment::check::Check;
use crate::experiment::upstream::Upstream;
use crate::model::person::ladder::Rung;
use crate::report::roles;
use crate::stages::kinematics::reaches::read_reaches;
use crate::stages::recordings::smoothing::SMOOTHING;
use crate::stages::simulate::schedule::Schedule;
use crate::stages::tables::formula::{check_formula, evaluate};
use crate::table::Table;
use crate::table::column::Column;
use crate::table::expression::Expression;
use crate::table::frame::groups;
use crate::table::spec::{Spec, row};
use crate::words::{count, quoted_list, unknown};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Fits models to each subject alone, and ranks them on reaches that they never saw. Each subject is cached apart. It compares models, and is no diagnosis.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Fit {
    /// The reaches. The column `subject` of its `trials` tells people apart, and without it all are one person's.
    #[schemars(extend("x-stage" = "reaches", "x-tables" = ["trials", "trajectories", "smoothing"]))]
    source: String,
    /// A formula over the source's `trials` that is true for those to fit.
    r#where: Option<String>,
    /// The models to compare: shipped ones by name, and your own as tables.
    #[schemars(length(min = 1), extend("default" = Rung::NAMES))]
    models: Vec<Hypothesis>,
    /// For any parameter, in every model that has it: a number to fix it at, two to fit it between, or "free".
    #[schemars(extend("default" = {}))]
    parameters: Choices,
    #[serde(flatten)]
    schedule: Schedule,
    /// With `blocks`: a column of the source's `trials`, or a formula, that gives the name of each trial's block.
    #[schemars(extend("default" = "block"))]
    block_of: String,
    /// The reaches that each step of a search simulates, or twice the subject's if that is more. More are slower, and add less noise to the estimates.
    #[schemars(range(min = 16, max = 100_000), extend("default" = 96))]
    twins: usize,
}

pub fn foresee(stage: Upstream) -> Option<Models> {
    Some(Models(stage.keys::<Fit>()?.models.iter().map(|model| model.name().to_owned()).collect()))
}

impl Kind for Fit {
    const NAME: &str = "fit";
    const ROLES: &[&str] = &["fit", roles::FIT];
    const TABLES: &[Spec] = &[SCORES, PARAMETERS, SUBJECTS, MEASURED, FIXED, HALVES, PATHS];
    const HAS_PARTS: bool = true;

    fn is_random(&self) -> bool {
        true
    }

    fn check(&self, check: &mut Check) {
        for (i, model) in self.models.iter().enumerate() {
            model.check(check, &format!("models.{i}"));
            if self.models[..i].iter().any(|earlier| earlier.name() == model.name()) {
                check.problem(&format!("models.{i}"), format!("`{}` is listed twice", model.name()));
            }
        }
        let known: BTreeSet<&str> = self.models.iter().flat_map(Hypothesis::shipped_parameters).collect();
        for (name, choice) in &self.parameters {
            let cause = if known.contains(name.as_str()) {
                fault(name, choice.values())
            } else {
                Some(unknown("parameter", name, known.iter().copied()))
            };
            cause.into_iter().for_each(|cause| check.problem(&format!("parameters.{name}"), cause));
        }
        let columns = check.columns_of("source", &self.source, Some("trials"));
        self.r#where.iter().for_each(|formula| check_formula(check, "where", &columns, formula));
        if self.schedule.names().next().is_some() {
            check_formula(
                check,
                if self.block_of == "block" { "blocks" } else { "block_of" },
                &columns,
                &self.block_of,
            );
        }
        self.schedule.check_uniform(check);
        self.schedule.check(check, None, None);
        check.add_columns(SUBJECTS.name, None);
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let trials = context.table(&self.source, "trials")?;
        let trials = match trials.find("subject") {
            Some(_) => trials,
            None => trials.clone().with(Column::new("subject", vec![self.source.as_str(); trials.rows()]))?,
        };
        let has_filter = context.has_table(&self.source, SMOOTHING.name);
        let filter = if has_filter { context.table(&self.source, SMOOTHING.name)? } else { Table::default() };
        let subjects = self.subjects(context, &trials, &filter)?;
        let done = AtomicUsize::new(0);
        let fitted = |(place, (_, subject)): (usize, &(usize, Subject))| {
            let part = (subject.why_not_fitted.is_none() && context.is_in_turn(place))
                .then(|| self.fit(context, subject))
                .transpose();
            context.progress(done.fetch_add(1, Ordering::Relaxed) + 1, subjects.len());
            part
        };
        let parts: Vec<Option<Part>> =
            subjects.par_iter().enumerate().with_max_len(1).map(fitted).collect::<Result<_, _>>()?;
        if context.takes_turn() {
            return Ok(Outputs::default());
        }
        let cached = parts.iter().flatten().filter(|part| part.was_cached).count();
        if cached > 0 {
            tracing::info!("{cached} of {} came from the cache", count(subjects.len(), "subject"));
        }
        gather(context, &trials, &subjects, parts)
    }
}

impl Fit {
    /// Each with its first row in `trials`.
    fn subjects<'a>(
        &self,
        context: &Context,
        trials: &Table,
        filter: &'a Table,
    ) -> Result<Vec<(usize, Subject<'a>)>, String> {
        let reaches = read_reaches(trials, &context.table(&self.source, "trajectories")?, f64::INFINITY)?;
        let mut reaches: Vec<_> = reaches.into_iter().map(Some).collect();
        let holds = |formula: &String| {
            Expression::parse(formula)
                .and_then(|parsed| parsed.holds(trials))
                .map_err(|cause| format!("in `{formula}`: {cause}"))
        };
        let is_chosen = self.r#where.as_ref().map(holds).transpose()?;
        let has_blocks = self.schedule.names().next().is_some();
        let blocks = has_blocks.then(|| evaluate(trials, &self.block_of)).transpose()?;
        let (mut subjects, mut unlisted) = (Vec::new(), Vec::new());
        for rows in groups(trials, &["subject"])? {
            let mut chosen = Vec::new();
            for &row in rows.iter().filter(|&&row| is_chosen.as_ref().is_none_or(|holds| holds[row])) {
                let name = blocks.as_ref().map_or(String::new(), |blocks| blocks.cell(row).to_string());
                match self.schedule.names().position(|block| block == name).or((!has_blocks).then_some(0)) {
                    Some(block) => chosen.extend(reaches[row].take().map(|reach| (row, reach, block))),
                    None => unlisted.push(name),
                }
            }
            if !chosen.is_empty() {
                subjects.push((
                    rows[0],
                    Subject::new(trials.cell("subject", rows[0]).to_string(), chosen, trials, &self.schedule, filter),
                ));
            }
        }
        if !unlisted.is_empty() {
            let names: Vec<&String> = BTreeSet::from_iter(&unlisted).into_iter().collect();
            context.warn(format!(
                "{} left out, in blocks that `blocks` does not list: {}",
                count(unlisted.len(), "trial"),
                quoted_list(&names)
            ));
        }
        if subjects.is_empty() {
            return Err(format!(
                "none of the {} of `{}` is left to fit; check `where` and `blocks`",
                count(trials.rows(), "trial"),
                self.source
            ));
        }
        Ok(subjects)
    }

    fn fit(&self, context: &Context, subject: &Subject) -> Result<Part, String> {
        let stream = context.stream().child(&subject.name);
        let study = Study {
            context,
            subject,
            schedule: &self.schedule,
            choices: &self.parameters,
            least_twins: self.twins,
            stream,
        };
        let share =
            Share { name: &subject.name, input: (&self.source, subject.digest()), unused_keys: &["where", "block_of"] };
        context.part(share, || Ok(judge_all(study, &self.models)))
    }
}

/// Stacks the subjects' tables, and passes on what each has to say.
fn gather(
    context: &Context,
    trials: &Table,
    subjects: &[(usize, Subject)],
    parts: Vec<Option<Part>>,
) -> Result<Outputs, String> {
    let (mut outputs, mut pieces) = (Outputs::default(), Vec::new());
    for ((first_row, subject), part) in subjects.iter().zip(parts) {
        outputs.parts.extend(part.as_ref().map(|part| part.key.clone()));
        let mut tables = part.map_or(Vec::new(), |part| part.tables);
        let unfitted = || {
            VERDICT.row(row![
                "not fitted",
                None::<&str>,
                f64::NAN,
                f64::NAN,
                None::<&str>,
                subject.why_not_fitted.as_ref()
            ])
        };
        let verdict = tables
            .iter()
            .position(|(name, _)| name == VERDICT.name)
            .map_or_else(unfitted, |place| tables.remove(place).1);
        let passed_over = subject.notes.iter().map(String::as_str).filter(|_| subject.why_not_fitted.is_none());
        let note = verdict.cell("note", 0).text().into_iter().chain(passed_over).collect::<Vec<_>>().join("; ");
        if !note.is_empty() {
            let state = if subject.why_not_fitted.is_some() { " is not fitted" } else { "" };
            context.warn(format!("subject {}{state}: {note}", subject.name));
        }
        let mut summary = without_subject(SUBJECTS).rows();
        let found = verdict.columns().iter().take(VERDICT.columns.len() - 1).map(|column| column.cell(0));
        summary.push(
            row![subject.reaches.len()]
                .into_iter()
                .chain(found)
                .chain(row![Some(&note).filter(|note| !note.is_empty())]),
        );
        let group = trials.keep_columns(|name| name == "group").take(&[*first_row]);
        tables.push((SUBJECTS.name.to_owned(), group.beside(summary.finish())?));

        let mut halves = without_subject(HALVES).rows();
        let mut used: Vec<_> = subject.reaches.iter().filter(|_| subject.why_not_fitted.is_none()).collect();
        used.sort_by_key(|recorded| recorded.row);
        used.into_iter().for_each(|recorded| {
            halves.push([trials.cell("trial", recorded.row), recorded.half.map(|half| half + 1).into()])
        });
        tables.push((HALVES.name.to_owned(), halves.finish()));
        pieces.extend(tables.into_iter().map(|(name, table)| (name, *first_row, table)));
    }
    let labels = Table::new(vec![trials.column("subject")?.clone().described("", SCORES.columns[0].3)])?;
    for &spec in Fit::TABLES {
        let of_table = pieces.iter().filter(|(name, ..)| name == spec.name);
        let rows: Vec<usize> =
            of_table.clone().flat_map(|(_, row, table)| std::iter::repeat_n(*row, table.rows())).collect();
        let mut tables: Vec<Table> = of_table.map(|(.., table)| table.clone()).collect();
        tables.push(without_subject(spec).rows().finish());
        outputs = outputs.and(spec, labels.take(&rows).beside(Table::stack(&tables)?)?);
    }
    Ok(outputs)
}
