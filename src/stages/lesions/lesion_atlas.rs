//! The `lesion-atlas` kind.

use super::bench::{Bench, Session};
use super::neurons::INJURED_UNITS;
use super::signatures::{CONDITIONS, CONTROLS, PROFILES, SIGNATURES, conditions_table, push_profile, push_subject};
use super::survey::{SUBJECTS, SitedLesion, Survey};
use crate::analysis::kinematics::Reach;
use crate::analysis::profile::{Profile, Spread};
use crate::analysis::signature::FEATURES;
use crate::analysis::smoothness::smoothness;
use crate::analysis::t_test::Summary;
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::{Check, named};
use crate::experiment::upstream::Upstream;
use crate::table::Table;
use crate::table::cell::Type::{Float, Int, Text};
use crate::table::column::Column;
use crate::table::spec::{Spec, row};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// Lesions in hand at once, which bounds the memory in use.
const ROUND: usize = 16;
const TREMOR_BAND_HZ: [f64; 2] = [3.0, 12.0];
const HEALTHY_TEST_SHARE: f64 = 0.2;
/// Calibration leaves out two controls at a time, and the rest must have a spread.
const LEAST_PEOPLE: usize = 5;
const LEAST_REPEATS: usize = 4;

/// Those of `metrics`, and then three of the atlas's own.
pub const METRICS: [&str; 16] = [
    "movement_time_s",
    "peak_speed_m_s",
    "initial_angle_deg",
    "overshoot",
    "path_ratio",
    "total_path_ratio",
    "decel_excess_m",
    "end_error_m",
    "peak_deviation_m",
    "speed_peaks",
    "spectral_arc_length",
    "log_dimensionless_jerk",
    "tremor_power_m2_s2",
    "angular_error_deg",
    "diverged",
    "from_twin_m",
];

pub const EFFECTS: Spec = Spec {
    name: "effects",
    about: "What each lesion does to each metric. Lesion 0 is the intact model.",
    columns: &[
        ("lesion", Int, "", "its number"),
        ("site", Text, "", "the part, group and bit of each neuron"),
        ("network", Text, "", "for a single neuron, its network's stage"),
        ("group", Text, "", "its group"),
        ("bit", Int, "", "its rank in the group"),
        ("effect", Text, "", "silence, lower or raise"),
        ("amount", Float, "", "the chance that the effect acts in one step"),
        (
            "metric",
            Text,
            "",
            "a column of `metrics`; `angular_error_deg`, the size of the initial angle; `diverged`; or `from_twin_m`, the root mean square distance from the intact twin",
        ),
        ("mean", Float, "", "over the trials, in the metric's unit"),
        ("sd", Float, "", "SD over the trials, in the metric's unit"),
        ("n", Int, "", "trials in which the metric is defined"),
        ("change", Float, "", "mean difference from the intact twins"),
        ("change_sem", Float, "", "its standard error"),
        ("change_in_sd", Float, "", "that difference, in SDs of the intact model"),
    ],
};

pub const UNITS: Spec = Spec { about: "Each unit hit, after the number of its `lesion`.", ..INJURED_UNITS };

/// Tries every neuron under each effect, and random sets of neurons, each with the noise of its intact twin. The lesions are rows in a few chunks that are cached one by one; a stage that reads the atlas sees them all.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct LesionAtlas {
    #[serde(flatten)]
    survey: Survey,
    /// Random sets of neurons to try as well. They are the same under every seed.
    #[schemars(range(max = 1_000_000), extend("default" = 0))]
    sets: usize,
    /// The neurons in each set.
    #[schemars(range(min = 2, max = 1000), extend("default" = 2))]
    set_size: usize,
    /// Further subjects with fresh noise, on which `infer-lesion` calibrates itself.
    #[schemars(range(max = 100_000), extend("default" = 400))]
    test_subjects: usize,
    /// How often each of those makes each distinct reach.
    #[schemars(range(min = 1, max = 1000), extend("default" = 6))]
    test_repeats: usize,
    /// The number of pieces. It changes no result, and an interrupted run loses only the pieces in hand.
    #[schemars(range(min = 1, max = 10_000), extend("default" = 8, "x-chunks" = true))]
    chunks: usize,
    /// Which piece this is. The stage sweeps it by itself.
    #[schemars(range(min = 1, max = 10_000), extend("default" = 1))]
    chunk: usize,
}

