//! A forward model, and perhaps an estimator, before any controller of the hand's force (Penny 2020, figure 14).
//! The Smith predictor and learning are what its discussion proposes.

use super::outline::{Assumed, Outline};
use super::part::{Active, Part};
use super::{Controller, Percept, Running, Start, States, column};
use crate::lanes::{LANES, Lanes, lanes};
use crate::model::lesion::Lesion;
use crate::model::plane::Pair;
use crate::model::signals::Signals;
use crate::model::trial::recording::Recording;
use nalgebra::DMatrix;
use std::array::from_fn;
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

type Forces = [Lanes<f64>; 2];

/// The usual size of each input of the forward model in a reach, in SI units. Learning divides by these.
const USUAL_INPUTS: [f64; 6] = [0.3, 0.3, 0.3, 0.3, 1.0, 1.0];

pub struct Observer {
    pub controller: Arc<dyn Controller>,
    pub forward_model: Part,
    pub estimator: Option<Part>,
    pub options: Options,
}

#[derive(Clone, Copy)]
pub struct Options {
    /// Whether the controller sees the true state although there is an estimate (figure 14A, B).
    pub control_from_truth: bool,
    /// Whether each prediction starts from the true state (figure 14A).
    pub predict_from_truth: bool,
    /// For a Smith predictor, both delays together. The estimate then refers to the time of the observation, and
    /// the forward model runs it on through the commands that are under way.
    pub steps_ahead: Option<usize>,
    pub learning_rate_per_s: f64,
}

struct Observing<'a> {
    options: Options,
    dt_s: f64,
    controller: Box<dyn Running + 'a>,
    controller_networks: usize,
    forward_model: Active<'a>,
    estimator: Option<Active<'a>>,
    /// The forward model again, with noise of its own.
    look_ahead: Option<Active<'a>>,
    /// Added to the forward model's law.
    learned: Option<DMatrix<f64>>,
    estimate: States,
    truth: States,
    predicted_change_m_s: Pair,
    /// The latest first, as far back as it looks ahead.
    commands: VecDeque<Forces>,
}

impl Options {
    /// From that of the controller, and the names of the networks that come after its own.
    pub fn outline(&self, controller: Outline, has_estimator: bool, networks: Vec<String>) -> Outline {
        let learns = self.learning_rate_per_s > 0.0;
        Outline {
            signals: Signals::of_hand(),
            batch: if learns { 1 } else { controller.batch },
            learns,
            can_lose_vision: has_estimator && !self.control_from_truth && !self.predict_from_truth,
            predicts: has_estimator,
            networks: [controller.networks, networks].concat(),
            // A look ahead costs about a third of a step.
            work: controller.work + self.steps_ahead.unwrap_or(0) as f64 / 3.0,
            assumed: Assumed::default(),
            ..controller
        }
    }
}

/// What `Running::finish` leaves, as the matrix to add to the law.
pub fn learned_law(learned: &[f64]) -> DMatrix<f64> {
    DMatrix::from_iterator(4, 6, learned.iter().copied().chain(std::iter::repeat(0.0)).take(24))
}

impl Observer {
    fn parts(&self) -> impl Iterator<Item = &Part> {
        [&self.forward_model].into_iter().chain(&self.estimator)
    }
}

impl Controller for Observer {
    fn outline(&self) -> Outline {
        let networks = self.parts().filter_map(Part::network).cloned().collect();
        self.options.outline(self.controller.outline(), self.estimator.is_some(), networks)
    }

    fn start<'a>(&'a self, start: &Start<'a, '_>) -> Box<dyn Running + 'a> {
        let (Start { trials, dt_s, .. }, first) = (*start, from_fn(|i| start.senses[i]));
        Box::new(Observing {
            options: self.options,
            dt_s,
            controller: self.controller.start(&Start { learned: &[], ..*start }),
            controller_networks: self.controller.outline().networks.len(),
            forward_model: self.forward_model.start(trials, "forward model"),
            estimator: self.estimator.as_ref().map(|part| part.start(trials, "estimator")),
            look_ahead: self.options.steps_ahead.map(|_| self.forward_model.start(trials, "look ahead")),
            learned: (self.options.learning_rate_per_s > 0.0).then(|| learned_law(start.learned)),
            estimate: first,
            truth: first,
            predicted_change_m_s: Pair::zeros(),
            commands: vec![[[0.0; LANES]; 2]; self.options.steps_ahead.unwrap_or(0) + 1].into(),
        })
    }

    fn lesioned(&self, lesion: &Lesion) -> Result<Option<Arc<dyn Controller>>, String> {
        Ok(Some(Arc::new(Self {
            controller: self.controller.lesioned(lesion)?.unwrap_or_else(|| self.controller.clone()),
            forward_model: self.forward_model.lesioned(lesion)?,
            estimator: self.estimator.as_ref().map(|part| part.lesioned(lesion)).transpose()?,
            options: self.options,
        })))
    }

    fn warnings(&self, reaches: &[[Pair; 2]]) -> Vec<String> {
        let saturation = |part: &Part| part.saturation(reaches.iter().flatten().map(Pair::amax));
        self.controller.warnings(reaches).into_iter().chain(self.parts().filter_map(saturation)).collect()
    }
}

