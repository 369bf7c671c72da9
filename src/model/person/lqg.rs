//! Optimal gains under noise in proportion to the command (Todorov 2005), with late senses.
//!
//! Passes for the controller and for the filter take turns until the gains settle. A delay is not added to the state,
//! which would cost its cube. The filter runs at the time of the observation, and its estimate is carried on from there.
//!
//! Nothing but effort counts until the horizon, and from then on the error counts for ever, under stationary gains.
//! So the control gains depend on the time to go alone, and one solution serves reaches of many durations.

use super::variation::{Muscles, NOISE_STEP_S};
use crate::lanes::{keep_lanes, widest};
use crate::model::limb::Linear;
use nalgebra::{Matrix2, Matrix4, SMatrix, SVector, Vector4};

/// The limb's first four senses, the force, and the muscles' excitation.
pub type State = SVector<f64, 8>;
pub type Square = SMatrix<f64, 8, 8>;
pub type Drive = SMatrix<f64, 8, 2>;
pub type ControlGain = SMatrix<f64, 2, 8>;
pub type FilterGain = SMatrix<f64, 8, 4>;

/// The filter is followed for this long after the horizon, and is stationary from there.
const SETTLING_S: f64 = 0.4;
/// A stationary cost that still changes after this long is taken as it is.
const LONGEST_HOLD_S: f64 = 10.0;
/// Gains are kept for reaches up to this many times the horizon.
const SLOWEST: usize = 4;
const MOST_PASSES: usize = 30;
const MOST_STEPS: f64 = 20_000.0;

/// What the brain believes, and what it minimises.
pub struct Design {
    pub limb: Linear,
    pub muscles: Muscles,
    pub horizon_s: f64,
    /// The filter is best for reaches of this length, in all directions alike.
    pub distance_m: f64,
    /// The error that costs as much as one newton of command.
    pub effort_m_per_n: f64,
    /// The error that costs as much as a speed of one metre a second.
    pub speed_weight_s: f64,
    pub delay_steps: usize,
    pub sensor_sd: [f64; 4],
    /// Of the outside force that the filter expects, anew in each step.
    pub push_sd_n: f64,
}

pub struct Solution {
    pub a: Square,
    pub b: Drive,
    pub delay_steps: usize,
    /// By the steps to go. The first is the stationary gain.
    pub control: Vec<ControlGain>,
    /// By the steps since the reach began: for the late estimate, and for the present one. The last is stationary.
    pub filter: Vec<[FilterGain; 2]>,
}

/// Mean squares at one step, with the goal as the origin.
pub struct Moments {
    pub state: Square,
    pub command: Matrix2<f64>,
}

/// The design as matrices for one step.
struct Problem<'a> {
    design: &'a Design,
    a: Square,
    b: Drive,
    state_cost: Square,
    /// A to the power of the delay.
    across_delay: Square,
    /// What a command has done to the state after 0, 1, … steps of the delay.
    unseen: Vec<Drive>,
    /// Variances along and across the command, over its square.
    noise: [f64; 2],
    steady_noise: Square,
    start: Square,
    horizon_steps: usize,
}

/// The cost to go, and the gains from here on, latest last. Each comes with the cost's curvature in the command.
#[derive(Clone)]
struct Backward {
    of_state: Square,
    of_filter_error: Square,
    gains: Vec<(ControlGain, Matrix2<f64>)>,
}

impl Design {
    pub fn solve(&self) -> Result<Solution, String> {
        let problem = Problem::new(self)?;
        let unsolved = || "the gains have no finite solution; lower the noise, or raise `effort_m_per_n`".to_owned();
        let (mut filter, mut before) = (vec![FilterGain::zeros()], ControlGain::zeros());
        let mut hold = Backward {
            of_state: problem.state_cost,
            of_filter_error: Square::zeros(),
            gains: vec![(ControlGain::zeros(), Matrix2::zeros()); self.delay_steps + 1],
        };
        for pass in 1.. {
            // With no filter yet, errors would never fade, so the first pass takes the state as known.
            let known = (pass > 1).then_some(filter.as_slice());
            problem.settle(&mut hold, known.and_then(<[_]>::last)).ok_or_else(unsolved)?;
            let control = problem.control(&hold, known, problem.horizon_steps).ok_or_else(unsolved)?;
            filter = problem.filter(&control, None).ok_or_else(unsolved)?;
            let first = control[problem.horizon_steps];
            if (first - before).amax() <= 1e-3 * first.amax() || pass == MOST_PASSES {
                break;
            }
            before = first;
        }
        let control = problem.control(&hold, Some(&filter), SLOWEST * problem.horizon_steps).ok_or_else(unsolved)?;
        let filter = filter.into_iter().map(|gain| [gain, problem.across_delay * gain]).collect();
        Ok(Solution { a: problem.a, b: problem.b, delay_steps: self.delay_steps, control, filter })
    }

