//! A trained wrist network as tables, and back.

use crate::analysis::tuning::wrapped;
use crate::engine::context::Context;
use crate::engine::kind::Outputs;
use crate::model::recurrent::network::{CHANNELS, Design, Neuron, Noises, Signals, Weights};
use crate::model::recurrent::training::Readout;
use crate::table::cell::Type::{Bool, Float, Int, Text};
use crate::table::spec::{Spec, row};

pub const SIGNALS: [(&str, Signals); 3] =
    [("published", Signals::Published), ("additive-noise", Signals::AdditiveNoise), ("centred", Signals::Centred)];

pub const UNITS: Spec = Spec {
    name: "units",
    about: "One row per neuron.",
    columns: &[
        ("neuron", Int, "", "its number, from 1"),
        ("group", Text, "", "output or interneuron"),
        ("bit", Int, "", "its number again, for lesions"),
        ("input_deg", Float, "°", "the direction that its input prefers"),
        ("slope", Float, "", "its input's slope on posture"),
        ("scaling_slope", Float, "", "the slope on the scaling input"),
        ("bias", Float, "", "its bias"),
        ("target_weight", Float, "", "the weight of the target's input"),
        ("posture_weight", Float, "", "of the posture's"),
        ("scaling_weight", Float, "", "of the scaling input"),
        ("z1", Float, "", "its weight onto the first output"),
        ("z2", Float, "", "onto the second"),
    ],
};

pub const WEIGHTS: Spec = Spec {
    name: "weights",
    about: "The recurrent weights.",
    columns: &[
        ("to_neuron", Int, "", "the receiver"),
        ("from_neuron", Int, "", "the sender"),
        ("weight", Float, "", "the weight"),
        ("difference_deg", Float, "°", "the receiver's input direction less the sender's"),
        ("to_slope", Float, "", "the receiver's slope"),
        ("from_slope", Float, "", "the sender's"),
    ],
};

pub const DESIGN: Spec = Spec {
    name: "design",
    about: "The network's constants, in one row.",
    columns: &[
        ("steps", Int, "", "steps in a trial"),
        ("depression", Float, "", "a"),
        ("constant_noise", Float, "", "in training"),
        ("fluctuating_noise", Float, "", "in training"),
        ("intrinsic_noise", Float, "", "in training"),
        ("signals", Text, "", "the form of inputs and noise"),
        ("scaling_input", Bool, "", "whether there is a third input"),
    ],
};

pub fn with_wrist_network(outputs: Outputs, design: &Design, all: &[f64], readout: &Readout) -> Outputs {
    let (weights, mut units, mut pairs) = (design.weights(all), UNITS.rows(), WEIGHTS.rows());
    for (n, neuron) in design.neurons.iter().enumerate() {
        let (group, [target, posture, scaling]) = (
            if neuron.is_output { "output" } else { "interneuron" },
            [0, 1, 2].map(|channel| all[weights.input_index(channel, neuron)]),
        );
        let fixed = row![n + 1, group, n + 1, neuron.input_rad.to_degrees(), neuron.slopes[0], neuron.slopes[1]];
        units.push(fixed.into_iter().chain(row![
            all[weights.bias_index(n)],
            target,
            posture,
            scaling,
            readout[n][0],
            readout[n][1]
        ]));
        for (k, sender) in design.neurons.iter().enumerate() {
            let difference_deg = wrapped(((neuron.input_rad - sender.input_rad).to_degrees() * 1e9).round() / 1e9);
            pairs.push(row![
                n + 1,
                k + 1,
                all[n * design.neurons.len() + k],
                difference_deg,
                neuron.slopes[0],
                sender.slopes[0]
            ]);
        }
    }
    let (Noises { constant, fluctuating, intrinsic }, signals) =
        (design.noises, SIGNALS.iter().find(|(_, signals)| *signals == design.signals).map(|&(name, _)| name));
    let constants = DESIGN.row(row![
        design.steps,
        design.depression,
        constant,
        fluctuating,
        intrinsic,
        signals,
        design.has_scaling_input
    ]);
    outputs.and(UNITS, units.finish()).and(WEIGHTS, pairs.finish()).and(DESIGN, constants)
}

pub fn read_wrist_network(context: &Context, stage: &str) -> Result<(Design, Vec<f64>, Readout), String> {
    let (units, constants) = (context.table(stage, UNITS.name)?, context.table(stage, DESIGN.name)?);
    let of = |name: &str, n: usize| units.cell(name, n).number().unwrap_or(f64::NAN);
    let constant = |name: &str| constants.cell(name, 0).number().unwrap_or(f64::NAN);
    let neuron = |n: usize| Neuron {
        input_rad: of("input_deg", n).to_radians(),
        slopes: [of("slope", n), of("scaling_slope", n)],
        is_output: units.cell("group", n).text() == Some("output"),
        health: 1.0,
    };
    let design = Design {
        neurons: (0..units.rows()).map(neuron).collect(),
        steps: constant("steps") as usize,
        depression: constant("depression"),
        noises: Noises {
            constant: constant("constant_noise"),
            fluctuating: constant("fluctuating_noise"),
            intrinsic: constant("intrinsic_noise"),
        },
        signals: SIGNALS
            .iter()
            .find(|&&(name, _)| constants.cell("signals", 0).text() == Some(name))
            .ok_or("the network has no `signals`")?
            .1,
        has_scaling_input: constant("scaling_input") > 0.0,
        // The weights that are absent are zero, and only training needs to know.
        outputs_feed_interneurons: true,
    };
    let mut all = [context.table(stage, WEIGHTS.name)?.numbers("weight")?, units.numbers("bias")?].concat();
    all.resize(Weights::count(units.rows()), 0.0);
    for (n, neuron) in design.neurons.iter().enumerate() {
        (0..CHANNELS).for_each(|channel| {
            all[design.weights(&[]).input_index(channel, neuron)] =
                of(["target_weight", "posture_weight", "scaling_weight"][channel], n)
        });
    }
    Ok((design, all, (0..units.rows()).map(|n| [of("z1", n), of("z2", n)]).collect()))
}
