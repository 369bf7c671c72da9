//! A population that represents a vector. Weights stay factored into encoders and decoders.

use super::lif;
use crate::lanes::{LANES, Wide, add_scaled, dot, keep_lanes, lanes, widest};
use crate::model::lesion::{Injury, Lesion};
use crate::random::{Generator, Stream};
use rand::RngExt;
use std::borrow::Cow;
use std::ops::Range;

/// The synapse on every connection, unless another is named.
pub const SYNAPSE_S: f64 = 0.005;
/// An input longer than this has left the range that the decoders were solved for.
const RANGE: f64 = 1.15;

#[derive(Clone, Default)]
pub struct Population {
    pub group: String,
    /// An input is (value − centre) / scale, which should lie in the unit ball.
    pub centres: Vec<f64>,
    pub scales: Vec<f64>,
    pub biases: Vec<f32>,
    /// For each input, every neuron's encoder times its gain.
    pub encoders: Vec<Vec<f32>>,
    /// For each output, what a rate of 1 Hz of every neuron adds.
    pub decoders: Vec<Vec<f32>>,
    pub injuries: Vec<Injury>,
}

/// A first-order low-pass synapse.
#[derive(Clone, Copy)]
pub struct Synapse {
    /// The share of the way to its input that it goes in one step.
    pub share: f64,
}

impl Synapse {
    pub fn new(tau_s: f64, dt_s: f64) -> Self {
        Self { share: -libm::expm1(-dt_s / tau_s) }
    }

    pub fn pass(self, state: &mut [f64], input: &[f64]) {
        state.iter_mut().zip(input).for_each(|(state, input)| *state += self.share * (input - *state));
    }
}

/// A population in a trial.
pub struct Firing<'a> {
    /// Copied only if it learns.
    pub population: Cow<'a, Population>,
    dt_s: f64,
    inputs: Vec<f32>,
    voltages: Vec<f32>,
    refractory_s: Vec<f32>,
    /// 1 for each neuron that spiked in the latest step.
    pub spikes: Vec<f32>,
    /// The spikes in Hz through a synapse, kept from the first step of learning on.
    traces_hz: Vec<f32>,
    generator: Generator,
    /// The spikes of the latest step, decoded.
    pub decoded: Vec<f64>,
    steps_out_of_range: usize,
}

impl Population {
    pub fn normalised(&self, value: &[f64]) -> impl Iterator<Item = f64> {
        value.iter().zip(&self.centres).zip(&self.scales).map(|((value, centre), scale)| (value - centre) / scale)
    }

    pub fn start(&self, dt_s: f64, stream: Stream) -> Firing<'_> {
        let (mut generator, zeros) = (stream.child(&self.group).generator(), vec![0.0; self.biases.len()]);
        Firing {
            population: Cow::Borrowed(self),
            dt_s,
            inputs: Vec::new(),
            voltages: zeros.iter().map(|_| generator.random()).collect(),
            refractory_s: zeros.clone(),
            spikes: zeros,
            traces_hz: Vec::new(),
            generator,
            decoded: vec![0.0; self.decoders.len()],
            steps_out_of_range: 0,
        }
    }
}

/// Copies of a network's populations, each with its share of the lesion.
pub fn lesioned(populations: &[Population], network: &str, lesion: &Lesion) -> Result<Vec<Population>, String> {
    let injuries = lesion.of(network, populations.iter().map(|population| population.biases.len()).sum())?;
    let injured = |(population, neurons): (&Population, Range<usize>)| {
        let within = injuries.iter().filter(|injury| neurons.contains(&injury.unit));
        let injuries = within.map(|injury| Injury { unit: injury.unit - neurons.start, ..*injury }).collect();
        Population { injuries, ..population.clone() }
    };
    Ok(populations.iter().zip(places(populations)).map(injured).collect())
}

/// Where each population's neurons lie among those of its network.
pub fn places(populations: &[Population]) -> impl Iterator<Item = Range<usize>> {
    populations.iter().scan(0..0, |place, population| {
        *place = place.end..place.end + population.biases.len();
        Some(place.clone())
    })
}

