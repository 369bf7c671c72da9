//! Figures and claims.

pub mod claims;
pub mod figure;
pub mod panel;

use crate::engine::registry::Registered;

pub fn kinds() -> Vec<Registered> {
    vec![Registered::of::<claims::Claims>(), Registered::of::<figure::FigureKeys>()]
}
