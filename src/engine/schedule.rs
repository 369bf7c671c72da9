//! Runs the stale instances on rayon, each as soon as its inputs are known.

use super::context::Context;
use super::entry::Entry;
use super::history::Record;
use super::plan::{Outcome, Planner, Status};
use super::recipe::Recipe;
use std::collections::{BTreeSet, HashMap};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

/// Is told what happens, from any thread.
pub trait Observer: Sync {
    /// How many instances may have to run.
    fn planned(&self, stale: usize);
    fn started(&self, instance: usize, reason: &str);
    fn progressed(&self, instance: usize, done: usize, total: usize);
    fn finished(&self, instance: usize, outcome: &Outcome);
}

/// Brings the `wanted` instances up to date. The others are looked up and never run.
pub fn run(planner: &Planner, wanted: &[bool], observer: &dyn Observer) -> Vec<Outcome> {
    let plan = planner.plan();
    let stale: Vec<usize> = (0..plan.len()).filter(|&i| plan[i].entry.is_none()).collect();
    // Recorded before the run too, so that `gc` knows of the experiment even if it is killed.
    remember(planner, &plan);
    if stale.is_empty() {
        return plan;
    }
    observer.planned(stale.iter().filter(|&&i| wanted[i]).count());

    let mut queue = Queue { waiting_for: vec![0; plan.len()], ..Queue::default() };
    let mut dependants = vec![Vec::new(); plan.len()];
    for &instance in &stale {
        let sources = planner.experiment.instances[instance].inputs.iter().flat_map(|input| &input.sources);
        for &source in sources.filter(|&&source| plan[source].entry.is_none()) {
            dependants[source].push(instance);
            queue.waiting_for[instance] += 1;
        }
    }
    queue.ready = stale.iter().copied().filter(|&instance| queue.waiting_for[instance] == 0).collect();
    let outcomes = plan
        .iter()
        .map(|outcome| if outcome.entry.is_some() { outcome.clone().into() } else { OnceLock::new() })
        .collect();
    let scheduler = Scheduler { planner, wanted, observer, dependants, outcomes, queue: Mutex::new(queue) };
    rayon::scope(|scope| scheduler.admit(scope));

    let outcomes: Vec<Outcome> = scheduler
        .outcomes
        .into_iter()
        .zip(plan)
        .map(|(outcome, planned)| outcome.into_inner().unwrap_or(planned))
        .collect();
    remember(planner, &outcomes);
    outcomes
}

/// An instance without a result keeps its old key, to explain its next run by.
fn remember(planner: &Planner, outcomes: &[Outcome]) {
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

struct Scheduler<'a> {
    planner: &'a Planner<'a>,
    wanted: &'a [bool],
    observer: &'a dyn Observer,
    dependants: Vec<Vec<usize>>,
    outcomes: Vec<OnceLock<Outcome>>,
    queue: Mutex<Queue>,
}

#[derive(Default)]
struct Queue {
    ready: BTreeSet<usize>,
    /// For each instance, how many of its sources have no outcome yet.
    waiting_for: Vec<usize>,
    running: usize,
    /// Instances with the same key are computed once.
    by_key: HashMap<String, Shared>,
}

enum Shared {
    /// Holds the instances to take up again when it is done.
    Running(Vec<usize>),
    Done(Outcome),
}

