//! The `arm-reach` kind.

use super::tables::{DECODERS, UNITS, Weights, push_weights, read_populations};
use super::trace::Trace;
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::{Check, Upstream, named};
use crate::model::lesion::covers;
use crate::model::limb::links::Pair;
use crate::model::nef::motor::{Learning, Role};
use crate::model::nef::population::Population;
use crate::model::nef::trial::{Controller, Outcome, Tracing};
use crate::stages::laws::gains::{read_arm, read_arm_law};
use crate::stages::lesions::neurons::populations;
use crate::stages::lesions::tables::{check_lesion, read_hits};
use crate::stages::simulate::blocks::Schedule;
use crate::stages::simulate::recorder::{Recorder, time_of};
use crate::stages::simulate::tables::{NEURONS, SPIKES, TRAJECTORIES, TRIALS};
use crate::stages::simulate::task::{Task, steps_in, within_row_limit};
use crate::table::cell::Type::Float;
use crate::table::parquet::MAX_ROWS;
use crate::table::spec::{Spec, row};
use crate::words::{rounded, unknown};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// For sizing a recording before it starts.
const USUAL_RATE_HZ: f64 = 100.0;
/// A population is out of range for longer than a transient above this share of the time.
const STRAYING_SHARE: f64 = 0.01;

const ERRORS: Spec = Spec {
    name: "trials",
    about: "",
    columns: &[
        ("tracking_error_m", Float, "m", "root mean square distance of the hand from its goal"),
        (
            "shape_error_m",
            Float,
            "m",
            "root mean square distance of the hand's path from the stroke, or the stroke's from it if that is more",
        ),
        ("posture_error_rad", Float, "rad", "root mean square distance of the angles from rest"),
    ],
};

const JOINTS: Spec = Spec {
    name: "joints",
    about: "With `record_joints`: more about each row of `trajectories`.",
    columns: &[
        TRAJECTORIES.columns[0],
        TRAJECTORIES.columns[1],
        ("angle1_rad", Float, "rad", "the shoulder's angle"),
        ("angle2_rad", Float, "rad", "the elbow's"),
        ("angle3_rad", Float, "rad", "the wrist's"),
        ("torque1_nm", Float, "N·m", "the shoulder's torque"),
        ("torque2_nm", Float, "N·m", "the elbow's"),
        ("torque3_nm", Float, "N·m", "the wrist's"),
        ("goal_x_m", Float, "m", "the goal, rightward"),
        ("goal_y_m", Float, "m", "the goal, forward"),
        ("ax_m_s2", Float, "m/s²", "the hand's acceleration, rightward"),
        ("ay_m_s2", Float, "m/s²", "the hand's acceleration, forward"),
    ],
};

const LEARNED: Spec = Spec { name: "learned", about: "With `learn`: the plastic decoders at the end.", ..DECODERS };
const PLASTIC: [Role; 2] = [Role::Transform, Role::Adaptive];

/// Simulates the three-link arm under the exact law or under REACH, on a `task` or along a `trace`. `trials` also has `tracking_error_m`, `shape_error_m` and `posture_error_rad`. The force is that at the hand which the torques amount to.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct ArmReach {
    /// The arm that moves.
    #[schemars(extend("x-stage" = "three-link arm"))]
    plant: String,
    /// An `operational-space` law or a `motor-network`.
    #[schemars(extend("x-stage" = "arm controller"))]
    controller: String,
    /// Reaches to fixed targets.
    task: Option<Task>,
    /// Or strokes to follow.
    trace: Option<Trace>,
    #[serde(flatten)]
    schedule: Schedule,
    /// Groups or families to swap for their exact functions, such as `s1`, `m1.product` or `premotor`.
    #[schemars(extend("default" = []))]
    exact: Vec<String>,
    /// Damage to the network or the primitives.
    #[schemars(extend("x-stage" = "lesion", "x-tables" = ["units"]))]
    lesion: Option<String>,
    /// Learning by the PES rule, which carries over from trial to trial.
    learn: Option<Learn>,
    /// Starts from what this `arm-reach` learned, with the same controller.
    #[schemars(extend("x-stage" = "practice", "x-tables" = ["learned"]))]
    start_from: Option<String>,
    /// The groups or families whose spikes go to `spikes`.
    #[schemars(extend("default" = []))]
    record_spikes: Vec<String>,
    /// Records only this many neurons of each population. They are in random order.
    #[schemars(range(min = 1, max = 1e9), extend("default" = 50))]
    neurons_recorded: usize,
    /// Writes `joints`.
    #[schemars(extend("default" = false))]
    record_joints: bool,
    /// A trial has diverged, and stops, when the hand is this much further from the start than the target is.
    #[schemars(range(min = 0.001, max = 1e6), extend("default" = 3.0))]
    diverged_beyond_m: f64,
}

