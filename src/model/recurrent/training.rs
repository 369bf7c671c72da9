//! The cost, which is the mean squared error of a readout found by regression, and its descent.

use super::network::{Design, Noises};
use super::pack::{Double, Pack};
use super::pass::{Lowered, Pass, Sums};
use super::task::{Batch, PROBE_DIRECTIONS, Trial};
use crate::lanes::{LANES, Lanes, keep_lanes, lanes, widest};
use crate::model::optimise::{Ending, Method, descend};
use crate::random::Stream;
use nalgebra::DMatrix;
use std::f64::consts::TAU;

/// The cost of the shift's distance from its goal, per square radian.
const FORCING: f64 = 10.0;

/// Z: each neuron's weights onto the two outputs.
pub type Readout = Vec<[f64; 2]>;

/// Trials with frozen noise, and room for their activity.
struct Set<P> {
    batches: Vec<Batch<P>>,
    passes: Vec<Pass<P>>,
}

pub struct Objective<'a, P> {
    design: &'a Design,
    training: Set<P>,
    /// By batch. The copies that fill up the last one count for nothing.
    wanted: Vec<[Double; 2]>,
    counted: Vec<Double>,
    trials: f64,
    /// Without noise, at the two extreme postures.
    probes: Set<P>,
    /// The cost of the readout's squared weights.
    readout_cost: f64,
}

pub struct Recipe {
    pub trials: usize,
    pub method: Method,
    pub readout_cost: f64,
    /// Each stretch of line searches, with the shift in radians that it is held to, if any.
    pub phases: Vec<(usize, Option<f64>)>,
}

/// The network after a line search.
pub struct Progress {
    pub error: f64,
    pub shift_rad: f64,
    pub forced_rad: Option<f64>,
}

pub struct Trained {
    pub weights: Vec<f64>,
    pub readout: Readout,
    pub curve: Vec<Progress>,
    pub ending: Ending,
}

impl<P: Pack> Set<P> {
    fn new(trials: &[Trial], design: &Design, noises: Noises, stream: Stream) -> Self {
        let batches: Vec<_> = Batch::all(trials, design, noises, design.steps, stream).collect();
        Self { passes: batches.iter().map(|_| Pass::default()).collect(), batches }
    }

    /// Gives each batch's last outputs.
    fn forward(&mut self, network: &Lowered<P>, start: &[P]) -> Vec<Vec<Double>> {
        let run = |(batch, pass): (&Batch<P>, &mut Pass<P>)| {
            network.forward(batch, start, pass);
            pass.activity[batch.jitter.len()..].iter().map(|state| Double::of(state.o.values())).collect()
        };
        self.batches.iter().zip(&mut self.passes).map(run).collect()
    }

    /// `by_output` gives the cost's derivative by a batch's last output of a neuron.
    fn backward(&self, network: &Lowered<P>, sums: &mut Sums<P>, by_output: impl Fn(usize, usize) -> Lanes<f64>) {
        // The last batches are still in the cache.
        for (index, (batch, pass)) in self.batches.iter().zip(&self.passes).enumerate().rev() {
            let last = pass.activity[batch.jitter.len()..]
                .iter()
                .enumerate()
                .map(|(n, state)| state.o_slope * P::of(by_output(index, n)));
            network.backward(batch, pass, &last.collect::<Vec<_>>(), sums);
        }
    }
}

impl<'a, P: Pack> Objective<'a, P> {
    pub fn new(design: &'a Design, count: usize, readout_cost: f64, stream: Stream) -> Self {
        let trials = Trial::random(count, design, stream);
        let packed = |in_batch: &[Trial], value: &dyn Fn(&Trial) -> f64| {
            Double::of(lanes(|lane| in_batch.get(lane).map_or(0.0, value)))
        };
        Self {
            design,
            training: Set::new(&trials, design, design.noises, stream),
            wanted: trials
                .chunks(LANES)
                .map(|in_batch| [0, 1].map(|axis| packed(in_batch, &|trial| trial.wanted()[axis])))
                .collect(),
            counted: trials.chunks(LANES).map(|in_batch| packed(in_batch, &|_| 1.0)).collect(),
            trials: count as f64,
            probes: Set::new(&Trial::probes(&[-1.0, 1.0]), design, Noises::NONE, stream),
            readout_cost,
        }
    }

