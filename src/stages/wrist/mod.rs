//! Todorov's wrist networks.

pub mod noise;
pub mod tables;
pub mod wrist_network;
pub mod wrist_test;