#[derive(Serialize, Deserialize, JsonSchema)]
struct Learn {
    /// The cerebellum's rate κ, for forces that the law does not know of. 1e-4 serves well.
    #[schemars(range(min = 0, max = 1), extend("default" = 0.0))]
    dynamics: f64,
    /// Motor cortex's, for wrong lengths. 3e-5 serves well.
    #[schemars(range(min = 0, max = 1), extend("default" = 0.0))]
    kinematics: f64,
    /// What the cerebellum learns from: the change of momentum that its copy of the command does not explain, or the feedback torque, as the authors have it.
    #[schemars(extend("default" = "prediction-error", "enum" = ["prediction-error", "feedback"]))]
    teaching: String,
}

impl Kind for ArmReach {
    const NAME: &str = "arm-reach";
    const ROLES: &[&str] = &["reaches", "activity", "subjects", "practice"];
    const TABLES: &[Spec] = &[TRIALS, TRAJECTORIES, JOINTS, NEURONS, SPIKES, LEARNED];

    fn is_random(&self) -> bool {
        true
    }

    fn check(&self, check: &mut Check) {
        if self.task.is_some() == self.trace.is_some() {
            check.problem("", "give either a `task` or a `trace`");
        }
        let dt_s = check.upstream(&self.plant).and_then(|plant| plant.settings()["dt_s"].as_f64());
        let size = self.task.as_ref().and_then(Task::size);
        self.task.iter().for_each(|task| task.check(check, dt_s, |own| self.schedule.trials(own)));
        self.schedule.check(check, size.map(|(_, timing)| timing.duration_s), dt_s);
        check_lesion(check, self.lesion.as_ref(), |stage| self.networks().any(|own| own == stage));
        for (i, _) in self.schedule.blocks().iter().enumerate().filter(|(_, block)| block.blind_from_s.is_some()) {
            check
                .problem(&format!("blocks.{i}.blind_from_s"), "this model has no estimate of the hand to fall back on");
        }
        if let Some(stages) = self.networks().map(|stage| check.upstream(stage)).collect::<Option<Vec<_>>>() {
            self.check_groups(check, &stages.into_iter().filter_map(populations).collect::<Vec<_>>().concat());
        }
        let is_unfit = |practice: &Upstream| {
            practice.has_table(LEARNED.name) == Some(false) || practice.settings()["controller"] != *self.controller
        };
        if let Some(practice) = self.start_from.as_ref().and_then(|stage| check.upstream(stage)).filter(is_unfit) {
            check.problem(
                "start_from",
                format!("`{}` must `learn`, with the controller `{}`", practice.name(), self.controller),
            );
        }
        let own = ERRORS.columns.iter().map(|column| column.0).chain(self.trace.iter().map(|_| "stroke"));
        check.add_columns(TRIALS.name, if self.task.is_some() && size.is_none() { None } else { named(own) });
        let has_spikes = !self.record_spikes.is_empty();
        let written = [
            (JOINTS, self.record_joints),
            (NEURONS, has_spikes),
            (SPIKES, has_spikes),
            (LEARNED, self.learn.is_some()),
        ];
        written.iter().filter(|(_, is_written)| !is_written).for_each(|(spec, _)| check.omit_table(spec.name));
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let (limb, hits) = (read_arm(context, &self.plant)?, read_hits(context, self.lesion.as_ref())?);
        let primitives = self.trace.as_ref().map(|trace| trace.read(context, &hits, limb.dt_s)).transpose()?;
        let (planned, labels) = self.schedule.apply(match (&self.task, &primitives) {
            (Some(task), _) => task.plan(context)?,
            (None, primitives) => primitives.as_ref().ok_or("there is no task")?.plan()?,
        })?;
        within_row_limit(planned.iter().map(|reach| steps_in(reach.duration_s, limb.dt_s) + 1.0).sum())?;
        let tracing = |trial: usize| {
            primitives.as_ref()?.tracing(labels.cell("stroke", trial).text()?, !self.is_exact("premotor"))
        };
        for (trial, reach) in planned.iter().enumerate() {
            let mut points = [reach.start_m, reach.target_m, reach.final_target_m()]
                .map(Pair::from)
                .into_iter()
                .chain(drawn(tracing(trial).as_ref(), 24));
            if let Some(point) = points.find(|&point| limb.angles_for(point).is_none()) {
                return Err(format!("in trial {}, the arm cannot reach ({:.3}, {:.3}) m", trial + 1, point.x, point.y));
            }
        }

        let mut network = if context.has_table(&self.controller, UNITS.name) {
            read_populations(context, &self.controller, &hits)?
        } else {
            Vec::new()
        };
        if let Some(learned) =
            self.start_from.as_ref().map(|stage| Weights::read(context, stage, LEARNED.name)).transpose()?
        {
            for own in network.iter_mut().filter(|own| is_plastic(own)) {
                let weights = learned.of(&own.group, own.biases.len());
                own.decoders = if weights.is_empty() { std::mem::take(&mut own.decoders) } else { weights };
            }
        }
        let mut recorder = Recorder::new(
            context,
            limb.dt_s,
            false,
            (!self.record_spikes.is_empty()).then(|| self.networks().cloned().collect()),
        )?;
        let premotor = primitives.as_ref().map_or(&[][..], |primitives| &primitives.populations);
        let recorded = self.choose_neurons(
            context,
            [&network, premotor],
            planned.iter().map(|reach| reach.duration_s).sum(),
            &mut recorder,
        )?;
        let mut control = Controller {
            limb,
            law: read_arm_law(context, &self.controller)?,
            populations: network.into_iter().map(|own| (!self.is_exact(&own.group)).then_some(own)).collect(),
            learning: self.learn.as_ref().map(Learn::rates).unwrap_or_default(),
            hold_steps: self.task.as_ref().map_or(0, |task| task.hold_steps(limb.dt_s)),
            diverged_beyond_m: self.diverged_beyond_m,
            recorded,
        };
        control.law.limb.dt_s = limb.dt_s;

        let (mut joints, mut errors, mut strayed, mut steps) =
            (context.spool(JOINTS)?, ERRORS.rows(), BTreeMap::<String, usize>::new(), 0);
        let learns = control.learning.dynamics > 0.0 || control.learning.kinematics > 0.0;
        let (stream, round) = (context.stream(), if learns { 1 } else { 4 * rayon::current_num_threads() });
        for first in (0..planned.len()).step_by(round) {
            let simulate =
                |i: usize| control.simulate(&planned[i].trial(limb.dt_s, stream.index(i as u64)), tracing(i).as_ref());
            let outcomes: Vec<Outcome> =
                (first..planned.len().min(first + round)).into_par_iter().with_max_len(1).map(simulate).collect();
            for (trial, outcome) in (first..).zip(outcomes) {
                recorder.add_trial(&planned[trial], &outcome.recording, planned.len())?;
                errors.push(errors_of(&outcome, &control, tracing(trial).as_ref()).map(Into::into));
                for (sample, own) in
                    outcome.recording.samples.iter().zip(&outcome.joints).filter(|_| self.record_joints)
                {
                    let goal_m = own.goal_m + Pair::from(planned[trial].origin_m);
                    let values = own.angles.iter().chain(&own.torques_nm).chain(&goal_m).chain(&own.hand_acceleration);
                    joints.push(
                        row![trial + 1, time_of(sample.step, limb.dt_s)]
                            .into_iter()
                            .chain(values.map(|&value| value.into())),
                    )?;
                }
                steps += outcome.joints.len();
                outcome.out_of_range.into_iter().for_each(|(group, count)| *strayed.entry(group).or_default() += count);
                outcome
                    .learned
                    .into_iter()
                    .for_each(|(index, population)| control.populations[index] = Some(population));
            }
            context.progress(planned.len().min(first + round), planned.len());
        }
        warn_of_straying(context, &strayed, steps);
        let mut outputs = recorder.finish(labels.beside(errors.finish())?, context)?;
        outputs.spooled.extend(self.record_joints.then_some(joints));
        let mut learned = LEARNED.rows();
        control
            .populations
            .iter()
            .flatten()
            .filter(|own| is_plastic(own))
            .for_each(|own| push_weights(&mut learned, &own.group, &own.decoders));
        Ok(if self.learn.is_some() { outputs.and(LEARNED, learned.finish()) } else { outputs })
    }
}

