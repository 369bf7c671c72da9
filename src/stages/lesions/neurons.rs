//! The neurons of a network by group and bit, as lesions name them.

use crate::engine::kind::Kind;
use crate::experiment::check::Upstream;
use crate::model::lesion::covers;
use crate::model::nef::motor::{roles, share_of};
use crate::model::nef::premotor::GROUPS;
use crate::stages::belief::analog_network::AnalogNetwork;
use crate::stages::belief::controller_network::ControllerNetwork;
use crate::stages::belief::forward_model_network::ForwardModelNetwork;
use crate::stages::belief::kalman_network::KalmanNetwork;
use crate::stages::belief::keys::Copies;
use crate::table::Table;
use crate::table::cell::Type::{Float, Int, Text};
use crate::table::spec::Spec;
use crate::words::unknown;
use nalgebra::DMatrix;
use serde::Deserialize;
use std::collections::BTreeSet;

pub const HIT_UNITS: Spec = Spec {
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

/// The neurons that a network will have, from its keys alone. They do not depend on the law.
pub fn layout(stage: Upstream) -> Option<Vec<Neuron>> {
    let (keys, law) = (stage.settings(), DMatrix::zeros(4, 8));
    if let Some(sizes) = populations(stage) {
        let neurons = sizes.into_iter().flat_map(|(group, size)| (1..=size).map(move |bit| (group.clone(), bit)));
        return Some(
            neurons
                .zip(1..)
                .map(|((group, bit), number)| Neuron { network: stage.name().to_owned(), number, group, bit })
                .collect(),
        );
    }
    let network = match stage.kind() {
        ControllerNetwork::NAME => ControllerNetwork::deserialize(keys).ok()?.design(&law),
        ForwardModelNetwork::NAME => ForwardModelNetwork::deserialize(keys).ok()?.design(&law),
        KalmanNetwork::NAME => KalmanNetwork::deserialize(keys).ok()?.design(&law),
        AnalogNetwork::NAME => AnalogNetwork::deserialize(keys).ok()?.design(&law)?,
        _ => return None,
    };
    let network = if let Ok(copies) = Copies::deserialize(keys) { copies.of(network) } else { network };
    let units = network.units.iter().enumerate().filter(|&(i, _)| network.is_neuron(i)).zip(1..);
    Some(
        units
            .map(|((_, unit), number)| Neuron {
                network: stage.name().to_owned(),
                number,
                group: unit.group.clone(),
                bit: unit.bit,
            })
            .collect(),
    )
}

/// The groups of an NEF network with their sizes, from its keys alone.
pub fn populations(stage: Upstream) -> Option<Vec<(String, usize)>> {
    let shares: Vec<(String, f64)> = match stage.kind() {
        "motor-network" => roles().map(|(role, share)| (role.group(), share)).collect(),
        "movement-primitives" => GROUPS.map(|(group, share)| (group.to_owned(), share)).to_vec(),
        _ => return None,
    };
    let neurons = stage.settings()["neurons"].as_u64()? as usize;
    Some(shares.into_iter().map(|(group, share)| (group, share_of(neurons, share))).collect())
}
