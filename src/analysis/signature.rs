//! The few numbers by which inference knows a reach.

use super::kinematics::Reach;

/// When the hand's position is taken, as shares of the trial.
const MOMENTS: [f64; 5] = [0.1, 0.2, 0.35, 0.6, 1.0];
/// The share of the trial that counts as early.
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

/// A reach that stops before `duration_s` is taken to stay where it was. It needs a sample.
pub fn signature(reach: &Reach, duration_s: f64) -> Signature {
    let (times, last) = (&reach.times_s, reach.times_s.len() - 1);
    let reached = |share: f64| times.partition_point(|&t_s| t_s <= share * duration_s + 1e-9).max(1) - 1;
    std::array::from_fn(|feature| {
        let (axis, place) = (feature / PER_AXIS, feature % PER_AXIS);
        if let Some(&share) = MOMENTS.get(place) {
            let (i, next) = (reached(share), last.min(reached(share) + 1));
            let part =
                if next > i { ((share * duration_s - times[i]) / (times[next] - times[i])).max(0.0) } else { 0.0 };
            return reach.positions_m[i].lerp(&reach.positions_m[next], part)[axis] - reach.start_m[axis];
        }
        let steps = if place == MOMENTS.len() { 0..reached(EARLY) } else { reached(EARLY)..reached(1.0) };
        let acceleration =
            |i: usize| (reach.velocities_m_s[i + 1][axis] - reach.velocities_m_s[i][axis]) / (times[i + 1] - times[i]);
        let mean_square = steps.clone().map(|i| acceleration(i).powi(2)).sum::<f64>() / steps.len().max(1) as f64;
        libm::log(mean_square.sqrt() + QUIET_M_S2)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::kinematics::Vector;

    #[test]
    fn uniform_motion_in_x_and_uniform_acceleration_in_y() {
        let times_s: Vec<f64> = (0..=300).map(|i| f64::from(i) * 0.007).collect();
        let reach = Reach {
            start_m: Vector::new(5.0, 0.0, 0.0),
            target_m: Vector::zeros(),
            positions_m: times_s.iter().map(|t| Vector::new(5.0 + 0.5 * t, 1.5 * t * t, 0.0)).collect(),
            velocities_m_s: times_s.iter().map(|t| Vector::new(0.5, 3.0 * t, 0.0)).collect(),
            times_s,
        };
        let (quiet, three) = (QUIET_M_S2.ln(), (3.0 + QUIET_M_S2).ln());
        let expected = [0.1, 0.2, 0.35, 0.6, 1.0, quiet, quiet, 0.06, 0.24, 0.735, 2.16, 6.0, three, three];
        assert!(signature(&reach, 2.0).iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-4));
    }
}
