//! Draws spikes for a batch of trials at once, one trial in each vector lane.
//!
//! Every unit takes one random number a step whether or not it is injured, and injuries draw
//! from a generator of their own. A lesioned trial therefore keeps its intact twin's noise.

use super::code::Code;
use super::network::{Layer, Network, Port};
use crate::lanes::{LANES, Lanes, Noise, Wide, keep_lanes, lanes, unrolled, whole, widest_with_room};
use crate::model::lesion::{Injury, put_in_order};
use crate::random::Stream;
use nalgebra::DMatrix;
use std::ops::Range;

/// Units whose sums are built side by side, in registers. Five take 10 of the 16 that AVX2 has, and AVX-512 has room
/// for three times as many.
const BLOCK: usize = 5;
const WIDEST_BLOCK: usize = 3 * BLOCK;

/// A network lowered to flat arrays, with its injuries. Many batches share one.
#[derive(Clone)]
pub struct Sampler {
    inputs: Vec<Port>,
    outputs: Vec<Port>,
    takes_median: bool,
    input_units: usize,
    blocks: Vec<Block>,
    /// Sorted by unit.
    injuries: Vec<Injury>,
    neurons: Vec<usize>,
    /// For each output, the logit that one unit of its signal adds to its neurons.
    output_gains: Vec<f64>,
    units: usize,
}

/// Neighbouring units of one output, or of no output, that have the same parents outside the block.
#[derive(Clone)]
struct Block {
    units: Range<usize>,
    biases: [f32; WIDEST_BLOCK],
    /// Each earlier parent with its weight to every unit.
    outer: Vec<(u32, [f32; WIDEST_BLOCK])>,
    /// `inner[j][i]` is the weight from the block's unit j to its later unit i.
    inner: [[f32; WIDEST_BLOCK]; WIDEST_BLOCK],
    output: Option<usize>,
}

/// The running state of one batch.
pub struct Batch {
    activity: Vec<Wide>,
    firing: Noise,
    injury: Noise,
    /// What plastic synapses add to the logits of each output.
    learned_logits: Vec<Wide>,
}

impl Batch {
    pub fn fired(&self, unit: usize, lane: usize) -> bool {
        self.activity[unit].0[lane] != 0.0
    }

    #[inline(always)]
    fn decode(&self, port: &Port) -> Lanes<f64> {
        // Sums of these whole numbers are exact in single precision.
        let mut steps = Wide::ZERO;
        for unit in port.units() {
            steps = self.activity[unit].mul_add(port.code.steps_of(unit - port.first) as f32, steps);
            keep_lanes();
        }
        let (steps, offset, step) = (whole(steps), port.code.offset(), port.code.step());
        lanes(|lane| offset + f64::from(steps.0[lane]) * step)
    }
}

impl Sampler {
    pub fn new(network: &Network) -> Self {
        Self::in_blocks_of(widest_with_room(|room| if room >= WIDEST_BLOCK { WIDEST_BLOCK } else { BLOCK }), network)
    }

    fn in_blocks_of(most_units: usize, network: &Network) -> Self {
        let (input_units, mut blocks) = (network.layer(Layer::Input).end, Vec::<Block>::new());
        for (index, unit) in network.units.iter().enumerate().skip(input_units) {
            let output = network.outputs.iter().position(|port| port.units().contains(&index));
            let fits = |block: &Block| {
                let outer = unit.parents.iter().map(|&(parent, _)| parent).filter(|&parent| parent < block.units.start);
                block.units.len() < most_units
                    && block.output == output
                    && outer.eq(block.outer.iter().map(|row| row.0 as usize))
            };
            if !blocks.last().is_some_and(fits) {
                let outer = unit.parents.iter().map(|&(parent, _)| (parent as u32, [0.0; WIDEST_BLOCK])).collect();
                blocks.push(Block {
                    units: index..index,
                    biases: [0.0; WIDEST_BLOCK],
                    outer,
                    inner: Default::default(),
                    output,
                });
            }
            let block = blocks.last_mut().expect("one was just added");
            let (slot, mut outer) = (block.units.len(), block.outer.iter_mut());
            for &(parent, weight) in &unit.parents {
                match parent.checked_sub(block.units.start) {
                    Some(earlier) => block.inner[earlier][slot] = weight as f32,
                    None => outer.next().expect("the block has this unit's parents").1[slot] = weight as f32,
                }
            }
            block.biases[slot] = unit.bias as f32;
            block.units.end += 1;
        }
        // The second bit of a binary output subtracts the first's worth, so that weight shows the gain.
        let gain = |port: &Port| {
            let second = network.units.get(port.first + 1).into_iter().flat_map(|unit| &unit.parents);
            second.filter(|(parent, _)| *parent == port.first).map(|(_, weight)| -weight / port.code.worth(0)).sum()
        };
        Self {
            inputs: network.inputs.clone(),
            outputs: network.outputs.clone(),
            takes_median: network.takes_median,
            input_units,
            blocks,
            injuries: Vec::new(),
            neurons: (0..network.units.len()).filter(|&unit| network.is_neuron(unit)).collect(),
            output_gains: network.outputs.iter().map(gain).collect(),
            units: network.units.len(),
        }
    }

