//! Two-sided Kolmogorov–Smirnov tests with exact p-values.

use super::special::ln_binomial;

/// Above this size the corrected limit law is used; it is within 1e-5 of the exact one there.
const EXACT_UP_TO: usize = 10_000;

/// D and p for sorted values against a continuous distribution.
pub fn one_sample(sorted: &[f64], cdf: impl Fn(f64) -> f64) -> (f64, f64) {
    let n = sorted.len() as f64;
    let gap = |(i, &value): (usize, &f64)| (cdf(value) - i as f64 / n).max((i + 1) as f64 / n - cdf(value));
    let d = sorted.iter().enumerate().map(gap).fold(0.0, f64::max);
    let p = if n * d * d > 4.0 || d >= 0.5 {
        // Crossing both bounds is impossible or negligible here.
        2.0 * one_sided_tail(sorted.len(), d)
    } else if sorted.len() <= EXACT_UP_TO {
        1.0 - durbin_cdf(sorted.len(), d)
    } else {
        let x = d * n.sqrt();
        let x = x + 1.0 / (6.0 * n.sqrt()) + (x - 1.0) / (4.0 * n);
        (1..200)
            .map(|k| -2.0 * (-1f64).powi(k) * libm::exp(-2.0 * (f64::from(k) * x).powi(2)))
            .sum::<f64>()
            .max(f64::from(x < 0.1))
    };
    (d, p.clamp(0.0, 1.0))
}

/// p for two sorted samples of one size, by counting lattice paths (Gnedenko and Korolyuk).
pub fn two_sample_p(a: &[f64], b: &[f64]) -> f64 {
    let n = a.len();
    let (mut i, mut j, mut widest) = (0, 0, 0);
    while i < n && j < n {
        let next = a[i].min(b[j]);
        i += a[i..].iter().take_while(|&&value| value <= next).count();
        j += b[j..].iter().take_while(|&&value| value <= next).count();
        widest = widest.max(i.abs_diff(j));
    }
    if widest <= 1 {
        return 1.0;
    }
    let paths =
        |k: usize| libm::exp(ln_binomial(2 * n as u64, (n - k * widest) as u64) - ln_binomial(2 * n as u64, n as u64));
    (1..=n / widest).map(|k| if k % 2 == 1 { 2.0 * paths(k) } else { -2.0 * paths(k) }).sum::<f64>().clamp(0.0, 1.0)
}

/// P(D⁺ ≥ d), by the sum of Birnbaum and Tingey.
fn one_sided_tail(size: usize, d: f64) -> f64 {
    let n = size as f64;
    let term = |j: usize| {
        let (share, k) = (d + j as f64 / n, j as f64);
        if share >= 1.0 {
            return 0.0;
        }
        libm::exp(ln_binomial(size as u64, j as u64) + (n - k) * libm::log1p(-share) + (k - 1.0) * libm::log(share))
    };
    d * (0..=size).map(term).sum::<f64>()
}

/// P(D < d) as n!/nⁿ times the centre of Hⁿ, with Durbin's matrix H. The power is applied to one
/// vector, and entries below 1/25! are dropped.
fn durbin_cdf(size: usize, d: f64) -> f64 {
    const BAND: usize = 25;
    let k = (size as f64 * d) as usize + 1;
    let (m, h) = (2 * k - 1, k as f64 - size as f64 * d);
    let inverse_factorials: Vec<f64> = (0..=BAND).map(|j| 1.0 / (1..=j).map(|i| i as f64).product::<f64>()).collect();
    let element = |row: usize, column: usize| {
        let lag = row + 1 - column;
        let edges = f64::from(column == 0) + f64::from(row == m - 1);
        let corner = if edges == 2.0 { (2.0 * h - 1.0).max(0.0).powi(lag as i32) } else { 0.0 };
        (1.0 - edges * h.powi(lag as i32) + corner) * inverse_factorials[lag]
    };
    let first_column = |row: usize| (row + 1).saturating_sub(BAND);
    let rows: Vec<Vec<f64>> =
        (0..m).map(|row| (first_column(row)..m.min(row + 2)).map(|column| element(row, column)).collect()).collect();
    let (mut vector, mut log_scale) = (vec![0.0; m], 0.0);
    vector[k - 1] = 1.0;
    for step in 1..=size {
        let dot = |(row, elements): (usize, &Vec<f64>)| {
            elements.iter().zip(&vector[first_column(row)..]).map(|(a, b)| a * b).sum()
        };
        vector = rows.iter().enumerate().map(dot).collect();
        let largest = vector.iter().copied().fold(0.0, f64::max);
        if largest <= 0.0 {
            return 0.0;
        }
        vector.iter_mut().for_each(|value| *value /= largest);
        log_scale += libm::log(largest * step as f64 / size as f64);
    }
    vector[k - 1] * libm::exp(log_scale)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Values whose greatest distance from the uniform distribution is `d`.
    fn off_by(n: usize, d: f64) -> Vec<f64> {
        (0..n).map(|i| ((i as f64 + 0.5) / n as f64).max(d)).collect()
    }

    #[test]
    fn one_sample_p_matches_scipy() {
        // scipy.stats.kstwo.sf(d, n)
        for (n, d, expected) in [
            (2, 0.4, 0.82),
            (5, 0.6, 0.03008000000000001),
            (10, 0.27, 0.38905586707926754),
            (40, 0.1, 0.7818109707182903),
            (40, 0.4, 2.7416081587210553e-06),
            (140, 0.05, 0.8576480297656114),
            (1000, 0.03, 0.3226902143914636),
            (20000, 0.007, 0.2796327725575466),
        ] {
            let (found_d, p) = one_sample(&off_by(n, d), |x| x);
            assert!((found_d - d).abs() < 1e-12 && (p / expected - 1.0).abs() < 2e-5, "n = {n}: {p}");
        }
    }

    #[test]
    fn two_sample_p_matches_scipy() {
        // scipy.stats.ks_2samp(range(n), shifted, method="exact")
        for (n, shift, expected) in
            [(5, 2.5, 0.35714285714285715), (40, 8.0, 0.404587405685253), (400, 30.5, 0.18096072488295206)]
        {
            let sample = |offset: f64| (0..n).map(|i| f64::from(i) + offset).collect::<Vec<_>>();
            assert!((two_sample_p(&sample(0.0), &sample(shift)) / expected - 1.0).abs() < 1e-9);
        }
    }
}
