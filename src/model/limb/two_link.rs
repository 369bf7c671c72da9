//! What the control loop needs of a limb. A state is always in the coordinates that the
//! controller sees, which for a point mass are the hand's.

use super::links::{Arm, Pair};
use super::point_mass::{PointMass, State};
use nalgebra::{DMatrix, Matrix2};

#[derive(Clone, Copy, Debug)]
pub enum Plant {
    PointMass(PointMass),
    Arm(PosedArm),
}

/// An arm about a resting posture, whose hand then lies at the origin.
///
/// Joint angles are multiplied by their links' lengths and torques divided by them, so that the
/// networks' codes, in metres and newtons, serve for the arm too.
#[derive(Clone, Copy, Debug)]
pub struct PosedArm {
    pub arm: Arm,
    pub rest_rad: Pair,
    /// Whether the controller sees joints (intrinsic) or the hand (extrinsic).
    pub senses_joints: bool,
    pub dt_s: f64,
}

impl Plant {
    pub fn dt_s(&self) -> f64 {
        match self {
            Self::PointMass(PointMass { dt_s, .. }) | Self::Arm(PosedArm { dt_s, .. }) => *dt_s,
        }
    }

    /// The state at rest with the hand at a point, if the limb can reach it.
    pub fn at_rest(&self, [x, y]: [f64; 2]) -> Option<State> {
        self.with_hand([x, y, 0.0, 0.0])
    }

    /// The state in which the hand has this position and velocity.
    pub fn with_hand(&self, hand: State) -> Option<State> {
        let Self::Arm(posed) = self else { return Some(hand) };
        let (angles, rates) = PosedArm { senses_joints: false, ..*posed }.joints(hand);
        angles.x.is_finite().then(|| posed.sensed(angles, rates))
    }

    pub fn heavier(mut self, factor: f64) -> Self {
        match &mut self {
            Self::PointMass(mass) => mass.mass_kg *= factor,
            Self::Arm(posed) => posed.arm = posed.arm.heavier(factor),
        }
        self
    }

    /// The command that acts as this force on the hand does.
    pub fn command_for(&self, state: State, force_n: Pair) -> Pair {
        let Self::Arm(posed) = self else { return force_n };
        inverse(posed.lengths()) * posed.arm.posture(posed.joints(state).0).jacobian.transpose() * force_n
    }

    /// One explicit Euler step. An arm that straightens past its limit gives NaN.
    #[inline]
    pub fn step(&self, state: State, command: [f64; 2]) -> State {
        match self {
            Self::PointMass(mass) => mass.step(state, command),
            Self::Arm(posed) => {
                let (angles, rates) = posed.joints(state);
                let acceleration =
                    posed.arm.acceleration(&posed.arm.posture(angles), rates, posed.lengths() * Pair::from(command));
                let next = angles + rates * posed.dt_s;
                let is_bent = next.y > 0.0 && next.y < std::f64::consts::PI;
                if is_bent { posed.sensed(next, rates + acceleration * posed.dt_s) } else { [f64::NAN; 4] }
            }
        }
    }

    /// The hand's state, and the force at the hand that a command amounts to.
    #[inline(always)]
    pub fn at_hand(&self, state: State, command: [f64; 2]) -> (State, [f64; 2]) {
        match self {
            Self::PointMass(_) => (state, command),
            Self::Arm(posed) => posed.at_hand(state, command),
        }
    }

    /// A and B of dX/dt = A X + B U, and C that takes X to the hand's state, all at rest.
    pub fn linearised(&self) -> [DMatrix<f64>; 3] {
        let posed = match self {
            Self::Arm(posed) => posed,
            Self::PointMass(mass) => {
                let (a, b) = mass.continuous();
                return [a, b, DMatrix::identity(4, 4)];
            }
        };
        let jacobian = posed.arm.posture(posed.rest_rad).jacobian;
        let seen = if posed.senses_joints { posed.lengths() } else { jacobian };
        let response = seen * inverse(posed.arm.posture(posed.rest_rad).inertia);
        let (mut a, mut b, mut c) = (DMatrix::zeros(4, 4), DMatrix::zeros(4, 2), DMatrix::zeros(4, 4));
        a.view_mut((0, 2), (2, 2)).fill_with_identity();
        a.view_mut((2, 2), (2, 2)).copy_from(&(response * inverse(seen) * -posed.arm.joint_damping_nms_per_rad));
        b.view_mut((2, 0), (2, 2)).copy_from(&(response * posed.lengths()));
        [0, 2].into_iter().for_each(|at| c.view_mut((at, at), (2, 2)).copy_from(&(jacobian * inverse(seen))));
        [a, b, c]
    }

