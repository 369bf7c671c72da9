//! From an experiment file to a checked, inert graph. Every error is reported at once.

pub mod cases;
pub mod check;
pub mod common;
pub mod defaults;
pub mod document;
pub mod expand;
pub mod extends;
pub mod graph;
pub mod load;
pub mod merge;
pub mod names;
pub mod node;
pub mod notes;
pub mod overrides;
pub mod problem;
pub mod schema;
pub mod stage;
pub mod sweep;
pub mod upstream;
