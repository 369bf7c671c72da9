//! The checks that every loop gets before it runs.

use super::channels::Channels;
use super::schedule::Schedule;
use super::task::Task;
use crate::experiment::check::Check;
use crate::model::control::outline::Outline;
use crate::model::trial::any_limb::Forms;
use crate::model::trial::simulation::join;
use crate::stages::lesions::tables::check_lesion;

pub const CANNOT_HOLD: &str = "the circuit starts at the go signal, and cannot hold";

/// A limb and a controller, as far as their kinds can tell.
pub struct Foreseen {
    pub limb: Option<Forms>,
    pub controller: Option<Outline>,
}

impl Foreseen {
    /// Refuses a pair whose signals or steps do not match. `key` is the one that names the controller.
    pub fn check_pair(&self, check: &mut Check, key: &str, [plant, controller]: [&str; 2]) {
        if let Some(Err(cause)) =
            self.limb.as_ref().zip(self.controller.as_ref()).map(|(limb, outline)| join(limb, outline))
        {
            check.problem(key, format!("`{controller}` cannot drive `{plant}`: {cause}"));
        }
    }

    pub fn dt_s(&self) -> Option<f64> {
        self.limb.as_ref().map(Forms::dt_s)
    }

    pub fn check_channels(&self, check: &mut Check, channels: &Channels) {
        for (key, cause) in channels.faults(self.dt_s(), self.controller.as_ref().map(|outline| &outline.signals)) {
            check.problem(&key, cause);
        }
    }

    /// `trials` gives their number in all, from the task's.
    pub fn check_task(&self, check: &mut Check, task: &Task, trials: impl Fn(usize) -> usize) {
        task.check(check, self.dt_s(), trials);
        let holds = task.size().is_some_and(|(_, timing)| timing.hold_s > 0.0);
        if holds && self.controller.as_ref().is_some_and(|outline| !outline.can_hold) {
            check.problem("task.hold_s", CANNOT_HOLD);
        }
    }

    pub fn check_blocks(&self, check: &mut Check, schedule: &Schedule, task: Option<&Task>) {
        schedule.check(check, task.and_then(Task::size).map(|(_, timing)| timing.duration_s), self.dt_s());
        for (key, cause) in self.controller.iter().flat_map(|outline| schedule.faults(outline)) {
            check.problem(&key, cause);
        }
    }

    pub fn check_lesion(&self, check: &mut Check, lesion: Option<&String>) {
        if let Some(outline) = &self.controller {
            check_lesion(check, lesion, &outline.networks);
        }
    }
}
