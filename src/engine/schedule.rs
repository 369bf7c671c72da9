//! Runs the stale instances on rayon, each as soon as its inputs are known.

use super::plan::{Outcome, Planner, Status};
use super::step::{Observer, Ready, remember};
use std::collections::{BTreeSet, HashMap};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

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
        for source in planner.experiment.sources_of(instance).filter(|&source| plan[source].entry.is_none()) {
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

    /// Gives nothing if the instance must wait for a twin.
    fn settle(&self, instance: usize) -> Option<Outcome> {
        let outcome_of = |source: usize| self.outcomes[source].get();
        let ready = match Ready::new(self.planner, instance, &outcome_of) {
            Ok(ready) if self.wanted[instance] => ready,
            Ok(ready) => return Some(ready.look_up()),
            Err(outcome) => return Some(outcome),
        };
        let key = ready.recipe.key();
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
            if outcome.status == Status::Ran && !outcome.was_damaged {
                outcome.reason = self.planner.explain(instance, &ready.recipe);
            }
            return Some(outcome);
        }
        let outcome = ready.bring_up_to_date(&outcome_of, self.observer);
        let mut queue = self.queue();
        if let Some(Shared::Running(waiting)) = queue.by_key.insert(key, Shared::Done(outcome.clone())) {
            queue.ready.extend(waiting);
        }
        Some(outcome)
    }
}
