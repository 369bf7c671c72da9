//! reachlab simulates hypotheses about how the brain controls reaching, and tests them against patients.
//!
//! A [`Lab`] loads and runs experiments, and their [`Results`] give each stage's [`Table`]s.
//! Implement [`Limb`] or [`Controller`] to add a model of your own, as `examples/own_model.rs` does, or [`Kind`] for
//! any other stage.
//!
//! ```
//! # let folder = tempfile::tempdir()?;
//! # let (file, cache) = (folder.path().join("limb.toml"), folder.path().join("cache"));
//! std::fs::write(&file, "experiment.name = 'limb'\nstages.limb.kind = 'point-mass'")?;
//!
//! let lab = reachlab::Lab::new().with_cache(cache);
//! let experiment = lab.load(&file, &["stages.limb.mass_kg=2"])?;
//! let results = experiment.run()?;
//! assert_eq!(results.table("limb", "plant")?.numbers("mass_kg")?, [2.0]);
//! assert_eq!(experiment.run()?.computed(), 0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(missing_docs)]

mod analysis;
mod api;
mod cli;
mod engine;
mod experiment;
mod import;
mod lanes;
mod model;
mod output;
mod random;
mod report;
mod stages;
mod table;
#[cfg(test)]
mod testing;
mod text;
mod words;

pub use api::controller::{Controller, Percept};
pub use api::error::Error;
pub use api::kind::{Inputs, Kind};
pub use api::lab::{Experiment, Lab, Results};
pub use api::limb::{Hand, Limb, Load};
pub use api::table::Table;