impl Firing<'_> {
    /// Tells the latest spikes among `neurons`, if this population lies at `place` in its network.
    pub fn fired(&self, place: Range<usize>, neurons: &Range<usize>, on_spike: &mut dyn FnMut(usize)) {
        let shared = place.start.max(neurons.start)..place.end.min(neurons.end);
        shared.filter(|neuron| self.spikes[neuron - place.start] > 0.0).for_each(on_spike);
    }

    /// Its group with the number of steps in which its input was out of range, if there were any.
    pub fn out_of_range(&self) -> Option<(String, usize)> {
        (self.steps_out_of_range > 0).then(|| (self.population.group.clone(), self.steps_out_of_range))
    }

    pub fn step(&mut self, value: &[f64]) {
        let (population, dt_s) = (&*self.population, self.dt_s);
        self.steps_out_of_range +=
            usize::from(population.normalised(value).map(|input| input * input).sum::<f64>() > RANGE * RANGE);
        self.inputs.clear();
        self.inputs.extend(population.normalised(value).map(|input| input as f32));
        widest(
            #[inline(always)]
            || {
                advance(
                    population,
                    &self.inputs,
                    [&mut self.voltages, &mut self.refractory_s, &mut self.spikes],
                    dt_s as f32,
                );
                for injury in &population.injuries {
                    if injury.acts(&mut self.generator) {
                        self.spikes[injury.unit] = f32::from(injury.fires);
                    }
                }
                for (decoded, decoders) in self.decoded.iter_mut().zip(&population.decoders) {
                    *decoded = f64::from(dot(decoders, &self.spikes)) / dt_s;
                }
            },
        );
    }

    /// The PES rule: each decoder moves by −rate · dt / n times its neuron's filtered spikes times its output's error.
    pub fn learn(&mut self, rate: f64, errors: &[f64]) {
        self.traces_hz.resize(self.spikes.len(), 0.0);
        let (share, spike_hz) = (Synapse::new(SYNAPSE_S, self.dt_s).share as f32, (1.0 / self.dt_s) as f32);
        let (size, decoders) = (-rate * self.dt_s / self.spikes.len() as f64, &mut self.population.to_mut().decoders);
        widest(
            #[inline(always)]
            || {
                for (trace, spike) in self.traces_hz.iter_mut().zip(&self.spikes) {
                    // A trace left to fade would reach the subnormal numbers, which are slow.
                    *trace = if *trace > 1e-6 { *trace - share * *trace } else { 0.0 } + share * spike_hz * spike;
                }
                for (decoders, error) in decoders.iter_mut().zip(errors) {
                    add_scaled(decoders, &self.traces_hz, (size * error) as f32);
                }
            },
        );
    }
}

/// From inputs to spikes in one pass, since a large network's state is too large for the nearer caches.
#[inline(always)]
fn advance(population: &Population, inputs: &[f32], [voltages, refractory_s, spikes]: [&mut [f32]; 3], dt_s: f32) {
    let (voltage_lanes, refractory_lanes) =
        (voltages.as_chunks_mut::<LANES>().0, refractory_s.as_chunks_mut::<LANES>().0);
    let states = voltage_lanes.iter_mut().zip(refractory_lanes).zip(spikes.as_chunks_mut::<LANES>().0);
    for (i, (((voltages, refractory_s), spikes), biases)) in states.zip(population.biases.as_chunks().0).enumerate() {
        let mut currents = Wide(*biases);
        for (encoders, &input) in population.encoders.iter().zip(inputs) {
            currents = Wide(encoders.as_chunks().0[i]).mul_add(input, currents);
            keep_lanes();
        }
        let (mut next, mut left_s) = (*voltages, *refractory_s);
        *spikes = lanes(
            #[inline(always)]
            |lane| lif::step(&mut next[lane], &mut left_s[lane], currents.0[lane], dt_s),
        );
        (*voltages, *refractory_s) = (next, left_s);
        keep_lanes();
    }
    for i in voltages.len() / LANES * LANES..voltages.len() {
        let heard = population.encoders.iter().zip(inputs);
        let current = heard.fold(population.biases[i], |sum, (encoders, &input)| encoders[i].mul_add(input, sum));
        spikes[i] = lif::step(&mut voltages[i], &mut refractory_s[i], current, dt_s);
    }
}

#[cfg(test)]
mod tests {
    use super::super::design::{Examples, Tuning, build};
    use super::*;
    use serde_json::json;

    /// Hands one population and its results to Nengo, which must get the same from the same parameters.
    #[test]
    fn nengo_gives_the_same_rates_decoders_spikes_and_learning() {
        if !crate::testing::has_python("the Nengo test", "nengo") {
            return;
        }
        let mut generator = Stream::new(1, "points").generator();
        let inputs: Vec<Vec<f64>> =
            (0..400).map(|_| vec![generator.random_range(-0.7..0.7), generator.random_range(-0.7..0.7)]).collect();
        let examples = Examples { outputs: inputs.iter().map(|x| vec![x[0] * x[1], x[0]]).collect(), inputs };
        let population =
            build("p", 70, [vec![0.0; 2], vec![1.0; 2]], &Tuning::USUAL, &examples, Stream::new(1, "test"));
        let mut firing = population.start(1e-3, Stream::new(1, "run"));
        let (voltages, mut drive, mut errors, mut spikes) =
            (firing.voltages.clone(), Vec::new(), Vec::new(), Vec::new());
        for t_s in (0..1000).map(|step| f64::from(step) / 1000.0) {
            drive.push([0.6 * (7.0 * t_s).sin(), 0.5 * (3.0 * t_s).cos()]);
            errors.push([(5.0 * t_s).sin(), 0.3]);
            firing.step(&drive[drive.len() - 1]);
            firing.learn(1e-4, &errors[errors.len() - 1]);
            spikes.push(firing.spikes.clone());
        }
        let ours = json!({
            "biases": population.biases, "encoders": population.encoders, "decoders": population.decoders,
            "points": examples.inputs, "targets": examples.outputs, "rates": population.rates_hz(&examples.inputs[0]),
            "voltages": voltages, "drive": drive, "errors": errors, "spikes": spikes, "learned": firing.population.decoders,
        });
        crate::testing::peer_agrees("against_nengo.py", &ours);
    }
}
