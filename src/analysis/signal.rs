//! Resampling, filtering and differentiating a recorded path.

use super::kinematics::Vector;
use super::summary::median;
use std::f64::consts::PI;

/// A path whose times rise strictly.
#[derive(Clone, Default)]
pub struct Path {
    pub times_s: Vec<f64>,
    pub positions_m: Vec<Vector>,
}

impl Path {
    /// One over the median step.
    pub fn usual_rate_hz(&self) -> f64 {
        1.0 / median(&self.times_s.windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<_>>())
    }

    /// Whether every step is that of the rate, up to rounding.
    pub fn is_even(&self, rate_hz: f64) -> bool {
        self.times_s.windows(2).all(|pair| ((pair[1] - pair[0]) * rate_hz - 1.0).abs() < 1e-4)
    }

    /// Linear interpolation at even steps from the first time. It needs two samples.
    pub fn resampled(&self, rate_hz: f64) -> Self {
        let (first, last) = (self.times_s[0], self.times_s[self.times_s.len() - 1]);
        let times_s: Vec<f64> =
            (0..=((last - first) * rate_hz + 1e-6) as usize).map(|i| first + i as f64 / rate_hz).collect();
        let at = |&t: &f64| {
            let next = self.times_s.partition_point(|&time| time < t).clamp(1, self.times_s.len() - 1);
            let share = (t - self.times_s[next - 1]) / (self.times_s[next] - self.times_s[next - 1]);
            self.positions_m[next - 1] + (self.positions_m[next] - self.positions_m[next - 1]) * share.min(1.0)
        };
        Self { positions_m: times_s.iter().map(at).collect(), times_s }
    }

    /// Central differences that allow for uneven steps, and one-sided ones at the ends.
    pub fn velocities_m_s(&self) -> Vec<Vector> {
        let step = |i: usize| self.times_s[i + 1] - self.times_s[i];
        let slope = |i: usize| (self.positions_m[i + 1] - self.positions_m[i]) / step(i);
        let at = |i: usize| match i {
            0 => slope(0),
            _ if i + 1 == self.times_s.len() => slope(i - 1),
            _ => (slope(i - 1) * step(i) + slope(i) * step(i - 1)) / (step(i - 1) + step(i)),
        };
        (0..self.times_s.len()).map(at).collect()
    }
}

/// A Butterworth low-pass filter of even `order`, run forward and back so that it adds no delay.
/// `cutoff` is a share of the sampling rate. The ends are padded as SciPy's `sosfiltfilt` does.
pub fn zero_phase_low_pass(values: &[Vector], cutoff: f64, order: usize) -> Vec<Vector> {
    let (last, pad) = (values.len() - 1, (3 * (order + 1)).min(values.len() - 1));
    let before = (1..=pad).rev().map(|i| 2.0 * values[0] - values[i]);
    let after = (1..=pad).map(|i| 2.0 * values[last] - values[last - i]);
    let mut padded: Vec<Vector> = before.chain(values.iter().copied()).chain(after).collect();
    let warped = libm::tan(PI * cutoff);
    for _ in 0..2 {
        for section in 0..order / 2 {
            let damping = 2.0 * libm::sin(PI * (2 * section + 1) as f64 / (2 * order) as f64) * warped;
            let scale = 1.0 + damping + warped * warped;
            let (b, a1, a2) = (
                warped * warped / scale,
                2.0 * (warped * warped - 1.0) / scale,
                (1.0 - damping + warped * warped) / scale,
            );
            // Filtering the change from the first value starts the filter at rest there.
            let (level, mut state) = (padded[0], [Vector::zeros(); 2]);
            for value in &mut padded {
                let input = (*value - level) * b;
                let output = input + state[0];
                state = [2.0 * input - a1 * output + state[1], input - a2 * output];
                *value = level + output;
            }
        }
        padded.reverse();
    }
    padded[pad..=pad + last].to_vec()
}

/// The stretches above a speed, each widened to the dips on either side of it.
pub fn bursts(speeds: &[f64], threshold: f64) -> Vec<std::ops::RangeInclusive<usize>> {
    let mut found = Vec::new();
    let mut next = 0;
    while let Some(rise) = (next..speeds.len()).find(|&i| speeds[i] >= threshold) {
        let fall = (rise..speeds.len()).find(|&i| speeds[i] < threshold).unwrap_or(speeds.len() - 1);
        let start = (1..=rise).rev().find(|&i| speeds[i - 1] >= speeds[i]).unwrap_or(0);
        let end = (fall..speeds.len() - 1).find(|&i| speeds[i + 1] >= speeds[i]).unwrap_or(speeds.len() - 1);
        found.push(start..=end);
        next = end + 1;
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_filter_matches_scipy() {
        // scipy.signal.sosfiltfilt(butter(order, 10, fs=100, output="sos"), x), at samples 0, 7 and 39
        let values: Vec<Vector> = (0..40).map(|i| Vector::x() * (f64::from(i * i % 11) + f64::from(i) / 4.0)).collect();
        for (order, expected) in [
            (2, [0.016300858713857225, 6.594207008064357, 12.722783965761923]),
            (4, [-0.007708349409569604, 6.501415116776611, 12.792718073177447]),
        ] {
            let filtered = zero_phase_low_pass(&values, 0.1, order);
            assert!([0, 7, 39].into_iter().zip(expected).all(|(i, expected)| (filtered[i].x - expected).abs() < 1e-11));
        }
    }

    #[test]
    fn uneven_samples_of_a_parabola_give_its_exact_slope_and_of_a_line_its_exact_values() {
        let times_s = vec![1.0, 1.1, 1.4, 1.45, 2.0];
        let path = |of: fn(f64) -> f64| Path {
            positions_m: times_s.iter().map(|&t| Vector::y() * of(t)).collect(),
            times_s: times_s.clone(),
        };
        assert!((1..4).all(|i| (path(|t| t * t).velocities_m_s()[i].y - 2.0 * times_s[i]).abs() < 1e-12));
        let even = path(|t| 3.0 * t).resampled(4.0);
        assert!(
            even.is_even(4.0)
                && even.times_s.len() == 5
                && even.times_s.iter().zip(&even.positions_m).all(|(t, at)| (at.y - 3.0 * t).abs() < 1e-12)
        );
    }

    #[test]
    fn bursts_run_from_dip_to_dip() {
        assert_eq!(bursts(&[0.0, 0.0, 0.1, 2.0, 0.3, 0.1, 0.2, 3.0, 3.0], 1.0), [1..=5, 5..=8]);
    }
}
