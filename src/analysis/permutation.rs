//! Tests and intervals that assume no distribution. Each value is one subject's.

use super::summary::{mean, quantile, sorted};
use crate::random::Generator;
use rand::RngExt;
use rand::seq::SliceRandom;

pub struct Permuted {
    pub p: f64,
    /// Whether every rearrangement was counted, and not just a sample of them.
    pub is_exact: bool,
}

/// The two-sided p of a difference in means, by regrouping the subjects.
pub fn regrouped(a: &[f64], b: &[f64], most: usize, generator: &mut Generator) -> Permuted {
    let centre = mean(&[a, b].concat());
    let mut pool: Vec<f64> = a.iter().chain(b).map(|value| value - centre).collect();
    let is_as_large = as_large_as(&pool, pool[..a.len()].iter().sum());
    if statrs::function::factorial::ln_binomial(pool.len() as u64, a.len() as u64) <= libm::log(most as f64) {
        // The sums of every subset of each size, built up one subject at a time.
        let (size, mut sums) = (a.len(), vec![Vec::new(); a.len() + 1]);
        sums[0].push(0.0);
        for (seen, value) in pool.iter().enumerate() {
            for taken in (size.saturating_sub(pool.len() - seen - 1).max(1)..=size).rev() {
                let grown: Vec<f64> = sums[taken - 1].iter().map(|sum| sum + value).collect();
                sums[taken].extend(grown);
            }
        }
        return counted(&sums[size], is_as_large);
    }
    sampled(most, || {
        pool.shuffle(generator);
        is_as_large(pool[..a.len()].iter().sum())
    })
}

/// The same for paired differences, by flipping their signs.
pub fn flipped(differences: &[f64], most: usize, generator: &mut Generator) -> Permuted {
    let is_as_large = as_large_as(differences, differences.iter().sum());
    if differences.len() <= most.ilog2() as usize {
        let sums =
            differences.iter().fold(vec![0.0], |sums, d| sums.iter().flat_map(|sum| [sum + d, sum - d]).collect());
        return counted(&sums, is_as_large);
    }
    sampled(most, || is_as_large(differences.iter().map(|&d| if generator.random() { d } else { -d }).sum()))
}

/// Sums that differ only by rounding count as ties.
fn as_large_as(values: &[f64], observed: f64) -> impl Fn(f64) -> bool + use<> {
    let slack = 1e-12 * values.iter().map(|value| value.abs()).sum::<f64>();
    move |sum| sum.abs() >= observed.abs() - slack
}

fn counted(sums: &[f64], is_as_large: impl Fn(f64) -> bool) -> Permuted {
    Permuted { p: sums.iter().filter(|&&sum| is_as_large(sum)).count() as f64 / sums.len() as f64, is_exact: true }
}

/// The data count as one arrangement, so that p is never 0.
fn sampled(draws: usize, mut is_as_large: impl FnMut() -> bool) -> Permuted {
    Permuted { p: (1 + (0..draws).filter(|_| is_as_large()).count()) as f64 / (draws + 1) as f64, is_exact: false }
}

/// The 95% percentile bootstrap interval of mean(a) − mean(b), resampling each group.
pub fn difference_interval(a: &[f64], b: &[f64], resamples: usize, generator: &mut Generator) -> [f64; 2] {
    let mut resampled = |values: &[f64]| {
        values.iter().map(|_| values[generator.random_range(0..values.len() as u32) as usize]).sum::<f64>()
            / values.len() as f64
    };
    let differences = sorted(&(0..resamples).map(|_| resampled(a) - resampled(b)).collect::<Vec<_>>());
    [0.025, 0.975].map(|share| quantile(&differences, share))
}

/// The adjustment of Benjamini and Hochberg, which bounds the false discovery rate.
pub fn false_discovery(p_values: &[f64]) -> Vec<f64> {
    let mut order: Vec<usize> = (0..p_values.len()).collect();
    order.sort_by(|&a, &b| p_values[a].total_cmp(&p_values[b]));
    let (mut adjusted, mut lowest) = (p_values.to_vec(), 1.0f64);
    for (rank, &i) in order.iter().enumerate().rev() {
        lowest = lowest.min(p_values[i] * order.len() as f64 / (rank + 1) as f64);
        adjusted[i] = lowest;
    }
    adjusted
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Stream;

    #[test]
    fn exact_p_matches_scipy_and_sampled_p_comes_near() {
        // scipy.stats.permutation_test of the size of the difference in means
        let (a, b) = ([5.1, 4.9, 6.2, 5.7, 6.0, 5.5, 5.9, 6.4, 4.0], [4.1, 5.0, 4.4, 5.9, 3.8, 4.9, 5.2, 6.0]);
        let generator = &mut Stream::new(1, "test").generator();
        let (exact, drawn) = (regrouped(&a, &b, 30_000, generator), regrouped(&a, &b, 20_000, generator));
        assert!(
            exact.is_exact
                && (exact.p - 0.12879473467708763).abs() < 1e-12
                && !drawn.is_exact
                && (drawn.p - exact.p).abs() < 0.01
        );
        // Only all-plus and all-minus, of 2⁵ patterns, are as extreme.
        assert_eq!(flipped(&[1.0, 2.0, 0.5, 3.0, 0.1], 100, generator).p, 2.0 / 32.0);
        assert_eq!(false_discovery(&[0.125, 0.5, 0.03125, 0.375]), [0.25, 0.5, 0.125, 0.5]);
    }
}
