//! Fits the readouts to the commands of minimum-jerk movements (Joshi and Maass 2005, section 3).

use super::control::Liquid;
use super::interface::Brain;
use crate::model::control::outline::Outline;
use crate::model::control::{Controller, Running, Start};
use crate::model::least_squares::LeastSquares;
use crate::model::minimum_jerk::minimum_jerk;
use crate::model::plane::{Hand, Pair};
use crate::model::trial::any_limb::{AnyLimb, Forms};
use crate::model::trial::recording::{Recording, Trial};
use crate::model::trial::simulation::Simulation;
use crate::random::Stream;
use rand::RngExt;
use rand_distr::StandardNormal;
use rayon::prelude::*;
use std::sync::{Arc, Mutex, PoisonError};

/// Runs in hand at once, which bounds the memory in use.
const RUNS_AT_ONCE: usize = 20;
/// A circuit whose mean rate is outside these carries nothing to read out.
const USABLE_HZ: [f64; 2] = [0.5, 200.0];
const WORST_PIVOT_RATIO: f64 = 1e12;

/// A movement as it should be made.
pub struct Lesson {
    pub trial: Trial,
    /// At each step.
    pub sensed: Vec<Pair>,
    /// What each readout should give at each step.
    pub outputs: Vec<Vec<f64>>,
}

pub struct Recipe {
    pub variations: usize,
    /// Each input is multiplied by 1 plus this times a normal draw.
    pub input_noise: f64,
    pub ridge: f64,
    /// Rounds of running in closed loop and fitting again. With none, this is the paper's recipe.
    pub refits: usize,
    pub runs_per_refit: usize,
    /// One step in this many enters the fit.
    pub stride: usize,
}

pub struct Round {
    pub rows: usize,
    pub pivot_ratio: f64,
    /// In closed loop, with this round's weights.
    pub end_error_m: f64,
}

/// The controller in a lesson, keeping rows for the next fit.
struct Pupil<'a, W> {
    liquid: &'a Liquid,
    watch: W,
}

impl<W: Fn(usize, &[f32]) + Send + Sync> Controller for Pupil<'_, W> {
    fn outline(&self) -> Outline {
        self.liquid.outline()
    }

    fn start<'a>(&'a self, start: &Start<'a, '_>) -> Box<dyn Running + 'a> {
        self.liquid.start_watched(start, &self.watch)
    }
}

impl Lesson {
    /// The movement stops for `halt_s` at its middle. With `estimate_steps`, two more readouts give the
    /// sensed state of that long ago. `felt` says which senses are fed back. Gives the point of the path that is out of reach, if one is.
    pub fn new(
        limb: &dyn AnyLimb,
        felt: &[usize],
        trial: Trial,
        halt_s: f64,
        estimate_steps: Option<usize>,
    ) -> Result<Self, Pair> {
        let (start, dt_s) = (trial.start_m, limb.dt_s());
        let (line, duration_s) = (trial.target_m - start, f64::from(trial.steps) * dt_s);
        let at = |t_s: f64| {
            let half_s = (duration_s - halt_s) / 2.0;
            let halves = [0.0, half_s + halt_s].map(|from_s| minimum_jerk(t_s - from_s, half_s));
            let [share, rate, change] = if halt_s > 0.0 {
                [0, 1, 2].map(|i| (halves[0][i] + halves[1][i]) / 2.0)
            } else {
                minimum_jerk(t_s, duration_s)
            };
            let hand = Hand { position_m: start + line * share, velocity_m_s: line * rate };
            limb.inverse(hand, line * change).ok_or(hand.position_m)
        };
        let (mut sensed, mut outputs) = (Vec::new(), Vec::new());
        for step in 0..=trial.steps as usize {
            let senses = at(step as f64 * dt_s)?.0;
            sensed.push(Pair::new(senses[felt[0]], senses[felt[1]]));
            // A command is held for its step, so it is that of the step's middle.
            let mut wanted = at((step as f64 + 0.5) * dt_s)?.1;
            wanted.extend(estimate_steps.iter().flat_map(|&ago| <[f64; 2]>::from(sensed[step.saturating_sub(ago)])));
            outputs.push(wanted);
        }
        Ok(Self { trial, sensed, outputs })
    }

    pub fn end_error_m(&self, recording: &Recording) -> f64 {
        recording.samples.last().map_or(f64::NAN, |last| (last.hand.position_m - self.trial.target_m).norm())
    }

    /// A row of the fit.
    fn row(&self, step: usize, liquid: &[f32]) -> Vec<f32> {
        let mut row = Vec::with_capacity(liquid.len() + self.outputs[step].len());
        row.extend_from_slice(liquid);
        row.extend(self.outputs[step].iter().map(|&output| output as f32));
        row
    }
}