    /// What the brain expects of a reach of the usual length and duration, from its start until it has settled.
    pub fn moments(&self, solution: &Solution) -> Result<Vec<Moments>, String> {
        let mut moments = Vec::new();
        Problem::new(self)?.filter(&solution.control, Some(&mut moments));
        Ok(moments)
    }
}

impl<'a> Problem<'a> {
    fn new(design: &'a Design) -> Result<Self, String> {
        let Design { limb, muscles, .. } = design;
        let (dt_s, (limb_a, limb_b)) = (limb.dt_s, limb.discrete());
        if (design.horizon_s + SETTLING_S) / dt_s > MOST_STEPS {
            return Err(format!("the reach would take over {MOST_STEPS} steps of {dt_s} s; raise the limb's `dt_s`"));
        }
        let share = muscles.step_share(dt_s);
        let a = Square::from_fn(|row, column| match (row, column) {
            (..4, ..4) => limb_a[(row, column)],
            (..4, 4..6) => limb_b[(row, column - 4)],
            (4.., _) if column == row => 1.0 - share,
            (4.., _) if column == row + 2 => share,
            _ => 0.0,
        });
        let b = Drive::from_fn(|row, axis| if row == axis + 6 { share } else { 0.0 });
        let push = Drive::from_fn(|row, axis| if row < 4 { limb_b[(row, axis)] * design.push_sd_n } else { 0.0 });
        let to_hand = Matrix4::from_iterator(limb.to_hand.iter().copied());
        let from_hand = to_hand.try_inverse().ok_or("the limb's senses do not fix the hand")?;
        let weights =
            |position: f64, speed: f64| Matrix4::from_diagonal(&Vector4::new(position, position, speed, speed));
        let padded = |limb: Matrix4<f64>| limb.fixed_resize::<8, 8>(0.0);
        let per_step = NOISE_STEP_S / dt_s;
        Ok(Self {
            design,
            a,
            b,
            state_cost: padded(to_hand.transpose() * weights(1.0, design.speed_weight_s.powi(2)) * to_hand),
            across_delay: (0..design.delay_steps).fold(Square::identity(), |power, _| a * power),
            unseen: std::iter::successors(Some(b), |drive| Some(a * drive)).take(design.delay_steps).collect(),
            noise: muscles.noise_share.map(|share| share * share * per_step),
            steady_noise: (b * b.transpose() * muscles.noise_n.powi(2) + push * push.transpose()) * per_step,
            start: padded(from_hand * weights(design.distance_m.powi(2) / 2.0, 0.0) * from_hand.transpose()),
            horizon_steps: ((design.horizon_s / dt_s).round() as usize).max(1),
        })
    }

    /// The noise that commands of this mean square bring. It also takes the cost of a noise to that of a command.
    fn noise_of(&self, square: Matrix2<f64>) -> Matrix2<f64> {
        square * self.noise[0] + Matrix2::new(square.m22, -square.m21, -square.m12, square.m11) * self.noise[1]
    }

    /// A − K H, by which the filter's error goes on.
    fn error_transition(&self, gain: &FilterGain) -> Square {
        self.a - gain.fixed_resize::<8, 8>(0.0)
    }

    /// One step back in time: Todorov's controller recursion, with the cost of noise that is yet to be seen.
    fn step_back(&self, from: &mut Backward, filter: Option<&FilterGain>, is_holding: bool) -> Option<()> {
        let Self { a, b, .. } = self;
        let weighed_drive = b.tr_mul(&from.of_state);
        let direct = weighed_drive * b;
        let mut of_noise = direct;
        if filter.is_some() {
            of_noise += b.tr_mul(&from.of_filter_error) * b;
            for (drive, (gain, curvature)) in self.unseen.iter().zip(from.gains.iter().rev()) {
                let wrong_command = gain * drive;
                of_noise += wrong_command.tr_mul(&(curvature * wrong_command));
            }
        }
        let curvature = Matrix2::identity() * self.design.effort_m_per_n.powi(2) + direct + self.noise_of(of_noise);
        let gain = curvature.try_inverse()? * (weighed_drive * a);
        let cost = within(a, &from.of_state, &(a - b * gain));
        from.of_state = symmetric(if is_holding { cost + self.state_cost } else { cost });
        from.gains.push((gain, curvature));
        if let Some(filter) = filter {
            let (late_gain, late_curvature) = from.gains[from.gains.len() - 1 - self.design.delay_steps];
            let (wrong_command, transition) = (late_gain * self.across_delay, self.error_transition(filter));
            from.of_filter_error = wrong_command.transpose() * (late_curvature * wrong_command)
                + within(&transition, &from.of_filter_error, &transition);
        }
        gain.sum().is_finite().then_some(())
    }

