//! Resampling, filtering and differentiating a recorded path.

use super::kinematics::Vector;
use super::summary::median;
use std::f64::consts::PI;

/// The filter has settled when this share of a disturbance is left.
const SETTLED: f64 = 1e-12;
/// Bounds the padding for a cut-off that is tiny beside the rate.
const MAX_PAD: usize = 100_000;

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

    pub fn duration_s(&self) -> f64 {
        self.times_s[self.times_s.len() - 1] - self.times_s[0]
    }

    /// Linear interpolation in even steps from the first sample to the last. It needs two samples.
    pub fn resampled(&self, steps: usize) -> Self {
        let times_s: Vec<f64> =
            (0..=steps).map(|i| self.times_s[0] + self.duration_s() * (i as f64 / steps as f64)).collect();
        let mut next = 1;
        let at = |&t: &f64| {
            while next + 1 < self.times_s.len() && self.times_s[next] < t {
                next += 1;
            }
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
/// `cutoff` is a share of the sampling rate. The first and last value stay where they are.
///
/// Each end is continued by its own reflection through the last point, as in SciPy's `sosfiltfilt`,
/// but for as long as the filter takes to settle, however short the values are.
pub fn zero_phase_low_pass(values: &[Vector], cutoff: f64, order: usize) -> Vec<Vector> {
    let last = values.len() - 1;
    if last < 2 {
        return values.to_vec();
    }
    let warped = libm::tan(PI * cutoff);
    let section = |index: usize| {
        let damping = 2.0 * libm::sin(PI * (2 * index + 1) as f64 / (2 * order) as f64) * warped;
        let scale = 1.0 + damping + warped * warped;
        [warped * warped, 2.0 * (warped * warped - 1.0), 1.0 - damping + warped * warped].map(|term| term / scale)
    };
    // The first section rings longest, and its last term is the square of its decay in one step.
    let settling = 2.0 * libm::log(SETTLED) / libm::log(section(0)[2]);
    let pad = (settling.ceil() as usize).min(last * MAX_PAD.div_ceil(last));

    // The filter leaves a straight line alone. What is left is 0 at both ends, so its reflections repeat.
    let chord = |i: usize| values[0] + (values[last] - values[0]) * (i as f64 / last as f64);
    let reflected = |i: isize| match i.rem_euclid(2 * last as isize) as usize {
        i if i <= last => values[i] - chord(i),
        i => chord(2 * last - i) - values[2 * last - i],
    };
    let mut padded: Vec<Vector> = (-(pad as isize)..=(last + pad) as isize).map(reflected).collect();
    for _ in 0..2 {
        for [b, a1, a2] in (0..order / 2).map(section) {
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
    (0..=last).map(|i| if i % last == 0 { values[i] } else { chord(i) + padded[pad + i] }).collect()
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
        // sosfiltfilt(butter(order, 10, fs=100, output="sos"), np.pad(x, 1000, "reflect", reflect_type="odd"))
        let values: Vec<Vector> = (0..40).map(|i| Vector::x() * (f64::from(i * i % 11) + f64::from(i) / 4.0)).collect();
        for (order, expected) in [
            (2, [0.0, 2.167644857251062, 6.594795996130334, 13.252300498261313, 12.75]),
            (4, [0.0, 2.231675981622118, 6.50141115793576, 13.073195624273364, 12.75]),
        ] {
            let filtered = zero_phase_low_pass(&values, 0.1, order);
            assert!(
                [0, 1, 7, 38, 39]
                    .into_iter()
                    .zip(expected)
                    .all(|(i, expected)| (filtered[i].x - expected).abs() < 1e-11)
            );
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
        let even = path(|t| 3.0 * t).resampled(4);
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
