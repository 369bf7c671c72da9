//! One instance's way from its inputs' outcomes to its own. Every executor takes these steps.

use super::context::Context;
use super::history::Record;
use super::outputs::Outputs;
use super::part::Turn;
use super::plan::{Outcome, Planner, Status};
use super::recipe::Recipe;
use super::variation::Variation;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, PoisonError};

/// Is told what happens, from any thread.
pub trait Observer: Sync {
    /// How many instances may have to run.
    fn planned(&self, _stale: usize) {}
    /// `stale` is what the cache had to say of it.
    fn started(&self, _instance: usize, _stale: &Outcome) {}
    fn progressed(&self, _instance: usize, _done: usize, _total: usize) {}
    fn finished(&self, _instance: usize, _outcome: &Outcome) {}
}

pub struct Unobserved;

impl Observer for Unobserved {}

/// Gives the outcome of any source of the instance in hand.
pub type Sources<'a, 'o> = &'a dyn Fn(usize) -> Option<&'o Outcome>;

/// An instance whose inputs all have results, and whose key is therefore known.
pub struct Ready<'a> {
    planner: &'a Planner<'a>,
    instance: usize,
    pub recipe: Recipe<'a>,
    if_cached: String,
}

impl<'a> Ready<'a> {
    /// The error is the outcome of an instance that cannot run.
    pub fn new(planner: &'a Planner<'a>, instance: usize, outcome_of: Sources) -> Result<Self, Outcome> {
        let experiment = planner.experiment;
        let mut inputs = experiment.sources_of(instance).filter_map(|source| Some((source, outcome_of(source)?)));
        if let Some((source, outcome)) = inputs.clone().find(|(_, outcome)| outcome.entry.is_none()) {
            let verb = if outcome.status == Status::Failed { "failed" } else { "did not run" };
            return Err(Outcome::without_result(
                Status::Skipped,
                format!("input `{}` {verb}", experiment.label(source)),
            ));
        }
        let recipe = planner.recipe(instance, &|source| outcome_of(source)?.entry.as_deref());
        let if_cached = match inputs.find(|(_, outcome)| outcome.status == Status::Ran) {
            Some((source, _)) => format!("input `{}` ran again and gave rows seen before", experiment.label(source)),
            None => "up to date".to_owned(),
        };
        let recipe = recipe.map_err(|cause| Outcome::without_result(Status::Failed, cause))?;
        Ok(Self { planner, instance, recipe, if_cached })
    }

    pub fn look_up(&self) -> Outcome {
        self.planner.look_up(self.instance, &self.recipe, &self.if_cached)
    }

    /// Computes and publishes the result, unless the cache has it.
    pub fn bring_up_to_date(&self, outcome_of: Sources, observer: &dyn Observer) -> Outcome {
        let found = self.look_up();
        if found.entry.is_some() {
            return found;
        }
        observer.started(self.instance, &found);
        let (Planner { experiment, cache, .. }, (outputs, warnings)) =
            (self.planner, self.run(outcome_of, observer, None));
        let made_for = format!("{}/{}", experiment.name, experiment.label(self.instance));
        match outputs.and_then(|outputs| cache.publish(&self.recipe, made_for, outputs, warnings)) {
            Ok(entry) => Outcome { status: Status::Ran, entry: Some(Arc::new(entry)), ..found },
            Err(cause) => Outcome::without_result(Status::Failed, cause),
        }
    }

    /// Caches some of the parts. A failure is left for the job that gathers them to meet, and to tell.
    pub fn make_parts(&self, outcome_of: Sources, turn: Turn) {
        if self.look_up().entry.is_none() {
            drop(self.run(outcome_of, &Unobserved, Some(turn)));
        }
    }

    /// With the warnings.
    fn run(
        &self,
        outcome_of: Sources,
        observer: &dyn Observer,
        turn: Option<Turn>,
    ) -> (Result<Outputs, String>, Vec<String>) {
        let (Planner { experiment, cache, kinds, .. }, index) = (self.planner, self.instance);
        let instance = &experiment.instances[index];
        let entries = |sources: &[usize]| {
            sources.iter().filter_map(|&source| Some((source, outcome_of(source)?.entry.as_deref()?))).collect()
        };
        let context = Context {
            experiment,
            kinds,
            instance,
            recipe: &self.recipe,
            cache,
            sources: instance.inputs.iter().map(|input| entries(&input.sources)).collect(),
            warnings: Mutex::default(),
            variation: Variation::default(),
            turn,
            on_progress: &|done, total| observer.progressed(index, done, total),
        };
        let run = kinds[experiment.stage_of(index).kind].run;
        let outputs = catch_unwind(AssertUnwindSafe(|| run(&instance.settings, &context))).unwrap_or_else(|panic| {
            let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            Err(format!("a bug in its kind stopped this stage: {}", message.unwrap_or("no message")))
        });
        (outputs, context.warnings.into_inner().unwrap_or_else(PoisonError::into_inner))
    }
}

/// An instance without a result keeps its old key, to explain its next run by.
pub fn remember(planner: &Planner, outcomes: &[Outcome]) {
    let latest = |(instance, outcome): (usize, &Outcome)| {
        let label = planner.experiment.label(instance);
        let key =
            outcome.entry.as_ref().map(|entry| &entry.key).or_else(|| planner.history().keys.get(&label))?.clone();
        Some((label, key))
    };
    if let Err(cause) =
        Record::write(planner.cache, planner.experiment, outcomes.iter().enumerate().filter_map(latest).collect())
    {
        tracing::warn!("{cause}; the next run may not be able to say why stages rerun");
    }
}
