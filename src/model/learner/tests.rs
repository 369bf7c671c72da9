use super::posterior::States;
use super::*;
use crate::random::{Generator, Stream};
use rand::RngExt;
use rand_distr::StandardNormal;

fn learner() -> Learner {
    Learner {
        retention: Vector2::new(0.99, 0.7),
        rate: Vector2::new(0.05, 0.25),
        state_sd_deg: Vector2::repeat(0.6),
        execution_sd_deg: 3.0,
        bias_deg: 1.0,
    }
}

/// Baseline, a rotation, a short reversal and a clamp at zero.
fn schedule() -> Vec<Feedback> {
    let blocks = [
        (32, Feedback::Turned(0.0)),
        (100, Feedback::Turned(-30.0)),
        (12, Feedback::Turned(30.0)),
        (20, Feedback::Clamped(0.0)),
    ];
    blocks.into_iter().flat_map(|(trials, feedback)| vec![feedback; trials]).collect()
}

fn simulated(learner: &Learner, generator: &mut Generator) -> Vec<Step> {
    let mut normal = || generator.sample::<f64, _>(StandardNormal);
    let mut state = learner.state_sd_deg.map(|sd| sd * normal());
    let step = |feedback| {
        let angle_deg = state.sum() + learner.bias_deg + learner.execution_sd_deg * normal();
        let error_deg = if let Feedback::Turned(turn_deg) = feedback { angle_deg + turn_deg } else { 0.0 };
        state = learner.retention.component_mul(&state) - learner.rate * error_deg
            + learner.state_sd_deg.map(|sd| sd * normal());
        Step { feedback, angle_deg }
    };
    schedule().into_iter().map(step).collect()
}

#[test]
fn the_likelihood_is_that_of_statsmodels() {
    // tests/peers/learner_likelihood.py prints it.
    let feedback = |trial: i32| match trial % 7 {
        5 => Feedback::Clamped(3.5),
        6 => Feedback::None,
        _ => Feedback::Turned(-30.0),
    };
    let angle =
        |trial: i32| if trial % 5 == 3 { f64::NAN } else { f64::from(trial) / 8.0 + 4.0 * f64::from(trial).sin() };
    let steps: Vec<Step> = (0..200).map(|trial| Step { feedback: feedback(trial), angle_deg: angle(trial) }).collect();
    assert!((learner().log_likelihood(&steps) + 640.990918221381).abs() < 1e-8);
}

#[test]
fn the_curve_is_the_mean_of_simulated_learners_and_rebounds_in_a_clamp() {
    let mut generator = Stream::new(101, "test").generator();
    let all: Vec<Vec<Step>> = (0..2000).map(|_| simulated(&learner(), &mut generator)).collect();
    let curve = learner().curve(&all[0]);
    for (trial, expected) in curve.iter().enumerate() {
        assert!(
            (all.iter().map(|steps| steps[trial].angle_deg).sum::<f64>() / 2000.0 - expected).abs() < 0.4,
            "{trial}"
        );
    }
    assert!(curve[144] < -5.0 && curve[160] > 1.0, "{curve:?}");
}

#[test]
fn intervals_hold_the_planted_parameters_as_often_as_they_say() {
    let (truth, mut generator) = (States::Two.values(&learner()), Stream::new(101, "test").generator());
    let (mut held, subjects) = (0, 40);
    for _ in 0..subjects {
        let steps = simulated(&learner(), &mut generator);
        let draws = States::Two.draws(&States::Two.mode(&steps), &steps, &mut generator);
        let values: Vec<Vec<f64>> = draws.iter().map(|draw| States::Two.values(&States::Two.learner(draw))).collect();
        for (i, truth) in truth.iter().enumerate() {
            let below = values.iter().filter(|values| values[i] < *truth).count() as f64 / draws.len() as f64;
            held += usize::from((0.025..=0.975).contains(&below));
        }
    }
    let coverage = held as f64 / (subjects * truth.len()) as f64;
    assert!((0.9..=0.99).contains(&coverage), "{coverage}");
}
