//! Puts a plan in front of a regulator, as a moving goal. The plan never hears of the hand, so every force, and every
//! correction, still comes from the regulator.

use crate::lanes::Lanes;
use crate::model::control::outline::Outline;
use crate::model::control::{Controller, Percept, Running, Start, States};
use crate::model::lesion::Lesion;
use crate::model::plane::Pair;
use crate::model::trial::recording::Recording;
use nalgebra::Matrix2;
use std::sync::Arc;

/// For each step from the go signal, the goal: x, y, vx and vy.
pub type Goals = Vec<[f64; 4]>;

/// What a regulator needs in order to follow a path with no error.
#[derive(Clone, Copy)]
pub struct Follower {
    /// The force that holds the hand's velocity, and that which accelerates it, each over the gain on position.
    pub per_velocity_s: Matrix2<f64>,
    pub per_acceleration_s2: Matrix2<f64>,
    pub dt_s: f64,
}

pub struct Led {
    pub controller: Arc<dyn Controller>,
    /// By the trial's index.
    pub plans: Arc<Vec<Goals>>,
}

struct Following<'a> {
    controller: Box<dyn Running + 'a>,
    plans: Vec<&'a Goals>,
}

impl Follower {
    /// The goal runs ahead of the path by just enough for the regulator to give the force that the path needs.
    /// `path` has steps of `path_dt_s`, and is taken to stay where it ends.
    pub fn goals(&self, path: &Recording, path_dt_s: f64, steps: usize) -> Goals {
        let last = path.samples.len() - 1;
        // A step's velocity is the one with which the hand moves on, so it belongs to the middle of the step.
        let velocity = |step: usize| {
            let place = (((step as f64 + 0.5) * self.dt_s / path_dt_s - 0.5).max(0.0)).min(last as f64);
            let [before, after] =
                [place as usize, last.min(place as usize + 1)].map(|i| path.samples[i].hand.velocity_m_s);
            before.lerp(&after, place.fract()) * f64::from(step as f64 * self.dt_s <= last as f64 * path_dt_s)
        };
        let mut position_m: Pair = path.samples[0].hand.position_m;
        let goal = |step: usize| {
            let (now, next) = (velocity(step), velocity(step + 1));
            let ahead_m = position_m + self.per_velocity_s * now + self.per_acceleration_s2 * (next - now) / self.dt_s;
            position_m += now * self.dt_s;
            [ahead_m.x, ahead_m.y, now.x, now.y]
        };
        (0..=steps).map(goal).collect()
    }
}

impl Controller for Led {
    fn outline(&self) -> Outline {
        self.controller.outline()
    }

    fn start<'a>(&'a self, start: &Start<'a, '_>) -> Box<dyn Running + 'a> {
        let plans = start.trials.iter().map(|trial| &self.plans[trial.index]).collect();
        Box::new(Following { controller: self.controller.start(start), plans })
    }

    fn lesioned(&self, lesion: &Lesion) -> Result<Option<Arc<dyn Controller>>, String> {
        let lesioned = self.controller.lesioned(lesion)?;
        Ok(lesioned.map(|controller| Arc::new(Self { controller, plans: self.plans.clone() }) as _))
    }
}

impl Running for Following<'_> {
    fn command(&mut self, percept: &Percept, commands: &mut [Lanes<f64>]) {
        let mut goal: States = *percept.goal;
        for (lane, plan) in self.plans.iter().enumerate() {
            let Some(now) = usize::try_from(percept.step).ok().and_then(|step| plan.get(step)) else { continue };
            (0..4).for_each(|i| goal[i][lane] = now[i]);
        }
        self.controller.command(&Percept { goal: &goal, ..*percept }, commands);
    }

    fn observe(&mut self, percept: &Percept) -> Lanes<f64> {
        self.controller.observe(percept)
    }
}
