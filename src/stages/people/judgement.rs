//! Judges each model on the reaches that it never saw, and gives one subject's tables.

use super::fitting::{Fitting, Study};
use super::hypothesis::Hypothesis;
use super::subject::Recorded;
use super::tables::{FIXED, MEASURED, PARAMETERS, PATHS, SCORES, VERDICT, without_subject};
use crate::analysis::estimation::{Interval, Parameter};
use crate::analysis::kinematics::Reach;
use crate::analysis::likeness::{
    MEASURES, Timing, defined, measures, onset_s, profile_error, speed_profile, wasserstein,
};
use crate::analysis::summary::{mean, sd};
use crate::engine::kind::Outputs;
use crate::model::trial::simulation::Simulation;
use crate::table::Table;
use crate::table::spec::row;
use crate::words::list;
use rayon::prelude::*;

/// Twins for each half of each block, in judging.
const JUDGED_TWINS: usize = 320;
/// A model is near if it is within this many own distances, or, where many trials make that small, this many SDs.
const NEAR: (f64, f64) = (1.5, 0.35);
/// The measures that are not the doing of a channel's walls.
const ALONG_A_CHANNEL: [&str; 3] = ["movement_time_s", "peak_speed_m_s", "overshoot"];
/// The reaches of the person, and of the twin, that `paths` keeps; and the samples of each.
const SHOWN: (usize, usize) = (12, 120);

struct Judged {
    /// By block, and then by measure.
    measures: Vec<Measure>,
    profile_error: f64,
    free: Vec<(Parameter, Interval)>,
    fixed: Vec<Parameter>,
    simulation: Simulation<'static>,
}

struct Measure {
    block: usize,
    name: &'static str,
    distance: f64,
    own_distance: f64,
    /// The mean and SD.
    person: [f64; 2],
    twins: [f64; 2],
}

/// The tables of `fit` for one subject, without the column `subject`.
pub fn judge_all(study: Study, models: &[Hypothesis]) -> Outputs {
    let all: Vec<_> = models.par_iter().map(|model| judge(study, model)).collect();
    let judged: Vec<(&str, &Judged)> =
        models.iter().zip(&all).filter_map(|(model, one)| Some((model.name(), one.as_ref().ok()?))).collect();
    let best = judged.iter().copied().min_by(|a, b| a.1.distances()[0].total_cmp(&b.1.distances()[0]));
    let [mut scores, mut parameters, mut fixed, mut measured] =
        [SCORES, PARAMETERS, FIXED, MEASURED].map(|spec| without_subject(spec).rows());
    for &(model, one) in &judged {
        let [distance, own_distance] = one.distances();
        scores.push(row![model, distance, own_distance, best.is_some_and(|best| best.0 == model), one.profile_error]);
        for (parameter, Interval { estimate, ends, standard_error, is_identified }) in &one.free {
            let scale = if parameter.is_log { "log" } else { "linear" };
            parameters.push(row![
                model,
                &parameter.name,
                *estimate,
                ends[0],
                ends[1],
                *is_identified,
                scale,
                *standard_error
            ]);
        }
        one.fixed.iter().for_each(|parameter| fixed.push(row![model, &parameter.name, parameter.usual]));
        for Measure { block, name, distance, own_distance, person, twins } in &one.measures {
            let block = study.schedule.names().nth(*block);
            measured.push(row![
                model,
                block,
                *name,
                *distance,
                *own_distance,
                person[0],
                person[1],
                twins[0],
                twins[1]
            ]);
        }
    }
    let failed = models
        .iter()
        .zip(&all)
        .filter_map(|(model, one)| Some(format!("`{}` is not fitted: {}", model.name(), one.as_ref().err()?)));
    let unvarying: Vec<&str> = MEASURES
        .into_iter()
        .filter(|name| best.is_some_and(|(_, one)| one.measures.iter().all(|measure| measure.name != *name)))
        .collect();
    let unused =
        (!unvarying.is_empty()).then(|| format!("the distance leaves out what never varies: {}", list(&unvarying)));
    let note = failed.chain(unused).collect::<Vec<_>>().join("; ");
    let (verdict, distances) = best.map_or(("not fitted", [f64::NAN; 2]), |(_, one)| (one.verdict(), one.distances()));
    let furthest = best.and_then(|(_, one)| one.furthest());
    let verdict = row![
        verdict,
        best.map(|best| best.0),
        distances[0],
        distances[1],
        furthest,
        Some(&note).filter(|note| !note.is_empty())
    ];
    Outputs::of(VERDICT, VERDICT.row(verdict))
        .and(SCORES, scores.finish())
        .and(PARAMETERS, parameters.finish())
        .and(FIXED, fixed.finish())
        .and(MEASURED, measured.finish())
        .and(PATHS, paths(study, best.map(|(_, one)| &one.simulation)))
}

