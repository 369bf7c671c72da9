//! A running stage's only view of the world. All that it hands out is covered by the stage's key.

use super::cache::Cache;
use super::entry::{Entry, StoredTable};
use super::files::{hash_bytes, hash_file};
use super::part::Turn;
use super::recipe::Recipe;
use super::registry::Registered;
use super::spool::Spool;
use super::stacking::stack;
use super::variation::Variation;
use crate::experiment::graph::{Experiment, Input, InputFile, Instance};
use crate::random::Stream;
use crate::table::Table;
use crate::table::spec::Spec;
use crate::words::{quoted_list, unknown};
use std::path::Path;
use std::sync::Mutex;

pub struct Context<'a> {
    pub(super) experiment: &'a Experiment,
    pub(super) kinds: &'a [Registered],
    pub(super) instance: &'a Instance,
    pub(super) recipe: &'a Recipe<'a>,
    pub(super) cache: &'a Cache,
    /// The instances behind each input, with their entries.
    pub(super) sources: Vec<Vec<(usize, &'a Entry)>>,
    pub(super) warnings: Mutex<Vec<String>>,
    pub(super) variation: Variation,
    pub(super) turn: Option<Turn>,
    pub(super) on_progress: &'a (dyn Fn(usize, usize) + Sync),
}

/// The tables of an entry that an input may read, and that its hash therefore covers.
pub fn readable<'a>(input: &Input, entry: &'a Entry) -> impl Iterator<Item = &'a StoredTable> {
    entry.tables.iter().filter(move |table| input.tables.as_ref().is_none_or(|names| names.contains(&table.name)))
}

