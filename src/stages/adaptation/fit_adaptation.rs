//! The `fit-adaptation` kind.

use super::judgement::{Interval, Judged, distance, judge, own_misses_deg, tells_apart};
use super::series::{Layout, Series};
use crate::analysis::likeness::defined;
use crate::analysis::summary::sd;
use crate::analysis::t_test::Difference;
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::{Check, named};
use crate::model::learner::posterior::States;
use crate::model::learner::{Feedback, Step};
use crate::report::roles;
use crate::stages::people::tables::{self, without_subject};
use crate::stages::tables::formula::{check_formula, rows_where};
use crate::table::Table;
use crate::table::cell::Type::{Bool, Float, Int, Text};
use crate::table::expression::Expression;
use crate::table::spec::{ColumnSpec, Spec, row};
use crate::words::{count, list};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const LEAST_TRIALS: usize = 20;

const SUBJECT: ColumnSpec =
    ("subject", Text, "", "the subject, as the source has it; `group` follows, if there is one");
const MODEL: ColumnSpec = ("model", Text, "", "one-state or two-state");

const SCORES: Spec = Spec {
    name: "scores",
    about: "Each model on each subject.",
    columns: &[
        SUBJECT,
        MODEL,
        ("distance", Float, "", "root mean square error on trials that it never saw, in SDs of the subject's angles"),
        ("own_distance", Float, "", "the same for the mean of the subject's own nearest trials"),
        ("best", Bool, "", "whether no model of this subject is nearer"),
        ("log_likelihood", Float, "", "of the fitted trials, at the estimates"),
    ],
};

const PARAMETERS: Spec = Spec {
    name: "parameters",
    about: "The most probable values, with central 95% intervals of the posterior.",
    columns: &[
        SUBJECT,
        MODEL,
        tables::PARAMETERS.columns[2],
        tables::PARAMETERS.columns[3],
        tables::PARAMETERS.columns[4],
        tables::PARAMETERS.columns[5],
        ("identified", Bool, "", "whether the trials at least halve the prior's interval"),
    ],
};

const CURVES: Spec = Spec {
    name: "curves",
    about: "One row per trial of each subject.",
    columns: &[
        SUBJECT,
        ("trial", Int, "", "its number, or its place from 1 where no one column numbers it"),
        ("predicted_deg", Float, "°", "the best model on the schedule alone, with no hand angle fed in"),
        ("angle_deg", Float, "°", "the hand's angle; missing for a lapse"),
        ("perturbation_deg", Float, "°", "the rotation or the clamp; missing with no cursor"),
        ("clamped", Bool, "", "whether the cursor was clamped"),
        ("lapse_deg", Float, "°", "the angle of a lapse"),
        ("fitted", Bool, "", "whether the fit saw this angle"),
    ],
};

const SUBJECTS: Spec = Spec {
    name: "subjects",
    about: "One row per subject.",
    columns: &[
        SUBJECT,
        ("trials", Int, "", "the angles that were fitted"),
        ("lapses", Int, "", "the angles that were left out as lapses"),
        ("best_model", Text, "", "the nearest model; missing if the subject is not fitted"),
        ("p", Float, "", "of a paired t-test between the two models' squared errors on held-out trials"),
        ("schedule_tells_apart", Bool, "", "whether a usual learner of two states would be told from one of one"),
        ("note", Text, "", "why it is not fitted"),
    ],
};

/// Fits learners of one and of two states to each subject's hand angles, by the Kalman likelihood with noise in state and execution, and ranks them on trials that they never saw.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct FitAdaptation {
    /// A table with a row per trial: an import, or the `metrics` of reaches.
    #[schemars(extend("x-stage" = "table"))]
    source: String,
    /// Which of its tables; by default the first.
    table: Option<String>,
    /// Which column is which. Each may be a formula.
    columns: Layout,
    /// A formula that is true for the rows to read.
    r#where: Option<String>,
    /// A formula that is true for the rows whose angles are fitted. The others are only predicted.
    fit_where: Option<String>,
    /// The models to compare.
    #[schemars(length(min = 1), extend("default" = States::NAMES, "items" = {"type": "string", "enum": States::NAMES}))]
    models: Vec<String>,
    /// An angle further than this from the median of the ten around it is a lapse, and counts as missing.
    #[schemars(range(min = 1, max = 360), extend("default" = 45.0))]
    lapse_deg: f64,
}

