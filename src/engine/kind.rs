//! What a kind of stage is: a config struct that can check itself and run.

use super::context::Context;
pub use super::outputs::Outputs;
use crate::experiment::check::Check;
use crate::table::spec::Spec;
use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// The struct's fields are the kind's keys. Their doc comments, ranges and defaults feed the
/// checker, `reachlab kinds`, the JSON Schema and the reference page.
pub trait Kind: Serialize + DeserializeOwned + JsonSchema {
    const NAME: &'static str;
    /// What other stages may use it as.
    const ROLES: &'static [&'static str] = &[];
    /// A larger file is refused before any time goes into hashing it.
    const MAX_FILE_BYTES: u64 = u64::MAX;
    /// The tables that it writes. Others read the first unless they pick one.
    const TABLES: &'static [Spec];
    /// Whether it needs `--allow-scripts`.
    const RUNS_PROGRAMS: bool = false;
    /// Whether its work is in `Part`s, which a cluster can spread over jobs.
    const HAS_PARTS: bool = false;

    /// Only a stage that says so gets a random stream, and has the seed in its key.
    fn is_random(&self) -> bool {
        false
    }

    /// Checks what a schema cannot: keys against each other and against the inputs.
    fn check(&self, _check: &mut Check) {}

    /// The result may depend only on `self` and on what `context` hands out.
    fn run(&self, context: &Context) -> Result<Outputs, String>;
}
