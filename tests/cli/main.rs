//! The command as a user meets it: write files in a fresh folder, run it, read what it says.

mod cache;
mod docs;
mod errors;
mod exports;
mod lab;
mod models;
mod patients;
mod peers;
mod random_graphs;
#[cfg(unix)]
mod safety;
#[cfg(unix)]
mod scripts;
mod statistics;
mod sweeps;
mod tables;