/// What `infer-lesion` needs to know of an atlas before it runs.
pub struct AtlasOutline {
    pub test_subjects: usize,
}

pub fn foresee(stage: Upstream) -> Option<AtlasOutline> {
    Some(AtlasOutline { test_subjects: stage.keys::<LesionAtlas>()?.test_subjects })
}

type Values = [f64; METRICS.len()];

impl Kind for LesionAtlas {
    const NAME: &str = "lesion-atlas";
    const ROLES: &[&str] = &["atlas"];
    const TABLES: &[Spec] = &[EFFECTS, UNITS, PROFILES, CONDITIONS, SUBJECTS, SIGNATURES, CONTROLS];

    fn is_random(&self) -> bool {
        true
    }

    fn check(&self, check: &mut Check) {
        self.survey.check(check, |singles, distinct| self.trials(singles + self.sets as f64, distinct));
        if self.survey.task.repeats() < 2 && self.survey.people.is_none() {
            check.problem("task.repeats", "each reach needs 2 repeats to have a spread; 32 serve well");
        }
        check.add_columns(UNITS.name, named(["lesion"]));
        match self.survey.people {
            Some(_) => [SUBJECTS, CONTROLS].iter().for_each(|spec| check.add_columns(spec.name, named(["person"]))),
            None => check.omit_table(CONTROLS.name),
        }
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let bench = self.survey.bench(context)?;
        let sets = self.survey.sets(context, &bench, self.sets, self.set_size)?;
        let candidates = [self.survey.candidates(context, &bench)?, sets].concat();
        let (repeats, stream) = (bench.repeats, context.stream());
        let mut test_repeats = self.test_repeats;
        if bench.controls.is_some() {
            if bench.people() < LEAST_PEOPLE || repeats < LEAST_REPEATS {
                return Err(format!(
                    "an atlas of people needs {LEAST_PEOPLE} fitted controls who each make each reach {LEAST_REPEATS} times, and has {} who make it {repeats}; see `people` and the task's `repeats`",
                    bench.people()
                ));
            }
            test_repeats = test_repeats.max(repeats);
        }
        self.survey.afford(&bench, candidates.len() * repeats * bench.people() + self.test_subjects * test_repeats)?;
        let session = bench.session(0..bench.people(), repeats, stream)?;
        let twins = bench.reaches(&candidates[0], &session)?;
        let intact: Vec<Values> = twins.iter().map(|twin| values(twin, &twin.0)).collect();

        let in_chunk: Vec<usize> = self.share_of(candidates.len()).collect();
        let (mut effects, mut profiles) = (EFFECTS.rows(), PROFILES.rows());
        for (round, lesions) in in_chunk.chunks(ROUND).enumerate() {
            let trial = |&lesion: &usize| {
                Ok(assess(&bench, &session, &bench.reaches(&candidates[lesion], &session)?, &twins, &intact))
            };
            for (&lesion, (summaries, profile)) in
                lesions.iter().zip(lesions.par_iter().map(trial).collect::<Result<Vec<_>, String>>()?)
            {
                let SitedLesion { site, neurons, dose } = &candidates[lesion];
                let (single, (effect, amount)) = (neurons.first().filter(|_| neurons.len() == 1), dose.unzip());
                for (metric, [lesioned, change, twin]) in METRICS.into_iter().zip(summaries) {
                    let place = row![
                        lesion,
                        site,
                        single.map(|one| &one.network),
                        single.map(|one| &one.group),
                        single.map(|one| one.bit)
                    ];
                    let measured = row![
                        lesioned.mean,
                        lesioned.sd,
                        lesioned.n as usize,
                        change.mean,
                        change.sd / change.n.sqrt(),
                        change.mean / twin.sd
                    ];
                    effects.push(place.into_iter().chain(row![effect, amount, metric]).chain(measured));
                }
                push_profile(&mut profiles, lesion, &profile);
            }
            context.progress(round * ROUND + lesions.len(), in_chunk.len());
        }
        let numbers = self.share_of(self.test_subjects);
        let [subjects, signatures] =
            bench.plant(&candidates, numbers.start + 1..numbers.end + 1, HEALTHY_TEST_SHARE, test_repeats, stream)?;
        // Once is enough, since the chunks are read together.
        let conditions = conditions_table(if self.chunk == 1 { &bench.conditions } else { &[] }, repeats);
        let outputs = Outputs::of(EFFECTS, effects.finish())
            .and(UNITS, units(&candidates, &in_chunk)?)
            .and(PROFILES, profiles.finish())
            .and(CONDITIONS, conditions)
            .and(SUBJECTS, subjects)
            .and(SIGNATURES, signatures);
        let Some(controls) = &bench.controls else { return Ok(outputs) };
        let (mut rows, mut names) = (CONTROLS.rows(), Vec::new());
        for (i, subject) in controls.signatures(&bench.conditions).iter().enumerate().filter(|_| self.chunk == 1) {
            let (name, trials) = (controls.people[i].name.as_str(), subject.iter().map(Vec::len).sum::<usize>());
            if trials == 0 {
                return Err(format!(
                    "control {name} made none of the task's reaches; give the atlas the controls' `task`"
                ));
            }
            push_subject(&mut rows, i + 1, subject);
            names.extend(std::iter::repeat_n(name, trials * FEATURES));
        }
        let names = Table::new(vec![Column::new("person", names).described("", "the control's name")])?;
        Ok(outputs.and(CONTROLS, names.beside(rows.finish())?))
    }
}

