//! Draws spikes for a batch of trials at once, one trial in each vector lane.
//!
//! Every unit takes one random number a step whether or not it is injured, and injuries draw
//! from a generator of their own. A lesioned trial therefore keeps its intact twin's noise.

use super::lesion::Injury;
use super::network::{Layer, Network, Port};
use crate::random::{Generator, Stream};
use rand::{Rng, RngExt};

pub const LANES: usize = 16;

/// One number for each trial of a batch.
pub type Lanes<T> = [T; LANES];

/// Beyond this logit the outcome is certain to within the 32 bits of a draw.
const CERTAIN_LOGIT: f32 = 22.2;

/// A network lowered to flat arrays, with its injuries. Many batches share one.
pub struct Sampler {
    inputs: Vec<Port>,
    outputs: Vec<Port>,
    input_units: usize,
    biases: Vec<f32>,
    /// Unit i's synapses are `synapses[starts[i]..starts[i + 1]]`.
    starts: Vec<usize>,
    synapses: Vec<(u32, f32)>,
    /// Sorted by unit.
    injuries: Vec<Injury>,
    neurons: Vec<usize>,
}

/// The running state of one batch.
pub struct Batch {
    activity: Vec<Lanes<f32>>,
    firing: Lanes<Generator>,
    injury: Lanes<Generator>,
}

impl Batch {
    pub fn fired(&self, unit: usize, lane: usize) -> bool {
        self.activity[unit][lane] != 0.0
    }
}

impl Sampler {
    pub fn new(network: &Network, mut injuries: Vec<Injury>) -> Self {
        let (mut starts, mut synapses) = (vec![0], Vec::new());
        for unit in &network.units {
            synapses.extend(unit.parents.iter().map(|&(parent, weight)| (parent as u32, weight as f32)));
            starts.push(synapses.len());
        }
        // Where injuries meet, the one that silences acts last: a dead unit cannot be raised.
        injuries.sort_by_key(|injury| (injury.unit, !injury.fires));
        Self {
            inputs: network.inputs.clone(),
            outputs: network.outputs.clone(),
            input_units: network.layer(Layer::Input).end,
            biases: network.units.iter().map(|unit| unit.bias as f32).collect(),
            starts,
            synapses,
            injuries,
            neurons: (0..network.units.len()).filter(|&unit| network.is_neuron(unit)).collect(),
        }
    }

    /// The units that spike, in order.
    pub fn neurons(&self) -> &[usize] {
        &self.neurons
    }

    pub fn batch(&self, streams: &Lanes<Stream>) -> Batch {
        Batch {
            activity: vec![[0.0; LANES]; self.biases.len()],
            firing: streams.map(|stream| stream.child("firing").generator()),
            injury: streams.map(|stream| stream.child("injury").generator()),
        }
    }

    /// Codes `inputs`, lets each unit fire in turn, and decodes the spikes into `outputs`.
    pub fn step(&self, batch: &mut Batch, inputs: &[Lanes<f64>], outputs: &mut [Lanes<f64>]) {
        for (port, values) in self.inputs.iter().zip(inputs) {
            for (lane, &value) in values.iter().enumerate() {
                port.code.encode(value, |unit, on| batch.activity[port.first + unit][lane] = on as f32);
            }
        }
        let mut injuries = self.injuries.iter().peekable();
        for unit in 0..self.biases.len() {
            if unit >= self.input_units {
                let logits = self.logits(unit, &batch.activity);
                for (lane, generator) in batch.firing.iter_mut().enumerate() {
                    batch.activity[unit][lane] = f32::from(fires(logits[lane], generator.next_u32()));
                }
            }
            while let Some(injury) = injuries.next_if(|injury| injury.unit == unit) {
                for (activity, generator) in batch.activity[unit].iter_mut().zip(&mut batch.injury) {
                    if generator.random::<f64>() < injury.chance {
                        *activity = f32::from(injury.fires);
                    }
                }
            }
        }
        for (port, values) in self.outputs.iter().zip(outputs) {
            for (lane, value) in values.iter_mut().enumerate() {
                *value = port.code.decode(|unit| f64::from(batch.activity[port.first + unit][lane]));
            }
        }
    }

    fn logits(&self, unit: usize, activity: &[Lanes<f32>]) -> Lanes<f32> {
        let mut sums = [self.biases[unit]; LANES];
        for &(parent, weight) in &self.synapses[self.starts[unit]..self.starts[unit + 1]] {
            for (sum, on) in sums.iter_mut().zip(&activity[parent as usize]) {
                *sum += weight * on;
            }
        }
        sums
    }
}

/// True with probability σ(logit), for a uniform `draw`.
fn fires(logit: f32, draw: u32) -> bool {
    if logit.abs() > CERTAIN_LOGIT {
        return logit > 0.0;
    }
    (f64::from(draw) + 0.5) * (1.0 + f64::from(libm::expf(-logit))) < 4_294_967_296.0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::belief::code::Code;
    use crate::model::belief::network::{Unit, sigmoid};

    /// An analog input, a hidden unit and an output unit in a chain.
    fn chain() -> Network {
        let unit = |layer, bias, parents| Unit { group: String::new(), bit: 1, layer, bias, parents };
        Network {
            units: vec![
                unit(Layer::Input, 0.0, vec![]),
                unit(Layer::Hidden, -0.5, vec![(0, 2.0)]),
                unit(Layer::Output, 1.0, vec![(1, -3.0)]),
            ],
            inputs: vec![Port { code: Code::Analog { limit: 1.0 }, first: 0 }],
            outputs: vec![Port { code: Code::Binary { limit: 1.0, bits: 1, within_bin: 0.0 }, first: 2 }],
        }
    }

    /// The spikes of the hidden and the output unit over many draws.
    fn spikes(injuries: Vec<Injury>) -> Vec<[bool; 2]> {
        let sampler = Sampler::new(&chain(), injuries);
        let mut batch = sampler.batch(&std::array::from_fn(|lane| Stream::new(1, "test").index(lane as u64)));
        let mut all = Vec::new();
        for _ in 0..4000 {
            sampler.step(&mut batch, &[[0.75; LANES]], &mut [[0.0; LANES]]);
            all.extend((0..LANES).map(|lane| [batch.fired(1, lane), batch.fired(2, lane)]));
        }
        all
    }

    #[test]
    fn firing_rates_match_the_marginals_with_and_without_injury() {
        let intact = sigmoid(1.0);
        let injury = |fires, chance| Injury { unit: 1, fires, chance };
        for (injuries, hidden) in [
            (vec![], intact),
            (vec![injury(false, 1.0)], 0.0),
            (vec![injury(false, 0.25)], 0.75 * intact),
            (vec![injury(true, 0.5)], intact + 0.5 * (1.0 - intact)),
            (vec![injury(false, 1.0), injury(true, 1.0)], 0.0),
        ] {
            let all = spikes(injuries);
            let output = hidden * sigmoid(-2.0) + (1.0 - hidden) * sigmoid(1.0);
            for (i, p) in [hidden, output].into_iter().enumerate() {
                let rate = all.iter().filter(|pair| pair[i]).count() as f64 / all.len() as f64;
                assert!((rate - p).abs() <= 4.0 * (p * (1.0 - p) / all.len() as f64).sqrt(), "{rate} {p}");
            }
        }
    }

    #[test]
    fn an_injury_leaves_the_noise_of_other_units_alone() {
        let injured = spikes(vec![Injury { unit: 2, fires: true, chance: 0.5 }]);
        assert!(spikes(vec![]).iter().zip(injured).all(|(a, b)| a[0] == b[0]));
    }
}
