//! Plans one reach of a nonlinear limb by iterative LQG (Todorov and Li 2005), with commands kept within their bounds
//! as in Tassa et al. (2014). The cost is that of the linear solver.
//!
//! That solver's command passes two filters of lag τ on its way to a force f, so its effort is about f² + 2τ²·ḟ². Here
//! that is charged for each torque or activation. A charge on excitation would instead favour single twitches, since a
//! muscle turns on much faster than off.

use super::variation::NOISE_STEP_S;
use crate::model::limb::smooth::{COMMANDS, Command, STATES, Slopes, Smooth, State};
use crate::model::plane::Pair;
use nalgebra::{Matrix4, SMatrix, Vector4};
use std::sync::Arc;

type Square = SMatrix<f64, STATES, STATES>;
type Curvature = SMatrix<f64, COMMANDS, COMMANDS>;
pub type ControlGain = SMatrix<f64, COMMANDS, STATES>;
pub type FilterGain = SMatrix<f64, STATES, 4>;

/// A plan runs on for twice this after its horizon, and its middle there serves for ever.
const SETTLING_S: f64 = 0.4;
const MOST_STEPS: f64 = 20_000.0;
const MOST_PASSES: usize = 400;
/// The search ends when so many passes in a row each gain less than this share of the cost.
const SETTLED: (usize, f64) = (3, 1e-3);
/// From this pass on the cost of noise is held, so that the cost can only fall. A muscle's slope jumps between turning
/// on and turning off, and would keep it from settling.
const NOISE_PASSES: usize = 10;
/// The error that a joint's rate of one radian a second costs as much as. It stills a motion that leaves the hand alone.
const JOINT_RATE_M_S: f64 = 0.003;

/// A command's own share of the effort, which keeps the cost curved along it.
const COMMAND_SHARE: f64 = 0.01;

pub struct Planner {
    pub limb: Arc<dyn Smooth>,
    pub dt_s: f64,
    pub effort_m_per_n: f64,
    pub speed_weight_s: f64,
    pub lag_s: f64,
    pub noise_share: f64,
    pub push_sd_n: f64,
    pub sensor_sd: [f64; 4],
    /// Each command's least and most. Those that the limb lacks are held at 0.
    pub bounds: [Command; 2],
}

/// One step of a plan.
pub struct Waypoint {
    pub state: State,
    pub command: Command,
    pub control: ControlGain,
    pub filter: FilterGain,
}

struct Path {
    /// One more than the commands.
    states: Vec<State>,
    commands: Vec<Command>,
}

/// What a pass back in time gives for one step.
struct Correction {
    change: Command,
    gain: ControlGain,
    /// The weight of each command's square: its effort, and the cost of its noise.
    weights: Command,
}

struct Problem<'a> {
    planner: &'a Planner,
    goal: Vector4<f64>,
    horizon_steps: usize,
    efforts: Command,
    /// On the square of each state, and of its change in a step.
    force_weights: [State; 2],
    hand_weights: Vector4<f64>,
    state_weights: State,
}

