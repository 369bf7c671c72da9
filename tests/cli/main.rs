//! The command as a user meets it: write files in a fresh folder, run it, read what it says.

mod atlas;
mod cache;
mod claims;
mod docs;
mod errors;
mod exports;
mod figures;
mod lab;
mod models;
mod neural;
mod patients;
mod peers;
mod perturbations;
mod random_graphs;
mod recordings;
#[cfg(unix)]
mod safety;
#[cfg(unix)]
mod scripts;
mod statistics;
mod sweeps;
mod tables;
