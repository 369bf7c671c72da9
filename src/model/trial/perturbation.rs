//! What an experimenter does to one trial.

use crate::model::plane::{Hand, Pair};
use nalgebra::Matrix2;

/// Times are compared with this slack, so that 3 steps of 0.1 s have reached 0.3 s.
const SLACK_S: f64 = 1e-9;

/// Vectors are in the workspace's x and y, and times count from the go signal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Perturbation {
    pub blind_from_s: f64,
    /// Takes the hand's velocity to a force on it.
    pub field_ns_per_m: Matrix2<f64>,
    pub pulse_s: [f64; 2],
    pub pulse_n: Pair,
    pub jump_at_s: f64,
    pub jump_m: Pair,
    /// Of what is seen, counter-clockwise about the start.
    pub rotation_rad: f64,
    pub mass_factor: f64,
}

/// What acts on a limb from outside during one step.
pub struct Load {
    field_ns_per_m: Matrix2<f64>,
    push_n: Pair,
    /// Multiplies the limb's masses.
    pub mass_factor: f64,
}

impl Load {
    /// On the hand, when it has this velocity.
    #[inline]
    pub fn force_n(&self, velocity_m_s: Pair) -> Pair {
        self.field_ns_per_m * velocity_m_s + self.push_n
    }
}

impl Perturbation {
    pub const NONE: Self = Self {
        blind_from_s: f64::INFINITY,
        field_ns_per_m: Matrix2::new(0.0, 0.0, 0.0, 0.0),
        pulse_s: [0.0; 2],
        pulse_n: Pair::new(0.0, 0.0),
        jump_at_s: f64::INFINITY,
        jump_m: Pair::new(0.0, 0.0),
        rotation_rad: 0.0,
        mass_factor: 1.0,
    };

    pub fn has_vision(&self, t_s: f64) -> bool {
        t_s + SLACK_S < self.blind_from_s
    }

    #[inline]
    pub fn load(&self, t_s: f64) -> Load {
        let is_pushing = (self.pulse_s[0]..self.pulse_s[1]).contains(&(t_s + SLACK_S));
        let push_n = self.pulse_n * f64::from(is_pushing);
        Load { field_ns_per_m: self.field_ns_per_m, push_n, mass_factor: self.mass_factor }
    }

    pub fn has_jumped(&self, t_s: f64) -> bool {
        t_s + SLACK_S >= self.jump_at_s
    }

    /// The cursor that stands for the hand.
    pub fn shown(&self, hand: Hand, start_m: Pair) -> Hand {
        let (sin, cos) = libm::sincos(self.rotation_rad);
        let turn = Matrix2::new(cos, -sin, sin, cos);
        Hand { position_m: start_m + turn * (hand.position_m - start_m), velocity_m_s: turn * hand.velocity_m_s }
    }
}
