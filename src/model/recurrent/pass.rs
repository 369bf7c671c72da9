//! The network's steps, and backpropagation through them, for 16 trials at once.
//!
//! With the rate f = ln(1 + eʰ), a neuron sends o = f / (1 + a f), with a noise of variance v q, where q = f / (1 + a f)²:
//!
//! hₙ(t + 1) = inputsₙ(t) + bₙ + Σₖ Wₙₖ oₖ(t) + sₙ(t) gₙ(t), with sₙ = √(Σₖ Wₙₖ² qₖ) and gₙ a normal draw of variance v.

use super::network::{CHANNELS, Design, Signals, Weights};
use super::pack::Pack;
use super::task::Batch;
use crate::lanes::{Wide, keep_lanes, prefetch, unrolled, widest_with_room};

/// Every trial starts from where this many steps with no input lead. Running on to a fixed point
/// would let the start jump with the weights, which stalls the line search.
pub const BASELINE_STEPS: usize = 15;
/// The mean of q in the nominal network.
const USUAL_Q: f64 = 1.7;
/// Neurons whose sums are built side by side, in registers.
const BLOCK: usize = 4;

/// The weights, laid out for the kernels.
pub struct Lowered<'a, P: Pack> {
    design: &'a Design,
    weights: Weights<'a>,
    /// For each block of receivers and each sender, W and W²; and then the same with the two swapped.
    blocks: [Vec<[[P::Scalar; BLOCK]; 2]>; 2],
    /// For each neuron, its bias and then each channel's weight.
    singles: Vec<[P::Scalar; 1 + CHANNELS]>,
}

/// What the backward pass needs of one neuron in one step.
#[derive(Clone, Copy)]
pub struct Activity<P> {
    pub o: P,
    q: P,
    pub o_slope: P,
    q_slope: P,
    /// g / s of the step that follows.
    jitter_over_size: P,
}

/// A batch's activity, by step and neuron, from step 0 to the last.
pub struct Pass<P> {
    pub activity: Vec<Activity<P>>,
    /// The net input at the last step.
    pub last: Vec<P>,
}

/// Sums of derivatives, lane by lane.
pub struct Sums<P> {
    /// δₙ oₖ and δₙ (g/s)ₙ qₖ, for each block of receivers with each block of senders.
    pairs: Vec<[[P; BLOCK * BLOCK]; 2]>,
    /// For the bias, and then each channel.
    singles: Vec<[P; 1 + CHANNELS]>,
    /// δ and δ g/s, by step and neuron.
    deltas: Vec<[P; 2]>,
    /// The derivative by each neuron's starting h.
    pub start: Vec<P>,
}

impl<P> Default for Pass<P> {
    fn default() -> Self {
        Self { activity: Vec::new(), last: Vec::new() }
    }
}

impl<P: Pack> Sums<P> {
    pub fn new(neurons: usize) -> Self {
        let zero = P::all(0.0);
        Self {
            pairs: vec![[[zero; BLOCK * BLOCK]; 2]; (neurons / BLOCK).pow(2)],
            singles: vec![[zero; 1 + CHANNELS]; neurons],
            deltas: Vec::new(),
            start: vec![zero; neurons],
        }
    }
}

impl<'a, P: Pack> Lowered<'a, P> {
    pub fn new(design: &'a Design, all: &'a [f64]) -> Self {
        let count = design.neurons.len();
        let blocks = [(count, 1), (1, count)].map(|(per_row, per_column)| {
            let weight =
                |index: usize, i: usize| all[(index / count * BLOCK + i) * per_row + index % count * per_column];
            (0..count * count / BLOCK)
                .map(|index| [1, 2].map(|power| std::array::from_fn(|i| P::scalar(weight(index, i).powi(power)))))
                .collect()
        });
        let weights = design.weights(all);
        let singles = |(n, neuron)| {
            let place = |i: usize| i.checked_sub(1).map_or(weights.bias_index(n), |i| weights.input_index(i, neuron));
            std::array::from_fn(|i| P::scalar(all[place(i)]))
        };
        Self { design, weights, blocks, singles: design.neurons.iter().enumerate().map(singles).collect() }
    }

    /// The steps that lead to every trial's start.
    pub fn baseline(&self) -> (Batch<P>, Pass<P>) {
        let (batch, mut pass) = (Batch::at_rest(self.design, BASELINE_STEPS), Pass::default());
        self.forward(&batch, &vec![P::all(0.0); self.design.neurons.len()], &mut pass);
        (batch, pass)
    }

