//! The linear-quadratic regulator, run faster or slower in each trial.

use super::pace::{Pace, within_strength};
use crate::lanes::Lanes;
use crate::model::control::outline::Outline;
use crate::model::control::{Controller, Percept, Running, Start};
use crate::model::signals::Signals;
use crate::model::trial::recording::Trial;
use nalgebra::{Matrix2x4, Vector4};

pub struct PacedRegulator {
    pub gain: Matrix2x4<f64>,
    pub pace: Pace,
    pub strength_n: f64,
}

struct Regulating {
    /// One for each trial.
    gains: Vec<Matrix2x4<f64>>,
    strength_n: f64,
}

impl Controller for PacedRegulator {
    fn outline(&self) -> Outline {
        Outline::new(Signals::of_hand())
    }

    fn start<'a>(&'a self, start: &Start<'a, '_>) -> Box<dyn Running + 'a> {
        // On a free mass, these gains make the same path in `slowness` times the time.
        let gain = |trial: &Trial| {
            let slowness = self.pace.slowness(trial);
            self.gain.map_with_location(|_, sense, gain| gain / slowness / if sense < 2 { slowness } else { 1.0 })
        };
        Box::new(Regulating { gains: start.trials.iter().map(gain).collect(), strength_n: self.strength_n })
    }
}

impl Running for Regulating {
    fn command(&mut self, percept: &Percept, commands: &mut [Lanes<f64>]) {
        for (lane, gain) in self.gains.iter().enumerate() {
            let error = Vector4::from_fn(|i, _| percept.goal[i][lane] - percept.senses[i][lane]);
            let command_n = within_strength(gain * error, self.strength_n);
            (commands[0][lane], commands[1][lane]) = (command_n.x, command_n.y);
        }
    }
}
