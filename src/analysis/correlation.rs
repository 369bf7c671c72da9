//! Pearson's and Spearman's correlations.

use super::summary::{beyond_rounding, mean, sd, sorted};
use super::t_test::upper_tail;
use std::sync::OnceLock;

/// Up to this many pairs, every order of the ranks is counted.
const MOST_EXACT: usize = 12;

/// NaN if either side is constant but for rounding.
pub fn pearson(x: &[f64], y: &[f64]) -> f64 {
    if is_flat(x) || is_flat(y) {
        return f64::NAN;
    }
    let (mean_x, mean_y) = (mean(x), mean(y));
    let sum = |term: &dyn Fn(f64, f64) -> f64| x.iter().zip(y).map(|(x, y)| term(x - mean_x, y - mean_y)).sum::<f64>();
    (sum(&|x, y| x * y) / (sum(&|x, _| x * x) * sum(&|_, y| y * y)).sqrt()).clamp(-1.0, 1.0)
}

fn is_flat(values: &[f64]) -> bool {
    beyond_rounding(sd(values), mean(values)) == 0.0
}

/// From 1. Equal values share the mean of their places.
pub fn ranks(values: &[f64]) -> Vec<f64> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    let (mut ranks, mut before) = (vec![0.0; values.len()], 0);
    for tied in order.chunk_by(|&a, &b| values[a] == values[b]) {
        tied.iter().for_each(|&i| ranks[i] = before as f64 + (tied.len() + 1) as f64 / 2.0);
        before += tied.len();
    }
    ranks
}

/// Two-sided, from Student's t with n − 2 degrees of freedom.
pub fn p_of_correlation(r: f64, n: usize) -> f64 {
    let df = n as f64 - 2.0;
    if r.abs() == 1.0 && n > 2 { 0.0 } else { 2.0 * upper_tail(r.abs() * (df / (1.0 - r * r)).sqrt(), df) }
}

/// Spearman's ρ and its two-sided p, which is exact for a few pairs without ties.
pub fn spearman(x: &[f64], y: &[f64]) -> [f64; 2] {
    let ([of_x, of_y], n) = ([x, y].map(ranks), x.len());
    let rho = if is_flat(x) || is_flat(y) { f64::NAN } else { pearson(&of_x, &of_y) };
    if rho.is_nan() || n < 3 {
        return [rho, f64::NAN];
    }
    let ln_ties = ln_orders_of_ties(x).max(ln_orders_of_ties(y));
    if n > MOST_EXACT || ln_ties > 0.0 {
        // Orders that only swap tied values are as extreme as the data, so their share is the least that p can be.
        let least = (2.0 * libm::exp(ln_ties - ln_factorial(n))).min(1.0);
        return [rho, p_of_correlation(rho, n).max(least)];
    }
    let orders = orders_by_squared_gaps(n);
    let squares = of_x.iter().zip(&of_y).map(|(x, y)| (x - y).powi(2)).sum::<f64>() as usize;
    let tail: u32 = orders[..=squares.min(orders.len() - 1 - squares)].iter().sum();
    [rho, (2.0 * f64::from(tail) / f64::from(orders.iter().sum::<u32>())).min(1.0)]
}

fn ln_orders_of_ties(values: &[f64]) -> f64 {
    sorted(values).chunk_by(|a, b| a == b).map(|tied| ln_factorial(tied.len())).sum()
}

fn ln_factorial(n: usize) -> f64 {
    libm::lgamma(n as f64 + 1.0)
}

/// How many orders of n ranks have each sum of squared gaps from the natural order. The counts are symmetric.
fn orders_by_squared_gaps(n: usize) -> &'static [u32] {
    static KNOWN: [OnceLock<Vec<u32>>; MOST_EXACT + 1] = [const { OnceLock::new() }; MOST_EXACT + 1];
    KNOWN[n].get_or_init(|| {
        // For each set of ranks, the ways to put them in the first places.
        let mut ways = vec![vec![0; (n * n * n - n) / 3 + 1]; 1 << n];
        ways[0][0] = 1;
        for used in 1..ways.len() {
            let (smaller, this) = ways.split_at_mut(used);
            for last in (0..n).filter(|last| used >> last & 1 == 1) {
                let gap = last.abs_diff(used.count_ones() as usize - 1);
                this[0]
                    .iter_mut()
                    .skip(gap * gap)
                    .zip(&smaller[used ^ 1 << last])
                    .for_each(|(ways, more)| *ways += more);
            }
        }
        ways.pop().unwrap_or_default()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spearman_with_ties_matches_scipy() {
        // scipy.stats.spearmanr([1, 2, 3, 4, 5], [5, 6, 7, 8, 7])
        let [rho, p] = spearman(&[1.0, 2.0, 3.0, 4.0, 5.0], &[5.0, 6.0, 7.0, 8.0, 7.0]);
        assert!((rho - 0.820_782_681_668_123_3).abs() < 1e-12 && (p - 0.088_587_005_313_543_81).abs() < 1e-9);
        assert!(pearson(&[1.0, 1.0, 1.0], &[1.0, 2.0, 3.0]).is_nan());
        assert!(pearson(&[0.3, 0.1 + 0.2, 0.3], &[1.0, 2.0, 3.0]).is_nan());
    }

    #[test]
    fn spearmans_p_is_exact_for_a_few_pairs_and_never_zero() {
        let p = |y: &[u8]| {
            let y: Vec<f64> = y.iter().map(|&value| value.into()).collect();
            spearman(&(0..y.len()).map(|i| i as f64).collect::<Vec<_>>(), &y)[1]
        };
        // One order in n! is perfect, and n − 1 more are one swap of neighbours away.
        assert_eq!([p(&[9, 5, 2]), p(&[1, 2, 3, 5, 4])], [2.0 / 6.0, 2.0 * 5.0 / 120.0]);
        assert_eq!(p(&[12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 1, 2]), 2.0 * 12.0 / 479_001_600.0);
        assert_eq!(p(&[2, 4, 1, 3]), 1.0);
        assert!(p(&(0..20).collect::<Vec<_>>()) > 0.0);
        // Of 24 orders, 4 keep the two low values first and 4 put them last.
        assert!((spearman(&[1.0, 1.0, 2.0, 2.0], &[3.0, 3.0, 7.0, 7.0])[1] - 8.0 / 24.0).abs() < 1e-12);
    }
}
