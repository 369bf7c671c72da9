//! Analyses of neural activity.

pub mod activity;
pub mod jpca;
pub mod pca;
pub mod population;
pub mod population_vector;
pub mod rates;
pub mod tuning;
pub mod tuning_shift;
