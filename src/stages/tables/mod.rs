//! Work on any table.

pub mod best;
pub mod derive;
pub mod filter;
pub mod formula;
pub mod join;
mod leash;
pub mod pivot;
pub mod script;
pub mod source;
pub mod stack;
pub mod statistic;
pub mod summarise;

use crate::engine::registry::Registered;

pub fn kinds() -> Vec<Registered> {
    vec![
        Registered::of::<filter::Filter>(),
        Registered::of::<best::Best>(),
        Registered::of::<derive::Derive>(),
        Registered::of::<summarise::Summarise>(),
        Registered::of::<join::Join>(),
        Registered::of::<stack::Stack>(),
        Registered::of::<pivot::Pivot>(),
        Registered::of::<script::Script>(),
    ]
}
