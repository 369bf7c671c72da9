//! The `import-network` kind.

use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::experiment::graph::{InputFile, shown};
use crate::import::budget::Budget;
use crate::table::Table;
use crate::table::cell::Cell;
use crate::table::column::Column;
use crate::table::parquet::metadata_of_parquet;
use crate::table::spec::Spec;
use crate::words::{quoted_list, unknown};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

const LIMIT_BYTES: u64 = 4 << 30;
/// An export describes the column of a swept key as this, and then the key's full name.
const SWEPT: &str = "the swept value of ";

/// A network or readout that this or an earlier release has trained, as a stage. It serves wherever its own kind does, and has that kind's tables.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct ImportNetwork {
    /// The folder of its tables, such as `reports/patients/tables/controller`, or a cache entry's.
    path: String,
    /// Where the stage was swept, the value of each swept key, such as `{ seed = 3 }`.
    #[schemars(extend("default" = {}))]
    pick: BTreeMap<String, Choice>,
    /// For a readout, the circuit that it was trained on.
    #[schemars(extend("x-stage" = "circuit"))]
    circuit: Option<String>,
    /// For a readout, the plant that it was trained on.
    #[schemars(extend("x-stage" = "circuit's plant"))]
    plant: Option<String>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
enum Choice {
    Flag(bool),
    Number(#[schemars(range(min = -1e18, max = 1e18))] f64),
    Text(String),
}

impl Kind for ImportNetwork {
    const NAME: &str = "import-network";
    const ROLES: &[&str] = &[
        "network",
        "controller",
        "forward model",
        "estimator",
        "analog network",
        "arm controller",
        "primitives",
        "circuit",
        "readout",
        "wrist network",
    ];
    const TABLES: &[Spec] = &[];

    fn check(&self, check: &mut Check) {
        check.tables = None;
        if let Err((key, cause)) = self.look_into(check, &check.folder_of("path").join(&self.path)) {
            check.problem(key, cause);
        }
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let mut outputs = Outputs::default();
        for &spec in context.declared_tables() {
            let name = format!("{}.parquet", spec.name);
            let file = context.files().iter().find(|file| file.name == name);
            let file = file.ok_or_else(|| format!("{} lacks {name}", self.path))?;
            let read = |bytes| {
                let table = from_parquet(bytes)?;
                let table = table
                    .take(&self.picked_rows(&table)?)
                    .keep_columns(|name| table.find(name).and_then(swept_key).is_none());
                require_columns(&table, spec).map(|()| table)
            };
            let table = read(context.read_file(file, LIMIT_BYTES)?);
            outputs = outputs.and(spec, table.map_err(|cause| format!("{}: {cause}", file.path.display()))?);
        }
        Ok(outputs)
    }
}

impl ImportNetwork {
    /// Declares its files and the kind that it stands for. The error is a key and a cause.
    fn look_into(&self, check: &mut Check, folder: &Path) -> Result<(), (&'static str, String)> {
        let (files, kind, settings) = origin(folder).map_err(|cause| ("path", cause))?;
        let settings = match settings {
            Value::Array(swept) => self.pick_from(&files, swept).map_err(|cause| ("pick", cause))?,
            _ if !self.pick.is_empty() => return Err(("pick", "this stage was not swept".to_owned())),
            single => single,
        };
        let roles = if kind == Self::NAME { None } else { check.stand_for(&kind, settings) }.unwrap_or_default();
        if !roles.contains(&"network") && !roles.contains(&"readout") {
            return Err((
                "path",
                format!("{} holds the tables of a `{kind}`, which trains no network", folder.display()),
            ));
        }
        for (key, stage) in [("circuit", &self.circuit), ("plant", &self.plant)] {
            match (roles.contains(&"readout"), stage) {
                (true, None) => check.problem(key, format!("a readout needs the `{key}` that it was trained on")),
                (false, Some(_)) => check.problem(key, format!("this is for a readout, not a `{kind}`")),
                _ => {}
            }
        }
        let name_of = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        if Path::new(&self.path).is_absolute() {
            check.stand_in("path", &name_of(folder));
        }
        files.into_iter().for_each(|path| check.add_file(InputFile { name: name_of(&path), path }));
        Ok(())
    }

