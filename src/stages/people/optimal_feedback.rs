//! The `optimal-feedback` kind.

use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::experiment::upstream::Upstream;
use crate::model::control::Controller;
use crate::model::control::job::FORCE_NAMES;
use crate::model::control::outline::{Assumed, Outline};
use crate::model::person::ladder::Values;
use crate::model::person::{optimal_feedback, planned_feedback};
use crate::model::trial::any_limb::Forms;
use crate::stages::laws::plant::{check_linear, read_linear};
use crate::stages::simulate::recorder::time_of;
use crate::table::cell::Type::{Float, Text};
use crate::table::spec::{Spec, row};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

const GAINS: Spec = Spec {
    name: "gains",
    about: "K of U = −K·ΔX, by the time to go. The gain for none is the stationary one.",
    columns: &[
        ("time_to_go_s", Float, "s", "until the horizon"),
        ("output", Text, "", "the command that the row gives"),
        ("x", Float, "", "gain on x, in SI units"),
        ("y", Float, "", "gain on y, in SI units"),
        ("vx", Float, "", "gain on vx, in SI units"),
        ("vy", Float, "", "gain on vy, in SI units"),
        ("fx", Float, "", "gain on the force in x"),
        ("fy", Float, "", "gain on the force in y"),
        ("excitation_x", Float, "", "gain on the muscles' first filter in x"),
        ("excitation_y", Float, "", "gain on the muscles' first filter in y"),
    ],
};

const EXPECTED: Spec = Spec {
    name: "expected",
    about: "What the controller expects of a reach of the usual distance and duration, with the pushes that it allows for.",
    columns: &[
        ("t_s", Float, "s", "time from the start of the movement"),
        ("error_m", Float, "m", "root mean square distance from the goal"),
        ("speed_m_s", Float, "m/s", "root mean square speed"),
        ("command_n", Float, "N", "root mean square command"),
    ],
};

const CONSTANTS: Spec = Spec {
    name: "constants",
    about: "The keys that the controller is solved from.",
    columns: &[("name", Text, "", "the key"), ("value", Float, "", "in SI units")],
};

/// The keys that mean nothing for an arm, with their defaults.
const OF_HAND_FORCES: [(&str, f64); 5] =
    [("turn_deg", 0.0), ("turn_sd_deg", 0.0), ("across_share", 0.5), ("motor_sd_n", 0.0), ("believed_mass_share", 1.0)];

/// Finite-horizon optimal control under noise in proportion to the command (Todorov 2005), with its estimator, a muscle's lag and a delay. It is a person in one stage: reaction time, duration and aim can vary between trials. Its reaches get the delay and the sensor noise that it allows for, unless they state others. For an arm it plans each reach by iterative LQG, and writes only `constants`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct OptimalFeedback {
    /// The limb that the brain believes in. A `reach` may move another.
    #[schemars(extend("x-stage" = "plant"))]
    plant: String,
    /// From the start of the command until the error begins to count, which it then does for ever.
    #[schemars(range(min = 0.01, max = 10))]
    horizon_s: f64,
    /// The error that costs as much as one newton of command.
    #[schemars(range(min = 1e-6, max = 100), extend("default" = 0.003))]
    effort_m_per_n: f64,
    /// The error that costs as much as a speed of one metre a second.
    #[schemars(range(min = 0, max = 100), extend("default" = 0.1))]
    speed_weight_s: f64,
    /// The filter is best for reaches of this length, and `horizon_s` is theirs.
    #[schemars(range(min = 1e-4, max = 20), extend("default" = 0.1))]
    usual_distance_m: f64,
    /// The horizon grows as this power of the distance.
    #[schemars(range(min = -1, max = 2), extend("default" = 0.0))]
    duration_exponent: f64,
    /// The SD between trials of the horizon's logarithm.
    #[schemars(range(min = 0, max = 1), extend("default" = 0.0))]
    duration_spread: f64,
    /// From the go signal to the start of the command, on average.
    #[schemars(range(min = 0, max = 60), extend("default" = 0.0))]
    reaction_time_s: f64,
    /// The SD of the reaction time.
    #[schemars(range(min = 0, max = 10), extend("default" = 0.0))]
    reaction_sd_s: f64,
    /// How far it aims, as a share of the target's distance, on average.
    #[schemars(range(min = 0.05, max = 3), extend("default" = 1.0))]
    aim_share: f64,
    /// The SD of that share.
    #[schemars(range(min = 0, max = 1), extend("default" = 0.0))]
    aim_sd_share: f64,
    /// How far counter-clockwise of the target it aims, on average.
    #[schemars(range(min = -90, max = 90), extend("default" = 0.0))]
    aim_deg: f64,
    /// The SD of the aim's direction.
    #[schemars(range(min = 0, max = 90), extend("default" = 0.0))]
    aim_sd_deg: f64,
    /// The muscles push this far counter-clockwise of the command, on average. Feedback then bends the path.
    #[schemars(range(min = -60, max = 60), extend("default" = 0.0))]
    turn_deg: f64,
    /// The SD between trials of that turn.
    #[schemars(range(min = 0, max = 60), extend("default" = 0.0))]
    turn_sd_deg: f64,
    /// The SD of the noise along the command, as a share of its size. Each motor noise is stated for steps of 10 ms, and scaled to the limb's.
    #[schemars(range(min = 0, max = 5), extend("default" = 0.2))]
    motor_noise_share: f64,
    /// The noise across the command, over that along it.
    #[schemars(range(min = 0, max = 10), extend("default" = 0.5))]
    across_share: f64,
    /// Further noise on the command, whatever its size.
    #[schemars(range(min = 0, max = 100), extend("default" = 0.0))]
    motor_sd_n: f64,
    /// The time constant of each of two filters from command to force. For an arm, it sets the cost of a change of force instead.
    #[schemars(range(min = 0, max = 1), extend("default" = 0.04))]
    muscle_lag_s: f64,
    /// The command levels off smoothly at this force, and the brain knows that it does. For an arm, it bounds each command.
    #[schemars(range(min = 0.01, max = 1e9), extend("default" = 1e9))]
    strength_n: f64,
    /// The mass that the brain believes in, over that of `plant`.
    #[schemars(range(min = 0.05, max = 20), extend("default" = 1.0))]
    believed_mass_share: f64,
    /// The time from a command's way out to its senses' return that it allows for, to the nearest step.
    #[schemars(range(min = 0, max = 1), extend("default" = 0.06))]
    delay_s: f64,
    /// The noise on each sensed position, in each step.
    #[schemars(range(min = 1e-9, max = 10), extend("default" = 0.002))]
    sensor_sd_m: f64,
    /// The noise on each sensed velocity, in each step.
    #[schemars(range(min = 1e-9, max = 100), extend("default" = 0.03))]
    sensor_sd_m_s: f64,
    /// The SD of the outside force that the filter allows for. The more it is, the less the filter trusts its model.
    #[schemars(range(min = 0, max = 1000), extend("default" = 1.0))]
    expected_push_n: f64,
}

