//! How like a person's reaches some others are: the moments that a fit matches, and the distance that judges it.

use super::kinematics::{Reach, Vector};
use super::summary::{mean, median, sd, sorted};
use crate::random::Generator;
use rand::RngExt;
use rand_distr::StandardNormal;

/// The measures of the distance.
pub const MEASURES: [&str; 6] =
    ["movement_time_s", "peak_speed_m_s", "initial_angle_deg", "overshoot", "path_ratio", "end_error_m"];

/// The velocity is taken at so many times after onset.
const TIMES: usize = 10;
const FEATURES: usize = 14 + 2 * TIMES;
/// A perturbation that was met only a few times is taken to vary by this share of its effect.
const FEW_SD_SHARE: f64 = 0.15;
/// So many movement times after onset, the hand has come to rest, and what follows is drift.
const AT_REST: f64 = 2.0;
/// Beyond about this many of the person's SDs, a feature counts by its logarithm.
const OUTLYING_SDS: f64 = 2.0;
/// The samples of a mean speed profile, and its length in movement times.
const PROFILE: (usize, f64) = (45, 1.3);

type Features = [f64; FEATURES];

/// The mean and the SD of each feature of a person's reaches in one condition, for twins to match.
pub struct Target {
    movement_time_s: f64,
    /// From onset to the last velocity.
    window_s: f64,
    distance_m: f64,
    scales: [Scale; FEATURES],
    /// Of each reach, compressed.
    reaches: Vec<Features>,
    moments: [[f64; 2]; FEATURES],
    /// Too few reaches to have a spread, so only their means are matched.
    is_few: bool,
}

#[derive(Clone, Copy, Default)]
struct Scale {
    centre: f64,
    unit: f64,
    /// In that unit. Nothing is known to finer than this.
    least_sd: f64,
    weight: f64,
}

/// What a first guess at a model needs.
pub struct Timing {
    pub movement_time_s: f64,
    pub onset_s: [f64; 2],
    pub distance_m: f64,
}

impl Timing {
    /// Each reach must have a sample.
    pub fn of(reaches: &[&Reach]) -> Self {
        let onsets_s = each(reaches, onset_s);
        Self {
            movement_time_s: median(&each(reaches, |reach| measures(reach)[0])),
            onset_s: [median(&onsets_s), sd(&onsets_s)],
            distance_m: median(&each(reaches, |reach| (reach.target_m - reach.start_m).norm())),
        }
    }
}

impl Target {
    pub fn of(reaches: &[&Reach]) -> Self {
        let Timing { movement_time_s, distance_m, .. } = Timing::of(reaches);
        let left_s = median(&each(reaches, |reach| reach.times_s[reach.times_s.len() - 1] - onset_s(reach)));
        let mut target = Self {
            movement_time_s,
            window_s: left_s.min(2.5 * movement_time_s),
            distance_m,
            scales: [Scale::default(); FEATURES],
            reaches: Vec::new(),
            moments: [[0.0; 2]; FEATURES],
            is_few: false,
        };
        let raw: Vec<Features> = reaches.iter().map(|reach| target.raw_features(reach)).collect();
        for (k, (least_sd, weight)) in target.resolutions().into_iter().enumerate().skip(first_feature(reaches)) {
            let values = defined(raw.iter().map(|features| features[k]));
            let unit = libm::hypot(sd(&values), least_sd);
            if unit.is_finite() {
                target.scales[k] = Scale { centre: median(&values), unit, least_sd: least_sd / unit, weight };
            }
        }
        target.reaches = reaches.iter().map(|reach| target.features(reach)).collect();
        target.moments = target.moments_of(&target.reaches);
        target
    }

    /// For a few reaches, such as the first in a field. They borrow the times and the spreads of these.
    pub fn of_few(&self, reaches: &[&Reach]) -> Self {
        let raw: Vec<Features> = reaches.iter().map(|reach| self.raw_features(reach)).collect();
        let scale = |k: usize| {
            let (usual, centre) = (self.scales[k], median(&defined(raw.iter().map(|features| features[k]))));
            let unit = libm::hypot(usual.unit, FEW_SD_SHARE * (centre - usual.centre));
            match first_feature(reaches) {
                0 if unit.is_finite() && usual.unit > 0.0 => Scale { centre, unit, ..usual },
                first if first == k && centre.is_finite() => {
                    let (least_sd, weight) = self.resolutions()[k];
                    Scale { centre, unit: libm::hypot(least_sd, FEW_SD_SHARE * centre), least_sd: 0.0, weight }
                }
                _ => Scale::default(),
            }
        };
        let mut few = Self { scales: std::array::from_fn(scale), reaches: Vec::new(), is_few: true, ..*self };
        few.reaches = reaches.iter().map(|reach| few.features(reach)).collect();
        few.moments = few.moments_of(&few.reaches).map(|[mean, _]| [mean, 1.0]);
        few
    }

