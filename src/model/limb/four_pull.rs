//! The two plants of Joshi and Maass (2005), with their inverse dynamics.

use super::links::Pair;
use super::two_link::PosedArm;
use crate::model::trial::perturbation::Perturbation;

/// Joint angles and their rates, or for the second model the hand's position and velocity.
pub type State = [Pair; 2];

/// Up, down, left and right.
const PULLS: [Pair; 4] = [Pair::new(0.0, 1.0), Pair::new(0.0, -1.0), Pair::new(-1.0, 0.0), Pair::new(1.0, 0.0)];

#[derive(Clone, Copy)]
pub enum Body {
    /// Its commands are two torques.
    Arm(PosedArm),
    /// m p̈ + b ṗ + k p is the sum of four pulls (section 7).
    Hand { mass_kg: f64, damping_ns_per_m: f64, stiffness_n_per_m: f64, dt_s: f64 },
}

impl Body {
    pub fn dt_s(&self) -> f64 {
        let (Self::Arm(PosedArm { dt_s, .. }) | Self::Hand { dt_s, .. }) = self;
        *dt_s
    }

    pub fn commands(&self) -> usize {
        if matches!(self, Self::Arm(_)) { 2 } else { PULLS.len() }
    }

    /// The state and the commands that give the hand this position, velocity and acceleration, if it can be there.
    pub fn inverse(&self, [position, velocity, acceleration]: [Pair; 3]) -> Option<(State, Vec<f64>)> {
        match self {
            Self::Arm(posed) => {
                let angles = posed.angles_for(position)?;
                let posture = posed.arm.posture(angles);
                let to_joints = posture.jacobian.try_inverse()?;
                let rates = to_joints * velocity;
                let turning = to_joints * (acceleration - posture.hand_acceleration(rates, Pair::zeros()));
                Some((
                    [angles, rates],
                    (posture.inertia * turning + posed.arm.bias_nm(&posture, rates)).as_slice().to_vec(),
                ))
            }
            Self::Hand { mass_kg, damping_ns_per_m, stiffness_n_per_m, .. } => {
                let shared = (acceleration * *mass_kg + position * *stiffness_n_per_m) / 2.0;
                Some((
                    [position, velocity],
                    PULLS.map(|pull| pull.dot(&shared) + damping_ns_per_m * pull.dot(&velocity).max(0.0)).to_vec(),
                ))
            }
        }
    }

    /// The hand's position and velocity, and the force there that the commands amount to.
    pub fn at_hand(&self, state: State, commands: &[f64]) -> [Pair; 3] {
        let Self::Arm(posed) = self else { return [state[0], state[1], pulled(commands)] };
        let posture = posed.arm.posture(state[0]);
        let force_n =
            posture.jacobian.transpose().try_inverse().unwrap_or_default() * Pair::new(commands[0], commands[1]);
        [posture.hand_m - posed.arm.posture(posed.rest_rad).hand_m, posture.jacobian * state[1], force_n]
    }

    /// One step of the classical Runge–Kutta method, with the commands held.
    pub fn step(&self, state: State, commands: &[f64], perturbation: &Perturbation, t_s: f64) -> State {
        let slope = |[place, rates]: State| match self {
            Self::Arm(posed) => {
                let arm = posed.arm.heavier(perturbation.mass_factor);
                let posture = arm.posture(place);
                let outside_nm = posture.jacobian.transpose() * perturbation.force_n(t_s, posture.jacobian * rates);
                [rates, arm.acceleration(&posture, rates, Pair::new(commands[0], commands[1]) + outside_nm)]
            }
            Self::Hand { mass_kg, damping_ns_per_m, stiffness_n_per_m, .. } => {
                let force_n = pulled(commands) + perturbation.force_n(t_s, rates)
                    - rates * *damping_ns_per_m
                    - place * *stiffness_n_per_m;
                [rates, force_n / (mass_kg * perturbation.mass_factor)]
            }
        };
        let (dt_s, first) = (self.dt_s(), slope(state));
        let ahead = |along: State, share: f64| slope([0, 1].map(|i| state[i] + along[i] * share * dt_s));
        let second = ahead(first, 0.5);
        let third = ahead(second, 0.5);
        let fourth = ahead(third, 1.0);
        [0, 1].map(|i| state[i] + (first[i] + (second[i] + third[i]) * 2.0 + fourth[i]) * dt_s / 6.0)
    }
}

fn pulled(commands: &[f64]) -> Pair {
    PULLS.iter().zip(commands).map(|(pull, command)| pull * *command).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::limb::links::tests::TWO_LINKS;
    use crate::model::minimum_jerk::minimum_jerk;

    fn along(from: Pair, to: Pair, t_s: f64) -> [Pair; 3] {
        let [share, rate, change] = minimum_jerk(t_s, 0.5);
        [from + (to - from) * share, (to - from) * rate, (to - from) * change]
    }

    #[test]
    fn the_inverse_dynamics_match_worked_values_and_replay_to_the_target() {
        // At rest the hand is at (0.5, 0.5) from the shoulder.
        let arm = Body::Arm(PosedArm {
            arm: TWO_LINKS,
            rest_rad: Pair::new(0.0, std::f64::consts::FRAC_PI_2),
            senses_joints: true,
            dt_s: 0.002,
        });
        let hand = Body::Hand { mass_kg: 1.0, damping_ns_per_m: 10.0, stiffness_n_per_m: 50.0, dt_s: 0.002 };
        for (body, from, to, expected) in [
            (arm, Pair::new(-0.2, 0.0), Pair::new(0.2, 0.0), vec![-2.272460, -1.545786]),
            (hand, Pair::new(0.2, 0.0), Pair::new(0.0, 0.2), vec![6.986328, -2.767578, 1.986328, 2.232422]),
        ] {
            let commands = |t_s: f64| body.inverse(along(from, to, t_s)).unwrap().1;
            assert!(commands(0.125).iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-6));
            let start = body.inverse(along(from, to, 0.0)).unwrap().0;
            let end = (0..250).fold(start, |state, step| {
                body.step(state, &commands(0.002 * (f64::from(step) + 0.5)), &Perturbation::NONE, 0.0)
            });
            assert!((body.at_hand(end, &[0.0; 4])[0] - to).norm() < 1e-4);
        }
    }
}
