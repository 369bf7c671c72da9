//! Runs an experiment on Slurm. `docs/cluster.md` gives the protocol.

mod bundles;
mod commands;
mod ledger;
pub mod profile;
mod round;
pub mod submitter;
mod waiting;
pub mod worker;
