//! One part of Penny's (2020) loop, as an exact law or a spiking network, over a batch of trials.

use crate::lanes::{LANES, Lanes, lanes};
use crate::model::belief::sampler::{Batch, Sampler};
use crate::model::lesion::{Injury, Lesion};
use crate::model::trial::recording::Trial;
use nalgebra::DMatrix;
use std::ops::Range;

#[derive(Clone)]
pub enum Part {
    Exact(DMatrix<f64>),
    Spiking {
        name: String,
        sampler: Sampler,
        /// Its code saturates beyond this.
        position_limit_m: f64,
    },
}

/// A part together with its state in one batch.
pub enum Active<'a> {
    Exact(&'a DMatrix<f64>),
    Spiking(&'a Sampler, Box<Batch>),
}

impl Part {
    pub fn network(&self) -> Option<&String> {
        if let Self::Spiking { name, .. } = self { Some(name) } else { None }
    }

    /// `stream` names its noise within each trial's.
    pub fn start(&self, trials: &[Trial], stream: &str) -> Active<'_> {
        match self {
            Self::Exact(law) => Active::Exact(law),
            Self::Spiking { sampler, .. } => {
                let streams = std::array::from_fn(|lane| trials[lane.min(trials.len() - 1)].stream.child(stream));
                Active::Spiking(sampler, Box::new(sampler.batch(&streams)))
            }
        }
    }

    pub fn lesioned(&self, lesion: &Lesion) -> Result<Self, String> {
        let mut part = self.clone();
        if let Self::Spiking { name, sampler, .. } = &mut part {
            let units = sampler.neurons().to_vec();
            let injuries = lesion.of(name, units.len())?;
            sampler.injure(injuries.into_iter().map(|injury| Injury { unit: units[injury.unit], ..injury }));
        }
        Ok(part)
    }

    /// A warning, if it cannot code all of these positions.
    pub fn saturation(&self, positions_m: impl Iterator<Item = f64>) -> Option<String> {
        let Self::Spiking { name, position_limit_m: limit_m, .. } = self else { return None };
        let needed_m = positions_m.map(f64::abs).fold(0.0, f64::max);
        (needed_m > *limit_m).then(|| {
            format!(
                "the task needs {needed_m:.3} m, but `{name}` codes only ±{limit_m} m; raise its `position_limit_m`"
            )
        })
    }
}

impl Active<'_> {
    /// `learned` is added to the law.
    pub fn step(&mut self, inputs: &[Lanes<f64>], learned: Option<&DMatrix<f64>>, outputs: &mut [Lanes<f64>]) {
        match self {
            Self::Spiking(sampler, batch) => sampler.step(batch, inputs, learned, outputs),
            Self::Exact(law) => {
                for (row, output) in outputs.iter_mut().enumerate() {
                    *output = inputs.iter().enumerate().fold([0.0; LANES], |sums, (i, input)| {
                        let weight = law[(row, i)] + learned.map_or(0.0, |learned| learned[(row, i)]);
                        lanes(|lane| sums[lane] + weight * input[lane])
                    });
                }
            }
        }
    }

    pub fn is_spiking(&self) -> bool {
        matches!(self, Self::Spiking(..))
    }

    pub fn fired(&self, lane: usize, neurons: Range<usize>, on_spike: &mut dyn FnMut(usize)) {
        if let Self::Spiking(sampler, batch) = self {
            neurons.filter(|&neuron| batch.fired(sampler.neurons()[neuron], lane)).for_each(on_spike);
        }
    }
}
