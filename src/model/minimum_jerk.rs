//! The smoothest way from rest to rest.

/// The share of the distance covered at time `t_s`, with its first and second derivatives.
pub fn minimum_jerk(t_s: f64, duration_s: f64) -> [f64; 3] {
    let s = (t_s / duration_s).clamp(0.0, 1.0);
    [
        s.powi(3) * (10.0 - 15.0 * s + 6.0 * s * s),
        30.0 * (s * (1.0 - s)).powi(2) / duration_s,
        60.0 * s * (1.0 - s) * (1.0 - 2.0 * s) / duration_s.powi(2),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_derivatives_match_finite_differences_and_the_ends_are_at_rest() {
        let [before, at, after] = [0.2 - 1e-6, 0.2, 0.2 + 1e-6].map(|t_s| minimum_jerk(t_s, 0.7));
        assert!((0..2).all(|order| ((after[order] - before[order]) / 2e-6 - at[order + 1]).abs() < 1e-7));
        assert_eq!([minimum_jerk(-1.0, 0.7), minimum_jerk(0.7, 0.7)], [[0.0; 3], [1.0, 0.0, 0.0]]);
    }
}
