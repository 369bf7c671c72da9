//! The 40-neuron controller of Berniker and Penny (2018): its design, its exact expected output,
//! and its training on that expectation.
//!
//! Each axis has its own hidden units. The sum over their 2ᵐ patterns (eq. 6) factors into two
//! halves, which turns it into matrix products.

use super::code::Code;
use super::design::{Coded, drive, with_inputs};
use super::network::{Layer, Network, Port, Unit, sigmoid};
use argmin::core::{CostFunction, Error, Executor, Gradient, State};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;
use nalgebra::{DMatrix, DVector};
use std::cell::RefCell;

type Matrix = DMatrix<f64>;

/// The wanted chance of firing for a unit that should fire (section 2.2).
const LABEL: f64 = 0.99;
/// The output units' starting log-odds (section 3.1, with 6μ + 3 corrected to 6μ − 3).
const START_LOGIT: f64 = 3.0;
const LBFGS_MEMORY: usize = 10;

/// A flash converter per axis, with a threshold midway between each two force levels. The output
/// weights solve for the right log-odds from the hidden units' expected activity at each level.
pub fn design(law: &Matrix, inputs: &[Coded], outputs: &[Coded], noise: f64) -> Option<Network> {
    let mut network = with_inputs(inputs);
    let levels = |code: Code| {
        let top = (1 << (code.units() / 2)) - 1;
        (-top..=top).rev().map(|level| f64::from(level) * code.step()).collect::<Vec<f64>>()
    };
    let mut first_hidden = network.units.len();
    for (row, (name, code)) in outputs.iter().enumerate() {
        let (bias, parents) = drive(&network, law, row, 1.0 / noise);
        for (rank, pair) in levels(*code).windows(2).enumerate() {
            let bias = bias - (pair[0] + pair[1]) / 2.0 / noise;
            network.units.push(Unit {
                group: format!("hidden.{name}"),
                bit: rank + 1,
                layer: Layer::Hidden,
                bias,
                parents: parents.clone(),
            });
        }
    }
    for (name, code) in outputs {
        network.outputs.push(Port { code: *code, first: network.units.len() });
        let (forces, bits) = (levels(*code), code.units() / 2);
        let hidden = forces.len() - 1;
        let expected = |level: usize, j: usize| {
            if j == hidden { 1.0 } else { sigmoid((forces[level] - (forces[j] + forces[j + 1]) / 2.0) / noise) }
        };
        let mut logits = Matrix::zeros(forces.len(), code.units());
        for (level, &force) in forces.iter().enumerate() {
            code.encode(force, |unit, on| logits[(level, unit)] = START_LOGIT * (2.0 * on - 1.0));
        }
        let weights = Matrix::from_fn(forces.len(), forces.len(), expected).lu().solve(&logits)?;
        for unit in 0..code.units() {
            network.units.push(Unit {
                group: format!("output.{name}.{}", if unit < bits { "positive" } else { "negative" }),
                bit: unit % bits + 1,
                layer: Layer::Output,
                bias: weights[(hidden, unit)],
                parents: (0..hidden).map(|j| (first_hidden + j, weights[(j, unit)])).collect(),
            });
        }
        first_hidden += hidden;
    }
    Some(network)
}

/// One axis of a network, for a set of inputs. Each row of `inputs` holds the input units' values.
pub struct Axis<'a> {
    network: &'a Network,
    port: Port,
    inputs: &'a Matrix,
    /// Each hidden unit, with its chance of firing for each input.
    pub hidden: Vec<(usize, DVector<f64>)>,
    /// For each half of the hidden units, the chance of each pattern (column) for each input (row).
    patterns: [Matrix; 2],
    /// For each output unit, its chance of firing under each pair of half-patterns.
    firing: Vec<Matrix>,
}

impl<'a> Axis<'a> {
    pub fn new(network: &'a Network, port: Port, inputs: &'a Matrix) -> Self {
        let chance = |&(unit, _): &(usize, f64)| {
            let Unit { bias, parents, .. } = &network.units[unit];
            (
                unit,
                DVector::from_fn(inputs.nrows(), |k, _| {
                    sigmoid(parents.iter().fold(*bias, |sum, &(j, weight)| sum + weight * inputs[(k, j)]))
                }),
            )
        };
        let hidden: Vec<_> = network.units[port.first].parents.iter().map(chance).collect();
        let half = hidden.len() / 2;
        let patterns = [&hidden[..half], &hidden[half..]].map(|units| {
            let joint = |k: usize, pattern: usize| {
                units
                    .iter()
                    .enumerate()
                    .map(|(j, (_, p))| if pattern >> j & 1 == 1 { p[k] } else { 1.0 - p[k] })
                    .product()
            };
            Matrix::from_fn(inputs.nrows(), 1 << units.len(), joint)
        });
        let firing = network.units[port.units()].iter().map(|unit| {
            let sums = |weights: &[(usize, f64)]| -> Vec<f64> {
                (0..1 << weights.len())
                    .map(|pattern| {
                        weights.iter().enumerate().map(|(j, (_, weight))| weight * f64::from(pattern >> j & 1)).sum()
                    })
                    .collect()
            };
            let (a, b) = (sums(&unit.parents[..half]), sums(&unit.parents[half..]));
            Matrix::from_fn(a.len(), b.len(), |i, j| sigmoid(unit.bias + a[i] + b[j]))
        });
        Self { network, port, inputs, hidden, patterns, firing: firing.collect() }
    }