impl Context<'_> {
    /// A table of an input, stacked if the input is gathered.
    pub fn table(&self, stage: &str, name: &str) -> Result<Table, String> {
        if let Some(table) = self.variation.table(stage, name) {
            return Ok(table.clone());
        }
        let (input, sources) = self.input(stage);
        if !self.has_table(stage, name) {
            let all = sources.iter().flat_map(|(_, entry)| &entry.tables).map(|table| table.name.as_str());
            return Err(format!("in stage `{stage}`, {}", unknown("table", name, all)));
        }
        stack(self.experiment, sources, name, &input.gathered_axes)
    }

    /// Shows `visit` the rows of `table` in one or more parts. Only a gathered input is held whole.
    pub fn visit_table(
        &self,
        stage: &str,
        name: &str,
        mut visit: impl FnMut(Table) -> Result<(), String>,
    ) -> Result<(), String> {
        if self.variation.table(stage, name).is_none()
            && let (input, [(_, entry)]) = self.input(stage)
            && let Some(stored) = readable(input, entry).find(|table| table.name == name)
            && input.gathered_axes.is_empty()
        {
            return entry.visit_table(stored, &mut visit);
        }
        visit(self.table(stage, name)?)
    }

    /// The table that the user picked, or else the input's first.
    pub fn pick(&self, stage: &str, name: Option<&str>) -> Result<Table, String> {
        self.table(stage, self.picked(stage, name)?)
    }

    pub fn picked<'n>(&'n self, stage: &str, name: Option<&'n str>) -> Result<&'n str, String> {
        let names = self.table_names(stage);
        let has_order = self.experiment.instances[self.input(stage).0.sources[0]].tables.is_some();
        match (name, names.as_slice()) {
            (Some(name), _) | (None, &[name]) => Ok(name),
            (None, [first, ..]) if has_order => Ok(first),
            _ => Err(format!("stage `{stage}` has the tables {}; pick one with `table`", quoted_list(&names))),
        }
    }

    /// What an input's kind makes of its tables. The stage must have said `Check::builds_from`.
    pub fn build<T: 'static>(&self, stage: &str) -> Result<T, String> {
        let (input, sources) = self.input(stage);
        assert!(input.is_built, "the key covers the code behind `{stage}` only after `Check::builds_from`");
        let kind = &self.kinds[self.experiment.instances[sources[0].0].kind(&self.experiment.stages)];
        let read = kind.reader().ok_or_else(|| format!("`{stage}` is a `{}`, which cannot be used here", kind.name))?;
        read(self, stage)
    }

    /// The input of an input that plays a role: one of `Registered::together_with`, or of `Check::reads_behind`.
    pub fn input_of(&self, stage: &str, role: &str) -> Result<&str, String> {
        let Experiment { stages, instances, .. } = self.experiment;
        let mut inputs = instances[self.input(stage).1[0].0].inputs.iter();
        let found = inputs.find(|input| self.kinds[instances[input.sources[0]].kind(stages)].roles.contains(&role));
        Ok(&stages[found.ok_or_else(|| format!("`{stage}` names no {role}"))?.stage].name)
    }

    /// The tables of the kind that this stage stands for.
    pub fn declared_tables(&self) -> &'static [Spec] {
        self.kinds[self.instance.kind(&self.experiment.stages)].tables
    }

    pub fn reads(&self, stage: &str) -> bool {
        self.instance.inputs.iter().any(|input| self.experiment.stages[input.stage].name == stage)
    }

    pub fn has_table(&self, stage: &str, name: &str) -> bool {
        self.table_names(stage).contains(&name)
    }

    pub fn table_names(&self, stage: &str) -> Vec<&str> {
        let (input, sources) = self.input(stage);
        let mut names = Vec::new();
        for table in sources.iter().flat_map(|(_, entry)| readable(input, entry)) {
            if !names.contains(&table.name.as_str()) {
                names.push(&table.name);
            }
        }
        names
    }

    pub fn stream(&self) -> Stream {
        let seed = self.instance.seed.expect("a kind that draws random numbers says so in `is_random`");
        Stream::new(seed, &self.instance.stream)
    }

    /// The files declared when the stage was checked.
    pub fn files(&self) -> &[InputFile] {
        &self.instance.files
    }

    /// A file's bytes, proved to be those that the key was made from.
    pub fn read_file(&self, file: &InputFile, limit_bytes: u64) -> Result<Vec<u8>, String> {
        let bytes = crate::text::read_limited(&file.path, limit_bytes)
            .map_err(|cause| format!("{} {cause}", file.path.display()))?;
        self.confirm(file, Some(hash_bytes(&bytes))).map(|()| bytes)
    }

    /// For a stage whose files are read by another program.
    pub fn confirm_files_unchanged(&self) -> Result<(), String> {
        self.files().iter().try_for_each(|file| self.confirm(file, hash_file(&file.path).ok()))
    }

    /// Where a program that the stage starts is to run.
    pub fn folder(&self) -> &Path {
        &self.instance.working_folder
    }

    pub fn scratch(&self) -> Result<tempfile::TempDir, String> {
        self.cache.scratch()
    }

    /// An empty table on disk, to be filled and then put in the outputs.
    pub fn spool(&self, spec: Spec) -> Result<Spool, String> {
        Spool::new(spec, self.scratch()?, self.recipe.metadata())
    }

    /// A warning is stored with the result, and repeated whenever the result is used.
    pub fn warn(&self, warning: String) {
        self.warnings.lock().unwrap_or_else(std::sync::PoisonError::into_inner).push(warning);
    }

    pub fn progress(&self, done: usize, total: usize) {
        (self.on_progress)(done, total);
    }

    fn confirm(&self, file: &InputFile, hash: Option<String>) -> Result<(), String> {
        if hash.as_ref() == self.recipe.files.get(&file.name) {
            return Ok(());
        }
        Err(format!("{} changed while the stage ran; run again", file.path.display()))
    }

    pub(super) fn input(&self, stage: &str) -> (&Input, &[(usize, &Entry)]) {
        let found = self.instance.inputs.iter().position(|input| self.experiment.stages[input.stage].name == stage);
        let index = found.expect("a key that names a stage is marked `x-stage`");
        (&self.instance.inputs[index], &self.sources[index])
    }
}
