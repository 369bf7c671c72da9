//! An arm of two links and six Hill muscles on rigid tendons.
//!
//! The muscles follow Thelen (2003, J Biomech Eng 125:70). The skeleton, the muscles' sizes and their paths are the
//! figures that MotorNet credits to Nijhof and Kouwenhoven (2000).

use super::links::Arm;
use super::real::{Real, each};
use super::smooth::{Actuator, Chain, Differentiated, Equations, Smooth, State, runge_kutta};
use super::{Limb, Linear};
use crate::model::plane::{Hand, Pair};
use crate::model::signals::{HAND_FORCES, Signals};
use crate::model::trial::perturbation::Load;
use nalgebra::{DMatrix, Matrix2, Matrix2x6, Vector6};
use std::array::from_fn;
use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::sync::Arc;

pub const MUSCLES: [&str; 6] =
    ["pectoralis", "deltoid", "brachioradialis", "lateral_triceps", "biceps", "long_triceps"];
/// The ends of the names of each muscle's senses, which follow the hand's four and the joints' four.
pub const MUSCLE_SENSES: [&str; 4] = ["length_m", "speed_m_s", "activation", "force_n"];
pub const RANGES_RAD: [f64; 2] = [135.0 * PI / 180.0, 155.0 * PI / 180.0];

const LINKS: Arm = Arm {
    lengths_m: [0.309, 0.333],
    masses_kg: [1.82, 1.43],
    inertias_kg_m2: [0.051, 0.057],
    joint_damping_nms_per_rad: 0.0,
};
const CENTRES_M: [f64; 2] = [0.135, 0.165];
const MOST_FORCE_N: [f64; 6] = [838.0, 1207.0, 1422.0, 1549.0, 414.0, 603.0];
const TENDON_M: [f64; 6] = [0.039, 0.066, 0.172, 0.187, 0.204, 0.217];
const BEST_FIBRE_M: [f64; 6] = [0.134, 0.140, 0.092, 0.093, 0.137, 0.127];
/// A muscle with its tendon is a₀ + s·(q₁ − π/2) + e·q₂ + c·q₂² long.
const PATHS: [[f64; 4]; 6] = [
    [0.151, -0.03, 0.0, 0.0],
    [0.2322, 0.03, 0.0, 0.0],
    [0.2859, 0.0, -0.014, -0.004],
    [0.2355, 0.0, 0.025, -0.0022],
    [0.3329, -0.03, -0.016, -0.0057],
    [0.2989, 0.03, 0.03, -0.0032],
];
const ACTIVATION_S: f64 = 0.015;
const DEACTIVATION_S: f64 = 0.05;
/// Thelen's γ; his k and ε₀ of the passive fibre; and his Vmax in best lengths, Af and Flen.
const WIDTH: f64 = 0.45;
const PASSIVE: [f64; 2] = [5.0, 0.6];
const SPEED: [f64; 3] = [10.0, 0.25, 1.4];

/// How a muscle differs from a healthy one.
#[derive(Clone, Copy)]
pub struct Condition {
    /// Multiplies its active force.
    pub strength: f64,
    /// A further spring against stretch beyond its length in the resting posture.
    pub stiffness_n_per_m: f64,
    /// Excitation for a stretch of one best length a second.
    pub reflex_s: f64,
    /// Excitation that is always there.
    pub tone: f64,
}

/// Its state is the two angles, their rates, and each muscle's activation.
#[derive(Clone, Copy)]
pub struct MuscleArm {
    chain: Chain<2>,
    origin_m: Pair,
    resting_fibres_m: [f64; 6],
    dt_s: f64,
    conditions: [Condition; 6],
    /// What controllers take them to be.
    believed: [Condition; 6],
}

/// The same arm under a controller of the hand's force. A force becomes the least excitations that would give it, in
/// the present posture, if the arm were still.
pub struct Pushing(pub MuscleArm);

/// A muscle in one posture.
#[derive(Clone, Copy)]
struct Fibre<T> {
    length_m: T,
    /// Positive when it is stretched.
    speed_m_s: T,
    /// How its length grows with each joint's angle.
    levers_m: [T; 2],
}

