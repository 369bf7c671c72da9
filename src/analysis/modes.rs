//! Counts the peaks of a curve, and the modes of a sample.

use super::summary::{quantile, sd, sorted};
use std::f64::consts::TAU;

const POINTS: usize = 200;

/// Counts the rises that follow a fall, where both are at least this share of the highest value.
pub fn peaks(heights: &[f64], prominence: f64) -> usize {
    let least = prominence * heights.iter().copied().fold(0.0, f64::max);
    let (mut count, mut rising, mut extreme) = (0, false, 0.0f64);
    for &height in heights {
        extreme = if rising { extreme.max(height) } else { extreme.min(height) };
        if (height - extreme).abs() > least {
            (rising, extreme) = (!rising, height);
            count += usize::from(rising);
        }
    }
    count
}

/// Silverman's rule of thumb, as R's `bw.nrd0` has it.
pub fn bandwidth(values: &[f64]) -> f64 {
    let order = sorted(values);
    let robust = (quantile(&order, 0.75) - quantile(&order, 0.25)) / 1.34;
    0.9 * if robust > 0.0 { robust.min(sd(values)) } else { sd(values) } * libm::pow(values.len() as f64, -0.2)
}

/// Pairs of a value and the Gaussian kernel density there, to three bandwidths past each end.
pub fn density(values: &[f64], bandwidth: f64) -> Vec<[f64; 2]> {
    let order = sorted(values);
    let (low, high) = (quantile(&order, 0.0) - 3.0 * bandwidth, quantile(&order, 1.0) + 3.0 * bandwidth);
    let at = |x: f64| {
        let sum: f64 = values.iter().map(|value| libm::exp(-((x - value) / bandwidth).powi(2) / 2.0)).sum();
        [x, sum / (values.len() as f64 * bandwidth * TAU.sqrt())]
    };
    (0..=POINTS).map(|i| at(low + (high - low) * i as f64 / POINTS as f64)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Stream;
    use rand::RngExt;
    use rand_distr::StandardNormal;

    #[test]
    fn only_prominent_peaks_count() {
        assert_eq!(peaks(&[0.0, 1.0, 0.95, 1.0, 0.5, 0.8, 0.0], 0.1), 2);
    }

    #[test]
    fn a_mixture_has_two_modes_only_when_its_parts_are_apart() {
        // In R, bw.nrd0(1:10) is 1.719286.
        assert!((bandwidth(&(1..=10).map(f64::from).collect::<Vec<_>>()) - 1.719286).abs() < 1e-6);
        let mut generator = Stream::new(1, "test").generator();
        for (apart, modes) in [(0.0, 1), (1.5, 1), (5.0, 2)] {
            let values: Vec<f64> =
                (0..2000).map(|i| apart * f64::from(i % 2) + generator.sample::<f64, _>(StandardNormal)).collect();
            let curve = density(&values, bandwidth(&values));
            let heights: Vec<f64> = curve.iter().map(|&[_, height]| height).collect();
            assert!((heights.iter().sum::<f64>() * (curve[1][0] - curve[0][0]) - 1.0).abs() < 1e-3);
            assert_eq!(peaks(&heights, 0.1), modes);
        }
    }
}