    pub fn forward(&self, batch: &Batch<P>, start: &[P], pass: &mut Pass<P>) {
        let (count, zero) = (start.len(), P::all(0.0));
        let blank = Activity { o: zero, q: zero, o_slope: zero, q_slope: zero, jitter_over_size: zero };
        pass.activity.resize(batch.jitter.len() + count, blank);
        start.clone_into(&mut pass.last);
        widest_with_room(
            #[inline(always)]
            |room| {
                for first in (0..pass.activity.len()).step_by(count) {
                    let (now, later) = pass.activity[first..].split_at_mut(count);
                    let neurons = now.iter_mut().zip(&pass.last).zip(&self.design.neurons);
                    for ((activity, h), neuron) in neurons {
                        *activity = self.activity(*h, neuron.health);
                        keep_lanes();
                    }
                    let Some(jitters) = batch.jitter.get(first..first + count) else { break };
                    for (block, weights) in self.blocks[0].chunks_exact(count).enumerate() {
                        let sums = weighted(room, weights, now.iter().map(|state| [state.o, state.q]));
                        for (i, n) in (block * BLOCK..).take(BLOCK).enumerate() {
                            // A training set's activity is larger than the cache, so each step fetches ahead.
                            prefetch(later, n);
                            prefetch(&batch.jitter, first + count + n);
                            let (size, [bias, channels @ ..]) = (sums[BLOCK + i].sqrt(), self.singles[n]);
                            let mut h = size.mul_add(jitters[n], sums[i]) + P::spread(bias);
                            for (inputs, weight) in batch.inputs.iter().zip(channels) {
                                prefetch(inputs, first + count + n);
                                h = inputs[first + n].mul_add(P::spread(weight), h);
                            }
                            (pass.last[n], now[n].jitter_over_size) = (h, size.if_positive(jitters[n] / size, zero));
                            keep_lanes();
                        }
                    }
                }
            },
        );
    }

    /// Adds a batch's derivatives to `sums`. `last` is the cost's derivative by each neuron's last h.
    pub fn backward(&self, batch: &Batch<P>, pass: &Pass<P>, last: &[P], sums: &mut Sums<P>) {
        let (count, mut delta, half) = (last.len(), last.to_vec(), P::all(0.5));
        sums.deltas.resize(batch.jitter.len(), [half; 2]);
        widest_with_room(
            #[inline(always)]
            |room| {
                for first in (0..batch.jitter.len()).step_by(count).rev() {
                    let (now, deltas) = (&pass.activity[first..first + count], &mut sums.deltas[first..first + count]);
                    for (n, singles) in sums.singles.iter_mut().enumerate() {
                        deltas[n] = [delta[n], delta[n] * now[n].jitter_over_size];
                        singles[0] = singles[0] + delta[n];
                        for (sum, inputs) in singles[1..].iter_mut().zip(&batch.inputs) {
                            *sum = delta[n].mul_add(inputs[first + n], *sum);
                            keep_lanes();
                        }
                    }
                    for block in 0..count / BLOCK {
                        let by = weighted(room, &self.blocks[1][block * count..][..count], deltas.iter().copied());
                        for i in 0..BLOCK {
                            let (state, earlier) =
                                (&now[block * BLOCK + i], (first + block * BLOCK + i).wrapping_sub(count));
                            prefetch(&pass.activity, earlier);
                            batch.inputs.iter().for_each(|inputs| prefetch(inputs, earlier));
                            delta[block * BLOCK + i] =
                                state.o_slope.mul_add(by[i], half * state.q_slope * by[BLOCK + i]);
                            keep_lanes();
                        }
                    }
                }
                for (sum, of_neuron) in sums.start.iter_mut().zip(&delta) {
                    *sum = *sum + *of_neuron;
                    keep_lanes();
                }
                // Each pair is summed over the steps in registers, while its block of senders stays in the nearest cache.
                let blocks = count / BLOCK;
                for (from, to) in (0..blocks * blocks).map(|i| (i / blocks, i % blocks)) {
                    let steps = sums.deltas.as_chunks::<BLOCK>().0.chunks_exact(blocks);
                    let steps = steps.zip(pass.activity.as_chunks::<BLOCK>().0.chunks_exact(blocks));
                    let steps = steps.map(|(deltas, now)| (&deltas[to], &now[from]));
                    let [by_o, by_q] = &mut sums.pairs[to * blocks + from];
                    add_in_registers(
                        room,
                        by_o,
                        steps.clone(),
                        #[inline(always)]
                        |(deltas, senders), i| [deltas[i / BLOCK][0], senders[i % BLOCK].o],
                    );
                    add_in_registers(
                        room,
                        by_q,
                        steps,
                        #[inline(always)]
                        |(deltas, senders), i| [deltas[i / BLOCK][1], senders[i % BLOCK].q],
                    );
                }
            },
        );
    }

    /// The gradient, in the order of `Weights`.
    pub fn gradient(&self, sums: &Sums<P>) -> Vec<f64> {
        let (count, total) = (self.design.neurons.len(), |pack: P| pack.values().iter().sum::<f64>());
        let mut gradient = vec![0.0; self.weights.all.len()];
        for i in (0..count * count).filter(|i| self.design.connects(i % count, i / count)) {
            let (to, from) = (i / count, i % count);
            let (block, place) = (to / BLOCK * count / BLOCK + from / BLOCK, to % BLOCK * BLOCK + from % BLOCK);
            let [by_o, by_q] = &sums.pairs[block];
            gradient[i] = total(by_o[place]) + self.weights.all[i] * total(by_q[place]);
        }
        for (n, singles) in sums.singles.iter().enumerate() {
            gradient[self.weights.bias_index(n)] = total(singles[0]);
            (0..CHANNELS).for_each(|channel| {
                gradient[self.weights.input_index(channel, &self.design.neurons[n])] += total(singles[1 + channel])
            });
        }
        gradient
    }