    pub fn injure(&mut self, injuries: impl IntoIterator<Item = Injury>) {
        self.injuries.extend(injuries);
        put_in_order(&mut self.injuries);
    }

    /// The units that spike, in order.
    pub fn neurons(&self) -> &[usize] {
        &self.neurons
    }

    pub fn batch(&self, streams: &Lanes<Stream>) -> Batch {
        Batch {
            activity: vec![Wide::ZERO; self.units],
            firing: Noise::new(&streams.map(|stream| stream.child("firing"))),
            injury: Noise::new(&streams.map(|stream| stream.child("injury"))),
            learned_logits: vec![Wide::ZERO; self.outputs.len()],
        }
    }

    /// Codes `inputs`, lets each unit fire in turn, and decodes the spikes into `outputs`.
    ///
    /// `learned` holds plastic synapses from every input neuron to every output neuron, factored:
    /// a weight is its entry times the sender's worth times the receiver's gain.
    pub fn step(
        &self,
        batch: &mut Batch,
        inputs: &[Lanes<f64>],
        learned: Option<&DMatrix<f64>>,
        outputs: &mut [Lanes<f64>],
    ) {
        widest_with_room(
            #[inline(always)]
            |room| {
                let mut injuries = &self.injuries[..];
                self.encode(batch, inputs);
                while let Some(injury) = injuries.first().filter(|injury| injury.unit < self.input_units) {
                    let activity = &mut batch.activity[injury.unit];
                    *activity = injured(*activity, injury.unit, &mut injuries, &mut batch.injury);
                }
                if let Some(learned) = learned {
                    self.add_learned(batch, learned);
                }
                // A unit's threshold waits in its place until it fires.
                batch.firing.fill_logistic(&mut batch.activity[self.input_units..]);
                for block in &self.blocks {
                    match block.units.len() {
                        units if units <= BLOCK || room < WIDEST_BLOCK => block.fire::<BLOCK>(batch, &mut injuries),
                        units if units <= 2 * BLOCK => block.fire::<{ 2 * BLOCK }>(batch, &mut injuries),
                        _ => block.fire::<WIDEST_BLOCK>(batch, &mut injuries),
                    }
                }
                self.pool(batch, outputs);
            },
        );
    }

    #[inline(always)]
    fn encode(&self, batch: &mut Batch, inputs: &[Lanes<f64>]) {
        for (port, values) in self.inputs.iter().zip(inputs.iter().cycle()) {
            if let Code::Analog { .. } = port.code {
                batch.activity[port.first] = Wide(lanes(|lane| values[lane] as f32));
                continue;
            }
            let words = whole(lanes(
                #[inline(always)]
                |lane| port.code.word(values[lane]),
            ));
            for (shift, activity) in batch.activity[port.units()].iter_mut().rev().enumerate() {
                *activity = Wide(lanes(|lane| ((words[lane] >> shift) & 1) as i32 as f32));
                keep_lanes();
            }
        }
    }

    fn add_learned(&self, batch: &mut Batch, learned: &DMatrix<f64>) {
        let heard: Vec<Lanes<f64>> = self.inputs.iter().map(|port| batch.decode(port)).collect();
        for (output, logits) in batch.learned_logits.iter_mut().enumerate() {
            let (of_copy, row) =
                (&heard[output / learned.nrows() * learned.ncols()..], learned.row(output % learned.nrows()));
            let drive = |lane: usize| row.iter().zip(of_copy).map(|(weight, input)| weight * input[lane]).sum::<f64>();
            *logits = Wide(lanes(|lane| (self.output_gains[output] * drive(lane)) as f32));
        }
    }

    /// Each signal from its copies' spikes.
    #[inline(always)]
    fn pool(&self, batch: &Batch, outputs: &mut [Lanes<f64>]) {
        let (signals, copies) = (outputs.len(), self.outputs.len() / outputs.len());
        for (signal, output) in outputs.iter_mut().enumerate() {
            if copies == 1 {
                *output = batch.decode(&self.outputs[signal]);
                continue;
            }
            let votes: Vec<Lanes<f64>> =
                self.outputs[signal..].iter().step_by(signals).map(|port| batch.decode(port)).collect();
            let mut sorted = vec![0.0; copies];
            for lane in 0..LANES {
                sorted.iter_mut().zip(&votes).for_each(|(slot, vote)| *slot = vote[lane]);
                sorted.sort_by(f64::total_cmp);
                let counted = if self.takes_median { &sorted[(copies - 1) / 2..=copies / 2] } else { &sorted[..] };
                output[lane] = counted.iter().sum::<f64>() / counted.len() as f64;
            }
        }
    }
}