impl<'a> Scheduler<'a> {
    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts ready instances, no more at once than there are threads. That bounds the memory in
    /// use, and how deeply a waiting thread can nest stages that it steals.
    fn admit<'s>(&'s self, scope: &rayon::Scope<'s>) {
        let mut queue = self.queue();
        while queue.running < rayon::current_num_threads() {
            let Some(instance) = queue.ready.pop_first() else { break };
            queue.running += 1;
            scope.spawn(move |scope| {
                if let Some(outcome) = self.settle(instance) {
                    self.finish(instance, outcome);
                }
                self.queue().running -= 1;
                self.admit(scope);
            });
        }
    }

    fn finish(&self, instance: usize, outcome: Outcome) {
        if self.wanted[instance] {
            self.observer.finished(instance, &outcome);
        }
        let _ = self.outcomes[instance].set(outcome);
        let mut queue = self.queue();
        for &dependant in &self.dependants[instance] {
            queue.waiting_for[dependant] -= 1;
            if queue.waiting_for[dependant] == 0 {
                queue.ready.insert(dependant);
            }
        }
    }

    fn entry_of(&self, instance: usize) -> Option<&Entry> {
        self.outcomes[instance].get()?.entry.as_deref()
    }

    /// Gives nothing if the instance must wait for a twin.
    fn settle(&self, instance: usize) -> Option<Outcome> {
        let experiment = self.planner.experiment;
        let sources = experiment.instances[instance].inputs.iter().flat_map(|input| &input.sources);
        let mut inputs = sources.filter_map(|&source| Some((source, self.outcomes[source].get()?)));
        if let Some((source, outcome)) = inputs.clone().find(|(_, outcome)| outcome.entry.is_none()) {
            let verb = if outcome.status == Status::Failed { "failed" } else { "did not run" };
            return Some(Outcome::without_result(
                Status::Skipped,
                format!("input `{}` {verb}", experiment.label(source)),
            ));
        }
        let recipe = match self.planner.recipe(instance, &|source| self.entry_of(source)) {
            Ok(recipe) => recipe,
            Err(cause) => return Some(Outcome::without_result(Status::Failed, cause)),
        };
        let if_cached = match inputs.find(|(_, outcome)| outcome.status == Status::Ran) {
            Some((source, _)) => format!("input `{}` ran again and gave rows seen before", experiment.label(source)),
            None => "up to date".to_owned(),
        };
        if !self.wanted[instance] {
            return Some(self.planner.look_up(instance, &recipe, &if_cached));
        }

        let key = recipe.key();
        let twin = match self.queue().by_key.entry(key.clone()) {
            std::collections::hash_map::Entry::Vacant(slot) => {
                slot.insert(Shared::Running(Vec::new()));
                None
            }
            std::collections::hash_map::Entry::Occupied(slot) => match slot.into_mut() {
                Shared::Done(outcome) => Some(outcome.clone()),
                Shared::Running(waiting) => {
                    waiting.push(instance);
                    return None;
                }
            },
        };
        if let Some(mut outcome) = twin {
            if outcome.status == Status::Ran && !outcome.reason.contains("damaged") {
                outcome.reason = self.planner.explain(instance, &recipe);
            }
            return Some(outcome);
        }
        let mut outcome = self.planner.look_up(instance, &recipe, &if_cached);
        if outcome.entry.is_none() {
            self.observer.started(instance, &outcome.reason);
            outcome = match self.compute(instance, &recipe) {
                Ok(entry) => Outcome { status: Status::Ran, reason: outcome.reason, entry: Some(Arc::new(entry)) },
                Err(cause) => Outcome::without_result(Status::Failed, cause),
            };
        }
        let mut queue = self.queue();
        if let Some(Shared::Running(waiting)) = queue.by_key.insert(key, Shared::Done(outcome.clone())) {
            queue.ready.extend(waiting);
        }
        Some(outcome)
    }

    fn compute(&self, index: usize, recipe: &Recipe) -> Result<Entry, String> {
        let Planner { experiment, cache, kinds, .. } = *self.planner;
        let instance = &experiment.instances[index];
        let entries =
            |sources: &[usize]| sources.iter().filter_map(|&source| Some((source, self.entry_of(source)?))).collect();
        let context = Context {
            experiment,
            instance,
            recipe,
            cache,
            sources: instance.inputs.iter().map(|input| entries(&input.sources)).collect(),
            warnings: Mutex::default(),
            on_progress: &|done, total| self.observer.progressed(index, done, total),
        };
        let run = kinds[experiment.stage_of(index).kind].run;
        let outputs = catch_unwind(AssertUnwindSafe(|| run(&instance.settings, &context))).unwrap_or_else(|panic| {
            let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            Err(format!("a bug in reachlab stopped this stage: {}", message.unwrap_or("no message")))
        })?;
        let warnings = context.warnings.into_inner().unwrap_or_else(PoisonError::into_inner);
        cache.publish(recipe, format!("{}/{}", experiment.name, experiment.label(index)), outputs, warnings)
    }
}
