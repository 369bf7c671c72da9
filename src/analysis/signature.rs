//! The few numbers by which inference knows a reach.

use super::kinematics::{Reach, Vector};
use super::signal::Path;

/// When the hand's position is taken, as shares of the time that is looked at after onset.
const MOMENTS: [f64; 5] = [0.1, 0.2, 0.35, 0.6, 1.0];
/// The share of that time that counts as early.
const EARLY: f64 = 0.35;
const QUIET_M_S2: f64 = 1e-3;

pub const PER_AXIS: usize = MOMENTS.len() + 2;
pub const FEATURES: usize = 2 * PER_AXIS;

/// For x and then y: five positions from the start in metres, and the logarithm of the root mean
/// square acceleration, early and late.
pub type Signature = [f64; FEATURES];

/// No model is trusted to finer than this, which keeps a feature with no spread from deciding alone.
pub fn least_sd(feature: usize) -> f64 {
    if feature % PER_AXIS < MOMENTS.len() { 2e-4 } else { 0.02 }
}

/// Of the `duration_s` after the reach's onset. A reach that stops sooner is taken to stay where it was.
///
/// Only positions are used, since a file has no other velocities than those that come from them. It needs a sample.
pub fn signature(reach: &Reach, duration_s: f64) -> Signature {
    let (times, last) = (&reach.times_s, reach.times_s.len() - 1);
    let path = Path { times_s: times.clone(), positions_m: reach.positions_m.clone() };
    let velocities_m_s = if last > 0 { path.velocities_m_s() } else { vec![Vector::zeros()] };
    let onset_s = onset_s(times, &velocities_m_s);
    let time_s = |share: f64| onset_s + share * duration_s;
    let reached = |share: f64| times.partition_point(|&t_s| t_s <= time_s(share) + 1e-9).max(1) - 1;
    std::array::from_fn(|feature| {
        let (axis, place) = (feature / PER_AXIS, feature % PER_AXIS);
        if let Some(&share) = MOMENTS.get(place) {
            let (i, next) = (reached(share), last.min(reached(share) + 1));
            let part = if next > i { ((time_s(share) - times[i]) / (times[next] - times[i])).max(0.0) } else { 0.0 };
            return reach.positions_m[i].lerp(&reach.positions_m[next], part)[axis] - reach.start_m[axis];
        }
        let steps = if place == MOMENTS.len() { reached(0.0)..reached(EARLY) } else { reached(EARLY)..reached(1.0) };
        let acceleration =
            |i: usize| (velocities_m_s[i + 1][axis] - velocities_m_s[i][axis]) / (times[i + 1] - times[i]);
        let mean_square = steps.clone().map(|i| acceleration(i).powi(2)).sum::<f64>() / steps.len().max(1) as f64;
        libm::log(mean_square.sqrt() + QUIET_M_S2)
    })
}

/// When the speed in x and y first rises through an eighth of its peak, between samples.
fn onset_s(times_s: &[f64], velocities_m_s: &[Vector]) -> f64 {
    let speeds: Vec<f64> = velocities_m_s.iter().map(|velocity| velocity.xy().norm()).collect();
    let threshold = speeds.iter().copied().fold(0.0, f64::max) / 8.0;
    match speeds.iter().position(|&speed| speed >= threshold) {
        Some(i @ 1..) => {
            times_s[i] - (times_s[i] - times_s[i - 1]) * (speeds[i] - threshold) / (speeds[i] - speeds[i - 1])
        }
        _ => times_s[0],
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn uniform_acceleration_in_y_has_one_signature_after_any_wait() {
        for wait_s in [0.0, 0.3, 0.4005] {
            let times_s: Vec<f64> = (0..=(1000.0 * (wait_s + 2.0)) as i32).map(|i| f64::from(i) * 0.001).collect();
            let reach = Reach {
                load_ns_per_m: None,
                start_m: Vector::new(5.0, 0.0, 0.0),
                target_m: Vector::zeros(),
                positions_m: times_s
                    .iter()
                    .map(|t| Vector::new(5.0, 1.5 * (t - wait_s).max(0.0).powi(2), 0.0))
                    .collect(),
                velocities_m_s: Vec::new(),
                times_s,
            };
            // The speed passes an eighth of its peak 0.25 s into the movement.
            let y_m = MOMENTS.map(|share| 1.5 * (0.25 + share).powi(2));
            let expected = [&[0.0; 5][..], &[QUIET_M_S2.ln(); 2], &y_m, &[(3.0 + QUIET_M_S2).ln(); 2]].concat();
            assert!(
                signature(&reach, 1.0).iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-3)
            );
        }
    }
}
