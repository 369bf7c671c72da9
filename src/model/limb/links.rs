//! An arm of rigid links in the horizontal plane, each with its centre of mass at its middle.

use crate::model::plane::{Hand, Pair};
use nalgebra::{SMatrix, SVector};

/// One value for each joint. The shoulder's angle is from +x, and each other from the link before.
pub type Joints<const N: usize> = SVector<f64, N>;

#[derive(Clone, Copy, Debug)]
pub struct Arm<const N: usize = 2> {
    /// From the shoulder out.
    pub lengths_m: [f64; N],
    pub masses_kg: [f64; N],
    /// About each link's middle.
    pub inertias_kg_m2: [f64; N],
    pub joint_damping_nms_per_rad: f64,
}

/// An arm about a resting posture, whose hand then lies at the origin.
#[derive(Clone, Copy, Debug)]
pub struct RestingArm<const N: usize> {
    pub arm: Arm<N>,
    pub rest_rad: Joints<N>,
    /// From the shoulder.
    pub origin_m: Pair,
    pub dt_s: f64,
}

/// The angles of an arm's joints, and how fast they change.
#[derive(Clone, Copy)]
pub struct Motion<const N: usize> {
    pub angles: Joints<N>,
    pub rates: Joints<N>,
}

/// The arm in one posture, from which all that depends on the angles follows.
pub struct Posture<const N: usize> {
    /// Each link, from its near joint to its far one.
    links: [Pair; N],
    pub hand_m: Pair,
    pub jacobian: SMatrix<f64, 2, N>,
    pub inertia: SMatrix<f64, N, N>,
}

impl<const N: usize> Arm<N> {
    pub fn heavier(self, factor: f64) -> Self {
        let [masses_kg, inertias_kg_m2] =
            [self.masses_kg, self.inertias_kg_m2].map(|values| values.map(|value| value * factor));
        Self { masses_kg, inertias_kg_m2, ..self }
    }

    pub fn posture(&self, angles: Joints<N>) -> Posture<N> {
        let links: [Pair; N] = std::array::from_fn(|i| {
            let (sin, cos) = libm::sincos(angles.rows(0, i + 1).sum());
            Pair::new(cos, sin) * self.lengths_m[i]
        });
        let mut inertia = SMatrix::zeros();
        for link in 0..N {
            let (centre, spin) =
                (jacobian_of(&links, link, 0.5), Joints::<N>::from_fn(|joint, _| f64::from(joint <= link)));
            inertia += centre.transpose() * centre * self.masses_kg[link]
                + spin * spin.transpose() * self.inertias_kg_m2[link];
        }
        Posture { hand_m: links.iter().sum(), jacobian: jacobian_of(&links, N - 1, 1.0), inertia, links }
    }

    /// The torques that keep these rates from changing: C of M q̈ + C = u, with the damping.
    pub fn bias_nm(&self, posture: &Posture<N>, rates: Joints<N>) -> Joints<N> {
        let torques = |link: usize| {
            jacobian_of(&posture.links, link, 0.5).transpose() * posture.inward(rates, link, 0.5) * self.masses_kg[link]
        };
        (0..N).map(torques).sum::<Joints<N>>() + rates * self.joint_damping_nms_per_rad
    }

    pub fn acceleration(&self, posture: &Posture<N>, rates: Joints<N>, torques_nm: Joints<N>) -> Joints<N> {
        posture.mobility() * (torques_nm - self.bias_nm(posture, rates))
    }
}

impl<const N: usize> RestingArm<N> {
    pub fn new(arm: Arm<N>, rest_rad: Joints<N>, dt_s: f64) -> Self {
        Self { arm, rest_rad, origin_m: arm.posture(rest_rad).hand_m, dt_s }
    }

    pub fn hand(&self, motion: &Motion<N>) -> Hand {
        let posture = self.arm.posture(motion.angles);
        Hand { position_m: posture.hand_m - self.origin_m, velocity_m_s: posture.jacobian * motion.rates }
    }
}

impl<const N: usize> Motion<N> {
    /// The angles and then the rates.
    pub fn from_senses(senses: &[f64]) -> Self {
        let [angles, rates] = [0, N].map(|first| Joints::from_column_slice(&senses[first..first + N]));
        Self { angles, rates }
    }

    pub fn to_senses(self, senses: &mut [f64]) {
        senses.iter_mut().zip(self.angles.iter().chain(&self.rates)).for_each(|(sense, value)| *sense = *value);
    }
}

impl<const N: usize> Posture<N> {
    /// The inverse of the inertia.
    pub fn mobility(&self) -> SMatrix<f64, N, N> {
        self.inertia.try_inverse().unwrap_or(SMatrix::repeat(f64::NAN))
    }

    pub fn hand_acceleration(&self, rates: Joints<N>, accelerations: Joints<N>) -> Pair {
        self.jacobian * accelerations + self.inward(rates, N - 1, 1.0)
    }

    /// The centripetal acceleration of the point that lies a share of the way along a link.
    fn inward(&self, rates: Joints<N>, link: usize, share: f64) -> Pair {
        (0..=link)
            .map(|i| -self.links[i] * rates.rows(0, i + 1).sum().powi(2) * if i == link { share } else { 1.0 })
            .sum()
    }
}