    /// Goes back through the hold until the cost no longer changes.
    fn settle(&self, hold: &mut Backward, filter: Option<&FilterGain>) -> Option<()> {
        let dt_s = self.design.limb.dt_s;
        for step in 0..(LONGEST_HOLD_S / dt_s) as usize {
            let before = hold.of_state.trace();
            self.step_back(hold, filter, true)?;
            hold.gains.remove(0);
            if step > self.design.delay_steps + 4 && (hold.of_state.trace() - before).abs() < 1e-3 * dt_s * before {
                break;
            }
        }
        Some(())
    }

    /// The gains for 0 to `steps` steps to go.
    fn control(&self, hold: &Backward, filter: Option<&[FilterGain]>, steps: usize) -> Option<Vec<ControlGain>> {
        let mut backward = hold.clone();
        for to_go in 1..=steps {
            // A slower reach than the usual one has no filter of its own for the time that it adds.
            let gain = filter.map(|filter| &filter[self.horizon_steps.checked_sub(to_go).unwrap_or(filter.len() - 1)]);
            self.step_back(&mut backward, gain, false)?;
        }
        Some(backward.gains[self.design.delay_steps..].iter().map(|(gain, _)| *gain).collect())
    }

    /// Todorov's filter recursion. The estimate and its error are uncorrelated, since there is no internal noise.
    fn filter(&self, control: &[ControlGain], mut moments: Option<&mut Vec<Moments>>) -> Option<Vec<FilterGain>> {
        let Self { a, b, across_delay, design, .. } = self;
        let sensor_noise = Matrix4::from_diagonal(&design.sensor_sd.map(|sd| sd * sd).into());
        let (mut estimate, mut late_error) = (self.start, Square::zeros());
        let (mut noises, mut gains) = (Vec::<Square>::new(), Vec::new());
        for step in 0..self.horizon_steps + design.delay_steps + 1 + (SETTLING_S / design.limb.dt_s) as usize {
            let control = control[self.horizon_steps.saturating_sub(step)];
            let command = between(&control, &estimate, &control);
            if let Some(moments) = &mut moments {
                let unseen = &noises[step.saturating_sub(design.delay_steps)..];
                let error = unseen.iter().fold(late_error, |error, noise| a * error * a.transpose() + noise);
                moments.push(Moments { state: estimate + error, command });
            }
            noises.push(between(b, &self.noise_of(command), b) + self.steady_noise);
            let closed = a - b * control;
            estimate = between(&closed, &estimate, &closed);
            let Some(seen) = step.checked_sub(design.delay_steps) else { continue };
            let surprise = late_error.fixed_view::<4, 4>(0, 0) + sensor_noise;
            let gain: FilterGain = a * late_error.fixed_columns::<4>(0) * surprise.cholesky()?.inverse();
            late_error = symmetric(between(&self.error_transition(&gain), &late_error, a) + noises[seen]);
            let correction = across_delay * gain;
            estimate += between(&correction, &surprise, &correction);
            gains.push(gain);
        }
        estimate.sum().is_finite().then_some(gains)
    }
}

/// The product that nalgebra gives, to the bit, but inlined, so that it gains from wide vectors.
#[inline(always)]
pub fn times<const ROWS: usize, const INNER: usize, const COLUMNS: usize>(
    left: &SMatrix<f64, ROWS, INNER>,
    right: &SMatrix<f64, INNER, COLUMNS>,
) -> SMatrix<f64, ROWS, COLUMNS> {
    let mut product = [[0.0; ROWS]; COLUMNS];
    for (sums, factors) in product.iter_mut().zip(&right.data.0) {
        let mut column = left.data.0[0].map(|value| value * factors[0]);
        for (values, factor) in left.data.0.iter().zip(factors).skip(1) {
            column.iter_mut().zip(values).for_each(|(sum, value)| *sum += value * factor);
        }
        *sums = column;
        keep_lanes();
    }
    product.into()
}

/// L M Rᵀ, from the left.
fn between<const ROWS: usize, const INNER: usize>(
    left: &SMatrix<f64, ROWS, INNER>,
    middle: &SMatrix<f64, INNER, INNER>,
    right: &SMatrix<f64, ROWS, INNER>,
) -> SMatrix<f64, ROWS, ROWS> {
    let right = right.transpose();
    widest(
        #[inline(always)]
        || times(&times(left, middle), &right),
    )
}

/// Lᵀ M R, from the right.
fn within(left: &Square, middle: &Square, right: &Square) -> Square {
    let left = left.transpose();
    widest(
        #[inline(always)]
        || times(&left, &times(middle, right)),
    )
}

fn symmetric(matrix: Square) -> Square {
    (matrix + matrix.transpose()) / 2.0
}