    /// The twins' moments less the person's, in standard errors, and weighed.
    pub fn residuals(&self, twins: impl Iterator<Item = Reach>) -> Vec<f64> {
        self.misses(&twins.map(|twin| self.features(&twin)).collect::<Vec<_>>())
    }

    /// The same for a resample of the person's own reaches, widened by the noise of so many twins.
    pub fn noise(&self, twins: usize, generator: &mut Generator) -> Vec<f64> {
        if self.is_few {
            return self
                .scales
                .iter()
                .flat_map(|scale| [scale.weight * generator.sample::<f64, _>(StandardNormal), 0.0])
                .collect();
        }
        let count = self.reaches.len();
        let resample: Vec<Features> =
            (0..count).map(|_| self.reaches[generator.random_range(0..count as u32) as usize]).collect();
        let factor = (count as f64 / (count - 1) as f64 + count as f64 / twins as f64).sqrt();
        self.misses(&resample).into_iter().map(|miss| miss * factor).collect()
    }

    fn misses(&self, reaches: &[Features]) -> Vec<f64> {
        let root = (self.reaches.len() as f64).sqrt();
        let miss = |((theirs, person), scale): ((&[f64; 2], &[f64; 2]), &Scale)| {
            let of_spread = if self.is_few { 0.0 } else { 2f64.sqrt() * libm::log(theirs[1] / person[1]) };
            let misses = [(theirs[0] - person[0]) / person[1], of_spread];
            // Twins that lack a feature are far from a person who has it.
            misses.map(|miss| scale.weight * root * if miss.is_finite() { miss } else { 10.0 })
        };
        self.moments_of(reaches).iter().zip(&self.moments).zip(&self.scales).flat_map(miss).collect()
    }

    fn moments_of(&self, reaches: &[Features]) -> [[f64; 2]; FEATURES] {
        std::array::from_fn(|k| {
            let values = defined(reaches.iter().map(|features| features[k]));
            [mean(&values), libm::hypot(sd(&values), self.scales[k].least_sd)]
        })
    }

    fn features(&self, reach: &Reach) -> Features {
        let raw = self.raw_features(reach);
        std::array::from_fn(|k| {
            let Scale { centre, unit, .. } = self.scales[k];
            OUTLYING_SDS * libm::asinh((raw[k] - centre) / unit / OUTLYING_SDS)
        })
    }

    /// Lengths are shares of the distance, along the line to the target and across it, so that all reaches pool.
    fn raw_features(&self, reach: &Reach) -> Features {
        let mut features = [f64::NAN; FEATURES];
        let Some(m) = reach.measures() else { return features };
        let (distance_m, onset_s) = ((reach.target_m - reach.start_m).norm(), reach.times_s[m.onset]);
        let last = reach.positions_m.len() - 1;
        let at_rest = reach.times_s.partition_point(|&t_s| t_s < onset_s + AT_REST * self.movement_time_s).min(last);
        let [end, drift] =
            [reach.start_m, reach.positions_m[at_rest]].map(|from| in_frame(reach, reach.positions_m[last] - from));
        features[..13].copy_from_slice(&[
            m.movement_time_s,
            m.peak_speed_m_s / distance_m,
            m.initial_angle_deg,
            m.overshoot,
            m.path_ratio,
            m.end_error_m / distance_m,
            onset_s,
            m.time_to_peak_s,
            end[0],
            end[1],
            drift[0],
            drift[1],
            (m.movement_time_s / self.movement_time_s - 1.0) * libm::log(distance_m / self.distance_m),
        ]);
        for (i, pair) in features[13..FEATURES - 1].chunks_mut(2).enumerate() {
            // Closer together at first, where more happens.
            let share = (i + 1) as f64 / TIMES as f64;
            pair.copy_from_slice(&in_frame(
                reach,
                velocity_at(reach, onset_s + self.window_s * share * (1.0 + share) / 2.0),
            ));
        }
        features[FEATURES - 1] = reach.load_ns_per_m.unwrap_or(f64::NAN);
        features
    }

