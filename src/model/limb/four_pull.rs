//! The second plant of Joshi and Maass (2005): m p̈ + b ṗ + k p is the sum of four pulls (section 7).

use super::Limb;
use super::runge_kutta::runge_kutta;
use crate::model::plane::{Hand, Pair};
use crate::model::signals::Signals;
use crate::model::trial::perturbation::Load;

const PULLS: [Pair; 4] = [Pair::new(0.0, 1.0), Pair::new(0.0, -1.0), Pair::new(-1.0, 0.0), Pair::new(1.0, 0.0)];

#[derive(Clone, Copy)]
pub struct FourPulls {
    pub mass_kg: f64,
    pub damping_ns_per_m: f64,
    pub stiffness_n_per_m: f64,
    pub dt_s: f64,
}

impl Limb for FourPulls {
    type State = Hand;

    fn signals(&self) -> Signals {
        Signals::new(&[], &["up_n", "down_n", "left_n", "right_n"])
    }

    fn dt_s(&self) -> f64 {
        self.dt_s
    }

    fn at_rest(&self, hand_m: Pair) -> Option<Hand> {
        Some(Hand::at_rest(hand_m))
    }

    fn step(&self, hand: &mut Hand, commands: &[f64], load: &Load) -> Pair {
        let pulled_n: Pair = PULLS.iter().zip(commands).map(|(pull, command)| pull * *command).sum();
        let acceleration = |position: Pair, velocity: Pair| {
            (pulled_n + load.force_n(velocity) - velocity * self.damping_ns_per_m - position * self.stiffness_n_per_m)
                / (self.mass_kg * load.mass_factor)
        };
        [hand.position_m, hand.velocity_m_s] =
            runge_kutta([hand.position_m, hand.velocity_m_s], self.dt_s, acceleration);
        pulled_n
    }

    fn hand(&self, hand: &Hand) -> Hand {
        *hand
    }

    fn inverse(&self, hand: Hand, acceleration_m_s2: Pair) -> Option<(Hand, Vec<f64>)> {
        let shared_n = (acceleration_m_s2 * self.mass_kg + hand.position_m * self.stiffness_n_per_m) / 2.0;
        let command = |pull: Pair| pull.dot(&shared_n) + self.damping_ns_per_m * pull.dot(&hand.velocity_m_s).max(0.0);
        Some((hand, PULLS.map(command).to_vec()))
    }
}
