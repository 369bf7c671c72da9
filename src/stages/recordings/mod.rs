//! Importing and cleaning a lab's files.

pub mod clean;
pub mod cleaning;
pub mod doubts;
pub mod file_format;
pub mod files;
pub mod findings;
pub mod import_rates;
pub mod import_table;
pub mod import_trajectories;
pub mod layout;
pub mod listed;
pub mod lists;
pub mod lookup;
mod pieces;
pub mod raw_trials;
pub mod smoothing;
mod trajectories;
pub mod trial_table;
pub mod units;

use crate::engine::registry::Registered;

pub fn kinds() -> Vec<Registered> {
    vec![
        Registered::of::<import_table::ImportTable>(),
        Registered::of::<import_trajectories::ImportTrajectories>(),
        Registered::of::<import_rates::ImportRates>(),
        Registered::of::<clean::Clean>(),
    ]
}
