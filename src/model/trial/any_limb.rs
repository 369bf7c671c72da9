//! A limb of any type. The loop is compiled for each, so that the choice is made once a batch.

use super::closed_loop::{self, sense};
use super::recording::{Recording, Trial};
use super::simulation::Simulation;
use crate::model::limb::smooth::Smooth;
use crate::model::limb::{Limb, Linear};
use crate::model::plane::{Hand, Pair};
use crate::model::signals::Signals;
use std::sync::Arc;

/// The forms in which one limb can be driven, each with its own signals. They share a time step.
#[derive(Clone)]
pub struct Forms(pub Vec<Arc<dyn AnyLimb>>);

pub trait AnyLimb: Send + Sync {
    fn signals(&self) -> Signals;
    fn dt_s(&self) -> f64;
    fn can_reach(&self, hand_m: Pair) -> bool;
    fn linear(&self) -> Option<Linear>;
    fn smooth(&self) -> Option<Arc<dyn Smooth>>;
    /// The senses and the commands with which the hand has this acceleration.
    fn inverse(&self, hand: Hand, acceleration_m_s2: Pair) -> Option<(Vec<f64>, Vec<f64>)>;
    fn run(&self, simulation: &Simulation, trials: &[Trial], learned: &mut Vec<f64>) -> Vec<Recording>;
}

struct Erased<L> {
    limb: L,
    signals: Signals,
}

impl Forms {
    pub fn of(limb: impl Limb) -> Self {
        Self(Vec::new()).or(limb)
    }

    pub fn or(mut self, limb: impl Limb) -> Self {
        self.0.push(Arc::new(Erased { signals: limb.signals(), limb }));
        self
    }

    pub fn dt_s(&self) -> f64 {
        self.0[0].dt_s()
    }

    pub fn linear(&self) -> Option<Linear> {
        self.0.iter().find_map(|form| form.linear())
    }

    /// The equations of the first form that has them, with the names of its commands.
    pub fn smooth(&self) -> Option<(Arc<dyn Smooth>, Vec<String>)> {
        self.0.iter().find_map(|form| Some((form.smooth()?, form.signals().commands)))
    }

    /// The first form that has inverse dynamics.
    pub fn invertible(&self) -> Option<&Arc<dyn AnyLimb>> {
        self.0.iter().find(|form| form.inverse(Hand::at_rest(Pair::zeros()), Pair::zeros()).is_some())
    }
}

impl<L: Limb> AnyLimb for Erased<L> {
    fn signals(&self) -> Signals {
        self.signals.clone()
    }

    fn dt_s(&self) -> f64 {
        self.limb.dt_s()
    }

    fn can_reach(&self, hand_m: Pair) -> bool {
        self.limb.at_rest(hand_m).is_some()
    }

    fn linear(&self) -> Option<Linear> {
        self.limb.linear()
    }

    fn smooth(&self) -> Option<Arc<dyn Smooth>> {
        self.limb.smooth()
    }

    fn inverse(&self, hand: Hand, acceleration_m_s2: Pair) -> Option<(Vec<f64>, Vec<f64>)> {
        let (state, commands) = self.limb.inverse(hand, acceleration_m_s2)?;
        let mut senses = vec![0.0; self.signals.senses.len()];
        sense(&self.limb, &state, hand, &mut senses);
        Some((senses, commands))
    }

    fn run(&self, simulation: &Simulation, trials: &[Trial], learned: &mut Vec<f64>) -> Vec<Recording> {
        closed_loop::run(&self.limb, self.signals.senses.len(), simulation, trials, learned)
    }
}
