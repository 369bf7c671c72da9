//! Commands that are played back, whatever the limb does.

use super::outline::Outline;
use super::{Controller, Percept, Running, Start};
use crate::lanes::Lanes;
use crate::model::signals::Signals;

/// Rising times, each with the commands that hold from then on.
pub type Script = Vec<(f64, Vec<f64>)>;

pub struct OpenLoop {
    pub signals: Signals,
    /// The trials cycle through them.
    pub scripts: Vec<Script>,
}

struct Playing<'a> {
    scripts: Vec<&'a Script>,
    dt_s: f64,
}

impl Controller for OpenLoop {
    fn outline(&self) -> Outline {
        Outline::new(self.signals.clone())
    }

    fn start<'a>(&'a self, start: &Start<'a, '_>) -> Box<dyn Running + 'a> {
        let scripts = start.trials.iter().map(|trial| &self.scripts[trial.index % self.scripts.len()]).collect();
        Box::new(Playing { scripts, dt_s: start.dt_s })
    }
}

impl Running for Playing<'_> {
    fn command(&mut self, percept: &Percept, commands: &mut [Lanes<f64>]) {
        let now_s = (f64::from(percept.step) + 1e-6) * self.dt_s;
        for (lane, script) in self.scripts.iter().enumerate() {
            let latest = script[..script.partition_point(|(t_s, _)| *t_s <= now_s)].last();
            commands
                .iter_mut()
                .enumerate()
                .for_each(|(i, command)| command[lane] = latest.map_or(0.0, |(_, values)| values[i]));
        }
    }
}
