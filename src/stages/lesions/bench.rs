//! An intact loop and its task, ready to run under any lesion.

use super::controls::Controls;
use super::signatures::{Condition, SIGNATURES, push_subject};
use super::survey::{SUBJECTS, SitedLesion};
use super::tables::injury;
use crate::analysis::kinematics::Reach;
use crate::analysis::profile::Subject;
use crate::analysis::signature::FEATURES;
use crate::model::lesion::Lesion;
use crate::model::person::lead::{Goals, Led};
use crate::model::trial::recording::{Recording, Trial};
use crate::model::trial::simulation::Simulation;
use crate::random::Stream;
use crate::stages::simulate::as_recorded::as_recorded;
use crate::stages::simulate::task::{Planned, within_row_limit};
use crate::table::Table;
use crate::table::column::Column;
use crate::table::spec::row;
use rand::RngExt;
use rayon::prelude::*;
use std::ops::Range;
use std::sync::Arc;

pub struct Bench {
    pub intact: Simulation<'static>,
    /// One of each distinct reach.
    pub planned: Vec<Planned>,
    pub conditions: Vec<Condition>,
    /// How often each person, or else the model, makes each of them.
    pub repeats: usize,
    pub filter: Option<Table>,
    pub controls: Option<Controls>,
}

/// Trials that any lesion can make, with the same noise. Trial i is of group i modulo their number, and the groups
/// are the conditions of the first person, then those of the second, and so on.
pub struct Session {
    trials: Vec<Trial>,
    groups: usize,
    plans: Option<Arc<Vec<Goals>>>,
}

impl Bench {
    /// 1 without controls.
    pub fn people(&self) -> usize {
        self.controls.as_ref().map_or(1, |controls| controls.people.len())
    }

    pub fn session(&self, people: Range<usize>, repeats: usize, stream: Stream) -> Result<Session, String> {
        let (distinct, groups) = (self.planned.len(), self.planned.len() * people.len());
        let all = || (0..groups * repeats).map(|i| (i, &self.planned[i % distinct]));
        let plans = |controls: &Controls| {
            all()
                .map(|(i, reach)| controls.plan(people.start + i % groups / distinct, reach, i, stream))
                .collect::<Result<_, _>>()
        };
        let trials = all().map(|(i, reach)| reach.trial(i, self.intact.limb.dt_s(), stream)).collect();
        Ok(Session { trials, groups, plans: self.controls.as_ref().map(plans).transpose()?.map(Arc::new) })
    }

    /// Each trial, and whether it diverged.
    pub fn reaches(&self, candidate: &SitedLesion, session: &Session) -> Result<Vec<(Reach, bool)>, String> {
        let (effect, amount) = candidate.dose.unwrap_or_default();
        let mut lesion = Lesion::default();
        candidate.neurons.iter().for_each(|neuron| lesion.add(&neuron.network, injury(neuron.number, effect, amount)));
        let (mut simulation, trials) = (self.intact.lesioned(&lesion)?, &session.trials);
        if let Some(plans) = session.plans.clone() {
            simulation.controller = Arc::new(Led { controller: simulation.controller, plans });
        }
        // A batch lasts as long as its longest trial.
        let mut order: Vec<usize> = (0..trials.len()).collect();
        order.sort_by_key(|&i| trials[i].steps);
        let batch = |indices: &[usize]| {
            let recordings = simulation.run(&indices.iter().map(|&i| trials[i]).collect::<Vec<_>>());
            let made = |(&i, recording): (&usize, Recording)| {
                let condition = i % self.planned.len();
                let like = self.filter.as_ref().map(|filter| (filter, self.conditions[condition].rate_hz));
                let reach = as_recorded(&recording, &self.planned[condition], simulation.limb.dt_s(), like)?;
                Ok((i, (reach, recording.diverged_at_step.is_some())))
            };
            indices.iter().zip(recordings).map(made).collect::<Vec<Result<_, String>>>()
        };
        let mut made: Vec<_> =
            order.par_chunks(simulation.outline.batch).flat_map_iter(batch).collect::<Result<_, _>>()?;
        made.sort_by_key(|(i, _)| *i);
        Ok(made.into_iter().map(|(_, reach)| reach).collect())
    }

    /// By the session's groups.
    pub fn signatures(&self, reaches: &[(Reach, bool)], session: &Session) -> Subject {
        let of_group = |group: usize| {
            let condition = &self.conditions[group % self.conditions.len()];
            reaches[group..].iter().step_by(session.groups).map(|(reach, _)| condition.signature(reach)).collect()
        };
        (0..session.groups).map(of_group).collect()
    }

    /// The tables `subjects` and `signatures`. Each subject is healthy by chance, or else has any one of the lesions.
    pub fn plant(
        &self,
        candidates: &[SitedLesion],
        numbers: Range<usize>,
        healthy_share: f64,
        repeats: usize,
        stream: Stream,
    ) -> Result<[Table; 2], String> {
        within_row_limit((numbers.len() * repeats * self.conditions.len() * FEATURES) as f64)?;
        let person_of = |number: usize| (number - 1) % self.people();
        let subject = |number: usize| {
            let subject_stream = stream.child("subject").index(number as u64);
            let mut generator = subject_stream.child("lesion").generator();
            let is_healthy = generator.random::<f64>() < healthy_share;
            let candidate =
                &candidates[if is_healthy { 0 } else { generator.random_range(1..candidates.len() as u32) as usize }];
            let session = self.session(person_of(number)..person_of(number) + 1, repeats, subject_stream)?;
            Ok((number, candidate, self.signatures(&self.reaches(candidate, &session)?, &session)))
        };
        let (mut subjects, mut signatures) = (SUBJECTS.rows(), SIGNATURES.rows());
        for (number, candidate, subject) in
            numbers.clone().into_par_iter().map(subject).collect::<Result<Vec<_>, String>>()?
        {
            let (effect, amount) = candidate.dose.unzip();
            subjects.push(row![number, &candidate.site, effect, amount]);
            push_subject(&mut signatures, number, &subject);
        }
        let names = |controls: &Controls| {
            let names: Vec<&str> = numbers.map(|number| controls.people[person_of(number)].name.as_str()).collect();
            Column::new("person", names).described("", "the control whose twin it is")
        };
        Ok([
            subjects.finish().beside(Table::new(self.controls.as_ref().map(names).into_iter().collect())?)?,
            signatures.finish(),
        ])
    }
}
