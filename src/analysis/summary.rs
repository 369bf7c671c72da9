//! Descriptive statistics. One that is undefined for its sample is NaN.

use crate::random::Generator;
use rand::RngExt;

pub fn mean(values: &[f64]) -> f64 {
    // Summing offsets makes the mean of equal values exact, and so their SD zero.
    let first = values.first().copied().unwrap_or(f64::NAN);
    first + values.iter().map(|value| value - first).sum::<f64>() / values.len() as f64
}

/// The sample standard deviation, with n − 1 in the denominator.
pub fn sd(values: &[f64]) -> f64 {
    if values.len() < 2 {
        return f64::NAN;
    }
    let mean = mean(values);
    (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (values.len() - 1) as f64).sqrt()
}

/// Zero for a spread or a difference that rounding alone could leave among numbers of this size.
pub fn beyond_rounding(amount: f64, size: f64) -> f64 {
    if amount.abs() <= 10.0 * f64::EPSILON * size.abs() { 0.0 } else { amount }
}

pub fn sorted(values: &[f64]) -> Vec<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted
}

/// Interpolates linearly between order statistics, as R and NumPy do by default.
pub fn quantile(sorted: &[f64], share: f64) -> f64 {
    let Some(last) = sorted.len().checked_sub(1) else { return f64::NAN };
    let position = share * last as f64;
    let below = position as usize;
    sorted[below] + (position - below as f64) * (sorted[last.min(below + 1)] - sorted[below])
}

pub fn median(values: &[f64]) -> f64 {
    quantile(&sorted(values), 0.5)
}

/// The 95% percentile bootstrap interval of a statistic.
pub fn bootstrap_interval(
    values: &[f64],
    statistic: impl Fn(&[f64]) -> f64,
    resamples: usize,
    generator: &mut Generator,
) -> [f64; 2] {
    if values.len() < 2 {
        return [f64::NAN; 2];
    }
    let mut resample = values.to_vec();
    let mut draw = |_| {
        resample.fill_with(|| values[generator.random_range(0..values.len() as u32) as usize]);
        statistic(&resample)
    };
    let estimates = sorted(&(0..resamples).map(&mut draw).collect::<Vec<_>>());
    [0.025, 0.975].map(|share| quantile(&estimates, share))
}

/// Holm's adjustment of p-values for a family of tests. A NaN is no test, and stays NaN.
pub fn holm(p_values: &[f64]) -> Vec<f64> {
    let mut order: Vec<usize> = (0..p_values.len()).filter(|&i| !p_values[i].is_nan()).collect();
    order.sort_by(|&a, &b| p_values[a].total_cmp(&p_values[b]));
    let (mut adjusted, mut highest) = (p_values.to_vec(), 0.0f64);
    for (rank, &i) in order.iter().enumerate() {
        highest = highest.max(p_values[i] * (order.len() - rank) as f64);
        adjusted[i] = highest.min(1.0);
    }
    adjusted
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Stream;

    #[test]
    fn textbook_values() {
        let values = [9.0, 2.0, 4.0, 4.0, 4.0, 5.0, 5.0, 7.0];
        assert_eq!((mean(&values), median(&values), quantile(&sorted(&values), 0.75)), (5.0, 4.5, 5.5));
        assert!((sd(&values) - (32.0f64 / 7.0).sqrt()).abs() < 1e-15);
        assert_eq!(sd(&[0.1; 7]), 0.0);
        assert_eq!(holm(&[0.25, 0.0625, 0.125, 0.75]), [0.5, 0.25, 0.375, 0.75]);
    }

    #[test]
    fn the_bootstrap_interval_of_a_mean_is_near_two_standard_errors() {
        let values: Vec<f64> = (0..400).map(f64::from).collect();
        let [low, high] = bootstrap_interval(&values, mean, 4000, &mut Stream::new(1, "test").generator());
        assert!(((high - low) / (2.0 * 1.96 * sd(&values) / 20.0) - 1.0).abs() < 0.05);
    }
}