impl Planner {
    /// From a state, with so many steps until the error counts. The last waypoint holds the goal.
    pub fn plan(&self, from: State, goal_m: Pair, horizon_steps: usize) -> Result<Vec<Waypoint>, String> {
        let settling_steps = (SETTLING_S / self.dt_s).ceil();
        if horizon_steps as f64 + 2.0 * settling_steps > MOST_STEPS {
            return Err(format!(
                "the plan would take over {MOST_STEPS} steps of {} s; raise the limb's `dt_s`",
                self.dt_s
            ));
        }
        let (problem, steps) = (Problem::new(self, goal_m, horizon_steps), horizon_steps + 2 * settling_steps as usize);
        let mut path = problem.follow(from, steps, |_, _| Command::zeros());
        let (mut damping, mut idle, mut slopes) = (0.0, 0, None);
        let mut held: Option<Vec<Command>> = None;
        for pass in 0..MOST_PASSES {
            let here: &Vec<Slopes> = slopes.get_or_insert_with(|| problem.slopes(&path));
            if idle == SETTLED.0 {
                return problem.waypoints(&path, here, steps - settling_steps as usize).ok_or_else(|| self.unsolved());
            }
            let corrections =
                problem.corrections(&path, here, held.as_deref(), Some(damping)).ok_or_else(|| self.unsolved())?;
            if pass == NOISE_PASSES {
                held = Some(corrections.iter().map(|correction| correction.weights).collect());
            }
            let cost = problem.cost(&path, &corrections);
            let tried = |halvings: i32| {
                let next = problem.follow(from, steps, |step, state| {
                    let Correction { change, gain, .. } = &corrections[step];
                    path.commands[step] + change * 0.5f64.powi(halvings) + gain * (state - path.states[step])
                });
                Some((problem.cost(&next, &corrections), next)).filter(|(lower, _)| *lower < cost)
            };
            // A pass that finds no better path leans the next toward the steepest descent.
            match (0..8).find_map(tried) {
                Some((lower, next)) => {
                    idle = if cost - lower < SETTLED.1 * cost && pass > NOISE_PASSES { idle + 1 } else { 0 };
                    (path, slopes, damping) = (next, None, if damping > 0.1 { damping / 4.0 } else { 0.0 });
                }
                None if damping > 1e4 || cost < 1e-12 => idle = SETTLED.0,
                None => damping = (10.0 * damping).max(0.1),
            }
        }
        Err(self.unsolved())
    }

    pub fn bounded(&self, command: Command) -> Command {
        command.sup(&self.bounds[0]).inf(&self.bounds[1])
    }

    fn unsolved(&self) -> String {
        "the plan does not converge; lengthen `horizon_s`, raise `effort_m_per_n`, or lower `motor_noise_share`"
            .to_owned()
    }
}

impl<'a> Problem<'a> {
    fn new(planner: &'a Planner, goal_m: Pair, horizon_steps: usize) -> Self {
        let (actuators, joints, speed) =
            (planner.limb.actuators(), planner.limb.joints(), planner.speed_weight_s.powi(2));
        let effort = |i: usize| actuators.get(i).map(|actuator| (planner.effort_m_per_n * actuator.force_n).powi(2));
        let of_force = State::from_fn(|i, _| i.checked_sub(2 * joints).and_then(effort).unwrap_or(0.0));
        Self {
            planner,
            force_weights: [of_force, of_force * 2.0 * (planner.lag_s / planner.dt_s).powi(2)],
            goal: Vector4::new(goal_m.x, goal_m.y, 0.0, 0.0),
            horizon_steps,
            efforts: Command::from_fn(|i, _| COMMAND_SHARE * effort(i).unwrap_or(1.0)),
            hand_weights: Vector4::new(1.0, 1.0, speed, speed),
            state_weights: State::from_fn(|i, _| f64::from((joints..2 * joints).contains(&i)) * JOINT_RATE_M_S.powi(2)),
        }
    }

    fn follow(&self, mut state: State, steps: usize, command: impl Fn(usize, &State) -> Command) -> Path {
        let mut path = Path { states: Vec::with_capacity(steps), commands: Vec::with_capacity(steps) };
        for step in 0..steps {
            path.states.push(state);
            path.commands.push(self.planner.bounded(command(step, &state)));
            state = self.planner.limb.next(&state, &path.commands[step]);
        }
        path.states.push(state);
        path
    }

    fn slopes(&self, path: &Path) -> Vec<Slopes> {
        path.states
            .iter()
            .zip(&path.commands)
            .map(|(state, command)| self.planner.limb.slopes(state, command))
            .collect()
    }

