//! Draws a circuit: neurons on a grid, wired by distance (Joshi and Maass 2005, appendix).

use crate::random::{Generator, Stream};
use rand::RngExt;
use rand_distr::{Distribution, Gamma, StandardNormal};

/// The units in the row that codes one input.
pub const ROW_UNITS: usize = 50;
const INHIBITORY_SHARE: f64 = 0.2;

/// By sender and then receiver, excitatory first: the chance of a connection at no distance, and the
/// means of U, D (s), F (s) and A (nA), and the delay (s).
const CONNECTIONS: [[[f64; 6]; 2]; 2] = [
    [[0.3, 0.5, 1.1, 0.05, 70.0, 0.0015], [0.2, 0.05, 0.125, 1.2, 150.0, 0.0008]],
    [[0.4, 0.25, 0.7, 0.02, -47.0, 0.0008], [0.1, 0.32, 0.144, 0.06, -47.0, 0.0008]],
];
/// From an input unit to each type of neuron: the chance at no distance, and the mean weight (nA).
const INPUTS: [[f64; 2]; 2] = [[0.3, 70.0], [0.2, -47.0]];

#[derive(Clone, Copy)]
pub struct Neuron {
    pub place: [usize; 3],
    pub is_inhibitory: bool,
    pub reset_mv: f64,
    pub background_na: f64,
}

#[derive(Clone, Copy)]
pub struct Synapse {
    pub from: usize,
    pub to: usize,
    pub weight_na: f64,
    /// U, the share of its resources that a first spike uses.
    pub usage: f64,
    pub depression_s: f64,
    pub facilitation_s: f64,
    pub delay_s: f64,
}

#[derive(Clone, Copy)]
pub struct Input {
    /// Counted through all the rows, of which each layer has one.
    pub unit: usize,
    pub to: usize,
    pub weight_na: f64,
}

pub struct Circuit {
    /// Layer by layer.
    pub neurons: Vec<Neuron>,
    /// In order of sender.
    pub synapses: Vec<Synapse>,
    /// In order of unit.
    pub inputs: Vec<Input>,
    pub noise_na: f64,
    pub dt_s: f64,
}

pub struct Design {
    pub grid: [usize; 3],
    pub reach: f64,
    pub input_reach: f64,
    pub input_scale: f64,
    pub noise_na: f64,
    pub dt_s: f64,
}

impl Design {
    pub fn draw(&self, stream: Stream) -> Circuit {
        let [length, width, layers] = self.grid;
        let mut generator = stream.child("neurons").generator();
        let neuron = |i: usize| Neuron {
            place: [i % length, i / length % width, i / (length * width)],
            is_inhibitory: generator.random::<f64>() < INHIBITORY_SHARE,
            reset_mv: generator.random_range(13.8..14.5),
            background_na: generator.random_range(13.5..14.5),
        };
        let neurons: Vec<Neuron> = (0..length * width * layers).map(neuron).collect();
        let connects = |from: [f64; 3], to: &Neuron, chance: f64, reach: f64, generator: &mut Generator| {
            let square: f64 = (0..3).map(|axis| (from[axis] - to.place[axis] as f64).powi(2)).sum();
            generator.random::<f64>() < chance * libm::exp(-square / (reach * reach))
        };

        let (mut synapses, generator) = (Vec::new(), &mut stream.child("synapses").generator());
        for (from, sender) in neurons.iter().enumerate() {
            for (to, receiver) in neurons.iter().enumerate().filter(|&(to, _)| to != from) {
                let [chance, usage, depression_s, facilitation_s, weight_na, delay_s] =
                    CONNECTIONS[usize::from(sender.is_inhibitory)][usize::from(receiver.is_inhibitory)];
                if connects(sender.place.map(|index| index as f64), receiver, chance, self.reach, generator) {
                    let [usage, depression_s, facilitation_s] =
                        [usage, depression_s, facilitation_s].map(|mean| around(mean, generator));
                    let weight_na = weight_na * spread(generator);
                    synapses.push(Synapse {
                        from,
                        to,
                        weight_na,
                        usage: usage.min(1.0),
                        depression_s,
                        facilitation_s,
                        delay_s,
                    });
                }
            }
        }

        let (mut inputs, generator) = (Vec::new(), &mut stream.child("inputs").generator());
        for unit in 0..ROW_UNITS * layers {
            // The paper gives the rows no place. Each lies along its layer's midline, one step off its plane.
            let (layer, along) = (unit / ROW_UNITS, (unit % ROW_UNITS * (length - 1)) as f64 / (ROW_UNITS - 1) as f64);
            for (to, receiver) in neurons.iter().enumerate().filter(|(_, neuron)| neuron.place[2] == layer) {
                let [chance, weight_na] = INPUTS[usize::from(receiver.is_inhibitory)];
                if connects(
                    [along, (width - 1) as f64 / 2.0, layer as f64 + 1.0],
                    receiver,
                    chance,
                    self.input_reach,
                    generator,
                ) {
                    inputs.push(Input { unit, to, weight_na: self.input_scale * weight_na * spread(generator) });
                }
            }
        }
        Circuit { neurons, synapses, inputs, noise_na: self.noise_na, dt_s: self.dt_s }
    }
}

/// Normal with an SD of half the mean. A draw that is not positive is replaced by an even one.
fn around(mean: f64, generator: &mut Generator) -> f64 {
    let draw = mean * (1.0 + 0.5 * generator.sample::<f64, _>(StandardNormal));
    if draw > 0.0 { draw } else { 2.0 * mean * (1.0 - generator.random::<f64>()) }
}

/// Gamma, with a mean of 1 and an SD of 0.7.
fn spread(generator: &mut Generator) -> f64 {
    Gamma::new(1.0 / 0.49, 0.49).expect("both are positive").sample(generator)
}

#[cfg(test)]
pub mod tests {
    use super::*;

    pub const PUBLISHED: Design =
        Design { grid: [20, 5, 6], reach: 1.2, input_reach: 3.3, input_scale: 1.0, noise_na: 1.0, dt_s: 5e-4 };

    #[test]
    fn the_published_circuit_has_about_1125_synapses_and_each_row_feeds_its_own_layer() {
        let circuits: Vec<Circuit> = (0..4).map(|seed| PUBLISHED.draw(Stream::new(seed, "test"))).collect();
        let synapses = circuits.iter().map(|circuit| circuit.synapses.len()).sum::<usize>() as f64 / 4.0;
        assert!((synapses - 1125.0).abs() < 50.0, "{synapses}");
        assert!(circuits[0].inputs.iter().all(|input| input.unit / ROW_UNITS == input.to / 100));
    }
}
