//! Submits all that is stale as one round, waits for the queue to empty, and submits again what was lost.

use super::bundles::{Array, Packing, pack};
use super::commands::{self, Job};
use super::ledger::Ledger;
use super::profile::Profile;
use super::round::{CACHE_UNSEEN, Frozen, PROGRAM, Round};
use super::waiting::{Waiting, is_incurable};
use crate::engine::files::{failure, hash_bytes, temporary};
use crate::engine::plan::{Outcome, Planner, Status};
use crate::engine::registry::own_program;
use crate::engine::step::{Observer, remember};
use crate::words::count;
use signal_hook::consts::{SIGINT, SIGTERM};
use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::{Duration, Instant};

/// How long Slurm may keep failing before we give up on it.
const LONGEST_OUTAGE: Duration = Duration::from_secs(600);

pub struct Cluster {
    profile: Profile,
    array_limit: usize,
    interrupted: Arc<AtomicBool>,
    /// While no jobs are out, Ctrl-C ends the program as usual.
    is_idle: Arc<AtomicBool>,
}

struct Run<'a> {
    cluster: &'a Cluster,
    ledger: Ledger<'a>,
    /// The name of its jobs, and of its folder. The same command gives the same name.
    name: String,
    folder: PathBuf,
    /// The last that `squeue` said of each job that has ended, by array and task.
    ended: HashMap<(String, usize), Job>,
    losses: HashMap<usize, u8>,
}

impl Cluster {
    pub fn connect(profile: Profile) -> Result<Self, String> {
        let array_limit = commands::array_limit().map_err(|cause| {
            format!("{cause}\nUse --executor slurm on a cluster's login node, or leave it out to run here.")
        })?;
        let (interrupted, is_idle) = (Arc::default(), Arc::new(AtomicBool::new(true)));
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register_conditional_default(signal, Arc::clone(&is_idle))
                .and_then(|_| signal_hook::flag::register(signal, Arc::clone(&interrupted)))
                .map_err(|error| format!("cannot watch for Ctrl-C: {error}"))?;
        }
        Ok(Self { profile, array_limit, interrupted, is_idle })
    }

    /// Brings the `wanted` instances up to date, as `schedule::run` does on this machine.
    pub fn run(&self, planner: &Planner, wanted: &[bool], observer: &dyn Observer) -> Result<Vec<Outcome>, String> {
        let mut ledger = Ledger::new(planner, wanted, observer);
        remember(planner, &ledger.outcomes);
        observer.planned(ledger.to_run().len());
        ledger.settle(false);
        let identity = serde_json::to_vec(&(self.frozen(planner)?, wanted)).map_err(|error| error.to_string())?;
        let name = format!("reachlab-{}-{}", planner.experiment.name, &hash_bytes(&identity)[..12]);
        let folder = absolute(&planner.cache.scratch_folder())?.join(&name);
        let mut run = Run { cluster: self, ledger, name, folder, ended: HashMap::new(), losses: HashMap::new() };
        if !run.ledger.to_run().is_empty() {
            self.is_idle.store(false, SeqCst);
            let result = run.finish();
            self.is_idle.store(true, SeqCst);
            remember(planner, &run.ledger.outcomes);
            result?;
        }
        if run.ledger.outcomes.iter().any(|outcome| outcome.status == Status::Failed) {
            let _ = std::fs::remove_file(run.folder.join(PROGRAM));
        } else {
            let _ = std::fs::remove_dir_all(&run.folder);
        }
        Ok(run.ledger.outcomes)
    }

    /// The part of the plan that is the same in every round.
    fn frozen<'a>(&self, planner: &Planner<'a>) -> Result<Frozen<&'a crate::experiment::graph::Experiment>, String> {
        Ok(Frozen {
            experiment: planner.experiment,
            folder: absolute(Path::new(""))?,
            cache: absolute(planner.cache.folder())?,
            codes: planner.experiment.stages.iter().map(|stage| planner.kinds[stage.kind].code.to_owned()).collect(),
            files: planner.file_hashes(),
            known: BTreeMap::new(),
            bundles: Vec::new(),
            turns: BTreeMap::new(),
            storage_delay_s: 0,
        })
    }
}

fn absolute(path: &Path) -> Result<PathBuf, String> {
    std::path::absolute(Path::new(".").join(path)).map_err(failure("find", path))
}

