//! The public API. It wraps the inner types, so that those stay free to change.

mod borrowed_roles;
pub mod controller;
pub mod error;
pub mod kind;
pub mod lab;
pub mod limb;
mod settings;
pub mod table;
