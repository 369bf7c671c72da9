//! One part of the control loop, as an exact law or a spiking network, over a batch of trials.

use crate::lanes::{Lanes, lanes};
use crate::model::belief::sampler::{Batch, Sampler};
use crate::random::Stream;
use nalgebra::DMatrix;

#[derive(Clone)]
pub enum Part {
    Exact(DMatrix<f64>),
    Spiking(Sampler),
}

/// A part together with its state in one batch.
pub enum Running<'a> {
    Exact(&'a DMatrix<f64>),
    Spiking(&'a Sampler, Box<Batch>),
}

impl Part {
    pub fn start(&self, streams: &Lanes<Stream>) -> Running<'_> {
        match self {
            Self::Exact(law) => Running::Exact(law),
            Self::Spiking(sampler) => Running::Spiking(sampler, Box::new(sampler.batch(streams))),
        }
    }
}

impl Running<'_> {
    /// `learned` is added to the law.
    pub fn step(&mut self, inputs: &[Lanes<f64>], learned: Option<&DMatrix<f64>>, outputs: &mut [Lanes<f64>]) {
        match self {
            Self::Spiking(sampler, batch) => sampler.step(batch, inputs, learned, outputs),
            Self::Exact(law) => {
                for (row, output) in outputs.iter_mut().enumerate() {
                    let weight = |i: usize| law[(row, i)] + learned.map_or(0.0, |learned| learned[(row, i)]);
                    *output = lanes(|lane| {
                        inputs.iter().enumerate().fold(0.0, |sum, (i, input)| sum + weight(i) * input[lane])
                    });
                }
            }
        }
    }

    /// The neurons that fired in the latest step, by their place among the network's neurons.
    pub fn fired(&self, lane: usize) -> impl Iterator<Item = u32> {
        let network = if let Self::Spiking(sampler, batch) = self { Some((sampler, batch)) } else { None };
        network.into_iter().flat_map(move |(sampler, batch)| {
            (0..).zip(sampler.neurons()).filter(move |&(_, &unit)| batch.fired(unit, lane)).map(|(neuron, _)| neuron)
        })
    }
}