    /// The settings of the one instance that is picked. A sweep's instances have their rows in their own order.
    fn pick_from(&self, files: &[PathBuf], mut settings: Vec<Value>) -> Result<Value, String> {
        for path in files {
            let table = std::fs::read(path).map_err(|error| error.to_string()).and_then(from_parquet);
            let table = table.map_err(|cause| format!("{}: {cause}", path.display()))?;
            let swept: Vec<&Column> = table.columns().iter().filter(|column| swept_key(column).is_some()).collect();
            let is_first =
                |&row: &usize| row == 0 || swept.iter().any(|column| column.cell(row) != column.cell(row - 1));
            let firsts: Vec<usize> = (0..table.rows()).filter(is_first).collect();
            if firsts.len() != settings.len() {
                continue;
            }
            let points = table.take(&firsts);
            return match self.picked_rows(&points)?[..] {
                [instance] => Ok(settings.swap_remove(instance)),
                ref others => {
                    let choices = |column: &&Column| {
                        let mut values: Vec<String> = firsts.iter().map(|&row| column.cell(row).to_string()).collect();
                        let mut seen = std::collections::HashSet::new();
                        values.retain(|value| seen.insert(value.clone()));
                        format!("`{}` ({})", column.name, crate::words::shortened(&values.join(", ")))
                    };
                    let keys: Vec<String> = swept.iter().map(choices).collect();
                    Err(format!(
                        "{} networks match, not 1; the stage was swept over {}",
                        others.len(),
                        crate::words::list(&keys)
                    ))
                }
            };
        }
        Err(format!("no table tells the sweep's {} networks apart", settings.len()))
    }

    fn picked_rows(&self, table: &Table) -> Result<Vec<usize>, String> {
        let mut rows: Vec<usize> = (0..table.rows()).collect();
        for (key, choice) in &self.pick {
            let is_named = |column: &&Column| {
                swept_key(column)
                    .is_some_and(|full| full == key || full.split_once('.').is_some_and(|(_, short)| short == key))
            };
            // A swept key that the table holds anyway gets no column of its own.
            let column = table.columns().iter().find(is_named).or(table.find(key));
            let swept = table.columns().iter().filter(|column| swept_key(column).is_some());
            let column = column.ok_or_else(|| unknown("swept key", key, swept.map(|column| column.name.as_str())))?;
            rows.retain(|&row| choice.matches(column.cell(row)));
        }
        Ok(rows)
    }
}

impl Choice {
    /// Seeds are stored as text.
    fn matches(&self, cell: Cell) -> bool {
        match self {
            Self::Flag(flag) => cell == Cell::from(*flag),
            Self::Number(number) => cell.number() == Some(*number) || cell.text() == Some(&shown(&(*number).into())),
            Self::Text(text) => cell.to_string() == *text,
        }
    }
}

fn swept_key(column: &Column) -> Option<&str> {
    column.description.strip_prefix(SWEPT)
}

/// A folder's tables, smallest first, with the kind and the settings of the one stage that wrote them all.
fn origin(folder: &Path) -> Result<(Vec<PathBuf>, String, Value), String> {
    let entries = folder.read_dir().map_err(|error| format!("cannot list {}: {error}", folder.display()))?;
    let mut files: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).collect();
    files.retain(|path| path.extension().is_some_and(|ending| ending == "parquet"));
    files.sort_by_cached_key(|path| (path.metadata().map_or(0, |metadata| metadata.len()), path.clone()));
    let origin_of = |path: &PathBuf| {
        let metadata = std::fs::File::open(path).map_err(|error| error.to_string()).and_then(metadata_of_parquet);
        let mut metadata = metadata.map_err(|cause| format!("{}: {cause}", path.display()))?;
        match ["reachlab.key", "reachlab.kind", "reachlab.settings"].map(|name| metadata.remove(name)) {
            [Some(key), Some(kind), Some(settings)] => Ok([key, kind, settings]),
            _ => Err(format!("{} does not say which stage wrote it; use the file as it was exported", path.display())),
        }
    };
    let origins: Vec<[String; 3]> = files.iter().map(origin_of).collect::<Result<_, _>>()?;
    let [_, kind, settings] = origins.first().ok_or_else(|| format!("{} holds no Parquet files", folder.display()))?;
    if let Some(other) = origins.iter().position(|origin| *origin != origins[0]) {
        return Err(format!("{} and {} are from different runs", files[0].display(), files[other].display()));
    }
    let settings = serde_json::from_str(settings).map_err(|error| format!("{}: {error}", files[0].display()))?;
    Ok((files, kind.clone(), settings))
}

fn require_columns(table: &Table, spec: Spec) -> Result<(), String> {
    let found = table.columns().iter().map(|column| (column.name.as_str(), column.values.kind()));
    if found.take(spec.columns.len()).eq(spec.columns.iter().map(|&(name, kind, ..)| (name, kind))) {
        return Ok(());
    }
    let names: Vec<&str> = spec.columns.iter().map(|column| column.0).collect();
    Err(format!("it must start with the columns {}, with their types as exported", quoted_list(&names)))
}

/// The user may have saved the table again with another program.
fn from_parquet(bytes: Vec<u8>) -> Result<Table, String> {
    crate::import::parquet::read(bytes, &Budget::default()).map(|sheet| sheet.table)
}
