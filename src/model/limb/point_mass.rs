//! The limb as a damped point mass in a plane (Penny 2020, eq. 1 and section 2.5).

use super::{Limb, Linear};
use crate::model::plane::{Hand, Pair};
use crate::model::signals::Signals;
use crate::model::trial::perturbation::Load;
use nalgebra::DMatrix;

#[derive(Clone, Copy)]
pub struct PointMass {
    pub mass_kg: f64,
    pub damping_ns_per_m: f64,
    /// A field at right angles to the velocity; positive pushes clockwise.
    pub curl_ns_per_m: f64,
    pub dt_s: f64,
}

impl Limb for PointMass {
    type State = Hand;

    fn signals(&self) -> Signals {
        Signals::of_hand()
    }

    fn dt_s(&self) -> f64 {
        self.dt_s
    }

    fn at_rest(&self, hand_m: Pair) -> Option<Hand> {
        Some(Hand::at_rest(hand_m))
    }

    /// Explicit Euler: the position moves with the old velocity.
    #[inline]
    fn step(&self, hand: &mut Hand, commands: &[f64], load: &Load) -> Pair {
        let (muscles_n, velocity) = (Pair::new(commands[0], commands[1]), hand.velocity_m_s);
        let curl_n = Pair::new(velocity.y, -velocity.x) * self.curl_ns_per_m;
        let force_n = muscles_n + load.force_n(velocity) - velocity * self.damping_ns_per_m + curl_n;
        hand.position_m += velocity * self.dt_s;
        hand.velocity_m_s += force_n * self.dt_s / (self.mass_kg * load.mass_factor);
        muscles_n
    }

    fn hand(&self, hand: &Hand) -> Hand {
        *hand
    }

    fn linear(&self) -> Option<Linear> {
        let m = self.mass_kg;
        let (b, c) = (self.damping_ns_per_m / m, self.curl_ns_per_m / m);
        let a = [[0.0, 0.0, 1.0, 0.0], [0.0, 0.0, 0.0, 1.0], [0.0, 0.0, -b, c], [0.0, 0.0, -c, -b]];
        Some(Linear {
            a: DMatrix::from_row_slice(4, 4, a.as_flattened()),
            b: DMatrix::from_fn(4, 2, |row, axis| if row == axis + 2 { 1.0 / m } else { 0.0 }),
            to_hand: DMatrix::identity(4, 4),
            dt_s: self.dt_s,
        })
    }
}