impl ArmReach {
    fn networks(&self) -> impl Iterator<Item = &String> {
        [&self.controller].into_iter().chain(self.trace.as_ref().map(|trace| &trace.primitives))
    }

    fn is_exact(&self, group: &str) -> bool {
        self.exact.iter().any(|pattern| covers(pattern, group))
    }

    fn check_groups(&self, check: &mut Check, groups: &[(String, usize)]) {
        let names = || groups.iter().map(|(group, _)| group.as_str());
        for (key, patterns) in [("exact", &self.exact), ("record_spikes", &self.record_spikes)] {
            for pattern in patterns.iter().filter(|pattern| !names().any(|group| covers(pattern, group))) {
                let families = names().flat_map(|group| [group.split('.').next().unwrap_or(group), group]);
                check.problem(key, unknown("group", pattern, families.collect::<std::collections::BTreeSet<_>>()));
            }
        }
        if self.exact.iter().any(|pattern| pattern.starts_with("premotor.")) {
            check.problem("exact", "`premotor` can only be swapped whole");
        }
        let Some(learn) = &self.learn else { return };
        for (key, rate, role) in
            [("learn.kinematics", learn.kinematics, PLASTIC[0]), ("learn.dynamics", learn.dynamics, PLASTIC[1])]
        {
            if rate > 0.0 && (self.is_exact(&role.group()) || names().all(|group| group != role.group())) {
                check.problem(key, format!("this needs the neurons of `{}`", role.group()));
            }
        }
    }

