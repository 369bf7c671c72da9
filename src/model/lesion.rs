//! The three injuries of Penny (2020), section 2.8, as a change to one unit's chance of firing.

use crate::random::Generator;
use rand::RngExt;
use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Injury {
    pub unit: usize,
    /// What the unit does when the injury acts: fire, or stay silent.
    pub fires: bool,
    /// The chance that it acts in one step. Silencing is `fires: false` with chance 1.
    pub chance: f64,
}

/// The injuries in each network, by its name. A unit is a neuron's place in its network, from 0.
#[derive(Default)]
pub struct Lesion(pub BTreeMap<String, Vec<Injury>>);

impl Lesion {
    pub fn add(&mut self, network: &str, injury: Injury) {
        self.0.entry(network.to_owned()).or_default().push(injury);
    }

    pub fn require_within(&self, networks: &[String]) -> Result<(), String> {
        let stray = self.0.keys().find(|network| !networks.contains(network));
        stray.map_or(Ok(()), |network| Err(format!("the lesion damages `{network}`, which is no network of this loop")))
    }

    /// In order, for a network of this many neurons.
    pub fn of(&self, network: &str, neurons: usize) -> Result<Vec<Injury>, String> {
        let mut injuries = self.0.get(network).cloned().unwrap_or_default();
        put_in_order(&mut injuries);
        match injuries.last() {
            Some(last) if last.unit >= neurons => Err(format!("`{network}` has no neuron {}", last.unit + 1)),
            _ => Ok(injuries),
        }
    }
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
