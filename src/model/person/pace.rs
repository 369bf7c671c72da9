//! How long one reach takes, and how hard it may push.

use crate::model::plane::Pair;
use crate::model::trial::recording::Trial;
use rand::RngExt;
use rand_distr::StandardNormal;

/// The step of every fitted or simulated person.
pub const DT_S: f64 = 0.01;

#[derive(Clone, Copy)]
pub struct Pace {
    /// The SD of the duration's logarithm.
    pub spread: f64,
    /// The duration grows as this power of the distance.
    pub exponent: f64,
    pub usual_distance_m: f64,
}

impl Pace {
    /// The trial's duration over the usual one.
    pub fn slowness(&self, trial: &Trial) -> f64 {
        let draw: f64 = trial.stream.child("pace").generator().sample(StandardNormal);
        self.over((trial.target_m - trial.start_m).norm(), draw)
    }

    /// The same for a reach of this length, so many SDs slower than is usual for it.
    pub fn over(&self, distance_m: f64, draw: f64) -> f64 {
        let distance_share = (distance_m / self.usual_distance_m).max(1e-3);
        libm::exp(self.spread * draw + self.exponent * libm::log(distance_share))
    }
}

/// The command, levelling off smoothly at `strength_n`.
#[inline]
pub fn within_strength(command_n: Pair, strength_n: f64) -> Pair {
    command_n / (1.0 + command_n.norm_squared() / (strength_n * strength_n)).sqrt()
}
