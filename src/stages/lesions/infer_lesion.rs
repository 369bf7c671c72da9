//! The `infer-lesion` kind.

use super::atlas::Atlas;
use super::lesion_atlas::AtlasOutline;
use super::signatures::{CONDITIONS, Condition, SIGNATURES, read_conditions, read_subjects};
use super::survey::SUBJECTS as PLANTED;
use crate::analysis::inference::Finding;
use crate::analysis::likeness::onset_s;
use crate::analysis::profile::Subject;
use crate::analysis::summary::median;
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::report::roles;
use crate::stages::kinematics::reaches::read_reaches;
use crate::stages::recordings::smoothing::SMOOTHING;
use crate::table::Table;
use crate::table::cell::Type::{Bool, Float, Int, Text};
use crate::table::column::Column;
use crate::table::frame::groups;
use crate::table::spec::{Spec, row};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

const LEAST_TRIALS: usize = 8;
const ANSWERS_KEPT: usize = 5;
const LEAST_COVERED: f64 = 0.9;

const SUBJECTS: Spec = Spec {
    name: "subjects",
    about: "One row per subject. One that is unexplained has no answer and no probability, here or in any other table.",
    columns: &[
        ("subject", Text, "", "the subject"),
        ("trials", Int, "", "its number of trials"),
        ("verdict", Text, "", "healthy, lesion, or unexplained when even the likeliest answer fits badly"),
        ("answer", Text, "", "the likeliest class of lesions that behave alike"),
        ("probability", Float, "", "that class's probability"),
        ("p_healthy", Float, "", "the probability of no lesion, or of one with no visible effect"),
        ("fit_p", Float, "", "the share of the atlas's test subjects that fit as badly"),
        ("credible_sites", Int, "", "the number of sites in the credible set"),
        ("temperature", Float, "", "what the log-likelihood was divided by"),
    ],
};

const ANSWERS: Spec = Spec {
    name: "answers",
    about: "Each explained subject's five likeliest classes.",
    columns: &[
        ("subject", Text, "", "the subject"),
        ("rank", Int, "", "from 1"),
        ("class", Int, "", "its number in `classes`"),
        ("answer", Text, "", "its lesions"),
        ("probability", Float, "", "its probability"),
    ],
};

const POSTERIOR: Spec = Spec {
    name: "posterior",
    about: "Each effect at each site of the credible set, likeliest site first. Planted subjects are left out.",
    columns: &[
        ("subject", Text, "", "the subject"),
        ("lesion", Int, "", "its number in the atlas"),
        ("site", Text, "", "its site"),
        ("effect", Text, "", "its effect"),
        ("amount", Float, "", "its amount"),
        ("probability", Float, "", "its probability"),
    ],
};

const CLASSES: Spec = Spec {
    name: "classes",
    about: "The lesions that the atlas cannot tell apart. Class 0 holds the intact model.",
    columns: &[
        POSTERIOR.columns[1],
        POSTERIOR.columns[2],
        POSTERIOR.columns[3],
        POSTERIOR.columns[4],
        ("class", Int, "", "its class"),
    ],
};

const RECOVERY: Spec = Spec {
    name: "recovery",
    about: "For planted subjects, how the truth fared.",
    columns: &[
        ("subject", Text, "", "the subject"),
        ("site", Text, "", "its true site"),
        ("effect", Text, "", "its true effect"),
        ("verdict", Text, "", "what it was called"),
        ("detectable", Bool, "", "whether the atlas tells that lesion from health"),
        ("rank", Int, "", "the true site's place among all sites; ties go by the atlas's order"),
        ("in_credible_set", Bool, "", "whether the set holds it"),
        ("answer_rank", Int, "", "the place of the true lesion's class among the classes"),
        ("probability", Float, "", "the probability of the likeliest class"),
    ],
};

/// Finds the lesions of an atlas that explain each subject's reaches, and how surely. Reaches are aligned at their onset. A subject with the name of one of the atlas's `people` is judged without that control. It compares models, and is no diagnosis.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct InferLesion {
    /// The lesions to choose from, on the subjects' own task.
    #[schemars(extend("x-stage" = "atlas"))]
    atlas: String,
    /// Recorded or simulated reaches, or `planted-lesions`.
    #[schemars(extend("x-stage" = "subjects", "x-tables" = ["trials", "trajectories", "smoothing", "subjects", "signatures", "conditions"]))]
    source: String,
    /// The column of `trials` that tells subjects apart. By default `subject`, and without that all trials are one subject's.
    subject: Option<String>,
    /// The prior probability of no lesion. The lesions share the rest evenly.
    #[schemars(range(min = 1e-6, max = 0.999999), extend("default" = 0.5))]
    prior_healthy: f64,
    /// How far subjects with one lesion differ in their mean reach, in SDs of single trials. The default covers networks trained on other seeds.
    #[schemars(range(min = 0, max = 100), extend("default" = 0.5))]
    individual_sd: f64,
    /// The credible set is the fewest sites that hold this much probability.
    #[schemars(range(min = 0.01, max = 0.9999), extend("default" = 0.9))]
    credibility: f64,
    /// A subject whose `fit_p` is below this is unexplained.
    #[schemars(range(min = 1e-5, max = 0.5), extend("default" = 0.01))]
    alpha: f64,
}

