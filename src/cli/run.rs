//! `run` and `plan`.

use super::arguments::{Executor, Files, RunOptions};
use super::progress::Progress;
use super::{Stop, print};
use crate::engine::cache::Cache;
use crate::engine::files::sorted_children;
use crate::engine::plan::{Outcome, Planner, Status};
use crate::engine::registry::{Registered, load_experiment};
use crate::engine::schedule;
use crate::engine::slurm::profile::Profile;
use crate::engine::slurm::submitter::Cluster;
use crate::engine::slurm::worker;
use crate::experiment::document::may_be_experiment;
use crate::experiment::graph::Experiment;
use crate::output::export::{export, warnings_of};
use crate::output::index::write_index;
use crate::words::{quoted_list, unknown};
use serde::Serialize;
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

const USUAL_PROFILE: &str = "cluster.toml";

pub fn run(options: &RunOptions, kinds: &[Registered]) -> Result<(), Stop> {
    let experiments = selected(options, kinds)?;
    if !options.allow_scripts {
        for (experiment, wanted) in &experiments {
            let scripts = experiment
                .stages
                .iter()
                .filter(|stage| kinds[stage.kind].runs_programs && wanted[stage.instances.start]);
            let names: Vec<&str> = scripts.map(|stage| stage.name.as_str()).collect();
            if !names.is_empty() {
                let (file, names) = (experiment.file.display(), quoted_list(&names));
                return Err(Stop::BadCall(format!(
                    "{file}: {names} would run a program; read its `command`, then pass --allow-scripts"
                )));
            }
        }
    }
    options.jobs.map(start_threads).transpose()?;
    let cluster = cluster(options, kinds).map_err(Stop::BadCall)?;

    let (cache, mut failed) = (Cache::at(&options.cache.cache), false);
    for (experiment, wanted) in &experiments {
        let (planner, progress) = (Planner::new(experiment, &cache, kinds), Progress::new(experiment));
        let outcomes = match &cluster {
            Some(cluster) => cluster.run(&planner, wanted, &progress).map_err(Stop::Failed)?,
            None => schedule::run(&planner, wanted, &progress),
        };
        drop(progress);
        for stage in experiment.stages.iter().filter(|stage| wanted[stage.instances.start]) {
            warnings_of(experiment, &outcomes, stage)
                .iter()
                .for_each(|warning| tracing::warn!("{}: {warning}", stage.name));
        }
        let totals = totals(&outcomes, wanted);
        match export(experiment, kinds, &outcomes, &options.out, options.csv) {
            Ok(()) => tracing::info!(
                "{}: {totals}; the report is {}",
                experiment.name,
                options.out.join(&experiment.name).join("index.html").display()
            ),
            Err(cause) => {
                tracing::error!("{}: {totals}, but the export failed: {cause}", experiment.name);
                failed = true;
            }
        }
        failed |= outcomes.iter().zip(wanted).any(|(outcome, &wanted)| wanted && outcome.entry.is_none());
        if options.json {
            print(&json_line(experiment, &outcomes, wanted))?;
        }
    }
    // Freeing a large graph piece by piece is a tenth of a run that has nothing to do.
    std::mem::forget(experiments);
    write_index(&options.out).map_err(Stop::Failed)?;
    if failed { Err(Stop::Failed(String::new())) } else { Ok(()) }
}

fn start_threads(jobs: u16) -> Result<(), Stop> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(jobs.into()).build_global();
    pool.map_err(|error| Stop::Failed(format!("cannot start {jobs} threads: {error}")))
}

fn cluster(options: &RunOptions, kinds: &[Registered]) -> Result<Option<Cluster>, String> {
    if options.executor == Executor::Local {
        return options.cluster.as_ref().map_or(Ok(None), |_| Err("--cluster needs --executor slurm".to_owned()));
    }
    let file = options.cluster.as_deref().or(Some(Path::new(USUAL_PROFILE)).filter(|path| path.exists()));
    Cluster::connect(file.map(|file| Profile::read(file, kinds)).transpose()?.unwrap_or_default()).map(Some)
}

pub fn work(round: &Path, bundle: usize, kinds: &[Registered]) -> Result<(), Stop> {
    start_threads(std::env::var("SLURM_CPUS_PER_TASK").ok().and_then(|cpus| cpus.parse().ok()).unwrap_or(1))?;
    worker::work(round, bundle, kinds).map_err(Stop::Failed)
}

pub fn plan(options: &RunOptions, kinds: &[Registered]) -> Result<(), Stop> {
    let cache = Cache::at(&options.cache.cache);
    for (experiment, wanted) in &selected(options, kinds)? {
        let outcomes = Planner::new(experiment, &cache, kinds).plan();
        if options.json {
            print(&json_line(experiment, &outcomes, wanted))?;
            continue;
        }
        let stale = outcomes.iter().enumerate().filter(|&(i, outcome)| wanted[i] && outcome.status == Status::Stale);
        let lines: String =
            stale.map(|(i, outcome)| format!("  {}: {}\n", experiment.label(i), outcome.reason)).collect();
        print(&format!("{}: {}\n{lines}", experiment.name, totals(&outcomes, wanted)))?;
    }
    Ok(())
}

