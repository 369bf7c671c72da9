//! The `arm-reach` kind.

use super::controller::read_motor;
use super::joints::{ERRORS, JOINTS, add_joints, errors_of};
use super::tables::{DECODERS, UNITS, Weights, push_weights};
use super::trace::Trace;
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::{Check, named};
use crate::experiment::upstream::Upstream;
use crate::model::control::Controller;
use crate::model::control::exact_arm::ExactArm;
use crate::model::lesion::covers;
use crate::model::limb::three_link::ThreeLinks;
use crate::model::nef::areas::Learning;
use crate::model::nef::controller::{Motor, PLASTIC, is_plastic};
use crate::model::nef::tracer::Tracer;
use crate::model::trial::any_limb::Forms;
use crate::model::trial::simulation::Simulation;
use crate::stages::laws::gains::read_arm_law;
use crate::stages::lesions::layout::Layout;
use crate::stages::lesions::tables::{check_lesion, read_lesion};
use crate::stages::limbs::links::read_arm;
use crate::stages::simulate::channels::Channels;
use crate::stages::simulate::foreseen::Foreseen;
use crate::stages::simulate::runner::{Runner, require_reach};
use crate::stages::simulate::schedule::Schedule;
use crate::stages::simulate::tables::{NEURONS, SPIKES, TRAJECTORIES, TRIALS};
use crate::stages::simulate::task::Task;
use crate::table::spec::Spec;
use crate::words::unknown;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

const LEARNED: Spec = Spec { name: "learned", about: "With `learn`: the plastic decoders at the end.", ..DECODERS };