    /// NaN for a path that ran away, which is then lower than no other.
    fn cost(&self, path: &Path, corrections: &[Correction]) -> f64 {
        let of_state = |state: &State| {
            let error = self.planner.limb.hand(state) - self.goal;
            error.dot(&self.hand_weights.component_mul(&error)) + state.dot(&self.state_weights.component_mul(state))
        };
        let of_command =
            |(command, correction): (&Command, &Correction)| command.dot(&correction.weights.component_mul(command));
        let of_forces = |pair: &[State]| {
            let [size, change] = [pair[1], pair[1] - pair[0]].map(|values| values.component_mul(&values));
            size.dot(&self.force_weights[0]) + change.dot(&self.force_weights[1])
        };
        path.commands.iter().zip(corrections).map(of_command).sum::<f64>()
            + path.states.windows(2).map(of_forces).sum::<f64>()
            + path.states[self.horizon_steps..path.commands.len()].iter().map(of_state).sum::<f64>()
    }

    /// Noise in proportion to a command adds to its weight as much as the cost to go is curved along it, unless the
    /// weights are `held`. With no `damping`, it gives gains alone, and ignores the bounds.
    fn corrections(
        &self,
        path: &Path,
        slopes: &[Slopes],
        held: Option<&[Command]>,
        damping: Option<f64>,
    ) -> Option<Vec<Correction>> {
        let Planner { limb, bounds, noise_share, dt_s, .. } = self.planner;
        let (mut slope, mut curvature, mut all) = (State::zeros(), Square::zeros(), Vec::with_capacity(slopes.len()));
        for (step, Slopes { of_state: a, of_command: b, .. }) in slopes.iter().enumerate().rev() {
            let (state, next, command) = (&path.states[step], &path.states[step + 1], &path.commands[step]);
            let [of_size, of_change] = self.force_weights.map(|weights| Square::from_diagonal(&weights));
            let changing = of_change * (next - state);
            let (onward_slope, onward) = (slope + of_size * next + changing, curvature + of_size + of_change);
            // The change is the next state less this one, hence each term in `of_change` alone.
            let (direct, carried) = (b.tr_mul(&(onward * b)), onward * a - of_change);
            let mixed = b.tr_mul(&carried);
            let of_noise = b.tr_mul(&(curvature * b)).diagonal();
            let weights =
                held.map_or(self.efforts + of_noise * (noise_share.powi(2) * NOISE_STEP_S / dt_s), |held| held[step]);
            let of_command = direct + Curvature::from_diagonal(&weights);
            let pull = weights.component_mul(command) + b.tr_mul(&onward_slope);
            let damped = of_command + Curvature::from_diagonal(&(of_command.diagonal() * damping.unwrap_or(0.0)));
            let room = bounds.map(|bound| bound - command);
            let (change, inverse) = if damping.is_some() {
                least_within(&damped, &pull, &room)?
            } else {
                (Command::zeros(), damped.cholesky()?.inverse())
            };
            let gain = -inverse * mixed;
            slope =
                a.tr_mul(&onward_slope) - changing + gain.tr_mul(&(of_command * change + pull)) + mixed.tr_mul(&change);
            curvature = a.tr_mul(&carried) - of_change * a
                + of_change
                + gain.tr_mul(&(of_command * gain + mixed))
                + mixed.tr_mul(&gain);
            if step >= self.horizon_steps {
                let seen = limb.hand_slopes(state);
                let error = self.hand_weights.component_mul(&(limb.hand(state) - self.goal));
                slope += seen.tr_mul(&error) + self.state_weights.component_mul(state);
                curvature += seen.tr_mul(&(Matrix4::from_diagonal(&self.hand_weights) * seen))
                    + Square::from_diagonal(&self.state_weights);
            }
            curvature = (curvature + curvature.transpose()) / 2.0;
            all.push(Correction { change, gain, weights });
        }
        all.reverse();
        (slope.sum() + curvature.sum()).is_finite().then_some(all)
    }

