//! The measures of smoothness and tremor that clinicians use. They take samples as evenly spaced.

use super::kinematics::{Reach, Vector};
use std::f64::consts::TAU;

/// The constants of SPARC, from Balasubramanian et al. (2015).
const SPARC_CUTOFF_HZ: f64 = 10.0;
const SPARC_THRESHOLD: f64 = 0.05;
const SPARC_PADDING: usize = 16;

/// A peak of speed must rise above the dips beside it by this share of the highest speed.
const PEAK_PROMINENCE: f64 = 0.1;

pub struct Smoothness {
    pub speed_peaks: usize,
    pub spectral_arc_length: f64,
    pub log_dimensionless_jerk: f64,
    pub tremor_frequency_hz: f64,
    pub tremor_power_m2_s2: f64,
}

/// Tremor is taken over the whole reach, and the rest from onset to end.
pub fn smoothness(reach: &Reach, tremor_band_hz: [f64; 2]) -> Option<Smoothness> {
    let marks = reach.landmarks()?;
    let dt_s = (reach.times_s.last()? - reach.times_s[0]) / (reach.times_s.len() - 1) as f64;
    let speeds = &reach.speeds_m_s()[marks.onset..=marks.end];
    let (tremor_frequency_hz, tremor_power_m2_s2) = tremor(&reach.velocities_m_s, dt_s, tremor_band_hz);
    Some(Smoothness {
        speed_peaks: super::modes::peaks(speeds, PEAK_PROMINENCE),
        spectral_arc_length: spectral_arc_length(speeds, dt_s),
        log_dimensionless_jerk: log_dimensionless_jerk(&reach.velocities_m_s[marks.onset..=marks.end], dt_s),
        tremor_frequency_hz,
        tremor_power_m2_s2,
    })
}

/// Minus the length of the normalised spectrum's curve, up to its last point above the threshold.
fn spectral_arc_length(speeds: &[f64], dt_s: f64) -> f64 {
    if speeds.len() < 2 {
        return f64::NAN;
    }
    let size = speeds.len().next_power_of_two() * SPARC_PADDING;
    let last = ((SPARC_CUTOFF_HZ * size as f64 * dt_s + 1e-9) as usize).min(size / 2);
    let magnitudes: Vec<f64> = power_spectrum(speeds, size, last + 1).into_iter().map(f64::sqrt).collect();
    // Speeds are never negative, so the spectrum is highest at 0 Hz.
    let Some(end) =
        magnitudes.iter().rposition(|magnitude| magnitude / magnitudes[0] >= SPARC_THRESHOLD).filter(|&end| end > 0)
    else {
        return f64::NAN;
    };
    -magnitudes[..=end]
        .windows(2)
        .map(|pair| libm::hypot(1.0 / end as f64, (pair[1] - pair[0]) / magnitudes[0]))
        .sum::<f64>()
}

/// −ln(T³/v²ₚₑₐₖ · ∫|d²v/dt²|² dt), on the velocity vector (Balasubramanian et al. 2015).
fn log_dimensionless_jerk(velocities: &[Vector], dt_s: f64) -> f64 {
    let integral: f64 = velocities.windows(3).map(|v| (v[2] - 2.0 * v[1] + v[0]).norm_squared() / dt_s.powi(3)).sum();
    let duration_s = (velocities.len() - 1) as f64 * dt_s;
    -libm::log(duration_s.powi(3) * integral / velocities.iter().map(Vector::norm_squared).fold(0.0, f64::max))
}

/// The strongest frequency in a band and the band's power, from Hann-windowed periodograms summed
/// over the axes.
fn tremor(velocities: &[Vector], dt_s: f64, [low_hz, high_hz]: [f64; 2]) -> (f64, f64) {
    let (n, size) = (velocities.len(), 4 * velocities.len().next_power_of_two());
    let per_hz = size as f64 * dt_s;
    let (first, last) = ((low_hz * per_hz).ceil() as usize, ((high_hz * per_hz) as usize).min(size / 2));
    if n < 8 || first > last {
        return (f64::NAN, f64::NAN);
    }
    let window: Vec<f64> = (0..n).map(|i| 0.5 - 0.5 * libm::cos(TAU * i as f64 / n as f64)).collect();
    let (mean, mut power) = (velocities.iter().sum::<Vector>() / n as f64, vec![0.0; last + 1]);
    for axis in (0..3).filter(|&axis| velocities.iter().any(|v| v[axis] != 0.0)) {
        let windowed: Vec<f64> =
            velocities.iter().zip(&window).map(|(v, weight)| (v[axis] - mean[axis]) * weight).collect();
        power.iter_mut().zip(power_spectrum(&windowed, size, last + 1)).for_each(|(sum, part)| *sum += part);
    }
    let strongest = (first..=last).max_by(|&a, &b| power[a].total_cmp(&power[b])).filter(|&bin| power[bin] > 0.0);
    let scale = 2.0 / (size as f64 * window.iter().map(|weight| weight * weight).sum::<f64>());
    (strongest.map_or(f64::NAN, |bin| bin as f64 / per_hz), scale * power[first..].iter().sum::<f64>())
}