struct Fitted {
    /// As the fit saw them.
    steps: Vec<Step>,
    lapses: Vec<usize>,
    judged: Result<Vec<Judged>, String>,
    tells_apart: Option<bool>,
}

impl Kind for FitAdaptation {
    const NAME: &str = "fit-adaptation";
    const ROLES: &[&str] = &[roles::LEARNING];
    const TABLES: &[Spec] = &[SCORES, PARAMETERS, CURVES, SUBJECTS];

    fn is_random(&self) -> bool {
        true
    }

    fn check(&self, check: &mut Check) {
        let columns = check.columns_of("table", &self.source, self.table.as_deref());
        self.columns.check(check, &columns);
        for (key, formula) in [("where", &self.r#where), ("fit_where", &self.fit_where)] {
            formula.iter().for_each(|formula| check_formula(check, key, &columns, formula));
        }
        Self::TABLES.iter().for_each(|spec| check.add_columns(spec.name, named(["group"])));
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let in_source = |cause: String| format!("in `{}`, {cause}", self.source);
        let table = rows_where(context.pick(&self.source, self.table.as_deref())?, self.r#where.as_deref())?;
        if table.rows() == 0 {
            return Err(in_source("there is no row to fit".to_owned()));
        }
        let holds = |formula: &String| Expression::parse(formula)?.holds(&table);
        let is_fitted =
            self.fit_where.as_ref().map(holds).transpose().map_err(|cause| format!("fit_where: {cause}"))?;
        let all = self.columns.read(&table, &|warning| context.warn(warning)).map_err(in_source)?;
        let fitted: Vec<Fitted> =
            all.par_iter().with_max_len(1).map(|series| self.fit(context, series, is_fitted.as_deref())).collect();
        self.warn(context, &all, &fitted);
        let pieces: Vec<[Table; 4]> = all.iter().zip(&fitted).map(|(series, fitted)| fitted.tables(series)).collect();
        let mut outputs = Outputs::default();
        for (i, &spec) in Self::TABLES.iter().enumerate() {
            let labelled = |(series, tables): (&Series, &[Table; 4])| {
                series.labels.take(&vec![0; tables[i].rows()]).beside(tables[i].clone())
            };
            outputs = outputs
                .and(spec, Table::stack(&all.iter().zip(&pieces).map(labelled).collect::<Result<Vec<_>, _>>()?)?);
        }
        Ok(outputs)
    }
}

impl FitAdaptation {
    fn fit(&self, context: &Context, series: &Series, is_fitted: Option<&[bool]>) -> Fitted {
        let (mut steps, lapses) = (series.steps.clone(), series.lapses(self.lapse_deg));
        let is_left_out = |i: &usize| is_fitted.zip(series.rows[*i]).is_some_and(|(is_fitted, row)| !is_fitted[row]);
        (0..steps.len()).filter(is_left_out).chain(lapses.iter().copied()).for_each(|i| steps[i].angle_deg = f64::NAN);
        let angles_deg = defined(steps.iter().map(|step| step.angle_deg));
        let stream = context.stream().child(&series.labels.cell("subject", 0).to_string());
        let models = [States::One, States::Two]
            .into_iter()
            .filter(|states| self.models.iter().any(|name| name == states.name()));
        let judged: Result<Vec<Judged>, String> = if angles_deg.len() < LEAST_TRIALS {
            Err(format!("it has {}, and a fit needs {LEAST_TRIALS}", count(angles_deg.len(), "usable angle")))
        } else if sd(&angles_deg) < 1e-9 {
            Err("its angle never changes".to_owned())
        } else {
            Ok(models.map(|states| judge(states, &steps, stream.child(states.name()))).collect())
        };
        let tells_apart = judged.iter().flatten().nth(1).map(|two| tells_apart(&steps, two.learner.execution_sd_deg));
        Fitted { steps, lapses, judged, tells_apart }
    }

    fn warn(&self, context: &Context, all: &[Series], fitted: &[Fitted]) {
        let name = |series: &Series| series.labels.cell("subject", 0).to_string();
        let lapses: usize = fitted.iter().map(|one| one.lapses.len()).sum();
        if lapses > 0 {
            context.warn(format!(
                "left out {} over {}° from the trials around; `curves` has them as `lapse_deg`",
                count(lapses, "angle"),
                self.lapse_deg
            ));
        }
        for (series, one) in all.iter().zip(fitted) {
            one.judged
                .as_ref()
                .err()
                .into_iter()
                .for_each(|why| context.warn(format!("subject {} is not fitted: {why}", name(series))));
        }
        let untold: Vec<String> = all
            .iter()
            .zip(fitted)
            .filter(|(_, one)| one.tells_apart == Some(false))
            .map(|(series, _)| name(series))
            .collect();
        if !untold.is_empty() {
            let whom =
                if untold.len() > 5 { count(untold.len(), "subject") } else { format!("subject {}", list(&untold)) };
            context.warn(format!(
                "the schedule cannot tell the models apart for {whom}, so `best` says little; a brief reversal and then a clamp can"
            ));
        }
    }
}

impl Fitted {
    /// Those of the stage, without the subject's labels.
    fn tables(&self, series: &Series) -> [Table; 4] {
        let [mut scores, mut parameters, mut curves, mut subjects] =
            [SCORES, PARAMETERS, CURVES, SUBJECTS].map(|spec| without_subject(spec).rows());
        let (steps, judged) = (&self.steps, self.judged.as_deref().unwrap_or_default());
        let best =
            judged.iter().min_by(|a, b| distance(&a.misses_deg, steps).total_cmp(&distance(&b.misses_deg, steps)));
        let own_distance = distance(&own_misses_deg(steps), steps);
        for one in judged {
            let (model, is_best) = (one.states.name(), best.is_some_and(|best| best.states == one.states));
            scores.push(row![model, distance(&one.misses_deg, steps), own_distance, is_best, one.log_likelihood]);
            for (name, Interval { estimate, ends, is_identified }) in
                one.states.parameters().into_iter().zip(&one.intervals)
            {
                parameters.push(row![model, name, *estimate, ends[0], ends[1], *is_identified]);
            }
        }
        let predicted_deg = best.map(|best| best.learner.curve(steps));
        for (i, Step { feedback, angle_deg }) in
            series.steps.iter().enumerate().filter(|(i, _)| series.rows[*i].is_some())
        {
            let (turn_deg, is_clamped) = match *feedback {
                Feedback::None => (None, false),
                Feedback::Turned(turn_deg) => (Some(turn_deg), false),
                Feedback::Clamped(turn_deg) => (Some(turn_deg), true),
            };
            let is_lapse = self.lapses.binary_search(&i).is_ok();
            curves.push(row![
                series.first_trial + i as i32,
                predicted_deg.as_ref().map(|curve| curve[i]),
                (!is_lapse).then_some(*angle_deg),
                turn_deg,
                is_clamped,
                is_lapse.then_some(*angle_deg),
                best.is_some() && !steps[i].angle_deg.is_nan()
            ]);
        }
        let squares = |one: &Judged| one.misses_deg.iter().map(|miss| miss * miss).collect::<Vec<_>>();
        let p = if let [one, two] = judged { Some(Difference::paired(&squares(one), &squares(two)).p()) } else { None };
        let trials = steps.iter().filter(|step| !step.angle_deg.is_nan()).count();
        let best_model = best.map(|best| best.states.name());
        subjects.push(row![trials, self.lapses.len(), best_model, p, self.tells_apart, self.judged.as_ref().err()]);
        [scores, parameters, curves, subjects].map(|rows| rows.finish())
    }
}
