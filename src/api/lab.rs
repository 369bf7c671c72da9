//! Loading and running experiments.

use super::controller::{self, Controller};
use super::error::Error;
use super::kind::{self, Kind};
use super::limb::{self, Limb};
use super::table::Table;
use crate::engine::cache::Cache;
use crate::engine::plan::{Outcome, Planner, Status};
use crate::engine::registry::{Registered, load_experiment};
use crate::engine::schedule;
use crate::engine::step::Unobserved;
use crate::experiment::graph;
use crate::output::export::{export, stacked, warnings_of};
use crate::output::index::write_index;
use crate::words::unknown;
use std::path::Path;
use std::process::ExitCode;

/// The kinds of stage that experiments may use, and the cache that they run into.
pub struct Lab {
    kinds: Vec<Registered>,
    cache: Cache,
    allows_scripts: bool,
}

/// A checked experiment.
pub struct Experiment<'a> {
    lab: &'a Lab,
    graph: graph::Experiment,
}

/// The results of every stage of an experiment.
pub struct Results<'a> {
    kinds: &'a [Registered],
    graph: &'a graph::Experiment,
    outcomes: Vec<Outcome>,
}

impl Default for Lab {
    fn default() -> Self {
        Self::new()
    }
}

impl Lab {
    /// Has the built-in kinds, and the cache `.reachlab`.
    pub fn new() -> Self {
        Self { kinds: crate::stages::kinds(), cache: Cache::at(Path::new(".reachlab")), allows_scripts: false }
    }

    /// Uses another folder as the cache.
    pub fn with_cache(self, folder: impl AsRef<Path>) -> Self {
        Self { cache: Cache::at(folder.as_ref()), ..self }
    }

    /// Lets `script` stages run their programs.
    pub fn allowing_scripts(self) -> Self {
        Self { allows_scripts: true, ..self }
    }

    /// Adds a kind, whose name must be new. Its stages run again whenever your program is rebuilt with a change.
    pub fn with_kind<K: Kind>(self) -> Result<Self, Error> {
        self.with(kind::registered::<K>()?)
    }

    /// Adds a limb as a kind, on the same terms.
    pub fn with_limb<L: Limb>(self) -> Result<Self, Error> {
        self.with(limb::registered::<L>()?)
    }

    /// Adds a controller as a kind, on the same terms.
    pub fn with_controller<C: Controller>(self) -> Result<Self, Error> {
        self.with(controller::registered::<C>()?)
    }

    /// A kind of yours takes the place of a built-in one that is newer than your program, so that it keeps working.
    fn with(mut self, added: Registered) -> Result<Self, Error> {
        self.kinds.retain(|kind| kind.name != added.name || !kind.yields_its_name);
        if self.kinds.iter().any(|kind| kind.name == added.name) {
            return Err(format!("there is already a kind named `{}`", added.name).into());
        }
        self.kinds.push(added.under("your-kinds"));
        Ok(self)
    }

    /// Reads and checks a file. Each override is written as for `--set`. The error lists every fault.
    pub fn load(&self, file: impl AsRef<Path>, overrides: &[&str]) -> Result<Experiment<'_>, Error> {
        let overrides: Vec<String> = overrides.iter().map(|&text| text.to_owned()).collect();
        Ok(Experiment { lab: self, graph: load_experiment(file.as_ref(), &overrides, &self.kinds)? })
    }

    /// Runs the `reachlab` command with these kinds. All else comes from the process's arguments.
    pub fn main(&self) -> ExitCode {
        crate::cli::main(&self.kinds)
    }
}

impl Experiment<'_> {
    /// Its `name`.
    pub fn name(&self) -> &str {
        &self.graph.name
    }

    /// The names of its stages, each after its inputs.
    pub fn stages(&self) -> Vec<&str> {
        self.graph.stages.iter().map(|stage| stage.name.as_str()).collect()
    }

    /// Runs what is stale, on this machine. The error lists the stages that failed; the rest stay cached.
    pub fn run(&self) -> Result<Results<'_>, Error> {
        let (Lab { kinds, cache, allows_scripts }, graph) = (self.lab, &self.graph);
        if let Some(stage) = graph.stages.iter().find(|stage| kinds[stage.kind].runs_programs && !allows_scripts) {
            return Err(format!("`{}` would run a program, which needs `Lab::allowing_scripts`", stage.name).into());
        }
        let outcomes =
            schedule::run(&Planner::new(graph, cache, kinds), &vec![true; graph.instances.len()], &Unobserved);
        let failed = outcomes.iter().enumerate().filter(|(_, outcome)| outcome.status == Status::Failed);
        let causes: Vec<String> =
            failed.map(|(i, outcome)| format!("{} failed: {}", graph.label(i), outcome.reason)).collect();
        if causes.is_empty() { Ok(Results { kinds, graph, outcomes }) } else { Err(causes.join("\n").into()) }
    }
}

impl Results<'_> {
    /// A stage's table. That of a sweep is stacked, with a column for each swept key.
    pub fn table(&self, stage: &str, table: &str) -> Result<Table, Error> {
        let stages = &self.graph.stages;
        let found = stages.iter().find(|known| known.name == stage);
        let instances = found
            .ok_or_else(|| unknown("stage", stage, stages.iter().map(|known| known.name.as_str())))?
            .instances
            .clone();
        let parts: Vec<_> = instances.filter_map(|i| Some((i, self.outcomes[i].entry.as_deref()?))).collect();
        let names = parts.iter().flat_map(|(_, entry)| &entry.tables).map(|stored| stored.name.as_str());
        if !names.clone().any(|name| name == table) {
            return Err(format!("in stage `{stage}`, {}", unknown("table", table, names)).into());
        }
        Ok(Table(stacked(self.graph, &parts, table)?))
    }

    /// How many stages were computed and not found in the cache, with each point of a sweep counted.
    pub fn computed(&self) -> usize {
        self.outcomes.iter().filter(|outcome| outcome.status == Status::Ran).count()
    }

    /// The stages' warnings, each after its stage's name.
    pub fn warnings(&self) -> Vec<String> {
        let of = |stage: &graph::Stage| -> Vec<String> {
            warnings_of(self.graph, &self.outcomes, stage)
                .iter()
                .map(|warning| format!("{}: {warning}", stage.name))
                .collect()
        };
        self.graph.stages.iter().flat_map(of).collect()
    }

    /// Writes the report, figures and tables under `out`, as `--out` does.
    pub fn export(&self, out: impl AsRef<Path>) -> Result<(), Error> {
        export(self.graph, self.kinds, &self.outcomes, out.as_ref(), false)?;
        Ok(write_index(out.as_ref())?)
    }
}