    /// For each input, the expectation of a function of the hidden pattern.
    fn expect(&self, values: &Matrix) -> DVector<f64> {
        (&self.patterns[0] * values).component_mul(&self.patterns[1]).column_sum()
    }

    /// Each output unit's chance of firing, for each input (eq. 6).
    pub fn output_chances(&self) -> Vec<DVector<f64>> {
        self.firing.iter().map(|firing| self.expect(firing)).collect()
    }

    /// The force's mean and SD for each input. Given the hidden pattern, outputs are independent.
    pub fn force(&self) -> [DVector<f64>; 2] {
        let sum = |term: &dyn Fn(f64, f64) -> f64| -> Matrix {
            self.firing
                .iter()
                .enumerate()
                .map(|(unit, firing)| firing.map(|p| term(self.port.code.worth(unit), p)))
                .sum()
        };
        let (given, variance) = (sum(&|worth, p| worth * p), sum(&|worth, p| worth * worth * p * (1.0 - p)));
        let mean = self.expect(&given);
        let sd = self
            .expect(&(variance + given.map(|force| force * force)))
            .zip_map(&mean, |square, mean| (square - mean * mean).max(0.0).sqrt());
        [mean, sd]
    }

    /// The sum over inputs of eq. 8. Its gradient (eqs. 13 to 16) is added to `gradient`.
    fn cost(&self, examples: &Matrix, gradient: &mut [f64]) -> f64 {
        let (starts, [a, b], half) = (self.network.parameter_starts(), &self.patterns, self.hidden.len() / 2);
        let (mut cost, mut by_pattern) = (0.0, [a * 0.0, b * 0.0]);
        let is_on = |pattern: usize, j: usize| (pattern >> (j % half.max(1)) & 1) as f64;
        for (unit, firing) in self.port.units().zip(&self.firing) {
            let through = [b * firing.transpose(), a * firing];
            let wanted = examples.column(unit).map(|on| on * LABEL + (1.0 - on) * (1.0 - LABEL));
            let miss = through[1].component_mul(b).column_sum() - wanted;
            cost += miss.norm_squared() / (2 * self.firing.len()) as f64;
            let slope = miss / self.firing.len() as f64;
            let scaled = |m: &Matrix| m.map_with_location(|k, _, value| slope[k] * value);
            by_pattern.iter_mut().zip(&through).for_each(|(sum, part)| *sum += scaled(part));

            let by_logit = (scaled(a).transpose() * b).zip_map(firing, |by_chance, p| by_chance * p * (1.0 - p));
            let margins = [by_logit.column_sum(), by_logit.row_sum_tr()];
            gradient[starts[unit]] += by_logit.sum();
            for j in 0..self.hidden.len() {
                gradient[starts[unit] + 1 + j] +=
                    margins[j / half].iter().enumerate().map(|(pattern, part)| part * is_on(pattern, j)).sum::<f64>();
            }
        }
        let weighted = [by_pattern[0].component_mul(a), by_pattern[1].component_mul(b)];
        for (j, (unit, chance)) in self.hidden.iter().enumerate() {
            let of_half = &weighted[j / half];
            let by_logit = of_half * DVector::from_fn(of_half.ncols(), |pattern, _| is_on(pattern, j))
                - of_half.column_sum().component_mul(chance);
            gradient[starts[*unit]] += by_logit.sum();
            for (slot, &(parent, _)) in self.network.units[*unit].parents.iter().enumerate() {
                gradient[starts[*unit] + 1 + slot] += by_logit.dot(&self.inputs.column(parent));
            }
        }
        cost
    }
}

/// Eq. 9 as a function of the parameters. `examples` has a row per example and a column per unit.
struct Objective<'a> {
    network: &'a Network,
    examples: &'a Matrix,
    weight_decay: f64,
    /// The optimiser asks for cost and gradient in turn, and one pass gives both.
    latest: RefCell<(Vec<f64>, f64, Vec<f64>)>,
}

