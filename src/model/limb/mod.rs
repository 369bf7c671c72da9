//! What the loop needs of anything that moves a hand.

pub mod four_pull;
pub mod links;
pub mod muscle_arm;
pub mod point_mass;
pub mod real;
mod redundancy;
mod runge_kutta;
pub mod smooth;
pub mod three_link;
pub mod two_link;

use super::plane::{Hand, Pair};
use super::signals::Signals;
use super::trial::perturbation::Load;
use nalgebra::DMatrix;
use smooth::Smooth;
use std::sync::Arc;

/// A limb keeps its state to itself, and brings its own integrator.
pub trait Limb: Send + Sync + 'static {
    type State;

    fn signals(&self) -> Signals;

    fn dt_s(&self) -> f64;

    /// `None` if the hand cannot be there.
    fn at_rest(&self, hand_m: Pair) -> Option<Self::State>;

    /// Moves on by `dt_s` with the commands held. Gives the force at the hand that they amounted to.
    fn step(&self, state: &mut Self::State, commands: &[f64], load: &Load) -> Pair;

    fn hand(&self, state: &Self::State) -> Hand;

    /// Writes all its senses. The first four arrive holding the hand.
    fn sense(&self, _state: &Self::State, _senses: &mut [f64]) {}

    /// A goal or a cursor as the first four senses would give it, for a limb in which those are not the hand itself.
    fn as_sensed(&self, hand: Hand) -> [f64; 4] {
        hand.values()
    }

    /// The way back.
    fn as_hand(&self, sensed: [f64; 4]) -> Hand {
        sensed.into()
    }

    /// The exact laws are designed from this.
    fn linear(&self) -> Option<Linear> {
        None
    }

    /// A nonlinear limb's equations, as a controller that is made for it believes them to be.
    fn smooth(&self) -> Option<Arc<dyn Smooth>> {
        None
    }

    /// The state and the commands that give the hand this acceleration. A circuit's readouts are trained on these.
    fn inverse(&self, _hand: Hand, _acceleration_m_s2: Pair) -> Option<(Self::State, Vec<f64>)> {
        None
    }
}

/// dX/dt = A X + B U about rest, where X is the first four senses and U the commands.
pub struct Linear {
    pub a: DMatrix<f64>,
    pub b: DMatrix<f64>,
    /// Takes X to the hand.
    pub to_hand: DMatrix<f64>,
    pub dt_s: f64,
}

impl Linear {
    /// A and B of X⁺ = A X + B U.
    pub fn discrete(&self) -> (DMatrix<f64>, DMatrix<f64>) {
        (DMatrix::identity(4, 4) + &self.a * self.dt_s, &self.b * self.dt_s)
    }
}

#[cfg(test)]
mod tests;
