//! The `optimal-feedback` kind.

use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::experiment::upstream::Upstream;
use crate::model::control::Controller;
use crate::model::control::job::FORCE_NAMES;
use crate::model::control::outline::{Assumed, Outline};
use crate::model::limb::Linear;
use crate::model::person::ladder::Values;
use crate::model::person::optimal_feedback::outline;
use crate::model::trial::any_limb::Forms;
use crate::stages::laws::plant::{check_linear, read_linear};
use crate::stages::simulate::recorder::time_of;
use crate::table::cell::Type::{Float, Int, Text};
use crate::table::spec::{Spec, row};
use nalgebra::DMatrix;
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
    about: "All that the controller is solved from: its keys, and the limb's linear model, column by column.",
    columns: &[
        ("name", Text, "", "the key or the matrix"),
        ("item", Int, "", "its place in a matrix, from 1"),
        ("value", Float, "", "in SI units"),
    ],
};

/// Finite-horizon optimal control under noise in proportion to the command (Todorov 2005), with its estimator, a muscle's lag and a delay. It is a person in one stage: reaction time, duration and aim can vary between trials. Its reaches get the delay and the sensor noise that it allows for, unless they state others.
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
    /// The time constant of each of two filters from command to force.
    #[schemars(range(min = 0, max = 1), extend("default" = 0.04))]
    muscle_lag_s: f64,
    /// The command levels off smoothly at this force, and the brain knows that it does.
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
        check_linear(check, &self.plant);
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let (limb, values) = (read_linear(context, &self.plant)?, self.values());
        let (dt_s, to_hand) = (limb.dt_s, limb.to_hand.clone());
        let [mut gains, mut expected, mut constants] = [GAINS, EXPECTED, CONSTANTS].map(|spec| spec.rows());
        for (name, value) in values.0.iter().map(|(name, value)| (name.as_str(), *value)).chain([("dt_s", dt_s)]) {
            constants.push(row![name, None::<usize>, value]);
        }
        for (name, matrix) in [("a", &limb.a), ("b", &limb.b), ("to_hand", &to_hand)] {
            matrix.iter().enumerate().for_each(|(i, &value)| constants.push(row![name, i + 1, value + 0.0]));
        }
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
    Some(outline(stage.input_as("plant")?.fact::<Forms>()?.dt_s(), Assumed::default()))
}

pub fn read(context: &Context, stage: &str) -> Result<Arc<dyn Controller>, String> {
    let table = context.table(stage, CONSTANTS.name)?;
    let named: Vec<(String, f64)> =
        table.column("name")?.cells().map(|name| name.to_string()).zip(table.numbers("value")?).collect();
    let matrix = |wanted: &str| {
        let items: Vec<f64> = named.iter().filter(|(name, _)| name == wanted).map(|(_, value)| *value).collect();
        DMatrix::from_vec(4, items.len() / 4, items)
    };
    let values = Values(named.iter().cloned().collect());
    let limb = Linear { a: matrix("a"), b: matrix("b"), to_hand: matrix("to_hand"), dt_s: values.get("dt_s") };
    Ok(values.person(Arc::new(values.optimal_feedback(&values.design(limb))?)))
}