    /// The gains ignore the bounds, so that a muscle which the plan leaves slack still answers a push.
    fn waypoints(&self, path: &Path, slopes: &[Slopes], steps: usize) -> Option<Vec<Waypoint>> {
        let Planner { limb, noise_share, push_sd_n, sensor_sd, dt_s, .. } = self.planner;
        let (corrections, mut spread, mut waypoints) =
            (self.corrections(path, slopes, None, None)?, Square::zeros(), Vec::new());
        let sensor_noise = Matrix4::from_diagonal(&sensor_sd.map(|sd| sd * sd).into());
        for (step, Slopes { of_state: a, of_command: b, of_push }) in slopes.iter().enumerate().take(steps) {
            let (state, command) = (path.states[step], path.commands[step]);
            let (seen, noisy) = (limb.hand_slopes(&state), b * Curvature::from_diagonal(&(command * *noise_share)));
            let filter =
                spread * seen.transpose() * (seen * spread * seen.transpose() + sensor_noise).cholesky()?.inverse();
            let noise = noisy * noisy.transpose() + of_push * of_push.transpose() * push_sd_n.powi(2);
            spread = a * (spread - filter * (seen * spread)) * a.transpose() + noise * (NOISE_STEP_S / dt_s);
            spread = (spread + spread.transpose()) / 2.0;
            waypoints.push(Waypoint { state, command, control: corrections[step].gain, filter });
        }
        Some(waypoints)
    }
}

/// The least of ½·xᵀHx + gᵀx within a box that holds 0, by an active set, and the inverse of H on what is left free.
fn least_within(curvature: &Curvature, slope: &Command, [least, most]: &[Command; 2]) -> Option<(Command, Curvature)> {
    let (mut place, mut inverse) = (Command::zeros(), Curvature::zeros());
    let is_pressed = |place: &Command, i: usize| {
        let pull = slope[i] + curvature.column(i).dot(place);
        (place[i] <= least[i] && pull >= 0.0) || (place[i] >= most[i] && pull <= 0.0)
    };
    let mut held: [bool; COMMANDS] = std::array::from_fn(|i| is_pressed(&place, i));
    for _ in 0..4 * COMMANDS {
        inverse = Curvature::from_fn(|i, j| if held[i] || held[j] { f64::from(i == j) } else { curvature[(i, j)] })
            .cholesky()?
            .inverse();
        (0..COMMANDS).filter(|&i| held[i]).for_each(|i| inverse[(i, i)] = 0.0);
        let step = -inverse * (slope + curvature * place);
        let end = |i: usize| if step[i] > 0.0 { most[i] } else { least[i] };
        let shares = (0..COMMANDS).filter(|&i| step[i] != 0.0).map(|i| ((end(i) - place[i]) / step[i], i));
        if let Some((share, i)) = shares.filter(|(share, _)| *share < 1.0).min_by(|a, b| a.0.total_cmp(&b.0)) {
            place += step * share;
            (place[i], held[i]) = (end(i), true);
            continue;
        }
        place += step;
        let Some(freed) = (0..COMMANDS).find(|&i| held[i] && !is_pressed(&place, i)) else { break };
        held[freed] = false;
    }
    Some((place, inverse))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Stream;
    use rand::RngExt;

    #[test]
    fn the_least_in_a_box_meets_the_conditions_of_karush_kuhn_and_tucker() {
        let mut generator = Stream::new(101, "test").generator();
        for _ in 0..300 {
            let root = Curvature::from_fn(|_, _| generator.random_range(-1.0..1.0));
            let curvature = root * root.transpose() + Curvature::identity() * 0.01;
            let [slope, below, above] = [0; 3].map(|_| Command::from_fn(|_, _| generator.random_range(-1.0..1.0)));
            let room = [below.map(|end| end.min(0.0)), above.map(|end| end.max(0.0))];
            let place = least_within(&curvature, &slope, &room).unwrap().0;
            let projected = (place - slope - curvature * place).sup(&room[0]).inf(&room[1]);
            assert!((projected - place).amax() < 1e-9);
        }
    }
}
