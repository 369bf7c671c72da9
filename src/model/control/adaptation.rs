//! Learning from trial to trial that reaches the command, by a fast and a slow process (Smith et al. 2006).
//!
//! It stands between any controller of the hand's force and the limb, and undoes the field and the rotation that it
//! believes in. The controller's forward model goes on predicting the limb alone, so what it fails to predict in a
//! trial is what is left to learn.

use super::outline::Outline;
use super::{Controller, Percept, Running, Start, States};
use crate::lanes::Lanes;
use crate::model::lesion::Lesion;
use crate::model::limb::Linear;
use crate::model::plane::{Pair, rotation};
use crate::model::trial::recording::Recording;
use nalgebra::{Matrix2, SMatrix, SVector};
use std::ops::Range;
use std::sync::Arc;

/// A field per kilogram, column by column, and the angle of a rotation.
type Belief = SVector<f64, 5>;
/// The same, and a factor on the whole prediction, which takes up a wrong belief about mass.
type Causes = SVector<f64, 6>;

/// One reach shows a field along its own direction only. This share of its information leaves the rest at zero.
const RIDGE: f64 = 0.005;

#[derive(Clone, Copy)]
pub struct Process {
    /// The share that is left after a trial.
    pub retention: f64,
    /// The share of a trial's error that is learned.
    pub rate: f64,
}

#[derive(Clone)]
pub struct Adapting {
    pub controller: Arc<dyn Controller>,
    /// None, for a subject whose learning is over.
    pub processes: Vec<Process>,
    /// What it expects of a field that has been practised.
    pub learned_share: f64,
    /// Takes a command to the sensed acceleration.
    pub mobility: Matrix2<f64>,
}

struct Compensating<'a> {
    model: &'a Adapting,
    controller: Box<dyn Running + 'a>,
    states: Vec<Belief>,
    /// For each lane, what takes the controller's command, and the velocity, to the command that is sent.
    maps: Vec<[Matrix2<f64>; 2]>,
    evidence: Evidence,
}

/// The normal equations of one trial: v − v̂ = W·x + angle·J·v̂ + factor·v̂, where v̂ sums the predicted changes of
/// velocity and x the sensed velocities. Sums are far less noisy than single steps.
#[derive(Default)]
struct Evidence {
    dt_s: f64,
    predicted_m_s: Pair,
    moved_m: Pair,
    was_seen: bool,
    normal: SMatrix<f64, 6, 6>,
    right: Causes,
}

pub fn mobility(limb: &Linear) -> Matrix2<f64> {
    limb.b.fixed_view::<2, 2>(2, 0).into_owned()
}

impl Controller for Adapting {
    fn outline(&self) -> Outline {
        let outline = self.controller.outline();
        match self.processes[..] {
            [] => Outline { can_practise: true, ..outline },
            _ => Outline { batch: 1, learns: true, ..outline },
        }
    }

    fn start<'a>(&'a self, start: &Start<'a, '_>) -> Box<dyn Running + 'a> {
        if self.processes.is_empty()
            && start.trials.iter().all(|trial| trial.perturbation.practised_ns_per_m.amax() == 0.0)
        {
            return self.controller.start(start);
        }
        let (of_processes, inner) = start.learned.split_at(start.learned.len().min(self.processes.len() * 5));
        let mut states: Vec<Belief> = of_processes.chunks(5).map(Belief::from_column_slice).collect();
        states.resize(self.processes.len(), Belief::zeros());
        let belief: Belief = states.iter().sum();
        let per_acceleration = self.mobility.try_inverse().unwrap_or_default();
        let undone = per_acceleration * rotation(-belief[4]);
        let maps = start.trials.iter().map(|trial| {
            let practised = trial.perturbation.practised_ns_per_m * self.learned_share;
            [undone * self.mobility, -undone * Matrix2::from_column_slice(&belief.as_slice()[..4]) - practised]
        });
        Box::new(Compensating {
            model: self,
            controller: self.controller.start(&Start { learned: inner, ..*start }),
            states,
            maps: maps.collect(),
            evidence: Evidence { dt_s: start.dt_s, ..Evidence::default() },
        })
    }

    fn lesioned(&self, lesion: &Lesion) -> Result<Option<Arc<dyn Controller>>, String> {
        Ok(self.controller.lesioned(lesion)?.map(|controller| Arc::new(Self { controller, ..self.clone() }) as _))
    }

    fn warnings(&self, reaches: &[[Pair; 2]]) -> Vec<String> {
        self.controller.warnings(reaches)
    }
}

