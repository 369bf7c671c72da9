//! Draws a population's tuning curves, and solves its decoders.

use super::lif::{gain_and_bias, rates_hz};
use super::population::Population;
use crate::lanes::{LANES, Wide, add_scaled, dot, keep_lanes, widest};
use crate::model::least_squares::LeastSquares;
use crate::random::{Generator, Stream};
use rand::RngExt;
use rand_distr::StandardNormal;
use rayon::prelude::*;

/// Solving costs the cube of the neurons, so a larger population is solved in parts whose outputs are averaged.
pub const LARGEST_PART: usize = 1500;
const EXAMPLES_AT_ONCE: usize = 256;
const TOP_RATES_HZ: [f64; 2] = [200.0, 400.0];

pub struct Tuning {
    pub intercepts: [f64; 2],
    /// Encoders lie on the diagonals, which suits a product, and not all over the sphere.
    pub is_diagonal: bool,
    /// The noise that the decoders allow for, as a share of the highest rate.
    pub noise: f64,
}

impl Tuning {
    pub const USUAL: Self = Self { intercepts: [-1.0, 0.9], is_diagonal: false, noise: 0.1 };
}

/// Inputs, with the outputs wanted for them.
pub struct Examples {
    pub inputs: Vec<Vec<f64>>,
    pub outputs: Vec<Vec<f64>>,
}

impl Examples {
    /// Enough for one part of a population.
    pub fn drawn(neurons: usize, stream: Stream, example: impl Fn(&mut Generator) -> [Vec<f64>; 2]) -> Self {
        let mut generator = stream.generator();
        let (inputs, outputs) =
            (0..750.max(2 * neurons.min(LARGEST_PART))).map(|_| example(&mut generator).into()).unzip();
        Self { inputs, outputs }
    }

    /// The centres and scales that bring the inputs into the unit ball, each axis alike.
    pub fn range(&self) -> [Vec<f64>; 2] {
        let extremes = |axis: usize| {
            self.inputs.iter().fold([f64::MAX, f64::MIN], |[low, high], x| [low.min(x[axis]), high.max(x[axis])])
        };
        let (centres, halves): (Vec<f64>, Vec<f64>) = (0..self.inputs[0].len())
            .map(extremes)
            .map(|[low, high]| ((low + high) / 2.0, ((high - low) / 2.0).max(1e-9)))
            .unzip();
        let square =
            |x: &Vec<f64>| (0..x.len()).map(|axis| ((x[axis] - centres[axis]) / halves[axis]).powi(2)).sum::<f64>();
        let radius = self.inputs.iter().map(square).fold(1.0, f64::max).sqrt();
        let scales = halves.iter().map(|half| half * radius).collect();
        [centres, scales]
    }
}

/// A point drawn evenly from the unit ball.
pub fn in_ball(dimensions: usize, generator: &mut Generator) -> Vec<f64> {
    let radius = libm::pow(generator.random(), 1.0 / dimensions as f64);
    on_sphere(dimensions, generator).into_iter().map(|x| x * radius).collect()
}

pub fn on_sphere(dimensions: usize, generator: &mut Generator) -> Vec<f64> {
    let point: Vec<f64> = (0..dimensions).map(|_| generator.sample(StandardNormal)).collect();
    let length = point.iter().map(|x| x * x).sum::<f64>().sqrt();
    point.into_iter().map(|x| x / length).collect()
}

pub fn build(
    group: &str,
    neurons: usize,
    [centres, scales]: [Vec<f64>; 2],
    tuning: &Tuning,
    examples: &Examples,
    stream: Stream,
) -> Population {
    let (dimensions, outputs, mut generator) =
        (centres.len(), examples.outputs[0].len(), stream.child(group).generator());
    let mut population = Population {
        group: group.to_owned(),
        centres,
        scales,
        encoders: vec![Vec::new(); dimensions],
        ..Population::default()
    };
    for _ in 0..neurons {
        let mut between = |[low, high]: [f64; 2]| low + (high - low) * generator.random::<f64>();
        let (gain, bias) = gain_and_bias(between(TOP_RATES_HZ), between(tuning.intercepts));
        population.biases.push(bias as f32);
        for (encoders, along) in population.encoders.iter_mut().zip(on_sphere(dimensions, &mut generator)) {
            encoders.push(
                (gain * if tuning.is_diagonal { along.signum() / (dimensions as f64).sqrt() } else { along }) as f32,
            );
        }
    }
    let parts = neurons.div_ceil(LARGEST_PART);
    population.decoders = vec![Vec::new(); outputs];
    for part in 0..parts {
        let members = neurons * part / parts..neurons * (part + 1) / parts;
        let weights = if examples.outputs.iter().flatten().all(|&value| value == 0.0) {
            vec![vec![0.0; members.len()]; outputs]
        } else {
            solve(&population, members, tuning.noise, examples)
        };
        for (decoders, weights) in population.decoders.iter_mut().zip(weights) {
            decoders.extend(weights.iter().map(|weight| (weight / parts as f64) as f32));
        }
    }
    population
}

