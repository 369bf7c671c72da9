//! A liquid-state circuit and its readouts as tables, and back.

use crate::engine::context::Context;
use crate::engine::kind::Outputs;
use crate::model::liquid::circuit::{Circuit, Input, Neuron, Synapse};
use crate::model::liquid::interface::{Code, Interface};
use crate::stages::simulate::tables::TRIALS;
use crate::stages::simulate::task::Planned;
use crate::table::Table;
use crate::table::cell::Type::{Bool, Float, Int, Text};
use crate::table::spec::{Spec, row};

pub const CODES: [(&str, Code); 3] =
    [("bump", Code::Bump), ("scaled-bump", Code::ScaledBump), ("analog", Code::Analog)];

pub const UNITS: Spec = Spec {
    name: "units",
    about: "One row per neuron.",
    columns: &[
        ("neuron", Int, "", "its number, from 1"),
        ("group", Text, "", "such as `layer3.excitatory`"),
        ("bit", Int, "", "its place in its layer, along the rows of the grid"),
        ("along", Int, "", "its place along the grid, from 0"),
        ("across", Int, "", "its place across the grid, from 0"),
        ("layer", Int, "", "its layer, from 1"),
        ("reset_mv", Float, "mV", "its voltage after a spike"),
        ("background_na", Float, "nA", "its steady current"),
    ],
};

pub const SYNAPSES: Spec = Spec {
    name: "synapses",
    about: "The dynamic synapses.",
    columns: &[
        ("from_neuron", Int, "", "the sender"),
        ("to_neuron", Int, "", "the receiver"),
        ("weight_na", Float, "nA", "A"),
        ("usage", Float, "", "U"),
        ("depression_s", Float, "s", "D"),
        ("facilitation_s", Float, "s", "F"),
        ("delay_s", Float, "s", "its delay, which is rounded to a step"),
    ],
};

pub const INPUTS: Spec = Spec {
    name: "inputs",
    about: "The connections from the input units, of which each layer has 50.",
    columns: &[
        ("unit", Int, "", "the input unit, from 1"),
        SYNAPSES.columns[1],
        ("weight_na", Float, "nA", "the current for an output of 1"),
    ],
};

pub const CONSTANTS: Spec = Spec {
    name: "constants",
    about: "One row.",
    columns: &[("noise_na", Float, "nA", "SD of the noise current"), ("dt_s", Float, "s", "time step")],
};

pub const READOUTS: Spec = Spec {
    name: "readouts",
    about: "The weights. The commands come first, and then any estimates.",
    columns: &[
        ("readout", Int, "", "its number"),
        ("neuron", Int, "", "the neuron; missing for the constant"),
        ("weight", Float, "", "in SI units"),
    ],
};

pub const INTERFACE: Spec = Spec {
    name: "interface",
    about: "How each input is coded: the goal's x and y, the two feedbacks, and then each readout.",
    columns: &[
        ("low", Float, "", "its least value in training"),
        ("high", Float, "", "its greatest value in training"),
        ("code", Text, "", "the kind of code"),
        ("width", Float, "", "the SD of a bump"),
        ("delay_steps", Int, "", "the feedback's delay"),
        ("holds_start", Bool, "", "whether the start stands in until then"),
        ("efference_copy", Bool, "", "whether the commands are fed back"),
    ],
};

pub const MOVEMENTS: Spec = Spec {
    name: "movements",
    about: "The movements that were trained.",
    columns: &[
        TRIALS.columns[1],
        TRIALS.columns[2],
        TRIALS.columns[3],
        TRIALS.columns[4],
        ("duration_s", Float, "s", "its time"),
    ],
};

pub fn read_movements(table: &Table) -> Vec<Planned> {
    numbers(table)
        .map(|[x, y, target_x, target_y, duration_s]| Planned::between([x, y, target_x, target_y], duration_s))
        .collect()
}

pub fn circuit_outputs(circuit: &Circuit, layer_size: usize) -> Outputs {
    let [mut units, mut synapses, mut inputs] = [UNITS, SYNAPSES, INPUTS].map(|spec| spec.rows());
    for (i, Neuron { place: [along, across, layer], is_inhibitory, reset_mv, background_na }) in
        circuit.neurons.iter().copied().enumerate()
    {
        let group = format!("layer{}.{}", layer + 1, if is_inhibitory { "inhibitory" } else { "excitatory" });
        units.push(row![i + 1, &group, i % layer_size + 1, along, across, layer + 1, reset_mv, background_na]);
    }
    for synapse in &circuit.synapses {
        synapses.push(row![
            synapse.from + 1,
            synapse.to + 1,
            synapse.weight_na,
            synapse.usage,
            synapse.depression_s,
            synapse.facilitation_s,
            synapse.delay_s
        ]);
    }
    circuit.inputs.iter().for_each(|input| inputs.push(row![input.unit + 1, input.to + 1, input.weight_na]));
    let constants = CONSTANTS.row(row![circuit.noise_na, circuit.dt_s]);
    Outputs::of(UNITS, units.finish())
        .and(SYNAPSES, synapses.finish())
        .and(INPUTS, inputs.finish())
        .and(CONSTANTS, constants)
}

