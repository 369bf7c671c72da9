//! An arm of two links, in two forms: one for a controller of forces, and one for a controller of torques.

use super::links::{Motion, RestingArm};
use super::runge_kutta::runge_kutta;
use super::smooth::{Smooth, Torqued};
use super::{Limb, Linear};
use crate::model::plane::{Hand, Pair};
use crate::model::signals::Signals;
use crate::model::trial::perturbation::Load;
use nalgebra::{DMatrix, Matrix2};
use std::sync::Arc;

/// The arm in the signals of a point mass. Joint angles are multiplied by their links' lengths and torques divided by
/// them, so that the networks' codes, in metres and newtons, serve for it too. Its state is its four senses.
#[derive(Clone, Copy)]
pub struct ScaledArm {
    pub resting: RestingArm<2>,
    /// Whether the controller senses the joints (intrinsic) or the hand (extrinsic).
    pub senses_joints: bool,
}

/// The first plant of Joshi and Maass (2005).
#[derive(Clone, Copy)]
pub struct TorqueArm(pub RestingArm<2>);

impl Limb for ScaledArm {
    type State = [f64; 4];

    fn signals(&self) -> Signals {
        Signals::of_hand()
    }

    fn dt_s(&self) -> f64 {
        self.resting.dt_s
    }

    fn at_rest(&self, hand_m: Pair) -> Option<[f64; 4]> {
        Some(self.as_sensed(Hand::at_rest(hand_m))).filter(|sensed| sensed[0].is_finite())
    }

    /// Explicit Euler. An arm that straightens past its limit gives NaN.
    fn step(&self, state: &mut [f64; 4], commands: &[f64], load: &Load) -> Pair {
        let (Motion { angles, rates }, lengths) = (self.motion(*state), self.lengths());
        let (arm, mut command) = (self.resting.arm.heavier(load.mass_factor), Pair::new(commands[0], commands[1]));
        let posture = arm.posture(angles);
        let muscles_n = inverse(posture.jacobian.transpose()) * lengths * command;
        command += inverse(lengths) * posture.jacobian.transpose() * load.force_n(posture.jacobian * rates);
        let next = Motion {
            angles: angles + rates * self.dt_s(),
            rates: rates + arm.acceleration(&posture, rates, lengths * command) * self.dt_s(),
        };
        let is_bent = next.angles.y > 0.0 && next.angles.y < std::f64::consts::PI;
        *state = if is_bent { self.sensed(&next) } else { [f64::NAN; 4] };
        muscles_n
    }

    fn hand(&self, state: &[f64; 4]) -> Hand {
        self.as_hand(*state)
    }

    fn sense(&self, state: &[f64; 4], senses: &mut [f64]) {
        senses.copy_from_slice(state);
    }

    fn as_sensed(&self, hand: Hand) -> [f64; 4] {
        self.sensed(&self.motion_of(hand))
    }

    fn as_hand(&self, sensed: [f64; 4]) -> Hand {
        self.resting.hand(&self.motion(sensed))
    }

    fn linear(&self) -> Option<Linear> {
        let RestingArm { arm, rest_rad, dt_s, .. } = self.resting;
        let posture = arm.posture(rest_rad);
        let seen = if self.senses_joints { self.lengths() } else { posture.jacobian };
        let response = seen * inverse(posture.inertia);
        let (mut a, mut b, mut to_hand) = (DMatrix::zeros(4, 4), DMatrix::zeros(4, 2), DMatrix::zeros(4, 4));
        a.view_mut((0, 2), (2, 2)).fill_with_identity();
        a.view_mut((2, 2), (2, 2)).copy_from(&(response * inverse(seen) * -arm.joint_damping_nms_per_rad));
        b.view_mut((2, 0), (2, 2)).copy_from(&(response * self.lengths()));
        for at in [0, 2] {
            to_hand.view_mut((at, at), (2, 2)).copy_from(&(posture.jacobian * inverse(seen)));
        }
        Some(Linear { a, b, to_hand, dt_s })
    }
}

impl ScaledArm {
    fn lengths(&self) -> Matrix2<f64> {
        Matrix2::from_diagonal(&self.resting.arm.lengths_m.into())
    }