impl Objective<'_> {
    fn at(&self, parameters: &[f64]) -> (f64, Vec<f64>) {
        let mut latest = self.latest.borrow_mut();
        if latest.0 != parameters {
            let mut network = self.network.clone();
            network.set_parameters(parameters);
            let mut gradient = vec![0.0; parameters.len()];
            let mut cost: f64 = network
                .outputs
                .iter()
                .map(|&port| Axis::new(&network, port, self.examples).cost(self.examples, &mut gradient))
                .sum();
            for k in network.parameter_starts().windows(2).flat_map(|unit| unit[0] + 1..unit[1]) {
                cost += self.weight_decay * parameters[k].powi(2);
                gradient[k] += 2.0 * self.weight_decay * parameters[k];
            }
            *latest = (parameters.to_vec(), cost, gradient);
        }
        (latest.1, latest.2.clone())
    }
}

impl CostFunction for &Objective<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, parameters: &Vec<f64>) -> Result<f64, Error> {
        Ok(self.at(parameters).0)
    }
}

impl Gradient for &Objective<'_> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, parameters: &Vec<f64>) -> Result<Vec<f64>, Error> {
        Ok(self.at(parameters).1)
    }
}

/// Lowers eq. 9 by L-BFGS. Gives the cost per example before and after, and the iterations done.
pub fn train(
    network: &mut Network,
    examples: &Matrix,
    weight_decay: f64,
    iterations: u64,
) -> Result<([f64; 2], u64), String> {
    let start = network.parameters();
    let objective = Objective { network, examples, weight_decay, latest: RefCell::default() };
    let before = objective.at(&start).0;
    let solver = LBFGS::new(MoreThuenteLineSearch::new(), LBFGS_MEMORY);
    let result =
        Executor::new(&objective, solver).configure(|state| state.param(start.clone()).max_iters(iterations)).run();
    let state = result.map_err(|error| format!("the search broke down: {error}"))?.state;
    let best = state.get_best_param().unwrap_or(&start).clone();
    let costs = [before, objective.at(&best).0].map(|cost| cost / examples.nrows() as f64);
    network.set_parameters(&best);
    Ok((costs, state.get_iter()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lanes::LANES;
    use crate::model::belief::design::Rounding;
    use crate::model::belief::sampler::Sampler;
    use crate::model::belief::train::example;
    use crate::random::Stream;

    fn small(bits: usize) -> (Network, Matrix) {
        let law = Matrix::from_row_slice(1, 2, &[-31.6, -8.5]);
        let inputs = [("x".to_owned(), Code::Analog { limit: 0.5 }), ("vx".to_owned(), Code::Analog { limit: 2.5 })];
        let network = design(&law, &inputs, &[("x".to_owned(), Code::Motor { limit: 30.0, bits })], 1.5).unwrap();
        let mut generator = Stream::new(1, "test").generator();
        let rows: Vec<f64> = (0..12).flat_map(|_| example(&network, &law, Rounding::Nearest, &mut generator)).collect();
        let examples = Matrix::from_row_slice(12, network.units.len(), &rows);
        (network, examples)
    }

    #[test]
    fn the_exact_mean_and_sd_match_sampled_forces() {
        let (network, examples) = small(3);
        let [mean, sd] = Axis::new(&network, network.outputs[0], &examples).force();
        let sampler = Sampler::new(&network);
        let mut batch = sampler.batch(&std::array::from_fn(|lane| Stream::new(2, "test").index(lane as u64)));
        for k in 0..3 {
            let (mut force, mut draws) = ([[0.0; LANES]], Vec::new());
            for _ in 0..4000 {
                sampler.step(&mut batch, &[[examples[(k, 0)]; LANES], [examples[(k, 1)]; LANES]], None, &mut force);
                draws.extend(force[0]);
            }
            let draws = DVector::from_vec(draws);
            assert!(
                (draws.mean() - mean[k]).abs() < 4.0 * sd[k] / 253.0
                    && (draws.variance().sqrt() / sd[k] - 1.0).abs() < 0.02
            );
        }
    }

    #[test]
    fn the_gradient_matches_finite_differences_and_training_lowers_the_cost() {
        let (mut network, examples) = small(2);
        let objective =
            Objective { network: &network, examples: &examples, weight_decay: 1e-3, latest: RefCell::default() };
        let start = network.parameters();
        for (k, analytic) in objective.at(&start).1.into_iter().enumerate() {
            let nudged = |by: f64| {
                objective
                    .at(&start.iter().enumerate().map(|(i, value)| value + by * f64::from(i == k)).collect::<Vec<_>>())
                    .0
            };
            assert!(((nudged(1e-5) - nudged(-1e-5)) / 2e-5 - analytic).abs() < 1e-7, "parameter {k}");
        }
        let ([before, after], _) = train(&mut network, &examples, 1e-6, 10).unwrap();
        assert!(after < before / 2.0);
    }
}
