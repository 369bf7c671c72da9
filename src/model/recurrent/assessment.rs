//! Runs a trained network on fresh trials, and on probes without noise.

use super::network::{Design, Noises};
use super::pack::{Double, Pack};
use super::pass::{Lowered, Pass};
use super::task::{Batch, Trial};
use super::training::Readout;
use crate::lanes::LANES;
use crate::model::least_squares::LeastSquares;
use crate::random::Stream;
use nalgebra::DMatrix;

pub struct Tested<'a> {
    pub design: &'a Design,
    pub weights: &'a [f64],
    pub readout: &'a Readout,
    pub stream: Stream,
}

impl Tested<'_> {
    /// Shows each trial, by its index, what each neuron sent at each step from 0, and the slope of that.
    pub fn run(
        &self,
        trials: &[Trial],
        noises: Noises,
        steps: usize,
        mut see: impl FnMut(usize, &dyn Fn(usize, usize) -> [f64; 2]),
    ) {
        let (network, count, mut pass) =
            (Lowered::<Double>::new(self.design, self.weights), self.design.neurons.len(), Pass::default());
        let start = network.baseline().1.last;
        for (batch, first) in Batch::all(trials, self.design, noises, steps, self.stream).zip((0..).step_by(LANES)) {
            network.forward(&batch, &start, &mut pass);
            let values: Vec<_> = pass.activity.iter().map(|state| [state.o.values(), state.o_slope.values()]).collect();
            (0..LANES.min(trials.len() - first)).for_each(|lane| {
                see(first + lane, &|step, n| [values[step * count + n][0][lane], values[step * count + n][1][lane]])
            });
        }
    }

    pub fn output(&self, sent: impl Fn(usize) -> f64) -> [f64; 2] {
        self.readout
            .iter()
            .enumerate()
            .fold([0.0; 2], |[z1, z2], (n, weights)| [z1 + weights[0] * sent(n), z2 + weights[1] * sent(n)])
    }

    /// The mean squared error at each step from 0.
    pub fn errors(&self, trials: &[Trial], noises: Noises, steps: usize) -> Vec<f64> {
        let mut errors = vec![0.0; steps + 1];
        self.run(trials, noises, steps, |trial, activity| {
            let wanted = trials[trial].wanted();
            for (step, error) in errors.iter_mut().enumerate() {
                let output = self.output(|n| activity(step, n)[0]);
                *error += ((output[0] - wanted[0]).powi(2) + (output[1] - wanted[1]).powi(2)) / trials.len() as f64;
            }
        });
        errors
    }

    /// The firing rate behind what a neuron sent.
    pub fn rate(&self, neuron: usize, sent: f64) -> f64 {
        let health = self.design.neurons[neuron].health;
        if health > 0.0 { sent / (health - self.design.depression * sent) } else { 0.0 }
    }

    /// The largest size of an eigenvalue of W diag(o′) at the last step, averaged over trials without noise.
    pub fn eigenvalue(&self, trials: &[Trial]) -> f64 {
        let (count, mut total) = (self.design.neurons.len(), 0.0);
        self.run(trials, Noises::NONE, self.design.steps, |_, activity| {
            let jacobian =
                DMatrix::from_fn(count, count, |n, k| self.weights[n * count + k] * activity(self.design.steps, k)[1]);
            let sizes = jacobian
                .try_schur(1e-12, 10_000)
                .map(|schur| schur.complex_eigenvalues().map(|value| libm::hypot(value.re, value.im)));
            total += sizes.map_or(f64::NAN, |sizes| sizes.max());
        });
        total / trials.len() as f64
    }

    /// The mean absolute deviation of the last rates over 50 repeats of each trial, with 5% of every noise.
    pub fn variability(&self, trials: &[Trial]) -> f64 {
        const REPEATS: usize = 50;
        let (count, repeated) =
            (self.design.neurons.len(), trials.iter().flat_map(|&trial| [trial; REPEATS]).collect::<Vec<_>>());
        let mut rates = vec![[0.0; REPEATS]; trials.len() * count];
        self.run(
            &repeated,
            Noises { constant: 0.05, fluctuating: 0.05, intrinsic: 0.05 },
            self.design.steps,
            |trial, activity| {
                (0..count).for_each(|n| {
                    rates[trial / REPEATS * count + n][trial % REPEATS] =
                        self.rate(n, activity(self.design.steps, n)[0])
                });
            },
        );
        let deviation = |repeats: &[f64; REPEATS]| {
            let mean = repeats.iter().sum::<f64>() / REPEATS as f64;
            repeats.iter().map(|rate| (rate - mean).abs()).sum::<f64>() / REPEATS as f64
        };
        rates.iter().map(deviation).sum::<f64>() / rates.len() as f64
    }
}

/// The best linear map from the noise-free inputs to the wanted output.
pub fn linear_map(design: &Design, trials: &[Trial]) -> Option<impl Fn(&Trial) -> [f64; 2]> {
    let count = design.neurons.len();
    let inputs = move |trial: &Trial| {
        (0..design.channels() * count).map(|i| trial.signal(design, i / count, i % count)).collect::<Vec<_>>()
    };
    let mut sums = <LeastSquares>::new(design.channels() * count, 2);
    sums.add(
        &trials
            .iter()
            .map(|trial| inputs(trial).into_iter().chain(trial.wanted()).map(|value| value as f32).collect())
            .collect::<Vec<_>>(),
    );
    let weights = sums.solve(1e-6)?.weights;
    Some(move |trial: &Trial| {
        [0, 1].map(|axis| inputs(trial).iter().zip(&weights[axis]).map(|(input, weight)| input * weight).sum())
    })
}