impl Kind for InferLesion {
    const NAME: &str = "infer-lesion";
    const ROLES: &[&str] = &[roles::INFERENCE];
    const TABLES: &[Spec] = &[SUBJECTS, ANSWERS, POSTERIOR, CLASSES, RECOVERY];

    fn is_random(&self) -> bool {
        true
    }

    fn check(&self, check: &mut Check) {
        let tests = check.fact(&self.atlas).map(|atlas: AtlasOutline| atlas.test_subjects as f64);
        if let Some(tests) = tests.filter(|tests| tests * self.alpha < 1.0) {
            check.problem(
                "alpha",
                format!("this needs {} `test_subjects` in the atlas, which has {tests}", (1.0 / self.alpha).ceil()),
            );
        }
        match check.upstream(&self.source).and_then(|source| source.has_table("trials")) {
            Some(true) => {
                check.omit_table(RECOVERY.name);
                let columns = check.columns_of("source", &self.source, Some("trials"));
                self.subject.iter().for_each(|column| check.require_column("subject", &columns, column));
            }
            Some(false) if self.subject.is_some() => {
                check.problem("subject", "planted subjects are already told apart")
            }
            _ => {}
        }
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let atlas = Atlas::read(context, &self.atlas, self.prior_healthy, self.individual_sd)?;
        let truths = context
            .has_table(&self.source, SIGNATURES.name)
            .then(|| context.table(&self.source, PLANTED.name))
            .transpose()?;
        let subjects = if truths.is_some() { self.planted(context, &atlas)? } else { self.recorded(context, &atlas)? };
        let case = |row: usize| {
            let (name, subject) = &subjects[row];
            let person = truths.as_ref().map_or(Some(name.as_str()), |truths| truths.cell("person", row).text());
            (subject.iter().map(Vec::len).collect::<Vec<_>>(), person.and_then(|name| atlas.control(name)))
        };
        let mut judges = BTreeMap::new();
        for (row, (name, subject)) in subjects.iter().enumerate() {
            let trials: usize = subject.iter().map(Vec::len).sum();
            if trials < LEAST_TRIALS {
                return Err(format!("subject {name} has {trials} trials, and inference needs {LEAST_TRIALS} or more"));
            }
            judges.entry(case(row)).or_insert_with_key(|(design, left_out)| atlas.judge(design, *left_out));
        }
        let findings: Vec<Finding> =
            (0..subjects.len()).into_par_iter().map(|row| judges[&case(row)].infer(&subjects[row].1)).collect();

        let [mut summary, mut answers, mut posterior, mut recovery] =
            [SUBJECTS, ANSWERS, POSTERIOR, RECOVERY].map(|spec| spec.rows());
        for (row, ((name, subject), found)) in subjects.iter().zip(&findings).enumerate() {
            let of_site: Vec<f64> = atlas
                .sites
                .iter()
                .map(|members| members.iter().map(|&lesion| atlas.classes.probability(found, lesion)).sum())
                .collect();
            let (sites, credible) = ranked(&of_site, self.credibility);
            let verdict = if found.fit_p < self.alpha {
                "unexplained"
            } else if found.best == 0 {
                "healthy"
            } else {
                "lesion"
            };
            let is_explained = verdict != "unexplained";
            let best = is_explained.then_some(found.posterior[found.best]);
            summary.push(row![
                name,
                subject.iter().map(Vec::len).sum::<usize>(),
                verdict,
                is_explained.then(|| atlas.describe(found.best)).as_ref(),
                best,
                is_explained.then_some(found.posterior[0]),
                found.fit_p,
                is_explained.then_some(credible),
                judges[&case(row)].calibration.temperature
            ]);
            let (classes, credible) = (ranked(&found.posterior, 1.0).0, if is_explained { credible } else { 0 });
            for (place, &class) in classes.iter().take(if is_explained { ANSWERS_KEPT } else { 0 }).enumerate() {
                answers.push(row![name, place + 1, class, &atlas.describe(class), found.posterior[class]]);
            }
            let Some(truths) = &truths else {
                for &lesion in sites[..credible].iter().flat_map(|&site| &atlas.sites[site]) {
                    let cells = atlas.lesions.columns().iter().map(|column| column.cell(lesion));
                    posterior.push(
                        row![name].into_iter().chain(cells).chain(row![atlas.classes.probability(found, lesion)]),
                    );
                }
                continue;
            };
            let place = sites.iter().position(|&site| Some(site) == atlas.site_of(truths, row));
            let class = atlas.lesion_like(truths, row).map(|lesion| atlas.classes.of_lesion[lesion]);
            let outcome = row![
                verdict,
                class.map(|class| class > 0),
                place.map(|place| place + 1),
                place.is_some_and(|place| place < credible)
            ];
            let truth = [name.into(), truths.cell("site", row), truths.cell("effect", row)];
            recovery.push(
                truth
                    .into_iter()
                    .chain(outcome)
                    .chain(row![classes.iter().position(|&ranked| Some(ranked) == class).map(|place| place + 1), best]),
            );
        }
        let of_lesion: Vec<i32> = atlas.classes.of_lesion.iter().map(|&class| class as i32).collect();
        let outputs = Outputs::of(SUBJECTS, summary.finish())
            .and(ANSWERS, answers.finish())
            .and(POSTERIOR, posterior.finish())
            .and(CLASSES, atlas.lesions.clone().with(Column::new("class", of_lesion).described("", "its class"))?);
        Ok(if truths.is_some() { outputs.and(RECOVERY, recovery.finish()) } else { outputs })
    }
}