impl Condition {
    pub const HEALTHY: Self = Self { strength: 1.0, stiffness_n_per_m: 0.0, reflex_s: 0.0, tone: 0.0 };
}

#[inline(always)]
fn fibre<T: Real>(muscle: usize, state: &[T]) -> Fibre<T> {
    let [whole_m, shoulder, elbow, bend] = PATHS[muscle];
    let levers_m = [T::from(shoulder), state[1] * (2.0 * bend) + elbow];
    let length_m =
        (state[0] + -FRAC_PI_2) * shoulder + (state[1] * bend + elbow) * state[1] + (whole_m - TENDON_M[muscle]);
    Fibre { length_m, speed_m_s: state[2] * shoulder + state[3] * levers_m[1], levers_m }
}

impl MuscleArm {
    pub fn new(
        rest_rad: Pair,
        damping_nms_per_rad: f64,
        dt_s: f64,
        conditions: [Condition; 6],
        is_known: bool,
    ) -> Self {
        let origin_m = LINKS.posture(rest_rad).hand_m;
        Self {
            chain: Chain::new(&Arm { joint_damping_nms_per_rad: damping_nms_per_rad, ..LINKS }, CENTRES_M, origin_m),
            origin_m,
            resting_fibres_m: from_fn(|muscle| fibre(muscle, &[rest_rad.x, rest_rad.y, 0.0, 0.0]).length_m),
            dt_s,
            conditions,
            believed: if is_known { conditions } else { [Condition::HEALTHY; 6] },
        }
    }

    /// The angles, within the joints' ranges, at which the hand is at a point.
    pub fn angles_for(&self, hand_m: Pair) -> Option<Pair> {
        let angles = LINKS.angles_for(hand_m + self.origin_m)?;
        Some(Pair::new(angles.x.rem_euclid(TAU), angles.y))
            .filter(|angles| angles.x <= RANGES_RAD[0] && angles.y <= RANGES_RAD[1])
    }

    /// Takes the joints' rates to the hand's velocity.
    pub fn jacobian(&self, angles: Pair) -> Matrix2<f64> {
        LINKS.posture(angles).jacobian
    }

    /// The activations of least summed square that give these accelerations of the joints, each muscle's force, and the
    /// torque that they fall short by.
    pub fn least_effort(&self, motion: [f64; 4], acceleration: Pair) -> ([f64; 6], [f64; 6], f64) {
        let coasting = Pair::from(self.chain.acceleration(&motion, [0.0; 2], &|_| [0.0; 2]));
        let torques_nm = self.mobility(&motion).try_inverse().unwrap_or_default() * (acceleration - coasting);
        // A muscle's top speed grows with its activation, so the answer is fed back until it settles.
        let settled = (0..30).fold([0.0; 6], |before: [f64; 6], _| {
            let found = self.sharing(&motion, &before, torques_nm);
            from_fn(|muscle| (before[muscle] + found[muscle]) / 2.0)
        });
        let state: [f64; 10] = from_fn(|i| if i < 4 { motion[i] } else { settled[i - 4] });
        (settled, self.forces_n(&state), (Pair::from(self.torques_nm(&state)) - torques_nm).norm())
    }

    /// A muscle's active force for each unit of activation, and its passive force.
    #[inline(always)]
    fn pulls_n<T: Real>(&self, muscle: usize, fibre: &Fibre<T>, activation: T) -> [T; 2] {
        let Condition { strength, stiffness_n_per_m, .. } = self.conditions[muscle];
        let ([fastest, curvature, most], per_length) = (SPEED, 1.0 / BEST_FIBRE_M[muscle]);
        let strain = fibre.length_m * per_length + -1.0;
        // Thelen's eq. 6 and 7, solved for the force.
        let speed = fibre.speed_m_s * (per_length / fastest) / (activation * 0.75 + 0.25);
        let of_speed = if speed.value() <= 0.0 {
            ((speed + 1.0) / (speed * (-1.0 / curvature) + 1.0)).within(0.0, 1.0)
        } else {
            let stretch = speed * ((2.0 + 2.0 / curvature) / (most - 1.0));
            (stretch * most + 1.0) / (stretch + 1.0)
        };
        let active = (strain * strain * (-1.0 / WIDTH)).exponential() * of_speed * (strength * MOST_FORCE_N[muscle]);
        let mut passive =
            (fibre.length_m + -self.resting_fibres_m[muscle]).within(0.0, f64::INFINITY) * stiffness_n_per_m;
        if strain.value() > 0.0 {
            // His eq. 3. The divisor is e⁵ − 1.
            let share = ((strain * (PASSIVE[0] / PASSIVE[1])).exponential() + -1.0) * (1.0 / 147.413_159_102_576_6);
            passive = passive + share * MOST_FORCE_N[muscle];
        }
        [active, passive]
    }

