//! Optimal feedback for a nonlinear limb: a plan for each goal, with its gains and its filter along the way.

use super::ilqg::{Planner, Waypoint};
use super::pace::Pace;
use super::variation::NOISE_STEP_S;
use crate::lanes::{LANES, Lanes};
use crate::model::control::outline::{Assumed, Outline};
use crate::model::control::{Controller, Percept, Running, Start, States, column};
use crate::model::limb::smooth::{Command, State};
use crate::model::plane::Pair;
use crate::model::signals::Signals;
use crate::random::Generator;
use nalgebra::Vector4;
use rand::RngExt;
use rand_distr::StandardNormal;
use rayon::prelude::*;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::{Arc, Mutex, PoisonError};

/// Plans from rest are kept, since most tasks repeat a few reaches.
const MOST_KEPT: usize = 64;

type Plan = Arc<Vec<Waypoint>>;
/// The start and the goal in nanometres, and the steps to the horizon.
type Key = ([i64; 4], usize);

pub struct PlannedFeedback {
    pub planner: Planner,
    pub commands: Vec<String>,
    pub horizon_s: f64,
    pub pace: Pace,
    pub delay_steps: usize,
    pub kept: Mutex<BTreeMap<Key, Plan>>,
}

struct Following<'a> {
    model: &'a PlannedFeedback,
    start_m: Pair,
    goal_m: Pair,
    horizon_steps: usize,
    /// None where no plan could be found.
    plan: Option<Plan>,
    steps_in_plan: usize,
    has_moved: bool,
    /// At the time of the observation.
    late: State,
    /// Those whose effects are yet to be seen, the oldest first.
    commands: VecDeque<Command>,
    estimate: States,
    noise: Generator,
}

pub fn outline(commands: Vec<String>, dt_s: f64, assumed: Assumed) -> Outline {
    let signals = Signals { commands, ..Signals::of_hand() };
    Outline { dt_s: [dt_s; 2], batch: 1, can_lose_vision: true, work: 20.0, assumed, ..Outline::new(signals) }
}

fn key(start_m: Pair, goal_m: Pair, steps: usize) -> Key {
    ([start_m.x, start_m.y, goal_m.x, goal_m.y].map(|at_m| (at_m * 1e9).round() as i64), steps)
}

impl PlannedFeedback {
    /// A plan depends on its key alone, so it does not matter which trial asked for it first.
    fn plan_from_rest(&self, key: Key) -> Result<Plan, String> {
        let kept = || self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(plan) = kept().get(&key) {
            return Ok(plan.clone());
        }
        let [x, y, goal_x, goal_y] = key.0.map(|at| at as f64 / 1e9);
        let rest = self
            .planner
            .limb
            .rest(Pair::new(x, y))
            .ok_or("the limb that the controller believes in cannot be at the start")?;
        let plan = Arc::new(self.planner.plan(rest, Pair::new(goal_x, goal_y), key.1)?);
        let mut kept = kept();
        if kept.len() < MOST_KEPT {
            kept.insert(key, plan.clone());
        }
        Ok(plan)
    }

    fn horizon_steps(&self, slowness: f64) -> usize {
        (self.horizon_s * slowness / self.planner.dt_s).round() as usize
    }
}

impl Controller for PlannedFeedback {
    fn outline(&self) -> Outline {
        let assumed = Assumed { delay_steps: self.delay_steps, sensor_sd: self.planner.sensor_sd.to_vec() };
        outline(self.commands.clone(), self.planner.dt_s, assumed)
    }

