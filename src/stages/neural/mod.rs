//! Analyses of neural activity.

pub mod activity;
pub mod jpca;
mod muscles;
pub mod pca;
pub mod population;
pub mod population_vector;
pub mod rates;
pub mod tuning;
pub mod tuning_shift;

use crate::engine::registry::Registered;

pub fn kinds() -> Vec<Registered> {
    vec![
        Registered::of::<rates::Rates>(),
        Registered::of::<tuning::Tuning>(),
        Registered::of::<tuning_shift::TuningShift>(),
        Registered::of::<population_vector::PopulationVector>(),
        Registered::of::<pca::Pca>(),
        Registered::of::<jpca::Jpca>(),
    ]
}