    #[inline(always)]
    fn forces_n<T: Real>(&self, state: &[T; 10]) -> [T; 6] {
        each(
            #[inline(always)]
            |muscle| {
                let [active, passive] = self.pulls_n(muscle, &fibre(muscle, state), state[4 + muscle]);
                active * state[4 + muscle] + passive
            },
        )
    }

    #[inline(always)]
    fn torques_nm<T: Real>(&self, state: &[T; 10]) -> [T; 2] {
        let forces_n = self.forces_n(state);
        let mut torques_nm = [T::from(0.0); 2];
        for (muscle, force_n) in forces_n.into_iter().enumerate() {
            let [shoulder_m, elbow_m] = fibre(muscle, state).levers_m;
            torques_nm = [torques_nm[0] - force_n * shoulder_m, torques_nm[1] - force_n * elbow_m];
        }
        torques_nm
    }

    /// One step, as if the joints had no limits.
    #[inline(always)]
    fn advanced<T: Real>(
        &self,
        state: [T; 10],
        commands: [T; 6],
        chain: &Chain<2>,
        outside: impl Fn([T; 2]) -> [T; 2],
    ) -> [T; 10] {
        runge_kutta(state, self.dt_s, |state| {
            let acceleration = chain.acceleration(state, self.torques_nm(state), &outside);
            let activating = |muscle: usize| {
                let (Condition { reflex_s, tone, .. }, activation) = (self.conditions[muscle], state[4 + muscle]);
                let reflex =
                    fibre(muscle, state).speed_m_s.within(0.0, f64::INFINITY) * (reflex_s / BEST_FIBRE_M[muscle]);
                // Thelen's eq. 1 and 2.
                let gap = (commands[muscle].within(0.0, 1.0) + reflex + tone).within(0.0, 1.0) - activation;
                let slowness = activation.within(0.0, 1.0) * 1.5 + 0.5;
                if gap.value() >= 0.0 {
                    gap / (slowness * ACTIVATION_S)
                } else {
                    gap * slowness * (1.0 / DEACTIVATION_S)
                }
            };
            let [a, b, c, d, e, f] = each(activating);
            [state[2], state[3], acceleration[0], acceleration[1], a, b, c, d, e, f]
        })
    }

    /// Takes torques to the joints' accelerations.
    fn mobility(&self, state: &[f64]) -> Matrix2<f64> {
        let still = [state[0], state[1], 0.0, 0.0];
        [[1.0, 0.0], [0.0, 1.0]].map(|torques_nm| self.chain.acceleration(&still, torques_nm, &|_| [0.0; 2])).into()
    }

    /// A joint stops dead at its limit, by a blow that the other joint feels through the inertia, and so energy is lost.
    fn stop_at_limits(&self, state: &mut [f64; 10]) {
        let outward = [0, 1].map(|joint| f64::from(state[joint] >= RANGES_RAD[joint]) - f64::from(state[joint] <= 0.0));
        if outward == [0.0; 2] {
            return;
        }
        (0..2).for_each(|joint| state[joint] = state[joint].clamp(0.0, RANGES_RAD[joint]));
        let (mobility, rates) = (self.mobility(state), Pair::new(state[2], state[3]));
        let stopped = |joint: usize| {
            let mut after = rates - mobility.column(joint) * (rates[joint] / mobility[(joint, joint)]);
            after[joint] = 0.0;
            after
        };
        let blows = (0..2).filter(|&joint| outward[joint] * rates[joint] > 0.0).map(stopped);
        let is_inward = |rates: &Pair| (0..2).all(|joint| outward[joint] * rates[joint] <= 0.0);
        let after = std::iter::once(rates).chain(blows).find(is_inward).unwrap_or_default();
        state[2..4].copy_from_slice(after.as_slice());
    }

