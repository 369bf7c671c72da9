//! Healthy people behind an atlas: their own reaches, and the plans by which the networks reach as they do.

use super::signatures::Condition;
use crate::analysis::kinematics::Reach;
use crate::analysis::likeness::{Timing, onset_s};
use crate::analysis::profile::Subject;
use crate::analysis::summary::{mean, quantile, sorted};
use crate::engine::context::Context;
use crate::experiment::check::Check;
use crate::model::control::job::Job;
use crate::model::limb::Linear;
use crate::model::person::lead::{Follower, Goals};
use crate::model::plane::Pair;
use crate::model::trial::any_limb::Forms;
use crate::model::trial::simulation::Simulation;
use crate::random::Stream;
use crate::stages::kinematics::reaches::read_reaches;
use crate::stages::laws::tables::read_law;
use crate::stages::people::subject::kinds_of_line;
use crate::stages::people::tables::HALVES;
use crate::stages::people::twins::{check_twins, read_twins};
use crate::stages::simulate::task::{Planned, steps_in};
use crate::stages::simulate::wiring::Wiring;
use nalgebra::{DMatrix, Matrix2};
use std::collections::HashMap;

const RECORDING: &str = "recording";
const LAW: &str = "control law";
/// Inference looks at most this many movement times past the onset.
const LONGEST_WINDOW: f64 = 2.0;

pub struct Controls {
    /// The stage that their reaches come from.
    pub recording: String,
    pub people: Vec<Control>,
    follower: Follower,
}

pub struct Control {
    pub name: String,
    twin: Simulation<'static>,
    reaches: Vec<Reach>,
}

pub fn check_controls(check: &mut Check, fit: &str, wiring: &Wiring) {
    check_twins(check, fit, None);
    for (stage, role, cause) in [
        (fit, RECORDING, "the source of this fit must be an import, or `simulated-people`"),
        (wiring.controller(), LAW, "people's plans can lead only an `lqr`, or a network that is trained on one here"),
    ] {
        match check.upstream(stage).filter(|stage| !stage.plays(role)) {
            Some(stage) if stage.input_as(role).is_none() => check.problem("people", cause),
            Some(stage) => check.reads_behind(stage, role),
            None => {}
        }
    }
}

impl Controls {
    pub fn read(context: &Context, fit: &str, wiring: &Wiring) -> Result<Self, String> {
        let recording = context.input_of(fit, RECORDING)?;
        let trials = context.table(recording, "trials")?;
        let reaches = read_reaches(&trials, &context.table(recording, "trajectories")?, f64::INFINITY)?;
        let mut by_trial: HashMap<String, Reach> =
            trials.column("trial")?.cells().map(|trial| trial.to_string()).zip(reaches).collect();
        let (fitted, mut by_subject) = (context.table(fit, HALVES.name)?, HashMap::<String, Vec<Reach>>::new());
        for row in 0..fitted.rows() {
            let [subject, trial] = ["subject", "trial"].map(|name| fitted.cell(name, row).to_string());
            by_subject.entry(subject).or_default().extend(by_trial.remove(&trial));
        }
        let control = |member: crate::stages::people::cohort::Member| Control {
            reaches: by_subject.remove(&member.name).unwrap_or_default(),
            name: member.name,
            twin: member.simulation,
        };
        let people = read_twins(context, fit, None)?.into_iter().map(control).collect();
        let law =
            read_law(context, context.input_of(wiring.controller(), LAW).unwrap_or(wiring.controller()), Job::Control)?;
        let follower = context.build::<Forms>(wiring.plant())?.linear().and_then(|limb| follower(&limb, &law));
        let follower = follower.ok_or("people's plans need a `point-mass`, and a law with a gain on each position")?;
        Ok(Self { recording: recording.to_owned(), people, follower })
    }

    /// One reach for each kind of line in a task, with the mean of their ends, and long enough for most recorded ones.
    pub fn distinct(&self, task: &[Planned]) -> Vec<Planned> {
        let durations_s: Vec<f64> = self.reaches().map(|reach| reach.times_s[reach.times_s.len() - 1]).collect();
        let kinds = kinds_of_line(task.iter().map(|reach| Pair::from(reach.target_m) - Pair::from(reach.start_m)));
        let of_kind = |kind: usize| {
            let alike =
                || task.iter().zip(&kinds).filter(move |(_, of_reach)| **of_reach == kind).map(|(reach, _)| reach);
            let average = |i: usize| {
                mean(
                    &alike()
                        .map(|reach| [reach.start_m, reach.target_m, reach.origin_m][i / 2][i % 2])
                        .collect::<Vec<_>>(),
                )
            };
            let origin_m = [average(4), average(5)];
            Planned {
                origin_m,
                ..Planned::between(std::array::from_fn(average), quantile(&sorted(&durations_s), 0.75))
            }
        };
        (0..kinds.iter().max().map_or(0, |last| last + 1)).map(of_kind).collect()
    }

    /// The time after onset that nine in ten of their reaches were recorded for.
    pub fn window_s(&self) -> f64 {
        let left_s: Vec<f64> =
            self.reaches().map(|reach| reach.times_s[reach.times_s.len() - 1] - onset_s(reach)).collect();
        quantile(&sorted(&left_s), 0.1)
            .min(LONGEST_WINDOW * Timing::of(&self.reaches().collect::<Vec<_>>()).movement_time_s)
    }

    /// Each control's own signatures, of those reaches that the task has.
    pub fn signatures(&self, conditions: &[Condition]) -> Vec<Subject> {
        let of_control = |control: &Control| {
            let mut subject: Subject = vec![Vec::new(); conditions.len()];
            for reach in &control.reaches {
                if let Ok(place) = Condition::of(reach, None).along_same_line(conditions) {
                    subject[place].push(conditions[place].signature(reach));
                }
            }
            subject
        };
        self.people.iter().map(of_control).collect()
    }

    /// The moving goal for one trial: a reach of that person's twin, which the networks are to follow.
    pub fn plan(&self, person: usize, reach: &Planned, index: usize, stream: Stream) -> Result<Goals, String> {
        let Control { name, twin, .. } = &self.people[person];
        let dt_s = twin.limb.dt_s();
        // A step longer, so that the path does not stop before the trial does.
        let trial =
            Planned { duration_s: reach.duration_s + 2.0 * dt_s, ..*reach }.trial(index, dt_s, stream.child("plan"));
        let path = twin.run(&[trial]).pop().filter(|path| !path.samples.is_empty());
        let steps = steps_in(reach.duration_s, self.follower.dt_s) as usize;
        Ok(self.follower.goals(
            &path.ok_or_else(|| format!("the twin of subject {name} cannot make these reaches"))?,
            dt_s,
            steps,
        ))
    }

    fn reaches(&self) -> impl Iterator<Item = &Reach> {
        self.people.iter().flat_map(|control| &control.reaches)
    }
}

/// `law` takes the error of the state to the force.
fn follower(limb: &Linear, law: &DMatrix<f64>) -> Option<Follower> {
    let block =
        |matrix: &DMatrix<f64>, row: usize, column: usize| Matrix2::from(matrix.fixed_view::<2, 2>(row, column));
    let per_acceleration_s2 = (-block(law, 0, 0)).try_inverse()? * block(&limb.b, 2, 0).try_inverse()?;
    let follower =
        Follower { per_acceleration_s2, per_velocity_s: -per_acceleration_s2 * block(&limb.a, 2, 2), dt_s: limb.dt_s };
    limb.to_hand.is_identity(0.0).then_some(follower)
}
