//! What an experimenter does to one trial.

use crate::model::plane::{Hand, Pair, rotation};
use nalgebra::Matrix2;

/// Times are compared with this slack, so that 3 steps of 0.1 s have reached 0.3 s.
const SLACK_S: f64 = 1e-9;

/// Vectors are in the workspace's x and y, and times count from the go signal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Perturbation {
    pub blind_from_s: f64,
    /// Takes the hand's velocity to a force on it.
    pub field_ns_per_m: Matrix2<f64>,
    /// The field that the subject has come to expect, whether or not it is on.
    pub practised_ns_per_m: Matrix2<f64>,
    pub wall: Option<Wall>,
    pub pulse_s: [f64; 2],
    pub pulse_n: Pair,
    pub jump_at_s: f64,
    pub jump_m: Pair,
    /// Of what is seen, counter-clockwise about the start.
    pub rotation_rad: f64,
    /// The direction in which the cursor moves, whatever the hand's.
    pub clamp: Option<Pair>,
    pub mass_factor: f64,
}

/// A channel through the start.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wall {
    /// A unit vector.
    pub across: Pair,
    pub stiffness_n_per_m: f64,
    pub damping_ns_per_m: f64,
}

impl Wall {
    /// For one step. The spring acts on where the hand is about to be, since a stiff one would otherwise ring.
    pub fn force_n(&self, hand: &Hand, start_m: Pair, dt_s: f64) -> Pair {
        let ahead_m = hand.position_m + hand.velocity_m_s * dt_s - start_m;
        -self.across * self.across.dot(&(ahead_m * self.stiffness_n_per_m + hand.velocity_m_s * self.damping_ns_per_m))
    }
}

/// What acts on a limb from outside during one step.
pub struct Load {
    field_ns_per_m: Matrix2<f64>,
    pub push_n: Pair,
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
        practised_ns_per_m: Matrix2::new(0.0, 0.0, 0.0, 0.0),
        wall: None,
        pulse_s: [0.0; 2],
        pulse_n: Pair::new(0.0, 0.0),
        jump_at_s: f64::INFINITY,
        jump_m: Pair::new(0.0, 0.0),
        rotation_rad: 0.0,
        clamp: None,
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

    #[inline]
    pub fn moves_cursor(&self) -> bool {
        self.rotation_rad != 0.0 || self.clamp.is_some()
    }

    /// The cursor that stands for the hand.
    pub fn shown(&self, hand: Hand, start_m: Pair) -> Hand {
        if let Some(direction) = self.clamp {
            let gone_m = hand.position_m - start_m;
            let outward = gone_m.try_normalize(1e-12).unwrap_or(direction);
            let velocity_m_s = direction * outward.dot(&hand.velocity_m_s);
            return Hand { position_m: start_m + direction * gone_m.norm(), velocity_m_s };
        }
        let turn = rotation(self.rotation_rad);
        Hand { position_m: start_m + turn * (hand.position_m - start_m), velocity_m_s: turn * hand.velocity_m_s }
    }
}
