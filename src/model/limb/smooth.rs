//! A nonlinear limb as equations with derivatives, from which a controller can plan.

use super::links::{Arm, RestingArm};
use super::real::{Dual, Real};
use crate::model::plane::Pair;
use nalgebra::{SMatrix, SVector, Vector4};
use std::array::from_fn;

/// Room for the largest limb. The joints' angles come first, then their rates, and then what each actuator now gives.
pub const STATES: usize = 10;
pub const COMMANDS: usize = 6;

pub type State = SVector<f64, STATES>;
pub type Command = SVector<f64, COMMANDS>;

/// One command's bounds, and the force at the hand that one unit of it roughly amounts to.
#[derive(Clone, Copy)]
pub struct Actuator {
    pub bounds: [f64; 2],
    pub force_n: f64,
}

/// How the next state changes with the state, the command, and a push on the hand.
pub struct Slopes {
    pub of_state: SMatrix<f64, STATES, STATES>,
    pub of_command: SMatrix<f64, STATES, COMMANDS>,
    pub of_push: SMatrix<f64, STATES, 2>,
}

pub trait Equations: Send + Sync {
    fn joints(&self) -> usize;
    fn actuators(&self) -> Vec<Actuator>;
    fn rest(&self, hand_m: Pair) -> Option<State>;
    fn next<T: Real>(&self, state: [T; STATES], command: [T; COMMANDS], push_n: [T; 2]) -> [T; STATES];
    /// x, y, vx and vy.
    fn hand_of<T: Real>(&self, state: &[T; STATES]) -> [T; 4];
}

/// The same, for a limb of any type.
pub trait Smooth: Send + Sync {
    fn joints(&self) -> usize;
    fn actuators(&self) -> Vec<Actuator>;
    fn rest(&self, hand_m: Pair) -> Option<State>;
    fn next(&self, state: &State, command: &Command) -> State;
    fn slopes(&self, state: &State, command: &Command) -> Slopes;
    fn hand(&self, state: &State) -> Vector4<f64>;
    fn hand_slopes(&self, state: &State) -> SMatrix<f64, 4, STATES>;
}

pub struct Differentiated<E>(pub E);

type Sloped = Dual<{ STATES + COMMANDS + 2 }>;

impl<E: Equations> Smooth for Differentiated<E> {
    fn joints(&self) -> usize {
        self.0.joints()
    }

    fn actuators(&self) -> Vec<Actuator> {
        self.0.actuators()
    }

    fn rest(&self, hand_m: Pair) -> Option<State> {
        self.0.rest(hand_m)
    }

    fn next(&self, state: &State, command: &Command) -> State {
        self.0.next((*state).into(), (*command).into(), [0.0; 2]).into()
    }

    fn slopes(&self, state: &State, command: &Command) -> Slopes {
        let next = self.0.next(
            from_fn(|i| Sloped::input(state[i], i)),
            from_fn(|i| Sloped::input(command[i], STATES + i)),
            from_fn(|i| Sloped::input(0.0, STATES + COMMANDS + i)),
        );
        Slopes {
            of_state: SMatrix::from_fn(|row, i| next[row].slopes[i]),
            of_command: SMatrix::from_fn(|row, i| next[row].slopes[STATES + i]),
            of_push: SMatrix::from_fn(|row, i| next[row].slopes[STATES + COMMANDS + i]),
        }
    }

    fn hand(&self, state: &State) -> Vector4<f64> {
        self.0.hand_of::<f64>(&(*state).into()).into()
    }

    fn hand_slopes(&self, state: &State) -> SMatrix<f64, 4, STATES> {
        let hand = self.0.hand_of(&from_fn(|i| Sloped::input(state[i], i)));
        SMatrix::from_fn(|row, i| hand[row].slopes[i])
    }
}

/// Rigid links in the horizontal plane. In the links' own directions φ, Lagrange's equations are
/// Σⱼ cᵢⱼ·(cos(φᵢ − φⱼ)·φ̈ⱼ + sin(φᵢ − φⱼ)·φ̇ⱼ²) = the torque on link i.
#[derive(Clone, Copy)]
pub struct Chain<const N: usize> {
    lengths_m: [f64; N],
    couplings_kg_m2: [[f64; N]; N],
    damping_nms_per_rad: f64,
    /// The hand's origin, from the shoulder.
    origin_m: Pair,
}

impl<const N: usize> Chain<N> {
    /// Each link has its centre of mass so far from its near joint, and its inertia is about that.
    pub fn new(arm: &Arm<N>, centres_m: [f64; N], origin_m: Pair) -> Self {
        let Arm { lengths_m, masses_kg, inertias_kg_m2, .. } = *arm;
        let coupling = |near: usize, far: usize| {
            let beyond_kg: f64 = masses_kg[far + 1..].iter().sum();
            let of_link_kg_m2 = if near == far {
                inertias_kg_m2[far] + masses_kg[far] * centres_m[far].powi(2)
            } else {
                masses_kg[far] * centres_m[far] * lengths_m[near]
            };
            of_link_kg_m2 + beyond_kg * lengths_m[near] * lengths_m[far]
        };
        let couplings_kg_m2 = from_fn(|i| from_fn(|j| coupling(i.min(j), i.max(j))));
        Self { lengths_m, couplings_kg_m2, damping_nms_per_rad: arm.joint_damping_nms_per_rad, origin_m }
    }

    pub fn heavier(self, factor: f64) -> Self {
        Self { couplings_kg_m2: self.couplings_kg_m2.map(|row| row.map(|coupling| coupling * factor)), ..self }
    }

