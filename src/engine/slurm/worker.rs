//! What a job does on its node: one bundle of a frozen plan.

use super::round::{Frozen, Receipt, Round, read_receipts};
use crate::engine::cache::{Cache, Lookup};
use crate::engine::files::failure;
use crate::engine::plan::{Outcome, Planner, Status};
use crate::engine::registry::Registered;
use crate::engine::step::{Ready, Unobserved};
use crate::experiment::graph::Experiment;
use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::path::Path;
use std::time::Duration;

const SIGNALS_ARRIVE_WITHIN: Duration = Duration::from_secs(3);

/// A stage that fails is no error here: its receipt says so, and jobs that wait for this one may go on.
pub fn work(round: &Path, bundle: usize, kinds: &[Registered]) -> Result<(), String> {
    let round = Round(round.canonicalize().map_err(failure("find", round))?);
    let mut plan: Frozen<Experiment> = round.plan()?;
    for (stage, code) in plan.experiment.stages.iter_mut().zip(&plan.codes) {
        let kind = kinds.get(stage.kind).filter(|kind| kind.code == code);
        stage.kind_name = kind.ok_or("this is not the build of reachlab that made the plan")?.name;
    }
    let (experiment, cache) = (&plan.experiment, Cache::at(&plan.cache));
    let assigned = plan.bundles.get(bundle).ok_or("the plan has no such job")?;
    let uses_paths =
        |&i: &usize| !experiment.instances[i].files.is_empty() || kinds[experiment.stage_of(i).kind].runs_programs;
    if assigned.iter().any(uses_paths) {
        std::env::set_current_dir(&plan.folder).map_err(failure("enter", &plan.folder))?;
    }
    let node = std::env::var("SLURMD_NODENAME").unwrap_or_default();
    tracing::info!("job {} on {node}", std::env::var("SLURM_JOB_ID").unwrap_or_default());

    let planner = Planner::new(experiment, &cache, kinds).with_file_hashes(plan.files.clone());
    let bundle_of =
        plan.bundles.iter().enumerate().flat_map(|(b, instances)| instances.iter().map(move |&i| (i, b))).collect();
    let mut inputs = Inputs { round: &round, plan: &plan, cache: &cache, bundle_of, receipts: HashMap::new() };
    let mut outcomes: HashMap<usize, Outcome> = HashMap::new();
    for &instance in assigned {
        for source in experiment.sources_of(instance) {
            if let Entry::Vacant(slot) = outcomes.entry(source) {
                slot.insert(inputs.wait_for(source)?);
            }
        }
        let outcome_of = |source: usize| outcomes.get(&source);
        if let Some(&turn) = plan.turns.get(&bundle) {
            Ready::new(&planner, instance, &outcome_of).iter().for_each(|ready| ready.make_parts(&outcome_of, turn));
            tracing::info!("{}: turn {} of {} is over", experiment.label(instance), turn.number + 1, turn.of);
            continue;
        }
        let outcome = Ready::new(&planner, instance, &outcome_of)
            .map_or_else(|outcome| outcome, |ready| ready.bring_up_to_date(&outcome_of, &Unobserved));
        if outcome.status == Status::Failed && kinds[experiment.stage_of(instance).kind].runs_programs {
            // Slurm may end a script before this process. That is a lost job, to be tried again, and no failure.
            std::thread::sleep(SIGNALS_ARRIVE_WITHIN);
        }
        tracing::info!("{} {}: {}", experiment.label(instance), outcome.status.word(), outcome.reason);
        round.add_receipt(bundle, instance, &outcome)?;
    }
    Ok(())
}

struct Inputs<'a> {
    round: &'a Round,
    plan: &'a Frozen<Experiment>,
    cache: &'a Cache,
    bundle_of: HashMap<usize, usize>,
    receipts: HashMap<usize, Receipt>,
}

impl Inputs<'_> {
    /// Slurm has seen the source's job end, but shared storage may show its files later.
    fn wait_for(&mut self, source: usize) -> Result<Outcome, String> {
        for waited_s in 0..=self.plan.storage_delay_s {
            std::thread::sleep(Duration::from_secs((waited_s > 0).into()));
            if let Some(outcome) = self.outcome(source) {
                return Ok(outcome);
            }
        }
        let label = self.plan.experiment.label(source);
        Err(format!("this node cannot see the result of `{label}`; if storage is slow, raise `storage_delay_s`"))
    }

    fn outcome(&mut self, source: usize) -> Option<Outcome> {
        let (status, key) = match self.plan.known.get(&source) {
            Some(key) => (Status::Cached, Some(key)),
            None => {
                if !self.receipts.contains_key(&source) {
                    let read = read_receipts(&self.round.receipts_file(*self.bundle_of.get(&source)?));
                    self.receipts.extend(read.into_iter().map(|receipt| (receipt.instance, receipt)));
                }
                self.receipts.get(&source).map(|receipt| (receipt.status, receipt.key.as_ref()))?
            }
        };
        match key.map(|key| self.cache.lookup(key)) {
            None => Some(Outcome::without_result(status, String::new())),
            Some(Lookup::Found(entry)) => Some(Outcome { status, ..Outcome::cached(entry, String::new()) }),
            Some(_) => None,
        }
    }
}
