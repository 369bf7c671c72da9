//! The spread of a lesion's simulated signatures, which stands in for their distribution.

use super::signature::{FEATURES, PER_AXIS, Signature, least_sd};
use super::summary::{mean, sd};

const DEGREES_OF_FREEDOM: f64 = 8.0;

/// A subject's signatures, by condition.
pub type Subject = Vec<Vec<Signature>>;

/// The mean and SD of each feature in one condition.
#[derive(Clone)]
pub struct Spread {
    pub mean: Signature,
    pub sd: Signature,
    ln_sd: Signature,
}

/// A spread for each condition.
pub type Profile = Vec<Spread>;

impl Spread {
    pub fn new(mean: Signature, sd: Signature) -> Self {
        let sd = std::array::from_fn(|k| sd[k].max(least_sd(k)));
        Self { mean, sd, ln_sd: sd.map(libm::log) }
    }

    pub fn of(signatures: &[Signature]) -> Self {
        let each = |statistic: fn(&[f64]) -> f64| {
            std::array::from_fn(|k| statistic(&signatures.iter().map(|signature| signature[k]).collect::<Vec<_>>()))
        };
        Self::new(each(mean), each(sd))
    }

    /// The spread of all their simulations together.
    pub fn pooled(parts: &[&Self]) -> Self {
        let average = |of: &dyn Fn(&Self) -> f64| parts.iter().map(|part| of(part)).sum::<f64>() / parts.len() as f64;
        let mean: Signature = std::array::from_fn(|k| average(&|part| part.mean[k]));
        Self::new(
            mean,
            std::array::from_fn(|k| average(&|part| part.sd[k].powi(2) + (part.mean[k] - mean[k]).powi(2)).sqrt()),
        )
    }

    /// Between two samples of n from one normal, this is about 2/n for each feature.
    pub fn distance(&self, other: &Self) -> f64 {
        let term = |k: usize| {
            (self.mean[k] - other.mean[k]).powi(2) / (self.sd[k].powi(2) + other.sd[k].powi(2))
                + (self.ln_sd[k] - other.ln_sd[k]).powi(2)
        };
        (0..FEATURES).map(term).sum()
    }

    pub fn summary(&self) -> [Signature; 2] {
        [self.mean, self.ln_sd]
    }

    pub fn scores(&self, signature: &Signature) -> Signature {
        std::array::from_fn(|k| (signature[k] - self.mean[k]) / self.sd[k])
    }

    pub fn log_likelihood(&self, signatures: &[Signature]) -> f64 {
        let of_trial = |signature: &Signature| {
            let tail = |axis: &[f64]| 1.0 + axis.iter().map(|z| z * z).sum::<f64>() / DEGREES_OF_FREEDOM;
            libm::log(self.scores(signature).chunks(PER_AXIS).map(tail).product())
        };
        -(DEGREES_OF_FREEDOM + PER_AXIS as f64) / 2.0 * signatures.iter().map(of_trial).sum::<f64>()
            - signatures.len() as f64 * self.ln_sd.iter().sum::<f64>()
    }
}
