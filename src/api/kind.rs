//! Kinds of stage from outside this crate.

use super::borrowed_roles::with_reader;
use super::error::Error;
use super::table::Table;
use crate::engine::context::Context;
use crate::engine::files::{failure, hash_file};
use crate::engine::kind::{self, Outputs};
use crate::engine::registry::{Registered, own_program};
use crate::experiment::check::Check;
use crate::experiment::names::check_name;
use crate::table::spec::Spec;
use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::sync::LazyLock;

/// A kind of stage. The struct's fields are its keys, and their doc comments its help.
///
/// `#[schemars(extend("x-stage" = ROLE))]` marks a key that names an input, where the role `table` takes any stage.
/// `extend("default" = …)` and `range(min = …, max = …)` are applied when the file is checked.
///
/// ```
/// use reachlab::{Error, Inputs, Kind, Lab, Table};
///
/// /// Counts the rows of a stage's trials.
/// #[derive(serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
/// struct Count {
///     /// The reaches.
///     #[schemars(extend("x-stage" = "reaches"))]
///     source: String,
/// }
///
/// impl Kind for Count {
///     const NAME: &str = "count";
///
///     fn run(&self, inputs: &Inputs) -> Result<Vec<(&'static str, Table)>, Error> {
///         let trials = inputs.table(&self.source, "trials")?.rows() as i32;
///         Ok(vec![("result", Table::new().with_integers("trials", [trials])?)])
///     }
/// }
///
/// let lab = Lab::new().with_kind::<Count>()?;
/// assert!(lab.with_kind::<Count>().is_err());
/// # Ok::<(), Error>(())
/// ```
pub trait Kind: Serialize + DeserializeOwned + JsonSchema {
    /// What `kind = "…"` says.
    const NAME: &'static str;
    /// What other stages may use it as. With `reaches`, the analyses and figures read its `trials` and `trajectories`.
    const ROLES: &'static [&'static str] = &[];
    /// Whether it calls [`Inputs::seed`]. It then runs once for each of the experiment's seeds.
    const IS_RANDOM: bool = false;

    /// Gives its tables by name. They are cached, so they may depend only on `self` and `inputs`.
    fn run(&self, inputs: &Inputs) -> Result<Vec<(&'static str, Table)>, Error>;
}

/// All that a running stage may read.
pub struct Inputs<'a>(&'a Context<'a>, bool);

impl Inputs<'_> {
    /// A table of a stage that one of the keys names.
    pub fn table(&self, stage: &str, table: &str) -> Result<Table, Error> {
        if !self.0.reads(stage) {
            return Err(
                format!("`{stage}` is no input of this stage; mark the key that names it with `x-stage`").into()
            );
        }
        Ok(Table(self.0.table(stage, table)?))
    }

    /// A seed for your own generator, from the experiment's seed and the stage's stream.
    pub fn seed(&self) -> Result<u64, Error> {
        if !self.1 {
            return Err("a kind that needs a seed must set `IS_RANDOM`".into());
        }
        Ok(rand::Rng::next_u64(&mut self.0.stream().generator()))
    }

    /// Stores a warning with the result, for the log and the report.
    pub fn warn(&self, warning: &str) {
        self.0.warn(warning.to_owned());
    }
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(inline)]
struct Outside<K>(K);

impl<K: Kind> kind::Kind for Outside<K> {
    const NAME: &'static str = K::NAME;
    const ROLES: &'static [&'static str] = K::ROLES;
    const TABLES: &'static [Spec] = &[];

    fn is_random(&self) -> bool {
        K::IS_RANDOM
    }

    fn check(&self, check: &mut Check) {
        check.tables = None;
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let mut outputs = Outputs::default();
        for (name, table) in self.0.run(&Inputs(context, K::IS_RANDOM)).map_err(|error| error.0)? {
            check_name(name, true)?;
            if outputs.tables.iter().any(|(other, _)| other.eq_ignore_ascii_case(name)) {
                return Err(format!("two tables are named `{name}`"));
            } else if table.columns().is_empty() {
                return Err(format!("the table `{name}` has no columns"));
            }
            outputs.tables.push((name.to_owned(), table.0));
        }
        Ok(outputs)
    }
}

pub(super) fn registered<K: Kind>() -> Result<Registered, String> {
    check_name(K::NAME, false)?;
    Ok(with_reader(Registered::with_code::<Outside<K>>(program_hash()?)))
}

/// We cannot see which code an outside kind reaches, so its fingerprint is that of the whole program.
pub(super) fn program_hash() -> Result<&'static str, String> {
    static PROGRAM_HASH: LazyLock<Result<String, String>> =
        LazyLock::new(|| own_program().and_then(|path| hash_file(&path).map_err(failure("read", &path))));
    Ok(PROGRAM_HASH.as_deref()?)
}
