//! What REACH asks of a limb.

use super::lif::LONGEST_STEP_S;
use crate::model::control::outline::Outline;
use crate::model::signals::Signals;

/// The time that neurons take to leave their random start.
pub const SETTLING_S: f64 = 0.1;
/// About this many neurons take as long for a step as Penny's networks do.
pub const NEURONS_PER_WORK: f64 = 400.0;

pub fn outline(network: &str, neurons: usize) -> Outline {
    Outline {
        dt_s: [0.0, LONGEST_STEP_S],
        batch: 1,
        settling_s: SETTLING_S,
        networks: vec![network.to_owned()],
        work: neurons as f64 / NEURONS_PER_WORK,
        ..Outline::new(Signals::of_joints(3))
    }
}
