//! Tests and intervals that assume no distribution. Each value is one subject's.

use super::summary::{mean, quantile};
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
    // Centring leaves the rounding of the values' own size in them.
    let rounding = 10.0 * f64::EPSILON * centre.abs() * pool.len() as f64;
    let is_as_large = as_large_as(&pool, (pool[..a.len()].iter().sum::<f64>().abs() - rounding).max(0.0));
    if super::special::ln_binomial(pool.len() as u64, a.len() as u64) <= libm::log(most as f64) {
        // The two groups' sums are equal and opposite, so the smaller serves.
        let mut tally = Tally::default();
        each_subset(&pool, a.len().min(b.len()), 0.0, &mut |sum| tally.add(is_as_large(sum)));
        return tally.exact();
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
        let mut tally = Tally::default();
        each_signing(differences, 0.0, &mut |sum| tally.add(is_as_large(sum)));
        return tally.exact();
    }
    sampled(most, || is_as_large(differences.iter().map(|&d| if generator.random() { d } else { -d }).sum()))
}

/// Sums that differ only by rounding count as ties.
fn as_large_as(values: &[f64], observed: f64) -> impl Fn(f64) -> bool + use<> {
    let slack = 1e-12 * values.iter().map(|value| value.abs()).sum::<f64>();
    move |sum| sum.abs() >= observed.abs() - slack
}

/// Shows `visit` the sum of every subset of this size.
fn each_subset(pool: &[f64], size: usize, so_far: f64, visit: &mut impl FnMut(f64)) {
    if size == 0 {
        return visit(so_far);
    }
    (0..=pool.len() - size).for_each(|i| each_subset(&pool[i + 1..], size - 1, so_far + pool[i], visit));
}

fn each_signing(values: &[f64], so_far: f64, visit: &mut impl FnMut(f64)) {
    let Some((first, rest)) = values.split_first() else { return visit(so_far) };
    each_signing(rest, so_far + first, visit);
    each_signing(rest, so_far - first, visit);
}

#[derive(Default)]
struct Tally {
    as_large: usize,
    all: usize,
}

impl Tally {
    fn add(&mut self, is_as_large: bool) {
        self.as_large += usize::from(is_as_large);
        self.all += 1;
    }

    fn exact(self) -> Permuted {
        Permuted { p: self.as_large as f64 / self.all as f64, is_exact: true }
    }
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
    let mut differences: Vec<f64> = (0..resamples).map(|_| resampled(a) - resampled(b)).collect();
    differences.sort_unstable_by(f64::total_cmp);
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

    #[test]
    fn very_unequal_groups_are_counted_exactly_and_rounding_is_no_difference() {
        let (many, generator): (Vec<f64>, _) =
            ((0..400).map(f64::from).collect(), &mut Stream::new(1, "test").generator());
        // Only the two highest and the two lowest are as far from the middle.
        for (a, b) in [(&many[..398], &many[398..]), (&many[398..], &many[..398])] {
            assert_eq!(regrouped(a, b, 100_000, generator).p, 2.0 / (400.0 * 399.0 / 2.0));
        }
        assert_eq!(regrouped(&[0.3; 6], &[0.1 + 0.2; 6], 1000, generator).p, 1.0);
    }
}