/// Each row's first columns, as numbers.
fn numbers<const N: usize>(table: &Table) -> impl Iterator<Item = [f64; N]> {
    (0..table.rows()).map(|row| std::array::from_fn(|i| table.columns()[i].cell(row).number().unwrap_or(f64::NAN)))
}

pub fn read_circuit(context: &Context, stage: &str) -> Result<Circuit, String> {
    let (units, index) = (context.table(stage, UNITS.name)?, |number: f64| (number as usize).wrapping_sub(1));
    let neuron = |(row, [_, _, _, along, across, layer, reset_mv, background_na]): (usize, [f64; 8])| Neuron {
        place: [along as usize, across as usize, index(layer)],
        is_inhibitory: units.cell("group", row).text().is_some_and(|group| group.ends_with("inhibitory")),
        reset_mv,
        background_na,
    };
    let synapse = |[from, to, weight_na, usage, depression_s, facilitation_s, delay_s]: [f64; 7]| Synapse {
        from: index(from),
        to: index(to),
        weight_na,
        usage,
        depression_s,
        facilitation_s,
        delay_s,
    };
    let [noise_na, dt_s] =
        numbers(&context.table(stage, CONSTANTS.name)?).next().ok_or("the circuit has no constants")?;
    let circuit = Circuit {
        neurons: numbers(&units).enumerate().map(neuron).collect(),
        synapses: numbers(&context.table(stage, SYNAPSES.name)?).map(synapse).collect(),
        inputs: numbers(&context.table(stage, INPUTS.name)?)
            .map(|[unit, to, weight_na]| Input { unit: index(unit), to: index(to), weight_na })
            .collect(),
        noise_na,
        dt_s,
    };
    let ends = circuit.synapses.iter().flat_map(|synapse| [synapse.from, synapse.to]);
    if ends.chain(circuit.inputs.iter().map(|input| input.to)).any(|neuron| neuron >= units.rows()) {
        return Err(format!("a connection of `{stage}` names a neuron that is not among its {} `units`", units.rows()));
    }
    Ok(circuit)
}

pub fn with_readouts(outputs: Outputs, interface: &Interface, readouts: &[Vec<f32>]) -> Outputs {
    let (mut weights, mut codes) = (READOUTS.rows(), INTERFACE.rows());
    for (readout, of_neurons) in readouts.iter().enumerate() {
        of_neurons.iter().zip(1usize..).for_each(|(&weight, neuron)| {
            weights.push(row![readout + 1, (neuron < of_neurons.len()).then_some(neuron), f64::from(weight)])
        });
    }
    let Interface { code, width, delay_steps, holds_start, has_efference_copy, .. } = *interface;
    let code = CODES.iter().find(|(_, known)| *known == code).map(|(name, _)| *name);
    interface.ranges.iter().for_each(|&[low, high]| {
        codes.push(row![low, high, code, width, delay_steps, holds_start, has_efference_copy])
    });
    outputs.and(READOUTS, weights.finish()).and(INTERFACE, codes.finish())
}

pub fn read_readouts(
    context: &Context,
    stage: &str,
    neurons: usize,
    commands: usize,
) -> Result<(Interface, Vec<Vec<f32>>), String> {
    let (codes, weights) =
        (context.table(stage, INTERFACE.name)?, context.table(stage, READOUTS.name)?.numbers("weight")?);
    let [_, _, _, width, delay_steps, holds_start, efference_copy] =
        numbers(&codes).next().ok_or("the readout has no inputs")?;
    let readouts = codes.rows().saturating_sub(4);
    if readouts < commands || weights.len() != readouts * (neurons + 1) {
        return Err(format!("`{stage}` was not trained on a circuit of {neurons} neurons for {commands} commands"));
    }
    let interface = Interface {
        code: CODES
            .iter()
            .find(|(name, _)| codes.cell("code", 0).text() == Some(name))
            .ok_or("the readout has no code")?
            .1,
        width,
        delay_steps: delay_steps as usize,
        holds_start: holds_start > 0.0,
        has_efference_copy: efference_copy > 0.0,
        commands,
        ranges: numbers(&codes).collect(),
    };
    Ok((
        interface,
        weights.chunks(neurons + 1).map(|readout| readout.iter().map(|&weight| weight as f32).collect()).collect(),
    ))
}
