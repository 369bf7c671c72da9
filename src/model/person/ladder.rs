//! The models that `fit` compares, each built from named numbers.

use super::ilqg::Planner;
use super::lqg::Design;
use super::optimal_feedback::OptimalFeedback;
use super::pace::{DT_S, Pace};
use super::paced_regulator::PacedRegulator;
use super::planned_feedback::PlannedFeedback;
use super::tracked_plan::TrackedPlan;
use super::variation::{Intent, Muscles, Person};
use crate::model::control::Controller;
use crate::model::control::adaptation::{Adapting, mobility};
use crate::model::control::laws::{estimation_matrix, estimator_gain, prediction_matrix, regulator_gain};
use crate::model::control::observer::{Observer, Options};
use crate::model::control::part::Part;
use crate::model::limb::point_mass::PointMass;
use crate::model::limb::smooth::{Actuator, Command, Smooth};
use crate::model::limb::{Limb, Linear};
use crate::model::signals::{HAND_FORCES, Signals};
use crate::model::trial::any_limb::Forms;
use crate::model::trial::channel::Channel;
use crate::model::trial::simulation::Simulation;
use nalgebra::Matrix2x4;
use std::collections::BTreeMap;
use std::sync::Arc;

const DAMPING_NS_PER_M: f64 = 0.1;

/// The sources of variation that any controller can have, and those that a controller of the hand's force can.
pub const INTENT: [&str; 6] =
    ["reaction_time_s", "reaction_sd_s", "aim_share", "aim_sd_share", "aim_deg", "aim_sd_deg"];
pub const EXECUTION: [&str; 5] = ["turn_deg", "turn_sd_deg", "motor_noise_share", "across_share", "motor_sd_n"];
pub const LEARNED_SHARE: &str = "learned_share";
const BODY: [&str; 5] = ["duration_spread", "duration_exponent", "usual_distance_m", "mass_kg", "strength_n"];
const COSTS: [&str; 2] = ["effort_m_per_n", "speed_weight_s"];
const SENSES: [&str; 3] = ["delay_s", "sensor_sd_m", "sensor_sd_m_s"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rung {
    MinimumJerk,
    Lqr,
    LqrForwardModel,
    LqrKalman,
    OptimalFeedback,
}

#[derive(Clone, Default)]
pub struct Values(pub BTreeMap<String, f64>);

impl Rung {
    pub const ALL: [Self; 5] =
        [Self::MinimumJerk, Self::Lqr, Self::LqrForwardModel, Self::LqrKalman, Self::OptimalFeedback];
    pub const NAMES: [&str; 5] = ["minimum-jerk", "lqr", "lqr-forward-model", "lqr-kalman", "optimal-feedback"];

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|rung| rung.name() == name)
    }

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    pub fn parameters(self) -> Vec<&'static str> {
        let particular: &[&[&str]] = match self {
            Self::MinimumJerk => &[&["horizon_s", "stiffness_n_per_m", "believed_mass_share"]],
            Self::Lqr => &[&COSTS, &SENSES],
            Self::LqrForwardModel => &[&COSTS, &["believed_mass_share"]],
            Self::LqrKalman => &[&COSTS, &SENSES, &["believed_mass_share", "expected_push_n"]],
            Self::OptimalFeedback => {
                &[&["horizon_s"], &COSTS, &SENSES, &["believed_mass_share", "expected_push_n", "muscle_lag_s"]]
            }
        };
        [particular, &[&BODY, &INTENT, &EXECUTION, &[LEARNED_SHARE]]].concat().concat()
    }

    /// `values` holds the rung's parameters.
    pub fn build(self, values: &Values) -> Result<Simulation<'static>, String> {
        let limb = PointMass {
            mass_kg: values.get("mass_kg"),
            damping_ns_per_m: DAMPING_NS_PER_M,
            curl_ns_per_m: 0.0,
            dt_s: DT_S,
        };
        let linear = || limb.linear().expect("a point mass is linear");
        let controller: Arc<dyn Controller> = match self {
            Self::MinimumJerk => Arc::new(TrackedPlan {
                duration_s: values.get("horizon_s"),
                pace: values.pace(),
                believed_mass_kg: limb.mass_kg * values.get("believed_mass_share"),
                stiffness_n_per_m: values.get("stiffness_n_per_m"),
                strength_n: values.get("strength_n"),
            }),
            Self::Lqr => values.regulator(&linear())?,
            Self::LqrForwardModel | Self::LqrKalman => {
                values.observer(&values.believed(linear()), self == Self::LqrKalman)?
            }
            Self::OptimalFeedback => Arc::new(values.optimal_feedback(&values.design(linear()))?),
        };
        let practised = Adapting {
            controller: values.person(controller),
            processes: Vec::new(),
            learned_share: values.get(LEARNED_SHARE),
            mobility: mobility(&linear()),
        };
        let mut simulation = Simulation::new(&Forms::of(limb), Arc::new(practised))?;
        if values.0.contains_key("delay_s") {
            simulation.sensory =
                Channel { delay_steps: values.delay_steps(DT_S), sd: values.sensor_sd().to_vec(), sd_share: 0.0 };
        }
        Ok(simulation)
    }
}

pub fn has_muscles(signals: &Signals) -> bool {
    signals.commands == HAND_FORCES
}

impl Values {
    pub fn get(&self, name: &str) -> f64 {
        *self.0.get(name).unwrap_or_else(|| panic!("the model has no `{name}`"))
    }