fn solve(population: &Population, neurons: std::ops::Range<usize>, noise: f64, examples: &Examples) -> Vec<Vec<f64>> {
    let mut order: Vec<usize> = neurons.clone().collect();
    population.put_alike_together(&mut order);
    let pick = |values: &Vec<f32>| order.iter().map(|&i| values[i]).collect::<Vec<_>>();
    let part = Population {
        biases: pick(&population.biases),
        encoders: population.encoders.iter().map(pick).collect(),
        ..population.clone()
    };
    let (mut sums, mut highest_hz) = (LeastSquares::<f32>::new(order.len(), examples.outputs[0].len()), 1.0f32);
    for (inputs, outputs) in examples.inputs.chunks(EXAMPLES_AT_ONCE).zip(examples.outputs.chunks(EXAMPLES_AT_ONCE)) {
        let mut rows: Vec<Vec<f32>> = inputs.par_iter().map(|input| part.rates_hz(input)).collect();
        for (row, output) in rows.iter_mut().zip(outputs) {
            // Numbers that are not negative have the order of their bits, which is quicker to compare.
            highest_hz = f32::from_bits(row.iter().fold(highest_hz.to_bits(), |most, rate| most.max(rate.to_bits())));
            row.extend(output.iter().map(|&value| value as f32));
        }
        sums.add(&rows);
    }
    let solved = sums.solve((noise * f64::from(highest_hz)).powi(2)).expect("the ridge keeps every pivot positive");
    let in_order = |weights: &Vec<f64>| {
        let mut in_order = vec![0.0; order.len()];
        order.iter().zip(weights).for_each(|(neuron, &weight)| in_order[neuron - neurons.start] = weight);
        in_order
    };
    solved.weights.iter().map(in_order).collect()
}

impl Population {
    pub fn rates_hz(&self, value: &[f64]) -> Vec<f32> {
        let mut all = Vec::with_capacity(self.biases.len() + LANES);
        all.extend_from_slice(&self.biases);
        all.resize(all.len().next_multiple_of(LANES), 0.0);
        widest(
            #[inline(always)]
            || {
                for (encoders, input) in self.encoders.iter().zip(self.normalised(value)) {
                    add_scaled(&mut all, encoders, input as f32);
                }
                for currents in all.as_chunks_mut().0 {
                    *currents = rates_hz(Wide(*currents)).0;
                    keep_lanes();
                }
            },
        );
        all.truncate(self.biases.len());
        all
    }

    /// Orders neurons so that each 16 are mostly silent together, which the solver gains from. It halves
    /// them again and again, along whichever of their directions and intercept varies most.
    fn put_alike_together(&self, neurons: &mut [usize]) {
        if neurons.len() <= LANES {
            return;
        }
        let coordinate = |i: usize, axis: usize| {
            let gain = self.encoders.iter().map(|encoders| encoders[i] * encoders[i]).sum::<f32>().sqrt();
            self.encoders.get(axis).map_or(1.5 * (1.0 - self.biases[i]), |encoders| encoders[i]) / gain
        };
        let variance = |axis: usize| {
            let [sum, squares] =
                neurons.iter().map(|&i| coordinate(i, axis)).fold([0.0; 2], |[a, b], x| [a + x, b + x * x]);
            squares - sum * sum / neurons.len() as f32
        };
        let axis = (0..=self.encoders.len())
            .map(|axis| (variance(axis), axis))
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(0, |found| found.1);
        neurons.sort_by(|&a, &b| coordinate(a, axis).total_cmp(&coordinate(b, axis)));
        let (low, high) = neurons.split_at_mut((neurons.len() / 2).next_multiple_of(LANES));
        self.put_alike_together(low);
        self.put_alike_together(high);
    }

    /// One less the root mean square error of steady rates' outputs, over the outputs' SD.
    pub fn accuracy(&self, examples: &Examples) -> f64 {
        let count = examples.inputs.len() as f64;
        let means: Vec<f64> = (0..self.decoders.len())
            .map(|k| examples.outputs.iter().map(|output| output[k]).sum::<f64>() / count)
            .collect();
        let (mut errors, mut spread) = (0.0, 0.0);
        for (input, output) in examples.inputs.iter().zip(&examples.outputs) {
            let rates = self.rates_hz(input);
            for ((decoders, wanted), mean) in self.decoders.iter().zip(output).zip(&means) {
                let found = widest(
                    #[inline(always)]
                    || dot(decoders, &rates),
                );
                errors += (f64::from(found) - wanted).powi(2);
                spread += (wanted - mean).powi(2);
            }
        }
        1.0 - (errors / spread).sqrt()
    }
}

/// A population, and what is known of it when it is built.
pub struct Built {
    pub population: Population,
    /// On examples that it was not solved for.
    pub accuracy: f64,
    /// For each neuron, the direction of reach that its encoder favours, if there is one.
    pub preferred_deg: Vec<f64>,
}

impl Built {
    /// `per_reach` gives, for each input, its change with a reach along x and along y.
    pub fn new(
        group: &str,
        neurons: usize,
        tuning: &Tuning,
        per_reach: &[[f64; 2]],
        stream: Stream,
        example: impl Fn(&mut Generator) -> [Vec<f64>; 2],
    ) -> Self {
        let examples = Examples::drawn(neurons, stream.child(group).child("examples"), &example);
        let population = build(group, neurons, examples.range(), tuning, &examples, stream);
        let preferred = |i: usize| {
            let inputs = || population.encoders.iter().zip(&population.scales).zip(per_reach);
            let [x, y] = [0, 1].map(|axis| {
                inputs().map(|((encoders, scale), change)| f64::from(encoders[i]) / scale * change[axis]).sum::<f64>()
            });
            if x == 0.0 && y == 0.0 { f64::NAN } else { libm::atan2(y, x).to_degrees().rem_euclid(360.0) }
        };
        let accuracy = population.accuracy(&Examples::drawn(0, stream.child(group).child("held out"), example));
        Self { accuracy, preferred_deg: (0..neurons).map(preferred).collect(), population }
    }
}
