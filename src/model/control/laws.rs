//! The three exact laws of the control loop. Each is one matrix from its inputs to its outputs.

use super::riccati::{kalman_gain, lqr_gain};
use crate::model::limb::Linear;
use nalgebra::{DMatrix, DVector};

/// K of U = −K ΔX (Penny 2020, eq. 3). The cost `q` is on the hand.
pub fn regulator_gain(limb: &Linear, q: [f64; 4], r: [f64; 2]) -> Option<DMatrix<f64>> {
    let Linear { a, b, to_hand, .. } = limb;
    lqr_gain(a, b, &(to_hand.transpose() * diagonal(&q) * to_hand), &diagonal(&r))
}

/// [A B], which takes state and force to the next state (Penny 2020, section 2.7).
pub fn prediction_matrix(limb: &Linear) -> DMatrix<f64> {
    let (a, b) = limb.discrete();
    side_by_side(&a, &b)
}

/// The steady-state Kalman gain for independent noise with these SDs on each state variable.
pub fn estimator_gain(limb: &Linear, process_sd: [f64; 4], observation_sd: [f64; 4]) -> Option<DMatrix<f64>> {
    let covariance = |sd: [f64; 4]| diagonal(&sd.map(|s| s * s));
    kalman_gain(&limb.discrete().0, &covariance(process_sd), &covariance(observation_sd))
}

/// [I − L, L], which takes prediction and observation to the estimate.
pub fn estimation_matrix(gain: &DMatrix<f64>) -> DMatrix<f64> {
    side_by_side(&(DMatrix::identity(4, 4) - gain), gain)
}

fn diagonal(values: &[f64]) -> DMatrix<f64> {
    DMatrix::from_diagonal(&DVector::from_row_slice(values))
}

fn side_by_side(left: &DMatrix<f64>, right: &DMatrix<f64>) -> DMatrix<f64> {
    let columns: Vec<_> = left.column_iter().chain(right.column_iter()).collect();
    DMatrix::from_columns(&columns)
}