impl InferLesion {
    fn planted(&self, context: &Context, atlas: &Atlas) -> Result<Vec<(String, Subject)>, String> {
        let place = |condition: &Condition| {
            if !atlas.controls.is_empty() {
                let place = condition.along_same_line(&atlas.conditions)?;
                let window_s = atlas.conditions[place].duration_s;
                if condition.duration_s != window_s {
                    return Err(format!("it is not looked at for the atlas's {window_s} s; give both one `window_s`"));
                }
                return condition.treated_as(&atlas.conditions[place]).map(|()| place);
            }
            let place = condition.find_in(&atlas.conditions, false)?;
            // Their signatures are already taken, so a longer trial cannot be cut to fit.
            atlas.conditions[place]
                .find_in(&[*condition], false)
                .map(|_| place)
                .map_err(|_| "it lasts longer than the atlas's".to_owned())
        };
        let places: Result<Vec<usize>, _> =
            read_conditions(&context.table(&self.source, CONDITIONS.name)?).iter().map(place).collect();
        let places =
            places.map_err(|cause| format!("a reach of `{}` does not match `{}`: {cause}", self.source, self.atlas))?;
        let subjects = read_subjects(&context.table(&self.source, SIGNATURES.name)?, &places, atlas.conditions.len())?;
        Ok((1..).map(|number: usize| number.to_string()).zip(subjects).collect())
    }

    fn recorded(&self, context: &Context, atlas: &Atlas) -> Result<Vec<(String, Subject)>, String> {
        let trials = context.table(&self.source, "trials")?;
        let reaches = read_reaches(&trials, &context.table(&self.source, "trajectories")?, f64::INFINITY)?;
        let smoothing = context
            .has_table(&self.source, SMOOTHING.name)
            .then(|| context.table(&self.source, SMOOTHING.name))
            .transpose()?;
        let low_pass_hz = smoothing.and_then(|table: Table| table.cell("low_pass_hz", 0).number());
        if trials.find("start_z_m").is_some() {
            context.warn("the model moves in a plane, so only x and y of the reaches are used".to_owned());
        }
        let column = self.subject.as_deref().or(trials.find("subject").map(|_| "subject"));
        let subject = |rows: Vec<usize>| {
            let (mut subject, mut covered): (Subject, _) = (vec![Vec::new(); atlas.conditions.len()], Vec::new());
            for &row in &rows {
                let (reach, may_stop_early) = (&reaches[row], trials.cell("diverged", row).is_true());
                let found = if reach.times_s.len() < 2 {
                    Err("it has under 2 samples".to_owned())
                } else if atlas.controls.is_empty() {
                    Condition::of(reach, low_pass_hz).find_in(&atlas.conditions, may_stop_early)
                } else {
                    let made = Condition::of(reach, low_pass_hz);
                    made.along_same_line(&atlas.conditions)
                        .and_then(|place| made.treated_as(&atlas.conditions[place]).map(|()| place))
                };
                let place = found.map_err(|cause| {
                    format!(
                        "trial {} of `{}` does not match `{}`: {cause}",
                        trials.cell("trial", row),
                        self.source,
                        self.atlas
                    )
                })?;
                subject[place].push(atlas.conditions[place].signature(reach));
                covered.push(
                    (reach.times_s[reach.times_s.len() - 1] - onset_s(reach)) / atlas.conditions[place].duration_s,
                );
            }
            let name =
                column.map(|column| Ok::<_, String>(trials.column(column)?.cell(rows[0]).to_string())).transpose()?;
            let name = name.unwrap_or(self.source.clone());
            if median(&covered) < LEAST_COVERED {
                context.warn(format!(
                    "after onset, the reaches of subject {name} last for {:.0}% of the time that the atlas looks at; the hand is taken to stay where it was",
                    100.0 * median(&covered)
                ));
            }
            Ok((name, subject))
        };
        groups(&trials, column.as_slice())?.into_iter().map(subject).collect()
    }
}

/// The indices from the likeliest down, and how many of them it takes to hold `mass`.
fn ranked(probabilities: &[f64], mass: f64) -> (Vec<usize>, usize) {
    let mut order: Vec<usize> = (0..probabilities.len()).collect();
    order.sort_by(|&a, &b| probabilities[b].total_cmp(&probabilities[a]));
    let held_before = order.iter().scan(0.0, |sum, &i| Some(std::mem::replace(sum, *sum + probabilities[i])));
    let needed = held_before.take_while(|&held| held < mass).count();
    (order, needed)
}
