//! A minimum-jerk plan, with the force that it needs, and a damped spring that holds the hand to it.

use super::pace::{Pace, within_strength};
use crate::lanes::Lanes;
use crate::model::control::outline::Outline;
use crate::model::control::{Controller, Percept, Running, Start, column};
use crate::model::minimum_jerk::minimum_jerk;
use crate::model::plane::{Hand, Pair};
use crate::model::signals::Signals;
use crate::model::trial::recording::Trial;

pub struct TrackedPlan {
    pub duration_s: f64,
    pub pace: Pace,
    pub believed_mass_kg: f64,
    pub stiffness_n_per_m: f64,
    pub strength_n: f64,
}

struct Plan {
    start_m: Pair,
    goal_m: Pair,
    duration_s: f64,
    /// Each change of the goal adds a movement to those under way: its first step, and how far it goes.
    movements: Vec<(i32, Pair)>,
}

struct Tracking<'a> {
    model: &'a TrackedPlan,
    dt_s: f64,
    plans: Vec<Plan>,
}

impl Controller for TrackedPlan {
    fn outline(&self) -> Outline {
        Outline::new(Signals::of_hand())
    }

    fn start<'a>(&'a self, start: &Start<'a, '_>) -> Box<dyn Running + 'a> {
        let plan = |trial: &Trial| Plan {
            start_m: trial.start_m,
            goal_m: trial.start_m,
            duration_s: self.duration_s * self.pace.slowness(trial),
            movements: Vec::new(),
        };
        Box::new(Tracking { model: self, dt_s: start.dt_s, plans: start.trials.iter().map(plan).collect() })
    }
}

impl Running for Tracking<'_> {
    fn command(&mut self, percept: &Percept, commands: &mut [Lanes<f64>]) {
        let TrackedPlan { believed_mass_kg, stiffness_n_per_m, strength_n, .. } = *self.model;
        // A damping ratio of 0.7.
        let damping_ns_per_m = (2.0 * stiffness_n_per_m * believed_mass_kg).sqrt();
        for (lane, plan) in self.plans.iter_mut().enumerate() {
            let goal_m = Pair::from(column::<2>(percept.goal, lane));
            if goal_m != plan.goal_m {
                plan.movements.push((percept.step, goal_m - std::mem::replace(&mut plan.goal_m, goal_m)));
            }
            let hand = Hand::from(column::<4>(percept.senses, lane));
            let mut force_n =
                (plan.start_m - hand.position_m) * stiffness_n_per_m - hand.velocity_m_s * damping_ns_per_m;
            for &(first_step, line_m) in &plan.movements {
                let [share, rate, acceleration] =
                    minimum_jerk(f64::from(percept.step - first_step) * self.dt_s, plan.duration_s);
                force_n +=
                    line_m * (share * stiffness_n_per_m + rate * damping_ns_per_m + acceleration * believed_mass_kg);
            }
            let command_n = within_strength(force_n, strength_n);
            (commands[0][lane], commands[1][lane]) = (command_n.x, command_n.y);
        }
    }
}
