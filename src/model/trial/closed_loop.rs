//! The one loop. In each step the controller is told what has arrived of the senses, and the limb what has arrived
//! of the commands.

use super::channel::Line;
use super::recording::{Detail, Recording, Sample, Trial};
use super::simulation::Simulation;
use crate::lanes::{LANES, Lanes};
use crate::model::control::{Percept, Running, Start, States, column};
use crate::model::limb::Limb;
use crate::model::plane::{Hand, Pair};

/// One trial's limb, for as long as the trial lasts.
struct Moving<L: Limb> {
    state: L::State,
    hand: Hand,
    /// The start, the target, and where that jumps to, as the limb would sense them.
    goals: [[f64; 4]; 3],
    limit_m2: f64,
}

/// What a controller is told besides its senses.
struct Cues {
    goal: States,
    is_under_way: Lanes<bool>,
    has_vision: Lanes<bool>,
}

struct Batch<'a, L: Limb> {
    limb: &'a L,
    simulation: &'a Simulation<'a>,
    trials: &'a [Trial],
    moving: Vec<Option<Moving<L>>>,
    recordings: Vec<Recording>,
    /// Room for one lane's signals, in the limb's order.
    senses: Vec<f64>,
    commands: Vec<f64>,
}

pub fn run<L: Limb>(
    limb: &L,
    sense_count: usize,
    simulation: &Simulation,
    trials: &[Trial],
    learned: &mut Vec<f64>,
) -> Vec<Recording> {
    let (dt_s, wires) = (limb.dt_s(), &simulation.wires);
    let mut batch = Batch::new(limb, sense_count, simulation, trials);
    let streams = |name: &'static str| trials.iter().map(move |trial| trial.stream.child(name));
    let mut sensory = simulation.sensory.open(&batch.first_senses(), streams("sensor"));
    let mut motor = simulation.motor.open(&vec![[0.0; LANES]; wires.commands.len()], streams("motor"));
    let mut running = simulation.controller.start(&Start { trials, dt_s, senses: sensory.arrived(), learned });

    let first_step = -simulation.hold.steps;
    let mut cues = Cues { goal: [[0.0; LANES]; 4], is_under_way: [false; LANES], has_vision: [true; LANES] };
    batch.look(first_step, &mut cues);
    for step in first_step - (simulation.outline.settling_s / dt_s) as i32.. {
        batch.aim(step, &mut cues);
        if !batch.is_under_way() {
            break;
        }
        let is_settling = step < first_step || (step < 0 && simulation.hold.is_idle);
        running.command(&cues.percept(step, is_settling, &sensory), motor.sending());
        if is_settling {
            if step >= first_step {
                batch.stay(step);
                batch.listen(step, &*running, Lanes::default());
            }
            continue;
        }
        motor.advance();
        batch.step(step, &*running, motor.arrived(), sensory.sending());
        if !batch.is_under_way() {
            break;
        }
        sensory.advance();
        batch.look(step + 1, &mut cues);
        let misses_m2_s2 = running.observe(&cues.percept(step + 1, false, &sensory));
        batch.listen(step, &*running, misses_m2_s2);
    }
    running.finish(&mut batch.recordings, learned);
    for recording in &mut batch.recordings {
        recording.prediction_error_m2_s2 /= recording.samples.len() as f64;
    }
    batch.recordings
}

impl Cues {
    fn percept<'a>(&'a self, step: i32, is_settling: bool, sensory: &'a Line) -> Percept<'a> {
        let Self { ref goal, is_under_way, has_vision } = *self;
        let (senses, true_senses) = (sensory.arrived(), sensory.arrived_without_noise());
        Percept { step, is_settling, goal, senses, true_senses, is_under_way, has_vision }
    }
}

#[inline(always)]
pub fn sense<L: Limb>(limb: &L, state: &L::State, hand: Hand, senses: &mut [f64]) {
    senses[..4].copy_from_slice(&hand.values());
    limb.sense(state, senses);
}

impl<'a, L: Limb> Batch<'a, L> {
    fn new(limb: &'a L, sense_count: usize, simulation: &'a Simulation, trials: &'a [Trial]) -> Self {
        let start = |trial: &Trial| {
            let (state, points) =
                (limb.at_rest(trial.start_m)?, [trial.start_m, trial.target_m, trial.final_target_m()]);
            let furthest_m = points.iter().map(|point| (point - trial.start_m).norm()).fold(0.0, f64::max);
            Some(Moving {
                hand: limb.hand(&state),
                state,
                goals: points.map(|point| limb.as_sensed(Hand::at_rest(point))),
                limit_m2: (furthest_m + simulation.diverged_beyond_m).powi(2),
            })
        };
        let moving: Vec<_> = trials.iter().map(start).collect();
        let empty = |(trial, moving): (&Trial, &Option<Moving<L>>)| Recording {
            samples: Vec::with_capacity((simulation.hold.steps + trial.steps + 1) as usize),
            spikes: vec![Vec::new(); simulation.recorded.len()],
            diverged_at_step: moving.is_none().then_some(-simulation.hold.steps),
            ..Recording::default()
        };
        let recordings = trials.iter().zip(&moving).map(empty).collect();
        let (senses, commands) = (vec![0.0; sense_count], vec![0.0; simulation.wires.commands.len()]);
        Self { limb, simulation, trials, moving, recordings, senses, commands }
    }

    fn first_senses(&mut self) -> Vec<Lanes<f64>> {
        let mut first = vec![[0.0; LANES]; self.simulation.wires.senses.len()];
        for (lane, moving) in self.moving.iter().enumerate() {
            let Some(moving) = moving else { continue };
            sense(self.limb, &moving.state, moving.hand, &mut self.senses);
            first.iter_mut().zip(&self.simulation.wires.senses).for_each(|(sent, &i)| sent[lane] = self.senses[i]);
        }
        first
    }

