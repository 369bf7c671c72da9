//! Todorov's wrist networks.

pub mod noise;
pub mod tables;
pub mod wrist_network;
pub mod wrist_test;

use crate::engine::registry::Registered;

pub fn kinds() -> Vec<Registered> {
    vec![Registered::of::<wrist_network::WristNetwork>(), Registered::of::<wrist_test::WristTest>()]
}
