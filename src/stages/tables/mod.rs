//! Work on any table.

pub mod best;
pub mod derive;
pub mod filter;
pub mod formula;
pub mod join;
pub mod pivot;
pub mod script;
pub mod source;
pub mod stack;
pub mod statistic;
pub mod summarise;
