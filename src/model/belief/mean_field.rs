//! The mean-field lower bound on ln P(outputs | inputs), and its gradient.
//!
//! From Saul, Jaakkola and Jordan (1996), as used by Penny (2020), appendix A. With z the logit
//! of a unit and t its target or mean,
//!
//! L = Σ (t − ξ)⟨z⟩ − ln(⟨e^(−ξz)⟩ + ⟨e^((1−ξ)z)⟩) + the entropy of the hidden means μ.
//!
//! The bound holds for any μ and ξ. Without hidden parents a unit's term is exactly
//! t·z − ln(1 + e^z), which is logistic regression.

use super::network::{Layer, Network, sigmoid};

/// A hidden unit whose inputs back its first guess this firmly is held there, which costs the
/// bound about e⁻⁸ per unit and saves most of the work.
const DECIDED_LOGIT: f64 = 8.0;

/// Free hidden means start this far from their first guess.
const START_DOUBT: f64 = 0.02;

/// The variational state for one training example.
pub struct MeanField {
    /// Visible units hold their value, hidden units their mean μ.
    means: Vec<f64>,
    /// Whether a hidden unit's mean is being fitted.
    free: Vec<bool>,
    /// Labels lie this far inside 0 and 1. Only a unit's own target is softened: later bits
    /// must see the true earlier ones, or the remainder that they code has no meaning.
    softness: f64,
    xi: Vec<f64>,
}

/// An output unit's logit: a constant plus weights on independent hidden units.
struct Drive {
    constant: f64,
    /// Hidden unit and weight.
    free: Vec<(usize, f64)>,
}

/// ln⟨e^(sz)⟩, with the mean and variance of z under that tilt.
struct Tilt {
    log_moment: f64,
    mean: f64,
    variance: f64,
}

impl MeanField {
    /// Fits μ and ξ by `sweeps` rounds, each of which can only raise the bound.
    /// `visible` holds every unit's value, with a first guess for each hidden unit.
    pub fn fit(network: &Network, visible: &[f64], softness: f64, sweeps: usize) -> Self {
        let count = visible.len();
        let mut field = Self { means: visible.to_vec(), free: vec![false; count], softness, xi: vec![0.5; count] };
        let mut priors = Vec::new();
        for j in network.layer(Layer::Hidden) {
            let logit = network.units[j].logit(visible);
            field.free[j] = logit * (2.0 * visible[j] - 1.0) < DECIDED_LOGIT;
            if field.free[j] {
                field.means[j] = visible[j].clamp(START_DOUBT, 1.0 - START_DOUBT);
                priors.push((j, logit));
            }
        }
        if priors.is_empty() {
            return field;
        }
        let drives: Vec<_> = network
            .layer(Layer::Output)
            .map(|i| (i, field.drive(network, i)))
            .filter(|(_, drive)| !drive.free.is_empty())
            .collect();
        for sweep in 0..=sweeps {
            for (i, drive) in &drives {
                field.xi[*i] = field.best_xi(drive, field.xi[*i]);
            }
            if sweep < sweeps {
                field.update_means(&priors, &drives);
            }
        }
        field
    }

    /// The bound. Its gradient, laid out as `Network::parameters`, is added to `gradient`.
    pub fn bound(&self, network: &Network, gradient: &mut [f64]) -> f64 {
        let (mut total, mut start) = (0.0, 0);
        for (i, unit) in network.units.iter().enumerate() {
            let slots = &mut gradient[start..=start + unit.parents.len()];
            start += slots.len();
            if unit.layer == Layer::Input {
                continue;
            }
            let target = if unit.layer == Layer::Output { self.label(i) } else { self.means[i] };
            let (z, xi) = (unit.logit(&self.means), self.xi[i]);
            let phi = if unit.parents.iter().any(|&(j, _)| self.free[j]) {
                let (log_sum, phi) = self.log_moments(&self.drive(network, i), xi);
                total += (target - xi) * z - log_sum;
                phi
            } else {
                total += target * z - softplus(z);
                sigmoid(z)
            };
            if self.free[i] {
                total += entropy(target);
            }
            slots[0] += target - phi;
            for (slot, &(j, weight)) in slots[1..].iter_mut().zip(&unit.parents) {
                let mu = self.means[j];
                *slot += if self.free[j] {
                    let (low, high) = (tilted(mu, -xi * weight).1, tilted(mu, (1.0 - xi) * weight).1);
                    (target - xi) * mu + (1.0 - phi) * xi * low - phi * (1.0 - xi) * high
                } else {
                    (target - phi) * mu
                };
            }
        }
        total
    }

