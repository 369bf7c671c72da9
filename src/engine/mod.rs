//! Cache keys, the cache and the scheduler. Nothing here knows any neuroscience.

pub mod cache;
pub mod context;
pub mod entry;
pub mod files;
pub mod growing;
pub mod history;
pub mod kind;
pub mod outputs;
pub mod part;
pub mod plan;
pub mod recipe;
pub mod registry;
pub mod schedule;
pub mod slurm;
pub mod spool;
pub mod stacking;
pub mod step;
pub mod upkeep;
pub mod variation;