    fn is_under_way(&self) -> bool {
        self.moving.iter().any(Option::is_some)
    }

    /// Ends the trials whose time is up, and gives the others their goals.
    fn aim(&mut self, step: i32, cues: &mut Cues) {
        for (lane, (moving, trial)) in self.moving.iter_mut().zip(self.trials).enumerate() {
            moving.take_if(|_| step > trial.steps);
            cues.is_under_way[lane] = moving.is_some();
            let Some(moving) = moving else { continue };
            let now = moving.goals[goal_index(trial, step, self.limb.dt_s())];
            (0..4).for_each(|i| cues.goal[i][lane] = now[i]);
        }
    }

    /// Vision goes with the senses, and so is as late as they are.
    fn look(&self, step: i32, cues: &mut Cues) {
        let seen_at_s = (f64::from(step) - self.simulation.sensory.delay_steps as f64) * self.limb.dt_s();
        for (has_vision, trial) in cues.has_vision.iter_mut().zip(self.trials) {
            *has_vision = trial.perturbation.has_vision(seen_at_s);
        }
    }

    /// Records each limb, moves it on, and sends its senses.
    fn step(&mut self, step: i32, running: &dyn Running, commands: &[Lanes<f64>], sent: &mut [Lanes<f64>]) {
        let Self { limb, simulation, .. } = *self;
        let (t_s, estimates) = (f64::from(step) * limb.dt_s(), running.estimate());
        for (lane, (trial, recording)) in self.trials.iter().zip(&mut self.recordings).enumerate() {
            let Some(Moving { state, hand, limit_m2, .. }) = &mut self.moving[lane] else { continue };
            commands.iter().zip(&simulation.wires.commands).for_each(|(command, &i)| self.commands[i] = command[lane]);
            if simulation.keeps_details {
                sense(limb, state, *hand, &mut self.senses);
                let given_m =
                    [trial.start_m, trial.target_m, trial.final_target_m()][goal_index(trial, step, limb.dt_s())];
                let (senses, commands) = (self.senses[4..].to_vec(), self.commands.clone());
                recording.details.push(Detail { senses, commands, goal_m: running.goal_m().unwrap_or(given_m) });
            }
            let mut load = trial.perturbation.load(t_s);
            if let Some(wall) = &trial.perturbation.wall {
                let wall_n = wall.force_n(hand, trial.start_m, limb.dt_s());
                load.push_n += wall_n;
                recording.walls_n.resize(recording.samples.len(), Pair::zeros());
                recording.walls_n.push(wall_n);
            }
            let force_n = limb.step(state, &self.commands, &load);
            let estimate = estimates.map_or(*hand, |estimates| limb.as_hand(column(estimates, lane)));
            if !is_sound(hand, &estimate, force_n) || (hand.position_m - trial.start_m).norm_squared() > *limit_m2 {
                recording.details.truncate(recording.samples.len());
                (recording.diverged_at_step, self.moving[lane]) = (Some(step), None);
                continue;
            }
            recording.samples.push(Sample { step, hand: *hand, estimate, force_n });

            *hand = limb.hand(state);
            sense(limb, state, *hand, &mut self.senses);
            if trial.perturbation.moves_cursor() {
                self.senses[..4].copy_from_slice(&limb.as_sensed(trial.perturbation.shown(*hand, trial.start_m)));
            }
            sent.iter_mut().zip(&simulation.wires.senses).for_each(|(sent, &i)| sent[lane] = self.senses[i]);
        }
    }

    /// Records each limb as it is kept still.
    fn stay(&mut self, step: i32) {
        for ((moving, trial), recording) in self.moving.iter().zip(self.trials).zip(&mut self.recordings) {
            let Some(Moving { state, hand, .. }) = moving else { continue };
            if self.simulation.keeps_details {
                sense(self.limb, state, *hand, &mut self.senses);
                let (senses, commands) = (self.senses[4..].to_vec(), vec![0.0; self.commands.len()]);
                recording.details.push(Detail { senses, commands, goal_m: trial.start_m });
            }
            recording.samples.push(Sample { step, hand: *hand, estimate: *hand, force_n: Pair::zeros() });
        }
    }

    /// Records what the controller did in a step.
    fn listen(&mut self, step: i32, running: &dyn Running, misses_m2_s2: Lanes<f64>) {
        for (lane, recording) in self.recordings.iter_mut().enumerate().filter(|(lane, _)| self.moving[*lane].is_some())
        {
            recording.prediction_error_m2_s2 += misses_m2_s2[lane];
            for (network, (ranges, spikes)) in self.simulation.recorded.iter().zip(&mut recording.spikes).enumerate() {
                for neurons in ranges {
                    running.fired(network, lane, neurons.clone(), &mut |neuron| spikes.push((step, neuron as u32)));
                }
            }
        }
    }
}

#[inline(always)]
fn goal_index(trial: &Trial, step: i32, dt_s: f64) -> usize {
    if step < 0 { 0 } else { 1 + usize::from(trial.perturbation.has_jumped(f64::from(step) * dt_s)) }
}

#[inline(always)]
fn is_sound(hand: &Hand, estimate: &Hand, force_n: Pair) -> bool {
    // Nought times a number is nought, unless the number is not finite.
    let [x, y] = ((hand.position_m * 0.0 + hand.velocity_m_s * 0.0)
        + (estimate.position_m * 0.0 + estimate.velocity_m_s * 0.0)
        + force_n * 0.0)
        .into();
    x + y == 0.0
}
