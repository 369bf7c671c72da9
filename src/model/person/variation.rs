//! Wraps any controller in a person's reaction time, aim and muscles. The controller knows of none of their errors.

use crate::lanes::Lanes;
use crate::model::control::outline::Outline;
use crate::model::control::{Controller, Percept, Running, Start, States};
use crate::model::plane::{Pair, rotation};
use crate::model::signals::HAND_SENSES;
use crate::model::trial::recording::{Recording, Trial};
use crate::random::Generator;
use nalgebra::Matrix2;
use rand::RngExt;
use rand_distr::StandardNormal;
use std::sync::Arc;

/// Noise is stated for steps of this length, and scaled so that other steps move the hand as much.
pub const NOISE_STEP_S: f64 = 0.01;

pub struct Person {
    pub controller: Arc<dyn Controller>,
    pub intent: Intent,
    /// Only for a controller of the hand's force.
    pub muscles: Option<Muscles>,
}

/// Each is a mean and an SD between trials.
#[derive(Clone, Copy)]
pub struct Intent {
    pub reaction_time_s: [f64; 2],
    /// Of the distance to the target.
    pub aim_share: [f64; 2],
    /// Counter-clockwise from the target.
    pub aim_deg: [f64; 2],
}

#[derive(Clone, Copy)]
pub struct Muscles {
    /// The mean and SD of the angle by which a trial's commands are turned.
    pub turn_deg: [f64; 2],
    /// Noise along and across the command, as shares of its size (Todorov 2005).
    pub noise_share: [f64; 2],
    pub noise_n: f64,
    /// The time constant of each of two filters from command to force.
    pub lag_s: Option<f64>,
}

impl Muscles {
    /// The share of the way to its input that each filter goes in one step.
    pub fn step_share(&self, dt_s: f64) -> f64 {
        self.lag_s.map_or(1.0, |lag_s| 1.0 - libm::exp(-dt_s / lag_s))
    }
}

/// One trial's draws, and the state of its muscles.
struct Attempt {
    start: Pair,
    go_step: i32,
    aim: Matrix2<f64>,
    turn: Matrix2<f64>,
    excitation_n: Pair,
    force_n: Pair,
    noise: Generator,
}

struct Varying<'a> {
    controller: Box<dyn Running + 'a>,
    muscles: Option<Muscles>,
    step_share: f64,
    noise_factor: f64,
    attempts: Vec<Attempt>,
}

impl Controller for Person {
    fn outline(&self) -> Outline {
        self.controller.outline()
    }

    fn start<'a>(&'a self, start: &Start<'a, '_>) -> Box<dyn Running + 'a> {
        let senses = self.controller.outline().signals.senses;
        let senses_hand = senses.iter().take(2).eq(&HAND_SENSES[..2]);
        let attempt = |(lane, trial): (usize, &Trial)| {
            let mut noise = trial.stream.child("person").generator();
            let mut draw = |[mean, sd]: [f64; 2]| mean + sd * noise.sample::<f64, _>(StandardNormal);
            Attempt {
                start: if senses_hand {
                    Pair::new(start.senses[0][lane], start.senses[1][lane])
                } else {
                    trial.start_m
                },
                go_step: (draw(self.intent.reaction_time_s).max(0.0) / start.dt_s).round() as i32,
                aim: draw(self.intent.aim_share) * rotation(draw(self.intent.aim_deg).to_radians()),
                turn: rotation(draw(self.muscles.map_or([0.0; 2], |muscles| muscles.turn_deg)).to_radians()),
                excitation_n: Pair::zeros(),
                force_n: Pair::zeros(),
                noise,
            }
        };
        Box::new(Varying {
            controller: self.controller.start(start),
            muscles: self.muscles,
            step_share: self.muscles.map_or(1.0, |muscles| muscles.step_share(start.dt_s)),
            noise_factor: (NOISE_STEP_S / start.dt_s).sqrt(),
            attempts: start.trials.iter().enumerate().map(attempt).collect(),
        })
    }

    fn warnings(&self, reaches: &[[Pair; 2]]) -> Vec<String> {
        self.controller.warnings(reaches)
    }

    fn refusal(&self, reaches: &[[Pair; 2]]) -> Option<String> {
        self.controller.refusal(reaches)
    }
}

impl Running for Varying<'_> {
    fn command(&mut self, percept: &Percept, commands: &mut [Lanes<f64>]) {
        let mut goal: States = *percept.goal;
        for (lane, Attempt { start, go_step, aim, .. }) in self.attempts.iter().enumerate() {
            let target = Pair::new(goal[0][lane], goal[1][lane]);
            let aimed = if percept.step < *go_step { *start } else { start + aim * (target - start) };
            (goal[0][lane], goal[1][lane]) = (aimed.x, aimed.y);
        }
        self.controller.command(&Percept { goal: &goal, ..*percept }, commands);

        let Some(muscles) = self.muscles.filter(|_| !percept.is_settling) else { return };
        for (lane, attempt) in self.attempts.iter_mut().enumerate().filter(|(lane, _)| percept.is_under_way[*lane]) {
            let mut draw = |sd: f64| sd * self.noise_factor * attempt.noise.sample::<f64, _>(StandardNormal);
            let command_n = attempt.turn * Pair::new(commands[0][lane], commands[1][lane]);
            let mut force_n = command_n * (1.0 + draw(muscles.noise_share[0]))
                + Pair::new(-command_n.y, command_n.x) * draw(muscles.noise_share[1])
                + Pair::new(draw(muscles.noise_n), draw(muscles.noise_n));
            if muscles.lag_s.is_some() {
                let noisy_n = std::mem::replace(&mut force_n, attempt.force_n);
                attempt.force_n += (attempt.excitation_n - attempt.force_n) * self.step_share;
                attempt.excitation_n += (noisy_n - attempt.excitation_n) * self.step_share;
            }
            (commands[0][lane], commands[1][lane]) = (force_n.x, force_n.y);
        }
    }

    fn observe(&mut self, percept: &Percept) -> Lanes<f64> {
        self.controller.observe(percept)
    }

    fn estimate(&self) -> Option<&States> {
        self.controller.estimate()
    }

    fn predicted_change_m_s(&self) -> Pair {
        self.controller.predicted_change_m_s()
    }

    fn finish(&mut self, recordings: &mut [Recording], learned: &mut Vec<f64>) {
        self.controller.finish(recordings, learned);
    }
}