    /// A and B of X⁺ = A X + B U.
    pub fn discrete(&self) -> (DMatrix<f64>, DMatrix<f64>) {
        let [a, b, _] = self.linearised();
        (DMatrix::identity(4, 4) + a * self.dt_s(), b * self.dt_s())
    }
}

impl PosedArm {
    fn at_hand(&self, state: State, command: [f64; 2]) -> (State, [f64; 2]) {
        let (angles, rates) = self.joints(state);
        let force = inverse(self.arm.posture(angles).jacobian.transpose()) * self.lengths() * Pair::from(command);
        (Self { senses_joints: false, ..*self }.sensed(angles, rates), force.into())
    }

    fn lengths(&self) -> Matrix2<f64> {
        Matrix2::from_diagonal(&self.arm.lengths_m.into())
    }

    /// The shoulder's angle is kept within half a turn of rest.
    pub fn angles_for(&self, hand_m: Pair) -> Option<Pair> {
        let angles = self.arm.angles_for(hand_m + self.arm.posture(self.rest_rad).hand_m)?;
        Some(Pair::new(self.rest_rad.x + libm::remainder(angles.x - self.rest_rad.x, std::f64::consts::TAU), angles.y))
    }

    fn sensed(&self, angles: Pair, rates: Pair) -> State {
        let (position, velocity) = match self.senses_joints {
            true => (self.lengths() * (angles - self.rest_rad), self.lengths() * rates),
            false => (
                self.arm.posture(angles).hand_m - self.arm.posture(self.rest_rad).hand_m,
                self.arm.posture(angles).jacobian * rates,
            ),
        };
        [position.x, position.y, velocity.x, velocity.y]
    }

    fn joints(&self, [x, y, vx, vy]: State) -> (Pair, Pair) {
        let (position, velocity) = (Pair::new(x, y), Pair::new(vx, vy));
        if self.senses_joints {
            return (self.rest_rad + inverse(self.lengths()) * position, inverse(self.lengths()) * velocity);
        }
        let angles = self.angles_for(position).unwrap_or(Pair::repeat(f64::NAN));
        (angles, inverse(self.arm.posture(angles).jacobian) * velocity)
    }
}

fn inverse(matrix: Matrix2<f64>) -> Matrix2<f64> {
    matrix.try_inverse().unwrap_or(Matrix2::repeat(f64::NAN))
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::DVector;

    #[test]
    fn the_linear_model_matches_a_small_step_and_both_coordinates_move_the_hand_alike() {
        let arm = Arm {
            lengths_m: [0.3, 0.35],
            masses_kg: [2.0, 1.5],
            inertias_kg_m2: [0.015; 2],
            joint_damping_nms_per_rad: 0.1,
        };
        let arms = [true, false].map(|senses_joints| {
            Plant::Arm(PosedArm { arm, rest_rad: Pair::new(0.8, 1.5), senses_joints, dt_s: 0.005 })
        });
        let mass = Plant::PointMass(PointMass { mass_kg: 2.0, damping_ns_per_m: 0.5, curl_ns_per_m: 3.0, dt_s: 0.1 });
        for plant in [arms[0], arms[1], mass] {
            let (state, command, (a, b)) = ([1e-6, -2e-6, 3e-6, 1e-6], [2e-5, -1e-5], plant.discrete());
            let linear = a * DVector::from_row_slice(&state) + b * DVector::from_row_slice(&command);
            assert!((DVector::from_row_slice(&plant.step(state, command)) - linear).norm() < 1e-10);
            let pushed = plant.at_hand(state, plant.command_for(state, Pair::new(3.0, -1.0)).into());
            assert!((Pair::from(pushed.1) - Pair::new(3.0, -1.0)).norm() < 1e-12);
            assert!(plant.with_hand(pushed.0).unwrap().iter().zip(state).all(|(a, b)| (a - b).abs() < 1e-12));
            let hand = DVector::from_row_slice(&plant.at_hand(state, command).0);
            assert!((hand - &plant.linearised()[2] * DVector::from_row_slice(&state)).norm() < 1e-10);
        }
        let [joints, hand] = arms.map(|plant| {
            let moved = (0..50).fold(plant.at_rest([0.05, -0.1]).unwrap(), |state, _| plant.step(state, [2.0, -1.0]));
            DVector::from_row_slice(&plant.at_hand(moved, [0.0; 2]).0)
        });
        assert!((&joints - hand).norm() < 1e-10 && (joints[0] - 0.05).abs() > 0.001, "{joints}");
    }
}
