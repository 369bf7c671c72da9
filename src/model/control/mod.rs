//! What the loop needs of anything that gives commands.

pub mod adaptation;
pub mod exact_arm;
pub mod job;
pub mod laws;
pub mod observer;
pub mod open_loop;
pub mod operational_space;
pub mod outline;
pub mod part;
pub mod regulator;
pub mod riccati;

use super::lesion::Lesion;
use super::plane::Pair;
use super::trial::recording::{Recording, Trial};
use crate::lanes::Lanes;
use outline::Outline;
use std::ops::Range;
use std::sync::Arc;

/// x, y, vx and vy in every lane.
pub type States = [Lanes<f64>; 4];

/// A controller holds what all trials share, and changes in none.
pub trait Controller: Send + Sync {
    fn outline(&self) -> Outline;

    fn start<'a>(&'a self, start: &Start<'a, '_>) -> Box<dyn Running + 'a>;

    /// A copy with the injuries that name its networks. `None` if it has no neurons.
    fn lesioned(&self, _lesion: &Lesion) -> Result<Option<Arc<dyn Controller>>, String> {
        Ok(None)
    }

    /// What a user should know before it makes these reaches, each a start and a final target.
    fn warnings(&self, _reaches: &[[Pair; 2]]) -> Vec<String> {
        Vec::new()
    }

    /// Why it cannot make them at all.
    fn refusal(&self, _reaches: &[[Pair; 2]]) -> Option<String> {
        None
    }
}

/// A batch of trials, one in each lane.
#[derive(Clone, Copy)]
pub struct Start<'trials, 'a> {
    pub trials: &'trials [Trial],
    pub dt_s: f64,
    /// At rest.
    pub senses: &'a [Lanes<f64>],
    /// What `finish` left after the trial before, or nothing.
    pub learned: &'a [f64],
}

/// All that a controller is told in one step. Senses are in the order of its outline.
pub struct Percept<'a> {
    /// Counted from the go signal.
    pub step: i32,
    /// The limb is held still, and commands go nowhere.
    pub is_settling: bool,
    /// As the limb's first four senses would give it.
    pub goal: &'a States,
    pub senses: &'a [Lanes<f64>],
    /// As late, but free of noise.
    pub true_senses: &'a [Lanes<f64>],
    /// A trial that has ended or diverged is told stale senses, and its commands go nowhere.
    pub is_under_way: Lanes<bool>,
    /// Without it, a controller must leave the sensed position alone.
    pub has_vision: Lanes<bool>,
}

/// A controller in one batch.
pub trait Running {
    fn command(&mut self, percept: &Percept, commands: &mut [Lanes<f64>]);

    /// Hears what came of the latest command. Gives the square by which it mispredicted the velocity, if it predicts.
    fn observe(&mut self, _percept: &Percept) -> Lanes<f64> {
        Lanes::default()
    }

    /// What it believed of the first four senses when it gave the latest command.
    fn estimate(&self) -> Option<&States> {
        None
    }

    /// By how much its forward model expected the sensed velocity to change in the latest step, in a batch of one.
    fn predicted_change_m_s(&self) -> Pair {
        Pair::zeros()
    }

    /// The goal that it has set itself, in a batch of one.
    fn goal_m(&self) -> Option<Pair> {
        None
    }

    /// Tells each spike of the latest step among some neurons of one network.
    fn fired(&self, _network: usize, _lane: usize, _neurons: Range<usize>, _on_spike: &mut dyn FnMut(usize)) {}

    /// Adds to the recordings, and leaves in `learned` what the next trial is to start from.
    fn finish(&mut self, _recordings: &mut [Recording], _learned: &mut Vec<f64>) {}
}

#[inline(always)]
pub fn column<const N: usize>(signals: &[Lanes<f64>], lane: usize) -> [f64; N] {
    std::array::from_fn(|i| signals[i][lane])
}
