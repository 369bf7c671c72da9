//! Importing and cleaning a lab's files.

pub mod clean;
pub mod cleaning;
pub mod file_format;
pub mod import_rates;
pub mod import_table;
pub mod import_trajectories;
pub mod raw_trials;
pub mod smoothing;

use crate::engine::registry::Registered;

pub fn kinds() -> Vec<Registered> {
    vec![
        Registered::of::<import_table::ImportTable>(),
        Registered::of::<import_trajectories::ImportTrajectories>(),
        Registered::of::<import_rates::ImportRates>(),
        Registered::of::<clean::Clean>(),
    ]
}
