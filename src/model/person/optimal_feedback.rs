//! The optimal gains at work: a filter on late senses, a prediction from there, and a command by the time to go.

use super::lqg::{ControlGain, Solution, State, times};
use super::pace::{Pace, within_strength};
use crate::lanes::{LANES, Lanes, widest};
use crate::model::control::outline::{Assumed, Outline};
use crate::model::control::{Controller, Percept, Running, Start, States, column};
use crate::model::plane::Pair;
use crate::model::signals::Signals;
use crate::model::trial::recording::Trial;
use nalgebra::Vector4;

pub struct OptimalFeedback {
    pub solution: Solution,
    pub horizon_s: f64,
    pub pace: Pace,
    pub strength_n: f64,
    pub dt_s: f64,
    pub sensor_sd: [f64; 4],
}

struct Lane {
    /// At the time of the observation, and now.
    late: State,
    present: State,
    /// A ring of the commands whose effects are yet to be seen.
    commands_n: Vec<Pair>,
    goal: State,
    horizon_steps: f64,
    steps_to_go: f64,
    steps_moved: Option<usize>,
}

struct Controlling<'a> {
    model: &'a OptimalFeedback,
    lanes: Vec<Lane>,
    steps: usize,
    estimate: States,
    /// In the first lane: the force and excitation that its commands alone imply. The filter's own are corrected by
    /// the senses, and so would explain away a part of what there is to learn.
    muscles_n: Vector4<f64>,
    predicted_change_m_s: Pair,
}

pub fn outline(dt_s: f64, assumed: Assumed) -> Outline {
    Outline { dt_s: [dt_s; 2], can_lose_vision: true, predicts: true, assumed, ..Outline::new(Signals::of_hand()) }
}

impl Controller for OptimalFeedback {
    fn outline(&self) -> Outline {
        outline(self.dt_s, Assumed { delay_steps: self.solution.delay_steps, sensor_sd: self.sensor_sd.to_vec() })
    }

    fn start<'a>(&'a self, start: &Start<'a, '_>) -> Box<dyn Running + 'a> {
        let lane = |(lane, trial): (usize, &Trial)| {
            let rest = state_of(start.senses, lane);
            Lane {
                late: rest,
                present: rest,
                commands_n: vec![Pair::zeros(); self.solution.delay_steps + 1],
                goal: rest,
                horizon_steps: self.horizon_s / self.dt_s * self.pace.slowness(trial),
                steps_to_go: 0.0,
                steps_moved: None,
            }
        };
        let lanes = start.trials.iter().enumerate().map(lane).collect();
        Box::new(Controlling {
            model: self,
            lanes,
            steps: 0,
            estimate: [[0.0; LANES]; 4],
            muscles_n: Vector4::zeros(),
            predicted_change_m_s: Pair::zeros(),
        })
    }
}

impl Controlling<'_> {
    #[inline(always)]
    fn step(&mut self, percept: &Percept, commands: &mut [Lanes<f64>]) {
        let Solution { a, b, delay_steps, control, filter } = &self.model.solution;
        let (newest, oldest) = (self.steps % (delay_steps + 1), (self.steps + 1) % (delay_steps + 1));
        for (index, lane) in self.lanes.iter_mut().enumerate().filter(|(index, _)| percept.is_under_way[*index]) {
            lane.aim_at(state_of(percept.goal, index));
            let wanted_n = times(&between_steps(control, lane.steps_to_go), &(lane.goal - lane.present));
            let command_n = within_strength(wanted_n, self.model.strength_n);
            (commands[0][index], commands[1][index]) = (command_n.x, command_n.y);
            (0..4).for_each(|i| self.estimate[i][index] = lane.present[i]);

            let mut surprise = Vector4::from(column::<4>(percept.senses, index)) - lane.late.fixed_rows::<4>(0);
            // The first senses to arrive are from before the trial.
            let unseen = if self.steps < *delay_steps { 4 } else { 2 * usize::from(!percept.has_vision[index]) };
            (0..4).filter(|&i| i < unseen).for_each(|i| surprise[i] = 0.0);
            let seen = lane.steps_moved.and_then(|moved| moved.checked_sub(*delay_steps));
            let [late_gain, present_gain] = seen.and_then(|seen| filter.get(seen)).unwrap_or(&filter[filter.len() - 1]);
            lane.commands_n[newest] = command_n;
            let late_command_n = lane.commands_n[oldest];
            if index == 0 {
                let before = State::from_fn(|i, _| if i < 4 { lane.late[i] } else { self.muscles_n[i - 4] });
                let after = times(a, &before) + times(b, &late_command_n);
                self.predicted_change_m_s = (after - before).fixed_rows::<2>(2).into_owned();
                self.muscles_n = after.fixed_rows::<4>(4).into_owned();
            }
            lane.late = times(a, &lane.late) + times(b, &late_command_n) + times(late_gain, &surprise);
            lane.present = times(a, &lane.present) + times(b, &command_n) + times(present_gain, &surprise);
            lane.steps_to_go -= 1.0;
            lane.steps_moved = lane.steps_moved.map(|moved| moved + 1);
        }
        self.steps += 1;
    }
}

impl Running for Controlling<'_> {
    fn command(&mut self, percept: &Percept, commands: &mut [Lanes<f64>]) {
        widest(
            #[inline(always)]
            || self.step(percept, commands),
        );
    }

    fn estimate(&self) -> Option<&States> {
        Some(&self.estimate)
    }

    fn predicted_change_m_s(&self) -> Pair {
        self.predicted_change_m_s
    }
}

impl Lane {
    /// A first goal starts the clock. A later one leaves at least half the horizon for the correction.
    #[inline(always)]
    fn aim_at(&mut self, goal: State) {
        if goal == self.goal {
            return;
        }
        let share = if self.steps_moved.is_some() { 0.5 } else { 1.0 };
        (self.goal, self.steps_to_go) = (goal, self.steps_to_go.max(share * self.horizon_steps));
        self.steps_moved.get_or_insert(0);
    }
}

#[inline(always)]
fn state_of(senses: &[Lanes<f64>], lane: usize) -> State {
    State::from_fn(|i, _| if i < 4 { senses[i][lane] } else { 0.0 })
}

/// Interpolated, so that a reach changes smoothly with its duration.
#[inline(always)]
fn between_steps(control: &[ControlGain], steps_to_go: f64) -> ControlGain {
    let place = steps_to_go.clamp(0.0, (control.len() - 1) as f64);
    let below = (place as usize).min(control.len() - 2);
    control[below] + (control[below + 1] - control[below]) * (place - below as f64)
}