/// Each half is fitted, and its twins make the other half's reaches. The parameters are then fitted to both.
fn judge(study: Study, model: &Hypothesis) -> Result<Judged, String> {
    let (subject, mut found, mut twins) = (study.subject, Vec::new(), Vec::new());
    let halves = [0, 1].map(|half| subject.blocks(Some(half)));
    let whole = subject.blocks(None);
    let movement_time_s =
        Timing::of(&whole[0].iter().map(|recorded| &recorded.reach).collect::<Vec<_>>()).movement_time_s;
    let describe = |reach: &Reach| (measures(reach), speed_profile(reach, movement_time_s));
    for half in 0..2 {
        let fitting = Fitting::new(study, model, Some(half))?;
        found.push(fitting.search(&[])?);
        let (simulation, stream) =
            (fitting.simulation(&found[half])?, study.stream.child("judging").index(half as u64));
        let of_block = |unseen: &Vec<&Recorded>| -> (Vec<_>, Vec<_>) {
            subject
                .twins(&simulation, unseen, JUDGED_TWINS, stream.index(unseen[0].block as u64))
                .map(|twin| describe(&twin))
                .unzip()
        };
        twins.push(halves[1 - half].iter().map(of_block).collect::<Vec<_>>());
    }
    let (mut judged, mut profile_errors) = (Vec::new(), Vec::new());
    for (place, block) in whole.iter().enumerate() {
        let person: [(Vec<_>, Vec<_>); 2] =
            [0, 1].map(|half| halves[half][place].iter().map(|recorded| describe(&recorded.reach)).unzip());
        profile_errors.extend([0, 1].map(|half| profile_error([&twins[half][place].1, &person[1 - half].1])));
        for (k, name) in MEASURES.into_iter().enumerate() {
            let column = |rows: &[[f64; 6]]| defined(rows.iter().map(|row| row[k]));
            let (real, made) =
                ([0, 1].map(|half| column(&person[half].0)), [0, 1].map(|half| column(&twins[half][place].0)));
            let [person, twins] = [real.concat(), made.concat()].map(|values| [mean(&values), sd(&values)]);
            if person[1] > 1e-9 && (block[0].planned.perturbation.wall.is_none() || ALONG_A_CHANNEL.contains(&name)) {
                let distance = (wasserstein(&made[0], &real[1]) + wasserstein(&made[1], &real[0])) / 2.0 / person[1];
                let own_distance = wasserstein(&real[0], &real[1]) / person[1];
                judged.push(Measure { block: block[0].block, name, distance, own_distance, person, twins });
            }
        }
    }
    if judged.is_empty() {
        return Err("every reach is the same, so there is no spread to judge by".to_owned());
    } else if judged.iter().any(|measure| measure.distance.is_nan()) {
        return Err("its twins cannot be measured".to_owned());
    }
    let fitting = Fitting::new(study, model, None)?;
    let values = fitting.search(&found)?;
    let (intervals, simulation) = (fitting.intervals(&values)?, fitting.simulation(&values)?);
    let free = fitting.free.into_iter().zip(intervals).collect();
    Ok(Judged { measures: judged, profile_error: mean(&profile_errors), free, fixed: fitting.fixed, simulation })
}

impl Judged {
    /// The model's, and the person's own.
    fn distances(&self) -> [f64; 2] {
        let average = |of: fn(&Measure) -> f64| mean(&self.measures.iter().map(of).collect::<Vec<_>>());
        [average(|measure| measure.distance), average(|measure| measure.own_distance)]
    }

    fn verdict(&self) -> &'static str {
        let [distance, own_distance] = self.distances();
        if distance <= NEAR.1.max(NEAR.0 * own_distance) { "near" } else { "not near" }
    }

    fn furthest(&self) -> Option<&'static str> {
        let excess = |measure: &Measure| measure.distance - measure.own_distance;
        Some(self.measures.iter().max_by(|a, b| excess(a).total_cmp(&excess(b)))?.name)
    }
}

/// Some of the person's reaches, from all over the recording, and a twin of each.
fn paths(study: Study, simulation: Option<&Simulation>) -> Table {
    let (mut rows, all) = (without_subject(PATHS).rows(), &study.subject.reaches);
    let Some(simulation) = simulation else { return rows.finish() };
    let shown: Vec<&Recorded> =
        (0..SHOWN.0.min(all.len())).map(|i| &all[i * all.len() / SHOWN.0.min(all.len())]).collect();
    let twins: Vec<Reach> = study.subject.twins(simulation, &shown, 1, study.stream.child("shown")).collect();
    for (who, reaches) in
        [("person", shown.iter().map(|recorded| &recorded.reach).collect::<Vec<_>>()), ("twin", twins.iter().collect())]
    {
        for (number, reach) in (1..).zip(reaches) {
            let (onset_s, samples) = (onset_s(reach), reach.times_s.len());
            for i in (0..samples).step_by(samples.div_ceil(SHOWN.1)) {
                let at = reach.positions_m[i] - reach.start_m;
                rows.push(row![who, number, reach.times_s[i] - onset_s, at.x, at.y, reach.velocities_m_s[i].norm()]);
            }
        }
    }
    rows.finish()
}
