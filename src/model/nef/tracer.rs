//! Premotor cortex before any controller: the goal that it hands on moves along a stroke.

use super::outline::{NEURONS_PER_WORK, SETTLING_S};
use super::population::{Population, lesioned, places};
use super::premotor::{Premotor, Stroke, clock_for};
use crate::lanes::{LANES, Lanes};
use crate::model::control::outline::Outline;
use crate::model::control::{Controller, Percept, Running, Start};
use crate::model::lesion::Lesion;
use crate::model::plane::{Hand, Pair};
use crate::model::trial::recording::{Recording, Trial};
use nalgebra::Matrix2;
use std::ops::Range;
use std::sync::Arc;

/// Strokes as they are to be drawn.
pub struct Drawing {
    pub strokes: Vec<Stroke>,
    pub duration_s: f64,
    /// Scales and turns them.
    pub transform: Matrix2<f64>,
    pub shift_m: Pair,
    /// The stroke of each trial.
    pub order: Vec<usize>,
}

pub struct Tracer {
    controller: Arc<dyn Controller>,
    drawing: Arc<Drawing>,
    name: String,
    /// In the order of `premotor::GROUPS`.
    populations: Vec<Population>,
    /// One for each stroke, or none where the exact path is followed.
    clocks: Vec<Population>,
}

struct Tracing<'a> {
    tracer: &'a Tracer,
    controller: Box<dyn Running + 'a>,
    controller_networks: usize,
    premotor: Option<Premotor<'a>>,
    trial: &'a Trial,
    dt_s: f64,
    goal_m: Pair,
}

impl Drawing {
    pub fn placed(&self, point_m: Pair) -> Pair {
        self.shift_m + self.transform * point_m
    }

    /// Points along one trial's stroke.
    pub fn sampled(&self, trial: usize, intervals: usize) -> Vec<Pair> {
        self.strokes[self.order[trial]].path.sampled(intervals).map(|point| self.placed(point)).collect()
    }
}

impl Tracer {
    pub fn new(
        controller: Arc<dyn Controller>,
        drawing: Arc<Drawing>,
        name: String,
        populations: Vec<Population>,
        is_exact: bool,
    ) -> Self {
        let strokes = if is_exact { 0 } else { drawing.strokes.len() };
        let clocks = (0..strokes).map(|stroke| clock_for(&populations[0], stroke)).collect();
        Self { controller, drawing, name, populations, clocks }
    }
}

impl Controller for Tracer {
    fn outline(&self) -> Outline {
        let mut outline = Outline { batch: 1, settling_s: SETTLING_S, ..self.controller.outline() };
        outline.networks.push(self.name.clone());
        outline.work += places(&self.populations).last().map_or(0, |last| last.end) as f64 / NEURONS_PER_WORK;
        outline
    }

    fn start<'a>(&'a self, start: &Start<'a, '_>) -> Box<dyn Running + 'a> {
        let (trial, dt_s) = (&start.trials[0], start.dt_s);
        let stroke = self.drawing.order[trial.index];
        let premotor = self.clocks.get(stroke).map(|clock| {
            let populations = [clock, &self.populations[1], &self.populations[2]];
            Premotor::new(&self.drawing.strokes[stroke], populations, dt_s, trial.stream)
        });
        let (controller, controller_networks) =
            (self.controller.start(start), self.controller.outline().networks.len());
        Box::new(Tracing {
            tracer: self,
            controller,
            controller_networks,
            premotor,
            trial,
            dt_s,
            goal_m: trial.start_m,
        })
    }

    fn lesioned(&self, lesion: &Lesion) -> Result<Option<Arc<dyn Controller>>, String> {
        let controller = self.controller.lesioned(lesion)?.unwrap_or_else(|| self.controller.clone());
        let (populations, is_exact) = (lesioned(&self.populations, &self.name, lesion)?, self.clocks.is_empty());
        Ok(Some(Arc::new(Self::new(controller, self.drawing.clone(), self.name.clone(), populations, is_exact))))
    }
}

impl Running for Tracing<'_> {
    fn command(&mut self, percept: &Percept, commands: &mut [Lanes<f64>]) {
        let (drawing, perturbation) = (&self.tracer.drawing, &self.trial.perturbation);
        let t_s = f64::from(percept.step) * self.dt_s;
        let point_m = match &mut self.premotor {
            Some(premotor) => premotor.step(percept.step >= 0),
            None => drawing.strokes[drawing.order[self.trial.index]].path.at(t_s.max(0.0) / drawing.duration_s),
        };
        self.goal_m = drawing.placed(point_m) + perturbation.jump_m * f64::from(perturbation.has_jumped(t_s));
        let goal = Hand::at_rest(self.goal_m).values().map(|value| [value; LANES]);
        self.controller.command(&Percept { goal: &goal, ..*percept }, commands);
    }

    fn observe(&mut self, percept: &Percept) -> Lanes<f64> {
        self.controller.observe(percept)
    }

    fn goal_m(&self) -> Option<Pair> {
        Some(self.goal_m)
    }

    fn fired(&self, network: usize, lane: usize, neurons: Range<usize>, on_spike: &mut dyn FnMut(usize)) {
        if network < self.controller_networks {
            return self.controller.fired(network, lane, neurons, on_spike);
        }
        let firing = self.premotor.iter().flat_map(|premotor| &premotor.firing);
        firing
            .zip(places(&self.tracer.populations))
            .for_each(|(firing, place)| firing.fired(place, &neurons, on_spike));
    }

    fn finish(&mut self, recordings: &mut [Recording], learned: &mut Vec<f64>) {
        self.controller.finish(recordings, learned);
        let firing = self.premotor.iter().flat_map(|premotor| &premotor.firing);
        recordings[0].out_of_range.extend(firing.filter_map(|firing| firing.out_of_range()));
    }
}
