//! What the loader needs to know of a kind, and what a kind may see while it checks its keys.

use super::graph::{Axis, Input, InputFile, Instance, Outline, Stage, StandIn};
use super::upstream::Upstream;
use crate::words::unknown;
use serde_json::Value;
use std::any::Any;
use std::borrow::Cow;
use std::path::{Path, PathBuf};

/// A kind of stage, as the loader sees it.
pub trait Rules: Sync {
    fn name(&self) -> &'static str;
    /// What other stages may use it as, such as `plant`.
    fn roles(&self) -> &'static [&'static str];
    fn schema(&self) -> &Value;
    /// Fills in the defaults of keys that passed the schema. Also says whether the stage is random.
    fn complete(&self, keys: Value) -> Result<(Value, bool), String>;
    fn check(&self, settings: &Value, check: &mut Check);
    /// Each is a `Teller` of some type of fact.
    fn tellers(&self) -> Vec<&dyn Any>;
    /// The roles of its inputs that are read too when something is built from it.
    fn built_with(&self) -> &'static [&'static str];
}

/// The columns of a table, where they are known before the run.
pub type Columns = Option<Vec<Cow<'static, str>>>;

/// One instance's view of the graph above it. An input that is itself faulty reads as unknown.
pub struct Check<'a> {
    pub(super) kinds: &'a [&'a dyn Rules],
    pub(super) stages: &'a [Stage],
    pub(super) instances: &'a [Instance],
    pub(super) axes: &'a [Axis],
    pub(super) inputs: Vec<Input>,
    pub(super) stands_for: Option<StandIn>,
    pub(super) folder_of: &'a dyn Fn(&str) -> PathBuf,
    /// Where a program that the stage starts is to run; at first, the folder of the stage's file.
    pub working_folder: PathBuf,
    /// Dotted keys, each with its fault.
    pub(super) problems: Vec<(String, String)>,
    pub(super) files: Vec<InputFile>,
    /// Dotted keys, each with the text that stands for it in the cache key.
    pub(super) portable: Vec<(String, String)>,
    /// The tables that this instance will write; `None` if only running it can tell.
    pub tables: Option<Vec<Outline>>,
}

impl<'a> Check<'a> {
    /// `key` is a dotted path within the stage, with list items counted from 0.
    pub fn problem(&mut self, key: &str, cause: impl Into<String>) {
        self.problems.push((key.to_owned(), cause.into()));
    }