impl Kind for OptimalFeedback {
    const NAME: &str = "optimal-feedback";
    const ROLES: &[&str] = &["controller"];
    const TABLES: &[Spec] = &[GAINS, EXPECTED, CONSTANTS];

    fn check(&self, check: &mut Check) {
        if check.fact::<Forms>(&self.plant).is_none_or(|limb| limb.smooth().is_none()) {
            return check_linear(check, &self.plant);
        }
        check.builds_from(&self.plant);
        [GAINS, EXPECTED].iter().for_each(|spec| check.omit_table(spec.name));
        for (key, _) in OF_HAND_FORCES.into_iter().filter(|&(key, usual)| self.values().get(key) != usual) {
            check.problem(
                key,
                "this is about a force at the hand, and an arm gets torques or excitations; leave it out",
            );
        }
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let (forms, values) = (context.build::<Forms>(&self.plant)?, self.values());
        let dt_s = forms.dt_s();
        let [mut gains, mut expected, mut constants] = [GAINS, EXPECTED, CONSTANTS].map(|spec| spec.rows());
        for (name, value) in values.0.iter().map(|(name, value)| (name.as_str(), *value)).chain([("dt_s", dt_s)]) {
            constants.push(row![name, value]);
        }
        if forms.smooth().is_some() {
            return Ok(Outputs::of(CONSTANTS, constants.finish()));
        }
        let limb = read_linear(context, &self.plant)?;
        let to_hand = limb.to_hand.clone();
        let design = values.design(limb);
        let solution = design.solve()?;
        for (to_go, gain) in (0..).zip(&solution.control) {
            for (output, weights) in FORCE_NAMES.into_iter().zip(gain.row_iter()) {
                gains.push(
                    row![time_of(to_go, dt_s), output]
                        .into_iter()
                        .chain(weights.iter().map(|weight| (weight + 0.0).into())),
                );
            }
        }
        for (step, moments) in (0..).zip(design.moments(&solution)?) {
            let hand = &to_hand * moments.state.view((0, 0), (4, 4)) * to_hand.transpose();
            let [error_m, speed_m_s] = [0, 2].map(|i| (hand[(i, i)] + hand[(i + 1, i + 1)]).max(0.0).sqrt());
            expected.push(row![time_of(step, dt_s), error_m, speed_m_s, moments.command.trace().max(0.0).sqrt()]);
        }
        Ok(Outputs::of(GAINS, gains.finish()).and(EXPECTED, expected.finish()).and(CONSTANTS, constants.finish()))
    }
}

impl OptimalFeedback {
    fn values(&self) -> Values {
        let keys = serde_json::to_value(self).unwrap_or_default();
        Values(
            keys.as_object()
                .into_iter()
                .flatten()
                .filter_map(|(key, value)| Some((key.clone(), value.as_f64()?)))
                .collect(),
        )
    }
}

pub fn foresee(stage: Upstream) -> Option<Outline> {
    let limb: Forms = stage.input_as("plant")?.fact()?;
    Some(match limb.smooth() {
        Some((_, commands)) => planned_feedback::outline(commands, limb.dt_s(), Assumed::default()),
        None => optimal_feedback::outline(limb.dt_s(), Assumed::default()),
    })
}

pub fn read(context: &Context, stage: &str) -> Result<Arc<dyn Controller>, String> {
    let (table, plant) = (context.table(stage, CONSTANTS.name)?, context.input_of(stage, "plant")?);
    let values =
        Values(table.column("name")?.cells().map(|name| name.to_string()).zip(table.numbers("value")?).collect());
    let limb: Forms = context.build(plant)?;
    Ok(values.person(match limb.smooth() {
        Some(smooth) => Arc::new(values.planned_feedback(smooth, limb.dt_s())),
        None => Arc::new(values.optimal_feedback(&values.design(read_linear(context, plant)?))?),
    }))
}