/// Takes the joints' rates to the velocity of the point that lies a share of the way along a link.
fn jacobian_of<const N: usize>(links: &[Pair; N], link: usize, share: f64) -> SMatrix<f64, 2, N> {
    let (mut jacobian, mut lever) = (SMatrix::<f64, 2, N>::zeros(), Pair::zeros());
    for joint in (0..=link).rev() {
        lever += links[joint] * if joint == link { share } else { 1.0 };
        jacobian.set_column(joint, &Pair::new(-lever.y, lever.x));
    }
    jacobian
}

impl Arm {
    /// The posture with the elbow bent counter-clockwise, if the point can be reached.
    pub fn angles_for(&self, hand_m: Pair) -> Option<Pair> {
        let [l1, l2] = self.lengths_m;
        let cos = (hand_m.norm_squared() - l1 * l1 - l2 * l2) / (2.0 * l1 * l2);
        let elbow = Some(libm::acos(cos)).filter(|_| cos.abs() < 1.0)?;
        Some(Pair::new(libm::atan2(hand_m.y, hand_m.x) - libm::atan2(l2 * libm::sin(elbow), l1 + l2 * cos), elbow))
    }
}

#[cfg(test)]
pub mod tests {
    use super::*;
    use nalgebra::{Matrix3, Vector3};

    pub const TWO_LINKS: Arm =
        Arm { lengths_m: [0.5; 2], masses_kg: [1.0; 2], inertias_kg_m2: [0.03; 2], joint_damping_nms_per_rad: 0.0 };
    pub const THREE_LINKS: Arm<3> = Arm {
        lengths_m: [2.0, 1.2, 0.7],
        masses_kg: [1.0; 3],
        inertias_kg_m2: [1.0; 3],
        joint_damping_nms_per_rad: 0.0,
    };

    #[test]
    fn two_links_match_the_closed_form_of_joshi_and_maass() {
        let (angles, rates) = (Pair::new(0.5, 1.2), Pair::new(1.0, -0.5));
        let posture = TWO_LINKS.posture(angles);
        assert!((posture.hand_m - Pair::new(0.374369, 0.735545)).amax() < 1e-6);
        assert!((posture.inertia - nalgebra::Matrix2::new(0.525589, 0.137795, 0.137795, 0.0925)).amax() < 1e-6);
        assert!((TWO_LINKS.bias_nm(&posture, rates) - Pair::new(0.087379, 0.116505)).amax() < 1e-6);
        assert!(
            (TWO_LINKS.acceleration(&posture, rates, Pair::new(1.0, 0.3)) - Pair::new(1.995732, -0.989256)).amax()
                < 1e-6
        );
        assert!((TWO_LINKS.angles_for(posture.hand_m).unwrap() - angles).amax() < 1e-12);
        assert!(TWO_LINKS.angles_for(Pair::new(1.1, 0.0)).is_none());
    }

    #[test]
    fn three_links_match_the_plant_of_dewolf_et_al() {
        let (posture, rates) =
            (THREE_LINKS.posture(Vector3::repeat(std::f64::consts::FRAC_PI_4)), Vector3::new(0.5, -0.3, 0.2));
        let inertia =
            Matrix3::new(19.607639, 7.062054, 1.419485, 7.062054, 4.516470, 1.419485, 1.419485, 1.419485, 1.1225);
        assert!(
            (posture.hand_m - Pair::new(0.919239, 3.109188)).amax() < 1e-6 && (posture.inertia - inertia).amax() < 1e-6
        );
        assert!((THREE_LINKS.bias_nm(&posture, rates) - Vector3::new(0.561935, 0.775758, 0.186879)).amax() < 1e-6);
        let found = THREE_LINKS.acceleration(&posture, rates, Vector3::new(1.0, 2.0, -1.0));
        assert!((found - Vector3::new(-0.437758, 1.848596, -2.841463)).amax() < 1e-6);
    }

    #[test]
    fn kinetic_energy_changes_at_the_power_put_in_and_the_hand_moves_as_stated() {
        let arm = Arm { masses_kg: [2.0, 1.5, 0.4], joint_damping_nms_per_rad: 0.1, ..THREE_LINKS };
        let (angles, rates, torques) =
            (Vector3::new(0.7, 1.4, -0.3), Vector3::new(2.0, -3.5, 1.0), Vector3::new(1.0, 0.4, -2.0));
        let (posture, dt) = (arm.posture(angles), 1e-6);
        let acceleration = arm.acceleration(&posture, rates, torques);
        let [before, after] = [-dt, dt].map(|t| {
            let (then, rates) = (arm.posture(angles + rates * t), rates + acceleration * t);
            (rates.dot(&(then.inertia * rates)) / 2.0, then.hand_m, then.jacobian * rates)
        });
        assert!(((after.0 - before.0) / (2.0 * dt) - (torques - rates * 0.1).dot(&rates)).abs() < 1e-6);
        assert!(((after.1 - before.1) / (2.0 * dt) - posture.jacobian * rates).amax() < 1e-7);
        assert!(((after.2 - before.2) / (2.0 * dt) - posture.hand_acceleration(rates, acceleration)).amax() < 1e-6);
    }
}