/// Loads every experiment named, or gives the errors of them all.
pub fn load_all(files: &Files, kinds: &[Registered]) -> Result<Vec<Experiment>, Stop> {
    let (mut paths, mut seen) = (Vec::new(), HashSet::new());
    for path in &files.files {
        let before = paths.len();
        if path.is_dir() {
            experiments_under(path, &mut paths, &mut HashSet::new()).map_err(Stop::BadCall)?;
        } else {
            paths.push(path.clone());
        }
        if paths.len() == before {
            return Err(Stop::BadCall(format!("{} holds no .toml file with an [experiment] table", path.display())));
        }
    }
    paths.retain(|path| seen.insert(path.canonicalize().unwrap_or_else(|_| path.clone())));

    let (mut experiments, mut errors, mut by_name) = (Vec::new(), Vec::new(), HashMap::new());
    for path in &paths {
        match load_experiment(path, &files.overrides.set, kinds) {
            Err(error) => errors.push(error),
            Ok(experiment) => {
                if let Some(other) = by_name.insert(experiment.name.to_lowercase(), path) {
                    let (path, other) = (path.display(), other.display());
                    errors.push(format!(
                        "{path}: the name `{}` is also that of {other}, case aside, so their output would collide",
                        experiment.name
                    ));
                }
                experiments.push(experiment);
            }
        }
    }
    errors.dedup();
    if errors.is_empty() { Ok(experiments) } else { Err(Stop::BadCall(errors.join("\n"))) }
}

fn experiments_under(folder: &Path, found: &mut Vec<PathBuf>, entered: &mut HashSet<PathBuf>) -> Result<(), String> {
    for path in sorted_children(folder)? {
        if path.file_name().is_some_and(|name| name.to_string_lossy().starts_with('.')) {
            continue;
        } else if path.is_dir() && entered.insert(path.canonicalize().unwrap_or_default()) {
            experiments_under(&path, found, entered)?;
        } else if path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("toml")) && may_be_experiment(&path)
        {
            found.push(path);
        }
    }
    Ok(())
}

/// Each experiment, with which of its instances `--only` asks for.
fn selected(options: &RunOptions, kinds: &[Registered]) -> Result<Vec<(Experiment, Vec<bool>)>, Stop> {
    let experiments = load_all(&options.files, kinds)?;
    let names = experiments.iter().flat_map(|experiment| &experiment.stages).map(|stage| stage.name.as_str());
    if let Some(name) = options.only.iter().find(|name| !names.clone().any(|known| known == *name)) {
        return Err(Stop::BadCall(format!("--only: {}", unknown("stage", name, names))));
    }
    let select = |experiment: Experiment| {
        let mut needed: Vec<bool> = experiment
            .stages
            .iter()
            .map(|stage| options.only.is_empty() || options.only.contains(&stage.name))
            .collect();
        for (i, stage) in experiment.stages.iter().enumerate().rev() {
            let is_needed = needed[i];
            stage.inputs.iter().for_each(|&input| needed[input] |= is_needed);
        }
        let wanted: Vec<bool> = experiment.instances.iter().map(|instance| needed[instance.stage]).collect();
        wanted.contains(&true).then_some((experiment, wanted))
    };
    Ok(experiments.into_iter().filter_map(select).collect())
}

/// Such as "3 ran, 12 cached".
fn totals(outcomes: &[Outcome], wanted: &[bool]) -> String {
    let total = |status: Status| {
        let number =
            outcomes.iter().zip(wanted).filter(|&(outcome, &wanted)| wanted && outcome.status == status).count();
        (number > 0).then(|| format!("{number} {}", status.word()))
    };
    [Status::Ran, Status::Stale, Status::Cached, Status::Failed, Status::Skipped]
        .into_iter()
        .filter_map(total)
        .collect::<Vec<_>>()
        .join(", ")
}

fn json_line(experiment: &Experiment, outcomes: &[Outcome], wanted: &[bool]) -> String {
    #[derive(Serialize)]
    struct Item<'a> {
        name: &'a str,
        kind: &'a str,
        status: &'a str,
        reason: &'a str,
        #[serde(skip_serializing_if = "Option::is_none")]
        sweep: Option<serde_json::Value>,
    }
    let item = |i: usize| {
        let (stage, sweep) =
            (experiment.stage_of(i), (!experiment.instances[i].point.is_empty()).then(|| experiment.sweep_json(i)));
        Item {
            name: &stage.name,
            kind: stage.kind_name,
            status: outcomes[i].status.word(),
            reason: &outcomes[i].reason,
            sweep,
        }
    };
    let items: Vec<Item> = (0..outcomes.len()).filter(|&i| wanted[i]).map(item).collect();
    format!(
        "{{\"experiment\":\"{}\",\"stages\":{}}}\n",
        experiment.name,
        serde_json::to_string(&items).unwrap_or_default()
    )
}