impl Running for Observing<'_> {
    fn command(&mut self, percept: &Percept, commands: &mut [Lanes<f64>]) {
        self.truth.copy_from_slice(percept.true_senses);
        let mut believed = if self.options.control_from_truth { self.truth } else { self.estimate };
        self.commands.pop_back();
        if let Some(look_ahead) = &mut self.look_ahead {
            for command in self.commands.iter().rev() {
                look_ahead.step(&with_force(&believed, command), self.learned.as_ref(), &mut believed);
            }
        }
        let told = Percept { senses: &believed, true_senses: &believed, has_vision: [true; LANES], ..*percept };
        self.controller.command(&told, commands);
        self.commands.push_front([commands[0], commands[1]]);
    }

    fn observe(&mut self, percept: &Percept) -> Lanes<f64> {
        let before = if self.options.predict_from_truth { &self.truth } else { &self.estimate };
        let inputs = with_force(before, &self.commands[self.commands.len() - 1]);
        self.forward_model.step(&inputs, self.learned.as_ref(), &mut self.estimate);
        let prediction = self.estimate;
        self.predicted_change_m_s = [2, 3].map(|i| prediction[i][0] - inputs[i][0]).into();
        if let Some(estimator) = &mut self.estimator {
            // In the dark the muscles still sense velocity, and the prediction stands in for position.
            let seen = |i: usize| {
                lanes(|lane| if percept.has_vision[lane] { percept.senses[i][lane] } else { prediction[i][lane] })
            };
            let [x, y, vx, vy] = prediction;
            let heard = [x, y, vx, vy, seen(0), seen(1), percept.senses[2], percept.senses[3]];
            estimator.step(&heard, None, &mut self.estimate);
            if let Some(learned) = &mut self.learned {
                let errors_m_s = [2, 3].map(|i| percept.senses[i][0] - prediction[i][0]);
                correct(learned, column(&inputs, 0), errors_m_s, self.options.learning_rate_per_s * self.dt_s);
            }
        }
        let miss = |i: usize, lane: usize| (prediction[i][lane] - percept.true_senses[i][lane]).powi(2);
        lanes(|lane| miss(2, lane) + miss(3, lane))
    }

    fn estimate(&self) -> Option<&States> {
        Some(&self.estimate)
    }

    fn predicted_change_m_s(&self) -> Pair {
        self.predicted_change_m_s
    }

    fn fired(&self, network: usize, lane: usize, neurons: Range<usize>, on_spike: &mut dyn FnMut(usize)) {
        let mut spiking = [&self.forward_model].into_iter().chain(&self.estimator).filter(|part| part.is_spiking());
        match network.checked_sub(self.controller_networks).and_then(|place| spiking.nth(place)) {
            Some(part) => part.fired(lane, neurons, on_spike),
            None => self.controller.fired(network, lane, neurons, on_spike),
        }
    }

    fn finish(&mut self, recordings: &mut [Recording], learned: &mut Vec<f64>) {
        self.controller.finish(recordings, &mut Vec::new());
        *learned = self.learned.iter().flatten().copied().collect();
    }
}

/// The normalised delta rule, on the velocities: position follows from them whatever the load.
fn correct(learned: &mut DMatrix<f64>, inputs: [f64; 6], errors_m_s: [f64; 2], share: f64) {
    let scaled: [f64; 6] = from_fn(|i| inputs[i] / USUAL_INPUTS[i]);
    let size = share / scaled.iter().fold(1.0, |sum, input| sum + input * input);
    if !(size + errors_m_s[0] + errors_m_s[1]).is_finite() || size == 0.0 {
        return;
    }
    for (row, error) in (2..).zip(errors_m_s) {
        (0..6).for_each(|i| learned[(row, i)] += size * error * scaled[i] / USUAL_INPUTS[i]);
    }
}

fn with_force(state: &States, force: &Forces) -> [Lanes<f64>; 6] {
    [state[0], state[1], state[2], state[3], force[0], force[1]]
}
