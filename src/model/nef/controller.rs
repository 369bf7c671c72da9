//! The motor network of REACH as a controller.

use super::areas::{Areas, Learning};
use super::motor::{Role, Senses};
use super::outline::outline;
use super::population::{Population, lesioned, places};
use crate::lanes::Lanes;
use crate::model::control::operational_space::Law;
use crate::model::control::outline::Outline;
use crate::model::control::{Controller, Percept, Running, Start, column};
use crate::model::lesion::Lesion;
use crate::model::trial::recording::Recording;
use std::ops::Range;
use std::sync::Arc;

/// The populations that can learn: the first the lengths, and the second the forces.
pub const PLASTIC: [Role; 2] = [Role::Transform, Role::Adaptive];

pub struct Motor {
    pub name: String,
    pub law: Law,
    /// In the order of `motor::roles`.
    pub populations: Vec<Population>,
    /// The groups that are swapped for their exact functions. They keep their synapses.
    pub exact: Vec<String>,
    pub learning: Learning,
}

struct Driving<'a> {
    motor: &'a Motor,
    areas: Areas<'a>,
}

pub fn is_plastic(population: &Population) -> bool {
    PLASTIC.iter().any(|role| role.group() == population.group)
}

impl Motor {
    /// The plastic populations that spike, with the decoders that `Running::finish` left.
    pub fn after_learning(&self, learned: &[f64]) -> Vec<Population> {
        let spiking = self.populations.iter().filter(|population| !self.exact.contains(&population.group));
        let mut plastic: Vec<Population> = spiking.filter(|population| is_plastic(population)).cloned().collect();
        recall(plastic.iter_mut(), learned);
        plastic
    }

    fn learns(&self) -> bool {
        self.learning.dynamics > 0.0 || self.learning.kinematics > 0.0
    }
}

impl Controller for Motor {
    fn outline(&self) -> Outline {
        let neurons = places(&self.populations).last().map_or(0, |last| last.end);
        Outline { learns: self.learns(), ..outline(&self.name, neurons) }
    }

    fn start<'a>(&'a self, start: &Start<'a, '_>) -> Box<dyn Running + 'a> {
        let (mut law, trial, mut first) = (self.law, &start.trials[0], in_order(start.senses));
        law.limb.dt_s = start.dt_s;
        // The synapses start from the point itself, and not from the posture that was solved for it.
        first[6..].copy_from_slice(&[trial.start_m.x, trial.start_m.y, 0.0, 0.0]);
        let spiking = |population: &'a Population| (!self.exact.contains(&population.group)).then_some(population);
        let mut areas = Areas::new(law, self.populations.iter().map(spiking), first, trial.stream);
        if !start.learned.is_empty() {
            let populations = areas.all.iter_mut().filter_map(|area| Some(&mut area.firing.as_mut()?.population));
            recall(
                populations.filter(|population| is_plastic(population)).map(|plastic| plastic.to_mut()),
                start.learned,
            );
        }
        Box::new(Driving { motor: self, areas })
    }

    fn lesioned(&self, lesion: &Lesion) -> Result<Option<Arc<dyn Controller>>, String> {
        let populations = lesioned(&self.populations, &self.name, lesion)?;
        Ok(Some(Arc::new(Self { name: self.name.clone(), populations, exact: self.exact.clone(), ..*self })))
    }
}

impl Running for Driving<'_> {
    fn command(&mut self, percept: &Percept, commands: &mut [Lanes<f64>]) {
        let learning = if percept.is_settling { Learning::default() } else { self.motor.learning };
        let torques_nm = self.areas.step(&in_order(percept.senses), column(percept.goal, 0).into(), learning);
        commands.iter_mut().zip(&torques_nm).for_each(|(command, &torque)| command[0] = torque);
    }

    fn fired(&self, _: usize, _: usize, neurons: Range<usize>, on_spike: &mut dyn FnMut(usize)) {
        for (area, place) in self.areas.all.iter().zip(places(&self.motor.populations)) {
            area.firing.iter().for_each(|firing| firing.fired(place.clone(), &neurons, on_spike));
        }
    }

    fn finish(&mut self, recordings: &mut [Recording], learned: &mut Vec<f64>) {
        let firing = || self.areas.all.iter().filter_map(|area| area.firing.as_ref());
        recordings[0].out_of_range.extend(firing().filter_map(|firing| firing.out_of_range()));
        // What was learned on the way to a runaway is not kept, since it may not be finite.
        if self.motor.learns() && recordings[0].diverged_at_step.is_none() {
            let plastic = firing().map(|firing| &*firing.population).filter(|population| is_plastic(population));
            *learned = plastic.flat_map(|population| population.decoders.concat()).map(f64::from).collect();
        }
    }
}

/// The network has the joints first, and a limb the hand.
fn in_order(senses: &[Lanes<f64>]) -> Senses {
    let mut senses: Senses = column(senses, 0);
    senses.rotate_left(4);
    senses
}

fn recall<'a>(plastic: impl Iterator<Item = &'a mut Population>, learned: &[f64]) {
    let decoders = plastic.flat_map(|population| population.decoders.iter_mut().flatten());
    decoders.zip(learned).for_each(|(decoder, &weight)| *decoder = weight as f32);
}
