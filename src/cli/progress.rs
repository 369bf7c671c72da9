//! Logs and progress: bars on a terminal, plain lines elsewhere.

use crate::engine::plan::{Outcome, Status};
use crate::engine::step::Observer;
use crate::experiment::graph::Experiment;
use indicatif::{MultiProgress, ProgressBar, ProgressStyle};
use std::collections::HashMap;
use std::io::Write;
use std::sync::{LazyLock, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Instant;

/// indicatif draws nothing unless stderr is a terminal.
static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

pub fn start_logging(quiet: bool) {
    let level = std::env::var("REACHLAB_LOG").ok().and_then(|level| level.parse().ok());
    let level = level.unwrap_or(if quiet { tracing::Level::WARN } else { tracing::Level::INFO });
    let logger =
        tracing_subscriber::fmt().with_max_level(level).without_time().with_target(false).log_internal_errors(false);
    let _ = logger.with_writer(|| AboveBars).try_init();
}

struct AboveBars;

impl Write for AboveBars {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        BARS.suspend(|| std::io::stderr().write_all(bytes)).map(|()| bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        std::io::stderr().flush()
    }
}

pub struct Progress<'a> {
    experiment: &'a Experiment,
    overall: OnceLock<ProgressBar>,
    running: Mutex<HashMap<usize, (ProgressBar, Instant)>>,
}

impl<'a> Progress<'a> {
    pub fn new(experiment: &'a Experiment) -> Self {
        Self { experiment, overall: OnceLock::new(), running: Mutex::default() }
    }

    fn running(&self) -> MutexGuard<'_, HashMap<usize, (ProgressBar, Instant)>> {
        self.running.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn bar(label: String, length: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg:40!} {bar:24} {pos}/{len} {elapsed}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar =
        BARS.add(ProgressBar::new(length as u64).with_style(style).with_finish(indicatif::ProgressFinish::AndClear));
    bar.set_message(label);
    bar
}

impl Observer for Progress<'_> {
    fn planned(&self, stale: usize) {
        self.overall.get_or_init(|| bar(self.experiment.name.clone(), stale));
    }

    fn started(&self, instance: usize, stale: &Outcome) {
        let label = self.experiment.label(instance);
        if stale.was_damaged {
            tracing::warn!("{label}: {}; rebuilding it", stale.reason);
        }
        self.running().insert(instance, (bar(format!("  {label}"), 1), Instant::now()));
    }

    fn progressed(&self, instance: usize, done: usize, total: usize) {
        if let Some((bar, _)) = self.running().get(&instance) {
            bar.set_length(total as u64);
            bar.set_position(done as u64);
        }
    }

    fn finished(&self, instance: usize, outcome: &Outcome) {
        let running = self.running().remove(&instance);
        let took = running.map_or(String::new(), |(bar, since)| {
            BARS.remove(&bar);
            format!(" in {:.2} s", since.elapsed().as_secs_f64())
        });
        if let Some(bar) = self.overall.get() {
            bar.inc(1);
        }
        let (label, reason) = (self.experiment.label(instance), &outcome.reason);
        match outcome.status {
            Status::Ran => tracing::info!("{label} ran{took}: {reason}"),
            Status::Failed => tracing::error!("{label} failed: {reason}"),
            Status::Skipped => tracing::warn!("{label} was skipped: {reason}"),
            Status::Cached | Status::Stale => tracing::info!("{label} stays cached: {reason}"),
        }
    }
}
