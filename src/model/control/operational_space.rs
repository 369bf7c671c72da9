//! Operational-space control of a three-link arm (DeWolf et al. 2016, eqs. 2.2 to 2.8).

use crate::model::limb::links::{Arm, Joints, Pair, Posture};
use nalgebra::{Matrix2, Matrix3, Matrix3x2};

/// A direction in which the hand is harder than this to move, per kilogram, is given up.
const SINGULAR_PER_KG: f64 = 2.5e-4;

/// An arm about a resting posture, whose hand then lies at the origin.
#[derive(Clone, Copy)]
pub struct RestingArm {
    pub arm: Arm<3>,
    pub rest_rad: Joints<3>,
    pub dt_s: f64,
}

#[derive(Clone, Copy)]
pub struct Law {
    pub limb: RestingArm,
    /// The lengths that its Jacobian is worked out from.
    pub believed_lengths_m: [f64; 3],
    pub stiffness_per_s2: f64,
    pub damping_per_s: f64,
    pub posture_stiffness_per_s2: f64,
}

impl RestingArm {
    pub fn origin_m(&self) -> Pair {
        self.arm.posture(self.rest_rad).hand_m
    }

    /// The posture that the arm comes to when it carries its hand straight from rest to a point, if it can.
    pub fn angles_for(&self, hand_m: Pair) -> Option<Joints<3>> {
        const STEPS: u32 = 20;
        let (origin, mut angles) = (self.origin_m(), self.rest_rad);
        for step in 1..=STEPS + 8 {
            let posture = self.arm.posture(angles);
            angles += inverse_jacobian(&posture)
                * (origin + hand_m * f64::from(step.min(STEPS)) / f64::from(STEPS) - posture.hand_m);
        }
        ((self.arm.posture(angles).hand_m - origin - hand_m).norm() < 1e-9).then_some(angles)
    }
}

/// Mx = (J M⁻¹ Jᵀ)⁻¹, without any singular direction (eq. 2.5).
fn hand_inertia(posture: &Posture<3>) -> Matrix2<f64> {
    let mobility = posture.jacobian * posture.mobility() * posture.jacobian.transpose();
    let middle = mobility.trace() / 2.0;
    let half_gap = (middle * middle - mobility.determinant()).max(0.0).sqrt();
    match (middle - half_gap, middle + half_gap) {
        (least, _) if least >= SINGULAR_PER_KG => mobility.try_inverse().unwrap_or_default(),
        (least, most) if most >= SINGULAR_PER_KG => (mobility - Matrix2::identity() * least) / ((most - least) * most),
        _ => Matrix2::zeros(),
    }
}

/// Takes a velocity of the hand to the joints' rates of least kinetic energy.
pub fn inverse_jacobian(posture: &Posture<3>) -> Matrix3x2<f64> {
    posture.mobility() * posture.jacobian.transpose() * hand_inertia(posture)
}

impl Law {
    /// G = Ĵᵀ Mx, which takes an acceleration of the hand to torques (eq. 2.6).
    pub fn transform(&self, angles: Joints<3>) -> Matrix3x2<f64> {
        let posture = self.believed(angles);
        posture.jacobian.transpose() * hand_inertia(&posture)
    }

    /// M q̇. Minus the damping times this is the cerebellum's term (eq. 2.7).
    pub fn momentum(&self, angles: Joints<3>, rates: Joints<3>) -> Joints<3> {
        self.limb.arm.posture(angles).inertia * rates
    }

    /// The pull toward rest, without the part that would move the hand (eq. 2.8).
    pub fn posture_torques_nm(&self, angles: Joints<3>) -> Joints<3> {
        let posture = self.believed(angles);
        let wanted = (self.limb.rest_rad - angles).map(|gap| libm::remainder(gap, std::f64::consts::TAU))
            * self.posture_stiffness_per_s2;
        posture.inertia * (Matrix3::identity() - inverse_jacobian(&posture) * posture.jacobian) * wanted
    }

    pub fn torques_nm(&self, angles: Joints<3>, rates: Joints<3>, error_m: Pair) -> Joints<3> {
        self.transform(angles) * error_m * self.stiffness_per_s2 - self.momentum(angles, rates) * self.damping_per_s
            + self.posture_torques_nm(angles)
    }

    fn believed(&self, angles: Joints<3>) -> Posture<3> {
        let mut posture = self.limb.arm.posture(angles);
        if self.believed_lengths_m != self.limb.arm.lengths_m {
            posture.jacobian = Arm { lengths_m: self.believed_lengths_m, ..self.limb.arm }.posture(angles).jacobian;
        }
        posture
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::limb::links::tests::THREE_LINKS;

    #[test]
    fn the_hands_inertia_matches_the_authors_and_stays_finite_when_the_arm_is_straight() {
        let found = hand_inertia(&THREE_LINKS.posture(Joints::repeat(std::f64::consts::FRAC_PI_4)));
        assert!((found - Matrix2::new(1.563234, -0.340400, -0.340400, 2.328589)).amax() < 1e-6);
        let straight = hand_inertia(&THREE_LINKS.posture(Joints::zeros()));
        assert!(straight[(0, 0)].abs() < 1e-12 && straight[(1, 1)] > 0.1);
    }

    #[test]
    fn from_rest_the_hand_accelerates_at_the_target_whatever_the_posture_term() {
        let limb = RestingArm { arm: THREE_LINKS, rest_rad: Joints::from([0.6, 1.9, 0.4]), dt_s: 1e-3 };
        let law = Law {
            limb,
            believed_lengths_m: limb.arm.lengths_m,
            stiffness_per_s2: 50.0,
            damping_per_s: 10.0,
            posture_stiffness_per_s2: 10.0,
        };
        let (angles, error_m) = (Joints::from([0.9, 1.2, 1.3]), Pair::new(0.3, -0.1));
        let posture = limb.arm.posture(angles);
        assert!(
            (posture.jacobian * posture.mobility() * law.torques_nm(angles, Joints::zeros(), error_m) - error_m * 50.0)
                .amax()
                < 1e-10
        );
        assert!(law.posture_torques_nm(angles).norm() > 1.0);
        assert!(limb.angles_for(Pair::new(0.5, -0.4)).is_some() && limb.angles_for(Pair::new(0.0, 2.5)).is_none());
    }
}