/// The loop of `reach` with what is peculiar to REACH and its three-link arm: a `trace` to follow, learning, and groups swapped for their exact functions. `trials` also has `tracking_error_m`, `shape_error_m` and `posture_error_rad`. The force is that at the hand which the torques amount to.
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
    #[serde(flatten)]
    channels: Channels,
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
        let foreseen = Foreseen { limb: check.fact(&self.plant), controller: check.fact(&self.controller) };
        foreseen.check_channels(check, &self.channels);
        self.task.iter().for_each(|task| foreseen.check_task(check, task, |in_task| self.schedule.trials(in_task)));
        foreseen.check_blocks(check, &self.schedule, self.task.as_ref());
        check_lesion(check, self.lesion.as_ref(), &self.networks().cloned().collect::<Vec<_>>());
        if let Some(stages) = self.networks().map(|stage| check.upstream(stage)).collect::<Option<Vec<_>>>() {
            let runs = stages.into_iter().filter_map(Upstream::fact).flat_map(|Layout(runs)| runs);
            self.check_groups(check, &runs.map(|(group, _)| group).collect::<Vec<_>>());
        }
        let is_unfit = |practice: &Upstream| {
            practice.has_table(LEARNED.name) == Some(false)
                || practice.input_as("arm controller").is_some_and(|controller| controller.name() != self.controller)
        };
        if let Some(practice) = self.start_from.as_ref().and_then(|stage| check.upstream(stage)).filter(is_unfit) {
            check.problem(
                "start_from",
                format!("`{}` must `learn`, with the controller `{}`", practice.name(), self.controller),
            );
        }
        let added = ERRORS.columns.iter().map(|column| column.0).chain(self.trace.iter().map(|_| "stroke"));
        check.add_columns(
            TRIALS.name,
            if self.task.as_ref().is_some_and(|task| task.size().is_none()) { None } else { named(added) },
        );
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
        let arm = ThreeLinks(read_arm(context, &self.plant)?);
        let motor = context.has_table(&self.controller, UNITS.name).then(|| self.motor(context)).transpose()?;
        let mut controller: Arc<dyn Controller> = match &motor {
            Some(motor) => motor.clone(),
            None => Arc::new(ExactArm(read_arm_law(context, &self.controller)?)),
        };
        let (planned, labels, drawing) = match (&self.task, &self.trace) {
            (_, Some(trace)) => {
                let (planned, labels, drawing) = trace.plan(context, &self.schedule, arm.0.dt_s)?;
                let (drawing, name, populations) =
                    (Arc::new(drawing), trace.primitives.clone(), trace.read_populations(context)?);
                controller =
                    Arc::new(Tracer::new(controller, drawing.clone(), name, populations, self.is_exact("premotor")));
                (planned, labels, Some(drawing))
            }
            (task, None) => {
                let (planned, labels) =
                    self.schedule.apply(context, task.as_ref().ok_or("there is no task")?.plan(context)?)?;
                (planned, labels, None)
            }
        };
        let stroke =
            |trial, intervals| drawing.as_ref().map_or(Vec::new(), |drawing| drawing.sampled(trial, intervals));

        let mut simulation = Simulation {
            hold: self.task.as_ref().map(|task| task.hold(arm.0.dt_s)).unwrap_or_default(),
            diverged_beyond_m: self.diverged_beyond_m,
            keeps_details: true,
            ..Simulation::new(&Forms::of(arm), controller)?.lesioned(&read_lesion(context, self.lesion.as_ref())?)?
        };
        self.channels.lay(&mut simulation, &[])?;
        let mut runner = Runner::new(simulation, &planned, context)?;
        (0..planned.len()).try_for_each(|trial| require_reach(&runner.simulation, trial, stroke(trial, 24)))?;
        if !self.record_spikes.is_empty() {
            let is_listed = |group: &str| self.record_spikes.iter().any(|pattern| covers(pattern, group));
            runner.listen(|_, group| is_listed(group) && !self.is_exact(group), Some(self.neurons_recorded))?;
        }
        let (mut joints, mut errors) = (self.record_joints.then(|| context.spool(JOINTS)).transpose()?, ERRORS.rows());
        let learned = runner.run(|trial, recording| {
            errors.push(errors_of(&arm, recording, &stroke(trial.index, 2000)).map(Into::into));
            let origin_m = planned[trial.index].origin_m.into();
            joints.iter_mut().try_for_each(|joints| add_joints(joints, &arm, trial, recording, origin_m))
        })?;

        let mut outputs = runner.recorder.finish(labels.beside(errors.finish())?, context)?;
        outputs.spooled.extend(joints);
        if self.learn.is_none() {
            return Ok(outputs);
        }
        let mut decoders = LEARNED.rows();
        for population in motor.iter().flat_map(|motor| motor.after_learning(&learned)) {
            push_weights(&mut decoders, &population.group, &population.decoders);
        }
        Ok(outputs.and(LEARNED, decoders.finish()))
    }
}

impl ArmReach {
    fn networks(&self) -> impl Iterator<Item = &String> {
        [&self.controller].into_iter().chain(self.trace.as_ref().map(|trace| &trace.primitives))
    }

    fn is_exact(&self, group: &str) -> bool {
        self.exact.iter().any(|pattern| covers(pattern, group))
    }

    fn check_groups(&self, check: &mut Check, groups: &[String]) {
        let names = || groups.iter().map(String::as_str);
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

    fn motor(&self, context: &Context) -> Result<Arc<Motor>, String> {
        let mut motor = read_motor(context, &self.controller)?;
        if let Some(practice) = &self.start_from {
            let learned = Weights::read(context, practice, LEARNED.name)?;
            for population in motor.populations.iter_mut().filter(|population| is_plastic(population)) {
                let decoders = learned.of(&population.group, population.biases.len());
                if !decoders.is_empty() {
                    population.decoders = decoders;
                }
            }
        }
        let groups = motor.populations.iter().map(|population| population.group.clone());
        let exact = groups.filter(|group| self.is_exact(group)).collect();
        Ok(Arc::new(Motor { exact, learning: self.learn.as_ref().map(Learn::rates).unwrap_or_default(), ..motor }))
    }
}

impl Learn {
    fn rates(&self) -> Learning {
        Learning { dynamics: self.dynamics, kinematics: self.kinematics, from_feedback: self.teaching == "feedback" }
    }
}