impl Run<'_> {
    fn finish(&mut self) -> Result<(), String> {
        let mut live = commands::jobs(&self.name)?;
        live.retain(|job| !job.has_ended());
        // The profile is no part of a run's name, and may have been mended since.
        if let Some(stuck) = live.iter().find(|job| is_incurable(&job.reason)) {
            tracing::info!("cancelling the earlier jobs named {}, which can never start ({})", self.name, stuck.reason);
            commands::cancel(&self.name)?;
            live.clear();
        }
        if !live.is_empty() {
            tracing::info!("attaching to {} named {}", count(live.len(), "job"), self.name);
            self.watch(&[])?;
        } else {
            // Old receipts would bring back old failures.
            let _ = std::fs::remove_dir_all(&self.folder);
        }
        while !self.ledger.to_run().is_empty() {
            let Cluster { profile, array_limit, .. } = self.cluster;
            let packing = pack(self.ledger.planner, &self.ledger.to_run(), profile, (*array_limit).max(1));
            let round = self.freeze(&packing)?;
            let ids = self.submit(&round, &packing).map_err(|cause| self.cancel(&cause))?;
            tracing::info!(
                "submitted {} in {}, named {}",
                count(packing.bundles.len(), "job"),
                count(ids.len(), "array"),
                self.name
            );
            self.watch(&ids)?;
            self.count_losses(&round, &packing, &ids);
        }
        Ok(())
    }

    fn freeze(&self, packing: &Packing) -> Result<Round, String> {
        let (planner, program) = (self.ledger.planner, self.folder.join(PROGRAM));
        let made = std::fs::create_dir_all(&self.folder)
            .and_then(|()| temporary(true).prefix("round-").tempdir_in(&self.folder));
        let round = Round(made.map_err(failure("write to", &self.folder))?.keep());
        if !program.exists() {
            let copy = round.0.join(PROGRAM);
            std::fs::copy(own_program()?, &copy)
                .and_then(|_| std::fs::rename(&copy, &program))
                .map_err(failure("write", &program))?;
        }
        let sources = packing.bundles.iter().flatten().flat_map(|&instance| planner.experiment.sources_of(instance));
        round.freeze(&Frozen {
            known: sources.filter_map(|i| Some((i, self.ledger.outcomes[i].entry.as_ref()?.key.clone()))).collect(),
            bundles: packing.bundles.clone(),
            turns: packing.turns.clone(),
            storage_delay_s: self.cluster.profile.storage_delay_s,
            ..self.cluster.frozen(planner)?
        })?;
        Ok(round)
    }

    fn submit(&self, round: &Round, packing: &Packing) -> Result<Vec<String>, String> {
        let mut ids = Vec::new();
        for array in &packing.arrays {
            ids.push(self.submit_array(round, array, &ids)?);
        }
        Ok(ids)
    }

    /// `ids` are those of the arrays before it.
    fn submit_array(&self, round: &Round, array: &Array, ids: &[String]) -> Result<String, String> {
        let (has_arrays, started) = (self.cluster.array_limit > 0, Instant::now());
        let script = round.script(array.bundles.start, has_arrays, self.cluster.profile.storage_delay_s);
        let mut after: Vec<&str> = array.after.iter().map(|&other| ids[other].as_str()).collect();
        loop {
            let id = commands::submit(
                &self.name,
                &script,
                has_arrays.then_some(array.bundles.len()),
                &after,
                &array.resources,
            );
            self.pause(Duration::ZERO)?;
            let Err(cause) = id else { return id };
            let (is_busy, is_forgotten) = (commands::is_busy(&cause), cause.contains("dependency problem"));
            if is_busy && started.elapsed() > LONGEST_OUTAGE {
                return Err(cause);
            } else if is_busy {
                tracing::warn!("{cause}; trying again");
                self.pause((started.elapsed() / 2).clamp(Duration::from_secs(1), Duration::from_secs(60)))?;
            }
            let jobs =
                if is_busy || is_forgotten { commands::jobs(&self.name).unwrap_or_default() } else { Vec::new() };
            // A call that timed out may still have gone through.
            if let Some(job) = jobs.iter().find(|job| is_busy && job.state == "PENDING" && !ids.contains(&job.array)) {
                return Ok(job.array.clone());
            }
            // From Slurm 23.02 on, a job cannot wait for one that ended so long ago as to be forgotten.
            let before = after.len();
            after.retain(|id| !is_forgotten || jobs.iter().any(|job| job.array == *id && !job.has_ended()));
            if !is_busy && after.len() == before {
                return Err(format!("{cause}\nCheck the profile that --cluster names; `sinfo` lists the partitions"));
            }
        }
    }

    fn cancel(&self, cause: &str) -> String {
        match commands::cancel(&self.name) {
            Ok(()) => format!("{cause}. This run's jobs are cancelled, and what finished stays cached."),
            Err(error) => format!("{cause}. {error}\nCancel this run's jobs with: scancel --name={}", self.name),
        }
    }

    /// Returns when the queue is empty, and storage has had its time to show what the jobs wrote.
    fn watch(&mut self, ids: &[String]) -> Result<(), String> {
        let (profile, started) = (&self.cluster.profile, Instant::now());
        let (mut answered, mut emptied, mut waiting) = (started, None, Waiting::default());
        loop {
            // Pauses grow with the run, so polling adds at most a tenth to its time.
            let pause = (started.elapsed() / 10)
                .clamp(Duration::from_secs(1), Duration::from_secs(profile.poll_s.get().into()));
            self.pause(pause).map_err(|cause| self.cancel(&cause))?;
            let queue = emptied.is_none().then(|| commands::jobs(&self.name));
            self.ledger.read_receipts(&self.folder);
            self.ledger.settle(emptied.is_some());
            let is_done = self.ledger.to_run().is_empty();
            match queue {
                Some(Ok(jobs)) => {
                    answered = Instant::now();
                    emptied = jobs.iter().all(Job::has_ended).then_some(answered);
                    waiting.review(&jobs).map_err(|cause| self.cancel(&cause))?;
                    self.take_note(jobs, ids)?;
                }
                Some(Err(_)) if is_done => return Ok(()),
                Some(Err(cause)) if answered.elapsed() > LONGEST_OUTAGE => {
                    return Err(format!("{cause}\nThe jobs go on. Run the same command to attach to them."));
                }
                Some(Err(cause)) => tracing::warn!("{cause}; asking again"),
                None => {}
            }
            if emptied.is_some_and(|then| is_done || then.elapsed().as_secs() >= profile.storage_delay_s.into()) {
                self.ledger.settle(true);
                return Ok(());
            }
        }
    }

    fn pause(&self, time: Duration) -> Result<(), String> {
        let started = Instant::now();
        while !self.cluster.interrupted.load(SeqCst) {
            if started.elapsed() >= time {
                return Ok(());
            }
            std::thread::sleep(Duration::from_millis(50));
        }
        Err("interrupted".to_owned())
    }

    /// Keeps the endings of this round's jobs, and stops the run if no job can ever succeed.
    fn take_note(&mut self, jobs: Vec<Job>, ids: &[String]) -> Result<(), String> {
        for job in jobs.into_iter().filter(|job| ids.contains(&job.array)) {
            if job.exit_code == CACHE_UNSEEN {
                let cache = absolute(self.ledger.planner.cache.folder())?;
                let advice = "give --cache a folder on storage that all nodes share";
                return Err(self.cancel(&format!(
                    "the node of job {} cannot see {}; {advice}",
                    job.array,
                    cache.display()
                )));
            } else if job.has_ended() {
                self.ended.insert((job.array.clone(), job.task), job);
            }
        }
        Ok(())
    }

    /// Fails what is out of retries, or what a retry would not help.
    fn count_losses(&mut self, round: &Round, packing: &Packing, ids: &[String]) {
        let is_open = |instance: &usize| self.ledger.open.contains(instance);
        let mut open: Vec<Vec<usize>> =
            packing.bundles.iter().map(|bundle| bundle.iter().copied().filter(is_open).collect()).collect();
        // A job that takes a turn at a stage's parts closes no stage, so only its ending tells.
        for (array, id) in packing.arrays.iter().zip(ids) {
            for (task, bundle) in
                array.bundles.clone().enumerate().filter(|(_, bundle)| packing.turns.contains_key(bundle))
            {
                if self.ended.get(&(id.clone(), task)).is_none_or(|job| job.state == "COMPLETED") {
                    open[bundle].clear();
                }
            }
        }
        let mut counted = HashSet::new();
        let is_whole = |array: &usize| open[packing.arrays[*array].bundles.clone()].iter().all(Vec::is_empty);
        // Slurm cancels an array that waits for a lost one, which is no fault of its own.
        for (array, id) in packing.arrays.iter().zip(ids).filter(|(array, _)| array.after.iter().all(is_whole)) {
            for (task, bundle) in array.bundles.clone().enumerate() {
                // A job takes its stages in order, so only the first that is open was cut short.
                let Some(&instance) = open[bundle].first().filter(|&&instance| counted.insert(instance)) else {
                    continue;
                };
                let state = self.ended.get(&(id.clone(), task)).map_or("an unknown state", |job| job.state.as_str());
                let (losses, ending) =
                    (self.losses.entry(instance).or_default(), format!("job {id}_{task} ended in {state}"));
                if *losses < self.cluster.profile.retries && !["FAILED", "OUT_OF_MEMORY"].contains(&state) {
                    *losses += 1;
                    tracing::warn!("{ending}; submitting {} again", self.ledger.planner.experiment.label(instance));
                } else {
                    let reason = format!("{ending}, on try {}{}", usize::from(*losses) + 1, round.log(bundle));
                    self.ledger.close(instance, Outcome::without_result(Status::Failed, reason));
                }
            }
        }
        self.ledger.settle(false);
    }
}
