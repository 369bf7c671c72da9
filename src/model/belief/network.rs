//! A built network: its units in firing order, their weights, and the codes at its edges.

use super::code::Code;
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Layer {
    Input,
    Hidden,
    Output,
}

/// The run of units that carries one number in or out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Port {
    pub code: Code,
    pub first: usize,
}

impl Port {
    pub fn units(&self) -> Range<usize> {
        self.first..self.first + self.code.units()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Unit {
    /// A dotted name such as `output.x.positive`.
    pub group: String,
    /// The rank within the group; 1 is the most significant.
    pub bit: usize,
    pub layer: Layer,
    pub bias: f64,
    /// Earlier units and the weights from them.
    pub parents: Vec<(usize, f64)>,
}

impl Unit {
    /// The log-odds of firing (Penny 2020, eqs. 4 and 5).
    pub fn logit(&self, activity: &[f64]) -> f64 {
        self.parents.iter().fold(self.bias, |sum, &(parent, weight)| sum + weight * activity[parent])
    }
}

/// Units are ordered inputs, hidden, outputs, and each follows its parents.
/// The parents of a hidden unit are inputs.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Network {
    pub units: Vec<Unit>,
    pub inputs: Vec<Port>,
    pub outputs: Vec<Port>,
}

impl Network {
    pub fn layer(&self, layer: Layer) -> Range<usize> {
        let start = self.units.partition_point(|unit| (unit.layer as u8) < layer as u8);
        start..self.units.partition_point(|unit| unit.layer as u8 <= layer as u8)
    }

    /// False for an analog input, which holds a number and never spikes.
    pub fn is_neuron(&self, unit: usize) -> bool {
        !self.inputs.iter().any(|port| port.first == unit && matches!(port.code, Code::Analog { .. }))
    }

    /// Each unit's bias followed by its weights, as one vector.
    pub fn parameters(&self) -> Vec<f64> {
        let mut flat = Vec::new();
        for unit in &self.units {
            flat.push(unit.bias);
            flat.extend(unit.parents.iter().map(|&(_, weight)| weight));
        }
        flat
    }

    pub fn set_parameters(&mut self, flat: &[f64]) {
        let starts = self.parameter_starts();
        for (unit, start) in self.units.iter_mut().zip(starts) {
            unit.bias = flat[start];
            for (parent, &weight) in unit.parents.iter_mut().zip(&flat[start + 1..]) {
                parent.1 = weight;
            }
        }
    }

    /// Where each unit's bias sits in `parameters`; the last item is their count.
    pub fn parameter_starts(&self) -> Vec<usize> {
        let mut starts = vec![0];
        for (i, unit) in self.units.iter().enumerate() {
            starts.push(starts[i] + 1 + unit.parents.len());
        }
        starts
    }
}

pub fn sigmoid(logit: f64) -> f64 {
    1.0 / (1.0 + libm::exp(-logit))
}
