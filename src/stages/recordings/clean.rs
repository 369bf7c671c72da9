//! The `clean` kind.

use super::smoothing::{SMOOTHING, Smoothing};
use super::trajectories::{TRAJECTORIES, Trajectories};
use crate::analysis::signal::Path;
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::stages::kinematics::reaches::read_reaches;
use crate::table::spec::Spec;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const TRIALS: Spec = Spec { name: "trials", about: "The source's trials, unchanged.", columns: &[] };

/// Passes simulated reaches through the resampling, filter and differentiation of a recording, so that the two are measured alike. A twin gets the sampling rate of its own recorded trial.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Clean {
    /// The simulated reaches.
    #[schemars(extend("x-stage" = "reaches", "x-tables" = ["trials", "trajectories"]))]
    source: String,
    /// The import whose cleaning to copy.
    #[schemars(extend("x-stage" = "recording", "x-tables" = ["smoothing", "trials"]))]
    like: String,
}

impl Kind for Clean {
    const NAME: &str = "clean";
    const ROLES: &[&str] = &["reaches", "subjects"];
    const TABLES: &[Spec] = &[TRIALS, TRAJECTORIES, SMOOTHING];

    fn check(&self, check: &mut Check) {
        check.add_columns(TRIALS.name, None);
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let (trials, filter) = (context.table(&self.source, "trials")?, context.table(&self.like, SMOOTHING.name)?);
        let usual_rate_hz =
            crate::analysis::summary::median(&context.table(&self.like, "trials")?.numbers("sample_rate_hz")?);
        let mut trajectories = Trajectories::new(context, trials.find("start_z_m").is_some(), false);
        for (row, reach) in
            read_reaches(&trials, &context.table(&self.source, "trajectories")?, f64::INFINITY)?.into_iter().enumerate()
        {
            let rate_hz = trials.cell("sample_rate_hz", row).number().unwrap_or(usual_rate_hz);
            if reach.times_s.len() < 2 || (reach.times_s[reach.times_s.len() - 1] - reach.times_s[0]) * rate_hz < 1.0 {
                context.warn(format!(
                    "trial {} is shorter than one sample of the recording, so it has no path",
                    trials.cell("trial", row)
                ));
                continue;
            }
            let smoothed = Smoothing::like(&filter, rate_hz)
                .apply(Path { times_s: reach.times_s, positions_m: reach.positions_m })?;
            trajectories.add(row, (&smoothed, 0..=smoothed.path.times_s.len() - 1), 0.0, &[])?;
        }
        let numbers: Vec<i32> = trials.numbers("trial")?.into_iter().map(|number| number as i32).collect();
        Ok(trajectories.add_to(Outputs::of(TRIALS, trials), &numbers)?.and(SMOOTHING, filter))
    }
}
