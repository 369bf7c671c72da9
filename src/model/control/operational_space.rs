//! Operational-space control of a three-link arm (DeWolf et al. 2016, eqs. 2.2 to 2.8).

use crate::model::limb::links::{Arm, Joints, Posture, RestingArm};
use crate::model::plane::Pair;
use nalgebra::{Matrix3, Matrix3x2};

#[derive(Clone, Copy)]
pub struct Law {
    pub limb: RestingArm<3>,
    /// The lengths that its Jacobian is worked out from.
    pub believed_lengths_m: [f64; 3],
    pub stiffness_per_s2: f64,
    pub damping_per_s: f64,
    pub posture_stiffness_per_s2: f64,
}

impl Law {
    /// G = Ĵᵀ Mx, which takes an acceleration of the hand to torques (eq. 2.6).
    pub fn transform(&self, angles: Joints<3>) -> Matrix3x2<f64> {
        let posture = self.believed(angles);
        posture.jacobian.transpose() * posture.hand_inertia()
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
        posture.inertia * (Matrix3::identity() - posture.inverse_jacobian() * posture.jacobian) * wanted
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
    fn from_rest_the_hand_accelerates_at_the_target_whatever_the_posture_term() {
        let limb = RestingArm::new(THREE_LINKS, Joints::from([0.6, 1.9, 0.4]), 1e-3);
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
