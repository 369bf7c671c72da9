//! The neurons of a network by group and bit, as lesions name them.

use super::layout::Layout;
use crate::experiment::check::Check;
use crate::model::lesion::covers;
use crate::table::Table;
use crate::table::cell::Type::{Float, Int, Text};
use crate::table::spec::Spec;
use crate::words::unknown;
use std::collections::BTreeSet;

pub const INJURED_UNITS: Spec = Spec {
    name: "units",
    about: "Each unit hit.",
    columns: &[
        ("network", Text, "", "the network's stage"),
        ("neuron", Int, "", "the neuron's number in that network"),
        ("group", Text, "", "its group"),
        ("bit", Int, "", "its rank in the group; 1 is the most significant"),
        ("effect", Text, "", "silence, lower or raise"),
        ("amount", Float, "", "the chance that the effect acts in one step"),
    ],
};

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Neuron {
    pub network: String,
    pub number: usize,
    pub group: String,
    pub bit: usize,
}

pub fn in_groups(mut neurons: Vec<Neuron>, patterns: Option<&[String]>) -> Result<Vec<Neuron>, String> {
    let Some(patterns) = patterns else { return Ok(neurons) };
    if let Some(pattern) = patterns.iter().find(|pattern| !neurons.iter().any(|neuron| covers(pattern, &neuron.group)))
    {
        let groups = neurons.iter().map(|neuron| neuron.group.as_str());
        let families = groups.flat_map(|group| group.match_indices('.').map(|(end, _)| &group[..end]).chain([group]));
        return Err(unknown("group", pattern, families.collect::<BTreeSet<_>>()));
    }
    neurons.retain(|neuron| patterns.iter().any(|pattern| covers(pattern, &neuron.group)));
    Ok(neurons)
}

/// The rows that are neurons, from a network's `units` or, with no `network` given, a lesion's.
pub fn read_neurons(table: &Table, network: Option<&String>) -> Result<Vec<Neuron>, String> {
    let numbered = table.numbers("neuron")?.into_iter().zip(table.numbers("bit")?).enumerate();
    let neuron = |(row, (number, bit)): (usize, (f64, f64))| Neuron {
        network: network.cloned().unwrap_or_else(|| table.cell("network", row).to_string()),
        number: number as usize,
        group: table.cell("group", row).to_string(),
        bit: bit as usize,
    };
    Ok(numbered.filter(|(_, (number, _))| !number.is_nan()).map(neuron).collect())
}

/// The neurons that a network will have, if its keys tell.
pub fn foreseen_neurons(check: &Check, network: &str) -> Option<Vec<Neuron>> {
    let Layout(runs) = check.fact(network)?;
    let neurons = runs.into_iter().flat_map(|(group, bits)| bits.map(move |bit| (group.clone(), bit))).zip(1..);
    Some(neurons.map(|((group, bit), number)| Neuron { network: network.to_owned(), number, group, bit }).collect())
}
