//! Distributions fitted to a published mean and SD, which is all that the studies give.

use super::special::gamma_share;
use crate::random::Generator;
use rand::RngExt;
use rand_distr::StandardNormal;
use std::f64::consts::{FRAC_2_PI, SQRT_2};

#[derive(Clone, Copy, Debug)]
pub enum Reference {
    Normal { mean: f64, sd: f64 },
    HalfNormal { start: f64, scale: f64 },
    LogNormal { mu: f64, sigma: f64 },
    Gamma { shape: f64, scale: f64 },
}

impl Reference {
    /// A half-normal from zero has an SD of 0.76 of its mean, so its start moves to fit both.
    pub fn half_normal(mean: f64, sd: f64) -> Self {
        let scale = sd / (1.0 - FRAC_2_PI).sqrt();
        Self::HalfNormal { start: mean - scale * FRAC_2_PI.sqrt(), scale }
    }

    pub fn log_normal(mean: f64, sd: f64) -> Self {
        let variance = libm::log1p((sd / mean).powi(2));
        Self::LogNormal { mu: libm::log(mean) - variance / 2.0, sigma: variance.sqrt() }
    }

    pub fn gamma(mean: f64, sd: f64) -> Self {
        Self::Gamma { shape: (mean / sd).powi(2), scale: sd * sd / mean }
    }

    pub fn cdf(self, x: f64) -> f64 {
        let standard = |z: f64| libm::erfc(-z / SQRT_2) / 2.0;
        match self {
            Self::Normal { mean, sd } => standard((x - mean) / sd),
            Self::HalfNormal { start, scale } => libm::erf((x - start).max(0.0) / scale / SQRT_2),
            _ if x <= 0.0 => 0.0,
            Self::LogNormal { mu, sigma } => standard((libm::log(x) - mu) / sigma),
            Self::Gamma { shape, scale } => gamma_share(shape, x / scale),
        }
    }

    pub fn draw(self, generator: &mut Generator) -> f64 {
        let mut normal = || generator.sample::<f64, _>(StandardNormal);
        match self {
            Self::Normal { mean, sd } => mean + sd * normal(),
            Self::HalfNormal { start, scale } => start + scale * normal().abs(),
            Self::LogNormal { mu, sigma } => libm::exp(mu + sigma * normal()),
            Self::Gamma { shape, scale } => {
                rand_distr::Gamma::new(shape, scale).map_or(f64::NAN, |gamma| generator.sample(gamma))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::kolmogorov::one_sample;
    use crate::analysis::summary::{mean, sd, sorted};
    use crate::random::Stream;

    #[test]
    fn each_family_has_the_given_moments_and_follows_its_own_cdf() {
        let normal = |mean, sd| Reference::Normal { mean, sd };
        for family in [normal, Reference::half_normal, Reference::log_normal, Reference::gamma] {
            let (reference, mut generator) = (family(10.0, 6.0), Stream::new(1, "test").generator());
            let draws: Vec<f64> = (0..100_000).map(|_| reference.draw(&mut generator)).collect();
            assert!((mean(&draws) - 10.0).abs() < 0.08 && (sd(&draws) - 6.0).abs() < 0.12, "{reference:?}");
            assert!(one_sample(&sorted(&draws), |x| reference.cdf(x)).1 > 0.001, "{reference:?}");
        }
    }
}
