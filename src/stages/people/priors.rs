//! What is assumed of each parameter before any reach is seen, and how a user changes that.

use crate::analysis::estimation::Parameter;
use crate::analysis::likeness::Timing;
use crate::model::person::ladder::{LEARNED_SHARE, Rung};
use crate::model::person::pace::DT_S;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// The name, whether its scale is logarithmic, its usual value, the prior's SD on that scale, and its bounds.
/// The usual values that `Timing` gives are here as those of `USUAL_TIMING`.
const PRIORS: [(&str, bool, f64, f64, [f64; 2]); 27] = [
    ("horizon_s", true, 0.3, 0.3, [0.03, 10.0]),
    ("duration_spread", true, 0.1, 0.7, [1e-3, 1.0]),
    ("duration_exponent", false, 0.3, 0.25, [-1.0, 2.0]),
    ("usual_distance_m", true, 0.1, 0.5, [1e-4, 20.0]),
    ("reaction_time_s", false, 0.2, 0.1, [0.0, 60.0]),
    ("reaction_sd_s", true, 0.03, 0.7, [1e-3, 10.0]),
    ("aim_share", false, 1.0, 0.1, [0.05, 3.0]),
    ("aim_sd_share", true, 0.04, 0.8, [1e-4, 1.0]),
    ("aim_deg", false, 0.0, 4.0, [-90.0, 90.0]),
    ("aim_sd_deg", true, 2.0, 0.8, [0.01, 90.0]),
    ("turn_deg", false, 0.0, 8.0, [-60.0, 60.0]),
    ("turn_sd_deg", true, 4.0, 0.8, [0.01, 60.0]),
    ("motor_noise_share", true, 0.2, 0.8, [1e-3, 5.0]),
    ("across_share", true, 0.5, 0.5, [0.01, 10.0]),
    ("motor_sd_n", true, 0.05, 1.0, [1e-4, 20.0]),
    ("effort_m_per_n", true, 0.003, 1.0, [1e-4, 10.0]),
    ("speed_weight_s", true, 0.1, 0.8, [1e-3, 5.0]),
    ("stiffness_n_per_m", true, 100.0, 1.0, [1.0, 1500.0]),
    ("muscle_lag_s", true, 0.04, 0.4, [0.005, 0.3]),
    ("mass_kg", true, 1.0, 0.7, [0.3, 20.0]),
    ("believed_mass_share", true, 1.0, 0.25, [0.2, 5.0]),
    ("strength_n", true, 100.0, 1.0, [0.1, 1e4]),
    ("delay_s", false, 0.06, 0.05, [0.0, 0.4]),
    ("sensor_sd_m", true, 0.002, 1.3, [1e-5, 10.0]),
    ("sensor_sd_m_s", true, 0.03, 1.0, [1e-4, 10.0]),
    ("expected_push_n", true, 1.0, 1.0, [0.01, 100.0]),
    (LEARNED_SHARE, false, 0.6, 0.4, [-0.5, 2.0]),
];

/// Of a quick reach, for people who are simulated.
pub const USUAL_TIMING: Timing = Timing { movement_time_s: 0.4, onset_s: [0.24, 0.03], distance_m: 0.1 };

pub type Choices = BTreeMap<String, Choice>;

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum Choice {
    Fixed(#[schemars(range(min = -1e6, max = 1e6))] f64),
    Within(#[schemars(inner(range(min = -1e6, max = 1e6)))] [f64; 2]),
    Free(Free),
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Free {
    Free,
}

/// The prior of one of the shipped models' parameters. Those that set the time of a reach centre on the person's.
/// Only a force from outside can tell the mass.
pub fn prior(name: &str, rung: Option<Rung>, timing: &Timing, is_pushed: bool) -> Option<Parameter> {
    let &(_, is_log, usual, spread, bounds) = PRIORS.iter().find(|prior| prior.0 == name)?;
    let Timing { movement_time_s, onset_s, distance_m } = *timing;
    let is_regulator = matches!(rung, Some(Rung::Lqr | Rung::LqrForwardModel | Rung::LqrKalman));
    let usual = match name {
        "horizon_s" => movement_time_s * if rung == Some(Rung::MinimumJerk) { 1.25 } else { 0.75 },
        "effort_m_per_n" if is_regulator => (movement_time_s / 3.2).powi(2),
        "reaction_time_s" => onset_s[0] - if is_regulator { 0.0 } else { 0.1 * movement_time_s },
        "reaction_sd_s" => onset_s[1].max(0.005),
        "usual_distance_m" => distance_m,
        _ => usual,
    };
    Some(Parameter {
        name: name.to_owned(),
        is_log,
        usual: usual.clamp(bounds[0], bounds[1]),
        spread,
        bounds,
        grid: if name == "delay_s" { DT_S } else { 0.0 },
        is_free: name != "usual_distance_m" && name != LEARNED_SHARE && (name != "mass_kg" || is_pushed),
    })
}

/// Why a parameter cannot take these values, if it cannot.
pub fn fault(name: &str, values: &[f64]) -> Option<String> {
    let [least, most] = prior(name, None, &USUAL_TIMING, false)?.bounds;
    // A source of variation may be turned off, though no search could reach 0 on its scale.
    let may_be_zero =
        ["_sd_s", "_sd_share", "_sd_deg", "_sd_n", "_spread", "_noise_share"].iter().any(|end| name.ends_with(end));
    if may_be_zero && values == [0.0] {
        return None;
    }
    range_fault(values, [least, most])
}

pub fn range_fault(values: &[f64], [least, most]: [f64; 2]) -> Option<String> {
    if values.iter().any(|value| !(least..=most).contains(value)) {
        return Some(format!("it must lie from {least} to {most}"));
    }
    matches!(values, [low, high] if low >= high)
        .then(|| "the second bound must be above the first; give one number to fix it".to_owned())
}

impl Choice {
    pub fn values(&self) -> &[f64] {
        match self {
            Self::Fixed(value) => std::slice::from_ref(value),
            Self::Within(bounds) => bounds,
            Self::Free(_) => &[],
        }
    }

    pub fn apply(&self, parameter: Parameter) -> Parameter {
        match *self {
            Self::Fixed(usual) => Parameter { usual, is_free: false, ..parameter },
            Self::Within(bounds) => {
                Parameter { usual: parameter.usual.clamp(bounds[0], bounds[1]), bounds, is_free: true, ..parameter }
            }
            Self::Free(_) => Parameter { is_free: true, ..parameter },
        }
    }
}