    fn label(&self, unit: usize) -> f64 {
        self.softness + (1.0 - 2.0 * self.softness) * self.means[unit]
    }

    fn drive(&self, network: &Network, unit: usize) -> Drive {
        let mut drive = Drive { constant: network.units[unit].bias, free: Vec::new() };
        for &(j, weight) in &network.units[unit].parents {
            if self.free[j] {
                drive.free.push((j, weight));
            } else {
                drive.constant += weight * self.means[j];
            }
        }
        drive
    }

    fn tilt(&self, drive: &Drive, s: f64) -> Tilt {
        let mut tilt = Tilt { log_moment: s * drive.constant, mean: drive.constant, variance: 0.0 };
        let mut product = 1.0;
        for &(j, weight) in &drive.free {
            let (factor, on) = tilted(self.means[j], s * weight);
            tilt.mean += on * weight;
            tilt.variance += on * (1.0 - on) * weight * weight;
            product *= factor;
            // Logarithms are slow, so factors are multiplied until they near the range's end.
            if !(1e-50..1e50).contains(&product) {
                tilt.log_moment += libm::log(product);
                product = 1.0;
            }
        }
        tilt.log_moment += libm::log(product);
        tilt
    }

    /// ln(⟨e^(−ξz)⟩ + ⟨e^((1−ξ)z)⟩), and φ, the second term's share.
    fn log_moments(&self, drive: &Drive, xi: f64) -> (f64, f64) {
        let (low, high) = (self.tilt(drive, -xi).log_moment, self.tilt(drive, 1.0 - xi).log_moment);
        (low + softplus(high - low), sigmoid(high - low))
    }

    /// Minimises the convex ξ⟨z⟩ + ln(…) over [0, 1] by Newton's method inside a bracket.
    fn best_xi(&self, drive: &Drive, mut xi: f64) -> f64 {
        let mean = drive.free.iter().fold(drive.constant, |sum, &(j, weight)| sum + weight * self.means[j]);
        let (mut below, mut above) = (0.0, 1.0);
        for _ in 0..12 {
            let (low, high) = (self.tilt(drive, -xi), self.tilt(drive, 1.0 - xi));
            let phi = sigmoid(high.log_moment - low.log_moment);
            let gap = high.mean - low.mean;
            let slope = mean - low.mean - phi * gap;
            if slope.abs() < 1e-2 {
                break;
            }
            *(if slope > 0.0 { &mut above } else { &mut below }) = xi;
            let curvature = (1.0 - phi) * (low.variance + phi * gap * gap) + phi * high.variance;
            let newton = xi - slope / curvature;
            xi = if newton > below && newton < above { newton } else { (below + above) / 2.0 };
        }
        xi
    }

    /// The mean-field equation μⱼ = σ(zⱼ + Σᵢ Jᵢⱼ(tᵢ − ξᵢ) + Kᵢⱼ), one unit at a time.
    fn update_means(&mut self, priors: &[(usize, f64)], drives: &[(usize, Drive)]) {
        // For each output: the log-odds of φ, and how many of its free parents are done.
        let mut running: Vec<(f64, usize)> = drives
            .iter()
            .map(|(i, drive)| {
                let xi = self.xi[*i];
                (self.tilt(drive, 1.0 - xi).log_moment - self.tilt(drive, -xi).log_moment, 0)
            })
            .collect();
        let mut children = Vec::new();
        for &(j, prior) in priors {
            let (old, mut logit) = (self.means[j], prior);
            let factor = |mu: f64, exponential: f64| 1.0 - mu + mu * exponential;
            children.clear();
            for (index, ((i, drive), (odds, done))) in drives.iter().zip(&mut running).enumerate() {
                let Some(&(_, weight)) = drive.free.get(*done).filter(|parent| parent.0 == j) else {
                    continue;
                };
                *done += 1;
                let (xi, phi) = (self.xi[*i], sigmoid(*odds));
                let (low, high) = (bounded_exp(-xi * weight), bounded_exp((1.0 - xi) * weight));
                let k = (1.0 - phi) * (1.0 - low) / factor(old, low) + phi * (1.0 - high) / factor(old, high);
                logit += weight * (self.label(*i) - xi) + k;
                children.push((index, low, high));
            }
            let new = sigmoid(logit);
            for &(index, low, high) in &children {
                running[index].0 +=
                    libm::log(factor(new, high) / factor(old, high)) + libm::log(factor(old, low) / factor(new, low));
            }
            self.means[j] = new;
        }
    }
}

/// ⟨e^(aS)⟩ for S that fires with chance μ, and the chance of firing under that tilt.
fn tilted(mu: f64, a: f64) -> (f64, f64) {
    let on = mu * bounded_exp(a);
    let factor = 1.0 - mu + on;
    (factor, on / factor)
}