/// The first `bins` squared magnitudes of the transform of `values`, padded with zeros to `size`.
///
/// Only low bins are ever wanted, so Goertzel's recurrence beats a whole FFT for a reach, and it
/// rounds alike on every processor.
fn power_spectrum(values: &[f64], size: usize, bins: usize) -> Vec<f64> {
    const SIDE_BY_SIDE: usize = 32;
    let mut power = Vec::with_capacity(bins + SIDE_BY_SIDE);
    for first in (0..bins).step_by(SIDE_BY_SIDE) {
        let factors: [f64; SIDE_BY_SIDE] =
            std::array::from_fn(|i| 2.0 * libm::cos(TAU * (first + i) as f64 / size as f64));
        let (latest, before) = crate::lanes::widest(
            #[inline(always)]
            || {
                let (mut latest, mut before) = ([0.0; SIDE_BY_SIDE], [0.0; SIDE_BY_SIDE]);
                for value in values {
                    for i in 0..SIDE_BY_SIDE {
                        (latest[i], before[i]) = (value - before[i] + factors[i] * latest[i], latest[i]);
                    }
                }
                (latest, before)
            },
        );
        power.extend(
            (0..SIDE_BY_SIDE)
                .map(|i| (latest[i].powi(2) + before[i].powi(2) - factors[i] * latest[i] * before[i]).max(0.0)),
        );
    }
    power.truncate(bins);
    power
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gaussian_speed_has_the_arc_length_of_its_closed_form() {
        // exp(−5t²) has the spectrum exp(−π²f²/5), which falls to 0.05 at f² = 5 ln 20 / π².
        let speeds: Vec<f64> = (-300..300).map(|i| (-5.0 * (f64::from(i) / 100.0).powi(2)).exp()).collect();
        let height = |share: f64| 20f64.powf(-share * share);
        let exact: f64 = (0..1000)
            .map(|i| f64::from(i) / 1000.0)
            .map(|share| (height(share + 0.001) - height(share)).hypot(0.001))
            .sum();
        assert!((spectral_arc_length(&speeds, 0.01) + exact).abs() < 2e-3);
    }

    #[test]
    fn minimum_jerk_has_its_closed_form_at_any_scale() {
        // ∫jerk² = 720 L²/T⁵ and the peak speed is 1.875 L/T, which leaves 204.8.
        for (length_m, duration_s) in [(0.2, 0.5), (3.0, 7.0)] {
            let speed =
                |i: i32| 30.0 * length_m / duration_s * (f64::from(i) / 2e4 * (1.0 - f64::from(i) / 2e4)).powi(2);
            let velocities: Vec<Vector> = (0..=20_000).map(|i| Vector::new(0.6, 0.0, 0.8) * speed(i)).collect();
            assert!((log_dimensionless_jerk(&velocities, duration_s / 2e4) + 204.8f64.ln()).abs() < 1e-3);
        }
    }

    #[test]
    fn a_planted_tremor_gives_its_frequency_and_half_its_squared_amplitude() {
        let at = |t: f64| Vector::new(0.3 * (-20.0 * (t - 1.0).powi(2)).exp(), 0.04 * (TAU * 5.3 * t).sin(), 0.0);
        let (frequency_hz, power) =
            tremor(&(0..400).map(|i| at(f64::from(i) / 200.0)).collect::<Vec<_>>(), 0.005, [4.0, 12.0]);
        assert!((frequency_hz - 5.3).abs() < 0.06 && (power / 0.0008 - 1.0).abs() < 0.01);
    }
}
