//! How a circuit is told the goal, the feedback and its own outputs.

use super::circuit::{Circuit, ROW_UNITS};
use super::dynamics::Running;
use crate::model::lesion::Injury;
use crate::model::plane::Pair;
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
    /// The number of readouts that are commands. Any others estimate the feedback.
    pub commands: usize,
    /// The least and the greatest value of each input: the goal, the feedback, and each readout.
    pub ranges: Vec<[f64; 2]>,
}

/// A circuit in a trial.
pub struct Brain<'a> {
    interface: &'a Interface,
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
    pub fn new(
        circuit: &'a Circuit,
        injuries: &'a [Injury],
        interface: &'a Interface,
        dt_s: f64,
        stream: Stream,
    ) -> Self {
        let width = interface.width;
        Self {
            interface,
            running: Running::new(circuit, injuries, stream),
            substeps: (dt_s / circuit.dt_s).round() as usize,
            bump: (0..=((3.0 * width).ceil() as usize).min(ROW_UNITS))
                .map(|k| libm::exp(-(k as f64 / width).powi(2) / 2.0) as f32)
                .collect(),
            active: Vec::new(),
        }
    }

    /// Runs the circuit for a step of the limb, and gives its state. `last` is its readouts' last outputs.
    pub fn step(&mut self, goal_m: Pair, feedback: Option<Pair>, last: &[f64], on_spike: impl FnMut(usize)) -> &[f32] {
        let Interface { code, ranges, has_efference_copy, commands, .. } = self.interface;
        let outside = [Some(goal_m), feedback].map(|pair| [0, 1].map(|axis| Some(pair?[axis])));
        let fed_back =
            last.iter().enumerate().map(|(i, &output)| (*has_efference_copy || i >= *commands).then_some(output));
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
            commands: 4,
            ranges: vec![[0.0, 49.0]; 6],
        };
        let mut brain = Brain::new(&circuit, &[], &interface, 0.002, Stream::new(1, "run"));
        brain.step(Pair::new(10.2, 99.0), None, &[1.0, 1.0], |_| {});
        assert!(brain.active.iter().map(|&(unit, _)| unit).eq((7..14).chain(96..100)));
        assert!(
            brain.active[3..7]
                .iter()
                .zip([1.0, 0.457833, 0.043937, 0.000884])
                .all(|((_, height), expected)| (height - expected).abs() < 1e-6)
        );
        let history = [1.0, 2.0, 3.0, 4.0].map(Pair::repeat);
        assert_eq!([1, 3].map(|step| interface.feedback(&history, step)), [None, Some(history[1])]);
    }
}