/// Keeps products finite for weights far beyond any that a usable network has.
fn bounded_exp(a: f64) -> f64 {
    libm::exp(a.clamp(-300.0, 300.0))
}

fn softplus(z: f64) -> f64 {
    z.max(0.0) + libm::log1p(libm::exp(-z.abs()))
}

fn entropy(mu: f64) -> f64 {
    let term = |p: f64| if p > 0.0 { -p * libm::log(p) } else { 0.0 };
    term(mu) + term(1.0 - mu)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::belief::network::Unit;
    use crate::random::Stream;
    use rand::RngExt;

    /// Three inputs, `hidden` hidden units and three chained outputs, with random weights and values.
    fn random_case(seed: u64, hidden: usize, scale: f64) -> (Network, Vec<f64>) {
        let mut generator = Stream::new(seed, "mean field").generator();
        let mut network = Network::default();
        for i in 0..6 + hidden {
            let (layer, parents) = match i {
                0..3 => (Layer::Input, 0),
                _ if i < 3 + hidden => (Layer::Hidden, 3),
                _ => (Layer::Output, i),
            };
            let mut weight = || generator.random_range(-scale..scale);
            let parents = (0..parents).map(|j| (j, weight())).collect();
            network.units.push(Unit { group: String::new(), bit: 1, layer, bias: weight(), parents });
        }
        let visible = (0..6 + hidden).map(|_| f64::from(generator.random::<bool>())).collect();
        (network, visible)
    }

    /// ln P(outputs | inputs), summed over every hidden pattern (Penny 2020, eq. 6).
    fn exact(network: &Network, visible: &[f64]) -> f64 {
        let hidden = network.layer(Layer::Hidden);
        let joint = |pattern: usize| {
            let mut state = visible.to_vec();
            hidden.clone().for_each(|j| state[j] = (pattern >> (j - 3) & 1) as f64);
            let chance = |i: usize| sigmoid((2.0 * state[i] - 1.0) * network.units[i].logit(&state));
            (3..state.len()).map(chance).product::<f64>()
        };
        (0..1 << hidden.len()).map(joint).sum::<f64>().ln()
    }

    fn value(field: &MeanField, network: &Network) -> f64 {
        field.bound(network, &mut network.parameters())
    }

    #[test]
    fn the_bound_lies_below_the_exact_sum_and_close_to_it() {
        let mut relative_gap = 0.0;
        for seed in 0..100 {
            for scale in [1.0, 4.0, 20.0] {
                let (network, visible) = random_case(seed, 6, scale);
                let bound = value(&MeanField::fit(&network, &visible, 0.0, 20), &network);
                let exact = exact(&network, &visible);
                assert!(bound <= exact + 1e-9, "{bound} > {exact}");
                if scale == 1.0 {
                    relative_gap += (bound / exact - 1.0) / 100.0;
                }
            }
        }
        assert!(relative_gap < 0.03, "{relative_gap}");
    }

    #[test]
    fn without_hidden_units_the_bound_is_exact() {
        let (network, visible) = random_case(1, 0, 5.0);
        let bound = value(&MeanField::fit(&network, &visible, 0.0, 1), &network);
        assert!((bound - exact(&network, &visible)).abs() < 1e-12);
    }

    #[test]
    fn sweeps_raise_the_bound() {
        for seed in 0..50 {
            let (network, visible) = random_case(seed, 6, 3.0);
            let after = |sweeps| value(&MeanField::fit(&network, &visible, 0.1, sweeps), &network);
            assert!(after(0) < after(1) && after(1) <= after(5) + 1e-3);
        }
    }

    #[test]
    fn the_gradient_matches_finite_differences() {
        for (seed, scale, softness) in [(1, 1.0, 0.0), (2, 3.0, 0.25), (3, 8.0, 0.1)] {
            let (network, visible) = random_case(seed, 5, scale);
            let field = MeanField::fit(&network, &visible, softness, 2);
            let parameters = network.parameters();
            let mut gradient = vec![0.0; parameters.len()];
            field.bound(&network, &mut gradient);
            for (k, analytic) in gradient.iter().enumerate() {
                let nudged = |by: f64| {
                    let (mut network, mut parameters) = (network.clone(), parameters.clone());
                    parameters[k] += by;
                    network.set_parameters(&parameters);
                    value(&field, &network)
                };
                let numeric = (nudged(1e-5) - nudged(-1e-5)) / 2e-5;
                assert!((numeric - analytic).abs() < 1e-7, "parameter {k}: {numeric} against {analytic}");
            }
        }
    }
}
