//! The command as a user meets it: write files in a fresh folder, run it, read what it says.

mod adaptation;
mod atlas;
mod cache;
mod cases;
mod claims;
mod containers;
mod docs;
mod errors;
mod exports;
mod extends;
mod figures;
mod guesses;
mod lab;
mod liquid_state;
mod long_files;
mod mocap;
mod models;
mod muscles;
mod nef_arm;
mod neural;
mod one_loop;
mod patients;
mod peers;
mod people;
mod perturbations;
mod promises;
mod random_graphs;
mod reach_files;
mod recordings;
#[cfg(unix)]
mod safety;
#[cfg(unix)]
mod scripts;
#[cfg(target_os = "linux")]
mod slurm;
mod statistics;
mod sweeps;
mod tables;
mod tabular;
mod wrist;
