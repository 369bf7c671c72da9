//! Keys and tables that several kinds have in common.

pub mod activity;
pub mod file_format;
pub mod formula;
pub mod law_tables;
pub mod network_keys;
pub mod network_tables;
pub mod panel;
pub mod population;
pub mod reach_tables;
pub mod reaches;
pub mod sample;
pub mod source;
pub mod statistic;
pub mod task;
