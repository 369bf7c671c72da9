//! Keys and tables that several kinds have in common.

pub mod activity;
pub mod atlas;
pub mod blocks;
pub mod cleaning;
pub mod damage;
pub mod file_format;
pub mod formula;
pub mod law_tables;
pub mod network_keys;
pub mod network_tables;
pub mod neurons;
pub mod panel;
pub mod population;
pub mod reach_tables;
pub mod reaches;
pub mod recorder;
pub mod recordings;
pub mod sample;
pub mod signatures;
pub mod smoothing;
pub mod source;
pub mod statistic;
pub mod task;
pub mod wiring;
