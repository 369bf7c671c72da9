//! The closed loop. A `Brain` is given only a `Percept` and keeps its own outputs, and no type here
//! holds a desired path: that lives in `training` alone.

use super::circuit::{Circuit, ROW_UNITS};
use super::dynamics::Running;
use crate::lanes::{dot, widest};
use crate::model::lesion::Injury;
use crate::model::limb::four_pull::Body;
use crate::model::limb::links::Pair;
use crate::model::trial::recording::{Recording, Sample, Trial};
use crate::random::Stream;

/// How numbers become the outputs of the rows of input units.
#[derive(Clone, Copy, PartialEq)]
pub enum Code {
    /// A bump of height 1 at the value's place in the row.
    Bump,
    /// The same with the scaled value as its height, as the paper has it.
    ScaledBump,
    /// No place code: the whole row carries the scaled value, with a bump's total.
    Analog,
}

#[derive(Clone)]
pub struct Interface {
    pub code: Code,
    /// The SD of a bump, in units.
    pub width: f64,
    pub delay_steps: usize,
    /// Until the first feedback arrives, its rows carry the starting posture and are not silent.
    pub holds_start: bool,
    /// Whether the last commands are fed back.
    pub has_efference_copy: bool,
    /// The least and the greatest value of each input: the goal, the feedback, and each readout.
    pub ranges: Vec<[f64; 2]>,
}

pub struct Controller<'a> {
    pub circuit: &'a Circuit,
    pub injuries: &'a [Injury],
    pub interface: Interface,
    /// The commands' weights, and then those of any estimates of the feedback.
    pub readouts: Vec<Vec<f32>>,
}

/// All that the circuit is told of the world in one step.
pub struct Percept {
    pub goal_m: Pair,
    pub feedback: Option<Pair>,
}

pub struct Brain<'a> {
    interface: &'a Interface,
    commands: usize,
    running: Running<'a>,
    substeps: usize,
    /// By distance from its middle.
    bump: Vec<f32>,
    active: Vec<(usize, f32)>,
}

impl Interface {
    /// What arrives in a step, given the sensed state at each step so far.
    pub fn feedback(&self, history: &[Pair], step: usize) -> Option<Pair> {
        step.checked_sub(self.delay_steps).or(self.holds_start.then_some(0)).map(|then| history[then])
    }
}

impl<'a> Brain<'a> {
    pub fn new(control: &'a Controller, body: &Body, stream: Stream) -> Self {
        let width = control.interface.width;
        Self {
            interface: &control.interface,
            commands: body.commands(),
            running: Running::new(control.circuit, control.injuries, stream),
            substeps: (body.dt_s() / control.circuit.dt_s).round() as usize,
            bump: (0..=((3.0 * width).ceil() as usize).min(ROW_UNITS))
                .map(|k| libm::exp(-(k as f64 / width).powi(2) / 2.0) as f32)
                .collect(),
            active: Vec::new(),
        }
    }

    /// Runs the circuit for a step of the plant, and gives its state. `own` is its readouts' last outputs.
    pub fn step(&mut self, percept: &Percept, own: &[f64], on_spike: impl FnMut(usize)) -> &[f32] {
        let Interface { code, ranges, has_efference_copy, .. } = self.interface;
        let outside = [Some(percept.goal_m), percept.feedback].map(|pair| [0, 1].map(|axis| Some(pair?[axis])));
        let fed_back =
            own.iter().enumerate().map(|(i, &output)| (*has_efference_copy || i >= self.commands).then_some(output));
        self.active.clear();
        for (row, (value, [low, high])) in outside.into_iter().flatten().chain(fed_back).zip(ranges).enumerate() {
            let Some(value) = value else { continue };
            let share = if high > low { ((value - low) / (high - low)).clamp(0.0, 1.0) as f32 } else { 0.5 };
            let (first, middle, reach) =
                (row * ROW_UNITS, (share * (ROW_UNITS - 1) as f32).round() as usize, self.bump.len() - 1);
            if *code == Code::Analog {
                let each = share * (2.0 * self.bump.iter().sum::<f32>() - 1.0) / ROW_UNITS as f32;
                self.active.extend((first..first + ROW_UNITS).map(|unit| (unit, each)));
            } else {
                let (units, height) = (
                    middle.saturating_sub(reach)..ROW_UNITS.min(middle + reach + 1),
                    if *code == Code::Bump { 1.0 } else { share },
                );
                self.active.extend(units.map(|unit| (first + unit, height * self.bump[unit.abs_diff(middle)])));
            }
        }
        self.running.run(&self.active, self.substeps, on_spike);
        &self.running.state
    }
}

