//! A network's constants and weights.

use crate::random::Stream;
use rand::RngExt;
use rand_distr::StandardNormal;

/// The target's direction, the posture, and a further input that scales the wanted output.
pub const CHANNELS: usize = 3;

/// Variances per unit of signal.
#[derive(Clone, Copy, PartialEq)]
pub struct Noises {
    /// On the inputs, held for a trial.
    pub constant: f64,
    /// On the inputs, fresh in each step.
    pub fluctuating: f64,
    /// In the recurrent synapses.
    pub intrinsic: f64,
}

impl Noises {
    pub const NONE: Self = Self { constant: 0.0, fluctuating: 0.0, intrinsic: 0.0 };
}

#[derive(Clone, Copy, PartialEq)]
pub enum Signals {
    /// Positive inputs, and noise that grows with the signal.
    Published,
    /// Every noise is as if its signal were at its mean.
    AdditiveNoise,
    /// The inputs are centred on 0, and their noise is additive.
    Centred,
}

#[derive(Clone, Copy)]
pub struct Neuron {
    pub input_rad: f64,
    /// On the posture, and on the further input.
    pub slopes: [f64; 2],
    pub is_output: bool,
    /// Multiplies what it sends. A lesion lowers this from 1.
    pub health: f64,
}

#[derive(Clone)]
pub struct Design {
    /// A multiple of 4 of them.
    pub neurons: Vec<Neuron>,
    pub steps: usize,
    pub depression: f64,
    pub noises: Noises,
    pub signals: Signals,
    pub has_scaling_input: bool,
    pub outputs_feed_interneurons: bool,
}

/// All that is searched over, as one vector: W by receiver, the biases, and each channel's weight
/// onto output neurons and then onto interneurons.
#[derive(Clone, Copy)]
pub struct Weights<'a> {
    pub all: &'a [f64],
    pub neurons: usize,
}

impl Weights<'_> {
    pub fn count(neurons: usize) -> usize {
        neurons * (neurons + 1) + 2 * CHANNELS
    }

    pub fn bias_index(&self, neuron: usize) -> usize {
        self.neurons * self.neurons + neuron
    }

    pub fn input_index(&self, channel: usize, neuron: &Neuron) -> usize {
        self.neurons * (self.neurons + 1) + usize::from(!neuron.is_output) * CHANNELS + channel
    }
}

impl Design {
    /// Each of N/2 even directions has a neuron of each slope. With interneurons, the directions alternate between the types.
    pub fn neurons(count: usize, has_interneurons: bool, random_slopes: Option<Stream>) -> Vec<Neuron> {
        let mut generator = random_slopes.map(Stream::generator);
        let neuron = |i: usize| {
            let (direction, sign) = (i / 2, |bit: usize| 1.0 - 2.0 * (bit % 2) as f64);
            Neuron {
                input_rad: std::f64::consts::TAU * direction as f64 / (count / 2) as f64,
                slopes: [
                    generator.as_mut().map_or(sign(i), |generator| generator.random_range(-1.0..1.0)),
                    sign(i + direction),
                ],
                is_output: !has_interneurons || direction % 2 == 0,
                health: 1.0,
            }
        };
        (0..count).map(neuron).collect()
    }

    pub fn channels(&self) -> usize {
        CHANNELS - usize::from(!self.has_scaling_input)
    }

    pub fn weights<'a>(&self, all: &'a [f64]) -> Weights<'a> {
        Weights { all, neurons: self.neurons.len() }
    }

    pub fn connects(&self, from: usize, to: usize) -> bool {
        self.outputs_feed_interneurons || !self.neurons[from].is_output || self.neurons[to].is_output
    }

    /// `inputs` may fix the target's and the posture's weights onto output neurons, and onto interneurons.
    pub fn starting_weights(&self, sd: f64, inputs: [Option<[f64; 2]>; 2], stream: Stream) -> Vec<f64> {
        let (count, mut generator) = (self.neurons.len(), stream.generator());
        let mut all: Vec<f64> =
            (0..Weights::count(count)).map(|_| sd * generator.sample::<f64, _>(StandardNormal)).collect();
        (0..count * count).filter(|i| !self.connects(i % count, i / count)).for_each(|i| all[i] = 0.0);
        for (channels, fixed) in all[count * (count + 1)..].chunks_mut(CHANNELS).zip(inputs) {
            if let Some(fixed) = fixed {
                channels[..2].copy_from_slice(&fixed);
            }
        }
        all
    }
}
