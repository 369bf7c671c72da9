//! The public API. It wraps the inner types, so that those stay free to change.

pub mod error;
pub mod kind;
pub mod lab;
pub mod table;
