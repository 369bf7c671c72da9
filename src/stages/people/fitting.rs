//! Fits one model to some of one subject's reaches, by the moments of simulated twins.

use super::hypothesis::{Hypothesis, build};
use super::priors::Choices;
use super::subject::{Recorded, Subject};
use crate::analysis::estimation::{Estimation, Interval, Parameter};
use crate::analysis::kinematics::Reach;
use crate::analysis::likeness::{Target, Timing};
use crate::engine::context::Context;
use crate::model::person::ladder::{LEARNED_SHARE, Values};
use crate::model::trial::simulation::Simulation;
use crate::random::Stream;
use crate::stages::simulate::schedule::Schedule;

const RESAMPLES: usize = 200;
/// A twin that strays this many distances beyond its target is stopped.
const RUNAWAY: f64 = 3.0;

/// What all the fits of one subject share.
#[derive(Clone, Copy)]
pub struct Study<'a> {
    pub context: &'a Context<'a>,
    pub subject: &'a Subject<'a>,
    pub schedule: &'a Schedule,
    pub choices: &'a Choices,
    /// For each step of a search, over all blocks.
    pub least_twins: usize,
    pub stream: Stream,
}

/// A model set against one half of the reaches, or both. It knows nothing of any other reach.
pub struct Fitting<'a> {
    study: Study<'a>,
    model: &'a str,
    blocks: Vec<(Vec<&'a Recorded>, Target)>,
    distance_m: f64,
    pub free: Vec<Parameter>,
    pub fixed: Vec<Parameter>,
}

impl<'a> Fitting<'a> {
    pub fn new(study: Study<'a>, model: &'a Hypothesis, half: Option<usize>) -> Result<Self, String> {
        let reaches = |block: &[&'a Recorded]| block.iter().map(|recorded| &recorded.reach).collect::<Vec<&Reach>>();
        let blocks = study.subject.blocks(half);
        let timing = Timing::of(&reaches(&blocks.concat()));
        let mut parameters = model.parameters(study.context, &timing, study.subject.is_pushed(), study.choices)?;
        if study.subject.has_practised() && !study.choices.contains_key(LEARNED_SHARE) {
            parameters.iter_mut().for_each(|parameter| parameter.is_free |= parameter.name == LEARNED_SHARE);
        }
        let (free, fixed) = parameters.into_iter().partition(|parameter| parameter.is_free);
        let mut blocks: Vec<_> = blocks
            .into_iter()
            .map(|block| (Target::of(&reaches(&block)), block))
            .map(|(target, block)| (block, target))
            .collect();
        for few in study.subject.unsplit_blocks() {
            let target = blocks[0].1.of_few(&reaches(&few));
            blocks.push((few, target));
        }
        // Each half has twins of its own, so that their errors are not shared.
        let study = Study { stream: study.stream.index(half.unwrap_or(2) as u64), ..study };
        Ok(Self { study, model: model.name(), blocks, distance_m: timing.distance_m, free, fixed })
    }

    /// The values of the free parameters. The search begins between those of `earlier` fits, or else at the priors.
    pub fn search(&self, earlier: &[Vec<f64>]) -> Result<Vec<f64>, String> {
        let between = |(i, parameter): (usize, &Parameter)| {
            let sum: f64 = earlier.iter().map(|values| parameter.scaled(values[i])).sum();
            if earlier.is_empty() { parameter.at(0.0) } else { parameter.unscaled(sum / earlier.len() as f64) }
        };
        let start: Vec<f64> = self.free.iter().enumerate().map(between).collect();
        let estimation = Estimation { parameters: &self.free, residuals: &|values| self.residuals(values) };
        // Looking afar helps a parameter's estimate, and hardly the distance, which is all that a half is fitted for.
        let found = estimation
            .search(&start)
            .and_then(|found| if earlier.is_empty() { Some(found) } else { estimation.search_afar(found) });
        found.ok_or_else(|| self.simulation(&start).err().unwrap_or("its twins cannot be measured".to_owned()))
    }

    pub fn intervals(&self, values: &[f64]) -> Result<Vec<Interval>, String> {
        let mut generator = self.study.stream.child("resamples").generator();
        let mut resample = |_| {
            self.blocks.iter().flat_map(|(block, target)| target.noise(self.twins_of(block), &mut generator)).collect()
        };
        let noise: Vec<Vec<f64>> = (0..RESAMPLES).map(&mut resample).collect();
        let degrees_of_freedom = self.blocks.iter().map(|(block, _)| block.len() - 1).sum::<usize>() as f64;
        let estimation = Estimation { parameters: &self.free, residuals: &|values| self.residuals(values) };
        estimation
            .intervals(values, &noise, degrees_of_freedom)
            .ok_or_else(|| "its intervals are not finite".to_owned())
    }

    pub fn simulation(&self, free_values: &[f64]) -> Result<Simulation<'static>, String> {
        let free = self.free.iter().zip(free_values).map(|(parameter, &value)| (parameter.name.clone(), value));
        let values =
            Values(free.chain(self.fixed.iter().map(|parameter| (parameter.name.clone(), parameter.usual))).collect());
        let simulation = build(self.study.context, self.model, &values)?;
        if let Some((key, cause)) = self.study.schedule.faults(&simulation.outline).first() {
            return Err(format!("{key}: {cause}"));
        }
        Ok(Simulation { diverged_beyond_m: RUNAWAY * self.distance_m, ..simulation })
    }

    /// The twins draw the same noise for any values, so that the residuals change smoothly.
    fn residuals(&self, values: &[f64]) -> Option<Vec<f64>> {
        tracing::trace!("an evaluation");
        let (simulation, Study { subject, stream, .. }) = (self.simulation(values).ok()?, self.study);
        let of_block = |(block, target): &(Vec<&Recorded>, Target)| {
            target.residuals(subject.twins(
                &simulation,
                block,
                self.twins_of(block),
                stream.index(block[0].block as u64),
            ))
        };
        Some(self.blocks.iter().flat_map(of_block).collect())
    }

    fn twins_of(&self, block: &[&Recorded]) -> usize {
        (self.study.least_twins / self.blocks.len()).max(2 * block.len()).next_multiple_of(block.len())
    }
}
