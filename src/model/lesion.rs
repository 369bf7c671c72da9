//! The three injuries of Penny (2020), section 2.8, as a change to one unit's chance of firing.

use crate::random::Generator;
use rand::RngExt;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Injury {
    pub unit: usize,
    /// What the unit does when the injury acts: fire, or stay silent.
    pub fires: bool,
    /// The chance that it acts in one step. Silencing is `fires: false` with chance 1.
    pub chance: f64,
}

impl Injury {
    pub fn acts(&self, generator: &mut Generator) -> bool {
        self.chance >= 1.0 || generator.random::<f64>() < self.chance
    }
}

/// Orders injuries by unit. Where several meet, the one that silences acts last: a dead unit cannot be raised.
pub fn put_in_order(injuries: &mut [Injury]) {
    injuries.sort_by_key(|injury| (injury.unit, !injury.fires));
}

/// Whether `pattern` names `group` or a family of it: `output` and `output.x` both cover
/// `output.x.positive`.
pub fn covers(pattern: &str, group: &str) -> bool {
    group.strip_prefix(pattern).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}
