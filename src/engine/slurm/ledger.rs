//! What the submitter knows of each instance. A result counts only once the submitter has made its
//! key itself, and found a whole entry under it.

use super::round::{Receipt, read_receipts};
use crate::engine::files::sorted_children;
use crate::engine::plan::{Outcome, Planner, Status};
use crate::engine::step::{Observer, Ready};
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

pub struct Ledger<'a> {
    pub planner: &'a Planner<'a>,
    pub outcomes: Vec<Outcome>,
    /// The instances whose outcome is not yet known.
    pub open: BTreeSet<usize>,
    wanted: &'a [bool],
    observer: &'a dyn Observer,
    receipts: HashMap<usize, Receipt>,
    sizes_read: HashMap<PathBuf, u64>,
}

impl<'a> Ledger<'a> {
    pub fn new(planner: &'a Planner<'a>, wanted: &'a [bool], observer: &'a dyn Observer) -> Self {
        let outcomes = planner.plan();
        let open = (0..outcomes.len()).filter(|&i| outcomes[i].entry.is_none()).collect();
        Self { planner, outcomes, open, wanted, observer, receipts: HashMap::new(), sizes_read: HashMap::new() }
    }

    /// The open instances that the user asked for, in order.
    pub fn to_run(&self) -> Vec<usize> {
        self.open.iter().copied().filter(|&instance| self.wanted[instance]).collect()
    }

    /// Reads the receipts that have grown, in every round of a run.
    pub fn read_receipts(&mut self, run: &Path) {
        let children = |folder: &Path| sorted_children(folder).unwrap_or_default();
        let files = children(run).into_iter().flat_map(|round| children(&round));
        for path in files.filter(|path| path.extension().is_some_and(|ending| ending == "receipts")) {
            let size = path.metadata().map_or(0, |metadata| metadata.len());
            if self.sizes_read.insert(path.clone(), size) != Some(size) {
                self.receipts.extend(read_receipts(&path).into_iter().map(|receipt| (receipt.instance, receipt)));
            }
        }
    }

    /// Closes what can be closed. Unless `looks_everywhere`, the cache is asked only after a receipt.
    pub fn settle(&mut self, looks_everywhere: bool) {
        for instance in self.open.clone() {
            if let Some(outcome) = self.outcome(instance, looks_everywhere) {
                self.close(instance, outcome);
            }
        }
    }

    pub fn close(&mut self, instance: usize, outcome: Outcome) {
        if self.wanted[instance] {
            self.observer.finished(instance, &outcome);
        }
        self.open.remove(&instance);
        self.outcomes[instance] = outcome;
    }

    fn outcome(&self, instance: usize, looks_everywhere: bool) -> Option<Outcome> {
        if self.planner.experiment.sources_of(instance).any(|source| self.open.contains(&source)) {
            return None;
        }
        let ready = match Ready::new(self.planner, instance, &|source| self.outcomes.get(source)) {
            Ok(ready) if self.wanted[instance] => ready,
            Ok(ready) => return Some(ready.look_up()),
            Err(outcome) => return Some(outcome),
        };
        match self.receipts.get(&instance) {
            Some(receipt) if receipt.status == Status::Failed => {
                Some(Outcome::without_result(Status::Failed, receipt.reason.clone()))
            }
            None if !looks_everywhere => None,
            receipt => {
                let found = Some(ready.look_up()).filter(|found| found.entry.is_some())?;
                Some(match receipt.filter(|receipt| receipt.status == Status::Ran) {
                    Some(receipt) => Outcome { status: Status::Ran, reason: receipt.reason.clone(), ..found },
                    None => found,
                })
            }
        }
    }
}
