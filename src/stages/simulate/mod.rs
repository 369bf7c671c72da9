//! Simulating reaches: tasks, blocks, the wiring of a loop, and the tables that come of it.

pub mod adaptation;
pub mod as_recorded;
mod block;
pub mod channels;
pub mod foreseen;
pub mod import_network;
pub mod limb_table;
pub mod minimum_jerk;
mod muscle_table;
pub mod reach;
pub mod recorder;
pub mod runner;
pub mod schedule;
pub mod tables;
pub mod task;
pub mod wiring;

use crate::engine::registry::Registered;

pub fn kinds() -> Vec<Registered> {
    vec![
        Registered::of::<reach::Reach>(),
        Registered::of::<minimum_jerk::MinimumJerk>(),
        Registered::of::<import_network::ImportNetwork>().yielding_its_name(),
    ]
}
