//! Weights solved by hand, from which training starts (Penny 2020, sections 2.7 and 3.1).
//!
//! A unit is wired to a signal only where the law's matrix is not zero, so a law that treats
//! the axes separately gives a network that does too.

use super::code::Code;
use super::network::{Layer, Network, Port, Unit};
use nalgebra::DMatrix;

/// How a force between two levels of the motor code is settled.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rounding {
    TowardZero,
    Nearest,
}

impl Rounding {
    /// How far below a level, in steps, a force already counts as that level.
    fn allowance(self) -> f64 {
        match self {
            Self::TowardZero => 0.0,
            Self::Nearest => 0.5,
        }
    }

    pub fn apply(self, force: f64, step: f64) -> f64 {
        force.signum() * (force.abs() / step + self.allowance()).floor() * step
    }
}

/// A signal's name and code.
pub type Coded = (String, Code);

/// A controller whose hidden layer is a flash converter: one unit per force level, which fires
/// when the law asks for at least that force. The output units read the level in binary.
///
/// `noise` is the logistic scale of a hidden unit's threshold, in the unit of force. Output
/// units start at ±`output_logit`.
pub fn flash_controller(
    law: &DMatrix<f64>,
    inputs: &[Coded],
    outputs: &[Coded],
    rounding: Rounding,
    noise: f64,
    output_logit: f64,
) -> Network {
    let mut network = with_inputs(inputs);
    let sides = [("positive", 1.0), ("negative", -1.0)];
    let levels_of = |code: Code| (1usize << (code.units() / 2)) - 1;
    let mut ladder = network.units.len();
    for (row, (name, code)) in outputs.iter().enumerate() {
        for (side, sign) in sides {
            let (bias, parents) = drive(&network, law, row, sign / noise);
            for rank in 1..=levels_of(*code) {
                let threshold = ((levels_of(*code) + 1 - rank) as f64 - rounding.allowance()) * code.step();
                network.units.push(Unit {
                    group: format!("hidden.{name}.{side}"),
                    bit: rank,
                    layer: Layer::Hidden,
                    bias: bias - threshold / noise,
                    parents: parents.clone(),
                });
            }
        }
    }
    for (name, code) in outputs {
        network.outputs.push(Port { code: *code, first: network.units.len() });
        let (bits, levels) = (code.units() / 2, levels_of(*code));
        for (side, _) in sides {
            for bit in 1..=bits {
                // Summed over the levels reached, these differences leave the bit of the highest.
                let digit = |level: usize| ((level >> (bits - bit)) & 1) as f64;
                let weight = |level: usize| 2.0 * output_logit * (digit(level) - digit(level - 1));
                network.units.push(Unit {
                    group: format!("output.{name}.{side}"),
                    bit,
                    layer: Layer::Output,
                    bias: -output_logit,
                    parents: (0..levels).map(|i| (ladder + i, weight(levels - i))).collect(),
                });
            }
            ladder += levels;
        }
    }
    network
}

/// A network with no hidden units that codes the law's result by successive approximation:
/// bit n fires if what the earlier bits leave over reaches its worth (eq. 8, corrected).
///
/// `noise` holds the logistic scale of each output, in that output's unit.
pub fn successive_approximator(law: &DMatrix<f64>, inputs: &[Coded], outputs: &[Coded], noise: &[f64]) -> Network {
    let mut network = with_inputs(inputs);
    for (row, (name, code)) in outputs.iter().enumerate() {
        let first = network.units.len();
        network.outputs.push(Port { code: *code, first });
        let gain = 1.0 / noise[row];
        let (bias, mut parents) = drive(&network, law, row, gain);
        // The most significant bit is worth half the range, which is centred on zero.
        let lowest = -code.worth(0);
        for bit in 0..code.units() {
            network.units.push(Unit {
                group: format!("output.{name}"),
                bit: bit + 1,
                layer: Layer::Output,
                bias: bias - gain * (lowest + code.worth(bit)),
                parents: parents.clone(),
            });
            parents.push((first + bit, -gain * code.worth(bit)));
        }
    }
    network
}

pub fn with_inputs(inputs: &[Coded]) -> Network {
    let mut network = Network::default();
    for (name, code) in inputs {
        network.inputs.push(Port { code: *code, first: network.units.len() });
        for unit in 0..code.units() {
            let (side, bit) = match *code {
                Code::Motor { bits, .. } if unit < bits => (".positive", unit),
                Code::Motor { bits, .. } => (".negative", unit - bits),
                _ => ("", unit),
            };
            let group = format!("input.{name}{side}");
            network.units.push(Unit { group, bit: bit + 1, layer: Layer::Input, bias: 0.0, parents: vec![] });
        }
    }
    network
}

/// The bias and weights whose sum is `gain` times one output of the law (eq. 9).
pub fn drive(network: &Network, law: &DMatrix<f64>, row: usize, gain: f64) -> (f64, Vec<(usize, f64)>) {
    let (mut bias, mut parents) = (0.0, Vec::new());
    for (column, port) in network.inputs.iter().enumerate() {
        let factor = gain * law[(row, column)];
        if factor != 0.0 {
            bias += factor * port.code.offset();
            parents.extend(port.units().map(|unit| (unit, factor * port.code.worth(unit - port.first))));
        }
    }
    (bias, parents)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::seeded;
    use proptest::prelude::*;

    const STATE: Code = Code::Binary { limit: 1.0, bits: 12, within_bin: 0.5 };

    /// The decoded inputs, and the output when each unit does the likelier thing.
    fn likeliest(network: &Network, values: [f64; 2]) -> ([f64; 2], f64) {
        let mut activity = vec![0.0; network.units.len()];
        for (port, value) in network.inputs.iter().zip(values) {
            port.code.encode(value, |unit, on| activity[port.first + unit] = on);
        }
        for i in network.layer(Layer::Input).end..activity.len() {
            activity[i] = f64::from(network.units[i].logit(&activity) > 0.0);
        }
        let read = |port: &Port| port.code.decode(|unit| activity[port.first + unit]);
        ([read(&network.inputs[0]), read(&network.inputs[1])], read(&network.outputs[0]))
    }

    proptest! {
        #![proptest_config(seeded(200))]
        #[test]
        fn designed_weights_compute_the_law(a in -1.0..1.0, b in -1.0..1.0, nearest: bool) {
            let inputs = [("a".to_owned(), STATE), ("b".to_owned(), STATE)];

            let blend = DMatrix::from_row_slice(1, 2, &[0.613, -0.271]);
            let network = successive_approximator(&blend, &inputs, &[("c".to_owned(), STATE)], &[1e-3]);
            let ([a, b], out) = likeliest(&network, [a, b]);
            prop_assert!((out - (0.613 * a - 0.271 * b)).abs() <= 0.5001 * STATE.step());

            let motor = Code::Motor { limit: 10.0, bits: 5 };
            let rounding = if nearest { Rounding::Nearest } else { Rounding::TowardZero };
            let law = DMatrix::from_row_slice(1, 2, &[-9.1, -4.3]);
            let network = flash_controller(&law, &inputs, &[("x".to_owned(), motor)], rounding, 0.3, 3.0);
            let levels = (-9.1 * a - 4.3 * b).clamp(-10.0, 10.0) / 10.0 * 31.0;
            let expected = if nearest { levels.round() } else { levels.trunc() } * 10.0 / 31.0;
            prop_assert!((likeliest(&network, [a, b]).1 - expected).abs() < 1e-9);
        }
    }
}
