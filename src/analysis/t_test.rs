//! Student's and Welch's tests from summaries, with interval, effect size and equivalence.

use super::special::{beta_share, ln_beta};
use super::summary::{beyond_rounding, mean, sd};

#[derive(Clone, Copy, Debug)]
pub struct Summary {
    pub mean: f64,
    pub sd: f64,
    pub n: f64,
}

impl Summary {
    pub fn of(values: &[f64]) -> Self {
        Self { mean: mean(values), sd: sd(values), n: values.len() as f64 }
    }

    fn without_rounding(self, size: f64) -> Self {
        Self { sd: beyond_rounding(self.sd, size), ..self }
    }
}

/// An estimated difference with its sampling distribution. With no spread in the data beyond
/// rounding, what is derived from it is NaN.
#[derive(Clone, Copy, Debug)]
pub struct Difference {
    pub estimate: f64,
    pub standard_error: f64,
    pub df: f64,
    /// The difference in pooled SDs, corrected for bias by 1 − 3/(4·df − 1) (Hedges 1981).
    pub hedges_g: f64,
}

impl Difference {
    pub fn one_sample(a: Summary, against: f64) -> Self {
        let a = a.without_rounding(a.mean);
        let (estimate, df) = (a.mean - against, a.n - 1.0);
        Self { estimate, standard_error: a.sd / a.n.sqrt(), df, hedges_g: hedges_g(estimate, a.sd, df) }
    }

    /// Of each value of `a` less its partner in `b`.
    pub fn paired(a: &[f64], b: &[f64]) -> Self {
        let size = a.iter().chain(b).fold(0.0, |size, value| value.abs().max(size));
        Self::one_sample(Summary::of(&differences(a, b)).without_rounding(size), 0.0)
    }

    pub fn pooled(a: Summary, b: Summary) -> Self {
        let [a, b] = [a, b].map(|side| side.without_rounding(side.mean));
        let (estimate, df) = (a.mean - b.mean, a.n + b.n - 2.0);
        let sd = (((a.n - 1.0) * a.sd.powi(2) + (b.n - 1.0) * b.sd.powi(2)) / df).sqrt();
        Self { estimate, standard_error: sd * (1.0 / a.n + 1.0 / b.n).sqrt(), df, hedges_g: hedges_g(estimate, sd, df) }
    }

    pub fn welch(a: Summary, b: Summary) -> Self {
        let [a, b] = [a, b].map(|side| side.without_rounding(side.mean));
        let (va, vb) = (a.sd.powi(2) / a.n, b.sd.powi(2) / b.n);
        let share = va / (va + vb);
        let df = 1.0 / (share.powi(2) / (a.n - 1.0) + (1.0 - share).powi(2) / (b.n - 1.0));
        Self { standard_error: (va + vb).sqrt(), df, ..Self::pooled(a, b) }
    }

    pub fn t(&self) -> f64 {
        self.estimate / self.standard_error
    }

    /// Two-sided.
    pub fn p(&self) -> f64 {
        2.0 * upper_tail(self.t().abs(), self.df)
    }

    pub fn interval(&self, confidence: f64) -> [f64; 2] {
        let half = critical_t((1.0 - confidence) / 2.0, self.df) * self.standard_error;
        [self.estimate - half, self.estimate + half]
    }

    /// The larger p of two one-sided tests that the difference lies within ±`margin` (TOST).
    pub fn p_equivalent(&self, margin: f64) -> f64 {
        upper_tail((margin - self.estimate.abs()) / self.standard_error, self.df)
    }
}

pub fn differences(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| beyond_rounding(a - b, a.abs().max(b.abs()))).collect()
}

fn hedges_g(difference: f64, sd: f64, df: f64) -> f64 {
    difference / sd * (1.0 - 3.0 / (4.0 * df - 1.0))
}

pub fn upper_tail(t: f64, df: f64) -> f64 {
    if !t.is_finite() || df.is_nan() || df <= 0.0 {
        return f64::NAN;
    }
    let beyond = beta_share(df / 2.0, 0.5, df / (df + t * t), 1.0 / (1.0 + df / (t * t))) / 2.0;
    if t >= 0.0 { beyond } else { 1.0 - beyond }
}

/// The t with this much above it, by Newton's method from 0. The tail is convex, so each step stays below the answer.
pub fn critical_t(tail: f64, df: f64) -> f64 {
    let density = |t: f64| libm::exp(-(df + 1.0) / 2.0 * libm::log1p(t * t / df) - ln_beta(df / 2.0, 0.5)) / df.sqrt();
    let mut t = 0.0;
    for _ in 0..80 {
        let step = (upper_tail(t, df) - tail) / density(t);
        t += step;
        if step.abs() < 1e-13 * t {
            break;
        }
    }
    t
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::PI;

    #[test]
    fn one_and_two_degrees_of_freedom_match_their_closed_forms() {
        for t in [1e-9, 5e-4, 0.3, 2.0, 40.0f64] {
            assert!((upper_tail(t, 1.0) - (0.5 - t.atan() / PI)).abs() < 1e-12);
            assert!((upper_tail(-t, 2.0) - (0.5 + t / (2.0 * (2.0 + t * t).sqrt()))).abs() < 1e-12);
        }
        assert!((critical_t(0.025, 1.0) - (0.475 * PI).tan()).abs() < 1e-9);
    }

    #[test]
    fn constant_samples_have_no_p() {
        let constant = Summary::of(&[1.0, 1.0, 1.0]);
        assert!(
            Difference::welch(constant, constant).p().is_nan() && Difference::one_sample(constant, 0.0).p().is_nan()
        );
    }
}
