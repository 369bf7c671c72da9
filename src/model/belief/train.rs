//! Training as in Penny (2020), sections 2.6 and 2.8: Adam climbs the mean-field bound on random
//! input words, with a rate that decays and labels that sharpen by epoch.

use super::code::Code;
use super::design::Rounding;
use super::mean_field::MeanField;
use super::network::{Layer, Network, Port};
use super::sampler::Sampler;
use crate::lanes::LANES;
use crate::random::{Generator, Stream};
use nalgebra::{DMatrix, DVector};
use rand::RngExt;
use rand::seq::SliceRandom;
use rayon::prelude::*;

/// Gradients are summed in chunks of this size, in order, so threads cannot change the result.
const CHUNK: usize = 25;
const HELD_OUT_EXAMPLES: usize = 32 * LANES;
const FIRST_SOFTNESS: f64 = 0.25;
const MEAN_FIELD_SWEEPS: usize = 2;

#[derive(Clone, Copy, Debug)]
pub struct Recipe {
    pub examples: usize,
    pub batch: usize,
    pub epochs: usize,
    /// The rate in the first epoch; epoch e, counted from 0, uses this over 1 + e.
    pub learning_rate: f64,
    /// Labels move from 0.25 and 0.75 to 0 and 1 over this many epochs.
    pub soft_epochs: usize,
    /// Also train one factor on the starting weights of each output.
    ///
    /// An output's weights are large and must cancel, so small steps of equal size in every
    /// weight cannot sharpen it. A soft label punishes certainty without limit, so
    /// the factors wait until the labels are exact.
    pub learn_gain: bool,
}

/// The state of the network after an epoch, on examples that it never trains on.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    /// Rate and softness of the epoch just finished; none before training.
    pub schedule: Option<(f64, f64)>,
    /// The mean bound with exact labels, in nats.
    pub bound: f64,
    /// The sampled outputs' root mean square distance from their targets, in code steps.
    pub error_steps: f64,
}

/// Trains `network` to imitate `law`, and returns its learning curve, or `None` if it blew up.
pub fn train(
    network: &mut Network,
    law: &DMatrix<f64>,
    rounding: Rounding,
    recipe: Recipe,
    stream: Stream,
    on_epoch: impl Fn(usize),
) -> Option<Vec<Progress>> {
    let draw = |name: &str, count: usize| -> Vec<Vec<f64>> {
        let mut generator = stream.child(name).generator();
        (0..count).map(|_| example(network, law, rounding, &mut generator)).collect()
    };
    let (mut examples, held_out) = (draw("examples", recipe.examples), draw("held out", HELD_OUT_EXAMPLES));
    let mut order = stream.child("order").generator();
    let mut curve = vec![assess(network, &held_out, None, stream)];

    let start = network.parameters();
    let starts = network.parameter_starts();
    let spans: Vec<_> = network.outputs.iter().map(|port| starts[port.first]..starts[port.units().end]).collect();
    let (mut changes, mut log_gains) = (Adam::new(start.len()), Adam::new(spans.len()));
    for epoch in 0..recipe.epochs {
        let rate = recipe.learning_rate / (1 + epoch) as f64;
        let soft_left = recipe.soft_epochs.saturating_sub(epoch);
        let softness = FIRST_SOFTNESS * soft_left as f64 / recipe.soft_epochs.max(1) as f64;
        examples.shuffle(&mut order);
        for batch in examples.chunks(recipe.batch) {
            let (_, gradient) = mean_bound(network, batch, softness);
            changes.climb(&gradient, rate);
            if recipe.learn_gain && soft_left == 0 {
                let slope = |(span, log_gain): (&std::ops::Range<usize>, &f64)| {
                    libm::exp(*log_gain) * span.clone().map(|k| gradient[k] * start[k]).sum::<f64>()
                };
                let slopes: Vec<f64> = spans.iter().zip(&log_gains.values).map(slope).collect();
                log_gains.climb(&slopes, rate);
            }
            let mut parameters = start.clone();
            for (span, log_gain) in spans.iter().zip(&log_gains.values) {
                let gain = libm::exp(*log_gain);
                parameters[span.clone()].iter_mut().for_each(|weight| *weight *= gain);
            }
            parameters.iter_mut().zip(&changes.values).for_each(|(weight, change)| *weight += change);
            network.set_parameters(&parameters);
        }
        curve.push(assess(network, &held_out, Some((rate, softness)), stream));
        on_epoch(epoch + 1);
    }
    network.parameters().iter().all(|weight| weight.abs() < 1e30).then_some(curve)
}

