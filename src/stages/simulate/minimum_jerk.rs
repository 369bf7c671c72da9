//! The `minimum-jerk` kind.

use super::recorder::Recorder;
use super::tables::{TRAJECTORIES, TRIALS};
use super::task::{Task, steps_in, within_row_limit};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::{Check, named};
use crate::model::minimum_jerk::minimum_jerk;
use crate::model::plane::{Hand, Pair};
use crate::model::trial::recording::{Recording, Sample};
use crate::table::column::Column;
use crate::table::spec::Spec;
use rand::RngExt;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::f64::consts::TAU;

/// Minimum-jerk reaches, with an optional tremor: a stand-in for people that comes from no network. There is no limb, so forces are missing. `trials` gains the column `subject`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct MinimumJerk {
    /// The reaches that each subject makes.
    task: Task,
    /// Their number.
    #[schemars(range(min = 1, max = 100_000), extend("default" = 1))]
    subjects: usize,
    /// Each subject's time from start to target is drawn evenly from this range.
    #[schemars(inner(range(min = 1e-3, max = 3600)), extend("default" = [0.8, 0.8]))]
    movement_time_s: [f64; 2],
    /// The amplitude of each subject's tremor is drawn evenly from this range. Its direction and phase are drawn for each trial.
    #[schemars(inner(range(min = 0, max = 1)), extend("default" = [0.0, 0.0]))]
    tremor_m: [f64; 2],
    /// The tremor's frequency.
    #[schemars(range(min = 0.01, max = 1000), extend("default" = 5.0))]
    tremor_hz: f64,
    /// The time between samples.
    #[schemars(range(min = 1e-6, max = 1), extend("default" = 0.005))]
    dt_s: f64,
}

impl Kind for MinimumJerk {
    const NAME: &str = "minimum-jerk";
    const ROLES: &[&str] = &["reaches", "subjects"];
    const TABLES: &[Spec] = &[TRIALS, TRAJECTORIES];

    fn is_random(&self) -> bool {
        true
    }

    fn check(&self, check: &mut Check) {
        self.task.check(check, Some(self.dt_s), |in_task| in_task * self.subjects);
        check.add_columns(TRIALS.name, self.task.size().and(named(["subject"])));
        if self.tremor_m != [0.0; 2] && self.tremor_hz * self.dt_s >= 0.5 {
            check.problem("tremor_hz", "this is too fast to show at one sample every `dt_s`");
        }
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let (planned, labels) = self.task.plan(context)?;
        within_row_limit(
            self.subjects as f64 * planned.iter().map(|reach| steps_in(reach.duration_s, self.dt_s) + 1.0).sum::<f64>(),
        )?;
        let (mut recorder, trials) = (Recorder::new(context, self.dt_s, false)?, planned.len() * self.subjects);
        for subject in 0..self.subjects {
            let mut generator = context.stream().child("subject").index(subject as u64).generator();
            let mut draw = |[low, high]: [f64; 2]| low + (high - low) * generator.random::<f64>();
            let (time_s, tremor_m, omega) = (draw(self.movement_time_s), draw(self.tremor_m), TAU * self.tremor_hz);
            for reach in &planned {
                let (start, (sin, cos), phase) =
                    (Pair::from(reach.start_m), libm::sincos(draw([0.0, TAU])), draw([0.0, TAU]));
                let (line, shake) = (Pair::from(reach.target_m) - start, Pair::new(cos, sin) * tremor_m);
                let sample = |step: i32| {
                    let t_s = f64::from(step) * self.dt_s;
                    let ([share, rate, _], (sin, cos)) = (minimum_jerk(t_s, time_s), libm::sincos(omega * t_s + phase));
                    let (at, velocity) = (start + line * share + shake * sin, line * rate + shake * omega * cos);
                    let hand = Hand { position_m: at, velocity_m_s: velocity };
                    Sample { step, hand, estimate: hand, force_n: Pair::repeat(f64::NAN) }
                };
                let mut recording = Recording::default();
                recording.samples.extend(
                    (-self.task.hold(self.dt_s).steps..=steps_in(reach.duration_s, self.dt_s) as i32).map(sample),
                );
                recorder.add_trial(reach, &recording, trials)?;
            }
        }
        let labels = labels.take(&(0..trials).map(|trial| trial % planned.len()).collect::<Vec<_>>());
        let subjects: Vec<i32> = (0..trials).map(|trial| (trial / planned.len() + 1) as i32).collect();
        recorder.finish(labels.with(Column::new("subject", subjects).described("", "the simulated subject"))?, context)
    }
}