    /// Enters the recorded neurons in `neurons`, and gives `Controller::recorded`.
    fn choose_neurons(
        &self,
        context: &Context,
        networks: [&[Population]; 2],
        time_s: f64,
        recorder: &mut Recorder,
    ) -> Result<Vec<(usize, usize, u32)>, String> {
        let mut recorded = Vec::new();
        for (list, (stage, populations)) in
            self.networks().zip(networks).enumerate().filter(|(_, (_, own))| !own.is_empty())
        {
            let (mut first, mut rows) = (0, Vec::new());
            for own in populations {
                let is_wanted =
                    self.record_spikes.iter().any(|pattern| covers(pattern, &own.group)) && !self.is_exact(&own.group);
                let count = if is_wanted { self.neurons_recorded.min(own.biases.len()) } else { 0 };
                recorded.push((list, count, first as u32));
                rows.extend(first..first + count);
                first += own.biases.len();
            }
            recorder.add_neurons(stage, &context.table(stage, UNITS.name)?.take(&rows));
        }
        let neurons: usize = recorded.iter().map(|own| own.1).sum();
        let spikes = neurons as f64 * time_s * USUAL_RATE_HZ;
        if spikes > MAX_ROWS as f64 {
            return Err(format!(
                "{neurons} neurons for {time_s} s give about {spikes:.1e} spikes, above the limit of {MAX_ROWS} rows; lower `neurons_recorded`"
            ));
        }
        Ok(recorded)
    }
}

impl Learn {
    fn rates(&self) -> Learning {
        Learning { dynamics: self.dynamics, kinematics: self.kinematics, from_feedback: self.teaching == "feedback" }
    }
}

fn is_plastic(population: &Population) -> bool {
    PLASTIC.iter().any(|role| role.group() == population.group)
}

/// Points along the stroke as it should be drawn, if there is one.
fn drawn(tracing: Option<&Tracing>, intervals: usize) -> Vec<Pair> {
    tracing.iter().flat_map(|own| own.stroke.path.sampled(intervals).map(|point| own.placed(point))).collect()
}

/// The columns of `ERRORS`, from the go signal on.
fn errors_of(outcome: &Outcome, control: &Controller, tracing: Option<&Tracing>) -> [f64; 3] {
    let samples = || outcome.recording.samples.iter().zip(&outcome.joints).filter(|(sample, _)| sample.step >= 0);
    let root_mean = |squares: Vec<f64>| (squares.iter().sum::<f64>() / squares.len() as f64).sqrt();
    let hand: Vec<Pair> = samples().map(|(sample, _)| Pair::new(sample.state[0], sample.state[1])).collect();
    let from = |points: &[Pair], path: &[Pair]| {
        let nearest = |point: &Pair| path.iter().map(|other| (other - point).norm_squared()).fold(f64::NAN, f64::min);
        root_mean(points.iter().step_by(points.len() / 200 + 1).map(nearest).collect())
    };
    let stroke = drawn(tracing, 2000);
    [
        root_mean(samples().zip(&hand).map(|((_, own), hand)| (own.goal_m - hand).norm_squared()).collect()),
        if stroke.is_empty() { f64::NAN } else { from(&hand, &stroke).max(from(&stroke, &hand)) },
        root_mean(samples().map(|(_, own)| (own.angles - control.limb.rest_rad).norm_squared()).collect()),
    ]
}

fn warn_of_straying(context: &Context, strayed: &BTreeMap<String, usize>, steps: usize) {
    let shares = strayed
        .iter()
        .map(|(group, &count)| (group, (count as f64 / steps as f64).min(1.0)))
        .filter(|(_, share)| *share > STRAYING_SHARE);
    let parts: Vec<String> =
        shares.map(|(group, share)| format!("`{group}` ({}%)", rounded(100.0 * share, 2))).collect();
    if !parts.is_empty() {
        context.warn(format!(
            "for part of the time, the input left the range of {}; a wider `workspace_m`, `speed_m_s` or `error_m` may cover it",
            crate::words::list(&parts)
        ));
    }
}