    fn start<'a>(&'a self, start: &Start<'a, '_>) -> Box<dyn Running + 'a> {
        let trial = &start.trials[0];
        Box::new(Following {
            model: self,
            start_m: trial.start_m,
            goal_m: Pair::repeat(f64::NAN),
            horizon_steps: self.horizon_steps(self.pace.slowness(trial)),
            plan: None,
            steps_in_plan: 0,
            has_moved: false,
            late: self.planner.limb.rest(trial.start_m).unwrap_or_default(),
            commands: VecDeque::new(),
            estimate: [[0.0; LANES]; 4],
            noise: trial.stream.child("muscles").generator(),
        })
    }

    fn refusal(&self, reaches: &[[Pair; 2]]) -> Option<String> {
        let usual = |&[start_m, goal_m]: &[Pair; 2]| {
            key(start_m, goal_m, self.horizon_steps(self.pace.over((goal_m - start_m).norm(), 0.0)))
        };
        let keys: Vec<Key> = reaches.iter().map(usual).collect::<BTreeSet<_>>().into_iter().take(MOST_KEPT).collect();
        keys.par_iter().with_max_len(1).find_map_first(|&key| {
            let [x, y] = [2, 3].map(|i| key.0[i] as f64 / 1e9);
            self.plan_from_rest(key).err().map(|cause| format!("for the reach to ({x:.3}, {y:.3}) m, {cause}"))
        })
    }
}

impl Following<'_> {
    /// A first goal is planned from rest. A later one leaves at least half the horizon for the correction.
    fn aim_at(&mut self, goal_m: Pair, present: State) {
        let is_holding = !self.has_moved && (goal_m - self.start_m).amax() < 1e-9;
        self.plan = if self.has_moved {
            let steps = self.horizon_steps.saturating_sub(self.steps_in_plan).max(self.horizon_steps / 2);
            self.model.planner.plan(present, goal_m, steps).ok().map(Arc::new)
        } else {
            self.model.plan_from_rest(key(self.start_m, goal_m, if is_holding { 0 } else { self.horizon_steps })).ok()
        };
        (self.goal_m, self.steps_in_plan, self.has_moved) = (goal_m, 0, !is_holding);
    }
}

impl Running for Following<'_> {
    fn command(&mut self, percept: &Percept, commands: &mut [Lanes<f64>]) {
        let PlannedFeedback { planner, delay_steps, .. } = self.model;
        let at = |plan: &[Waypoint], step: usize| step.min(plan.len() - 1);
        // The first senses to arrive are from before the trial.
        if let Some(plan) = self.plan.as_ref().filter(|_| self.commands.len() == *delay_steps) {
            let mut surprise = Vector4::from(column::<4>(percept.senses, 0)) - planner.limb.hand(&self.late);
            surprise.rows_mut(0, 2 * usize::from(!percept.has_vision[0])).fill(0.0);
            self.late += plan[at(plan, self.steps_in_plan.saturating_sub(*delay_steps))].filter * surprise;
        }
        let present = self.commands.iter().fold(self.late, |state, command| planner.limb.next(&state, command));
        let goal_m = Pair::from(column::<2>(percept.goal, 0));
        if goal_m != self.goal_m {
            self.aim_at(goal_m, present);
        }
        planner.limb.hand(&present).iter().zip(&mut self.estimate).for_each(|(value, estimate)| estimate[0] = *value);
        let Some(plan) = &self.plan else {
            // This stops the trial, and flags it as diverged.
            self.estimate[0][0] = f64::NAN;
            return;
        };
        let Waypoint { state, command, control, .. } = &plan[at(plan, self.steps_in_plan)];
        let command = planner.bounded(command + control * (present - state));
        let noise_share = planner.noise_share * (NOISE_STEP_S / planner.dt_s).sqrt();
        for (sent, meant) in commands.iter_mut().zip(&command) {
            sent[0] = meant * (1.0 + noise_share * self.noise.sample::<f64, _>(StandardNormal));
        }
        if percept.is_settling {
            return;
        }
        self.commands.push_back(command);
        if let Some(oldest) = (self.commands.len() > *delay_steps).then(|| self.commands.pop_front()).flatten() {
            self.late = planner.limb.next(&self.late, &oldest);
        }
        self.steps_in_plan += 1;
    }

    fn estimate(&self) -> Option<&States> {
        Some(&self.estimate)
    }
}
