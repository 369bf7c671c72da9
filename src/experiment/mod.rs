//! From an experiment file to a checked, inert graph. Every error is reported at once.

pub mod check;
pub mod document;
pub mod expand;
pub mod graph;
pub mod load;
pub mod names;
pub mod node;
pub mod overrides;
pub mod problem;
pub mod schema;
pub mod stage;