impl Running for Compensating<'_> {
    fn command(&mut self, percept: &Percept, commands: &mut [Lanes<f64>]) {
        self.controller.command(percept, commands);
        let believed = self.controller.estimate().map_or(percept.senses, |estimate| &estimate[..]);
        for (lane, [of_command, of_velocity]) in self.maps.iter().enumerate() {
            let sent = of_command * Pair::new(commands[0][lane], commands[1][lane])
                + of_velocity * Pair::new(believed[2][lane], believed[3][lane]);
            (commands[0][lane], commands[1][lane]) = (sent.x, sent.y);
        }
    }

    fn observe(&mut self, percept: &Percept) -> Lanes<f64> {
        let misses = self.controller.observe(percept);
        if percept.step > 0 && !self.states.is_empty() {
            let sensed_m_s = Pair::new(percept.senses[2][0], percept.senses[3][0]);
            self.evidence.add(sensed_m_s, self.controller.predicted_change_m_s(), percept.has_vision[0]);
        }
        misses
    }

    fn estimate(&self) -> Option<&States> {
        self.controller.estimate()
    }

    fn predicted_change_m_s(&self) -> Pair {
        self.controller.predicted_change_m_s()
    }

    fn fired(&self, network: usize, lane: usize, neurons: Range<usize>, on_spike: &mut dyn FnMut(usize)) {
        self.controller.fired(network, lane, neurons, on_spike);
    }

    fn finish(&mut self, recordings: &mut [Recording], learned: &mut Vec<f64>) {
        let mut inner = Vec::new();
        self.controller.finish(recordings, &mut inner);
        let error = self.evidence.error().filter(|_| recordings[0].diverged_at_step.is_none()).unwrap_or_default();
        learned.clear();
        for (state, Process { retention, rate }) in self.states.iter().zip(&self.model.processes) {
            learned.extend(&(state * *retention + error * *rate));
        }
        learned.extend(inner);
    }
}

impl Evidence {
    /// Each step counts by the square of the speed, so that the time at rest, which is all noise, counts for little.
    fn add(&mut self, sensed_m_s: Pair, predicted_change_m_s: Pair, has_vision: bool) {
        self.predicted_m_s += predicted_change_m_s;
        let (x, v, weight) = (self.moved_m, self.predicted_m_s, sensed_m_s.norm_squared());
        let rows = [Causes::new(x.x, 0.0, x.y, 0.0, -v.y, v.x), Causes::new(0.0, x.x, 0.0, x.y, v.x, v.y)];
        for (row, unexplained_m_s) in rows.iter().zip(&(sensed_m_s - v)) {
            self.normal += row * row.transpose() * weight;
            self.right += row * (unexplained_m_s * weight);
        }
        self.moved_m += sensed_m_s * self.dt_s;
        self.was_seen |= has_vision;
    }

    /// Nothing, if the hand never moved.
    fn error(&self) -> Option<Belief> {
        let mut normal = self.normal;
        let ridge = RIDGE * (normal[(0, 0)] + normal[(2, 2)]);
        (0..4).for_each(|i| normal[(i, i)] += ridge);
        let mut error: Belief = normal.cholesky()?.solve(&self.right).fixed_rows::<5>(0).into_owned();
        error[4] *= f64::from(self.was_seen);
        error.sum().is_finite().then_some(error)
    }
}