    fn sensed(&self, motion: &Motion<2>) -> [f64; 4] {
        if !self.senses_joints {
            return self.resting.hand(motion).values();
        }
        let position_m = self.lengths() * (motion.angles - self.resting.rest_rad);
        Hand { position_m, velocity_m_s: self.lengths() * motion.rates }.values()
    }

    fn motion(&self, sensed: [f64; 4]) -> Motion<2> {
        let sensed = Hand::from(sensed);
        if !self.senses_joints {
            return self.motion_of(sensed);
        }
        let per_length = inverse(self.lengths());
        Motion {
            angles: self.resting.rest_rad + per_length * sensed.position_m,
            rates: per_length * sensed.velocity_m_s,
        }
    }

    fn motion_of(&self, hand: Hand) -> Motion<2> {
        let angles = angles_for(&self.resting, hand.position_m).unwrap_or(Pair::repeat(f64::NAN));
        Motion { angles, rates: inverse(self.resting.arm.posture(angles).jacobian) * hand.velocity_m_s }
    }
}

impl Limb for TorqueArm {
    type State = Motion<2>;

    fn signals(&self) -> Signals {
        Signals::of_joints(2)
    }

    fn dt_s(&self) -> f64 {
        self.0.dt_s
    }

    fn at_rest(&self, hand_m: Pair) -> Option<Motion<2>> {
        self.inverse(Hand::at_rest(hand_m), Pair::zeros()).map(|(motion, _)| motion)
    }

    fn step(&self, motion: &mut Motion<2>, commands: &[f64], load: &Load) -> Pair {
        let (arm, torques_nm) = (self.0.arm.heavier(load.mass_factor), Pair::new(commands[0], commands[1]));
        let muscles_n = arm.posture(motion.angles).jacobian.transpose().try_inverse().unwrap_or_default() * torques_nm;
        let acceleration = |angles: Pair, rates: Pair| {
            let posture = arm.posture(angles);
            let outside_nm = posture.jacobian.transpose() * load.force_n(posture.jacobian * rates);
            arm.acceleration(&posture, rates, torques_nm + outside_nm)
        };
        [motion.angles, motion.rates] = runge_kutta([motion.angles, motion.rates], self.0.dt_s, acceleration);
        muscles_n
    }

    fn hand(&self, motion: &Motion<2>) -> Hand {
        self.0.hand(motion)
    }

    fn sense(&self, motion: &Motion<2>, senses: &mut [f64]) {
        motion.to_senses(&mut senses[4..]);
    }

    fn smooth(&self) -> Option<Arc<dyn Smooth>> {
        let resting = self.0;
        Some(Arc::new(Torqued::differentiated(&resting, move |hand_m| angles_for(&resting, hand_m))))
    }

    fn inverse(&self, hand: Hand, acceleration_m_s2: Pair) -> Option<(Motion<2>, Vec<f64>)> {
        let angles = angles_for(&self.0, hand.position_m)?;
        let posture = self.0.arm.posture(angles);
        let to_joints = posture.jacobian.try_inverse()?;
        let rates = to_joints * hand.velocity_m_s;
        let turning = to_joints * (acceleration_m_s2 - posture.hand_acceleration(rates, Pair::zeros()));
        let torques_nm = posture.inertia * turning + self.0.arm.bias_nm(&posture, rates);
        Some((Motion { angles, rates }, torques_nm.as_slice().to_vec()))
    }
}

/// The shoulder's angle is kept within half a turn of rest.
fn angles_for(resting: &RestingArm<2>, hand_m: Pair) -> Option<Pair> {
    let (angles, rest_rad) = (resting.arm.angles_for(hand_m + resting.origin_m)?, resting.rest_rad.x);
    Some(Pair::new(rest_rad + libm::remainder(angles.x - rest_rad, std::f64::consts::TAU), angles.y))
}

fn inverse(matrix: Matrix2<f64>) -> Matrix2<f64> {
    matrix.try_inverse().unwrap_or(Matrix2::repeat(f64::NAN))
}