    /// x, y, vx and vy, from a state that begins with the angles and their rates.
    #[inline(always)]
    pub fn hand<T: Real>(&self, state: &[T]) -> [T; 4] {
        let (directions, spins) = Self::links(state);
        let [x, y] = [0, 1].map(|axis| {
            (0..N).fold(T::from(-self.origin_m[axis]), |sum, i| sum + directions[i][axis] * self.lengths_m[i])
        });
        let [vx, vy] = self.velocity(&directions, &spins);
        [x, y, vx, vy]
    }

    /// Of the joints. `outside` takes the hand's velocity to a force on it.
    #[inline(always)]
    pub fn acceleration<T: Real>(
        &self,
        state: &[T],
        torques_nm: [T; N],
        outside: &impl Fn([T; 2]) -> [T; 2],
    ) -> [T; N] {
        let (directions, spins) = Self::links(state);
        let [fx, fy] = outside(self.velocity(&directions, &spins));
        let net_nm =
            |i: usize| if i < N { torques_nm[i] - state[N + i] * self.damping_nms_per_rad } else { T::from(0.0) };
        let mut inertia = self.couplings_kg_m2.map(|row| row.map(T::from));
        let mut right: [T; N] = from_fn(|i| {
            net_nm(i) - net_nm(i + 1) + (directions[i][0] * fy - directions[i][1] * fx) * self.lengths_m[i]
        });
        for (i, j) in (0..N).flat_map(|i| (0..N).map(move |j| (i, j))).filter(|(i, j)| i != j) {
            let ([cos_i, sin_i], [cos_j, sin_j], coupling) = (directions[i], directions[j], self.couplings_kg_m2[i][j]);
            inertia[i][j] = (cos_i * cos_j + sin_i * sin_j) * coupling;
            right[i] = right[i] - (sin_i * cos_j - cos_i * sin_j) * spins[j] * spins[j] * coupling;
        }
        // Gauss and Jordan. An inertia needs no pivoting.
        for (i, j) in (0..N).flat_map(|i| (0..N).map(move |j| (i, j))).filter(|(i, j)| i != j) {
            let share = inertia[j][i] / inertia[i][i];
            (inertia[j], right[j]) = (from_fn(|k| inertia[j][k] - inertia[i][k] * share), right[j] - right[i] * share);
        }
        let turning: [T; N] = from_fn(|i| right[i] / inertia[i][i]);
        from_fn(|i| if i == 0 { turning[0] } else { turning[i] - turning[i - 1] })
    }

    /// Each link's direction, and how fast that turns.
    #[inline(always)]
    fn links<T: Real>(state: &[T]) -> ([[T; 2]; N], [T; N]) {
        let summed = |first: usize, link: usize| {
            state[first + 1..=first + link].iter().fold(state[first], |sum, &value| sum + value)
        };
        (from_fn(|link| summed(0, link).cos_sin()), from_fn(|link| summed(N, link)))
    }

    #[inline(always)]
    fn velocity<T: Real>(&self, directions: &[[T; 2]; N], spins: &[T; N]) -> [T; 2] {
        [(1, -1.0), (0, 1.0)].map(|(axis, sign)| {
            (0..N).fold(T::from(0.0), |sum, i| sum + directions[i][axis] * spins[i] * (sign * self.lengths_m[i]))
        })
    }
}

/// The classical fourth-order method.
#[inline(always)]
pub fn runge_kutta<T: Real, const N: usize>(state: [T; N], dt_s: f64, rates: impl Fn(&[T; N]) -> [T; N]) -> [T; N] {
    let (mut slope, mut next) = ([T::from(0.0); N], state);
    for (ahead, weight) in [(0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)] {
        slope = rates(&from_fn(|i| state[i] + slope[i] * (ahead * dt_s)));
        next = from_fn(|i| next[i] + slope[i] * (weight * dt_s / 6.0));
    }
    next
}

/// An arm under torques.
pub struct Torqued<const N: usize, F> {
    chain: Chain<N>,
    dt_s: f64,
    /// The angles at which the hand is at a point.
    angles_for: F,
}

impl<const N: usize, F> Torqued<N, F> {
    pub fn differentiated(resting: &RestingArm<N>, angles_for: F) -> Differentiated<Self> {
        let chain = Chain::new(&resting.arm, resting.arm.lengths_m.map(|length_m| length_m / 2.0), resting.origin_m);
        Differentiated(Self { chain, dt_s: resting.dt_s, angles_for })
    }
}

impl<const N: usize, F: Fn(Pair) -> Option<SVector<f64, N>> + Send + Sync> Equations for Torqued<N, F> {
    fn joints(&self) -> usize {
        N
    }

    fn actuators(&self) -> Vec<Actuator> {
        let lever_m = self.chain.lengths_m.iter().sum::<f64>() / N as f64;
        vec![Actuator { bounds: [f64::NEG_INFINITY, f64::INFINITY], force_n: 1.0 / lever_m }; N]
    }

    fn rest(&self, hand_m: Pair) -> Option<State> {
        (self.angles_for)(hand_m).map(|angles| State::from_fn(|i, _| if i < N { angles[i] } else { 0.0 }))
    }

    fn next<T: Real>(&self, state: [T; STATES], command: [T; COMMANDS], push_n: [T; 2]) -> [T; STATES] {
        let state = from_fn(|i| if (2 * N..3 * N).contains(&i) { command[i - 2 * N] } else { state[i] });
        runge_kutta(state, self.dt_s, |state| {
            let acceleration = self.chain.acceleration(state, from_fn(|i| command[i]), &|_| push_n);
            from_fn(|i| if i < N { state[N + i] } else { acceleration.get(i - N).copied().unwrap_or(T::from(0.0)) })
        })
    }

    fn hand_of<T: Real>(&self, state: &[T; STATES]) -> [T; 4] {
        self.chain.hand(state)
    }
}
