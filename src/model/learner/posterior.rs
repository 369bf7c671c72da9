//! What a subject's angles say of a learner's parameters, under weak priors.
//!
//! A place is a point in SDs of the priors. Shares lie on the logit scale, and the fast state's retention and the slow
//! state's rate are shares of the other state's, so that the two cannot swap.

use super::{Learner, Step};
use crate::model::optimise::{Method, descend};
use crate::random::Generator;
use nalgebra::{DMatrix, DVector, Vector2};
use rand::RngExt;
use rand_distr::StandardNormal;

/// The centre and the SD of each prior: the bias and the two noises, and then the shares.
const SHARED: [[f64; 2]; 3] = [[0.0, 5.0], [1.2, 1.2], [-0.5, 1.2]];
const OF_ONE_STATE: [[f64; 2]; 2] = [[3.5, 2.0], [-2.0, 1.5]];
const OF_TWO_STATES: [[f64; 2]; 4] = [[4.8, 1.5], [-1.3, 1.2], [1.0, 1.3], [-1.3, 1.2]];
const MOST_SEARCHES: usize = 60;
const DIFFERENCE_STEP: f64 = 1e-6;
/// Metropolis steps in each round. Each but the last only shapes the next one's proposals.
const ROUNDS: [usize; 4] = [500, 1000, 2000, 9000];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum States {
    One,
    Two,
}

impl States {
    pub const NAMES: [&str; 2] = ["one-state", "two-state"];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    pub fn parameters(self) -> Vec<&'static str> {
        let shares: &[&str] = match self {
            Self::One => &["retention", "rate"],
            Self::Two => &["slow_retention", "slow_rate", "fast_retention", "fast_rate"],
        };
        [shares, &["bias_deg", "execution_sd_deg", "state_sd_deg"]].concat()
    }

    /// In the order of `parameters`.
    pub fn values(self, learner: &Learner) -> Vec<f64> {
        let shares = (0..=self as usize).flat_map(|state| [learner.retention[state], learner.rate[state]]);
        shares.chain([learner.bias_deg, learner.execution_sd_deg, learner.state_sd_deg.x]).collect()
    }

    pub fn learner(self, place: &[f64]) -> Learner {
        let shares: &[[f64; 2]] = if self == Self::One { &OF_ONE_STATE } else { &OF_TWO_STATES };
        let at = |i: usize| {
            let [centre, sd] = SHARED.get(i).unwrap_or_else(|| &shares[i - SHARED.len()]);
            centre + sd * place[i]
        };
        let share = |i: usize| 1.0 / (1.0 + libm::exp(-at(SHARED.len() + i)));
        let (retention, rate) = match self {
            Self::One => ([share(0), 0.0], [share(1), 0.0]),
            Self::Two => ([share(0), share(0) * share(2)], [share(1) * share(3), share(3)]),
        };
        Learner {
            retention: retention.into(),
            rate: rate.into(),
            state_sd_deg: Vector2::new(1.0, f64::from(self == Self::Two)) * libm::exp(at(2)),
            execution_sd_deg: libm::exp(at(1)),
            bias_deg: at(0),
        }
    }

    /// The centre of the priors.
    pub fn usual(self) -> Vec<f64> {
        vec![0.0; self.parameters().len()]
    }

    /// The most probable place, from several starts, since two states can explain one curve in more than one way.
    pub fn mode(self, steps: &[Step]) -> Vec<f64> {
        let starts: &[[f64; 4]] = match self {
            Self::One => &[[0.0; 4], [-1.0, 1.0, 0.0, 0.0]],
            Self::Two => &[[0.0; 4], [1.0, -1.0, 1.5, -0.5], [-0.5, 1.0, -1.0, 0.0]],
        };
        let from = |shares: &[f64; 4]| self.climb([&[0.0; 3], &shares[..self.usual().len() - 3]].concat(), steps);
        starts.iter().map(from).min_by(|a, b| self.cost(a, steps).total_cmp(&self.cost(b, steps))).unwrap_or_default()
    }

    /// Draws from the posterior by Metropolis's method, with proposals shaped by the earlier draws (Haario et al. 2001).
    pub fn draws(self, mode: &[f64], steps: &[Step], generator: &mut Generator) -> Vec<Vec<f64>> {
        let (size, mut cost) = (mode.len(), self.cost(mode, steps));
        let width = |i: usize| {
            let beside = |by: f64| self.cost(&moved(mode, i, by), steps);
            1.0 / ((beside(0.01) + beside(-0.01) - 2.0 * cost) / 1e-4).max(1.0).sqrt()
        };
        let mut shape = DMatrix::from_diagonal(&DVector::from_fn(size, |i, _| width(i)));
        let (mut place, mut draws) = (mode.to_vec(), Vec::<Vec<f64>>::new());
        for round in ROUNDS {
            shape = covariance(&draws, size).cholesky().map_or(shape, |root| root.l());
            let mut step = |_| {
                let noise: Vec<f64> = (0..size).map(|_| generator.sample(StandardNormal)).collect();
                let by = |i: usize| (0..=i).map(|j| shape[(i, j)] * noise[j]).sum::<f64>() * 2.0 / (size as f64).sqrt();
                let proposed: Vec<f64> = (0..size).map(|i| place[i] + by(i)).collect();
                let there = self.cost(&proposed, steps);
                if libm::log(generator.random::<f64>()) < cost - there {
                    (place, cost) = (proposed, there);
                }
                place.clone()
            };
            draws = (0..round).map(&mut step).collect();
        }
        draws
    }

    fn cost(self, place: &[f64], steps: &[Step]) -> f64 {
        place.iter().map(|sds| sds * sds / 2.0).sum::<f64>() - self.learner(place).log_likelihood(steps)
    }

    fn climb(self, mut place: Vec<f64>, steps: &[Step]) -> Vec<f64> {
        let objective = |place: &[f64]| {
            let cost = self.cost(place, steps);
            let slope = |i: usize| (self.cost(&moved(place, i, DIFFERENCE_STEP), steps) - cost) / DIFFERENCE_STEP;
            let slopes: Vec<f64> = (0..place.len()).map(slope).collect();
            // A flat gradient ends the descent, which would otherwise grind on against rounding.
            let is_flat = slopes.iter().all(|slope| slope.abs() < 0.01);
            (cost, if is_flat { vec![0.0; place.len()] } else { slopes })
        };
        descend(&mut place, Method::Bfgs, MOST_SEARCHES, objective, |_, _| {});
        place
    }
}

fn moved(place: &[f64], i: usize, by: f64) -> Vec<f64> {
    let mut place = place.to_vec();
    place[i] += by;
    place
}

/// Zero, if there are no draws.
fn covariance(draws: &[Vec<f64>], size: usize) -> DMatrix<f64> {
    let count = draws.len().max(1) as f64;
    let means: Vec<f64> = (0..size).map(|i| draws.iter().map(|draw| draw[i]).sum::<f64>() / count).collect();
    DMatrix::from_fn(size, size, |i, j| {
        draws.iter().map(|draw| (draw[i] - means[i]) * (draw[j] - means[j])).sum::<f64>() / count
    })
}
