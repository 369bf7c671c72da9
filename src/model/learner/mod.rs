//! A learner of one or two states, and the likelihood of its hand angles (Smith et al. 2006; Albert and Shadmehr 2018).
//!
//! After each trial every state follows x ← A·x − B·error + noise. The hand's angle is their sum, with a bias and a
//! noise of its own. All angles are in degrees.

pub mod posterior;
#[cfg(test)]
mod tests;

use nalgebra::{Matrix2, Vector2};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Feedback {
    None,
    /// The cursor is at the hand's angle plus this.
    Turned(f64),
    /// The cursor is at this angle.
    Clamped(f64),
}

#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub feedback: Feedback,
    /// NaN where it is missing.
    pub angle_deg: f64,
}

/// With one state, the second's retention, rate and noise are 0.
#[derive(Clone, Copy, Debug)]
pub struct Learner {
    pub retention: Vector2<f64>,
    pub rate: Vector2<f64>,
    pub state_sd_deg: Vector2<f64>,
    pub execution_sd_deg: f64,
    pub bias_deg: f64,
}

impl Learner {
    /// The Kalman filter, from states of 0 give or take their noise. It tells the mean and the variance that it
    /// predicts for each trial's angle, from the trials before.
    #[inline(always)]
    pub fn filter(&self, steps: &[Step], mut predicted: impl FnMut(&Step, f64, f64)) {
        let Self { retention, rate, bias_deg, .. } = *self;
        let (noise, execution) =
            (Matrix2::from_diagonal(&self.state_sd_deg.map(|sd| sd * sd)), self.execution_sd_deg.powi(2));
        let kept = retention * retention.transpose();
        let closed = Matrix2::from_diagonal(&retention) - rate * Vector2::repeat(1.0).transpose();
        let (mut state, mut spread) = (Vector2::zeros(), noise);
        for step in steps {
            let with_hand = spread.column_sum();
            let (mean, variance) = (state.sum() + bias_deg, with_hand.sum() + execution);
            predicted(step, mean, variance);
            if !step.angle_deg.is_nan() {
                let gain = with_hand * (1.0 / variance);
                state += gain * (step.angle_deg - mean);
                spread -= gain * with_hand.transpose();
            }
            let error_deg = match step.feedback {
                Feedback::None => 0.0,
                Feedback::Clamped(cursor_deg) => cursor_deg,
                Feedback::Turned(turn_deg) if !step.angle_deg.is_nan() => step.angle_deg + turn_deg,
                // The subject saw an error, which we know only as well as we know the hand.
                Feedback::Turned(turn_deg) => {
                    state = closed * state - rate * (bias_deg + turn_deg);
                    spread = closed * spread * closed.transpose() + rate * rate.transpose() * execution + noise;
                    continue;
                }
            };
            state = retention.component_mul(&state) - rate * error_deg;
            spread = kept.component_mul(&spread) + noise;
        }
    }

    pub fn log_likelihood(&self, steps: &[Step]) -> f64 {
        // One logarithm serves many variances, since it would take as long as all the rest.
        let (mut sum, mut product) = (0.0, 1.0);
        self.filter(steps, |step, mean, variance| {
            if !step.angle_deg.is_nan() {
                sum += (step.angle_deg - mean).powi(2) / variance;
                product *= std::f64::consts::TAU * variance;
                if !(1e-100..1e100).contains(&product) {
                    sum += libm::log(std::mem::replace(&mut product, 1.0));
                }
            }
        });
        -(sum + libm::log(product)) / 2.0
    }

    /// Its mean angles on the schedule alone, with none of the subject's fed in.
    pub fn curve(&self, steps: &[Step]) -> Vec<f64> {
        let mut state = Vector2::zeros();
        let angle = |step: &Step| {
            let angle_deg = state.sum() + self.bias_deg;
            let error_deg = match step.feedback {
                Feedback::None => 0.0,
                Feedback::Clamped(cursor_deg) => cursor_deg,
                Feedback::Turned(turn_deg) => angle_deg + turn_deg,
            };
            state = self.retention.component_mul(&state) - self.rate * error_deg;
            angle_deg
        };
        steps.iter().map(angle).collect()
    }
}