    /// The controller with the sources of variation that it can have.
    pub fn person(&self, controller: Arc<dyn Controller>) -> Arc<dyn Controller> {
        let intent = Intent {
            reaction_time_s: self.pair("reaction_time_s", "reaction_sd_s"),
            aim_share: self.pair("aim_share", "aim_sd_share"),
            aim_deg: self.pair("aim_deg", "aim_sd_deg"),
        };
        let muscles = has_muscles(&controller.outline().signals).then(|| self.muscles());
        Arc::new(Person { controller, intent, muscles })
    }

    pub fn design(&self, limb: Linear) -> Design {
        Design {
            muscles: self.muscles(),
            horizon_s: self.get("horizon_s"),
            distance_m: self.get("usual_distance_m"),
            effort_m_per_n: self.get("effort_m_per_n"),
            speed_weight_s: self.get("speed_weight_s"),
            delay_steps: self.delay_steps(limb.dt_s),
            sensor_sd: self.sensor_sd(),
            push_sd_n: self.get("expected_push_n"),
            limb: self.believed(limb),
        }
    }

    pub fn optimal_feedback(&self, design: &Design) -> Result<OptimalFeedback, String> {
        Ok(OptimalFeedback {
            solution: design.solve()?,
            horizon_s: design.horizon_s,
            pace: self.pace(),
            strength_n: self.get("strength_n"),
            dt_s: design.limb.dt_s,
            sensor_sd: design.sensor_sd,
        })
    }

    /// For a nonlinear limb, with the names of its commands.
    pub fn planned_feedback(&self, (limb, commands): (Arc<dyn Smooth>, Vec<String>), dt_s: f64) -> PlannedFeedback {
        let actuators = limb.actuators();
        let bound = |end: usize| {
            let within = |actuator: &Actuator| {
                let most = self.get("strength_n") / actuator.force_n;
                actuator.bounds[end].clamp(-most, most)
            };
            Command::from_fn(|i, _| actuators.get(i).map_or(0.0, within))
        };
        let planner = Planner {
            bounds: [bound(0), bound(1)],
            limb,
            dt_s,
            effort_m_per_n: self.get("effort_m_per_n"),
            speed_weight_s: self.get("speed_weight_s"),
            lag_s: self.get("muscle_lag_s"),
            noise_share: self.get("motor_noise_share"),
            push_sd_n: self.get("expected_push_n"),
            sensor_sd: self.sensor_sd(),
        };
        let (horizon_s, delay_steps) = (self.get("horizon_s"), self.delay_steps(dt_s));
        PlannedFeedback { planner, commands, horizon_s, pace: self.pace(), delay_steps, kept: Default::default() }
    }

    pub fn delay_steps(&self, dt_s: f64) -> usize {
        (self.get("delay_s") / dt_s).round() as usize
    }

    pub fn sensor_sd(&self) -> [f64; 4] {
        let [position, velocity] = self.pair("sensor_sd_m", "sensor_sd_m_s");
        [position, position, velocity, velocity]
    }

    fn pair(&self, first: &str, second: &str) -> [f64; 2] {
        [self.get(first), self.get(second)]
    }

    fn pace(&self) -> Pace {
        let [spread, exponent] = self.pair("duration_spread", "duration_exponent");
        Pace { spread, exponent, usual_distance_m: self.get("usual_distance_m") }
    }

    fn muscles(&self) -> Muscles {
        let [along, across_share] = self.pair("motor_noise_share", "across_share");
        Muscles {
            turn_deg: self.pair("turn_deg", "turn_sd_deg"),
            noise_share: [along, along * across_share],
            noise_n: self.get("motor_sd_n"),
            lag_s: self.0.get("muscle_lag_s").copied(),
        }
    }

    /// Every force, its own damping too, accelerates a heavier limb less.
    fn believed(&self, mut limb: Linear) -> Linear {
        let share = self.get("believed_mass_share");
        limb.a.rows_mut(2, 2).unscale_mut(share);
        limb.b.unscale_mut(share);
        limb
    }

    fn regulator(&self, limb: &Linear) -> Result<Arc<dyn Controller>, String> {
        let [effort, speed] = self.pair("effort_m_per_n", "speed_weight_s").map(|weight| weight * weight);
        let gain = regulator_gain(limb, [1.0, 1.0, speed, speed], [effort; 2])
            .ok_or("the Riccati equation has no solution")?;
        let gain = Matrix2x4::from_iterator(gain.iter().copied());
        Ok(Arc::new(PacedRegulator { gain, pace: self.pace(), strength_n: self.get("strength_n") }))
    }

    fn observer(&self, believed: &Linear, has_estimator: bool) -> Result<Arc<dyn Controller>, String> {
        let estimator = || {
            let push_m_s = self.get("expected_push_n") * believed.b[(2, 0)] * DT_S;
            let gain = estimator_gain(believed, [0.0, 0.0, push_m_s, push_m_s], self.sensor_sd());
            Ok::<_, String>(Part::Exact(estimation_matrix(&gain.ok_or("the filter does not settle")?)))
        };
        Ok(Arc::new(Observer {
            controller: self.regulator(believed)?,
            forward_model: Part::Exact(prediction_matrix(believed)),
            estimator: has_estimator.then(estimator).transpose()?,
            options: Options {
                control_from_truth: false,
                predict_from_truth: false,
                steps_ahead: has_estimator.then(|| self.delay_steps(DT_S)),
                learning_rate_per_s: 0.0,
            },
        }))
    }
}
