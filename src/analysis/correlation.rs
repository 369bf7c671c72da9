//! Pearson's and Spearman's correlations.

use super::summary::mean;
use super::t_test::upper_tail;

/// NaN if either side is constant.
pub fn pearson(x: &[f64], y: &[f64]) -> f64 {
    let (mean_x, mean_y) = (mean(x), mean(y));
    let sum = |term: &dyn Fn(f64, f64) -> f64| x.iter().zip(y).map(|(x, y)| term(x - mean_x, y - mean_y)).sum::<f64>();
    (sum(&|x, y| x * y) / (sum(&|x, _| x * x) * sum(&|_, y| y * y)).sqrt()).clamp(-1.0, 1.0)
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spearman_with_ties_matches_scipy() {
        // scipy.stats.spearmanr([1, 2, 3, 4, 5], [5, 6, 7, 8, 7])
        let rho = pearson(&ranks(&[1.0, 2.0, 3.0, 4.0, 5.0]), &ranks(&[5.0, 6.0, 7.0, 8.0, 7.0]));
        assert!(
            (rho - 0.820_782_681_668_123_3).abs() < 1e-12
                && (p_of_correlation(rho, 5) - 0.088_587_005_313_543_81).abs() < 1e-9
        );
        assert!(pearson(&[1.0, 1.0, 1.0], &[1.0, 2.0, 3.0]).is_nan());
    }
}