    /// The activations from 0 to 1, of least summed square, that come nearest to some torques. They are the clamped
    /// projections of one vector, which Newton's method finds in the dual problem.
    fn sharing(&self, motion: &[f64], activations: &[f64; 6], torques_nm: Pair) -> [f64; 6] {
        const SOFTNESS_NM2: f64 = 1e-6;
        let (mut gains_nm, mut wanted_nm) = (Matrix2x6::zeros(), torques_nm);
        for (muscle, &activation) in activations.iter().enumerate() {
            let fibre = fibre(muscle, motion);
            let [active, passive] =
                self.pulls_n(muscle, &fibre, activation).map(|force_n| -Pair::from(fibre.levers_m) * force_n);
            gains_nm.set_column(muscle, &active);
            wanted_nm -= passive;
        }
        let shares = |price: &Pair| -> Vector6<f64> { gains_nm.tr_mul(price).map(|share| share.clamp(0.0, 1.0)) };
        let cost = |price: &Pair| {
            let shares = shares(price);
            price.dot(&(gains_nm * shares - wanted_nm)) - shares.norm_squared() / 2.0
                + SOFTNESS_NM2 * price.norm_squared() / 2.0
        };
        let mut price = Pair::zeros();
        for _ in 0..50 {
            let miss_nm = gains_nm * shares(&price) + price * SOFTNESS_NM2 - wanted_nm;
            let free = gains_nm.column_iter().filter(|gain| (0.0..1.0).contains(&gain.dot(&price)));
            let curvature = free.fold(Matrix2::identity() * SOFTNESS_NM2, |sum, gain| sum + gain * gain.transpose());
            let (step, now) = (curvature.try_inverse().unwrap_or_default() * miss_nm, cost(&price));
            let mut tries =
                (0..40).map(|halvings| price - step * 0.5f64.powi(halvings)).take_while(|_| miss_nm.norm() > 1e-7);
            let Some(better) = tries.find(|tried| cost(tried) < now) else { break };
            price = better;
        }
        shares(&price).into()
    }

    fn as_believed(&self) -> Self {
        Self { conditions: self.believed, ..*self }
    }

    fn signals_with(commands: &[&str]) -> Signals {
        let of_muscles = MUSCLES.iter().flat_map(|muscle| MUSCLE_SENSES.map(|sense| format!("{muscle}_{sense}")));
        let senses = Signals::of_joints(2).senses.into_iter().chain(of_muscles).collect();
        Signals { senses, ..Signals::new(&[], commands) }
    }
}

impl Limb for MuscleArm {
    type State = [f64; 10];

    fn signals(&self) -> Signals {
        Self::signals_with(&MUSCLES.map(|muscle| format!("{muscle}_excitation")).each_ref().map(String::as_str))
    }

    fn dt_s(&self) -> f64 {
        self.dt_s
    }

    fn at_rest(&self, hand_m: Pair) -> Option<[f64; 10]> {
        let angles = self.angles_for(hand_m)?;
        Some(from_fn(|i| if i < 4 { angles.get(i).copied().unwrap_or(0.0) } else { self.conditions[i - 4].tone }))
    }

    fn step(&self, state: &mut [f64; 10], commands: &[f64], load: &Load) -> Pair {
        // Damped, since a straight arm can pull along itself with no torque at all.
        let jacobian = self.jacobian(Pair::new(state[0], state[1]));
        let normal = jacobian * jacobian.transpose() + Matrix2::identity() * 1e-9;
        let muscles_n = normal.try_inverse().unwrap_or_default() * jacobian * Pair::from(self.torques_nm(state));
        let outside = |velocity_m_s: [f64; 2]| load.force_n(velocity_m_s.into()).into();
        *state =
            self.advanced(*state, from_fn(|muscle| commands[muscle]), &self.chain.heavier(load.mass_factor), outside);
        self.stop_at_limits(state);
        muscles_n
    }