    /// For each feature, the least SD and the weight. Velocities weigh less, since neighbours say much the same.
    fn resolutions(&self) -> Vec<(f64, f64)> {
        let per_s = 1.0 / self.movement_time_s;
        let measures = [0.005, 0.02 * per_s, 0.3, 0.003, 0.0005, 0.003].map(|least_sd| (least_sd, 1.0));
        let others = [(0.01, 1.0), (0.005, 0.5), (0.003, 0.5), (0.003, 0.5), (0.003, 0.7), (0.003, 0.7), (0.01, 0.5)];
        [&measures[..], &others, &[(0.03 * per_s, 0.4); 2 * TIMES], &[(0.05, 1.0)]].concat()
    }
}

/// In a channel only its force is matched, which comes last: the path is the wall's doing, and the arm's own stiffness.
fn first_feature(reaches: &[&Reach]) -> usize {
    if reaches.iter().any(|reach| reach.load_ns_per_m.is_some()) { FEATURES - 1 } else { 0 }
}

/// The six measures of a reach.
pub fn measures(reach: &Reach) -> [f64; 6] {
    reach.measures().map_or([f64::NAN; 6], |m| {
        [m.movement_time_s, m.peak_speed_m_s, m.initial_angle_deg, m.overshoot, m.path_ratio, m.end_error_m]
    })
}

/// The 1-Wasserstein distance: the area between two samples' distribution functions.
pub fn wasserstein(a: &[f64], b: &[f64]) -> f64 {
    if a.is_empty() || b.is_empty() {
        return f64::NAN;
    }
    let (all, a, b) = (sorted(&[a, b].concat()), sorted(a), sorted(b));
    let below = |sample: &[f64], x: f64| sample.partition_point(|&value| value <= x) as f64 / sample.len() as f64;
    all.windows(2).map(|pair| (below(&a, pair[0]) - below(&b, pair[0])).abs() * (pair[1] - pair[0])).sum()
}

/// The speed at even steps after onset. `movement_time_s` is the person's usual one.
pub fn speed_profile(reach: &Reach, movement_time_s: f64) -> [f64; PROFILE.0] {
    let (onset_s, step_s) = (onset_s(reach), PROFILE.1 * movement_time_s / PROFILE.0 as f64);
    std::array::from_fn(|i| velocity_at(reach, onset_s + i as f64 * step_s).norm())
}

/// The root mean square difference of two groups' mean profiles, as a share of the second's peak.
pub fn profile_error(groups: [&[[f64; PROFILE.0]]; 2]) -> f64 {
    let [a, b] = groups.map(|profiles| {
        (0..PROFILE.0).map(|i| mean(&defined(profiles.iter().map(|profile| profile[i])))).collect::<Vec<_>>()
    });
    mean(&a.iter().zip(&b).map(|(a, b)| (a - b).powi(2)).collect::<Vec<_>>()).sqrt()
        / b.iter().copied().fold(0.0, f64::max)
}

pub fn onset_s(reach: &Reach) -> f64 {
    reach.landmarks().map_or(f64::NAN, |landmarks| reach.times_s[landmarks.onset])
}

pub fn defined(values: impl Iterator<Item = f64>) -> Vec<f64> {
    values.filter(|value| value.is_finite()).collect()
}

/// Along the line to the target and to the left of it, over that line's length.
pub fn in_frame(reach: &Reach, vector: Vector) -> [f64; 2] {
    let line = (reach.target_m - reach.start_m).xy();
    [line.dot(&vector.xy()), line.perp(&vector.xy())].map(|part| part / line.norm_squared())
}

/// After the last sample, the hand is at rest.
fn velocity_at(reach: &Reach, t_s: f64) -> Vector {
    let (times_s, velocities) = (&reach.times_s, &reach.velocities_m_s);
    match times_s.partition_point(|&time_s| time_s <= t_s) {
        next if next == 0 || next == times_s.len() => Vector::zeros(),
        next => velocities[next - 1]
            .lerp(&velocities[next], (t_s - times_s[next - 1]) / (times_s[next] - times_s[next - 1])),
    }
}

fn each(reaches: &[&Reach], value: impl Fn(&Reach) -> f64) -> Vec<f64> {
    reaches.iter().map(|reach| value(reach)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_distance_is_scipys() {
        // scipy.stats.wasserstein_distance
        assert!((wasserstein(&[0.0, 1.0, 3.0], &[5.0, 6.0, 8.0]) - 5.0).abs() < 1e-12);
        assert!((wasserstein(&[3.4, 3.9, 7.5, 7.8], &[4.5, 1.4, 9.0]) - 1.733_333_333_333_333_2).abs() < 1e-12);
    }
}
