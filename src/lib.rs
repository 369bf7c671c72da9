//! reachlab simulates hypotheses about how the brain controls reaching, and tests them against
//! patients. `docs/architecture.md` gives the layout.

mod analysis;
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

pub use cli::main;