    /// The cost, its gradient and the readout. The readout minimises the cost, so it counts as a constant.
    pub fn at(&mut self, weights: &[f64], forced_rad: Option<f64>) -> (f64, Vec<f64>, Readout) {
        let network = Lowered::<P>::new(self.design, weights);
        let ((rest, baseline), mut sums) = (network.baseline(), Sums::new(self.design.neurons.len()));
        let mut outputs = self.training.forward(&network, &baseline.last);
        outputs
            .last_mut()
            .into_iter()
            .flatten()
            .for_each(|output| *output = *output * self.counted[self.counted.len() - 1]);
        let (readout, misses) = self.regress(&outputs);
        let squares = misses.iter().flatten().flat_map(|miss| miss.values()).map(|miss| miss * miss).sum::<f64>();
        let mut cost = squares / self.trials
            + self.readout_cost * readout.iter().flatten().map(|weight| weight * weight).sum::<f64>();
        let pulls: Vec<[Double; 2]> =
            readout.iter().map(|weights| weights.map(|weight| Double::all(2.0 * weight / self.trials))).collect();
        self.training.backward(&network, &mut sums, |batch, n| {
            (misses[batch][0] * pulls[n][0] + misses[batch][1] * pulls[n][1]).values()
        });

        if let Some(goal_rad) = forced_rad {
            let (shift_rad, slopes) = shift(&self.probes.forward(&network, &baseline.last));
            cost += FORCING * (shift_rad - goal_rad).powi(2);
            self.probes.backward(&network, &mut sums, |batch, n| {
                slopes[batch][n].map(|slope| 2.0 * FORCING * (shift_rad - goal_rad) * slope)
            });
        }
        // Every lane of the baseline is the same, so each can carry back its own trials' share.
        network.backward(&rest, &baseline, &sums.start.clone(), &mut sums);
        (cost, network.gradient(&sums), readout)
    }

    pub fn shift_rad(&mut self, weights: &[f64]) -> f64 {
        let network = Lowered::<P>::new(self.design, weights);
        shift(&self.probes.forward(&network, &network.baseline().1.last)).0
    }

    /// The readout from the output neurons, with no intercept, and its misses.
    fn regress(&self, outputs: &[Vec<Double>]) -> (Readout, Vec<[Double; 2]>) {
        let used: Vec<usize> = (0..self.design.neurons.len()).filter(|&n| self.design.neurons[n].is_output).collect();
        let (count, mut readout) = (used.len(), vec![[0.0; 2]; self.design.neurons.len()]);
        widest(
            #[inline(always)]
            || {
                let mut products = vec![Double::all(0.0); count * (count + 2)];
                let mut columns = vec![Double::all(0.0); count + 2];
                for (of_batch, wanted) in outputs.iter().zip(&self.wanted) {
                    columns
                        .iter_mut()
                        .zip(used.iter().map(|&n| &of_batch[n]).chain(wanted))
                        .for_each(|(to, from)| *to = *from);
                    for (i, row) in products.chunks_exact_mut(count + 2).enumerate() {
                        for (sum, column) in row[i..].iter_mut().zip(&columns[i..]) {
                            *sum = columns[i].mul_add(*column, *sum);
                            keep_lanes();
                        }
                    }
                }
                let mean = |i: usize, j: usize| {
                    products[i.min(j) * (count + 2) + i.max(j)].values().iter().sum::<f64>() / self.trials
                };
                // Without noise the outputs are nearly dependent, and this keeps the solve possible.
                let ridge = self.readout_cost + 1e-14 * (0..count).map(|i| mean(i, i)).sum::<f64>();
                let gram = DMatrix::from_fn(count, count, |i, j| mean(i, j) + if i == j { ridge } else { 0.0 });
                let solved = gram
                    .cholesky()
                    .map(|factor| factor.solve(&DMatrix::from_fn(count, 2, |i, axis| mean(i, count + axis))));
                for (i, &n) in used.iter().enumerate() {
                    readout[n] = [0, 1].map(|axis| solved.as_ref().map_or(f64::NAN, |solved| solved[(i, axis)]));
                }
                let mut misses = Vec::with_capacity(outputs.len());
                for (of_batch, wanted) in outputs.iter().zip(&self.wanted) {
                    let mut miss = [Double::all(0.0) - wanted[0], Double::all(0.0) - wanted[1]];
                    for (output, weights) in of_batch.iter().zip(&readout) {
                        miss = [
                            output.mul_add(Double::all(weights[0]), miss[0]),
                            output.mul_add(Double::all(weights[1]), miss[1]),
                        ];
                        keep_lanes();
                    }
                    misses.push(miss);
                }
                (readout, misses)
            },
        )
    }
}

