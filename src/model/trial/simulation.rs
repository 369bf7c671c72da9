//! A limb joined to a controller: trials in, recordings out. It knows no tables, so a fit can call it in a tight loop.

use super::any_limb::{AnyLimb, Forms};
use super::channel::Channel;
use super::recording::{Hold, Recording, Trial};
use crate::model::control::Controller;
use crate::model::control::outline::Outline;
use crate::model::lesion::Lesion;
use crate::model::signals::Wires;
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone)]
pub struct Simulation<'a> {
    pub limb: Arc<dyn AnyLimb>,
    pub controller: Arc<dyn Controller + 'a>,
    pub wires: Wires,
    pub outline: Outline,
    /// Their signals are in the controller's order.
    pub sensory: Channel,
    pub motor: Channel,
    pub hold: Hold,
    /// A trial is stopped when the hand is this much further from the start than the target is.
    pub diverged_beyond_m: f64,
    /// For each of the controller's networks, the neurons whose spikes are kept.
    pub recorded: Vec<Vec<Range<usize>>>,
    pub keeps_details: bool,
}

/// The first form of the limb that the controller can drive, or why there is none.
pub fn join(limb: &Forms, controller: &Outline) -> Result<(Arc<dyn AnyLimb>, Wires), String> {
    let joined = limb.0.iter().map(|form| Ok((form.clone(), controller.signals.wires_to(&form.signals())?)));
    // The form that lacks least explains the mismatch best.
    let best = joined.min_by_key(|joined| joined.as_ref().err().map(String::len));
    let joined = best.unwrap_or(Err("the limb has no form".to_owned()))?;
    let (dt_s, [least_s, most_s]) = (limb.dt_s(), controller.dt_s);
    if least_s == most_s && dt_s != most_s {
        return Err(format!("the controller is built for a `dt_s` of {most_s} s, and the limb's is {dt_s} s"));
    } else if !(least_s..=most_s).contains(&dt_s) {
        return Err(format!("the controller needs a `dt_s` from {least_s} to {most_s} s, and the limb's is {dt_s} s"));
    }
    Ok(joined)
}

impl<'a> Simulation<'a> {
    /// With no delay, noise or hold, and only the hand recorded.
    pub fn new(limb: &Forms, controller: Arc<dyn Controller + 'a>) -> Result<Self, String> {
        let outline = controller.outline();
        let (limb, wires) = join(limb, &outline)?;
        Ok(Self {
            limb,
            controller,
            wires,
            outline,
            sensory: Channel::default(),
            motor: Channel::default(),
            hold: Hold::default(),
            diverged_beyond_m: f64::INFINITY,
            recorded: Vec::new(),
            keeps_details: false,
        })
    }

    /// With a controller that wraps the present one.
    pub fn under(self, controller: Arc<dyn Controller + 'a>) -> Self {
        Self { outline: controller.outline(), controller, ..self }
    }

    pub fn lesioned(&self, lesion: &Lesion) -> Result<Self, String> {
        lesion.require_within(&self.outline.networks)?;
        let lesioned = if lesion.0.is_empty() { None } else { self.controller.lesioned(lesion)? };
        Ok(Self { controller: lesioned.unwrap_or_else(|| self.controller.clone()), ..self.clone() })
    }

    /// Runs up to `outline.batch` trials side by side. A trial's result does not depend on the others.
    pub fn run(&self, trials: &[Trial]) -> Vec<Recording> {
        self.run_learning(trials, &mut Vec::new())
    }

    /// Starts from what `learned` holds, which is nothing at first, and leaves there what is known by the end.
    pub fn run_learning(&self, trials: &[Trial], learned: &mut Vec<f64>) -> Vec<Recording> {
        self.limb.run(self, trials, learned)
    }
}