impl LesionAtlas {
    fn trials(&self, lesions: f64, distinct: f64) -> f64 {
        distinct * (lesions * self.survey.task.repeats() as f64 + (self.test_subjects * self.test_repeats) as f64)
    }

    fn share_of(&self, total: usize) -> Range<usize> {
        total * (self.chunk - 1) / self.chunks..total * self.chunk / self.chunks
    }
}

/// For each metric, a summary of its values, of their changes, and of the twins' values.
fn assess(
    bench: &Bench,
    session: &Session,
    reaches: &[(Reach, bool)],
    twins: &[(Reach, bool)],
    intact: &[Values],
) -> (Vec<[Summary; 3]>, Profile) {
    let lesioned: Vec<Values> = reaches.iter().zip(twins).map(|(reach, twin)| values(reach, &twin.0)).collect();
    let summary = |value: &dyn Fn(usize) -> f64| {
        Summary::of(&(0..lesioned.len()).map(value).filter(|value| value.is_finite()).collect::<Vec<_>>())
    };
    let of_metric = |k: usize| {
        [summary(&|i| lesioned[i][k]), summary(&|i| lesioned[i][k] - intact[i][k]), summary(&|i| intact[i][k])]
    };
    (
        (0..METRICS.len()).map(of_metric).collect(),
        bench.signatures(reaches, session).iter().map(|signatures| Spread::of(signatures)).collect(),
    )
}

fn values((reach, diverged): &(Reach, bool), twin: &Reach) -> Values {
    let Some((m, s)) = reach.measures().zip(smoothness(reach, TREMOR_BAND_HZ)) else {
        return [f64::NAN; METRICS.len()];
    };
    // A hand that ran away stays where it was last seen.
    let held = reach.positions_m.iter().chain(reach.positions_m.last().into_iter().cycle());
    let from_twin_m2 = twin.positions_m.iter().zip(held).map(|(a, b)| (a - b).norm_squared()).sum::<f64>()
        / twin.positions_m.len() as f64;
    [
        m.movement_time_s,
        m.peak_speed_m_s,
        m.initial_angle_deg,
        m.overshoot,
        m.path_ratio,
        m.total_path_ratio,
        m.decel_excess_m,
        m.end_error_m,
        m.peak_deviation_m,
        s.speed_peaks as f64,
        s.spectral_arc_length,
        s.log_dimensionless_jerk,
        s.tremor_power_m2_s2,
        m.initial_angle_deg.abs(),
        f64::from(*diverged),
        from_twin_m2.sqrt(),
    ]
}

fn units(candidates: &[SitedLesion], lesions: &[usize]) -> Result<Table, String> {
    let (mut numbers, mut rows) = (Vec::new(), UNITS.rows());
    for &lesion in lesions {
        let (effect, amount) = candidates[lesion].dose.unzip();
        for neuron in &candidates[lesion].neurons {
            numbers.push(lesion as i32);
            rows.push(row![&neuron.network, neuron.number, &neuron.group, neuron.bit, effect, amount]);
        }
    }
    Table::new(vec![Column::new("lesion", numbers).described("", "the lesion's number")])?.beside(rows.finish())
}