impl Controller<'_> {
    /// `watch` sees the step and the circuit's state. It can change nothing.
    pub fn simulate(
        &self,
        body: &Body,
        trial: &Trial,
        diverged_beyond_m: f64,
        records_spikes: bool,
        mut watch: impl FnMut(usize, &[f32]),
    ) -> Recording {
        let (mut brain, mut recording) =
            (Brain::new(self, body, trial.stream), Recording::new(trial, 0, diverged_beyond_m, 1));
        let at_rest = body.inverse([trial.start_m.into(), Pair::zeros(), Pair::zeros()]);
        let (mut state, mut history) = (at_rest.map_or([Pair::repeat(f64::NAN); 2], |(state, _)| state), Vec::new());
        let mut outputs = vec![0.0; self.readouts.len()];
        for step in 0..=trial.steps {
            let t_s = f64::from(step) * body.dt_s();
            history.push(state[0]);
            let goal_m =
                if trial.perturbation.has_jumped(t_s) { trial.final_target_m() } else { trial.target_m }.into();
            let feedback =
                self.interface.feedback(&history, step as usize).filter(|_| trial.perturbation.has_vision(t_s));
            let on_spike = |neuron: usize| recording.spikes[0].extend(records_spikes.then_some((step, neuron as u32)));
            let liquid = brain.step(&Percept { goal_m, feedback }, &outputs, on_spike);
            watch(step as usize, liquid);
            for (output, weights) in outputs.iter_mut().zip(&self.readouts) {
                *output = widest(
                    #[inline(always)]
                    || dot(weights, liquid),
                )
                .into();
            }
            let [hand_m, velocity, force_n] = body.at_hand(state, &outputs);
            let hand = [hand_m.x, hand_m.y, velocity.x, velocity.y];
            recording.push(Sample { step, state: hand, estimate: hand, force_n: force_n.into() }, trial);
            if recording.diverged_at_step.is_some() {
                break;
            }
            state = body.step(state, &outputs, &trial.perturbation, t_s);
        }
        recording
    }
}

#[cfg(test)]
mod tests {
    use super::super::circuit::tests::PUBLISHED;
    use super::*;

    #[test]
    fn a_value_lights_seven_units_and_late_feedback_none() {
        let circuit = PUBLISHED.draw(Stream::new(1, "test"));
        let interface = Interface {
            code: Code::Bump,
            width: 0.8,
            delay_steps: 2,
            holds_start: false,
            has_efference_copy: false,
            ranges: vec![[0.0, 49.0]; 6],
        };
        let control = Controller { circuit: &circuit, injuries: &[], interface, readouts: vec![] };
        let mut brain = Brain::new(
            &control,
            &Body::Hand { mass_kg: 1.0, damping_ns_per_m: 0.0, stiffness_n_per_m: 0.0, dt_s: 0.002 },
            Stream::new(1, "run"),
        );
        brain.step(&Percept { goal_m: Pair::new(10.2, 99.0), feedback: None }, &[1.0, 1.0], |_| {});
        assert!(brain.active.iter().map(|own| own.0).eq((7..14).chain(96..100)));
        assert!(
            brain.active[3..7]
                .iter()
                .zip([1.0, 0.457833, 0.043937, 0.000884])
                .all(|(own, expected)| (own.1 - expected).abs() < 1e-6)
        );
        let history = [1.0, 2.0, 3.0, 4.0].map(Pair::repeat);
        assert_eq!([1, 3].map(|step| control.interface.feedback(&history, step)), [None, Some(history[1])]);
    }
}