/// The mean shift of preferred direction between the probes' two postures, and its derivative by each output.
fn shift(outputs: &[Vec<Double>]) -> (f64, Vec<Vec<Lanes<f64>>>) {
    let (count, per_posture) = (outputs[0].len(), PROBE_DIRECTIONS / LANES);
    let compass: Vec<(f64, f64)> =
        (0..PROBE_DIRECTIONS).map(|k| libm::sincos(TAU * k as f64 / PROBE_DIRECTIONS as f64)).collect();
    let (mut total, mut slopes) = (0.0, vec![vec![[0.0; LANES]; count]; outputs.len()]);
    for n in 0..count {
        let mut difference = 0.0;
        for (first, sign) in [(0, 1.0), (per_posture, -1.0)] {
            let of_posture = outputs[first..first + per_posture].iter().flat_map(|batch| batch[n].values());
            let (x, y) =
                of_posture.zip(&compass).fold((0.0, 0.0), |(x, y), (o, (sin, cos))| (x + o * cos, y + o * sin));
            difference += sign * libm::atan2(y, x);
            for (k, (sin, cos)) in compass.iter().enumerate() {
                slopes[first + k / LANES][n][k % LANES] =
                    sign * (x * sin - y * cos) / (x * x + y * y + 1e-18) / count as f64;
            }
        }
        total += libm::remainder(difference, TAU);
    }
    (total / count as f64, slopes)
}

pub fn train<P: Pack>(
    design: &Design,
    mut weights: Vec<f64>,
    recipe: &Recipe,
    stream: Stream,
    on_search: impl Fn(usize),
) -> Trained {
    let mut objective = Objective::<P>::new(design, recipe.trials, recipe.readout_cost, stream);
    let (mut watcher, mut curve, mut ending) =
        (Objective::<P>::new(design, 0, 0.0, stream), Vec::new(), Ending::Finished);
    for &(searches, forced_rad) in &recipe.phases {
        let cost = |weights: &[f64]| {
            tracing::trace!("a gradient");
            let (cost, gradient, _) = objective.at(weights, forced_rad);
            (cost, gradient)
        };
        ending = descend(&mut weights, recipe.method, searches, cost, |weights, cost| {
            let shift_rad = watcher.shift_rad(weights);
            curve.push(Progress {
                error: cost - forced_rad.map_or(0.0, |goal| FORCING * (shift_rad - goal).powi(2)),
                shift_rad,
                forced_rad,
            });
            on_search(curve.len());
        });
    }
    Trained { readout: objective.at(&weights, None).2, weights, curve, ending }
}

#[cfg(test)]
pub mod tests {
    use super::super::network::Signals;
    use super::super::pack::Single;
    use super::*;

    pub fn nominal(neurons: usize) -> Design {
        Design {
            neurons: Design::neurons(neurons, false, None),
            steps: 4,
            depression: 0.1,
            noises: Noises { constant: 0.2, fluctuating: 0.2, intrinsic: 0.2 },
            signals: Signals::Published,
            has_scaling_input: false,
            outputs_feed_interneurons: true,
        }
    }

    #[test]
    fn the_gradient_matches_finite_differences_in_every_variant() {
        let (stream, usual) = (Stream::new(1, "test"), || nominal(8));
        let split = || Design { neurons: Design::neurons(8, true, None), ..usual() };
        for (variant, (design, readout_cost, forced_rad)) in [
            (usual(), 0.0, None),
            (usual(), 0.1, None),
            (usual(), 0.0, Some(0.5)),
            (Design { noises: Noises::NONE, ..usual() }, 1e-3, None),
            (Design { signals: Signals::AdditiveNoise, ..usual() }, 0.0, None),
            (Design { signals: Signals::Centred, depression: 0.2, ..usual() }, 0.0, None),
            (
                Design { has_scaling_input: true, neurons: Design::neurons(12, false, Some(stream)), ..usual() },
                0.0,
                None,
            ),
            (split(), 0.0, None),
            (Design { outputs_feed_interneurons: false, ..split() }, 0.0, None),
        ]
        .into_iter()
        .enumerate()
        {
            let (weights, count) = (design.starting_weights(0.2, [None; 2], stream), design.neurons.len());
            let mut objective = Objective::<Double>::new(&design, 40, readout_cost, stream);
            let gradient = objective.at(&weights, forced_rad).1;
            let largest = gradient.iter().fold(0.0f64, |most, slope| most.max(slope.abs()));
            for i in (0..weights.len()).filter(|&i| i >= count * count || design.connects(i % count, i / count)) {
                let [down, up] = [-1e-6, 1e-6].map(|nudge| {
                    let nudged: Vec<f64> =
                        weights.iter().enumerate().map(|(j, weight)| weight + nudge * f64::from(i == j)).collect();
                    objective.at(&nudged, forced_rad).0
                });
                assert!(((up - down) / 2e-6 - gradient[i]).abs() < 1e-6 * largest, "variant {variant}, weight {i}");
            }
            let single = Objective::<Single>::new(&design, 40, readout_cost, stream).at(&weights, forced_rad).1;
            assert!(single.iter().zip(&gradient).all(|(a, b)| (a - b).abs() < 1e-2 * largest), "variant {variant}");
        }
    }
}