impl Block {
    #[inline(always)]
    fn fire<const UNITS: usize>(&self, batch: &mut Batch, injuries: &mut &[Injury]) {
        let mut logits = [self.output.map_or(Wide::ZERO, |output| batch.learned_logits[output]); UNITS];
        add(&mut logits, 0, Wide::from(1.0), &self.biases);
        let (earlier, later) = batch.activity.split_at_mut(self.units.start);
        for (parent, weights) in &self.outer {
            add(&mut logits, 0, earlier[*parent as usize], weights);
            keep_lanes();
        }
        let (mut logits, slots) = (whole(logits), &mut later[..self.units.len()]);
        unrolled(
            UNITS,
            #[inline(always)]
            |slot| {
                // A unit's threshold gives way to its spikes.
                let Some(unit) = slots.get_mut(slot) else { return };
                *unit = injured(logits[slot].above(*unit), self.units.start + slot, injuries, &mut batch.injury);
                add(&mut logits, slot + 1, *unit, &self.inner[slot]);
            },
        );
    }
}

/// Adds a sender's spikes to the logits from `first` on.
#[inline(always)]
fn add<const UNITS: usize>(logits: &mut [Wide; UNITS], first: usize, spikes: Wide, weights: &[f32; WIDEST_BLOCK]) {
    unrolled(
        UNITS,
        #[inline(always)]
        |slot| {
            if slot >= first {
                logits[slot] = spikes.mul_add(weights[slot], logits[slot]);
            }
        },
    );
}

/// Applies this unit's injuries, which lead the list, and takes them off it.
#[inline(always)]
fn injured(mut spikes: Wide, unit: usize, injuries: &mut &[Injury], noise: &mut Noise) -> Wide {
    while let Some((injury, rest)) = injuries.split_first().filter(|(injury, _)| injury.unit == unit) {
        let acts = Wide::from(injury.chance as f32).above(noise.uniform());
        spikes += acts * (Wide::from(f32::from(injury.fires)) - spikes);
        *injuries = rest;
    }
    spikes
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::belief::design::successive_approximator;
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
            takes_median: false,
        }
    }

    /// The spikes of the hidden and the output unit over many draws.
    fn spikes(injuries: Vec<Injury>) -> Vec<[bool; 2]> {
        let mut sampler = Sampler::new(&chain());
        sampler.injure(injuries);
        let mut batch = sampler.batch(&std::array::from_fn(|lane| Stream::new(1, "test").index(lane as u64)));
        let mut all = Vec::new();
        for _ in 0..4000 {
            sampler.step(&mut batch, &[[0.75; LANES]], None, &mut [[0.0; LANES]]);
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

    /// The output of a nearly noiseless network for 0.6 a − 0.3 b, at a = 0.5 and b = −0.4.
    fn blend(copies: usize, takes_median: bool, injuries: &[Injury], learned: Option<&DMatrix<f64>>) -> f64 {
        let coded = |name: &str| (name.to_owned(), Code::Binary { limit: 1.0, bits: 12, within_bin: 0.5 });
        let law = DMatrix::from_row_slice(1, 2, &[0.6, -0.3]);
        let network = successive_approximator(&law, &[coded("a"), coded("b")], &[coded("c")], &[1e-5]);
        let mut sampler = Sampler::new(&network.in_parallel(copies, takes_median));
        sampler.injure(injuries.iter().copied());
        let (mut batch, mut output) = (sampler.batch(&[Stream::new(1, "test"); LANES]), [[0.0; LANES]]);
        sampler.step(&mut batch, &[[0.5; LANES], [-0.4; LANES]], learned, &mut output);
        output[0][0]
    }

    #[test]
    fn copies_dilute_or_outvote_an_injury_and_plastic_synapses_add_to_the_law() {
        // The first copy hears a = −0.5 when its top input bit is dead.
        let dead = [Injury { unit: 0, fires: false, chance: 1.0 }];
        let learned = DMatrix::from_row_slice(1, 2, &[0.1, 0.5]);
        for (found, expected) in [
            (blend(1, false, &[], None), 0.42),
            (blend(1, false, &dead, None), -0.18),
            (blend(3, false, &dead, None), 0.22),
            (blend(3, true, &dead, None), 0.42),
            (blend(2, false, &[], Some(&learned)), 0.27),
        ] {
            assert!((found - expected).abs() < 1e-3, "{found} is not {expected}");
        }
    }

    #[test]
    fn the_size_of_the_blocks_changes_no_spike() {
        let coded = |name: &str| (name.to_owned(), Code::Binary { limit: 1.0, bits: 23, within_bin: 0.5 });
        let network = successive_approximator(&DMatrix::repeat(1, 1, 0.6), &[coded("a")], &[coded("c")], &[0.01]);
        let [usual, narrow] = [Sampler::new(&network), Sampler::in_blocks_of(2, &network)].map(|sampler| {
            let mut batch = sampler.batch(&std::array::from_fn(|lane| Stream::new(1, "test").index(lane as u64)));
            sampler.step(&mut batch, &[[0.5; LANES]], None, &mut [[0.0; LANES]]);
            batch.activity
        });
        assert_eq!(usual, narrow);
    }

    #[test]
    fn an_injury_leaves_the_noise_of_other_units_alone() {
        let injured = spikes(vec![Injury { unit: 2, fires: true, chance: 0.5 }]);
        assert!(spikes(vec![]).iter().zip(injured).all(|(a, b)| a[0] == b[0]));
    }
}
