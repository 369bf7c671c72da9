//! The `speed-profile` kind.

use super::reaches::read_reaches;
use crate::analysis::correlation::pearson;
use crate::analysis::kinematics::{Reach, Vector};
use crate::analysis::t_test::Summary;
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::model::minimum_jerk::minimum_jerk;
use crate::table::cell::Type::{Float, Int};
use crate::table::spec::{Spec, row};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const POINTS: usize = 100;

const RESULT: Spec = Spec {
    name: "result",
    about: "One row.",
    columns: &[
        ("r", Float, "", "the mean profile's correlation with minimum jerk's"),
        ("trials", Int, "", "the trials that moved"),
    ],
};

const PROFILE: Spec = Spec {
    name: "profile",
    about: "Speed over normalised time.",
    columns: &[
        ("time_share", Float, "", "from onset at 0 to end at 1"),
        ("speed", Float, "", "the mean over trials, each as a share of its peak"),
        ("sd", Float, "", "its SD"),
        ("minimum_jerk", Float, "", "minimum jerk's speed, as a share of its peak"),
    ],
};

/// The mean shape of the speed from onset to end, and how bell-shaped it is.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct SpeedProfile {
    /// Simulated or imported reaches.
    #[schemars(extend("x-stage" = "reaches", "x-tables" = ["trials", "trajectories"]))]
    source: String,
    /// First convolves each speed with the skewed kernel that DeWolf et al. (2016) use for muscle, spread over this time. Its width at half height is 0.29 of that.
    #[schemars(range(min = 0, max = 10), extend("default" = 0.0))]
    muscle_kernel_s: f64,
}

impl Kind for SpeedProfile {
    const NAME: &str = "speed-profile";
    const TABLES: &[Spec] = &[RESULT, PROFILE];

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let reaches = read_reaches(
            &context.table(&self.source, "trials")?,
            &context.table(&self.source, "trajectories")?,
            f64::INFINITY,
        )?;
        let profiles: Vec<Vec<f64>> = reaches.into_iter().filter_map(|reach| self.profile(reach)).collect();
        if profiles.is_empty() {
            return Err(format!("no trial of `{}` moves for 2 samples or more", self.source));
        }
        let (mut rows, mut means, mut bell) = (PROFILE.rows(), Vec::new(), Vec::new());
        for point in 0..POINTS {
            let (share, speed) = (
                point as f64 / (POINTS - 1) as f64,
                Summary::of(&profiles.iter().map(|profile| profile[point]).collect::<Vec<_>>()),
            );
            means.push(speed.mean);
            bell.push(minimum_jerk(share, 1.0)[1] / minimum_jerk(0.5, 1.0)[1]);
            rows.push(row![share, speed.mean, speed.sd, bell[point]]);
        }
        Ok(Outputs::of(RESULT, RESULT.row(row![pearson(&means, &bell), profiles.len()])).and(PROFILE, rows.finish()))
    }
}

impl SpeedProfile {
    fn profile(&self, mut reach: Reach) -> Option<Vec<f64>> {
        let (dt_s, mut speeds) = (reach.times_s.get(1)? - reach.times_s[0], reach.speeds_m_s());
        let length = (self.muscle_kernel_s / dt_s) as usize;
        if length > 1 {
            let at = |i: usize| 10.0 * i as f64 / (length - 1) as f64 - 1.0;
            let kernel: Vec<f64> = (0..length)
                .map(at)
                .map(|w| libm::exp(-w * w / 10.0) * libm::erfc(-w * std::f64::consts::SQRT_2))
                .collect();
            let convolved =
                |i: usize| (0..length.min(i + 1)).filter_map(|lag| Some(kernel[lag] * speeds.get(i - lag)?)).sum();
            speeds = (0..speeds.len() + length - 1).map(convolved).collect();
            reach.velocities_m_s = speeds.iter().map(|&speed| Vector::new(speed, 0.0, 0.0)).collect();
        }
        let marks = reach.landmarks().filter(|marks| marks.end > marks.onset && speeds[marks.peak] > 0.0)?;
        let sample = |point: usize| {
            let place = marks.onset as f64 + (marks.end - marks.onset) as f64 * point as f64 / (POINTS - 1) as f64;
            let (below, above) = (speeds[place as usize], speeds[marks.end.min(place as usize + 1)]);
            (below + (above - below) * place.fract()) / speeds[marks.peak]
        };
        Some((0..POINTS).map(sample).collect())
    }
}
