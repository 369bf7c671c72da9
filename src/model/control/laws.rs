//! The three exact laws of the control loop. Each is one matrix from its inputs to its outputs.

use super::riccati::{kalman_gain, lqr_gain};
use crate::model::limb::point_mass::{FORCE_NAMES, STATE_NAMES};
use crate::model::limb::two_link::Plant;
use nalgebra::{DMatrix, DVector};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Job {
    /// State error to force.
    Control,
    /// State and force to the next state.
    Prediction,
    /// Predicted and observed state to an estimate.
    Estimation,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quantity {
    Position,
    Velocity,
    Force,
}

/// A named input or output of a law.
pub type Signal = (String, Quantity);

impl Job {
    pub fn inputs(self) -> Vec<Signal> {
        match self {
            Self::Control => state(""),
            Self::Prediction => [state(""), forces(FORCE_NAMES)].concat(),
            Self::Estimation => [state("prediction."), state("observation.")].concat(),
        }
    }

    pub fn outputs(self) -> Vec<Signal> {
        match self {
            Self::Control => forces(["x", "y"]),
            Self::Prediction | Self::Estimation => state(""),
        }
    }
}

fn state(prefix: &str) -> Vec<Signal> {
    let quantity = |i| if i < 2 { Quantity::Position } else { Quantity::Velocity };
    (0..4).map(|i| (format!("{prefix}{}", STATE_NAMES[i]), quantity(i))).collect()
}

fn forces(names: [&str; 2]) -> Vec<Signal> {
    names.map(|name| (name.to_owned(), Quantity::Force)).to_vec()
}

/// K of U = −K ΔX (Penny 2020, eq. 3). The cost `q` is on the hand.
pub fn regulator_gain(limb: &Plant, q: [f64; 4], r: [f64; 2]) -> Option<DMatrix<f64>> {
    let [a, b, to_hand] = limb.linearised();
    lqr_gain(&a, &b, &(to_hand.transpose() * diagonal(&q) * to_hand), &diagonal(&r))
}

/// [A B], which takes state and force to the next state (Penny 2020, section 2.7).
pub fn prediction_matrix(limb: &Plant) -> DMatrix<f64> {
    let (a, b) = limb.discrete();
    side_by_side(&a, &b)
}

/// The steady-state Kalman gain for independent noise with these SDs on each state variable.
pub fn estimator_gain(limb: &Plant, process_sd: [f64; 4], observation_sd: [f64; 4]) -> Option<DMatrix<f64>> {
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