    fn hand(&self, state: &[f64; 10]) -> Hand {
        self.chain.hand(state).into()
    }

    fn sense(&self, state: &[f64; 10], senses: &mut [f64]) {
        senses[4..8].copy_from_slice(&state[..4]);
        for (muscle, (senses, force_n)) in
            senses[8..].chunks_mut(MUSCLE_SENSES.len()).zip(self.forces_n(state)).enumerate()
        {
            let Fibre { length_m, speed_m_s, .. } = fibre(muscle, state);
            senses.copy_from_slice(&[length_m, speed_m_s, state[4 + muscle], force_n]);
        }
    }

    fn smooth(&self) -> Option<Arc<dyn Smooth>> {
        Some(Arc::new(Differentiated(self.as_believed())))
    }
}

impl Equations for MuscleArm {
    fn joints(&self) -> usize {
        2
    }

    /// Effort is that of a healthy muscle, so that a weak one is not the cheaper for it.
    fn actuators(&self) -> Vec<Actuator> {
        MOST_FORCE_N.map(|most_n| Actuator { bounds: [0.0, 1.0], force_n: most_n * 0.03 / LINKS.lengths_m[0] }).to_vec()
    }

    fn rest(&self, hand_m: Pair) -> Option<State> {
        self.at_rest(hand_m).map(State::from)
    }

    fn next<T: Real>(&self, state: [T; 10], command: [T; 6], push_n: [T; 2]) -> [T; 10] {
        self.advanced(state, command, &self.chain, |_| push_n)
    }

    fn hand_of<T: Real>(&self, state: &[T; 10]) -> [T; 4] {
        self.chain.hand(state)
    }
}

impl Limb for Pushing {
    type State = [f64; 10];

    fn signals(&self) -> Signals {
        MuscleArm::signals_with(&HAND_FORCES)
    }

    fn dt_s(&self) -> f64 {
        self.0.dt_s
    }

    fn at_rest(&self, hand_m: Pair) -> Option<[f64; 10]> {
        self.0.at_rest(hand_m)
    }

    fn step(&self, state: &mut [f64; 10], commands: &[f64], load: &Load) -> Pair {
        let torques_nm = self.0.jacobian(Pair::new(state[0], state[1])).tr_mul(&Pair::new(commands[0], commands[1]));
        let excitations = self.0.as_believed().sharing(&[state[0], state[1], 0.0, 0.0], &[0.0; 6], torques_nm);
        self.0.step(state, &excitations, load)
    }

    fn hand(&self, state: &[f64; 10]) -> Hand {
        self.0.hand(state)
    }

    fn sense(&self, state: &[f64; 10], senses: &mut [f64]) {
        self.0.sense(state, senses);
    }

