//! A belief network as tables, and back. The tables hold all of it.

use crate::engine::context::Context;
use crate::engine::kind::Outputs;
use crate::model::belief::code::Code;
use crate::model::belief::network::{Layer, Network, Port, Unit};
use crate::table::cell::Type::{Float, Int, Text};
use crate::table::spec::{Spec, row};

pub const UNITS: Spec = Spec {
    name: "units",
    about: "The units, in the order in which they fire.",
    columns: &[
        ("unit", Int, "", "number of the unit, from 1"),
        ("neuron", Int, "", "its number in spike tables; missing for an analog input"),
        ("layer", Text, "", "input, hidden or output"),
        ("group", Text, "", "the group that a lesion names"),
        ("bit", Int, "", "rank in the group; 1 is the most significant"),
        ("bias", Float, "", "bias, in log-odds"),
    ],
};

pub const WEIGHTS: Spec = Spec {
    name: "weights",
    about: "The connections.",
    columns: &[
        ("from_unit", Int, "", "the sending unit"),
        ("to_unit", Int, "", "the receiving unit"),
        ("weight", Float, "", "log-odds added by a spike"),
    ],
};

pub const CODES: Spec = Spec {
    name: "codes",
    about: "How each input and output is coded in spikes.",
    columns: &[
        ("layer", Text, "", "input or output"),
        ("first_unit", Int, "", "the first unit that carries it"),
        ("code", Text, "", "binary, motor or analog"),
        ("limit", Float, "", "the code spans plus and minus this, in SI units"),
        ("bits", Int, "", "number of bits; for a motor code, per direction"),
        ("within_bin", Float, "", "where in its bin a binary word decodes to, from 0 to 1"),
        ("pool", Text, "", "how parallel copies are pooled: mean or median"),
    ],
};

const LAYERS: [(Layer, &str); 3] = [(Layer::Input, "input"), (Layer::Hidden, "hidden"), (Layer::Output, "output")];

/// Adds `units`, `weights` and `codes`.
pub fn with_network(outputs: Outputs, network: &Network) -> Outputs {
    let (mut units, mut weights, mut codes) = (UNITS.rows(), WEIGHTS.rows(), CODES.rows());
    let mut neurons = 1usize..;
    for (i, unit) in network.units.iter().enumerate() {
        let neuron = if network.is_neuron(i) { neurons.next() } else { None };
        units.push(row![i + 1, neuron, LAYERS[unit.layer as usize].1, &unit.group, unit.bit, unit.bias]);
        for &(parent, weight) in &unit.parents {
            weights.push(row![parent + 1, i + 1, weight]);
        }
    }
    for (layer, ports) in [("input", &network.inputs), ("output", &network.outputs)] {
        for port in ports {
            let (code, limit, bits, within_bin) = match port.code {
                Code::Binary { limit, bits, within_bin } => ("binary", limit, Some(bits), Some(within_bin)),
                Code::Motor { limit, bits } => ("motor", limit, Some(bits), None),
                Code::Analog { limit } => ("analog", limit, None, None),
            };
            let pool = if network.takes_median { "median" } else { "mean" };
            codes.push(row![layer, port.first + 1, code, limit, bits, within_bin, pool]);
        }
    }
    outputs.and(UNITS, units.finish()).and(WEIGHTS, weights.finish()).and(CODES, codes.finish())
}

pub fn read_network(context: &Context, stage: &str) -> Result<Network, String> {
    let mut network = Network::default();
    let units = context.table(stage, UNITS.name)?;
    for (row, (bit, bias)) in units.numbers("bit")?.into_iter().zip(units.numbers("bias")?).enumerate() {
        let layer = LAYERS
            .iter()
            .find(|(_, name)| units.cell("layer", row).text() == Some(name))
            .ok_or("a unit has no layer")?
            .0;
        network.units.push(Unit {
            group: units.cell("group", row).to_string(),
            bit: bit as usize,
            layer,
            bias,
            parents: Vec::new(),
        });
    }
    let weights = context.table(stage, WEIGHTS.name)?;
    for ((from, to), weight) in
        weights.numbers("from_unit")?.into_iter().zip(weights.numbers("to_unit")?).zip(weights.numbers("weight")?)
    {
        if !(1.0 <= from && from < to && to <= units.rows() as f64) {
            return Err(format!("the `weights` of `{stage}` lead from unit {from} to {to}, which is no later unit"));
        }
        network.units[to as usize - 1].parents.push((from as usize - 1, weight));
    }
    let codes = context.table(stage, CODES.name)?;
    network.takes_median = codes.cell("pool", 0).text() == Some("median");
    for row in 0..codes.rows() {
        let number = |name| codes.cell(name, row).number().unwrap_or_default();
        let (limit, bits) = (number("limit"), number("bits") as usize);
        let code = match codes.cell("code", row).text() {
            Some("binary") => Code::Binary { limit, bits, within_bin: number("within_bin") },
            Some("motor") => Code::Motor { limit, bits },
            _ => Code::Analog { limit },
        };
        let ports =
            if codes.cell("layer", row).text() == Some("input") { &mut network.inputs } else { &mut network.outputs };
        ports.push(Port { code, first: (number("first_unit") as usize).max(1) - 1 });
    }
    let is_whole = |ports: &[Port]| !ports.is_empty() && ports.iter().all(|port| port.units().end <= units.rows());
    if !is_whole(&network.inputs) || !is_whole(&network.outputs) {
        return Err(format!("the `codes` of `{stage}` do not fit its {} units", units.rows()));
    }
    Ok(network)
}
