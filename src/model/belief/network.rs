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
    /// With parallel copies, all the ports of one copy and then those of the next.
    pub inputs: Vec<Port>,
    pub outputs: Vec<Port>,
    /// Whether parallel copies are pooled by their median, and not their mean.
    pub takes_median: bool,
}

impl Network {
    /// Copies that hear the same signals and fire independently. Their groups end in `.copy1`, `.copy2` and so on.
    pub fn in_parallel(self, copies: usize, takes_median: bool) -> Self {
        if copies == 1 {
            return self;
        }
        let layers = [Layer::Input, Layer::Hidden, Layer::Output].map(|layer| self.layer(layer));
        let place = |unit: usize, copy: usize| {
            let layer = &layers[self.units[unit].layer as usize];
            layer.start * copies + layer.len() * copy + unit - layer.start
        };
        let mut all = Self { takes_median, ..Self::default() };
        for (layer, copy) in layers.iter().flat_map(|layer| (0..copies).map(move |copy| (layer, copy))) {
            all.units.extend(self.units[layer.clone()].iter().map(|unit| Unit {
                group: format!("{}.copy{}", unit.group, copy + 1),
                parents: unit.parents.iter().map(|&(parent, weight)| (place(parent, copy), weight)).collect(),
                ..*unit
            }));
        }
        for copy in 0..copies {
            let moved = |port: &Port| Port { first: place(port.first, copy), ..*port };
            all.inputs.extend(self.inputs.iter().map(moved));
            all.outputs.extend(self.outputs.iter().map(moved));
        }
        all
    }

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
