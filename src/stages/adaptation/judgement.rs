//! Fits a learner to one subject, and judges it on trials that it never saw.

use crate::analysis::likeness::defined;
use crate::analysis::summary::{mean, quantile, sd, sorted};
use crate::model::learner::posterior::States;
use crate::model::learner::{Learner, Step};
use crate::random::Stream;
use nalgebra::Vector2;
use rand::RngExt;
use rand_distr::StandardNormal;

/// Runs of so many trials are held out, from each of so many fits in turn. A model must then bridge the run by what it
/// makes of the schedule, which one trial's gap would hardly test.
const RUN: usize = 5;
const FOLDS: usize = 5;
const PRIOR_DRAWS: usize = 2000;
/// Two states are told from one if they are expected to gain this much in twice the log-likelihood, as AIC asks.
const LEAST_GAIN: f64 = 4.0;

pub struct Judged {
    pub states: States,
    pub learner: Learner,
    /// In the order of `States::parameters`.
    pub intervals: Vec<Interval>,
    /// Of each held-out trial.
    pub misses_deg: Vec<f64>,
    pub log_likelihood: f64,
}

pub struct Interval {
    pub estimate: f64,
    pub ends: [f64; 2],
    pub is_identified: bool,
}

pub fn judge(states: States, steps: &[Step], stream: Stream) -> Judged {
    let mut misses_deg = Vec::new();
    for fold in 0..FOLDS {
        let (shown, mut trial) = (without(steps, fold), 0);
        states.learner(&states.mode(&shown)).filter(&shown, |_, predicted_deg, _| {
            misses_deg.extend(
                Some(steps[trial].angle_deg - predicted_deg).filter(|miss| fold_of(trial) == fold && !miss.is_nan()),
            );
            trial += 1;
        });
    }
    let (mode, mut generator) = (states.mode(steps), stream.generator());
    let learner = states.learner(&mode);
    let of_prior = (0..PRIOR_DRAWS).map(|_| mode.iter().map(|_| generator.sample(StandardNormal)).collect()).collect();
    let [prior, posterior] = [of_prior, states.draws(&mode, steps, &mut generator)].map(|draws: Vec<Vec<f64>>| {
        draws.iter().map(|place| states.values(&states.learner(place))).collect::<Vec<_>>()
    });
    let interval = |(i, (name, estimate)): (usize, (&str, f64))| {
        let ends = |draws: &[Vec<f64>]| {
            let values = sorted(&draws.iter().map(|values| values[i]).collect::<Vec<_>>());
            [0.025, 0.975].map(|share| quantile(&values, share))
        };
        let scaled = |value: f64| match name {
            "bias_deg" => value,
            _ if name.ends_with("_sd_deg") => libm::log(value),
            _ => libm::log(value / (1.0 - value)),
        };
        let ([low, high], [least, most]) = (ends(&posterior), ends(&prior));
        let is_identified = scaled(high) - scaled(low) < (scaled(most) - scaled(least)) / 2.0;
        Interval { estimate, ends: [low.min(estimate), high.max(estimate)], is_identified }
    };
    let intervals = states.parameters().into_iter().zip(states.values(&learner)).enumerate().map(interval).collect();
    Judged { states, learner, intervals, misses_deg, log_likelihood: learner.log_likelihood(steps) }
}

/// How the subject's own nearest trials predict each held-out one.
pub fn own_misses_deg(steps: &[Step]) -> Vec<f64> {
    let miss = |trial: usize| {
        let first = trial / RUN * RUN;
        let around = (first.saturating_sub(RUN)..first).chain(first + RUN..steps.len().min(first + 2 * RUN));
        steps[trial].angle_deg - mean(&defined(around.map(|other| steps[other].angle_deg)))
    };
    defined((0..steps.len()).map(miss))
}

/// The root mean square, in SDs of the subject's angles.
pub fn distance(misses_deg: &[f64], steps: &[Step]) -> f64 {
    let squares: Vec<f64> = misses_deg.iter().map(|miss| miss * miss).collect();
    mean(&squares).sqrt() / sd(&defined(steps.iter().map(|step| step.angle_deg)))
}

/// Whether one state would fall short of a usual learner of two, on these trials and with this subject's noise.
pub fn tells_apart(steps: &[Step], execution_sd_deg: f64) -> bool {
    let usual = States::Two.learner(&States::Two.usual());
    let curve = usual.curve(steps);
    let least_squares = |(retention, rate): (f64, f64)| {
        let one = Learner { retention: Vector2::new(retention, 0.0), rate: Vector2::new(rate, 0.0), ..usual };
        let misses = one.curve(steps).into_iter().zip(&curve).zip(steps).filter(|(_, step)| !step.angle_deg.is_nan());
        let misses: Vec<f64> = misses.map(|((one, two), _)| one - two).collect();
        sd(&misses).powi(2) * (misses.len() - 1) as f64
    };
    let shares = |from: f64, to: f64| {
        (0..=60).map(move |i| 1.0 / (1.0 + libm::exp(-(from + (to - from) * f64::from(i) / 60.0))))
    };
    let grid = shares(1.0, 7.0).flat_map(|retention| shares(-4.0, 0.0).map(move |rate| (retention, rate)));
    grid.map(least_squares).fold(f64::INFINITY, f64::min) >= LEAST_GAIN * execution_sd_deg.powi(2)
}

fn fold_of(trial: usize) -> usize {
    trial / RUN % FOLDS
}

fn without(steps: &[Step], fold: usize) -> Vec<Step> {
    let shown = |(trial, step): (usize, &Step)| {
        if fold_of(trial) == fold { Step { angle_deg: f64::NAN, ..*step } } else { *step }
    };
    steps.iter().enumerate().map(shown).collect()
}