    /// The skeleton alone, in the resting posture.
    fn linear(&self) -> Option<Linear> {
        let angles = LINKS.angles_for(self.0.origin_m)?;
        let jacobian = self.0.jacobian(angles);
        let mobility = jacobian * self.0.mobility(angles.as_slice()) * jacobian.transpose();
        Some(Linear {
            a: DMatrix::from_fn(4, 4, |row, column| f64::from(column == row + 2)),
            b: DMatrix::from_fn(4, 2, |row, axis| if row < 2 { 0.0 } else { mobility[(row - 2, axis)] }),
            to_hand: DMatrix::identity(4, 4),
            dt_s: self.0.dt_s,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::trial::perturbation::Perturbation;
    use crate::random::Stream;
    use rand::RngExt;

    fn arm(condition: Condition) -> MuscleArm {
        MuscleArm::new(Pair::new(50.0, 105.0).map(f64::to_radians), 0.0, 0.005, [condition; 6], true)
    }

    /// Kinetic energy, and the integrals of Thelen's eq. 3 and of the added spring.
    fn energy_j(arm: &MuscleArm, state: &[f64; 10]) -> f64 {
        let rates = Pair::new(state[2], state[3]);
        let stored = |muscle: usize| {
            let (length_m, best_m) = (fibre(muscle, state).length_m, BEST_FIBRE_M[muscle]);
            let strain = (length_m / best_m - 1.0).max(0.0);
            MOST_FORCE_N[muscle] * best_m * (0.12 * (strain / 0.12).exp_m1() - strain) / 5f64.exp_m1()
                + arm.conditions[muscle].stiffness_n_per_m * (length_m - arm.resting_fibres_m[muscle]).max(0.0).powi(2)
                    / 2.0
        };
        rates.dot(&(arm.mobility(state).try_inverse().unwrap() * rates)) / 2.0 + (0..6).map(stored).sum::<f64>()
    }

    #[test]
    fn a_passive_arm_never_gains_energy_and_keeps_it_between_the_limits() {
        let (mut generator, mut blows) = (Stream::new(101, "test").generator(), 0);
        for case in 0..60 {
            let arm = arm(Condition { stiffness_n_per_m: 2000.0 * f64::from(case % 2), ..Condition::HEALTHY });
            let mut state = [0.0; 10];
            for joint in 0..2 {
                (state[joint], state[2 + joint]) =
                    (RANGES_RAD[joint] * generator.random::<f64>(), generator.random_range(-6.0..6.0));
            }
            let first_j = energy_j(&arm, &state);
            let mut least_j = first_j;
            for _ in 0..600 {
                let before_j = energy_j(&arm, &state);
                arm.step(&mut state, &[0.0; 6], &Perturbation::NONE.load(0.0));
                let (now_j, is_stopped) =
                    (energy_j(&arm, &state), (0..2).any(|joint| state[joint] % RANGES_RAD[joint] == 0.0));
                assert!(now_j <= least_j + 1e-4 * first_j, "{case}: {now_j} after {least_j}, at {state:?}");
                assert!(is_stopped || now_j >= before_j - 1e-4 * first_j, "{case}");
                (least_j, blows) = (least_j.min(now_j), blows + usize::from(is_stopped));
            }
        }
        assert!(blows > 50);
    }

    #[test]
    fn any_excitation_leaves_every_number_finite_and_the_joints_within_their_limits() {
        let (arm, mut generator) =
            (arm(Condition { reflex_s: 0.2, ..Condition::HEALTHY }), Stream::new(101, "test").generator());
        let (mut state, mut senses, mut ends) = (arm.at_rest(Pair::zeros()).unwrap(), [0.0; 32], [[false; 2]; 2]);
        for _ in 0..200 {
            let commands: [f64; 6] = from_fn(|_| generator.random_range(-1.0..1.5));
            for _ in 0..120 {
                let force_n = arm.step(&mut state, &commands, &Perturbation::NONE.load(0.0));
                arm.sense(&state, &mut senses);
                assert!((force_n.sum() + senses.iter().sum::<f64>()).is_finite());
                for joint in 0..2 {
                    assert!((0.0..=RANGES_RAD[joint]).contains(&state[joint]));
                    ends[joint] =
                        [ends[joint][0] || state[joint] == 0.0, ends[joint][1] || state[joint] == RANGES_RAD[joint]];
                }
            }
        }
        assert_eq!(ends, [[true; 2]; 2]);
    }

    #[test]
    fn the_least_effort_gives_the_acceleration_and_never_sets_opponents_against_each_other() {
        let (arm, motion, wanted) = (arm(Condition::HEALTHY), [0.9, 1.6, 1.0, -2.0], Pair::new(8.0, -15.0));
        let (activations, _, short_nm) = arm.least_effort(motion, wanted);
        let state: [f64; 10] = from_fn(|i| if i < 4 { motion[i] } else { activations[i - 4] });
        let found = Pair::from(arm.chain.acceleration(&state, arm.torques_nm(&state), &|_| [0.0; 2]));
        assert!(short_nm < 1e-5 && (found - wanted).amax() < 1e-3, "{found} {short_nm}");
        assert!(activations[0] * activations[1] < 1e-9 && activations[2] * activations[3] < 1e-9, "{activations:?}");
        assert!(arm.least_effort(motion, wanted * 1e3).2 > 100.0);
    }
}