/// Each input's extremes over the lessons.
pub fn ranges(lessons: &[Lesson]) -> Vec<[f64; 2]> {
    let mut ranges = vec![[f64::INFINITY, f64::NEG_INFINITY]; 4 + lessons[0].outputs[0].len()];
    for lesson in lessons {
        for (sensed, outputs) in lesson.sensed.iter().zip(&lesson.outputs) {
            for ([low, high], &value) in
                ranges.iter_mut().zip(lesson.trial.target_m.iter().chain(sensed).chain(outputs))
            {
                (*low, *high) = (low.min(value), high.max(value));
            }
        }
    }
    ranges
}

/// Sets the readouts. Gives the circuit's mean rate, and what each round came to.
pub fn train(
    control: &mut Liquid,
    limb: &Forms,
    lessons: &[Lesson],
    recipe: &Recipe,
    stream: Stream,
) -> Result<(f64, Vec<Round>), String> {
    let mut sums = <LeastSquares>::new(control.circuit.neurons.len() + 1, lessons[0].outputs[0].len());
    let imitated = |lesson: &Lesson, stream: Stream| {
        let (mut brain, mut generator) = (
            Brain::new(&control.circuit, &[], &control.interface, limb.dt_s(), stream),
            stream.child("variation").generator(),
        );
        let mut varied = |value: f64| value * (1.0 + recipe.input_noise * generator.sample::<f64, _>(StandardNormal));
        let (mut rows, mut spikes) = (Vec::new(), 0.0);
        for step in 0..lesson.sensed.len() {
            let feedback = control.interface.feedback(&lesson.sensed, step).map(|felt| felt.map(&mut varied));
            let goal_m = lesson.trial.target_m.map(&mut varied);
            let last: Vec<f64> = lesson.outputs[step.saturating_sub(1)]
                .iter()
                .map(|&output| if step > 0 { varied(output) } else { 0.0 })
                .collect();
            let liquid = brain.step(goal_m, feedback, &last, |_| spikes += 1.0);
            rows.extend(step.is_multiple_of(recipe.stride).then(|| lesson.row(step, liquid)));
        }
        Ok((rows, spikes / (lesson.sensed.len() * control.circuit.neurons.len()) as f64 / limb.dt_s()))
    };
    let rate_hz = gather(lessons, recipe.variations, stream.child("open loop"), Some(&mut sums), imitated)?;
    if !(USABLE_HZ[0]..=USABLE_HZ[1]).contains(&rate_hz) {
        let state = if rate_hz < USABLE_HZ[0] { "nearly silent" } else { "saturated" };
        return Err(format!("the circuit is {state}, at a mean rate of {rate_hz:.2} Hz; change its `input_scale`"));
    }

    let mut rounds = Vec::new();
    for round in 0..=recipe.refits {
        let solution = sums
            .solve(recipe.ridge)
            .filter(|solution| solution.pivot_ratio < WORST_PIVOT_RATIO)
            .ok_or("the fit is ill-conditioned; raise `ridge`")?;
        control.readouts =
            solution.weights.iter().map(|readout| readout.iter().map(|&weight| weight as f32).collect()).collect();
        let (control, rows) = (&*control, sums.rows);
        let unaided = |lesson: &Lesson, stream: Stream| {
            let rows = Mutex::new(Vec::new());
            let watch = |step: usize, liquid: &[f32]| {
                let row = step.is_multiple_of(recipe.stride).then(|| lesson.row(step, liquid));
                rows.lock().unwrap_or_else(PoisonError::into_inner).extend(row);
            };
            let pupil = Arc::new(Pupil { liquid: control, watch });
            let recordings = Simulation::new(limb, pupil)?.run(&[Trial { stream, ..lesson.trial }]);
            Ok((rows.into_inner().unwrap_or_else(PoisonError::into_inner), lesson.end_error_m(&recordings[0])))
        };
        let next = (round < recipe.refits).then_some(&mut sums);
        let end_error_m =
            gather(lessons, recipe.runs_per_refit, stream.child("closed loop").index(round as u64), next, unaided)?;
        rounds.push(Round { rows, pivot_ratio: solution.pivot_ratio, end_error_m });
    }
    Ok((rate_hz, rounds))
}

/// Makes each lesson several times, adds the rows to `sums`, and gives the mean of the runs' figures.
pub fn gather(
    lessons: &[Lesson],
    times: usize,
    stream: Stream,
    mut sums: Option<&mut LeastSquares>,
    run: impl Fn(&Lesson, Stream) -> Result<(Vec<Vec<f32>>, f64), String> + Sync,
) -> Result<f64, String> {
    let (all, mut total): (Vec<usize>, f64) = ((0..lessons.len() * times).collect(), 0.0);
    for some in all.chunks(RUNS_AT_ONCE) {
        let (rows, figures): (Vec<_>, Vec<f64>) = some
            .par_iter()
            .map(|&i| run(&lessons[i % lessons.len()], stream.index(i as u64)))
            .collect::<Result<_, _>>()?;
        if let Some(sums) = &mut sums {
            sums.add(&rows.into_iter().flatten().collect::<Vec<_>>());
        }
        total += figures.iter().sum::<f64>();
    }
    Ok(total / all.len() as f64)
}
