//! Simulating reaches: tasks, blocks, the wiring of a loop, and the tables that come of it.

pub mod blocks;
pub mod minimum_jerk;
pub mod reach;
pub mod recorder;
pub mod tables;
pub mod task;
pub mod wiring;
