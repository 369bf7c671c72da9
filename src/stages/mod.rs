//! A folder per subject, and in it one file per kind of stage: its keys, the tables it reads and the tables it writes.

mod adaptation;
pub mod belief;
mod kinematics;
pub mod laws;
mod lesions;
pub mod limbs;
mod liquid;
mod nef;
mod neural;
mod people;
mod present;
mod recordings;
mod simulate;
mod statistics;
mod tables;
#[cfg(test)]
mod tests;
mod wrist;

use crate::engine::registry::Registered;
pub use recordings::{listed::field_column, listed::fields, lists::list_items, raw_trials::times_of};

/// Every kind, in the order of the reference.
pub fn kinds() -> Vec<Registered> {
    let subjects = [
        ("limbs", limbs::kinds()),
        ("laws", laws::kinds()),
        ("simulation", simulate::kinds()),
        ("belief-networks", belief::kinds()),
        ("nef-networks", nef::kinds()),
        ("liquid-circuits", liquid::kinds()),
        ("wrist-networks", wrist::kinds()),
        ("lesions", lesions::kinds()),
        ("recordings", recordings::kinds()),
        ("people", people::kinds()),
        ("adaptation", adaptation::kinds()),
        ("kinematics", kinematics::kinds()),
        ("neural-activity", neural::kinds()),
        ("statistics", statistics::kinds()),
        ("figures-and-claims", present::kinds()),
        ("tables", tables::kinds()),
    ];
    subjects.into_iter().flat_map(|(subject, kinds)| kinds.into_iter().map(move |kind| kind.under(subject))).collect()
}
