//! The algebraic Riccati equations behind the LQR and Kalman gains.

use nalgebra::{DMatrix, DVector};

type Matrix = DMatrix<f64>;

/// The gain K that minimises ∫ XᵀQX + UᵀRU for dX/dt = AX + BU under U = −KX.
///
/// Kleinman's iteration is used because it also converges when Q leaves a state unweighted,
/// where methods based on the Hamiltonian's eigenvectors break down.
pub fn lqr_gain(a: &Matrix, b: &Matrix, q: &Matrix, r: &Matrix) -> Option<Matrix> {
    let r_inverse = r.clone().try_inverse()?;
    let mut gain = stabilising_gain(a, b)?;
    let mut change = f64::INFINITY;
    for _ in 0..400 {
        let Some(cost) = lyapunov(&(a - b * &gain), &(q + gain.transpose() * r * &gain)) else { break };
        // A negative cost means that rounding has led to a gain that does not stabilise.
        if cost.diagonal().min() < -1e-12 * cost.amax() {
            return None;
        }
        let step = &r_inverse * b.transpose() * cost - &gain;
        // Every point on the step stabilises, and a full first step can overshoot by many decades.
        let room = gain.row_iter().zip(step.row_iter()).map(|(row, step)| 4.0 * row.amax() / step.amax());
        gain += &step * room.filter(|&share| share > 0.0).fold(1.0, f64::min);
        // The absolute terms let gains whose limit is zero count as converged.
        change = step.zip_map(&gain, |step, entry| step.abs() / (entry.abs() + 1e-7 * gain.amax() + 1e-20)).max();
        if change < 1e-13 {
            break;
        }
    }
    (change < 1e-6).then(|| without_rounding_dust(gain))
}

/// The steady-state gain L of X̂ = X⁻ + L(Y − X⁻), with every state observed.
///
/// The prediction's covariance comes from the doubling algorithm, which covers 2ᵏ filter steps
/// in k rounds.
pub fn kalman_gain(a: &Matrix, process: &Matrix, observation: &Matrix) -> Option<Matrix> {
    let identity = Matrix::identity(a.nrows(), a.nrows());
    let mut transition = a.transpose();
    let mut information = observation.clone().try_inverse()?;
    let mut covariance = process.clone();
    for _ in 0..100 {
        let shrink = (&identity + &information * &covariance).try_inverse()?;
        let growth = transition.transpose() * &covariance * &shrink * &transition;
        information += &transition * &shrink * &information * transition.transpose();
        transition = &transition * shrink * &transition;
        covariance += &growth;
        if (0..a.nrows()).all(|i| growth[(i, i)].abs() <= 1e-16 * covariance[(i, i)]) {
            let gain = &covariance * (&covariance + observation).try_inverse()?;
            return gain.iter().all(|g| g.is_finite()).then(|| without_rounding_dust(gain));
        }
    }
    None
}

/// Bass's construction of some gain that makes A − BK stable.
fn stabilising_gain(a: &Matrix, b: &Matrix) -> Option<Matrix> {
    let shifted = a + Matrix::identity(a.nrows(), a.nrows()) * (1.0 + a.norm());
    let gramian = lyapunov(&-shifted.transpose(), &(b * b.transpose() * 2.0))?;
    Some(gramian.lu().solve(b)?.transpose())
}

/// Solves AᵀP + PA + Q = 0.
fn lyapunov(a: &Matrix, q: &Matrix) -> Option<Matrix> {
    let n = a.nrows();
    let identity = Matrix::identity(n, n);
    let operator = identity.kronecker(&a.transpose()) + a.transpose().kronecker(&identity);
    let (factors, wanted) = (operator.clone().lu(), -DVector::from_column_slice(q.as_slice()));
    let mut flat = factors.solve(&wanted)?;
    // Refinement recovers the small entries when the poles lie decades apart.
    for _ in 0..2 {
        flat += factors.solve(&(&wanted - &operator * &flat))?;
    }
    let p = Matrix::from_column_slice(n, n, flat.as_slice());
    p.iter().all(|v| v.is_finite()).then(|| (&p + p.transpose()) / 2.0)
}

/// Networks are wired where a law is not zero, so zeros must be exact.
fn without_rounding_dust(gain: Matrix) -> Matrix {
    let floor = 1e-14 * gain.amax().max(1e-6);
    gain.map(|g| if g.abs() < floor { 0.0 } else { g })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::limb::point_mass::PointMass;
    use crate::model::limb::{Limb, Linear};
    use crate::testing::seeded;
    use proptest::prelude::*;

    fn diagonal(values: &[f64]) -> Matrix {
        Matrix::from_diagonal(&DVector::from_row_slice(values))
    }

    /// Compares with the closed form for one axis of a damped mass.
    fn assert_closed_form(m: f64, b: f64, q_x: f64, q_v: f64, r: f64) {
        let limb = PointMass { mass_kg: m, damping_ns_per_m: b, curl_ns_per_m: 0.0, dt_s: 0.005 };
        let Linear { a, b: drive, .. } = limb.linear().unwrap();
        let gain = lqr_gain(&a, &drive, &diagonal(&[q_x, 100.0, q_v, 1.0]), &diagonal(&[r, 0.1])).unwrap();
        let k_x = (q_x / r).sqrt();
        let k_v = (b * b + 2.0 * m * k_x + q_v / r).sqrt() - b;
        assert!((gain[(0, 0)] - k_x).abs() <= 1e-8 * k_x + 1e-9, "{gain} {k_x}");
        assert!((gain[(0, 2)] - k_v).abs() <= 1e-8 * k_v + 1e-9, "{gain} {k_v}");
        assert_eq!((gain[(0, 1)], gain[(0, 3)]), (0.0, 0.0));
    }

    proptest! {
        #![proptest_config(seeded(200))]
        #[test]
        fn lqr_matches_the_closed_form(m in -3.0..3.0, b in -3.0..3.0, q_x in -6.0..9.0, q_v in -6.0..9.0, r in -9.0..6.0) {
            let ten = |exponent: f64| 10f64.powf(exponent);
            assert_closed_form(ten(m), ten(b), ten(q_x), ten(q_v), ten(r));
        }
    }

    #[test]
    fn lqr_allows_unweighted_states() {
        for b in [0.0, 0.1] {
            assert_closed_form(1.0, b, 100.0, 0.0, 0.1);
            assert_closed_form(1.0, b, 0.0, 1.0, 0.1);
            assert_closed_form(1.0, b, 0.0, 0.0, 0.1);
        }
    }

    #[test]
    fn a_random_walk_seen_with_twice_its_variance_weighs_both_signals_equally() {
        let gain = kalman_gain(&diagonal(&[1.0]), &diagonal(&[1e-8]), &diagonal(&[2e-8])).unwrap();
        assert!((gain[(0, 0)] - 0.5).abs() < 1e-14);
    }
}