/// Every unit's value for one random input: fair coins for the input bits, and the coded law.
///
/// Hidden units get what the starting weights make likeliest. That pattern explains the outputs,
/// and a mean-field search that starts elsewhere sticks in poor optima.
pub fn example(network: &Network, law: &DMatrix<f64>, rounding: Rounding, generator: &mut Generator) -> Vec<f64> {
    let mut values = vec![0.0; network.units.len()];
    for port in &network.inputs {
        for unit in port.units() {
            values[unit] = match port.code {
                Code::Analog { limit } => generator.random_range(-limit..limit),
                _ => f64::from(generator.random::<bool>()),
            };
        }
    }
    for unit in network.layer(Layer::Hidden) {
        values[unit] = f64::from(network.units[unit].logit(&values) > 0.0);
    }
    let inputs = network.inputs.iter().map(|port| port.code.decode(|unit| values[port.first + unit]));
    let wanted = law * DVector::from_iterator(network.inputs.len(), inputs);
    for (port, &value) in network.outputs.iter().zip(wanted.iter()) {
        let value = match port.code {
            Code::Motor { .. } => rounding.apply(value, port.code.step()),
            _ => value,
        };
        port.code.encode(value, |unit, on| values[port.first + unit] = on);
    }
    values
}

fn mean_bound(network: &Network, examples: &[Vec<f64>], softness: f64) -> (f64, Vec<f64>) {
    let size = network.parameter_starts()[network.units.len()];
    let chunks: Vec<(f64, Vec<f64>)> = examples
        .par_chunks(CHUNK)
        .map(|chunk| {
            let mut gradient = vec![0.0; size];
            let fit = |example: &Vec<f64>| MeanField::fit(network, example, softness, MEAN_FIELD_SWEEPS);
            let bound = chunk.iter().map(|example| fit(example).bound(network, &mut gradient)).sum();
            (bound, gradient)
        })
        .collect();
    let share = 1.0 / examples.len() as f64;
    let (mut bound, mut gradient) = (0.0, vec![0.0; size]);
    for (chunk_bound, chunk_gradient) in chunks {
        bound += share * chunk_bound;
        gradient.iter_mut().zip(chunk_gradient).for_each(|(sum, part)| *sum += share * part);
    }
    (bound, gradient)
}

fn assess(network: &Network, held_out: &[Vec<f64>], schedule: Option<(f64, f64)>, stream: Stream) -> Progress {
    let sampler = Sampler::new(network);
    let mut batch = sampler.batch(&std::array::from_fn(|lane| stream.child("assess").index(lane as u64)));
    let mut sampled = vec![[0.0; LANES]; network.outputs.len()];
    let mut squares = 0.0;
    for examples in held_out.chunks_exact(LANES) {
        let read = |port: &Port| std::array::from_fn(|lane| port.code.decode(|unit| examples[lane][port.first + unit]));
        sampler.step(&mut batch, &network.inputs.iter().map(read).collect::<Vec<_>>(), None, &mut sampled);
        for (port, got) in network.outputs.iter().zip(&sampled) {
            let steps = read(port).into_iter().zip(got).map(|(wanted, got)| (got - wanted) / port.code.step());
            squares += steps.map(|error| error * error).sum::<f64>();
        }
    }
    let error_steps = (squares / (held_out.len() * network.outputs.len()) as f64).sqrt();
    Progress { schedule, bound: mean_bound(network, held_out, 0.0).0, error_steps }
}

/// Adam with the standard constants (Kingma and Ba 2015), over values that start at zero.
struct Adam {
    values: Vec<f64>,
    means: Vec<f64>,
    squares: Vec<f64>,
    /// β₁ and β₂ raised to the number of steps.
    decayed: (f64, f64),
}

impl Adam {
    fn new(size: usize) -> Self {
        Self { values: vec![0.0; size], means: vec![0.0; size], squares: vec![0.0; size], decayed: (1.0, 1.0) }
    }

    fn climb(&mut self, gradient: &[f64], rate: f64) {
        self.decayed = (self.decayed.0 * 0.9, self.decayed.1 * 0.999);
        for (k, slope) in gradient.iter().enumerate() {
            self.means[k] += 0.1 * (slope - self.means[k]);
            self.squares[k] += 0.001 * (slope * slope - self.squares[k]);
            let (mean, square) = (self.means[k] / (1.0 - self.decayed.0), self.squares[k] / (1.0 - self.decayed.1));
            self.values[k] += rate * mean / (square.sqrt() + 1e-8);
        }
    }
}
