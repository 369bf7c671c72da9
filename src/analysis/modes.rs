//! Counts the peaks of a curve, and the modes of a sample.

use super::summary::{beyond_rounding, mean, quantile, sd, sorted};
use std::f64::consts::TAU;

const USUAL_POINTS: usize = 200;
/// Past this many points, the empty stretches between far values are left out.
const MOST_EVEN_POINTS: f64 = 20_000.0;
/// A kernel is taken as zero beyond this many bandwidths.
const REACH: f64 = 9.0;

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
    let robust = beyond_rounding(quantile(&order, 0.75) - quantile(&order, 0.25), quantile(&order, 0.5)) / 1.34;
    let sd = beyond_rounding(sd(values), mean(values));
    0.9 * if robust > 0.0 { robust.min(sd) } else { sd } * libm::pow(values.len() as f64, -0.2)
}

/// Pairs of a value and the Gaussian kernel density there, to three bandwidths past each end. However far an outlier
/// lies, the points near any value are at most half a bandwidth apart.
pub fn density(values: &[f64], bandwidth: f64) -> Vec<[f64; 2]> {
    let order = sorted(values);
    let height = |x: f64, near: &[f64]| {
        let sum: f64 = near.iter().map(|value| libm::exp(-((x - value) / bandwidth).powi(2) / 2.0)).sum();
        [x, sum / (values.len() as f64 * bandwidth * TAU.sqrt())]
    };
    let grid = |cluster: &[f64], margin: f64, points: &dyn Fn(f64) -> usize| {
        let (low, high) = (cluster[0] - margin * bandwidth, cluster[cluster.len() - 1] + margin * bandwidth);
        let points = points((high - low) / bandwidth).max(1);
        (0..=points).map(move |i| low + (high - low) * i as f64 / points as f64)
    };
    let bandwidths = (order[order.len() - 1] - order[0]) / bandwidth + 6.0;
    if 2.0 * bandwidths <= USUAL_POINTS as f64 {
        return grid(&order, 3.0, &|_| USUAL_POINTS).map(|x| height(x, values)).collect();
    }
    let (widest_gap, margin) =
        if 4.0 * bandwidths <= MOST_EVEN_POINTS { (f64::INFINITY, 3.0) } else { (2.0 * REACH, REACH) };
    let clusters = order.chunk_by(|a, b| b - a <= widest_gap * bandwidth);
    let near = |x: f64| {
        &order[order.partition_point(|&value| value < x - REACH * bandwidth)
            ..order.partition_point(|&value| value <= x + REACH * bandwidth)]
    };
    let fine = |bandwidths: f64| (4.0 * bandwidths).ceil() as usize;
    clusters.flat_map(|cluster| grid(cluster, margin, &fine)).map(|x| height(x, near(x))).collect()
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

    #[test]
    fn an_outlier_at_any_distance_hides_no_mode_and_adds_no_area() {
        let mut generator = Stream::new(101, "test").generator();
        let mut values: Vec<f64> =
            (0..400).map(|i| 8.0 * f64::from(i % 2) + generator.sample::<f64, _>(StandardNormal)).collect();
        for outlier in [50.0, 900.0, -1e5, 1e12] {
            values[0] = outlier;
            let curve = density(&values, bandwidth(&values));
            let area: f64 =
                curve.windows(2).map(|ends| (ends[1][0] - ends[0][0]) * (ends[0][1] + ends[1][1]) / 2.0).sum();
            let heights: Vec<f64> = curve.iter().map(|&[_, height]| height).collect();
            assert!((area - 1.0).abs() < 1e-3 && peaks(&heights, 0.1) == 2, "{outlier}: {area}");
        }
    }
}
