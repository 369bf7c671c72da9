//! The closed loop of Penny (2020), figure 14: a limb, a controller, and optionally a forward
//! model and an estimator. Delays, the Smith predictor and learning are what its discussion proposes.

use super::part::{Part, Running};
use crate::lanes::{LANES, Lanes, lanes};
use crate::model::limb::links::Pair;
use crate::model::limb::point_mass::State;
use crate::model::limb::two_link::Plant;
use crate::model::trial::perturbation::Perturbation;
use crate::model::trial::recording::{Recording, Sample, Trial};
use crate::random::{Generator, Stream};
use nalgebra::DMatrix;
use rand::RngExt;
use rand_distr::StandardNormal;
use std::array::from_fn;
use std::collections::VecDeque;

type States = [Lanes<f64>; 4];
type Forces = [Lanes<f64>; 2];

/// The usual size of each input of the forward model in a reach, in SI units. Learning divides by these.
const USUAL_INPUTS: [f64; 6] = [0.3, 0.3, 0.3, 0.3, 1.0, 1.0];

#[derive(Clone)]
pub struct Loop {
    pub limb: Plant,
    /// The controller, which is always there, the forward model and the estimator.
    pub parts: [Option<Part>; 3],
    pub observation_sd: State,
    /// Whether the controller sees the sensed state although there is an estimate (figure 14A, B).
    pub control_from_truth: bool,
    /// Whether each prediction starts from the sensed state (figure 14A).
    pub predict_from_truth: bool,
    pub sensory_delay_steps: usize,
    pub motor_delay_steps: usize,
    /// The estimate then refers to the time of the observation, and the forward model runs it on
    /// through the commands that are under way.
    pub smith_predictor: bool,
}

/// What a forward model has learned from its errors, to be added to its law.
pub struct Learning {
    pub rate_per_s: f64,
    pub learned: DMatrix<f64>,
}

#[derive(Clone, Copy)]
pub struct Protocol {
    /// Steps before the go signal, with the start as the goal.
    pub hold_steps: i32,
    /// A trial is stopped when the hand is this much further from the start than the target is.
    pub diverged_beyond_m: f64,
    /// For the controller, forward model and estimator.
    pub record_spikes: [bool; 3],
}

/// The networks of one batch, and what they believe.
struct Brain<'a> {
    wiring: &'a Loop,
    parts: [Option<Running<'a>>; 3],
    /// The forward model again, with noise of its own, for the Smith predictor.
    look_ahead: Option<Running<'a>>,
    sensors: Lanes<Generator>,
    learning: Option<&'a mut Learning>,
    estimate: States,
    /// The latest first, as far back as both delays together.
    commands: VecDeque<Forces>,
}

impl Loop {
    /// Simulates up to `LANES` trials side by side. A trial's result does not depend on the others.
    /// With `learning`, give one trial at a time.
    pub fn simulate(&self, trials: &[Trial], protocol: &Protocol, learning: Option<&mut Learning>) -> Vec<Recording> {
        let batch: Lanes<Trial> = from_fn(|lane| trials[lane.min(trials.len() - 1)]);
        let at_rest = |point: fn(&Trial) -> [f64; 2]| {
            rows(&batch.map(|trial| self.limb.at_rest(point(&trial)).unwrap_or([f64::NAN; 4])))
        };
        let (start, target) = (at_rest(|trial| trial.start_m), at_rest(|trial| trial.target_m));
        let jumped = at_rest(Trial::final_target_m);
        let limbs = batch.map(|trial| self.limb.heavier(trial.perturbation.mass_factor));
        let is_perturbed = trials.iter().any(|trial| trial.perturbation != Perturbation::NONE);

        let mut brain = Brain::new(self, &batch, start, learning);
        let mut state = start;
        let mut on_the_way = VecDeque::from(vec![start; self.sensory_delay_steps]);
        let mut sensed = start;
        let mut recordings: Vec<Recording> = trials
            .iter()
            .map(|trial| Recording::new(trial, protocol.hold_steps, protocol.diverged_beyond_m, 3))
            .collect();

        for step in -protocol.hold_steps..=trials.iter().map(|trial| trial.steps).max().unwrap_or(0) {
            let t_s = f64::from(step) * self.limb.dt_s();
            let goal = |i: usize, lane: usize| {
                if batch[lane].perturbation.has_jumped(t_s) { jumped[i][lane] } else { target[i][lane] }
            };
            let force =
                brain.command(&sensed, &if step < 0 { start } else { from_fn(|i| lanes(|lane| goal(i, lane))) });

            let mut shown = state;
            for (lane, (recording, trial)) in recordings.iter_mut().zip(trials).enumerate() {
                let (own, mut command) = (column(&state, lane), column(&force, lane));
                let (hand, force_n) = self.limb.at_hand(own, command);
                let estimate = self.limb.at_hand(column(&brain.estimate, lane), [0.0; 2]).0;
                recording.push(Sample { step, state: hand, estimate, force_n }, trial);
                if is_perturbed {
                    let outside_n = trial.perturbation.force_n(t_s, Pair::new(hand[2], hand[3]));
                    command = (Pair::from(command) + self.limb.command_for(own, outside_n)).into();
                }
                let next = limbs[lane].step(own, command);
                let seen = if trial.perturbation.rotation_rad == 0.0 { next } else { self.rotated(next, trial) };
                (0..4).for_each(|i| (state[i][lane], shown[i][lane]) = (next[i], seen[i]));
            }

            on_the_way.push_front(shown);
            let arrived = on_the_way.pop_back().expect("one was just added");
            let seen_at_s = t_s + (1.0 - self.sensory_delay_steps as f64) * self.limb.dt_s();
            let prediction =
                brain.update(&sensed, &arrived, lanes(|lane| batch[lane].perturbation.has_vision(seen_at_s)));
            sensed = arrived;

            for (lane, recording) in recordings.iter_mut().enumerate() {
                if recording.samples.last().is_none_or(|last| last.step != step) {
                    continue;
                }
                let error = (2..4).map(|i| (prediction[i][lane] - arrived[i][lane]).powi(2)).sum::<f64>();
                recording.prediction_error_m2_s2 += error;
                for (slot, part) in brain.parts.iter().enumerate() {
                    if let Some(part) = part.as_ref().filter(|_| protocol.record_spikes[slot]) {
                        recording.spikes[slot].extend(part.fired(lane).map(|neuron| (step, neuron)));
                    }
                }
            }
        }
        for recording in &mut recordings {
            recording.prediction_error_m2_s2 /= recording.samples.len() as f64;
        }
        recordings
    }

