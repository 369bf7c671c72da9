//! A kind with its type erased, so that kinds can stand in one list.

use super::context::Context;
use super::kind::{Kind, Outputs};
use crate::experiment::check::{Check, Rules};
use crate::experiment::graph::{Experiment, Outline};
use crate::experiment::load::load;
use crate::experiment::schema::schema_of;
use crate::table::spec::Spec;
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

/// Each module's path with its fingerprint, from the build script.
const FINGERPRINTS: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/fingerprints.rs"));

pub struct Registered {
    pub name: &'static str,
    pub roles: &'static [&'static str],
    pub tables: &'static [Spec],
    pub runs_programs: bool,
    /// The fingerprint of the code behind it.
    pub code: &'static str,
    pub run: fn(&Value, &Context) -> Result<Outputs, String>,
    schema: LazyLock<Value>,
    complete: fn(Value) -> serde_json::Result<(Value, bool)>,
    check: fn(&Value, &mut Check),
}

impl Registered {
    pub fn of<K: Kind>() -> Self {
        let (module, _) = std::any::type_name::<K>().rsplit_once("::").unwrap_or_default();
        Self::with_code::<K>(fingerprint(module))
    }

    pub fn with_code<K: Kind>(code: &'static str) -> Self {
        Self {
            name: K::NAME,
            roles: K::ROLES,
            tables: K::TABLES,
            runs_programs: K::RUNS_PROGRAMS,
            code,
            run: |settings, context| K::deserialize(settings).map_err(|error| error.to_string())?.run(context),
            schema: LazyLock::new(schema_of::<K>),
            complete: |keys| {
                let kind = K::deserialize(&keys)?;
                Ok((serde_json::to_value(&kind)?, kind.is_random()))
            },
            check: |settings, check| match K::deserialize(settings) {
                Ok(kind) => kind.check(check),
                Err(error) => check.problem("", error.to_string()),
            },
        }
    }
}

impl Rules for Registered {
    fn name(&self) -> &'static str {
        self.name
    }

    fn roles(&self) -> &'static [&'static str] {
        self.roles
    }

    fn schema(&self) -> &Value {
        &self.schema
    }

    fn complete(&self, keys: Value) -> Result<(Value, bool), String> {
        (self.complete)(keys).map_err(|error| error.to_string())
    }

    fn check(&self, settings: &Value, check: &mut Check) {
        let outline = |spec: &Spec| Outline {
            name: spec.name,
            columns: Some(spec.columns.iter().map(|column| column.0.into()).collect()),
        };
        check.tables = Some(self.tables.iter().map(outline).collect());
        (self.check)(settings, check);
    }
}

/// The fingerprint of a module, given as `module_path!()` writes it.
pub fn fingerprint(module: &str) -> &'static str {
    let within_crate = module.split_once("::").map_or("", |(_, rest)| rest);
    let found = FINGERPRINTS.iter().find(|(name, _)| *name == within_crate);
    found.expect("the build script fingerprints every module").1
}

/// The running program's file. Linux still has it after a rebuild has replaced it.
pub fn own_program() -> Result<PathBuf, String> {
    let running = Some(PathBuf::from("/proc/self/exe")).filter(|path| path.exists());
    running.map_or_else(std::env::current_exe, Ok).map_err(|error| format!("cannot find this program's file: {error}"))
}

pub fn load_experiment(file: &Path, overrides: &[String], kinds: &[Registered]) -> Result<Experiment, String> {
    load(file, overrides, &kinds.iter().map(|kind| kind as &dyn Rules).collect::<Vec<_>>())
}
