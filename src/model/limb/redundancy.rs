//! An arm with a joint to spare: the hand's inertia, and the joints' motion of least energy (DeWolf et al. 2016).

use super::links::{Joints, Posture, RestingArm};
use crate::model::plane::Pair;
use nalgebra::{Matrix2, Matrix3x2};

/// A direction in which the hand is harder than this to move, per kilogram, is given up.
const SINGULAR_PER_KG: f64 = 2.5e-4;

impl Posture<3> {
    /// Mx = (J M⁻¹ Jᵀ)⁻¹, without any singular direction (eq. 2.5).
    pub fn hand_inertia(&self) -> Matrix2<f64> {
        let mobility = self.jacobian * self.mobility() * self.jacobian.transpose();
        let middle = mobility.trace() / 2.0;
        let half_gap = (middle * middle - mobility.determinant()).max(0.0).sqrt();
        match (middle - half_gap, middle + half_gap) {
            (least, _) if least >= SINGULAR_PER_KG => mobility.try_inverse().unwrap_or_default(),
            (least, most) if most >= SINGULAR_PER_KG => {
                (mobility - Matrix2::identity() * least) / ((most - least) * most)
            }
            _ => Matrix2::zeros(),
        }
    }

    /// Takes a velocity of the hand to the joints' rates of least kinetic energy.
    pub fn inverse_jacobian(&self) -> Matrix3x2<f64> {
        self.mobility() * self.jacobian.transpose() * self.hand_inertia()
    }
}

impl RestingArm<3> {
    /// The posture that the arm comes to when it carries its hand straight from rest to a point, if it can.
    pub fn angles_for(&self, hand_m: Pair) -> Option<Joints<3>> {
        const STEPS: u32 = 20;
        let mut angles = self.rest_rad;
        for step in 1..=STEPS + 8 {
            let posture = self.arm.posture(angles);
            angles += posture.inverse_jacobian()
                * (self.origin_m + hand_m * f64::from(step.min(STEPS)) / f64::from(STEPS) - posture.hand_m);
        }
        ((self.arm.posture(angles).hand_m - self.origin_m - hand_m).norm() < 1e-9).then_some(angles)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::limb::links::tests::THREE_LINKS;

    #[test]
    fn the_hands_inertia_matches_the_authors_and_stays_finite_when_the_arm_is_straight() {
        let found = THREE_LINKS.posture(Joints::repeat(std::f64::consts::FRAC_PI_4)).hand_inertia();
        assert!((found - Matrix2::new(1.563234, -0.340400, -0.340400, 2.328589)).amax() < 1e-6);
        let straight = THREE_LINKS.posture(Joints::zeros()).hand_inertia();
        assert!(straight[(0, 0)].abs() < 1e-12 && straight[(1, 1)] > 0.1);
    }
}