    #[inline(always)]
    fn activity(&self, h: P, health: f64) -> Activity<P> {
        let ([f, f_slope], one, health) = (h.softplus(), P::all(1.0), P::all(health));
        let depressed = f * P::all(self.design.depression);
        let share = one / (one + depressed);
        let (o, o_slope) = (health * f * share, health * f_slope * share * share);
        let is_additive = self.design.signals == Signals::AdditiveNoise;
        let [q, q_slope] = if is_additive {
            [health * P::all(USUAL_Q), P::all(0.0)]
        } else {
            [o * share, o_slope * share * (one - depressed)]
        };
        Activity { o, q, o_slope, q_slope, jitter_over_size: one }
    }
}

/// For a block of neurons, the sums of W times the first of each pair, and then those of W² times the second.
#[inline(always)]
fn weighted<P: Pack>(
    room: usize,
    weights: &[[[P::Scalar; BLOCK]; 2]],
    pairs: impl Iterator<Item = [P; 2]> + Clone,
) -> [P; 2 * BLOCK] {
    let mut sums = [P::all(0.0); 2 * BLOCK];
    add_in_registers(
        room,
        &mut sums,
        weights.iter().zip(pairs),
        #[inline(always)]
        |(weights, pair), i| [pair[i / BLOCK], P::spread(weights[i / BLOCK][i % BLOCK])],
    );
    sums
}

/// Adds to each sum a product for every item, with as many sums in hand at once as there is room for.
#[inline(always)]
fn add_in_registers<P: Pack, I, const SUMS: usize>(
    room: usize,
    sums: &mut [P; SUMS],
    items: impl Iterator<Item = I> + Clone,
    factors: impl Fn(&I, usize) -> [P; 2],
) {
    let side = SUMS.min(room * size_of::<Wide>() / size_of::<P>());
    for part in 0..SUMS / side {
        let (first, mut in_registers) = (part * side, [sums[0]; SUMS]);
        in_registers[..side].copy_from_slice(&sums[first..first + side]);
        for item in items.clone() {
            unrolled(
                side,
                #[inline(always)]
                |i| {
                    let [a, b] = factors(&item, first + i);
                    in_registers[i] = a.mul_add(b, in_registers[i]);
                },
            );
            keep_lanes();
        }
        sums[first..first + side].copy_from_slice(&in_registers[..side]);
    }
}

#[cfg(test)]
mod tests {
    use super::super::network::Noises;
    use super::super::pack::Double;
    use super::super::task::Trial;
    use super::super::training::tests::nominal;
    use super::*;
    use crate::random::Stream;

    #[test]
    fn one_neurons_activity_matches_worked_values() {
        let (design, all) = (nominal(4), vec![0.0; Weights::count(4)]);
        let found = Lowered::<Double>::new(&design, &all).activity(Double::all(1.0), 1.0);
        let found = [found.o, found.q, found.o_slope, found.q_slope].map(|pack| pack.values()[0]);
        assert!(
            found
                .iter()
                .zip([1.160816, 1.026067, 0.571185, 0.438577])
                .all(|(found, expected)| (found - expected).abs() < 1e-6)
        );
    }

    #[test]
    fn the_kernel_follows_the_equations() {
        let (design, stream) = (nominal(8), Stream::new(1, "test"));
        let (all, trials) = (design.starting_weights(0.3, [None; 2], stream), Trial::random(1, &design, stream));
        let batch: Batch<Double> =
            Batch::all(&trials, &design, Noises { intrinsic: 0.3, ..design.noises }, 5, stream).next().unwrap();
        let (mut h, mut pass) = (vec![0.2f64; 8], Pass::default());
        Lowered::new(&design, &all).forward(&batch, &[Double::all(0.2); 8], &mut pass);
        for first in (0..40).step_by(8) {
            let sent = |k: usize, power: i32| h[k].exp().ln_1p() / (1.0 + 0.1 * h[k].exp().ln_1p()).powi(power);
            let summed =
                |n: usize, power: i32| (0..8).map(|k| all[8 * n + k].powi(power) * sent(k, power)).sum::<f64>();
            let inputs = |n: usize| {
                (0..2).map(|channel| all[72 + channel] * batch.inputs[channel][first + n].values()[0]).sum::<f64>()
            };
            h = (0..8)
                .map(|n| {
                    inputs(n) + all[64 + n] + summed(n, 1) + summed(n, 2).sqrt() * batch.jitter[first + n].values()[0]
                })
                .collect();
        }
        assert!(h.iter().zip(&pass.last).all(|(expected, found)| (expected - found.values()[0]).abs() < 1e-11));
    }
}