    fn rotated(&self, state: State, trial: &Trial) -> State {
        let shown = trial.perturbation.shown(self.limb.at_hand(state, [0.0; 2]).0, trial.start_m.into());
        self.limb.with_hand(shown).unwrap_or([f64::NAN; 4])
    }
}

impl<'a> Brain<'a> {
    fn new(wiring: &'a Loop, trials: &Lanes<Trial>, start: States, learning: Option<&'a mut Learning>) -> Self {
        let streams = |name: &str| from_fn(|lane| trials[lane].stream.child(name));
        let running = |slot: usize, name: &str| wiring.parts[slot].as_ref().map(|part| part.start(&streams(name)));
        Self {
            wiring,
            parts: [running(0, "controller"), running(1, "forward model"), running(2, "estimator")],
            look_ahead: wiring.smith_predictor.then(|| running(1, "look ahead")).flatten(),
            sensors: streams("sensor").map(Stream::generator),
            learning,
            estimate: start,
            commands: vec![[[0.0; LANES]; 2]; wiring.sensory_delay_steps + wiring.motor_delay_steps + 1].into(),
        }
    }

    /// Issues a command, and gives the one that reaches the muscles now.
    fn command(&mut self, sensed: &States, goal: &States) -> Forces {
        let mut believed =
            if self.wiring.control_from_truth || self.parts[1].is_none() { *sensed } else { self.estimate };
        self.commands.pop_back();
        if let Some(look_ahead) = &mut self.look_ahead {
            for command in self.commands.iter().rev() {
                let learned = self.learning.as_ref().map(|learning| &learning.learned);
                look_ahead.step(&with_force(&believed, command), learned, &mut believed);
            }
        }
        // The subtraction happens outside the networks, and its result is coded afresh.
        let error: States = from_fn(|i| lanes(|lane| believed[i][lane] - goal[i][lane]));
        let mut command = [[0.0; LANES]; 2];
        self.parts[0].as_mut().expect("a loop has a controller").step(&error, None, &mut command);
        self.commands.push_front(command);
        self.commands[self.wiring.motor_delay_steps]
    }

    /// Moves the estimate on by a step, in which the senses went from `before` to `now`. Gives the prediction.
    fn update(&mut self, before: &States, now: &States, has_vision: Lanes<bool>) -> States {
        let [_, Some(forward_model), estimator] = &mut self.parts else { return [[f64::NAN; LANES]; 4] };
        let command = &self.commands[if self.wiring.smith_predictor { self.commands.len() - 1 } else { 0 }];
        let inputs = with_force(if self.wiring.predict_from_truth { before } else { &self.estimate }, command);
        forward_model.step(&inputs, self.learning.as_ref().map(|learning| &learning.learned), &mut self.estimate);
        let prediction = self.estimate;
        if let Some(estimator) = estimator {
            let mut heard = [[0.0; LANES]; 8];
            heard[..4].copy_from_slice(&prediction);
            for (i, observed) in heard[4..].iter_mut().enumerate() {
                *observed = lanes(|lane| {
                    let noise = self.wiring.observation_sd[i] * self.sensors[lane].sample::<f64, _>(StandardNormal);
                    // In the dark the muscles still sense velocity, and the prediction stands in for position.
                    if i < 2 && !has_vision[lane] { prediction[i][lane] } else { now[i][lane] + noise }
                });
            }
            estimator.step(&heard, None, &mut self.estimate);
            if let Some(learning) = &mut self.learning {
                learning.correct(
                    column(&inputs, 0),
                    from_fn(|i| heard[i + 4][0] - heard[i][0]),
                    self.wiring.limb.dt_s(),
                );
            }
        }
        prediction
    }
}

impl Learning {
    /// The normalised delta rule, on the velocities: position follows from them whatever the load.
    fn correct(&mut self, inputs: [f64; 6], errors: State, dt_s: f64) {
        let scaled: [f64; 6] = from_fn(|i| inputs[i] / USUAL_INPUTS[i]);
        let size = self.rate_per_s * dt_s / scaled.iter().fold(1.0, |sum, input| sum + input * input);
        if !(size + errors[2] + errors[3]).is_finite() || size == 0.0 {
            return;
        }
        for (row, error) in errors.into_iter().enumerate().skip(2) {
            (0..6).for_each(|i| self.learned[(row, i)] += size * error * scaled[i] / USUAL_INPUTS[i]);
        }
    }
}

fn with_force(state: &States, force: &Forces) -> [Lanes<f64>; 6] {
    [state[0], state[1], state[2], state[3], force[0], force[1]]
}

fn column<const N: usize>(variables: &[Lanes<f64>; N], lane: usize) -> [f64; N] {
    from_fn(|i| variables[i][lane])
}

fn rows(states: &Lanes<State>) -> States {
    from_fn(|i| lanes(|lane| states[lane][i]))
}
