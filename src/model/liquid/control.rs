//! A circuit and its readouts as a controller. No type here holds a desired path: that lives in `training` alone.

use super::circuit::Circuit;
use super::interface::{Brain, Interface};
use crate::lanes::{Lanes, dot, widest};
use crate::model::control::outline::Outline;
use crate::model::control::{Controller, Percept, Running, Start, column};
use crate::model::lesion::{Injury, Lesion};
use crate::model::plane::Pair;
use crate::model::signals::Signals;
use crate::model::trial::any_limb::AnyLimb;
use std::ops::Range;
use std::sync::Arc;

/// About this many neurons take as long for a step as Penny's networks do.
const NEURONS_PER_WORK: f64 = 90.0;

#[derive(Clone)]
pub struct Liquid {
    pub outline: Outline,
    pub circuit: Arc<Circuit>,
    pub injuries: Vec<Injury>,
    pub interface: Interface,
    /// The commands' weights, and then those of any estimates of the feedback.
    pub readouts: Vec<Vec<f32>>,
}

/// Is shown the step and the circuit's state.
pub type Watch<'a> = &'a (dyn Fn(usize, &[f32]) + Sync);

struct Reading<'a> {
    liquid: &'a Liquid,
    brain: Brain<'a>,
    watch: Watch<'a>,
    felt: Vec<Pair>,
    outputs: Vec<f64>,
    spikes: Vec<usize>,
}

/// That of a circuit trained on this limb. It feels two joints where there are such, and otherwise the hand's position.
pub fn outline(circuit: &str, neurons: usize, limb: &dyn AnyLimb) -> Outline {
    let Signals { senses, commands } = limb.signals();
    let first = senses.iter().position(|sense| sense == "angle1_rad").unwrap_or(0);
    Outline {
        dt_s: [limb.dt_s(); 2],
        batch: 1,
        can_hold: false,
        can_lose_vision: true,
        networks: vec![circuit.to_owned()],
        work: neurons as f64 / NEURONS_PER_WORK,
        ..Outline::new(Signals { senses: senses[first..first + 2].to_vec(), commands })
    }
}

impl Liquid {
    pub fn start_watched<'a>(&'a self, start: &Start, watch: Watch<'a>) -> Box<dyn Running + 'a> {
        let brain = Brain::new(&self.circuit, &self.injuries, &self.interface, start.dt_s, start.trials[0].stream);
        let outputs = vec![0.0; self.readouts.len()];
        Box::new(Reading { liquid: self, brain, watch, felt: Vec::new(), outputs, spikes: Vec::new() })
    }
}

impl Controller for Liquid {
    fn outline(&self) -> Outline {
        self.outline.clone()
    }

    fn start<'a>(&'a self, start: &Start<'a, '_>) -> Box<dyn Running + 'a> {
        self.start_watched(start, &|_, _| {})
    }

    fn lesioned(&self, lesion: &Lesion) -> Result<Option<Arc<dyn Controller>>, String> {
        let injuries = lesion.of(&self.outline.networks[0], self.circuit.neurons.len())?;
        Ok(Some(Arc::new(Self { injuries, ..self.clone() })))
    }
}

impl Running for Reading<'_> {
    fn command(&mut self, percept: &Percept, commands: &mut [Lanes<f64>]) {
        let step = self.felt.len();
        self.felt.push(column(percept.senses, 0).into());
        let feedback = self.liquid.interface.feedback(&self.felt, step).filter(|_| percept.has_vision[0]);
        self.spikes.clear();
        let goal_m = column(percept.goal, 0).into();
        let state = self.brain.step(goal_m, feedback, &self.outputs, |neuron| self.spikes.push(neuron));
        (self.watch)(step, state);
        for (output, weights) in self.outputs.iter_mut().zip(&self.liquid.readouts) {
            *output = widest(
                #[inline(always)]
                || dot(weights, state),
            )
            .into();
        }
        commands.iter_mut().zip(&self.outputs).for_each(|(command, &output)| command[0] = output);
    }

    fn fired(&self, _: usize, _: usize, neurons: Range<usize>, on_spike: &mut dyn FnMut(usize)) {
        self.spikes.iter().copied().filter(|neuron| neurons.contains(neuron)).for_each(on_spike);
    }
}
