//! A two-link arm in the horizontal plane, with links as uniform rods.

use nalgebra::{Matrix2, Vector2};

pub type Pair = Vector2<f64>;

#[derive(Clone, Copy, Debug)]
pub struct Arm {
    /// Upper arm, then forearm.
    pub lengths_m: [f64; 2],
    pub masses_kg: [f64; 2],
    pub joint_damping_nms_per_rad: f64,
}

/// The shoulder's angle is from +x, and the elbow's from the upper arm.
impl Arm {
    pub fn hand_m(&self, angles: Pair) -> Pair {
        let [upper, fore] = self.links(angles);
        upper + fore
    }

    pub fn jacobian(&self, angles: Pair) -> Matrix2<f64> {
        let [upper, fore] = self.links(angles);
        Matrix2::new(-upper.y - fore.y, -fore.y, upper.x + fore.x, fore.x)
    }

    /// The posture with the elbow bent counter-clockwise, if the point can be reached.
    pub fn angles_for(&self, hand_m: Pair) -> Option<Pair> {
        let [l1, l2] = self.lengths_m;
        let cos = (hand_m.norm_squared() - l1 * l1 - l2 * l2) / (2.0 * l1 * l2);
        let elbow = Some(libm::acos(cos)).filter(|_| cos.abs() < 1.0)?;
        Some(Pair::new(libm::atan2(hand_m.y, hand_m.x) - libm::atan2(l2 * libm::sin(elbow), l1 + l2 * cos), elbow))
    }

    pub fn inertia(&self, angles: Pair) -> Matrix2<f64> {
        let ([l1, l2], [m1, m2]) = (self.lengths_m, self.masses_kg);
        let (fore, coupling) = (m2 * l2 * l2 / 3.0, self.coupling() * libm::cos(angles.y));
        Matrix2::new((m1 / 3.0 + m2) * l1 * l1 + fore + 2.0 * coupling, fore + coupling, fore + coupling, fore)
    }

    pub fn acceleration(&self, angles: Pair, rates: Pair, torques_nm: Pair) -> Pair {
        let h = self.coupling() * libm::sin(angles.y);
        let coriolis = Pair::new(-h * rates.y * (2.0 * rates.x + rates.y), h * rates.x * rates.x);
        self.inertia(angles).try_inverse().unwrap_or_default()
            * (torques_nm - coriolis - rates * self.joint_damping_nms_per_rad)
    }

    fn coupling(&self) -> f64 {
        self.masses_kg[1] * self.lengths_m[0] * self.lengths_m[1] / 2.0
    }

    fn links(&self, angles: Pair) -> [Pair; 2] {
        let along = |angle: f64| Pair::new(libm::cos(angle), libm::sin(angle));
        [along(angles.x) * self.lengths_m[0], along(angles.x + angles.y) * self.lengths_m[1]]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ARM: Arm = Arm { lengths_m: [0.3, 0.35], masses_kg: [2.0, 1.5], joint_damping_nms_per_rad: 0.1 };

    #[test]
    fn the_kinematics_agree_with_each_other() {
        let angles = Pair::new(0.7, 1.4);
        assert!((ARM.angles_for(ARM.hand_m(angles)).unwrap() - angles).norm() < 1e-12);
        assert!(ARM.angles_for(Pair::new(0.7, 0.0)).is_none());
        let nudge = Pair::new(1e-6, -2e-6);
        assert!(
            (ARM.hand_m(angles + nudge) - ARM.hand_m(angles - nudge) - ARM.jacobian(angles) * nudge * 2.0).norm()
                < 1e-14
        );
    }

    #[test]
    fn kinetic_energy_changes_at_the_power_put_in() {
        // From the rods' own motion, without the inertia matrix.
        let energy = |angles: Pair, rates: Pair| {
            let ([upper, fore], [m1, m2], spin) = (ARM.links(angles), ARM.masses_kg, rates.x + rates.y);
            m1 * (upper * rates.x).norm_squared() / 6.0
                + m2 * (upper * rates.x + fore * spin / 2.0).norm_squared() / 2.0
                + m2 * (fore * spin).norm_squared() / 24.0
        };
        let (angles, rates, torques, dt) = (Pair::new(0.7, 1.4), Pair::new(2.0, -3.5), Pair::new(1.0, 0.4), 1e-6);
        let acceleration = ARM.acceleration(angles, rates, torques);
        let at = |t: f64| energy(angles + rates * t, rates + acceleration * t);
        assert!(((at(dt) - at(-dt)) / (2.0 * dt) - (torques - rates * 0.1).dot(&rates)).abs() < 1e-7);
    }
}
