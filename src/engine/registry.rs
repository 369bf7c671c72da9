//! A kind with its type erased, so that kinds can stand in one list.

use super::context::Context;
use super::kind::{Kind, Outputs};
use crate::experiment::check::{Check, Rules};
use crate::experiment::graph::{Experiment, Outline};
use crate::experiment::load::load;
use crate::experiment::schema::schema_of;
use crate::experiment::upstream::Teller;
use crate::table::spec::Spec;
use serde_json::Value;
use std::any::Any;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

/// Each module's path with its fingerprint, from the build script.
const FINGERPRINTS: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/fingerprints.rs"));

type Hook = Box<dyn Any + Send + Sync + UnwindSafe + RefUnwindSafe>;
type Reader<T> = Box<dyn Fn(&Context, &str) -> Result<T, String> + Send + Sync + UnwindSafe + RefUnwindSafe>;

pub struct Registered {
    pub name: &'static str,
    /// Its page of the reference.
    pub subject: &'static str,
    pub roles: &'static [&'static str],
    pub tables: &'static [Spec],
    pub runs_programs: bool,
    pub has_parts: bool,
    pub max_file_bytes: u64,
    /// Whether it came after release 0.1, when a user's kind could still have its name.
    pub yields_its_name: bool,
    /// The fingerprint of the code behind it.
    pub code: &'static str,
    pub run: fn(&Value, &Context) -> Result<Outputs, String>,
    schema: LazyLock<Value>,
    complete: fn(Value) -> serde_json::Result<(Value, bool)>,
    check: fn(&Value, &mut Check),
    tellers: Vec<Hook>,
    /// A `Reader`, with the fingerprint of its code.
    reader: Option<(Hook, &'static str)>,
    built_with: &'static [&'static str],
}

impl Registered {
    pub fn of<K: Kind>() -> Self {
        Self::with_code::<K>(fingerprint_of::<K>())
    }

    pub fn with_code<K: Kind>(code: &'static str) -> Self {
        Self {
            name: K::NAME,
            subject: "",
            roles: K::ROLES,
            tables: K::TABLES,
            runs_programs: K::RUNS_PROGRAMS,
            has_parts: K::HAS_PARTS,
            max_file_bytes: K::MAX_FILE_BYTES,
            yields_its_name: false,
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
            tellers: Vec::new(),
            reader: None,
            built_with: &[],
        }
    }

    pub fn yielding_its_name(self) -> Self {
        Self { yields_its_name: true, ..self }
    }

    pub fn under(self, subject: &'static str) -> Self {
        Self { subject, ..self }
    }

    /// Lets the stages that read it ask for a fact of type `T` when they are checked.
    pub fn telling<T: 'static>(mut self, teller: Teller<T>) -> Self {
        self.tellers.push(Box::new(teller));
        self
    }

    /// Lets the stages that read it build a `T`, such as a limb, from its tables.
    ///
    /// A fingerprint follows names, and cannot see through a trait object. So that of the module where `read` is
    /// defined enters the key of each stage that builds from this kind. The kind's own key is free of it.
    pub fn building<T: 'static, F>(self, read: F) -> Self
    where
        F: Fn(&Context, &str) -> Result<T, String> + Send + Sync + UnwindSafe + RefUnwindSafe + 'static,
    {
        Self { reader: Some((Box::new(Box::new(read) as Reader<T>), fingerprint_of::<F>())), ..self }
    }

    /// For an outside kind, whose fingerprint covers the whole program.
    pub fn building_by_own_code<T: 'static>(self, read: Reader<T>) -> Self {
        Self { reader: Some((Box::new(read), self.code)), ..self }
    }

    /// Its reader also reads the inputs that play these roles.
    pub fn together_with(self, roles: &'static [&'static str]) -> Self {
        Self { built_with: roles, ..self }
    }

    pub(super) fn reader<T: 'static>(&self) -> Option<&Reader<T>> {
        (&*self.reader.as_ref()?.0 as &dyn Any).downcast_ref()
    }

    pub fn reader_code(&self) -> Option<&'static str> {
        self.reader.as_ref().map(|(_, code)| *code)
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

    fn tellers(&self) -> Vec<&dyn Any> {
        self.tellers.iter().map(|teller| &**teller as &dyn Any).collect()
    }

    fn built_with(&self) -> &'static [&'static str] {
        self.built_with
    }
}

/// That of the module which defines a type or a function.
fn fingerprint_of<T>() -> &'static str {
    fingerprint(std::any::type_name::<T>().rsplit_once("::").unwrap_or_default().0)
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