    pub fn upstream(&self, stage: &str) -> Option<Upstream<'a>> {
        let instance = &self.instances[self.input(stage)?.sources[0]];
        Some(Upstream { kinds: self.kinds, stages: self.stages, instances: self.instances, instance })
    }

    /// What an input's kind can tell of it before it runs.
    pub fn fact<T: 'static>(&self, stage: &str) -> Option<T> {
        self.upstream(stage)?.fact()
    }

    /// Declares that the stage will `Context::build` from an input, so that the code which does it enters the key.
    pub fn builds_from(&mut self, stage: &str) {
        let Some(upstream) = self.upstream(stage) else { return };
        let behind = upstream.rules().built_with().iter().filter_map(|role| upstream.input_as(role));
        for built in behind.chain([upstream]) {
            self.read_whole(upstream, built).into_iter().for_each(|input| input.is_built = true);
        }
    }

    /// Declares that the stage reads the input of `reader` that plays a role, which `Context::input_of` then names.
    pub fn reads_behind(&mut self, reader: Upstream<'a>, role: &str) {
        if let Some(behind) = reader.input_as(role) {
            self.read_whole(reader, behind);
        }
    }

    /// Declares that the stage will use `Context::varied` on `stage`, which is an input of this one or of `reader`.
    /// The settings and code of that stage and of all that it is built from then enter the key.
    pub fn varies(&mut self, reader: Upstream<'a>, stage: Upstream<'a>) {
        let Some(input) = self.read_whole(reader, stage).filter(|input| !input.is_varied) else { return };
        (input.is_built, input.is_varied) = (true, true);
        stage.inputs().filter(|behind| !behind.plays("reaches")).for_each(|behind| self.varies(stage, behind));
    }

    /// Makes every table of `stage` readable. Unless it is an input already, it becomes one as it is of `reader`.
    fn read_whole(&mut self, reader: Upstream, stage: Upstream) -> Option<&mut Input> {
        let is_it = |input: &Input| input.stage == stage.instance.stage;
        if !self.inputs.iter().any(is_it) {
            let inherited = reader.instance.inputs.iter().find(|input| is_it(input))?;
            self.inputs.push(Input { is_built: false, is_varied: false, ..inherited.clone() });
        }
        let input = self.inputs.iter_mut().find(|input| is_it(input))?;
        input.tables = None;
        Some(input)
    }

    /// Has other stages take this one for a stage of another kind, with these settings. Gives that kind's roles.
    pub fn stand_for(&mut self, kind_name: &str, mut settings: Value) -> Option<&'static [&'static str]> {
        let kind = self.kinds.iter().position(|kind| kind.name() == kind_name)?;
        // The settings may be from a release that had fewer keys.
        for (key, schema) in self.kinds[kind].schema()["properties"].as_object()? {
            if let Some(default) = schema.get("default") {
                settings.as_object_mut()?.entry(key).or_insert_with(|| default.clone());
            }
        }
        self.stands_for = Some(StandIn { kind, settings });
        Some(self.kinds[kind].roles())
    }

    /// The columns of an input's table (its first by default), with those that gathering adds.
    pub fn columns_of(&mut self, key: &str, stage: &str, table: Option<&str>) -> Columns {
        let input = self.input(stage)?.clone();
        let mut all = Vec::new();
        for &source in &input.sources {
            let tables = self.instances[source].tables.as_ref()?;
            let Some(outline) = tables.iter().find(|outline| table.is_none_or(|name| name == outline.name)) else {
                let cause = unknown("table", table.unwrap_or_default(), tables.iter().map(|outline| outline.name));
                self.problem(key, format!("in stage `{stage}`, {cause}"));
                return None;
            };
            for column in outline.columns.as_ref()? {
                if !all.contains(column) {
                    all.push(column.clone());
                }
            }
        }
        for axis in input.gathered_axes.iter().map(|&axis| &self.axes[axis]) {
            all.extend([&axis.key, &axis.full_name].map(|name| Cow::Owned(name.clone())));
        }
        Some(all)
    }

    pub fn require_column(&mut self, key: &str, columns: &Columns, name: &str) {
        if let Some(columns) = columns.as_ref().filter(|columns| !columns.iter().any(|column| column == name)) {
            self.problem(key, unknown("column", name, columns.iter().map(AsRef::as_ref)));
        }
    }

    pub fn require_columns(&mut self, key: &str, columns: &Columns, names: &[String]) {
        for (i, name) in names.iter().enumerate() {
            self.require_column(&format!("{key}.{i}"), columns, name);
            if names[..i].contains(name) {
                self.problem(&format!("{key}.{i}"), format!("`{name}` is listed twice"));
            }
        }
    }

    /// Adds columns to one of this stage's tables. Unknown columns make the whole table unknown.
    pub fn add_columns(&mut self, table: &str, more: Columns) {
        if let Some(outline) = self.tables.iter_mut().flatten().find(|outline| outline.name == table) {
            outline.columns = outline.columns.take().zip(more).map(|(known, more)| [known, more].concat());
        }
    }

    pub fn omit_table(&mut self, table: &str) {
        self.tables.iter_mut().for_each(|tables| tables.retain(|outline| outline.name != table));
    }

    /// The folder of the file that wrote a key, which a path in it is relative to.
    pub fn folder_of(&self, key: &str) -> PathBuf {
        (self.folder_of)(key)
    }

    /// Declares that the stage reads the file that `key` names, so that its content enters the key.
    pub fn read_file(&mut self, key: &str, written: &str) {
        let path = self.folder_of(key).join(written);
        let name = match path.file_name().filter(|_| Path::new(written).is_absolute()) {
            Some(name) => name.to_string_lossy().into_owned(),
            None => written.to_owned(),
        };
        if path.is_file() {
            self.stand_in(key, &name);
            self.add_file(InputFile { name, path });
        } else {
            self.problem(key, missing_file(&path));
        }
    }

    pub fn add_file(&mut self, file: InputFile) {
        self.files.push(file);
    }

    /// Has `text` stand for the value of `key` in the cache key and in stored files.
    pub fn stand_in(&mut self, key: &str, text: &str) {
        self.portable.push((key.to_owned(), text.to_owned()));
    }

    fn input(&self, stage: &str) -> Option<&Input> {
        self.inputs.iter().find(|input| self.stages[input.stage].name == stage)
    }
}

/// Owned names as known columns.
pub fn named(names: impl IntoIterator<Item = impl Into<String>>) -> Columns {
    Some(names.into_iter().map(|name| Cow::Owned(name.into())).collect())
}

fn missing_file(path: &Path) -> String {
    if path.is_dir() {
        return format!("{} is a folder, not a file", path.display());
    }
    let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    let mut names: Vec<String> = folder
        .read_dir()
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.file_name().to_string_lossy().into_owned())
        .collect();
    names.sort();
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    format!("cannot find {}: {}", path.display(), unknown("file", &name, names.iter().map(String::as_str)))
}
