//! The `reach` kind.

use super::shared::law_tables::{read_law, read_plant, read_sensor};
use super::shared::network_tables::{UNITS, read_network};
use super::shared::reach_tables::{ESTIMATES, NEURONS, Recorder, SPIKES, TRAJECTORIES, TRIALS};
use super::shared::task::{Planned, Task, steps_in};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::{Check, Upstream};
use crate::model::belief::code::Code;
use crate::model::belief::lesion::Injury;
use crate::model::belief::sampler::{LANES, Sampler};
use crate::model::laws::Job;
use crate::model::reach::{Estimator, Loop, Part, Protocol, Trial};
use crate::table::Table;
use crate::table::parquet::MAX_ROWS;
use crate::table::spec::Spec;
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Simulates reaches. The hypothesis is the wiring: a controller alone, with a forward model, or with an estimator too. Each may be an exact law or a trained network.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Reach {
    /// The limb that moves.
    #[schemars(extend("x-stage" = "plant"))]
    plant: String,
    /// Turns the state's error into force. Alone, it sees the true state.
    #[schemars(extend("x-stage" = "controller", "x-tables" = ["law", "units", "weights", "codes"]))]
    controller: String,
    /// Predicts the state from the force. The controller then sees the prediction, and no feedback.
    #[schemars(extend("x-stage" = "forward model", "x-tables" = ["law", "units", "weights", "codes"]))]
    forward_model: Option<String>,
    /// Corrects each prediction by a noisy observation. It needs a forward model.
    #[schemars(extend("x-stage" = "estimator", "x-tables" = ["law", "units", "weights", "codes", "sensor"]))]
    estimator: Option<String>,
    /// Damage to the networks above.
    #[schemars(extend("x-stage" = "lesion"))]
    lesion: Option<String>,
    /// The reaches to make.
    task: Task,
    /// What the controller sees when there is a forward model.
    #[schemars(extend("default" = "estimate"))]
    control_from: Basis,
    /// What each prediction starts from.
    #[schemars(extend("default" = "estimate"))]
    predict_from: Basis,
    /// A trial has diverged, and stops, when the hand is this much further from the start than the target is.
    #[schemars(range(min = 0.001, max = 1e6), extend("default" = 5.0))]
    diverged_beyond_m: f64,
    /// Writes `spikes` and `neurons`: `true` for every network, or a list of their stages.
    #[schemars(extend("default" = false))]
    record_spikes: Recorded,
    /// Writes `estimates`. It needs a forward model.
    #[schemars(extend("default" = false))]
    record_estimates: bool,
}

#[derive(PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Basis {
    Estimate,
    TrueState,
}

#[derive(PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
enum Recorded {
    All(bool),
    Networks(Vec<String>),
}

impl Kind for Reach {
    const NAME: &str = "reach";
    const ROLES: &[&str] = &["reaches", "activity"];
    const TABLES: &[Spec] = &[TRIALS, TRAJECTORIES, ESTIMATES, NEURONS, SPIKES];

    fn is_random(&self) -> bool {
        true
    }

    fn check(&self, check: &mut Check) {
        let needs_forward_model = [
            ("estimator", self.estimator.is_some()),
            ("record_estimates", self.record_estimates),
            ("control_from", self.control_from != Basis::Estimate),
            ("predict_from", self.predict_from != Basis::Estimate),
        ];
        for (key, _) in needs_forward_model.into_iter().filter(|&(_, is_set)| is_set && self.forward_model.is_none()) {
            check.problem(key, "this needs a `forward_model`");
        }
        let is_wired = |name: &str| self.parts().into_iter().flatten().any(|part| part == name);
        let mut pending: Vec<Upstream> = self
            .lesion
            .iter()
            .filter_map(|lesion| check.upstream(lesion))
            .filter(|lesion| lesion.kind() == "lesion")
            .collect();
        let mut seen = std::collections::HashSet::new();
        while let Some(stage) = pending.pop() {
            if stage.kind() == "lesion" {
                pending.extend(stage.inputs().filter(|input| seen.insert(input.name())));
            } else if !is_wired(stage.name()) {
                check.problem("lesion", format!("it damages `{}`, which this reach does not use", stage.name()));
            }
        }
        if let Recorded::Networks(names) = &self.record_spikes {
            for name in names.iter().filter(|name| !is_wired(name)) {
                check.problem(
                    "record_spikes",
                    crate::words::unknown("network", name, self.parts().into_iter().flatten().map(String::as_str)),
                );
            }
        }
        let dt_s = check.upstream(&self.plant).and_then(|plant| plant.settings()["dt_s"].as_f64());
        match (self.task.size(), dt_s) {
            (Some((_, timing)), Some(dt_s)) if steps_in(timing.duration_s, dt_s) < 1.0 => {
                check.problem("task.duration_s", format!("this is shorter than one step of {dt_s} s"))
            }
            (Some((trials, timing)), Some(dt_s)) => {
                let samples = steps_in(timing.hold_s, dt_s) + steps_in(timing.duration_s, dt_s) + 1.0;
                within_row_limit(trials as f64 * samples)
                    .err()
                    .into_iter()
                    .for_each(|cause| check.problem("task", cause));
            }
            (None, _) => check.add_columns(TRIALS.name, None),
            _ => {}
        }
        let unwritten =
            [(ESTIMATES, !self.record_estimates), (NEURONS, !self.records_spikes()), (SPIKES, !self.records_spikes())];
        unwritten.iter().filter(|(_, omit)| *omit).for_each(|(spec, _)| check.omit_table(spec.name));
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let (planned, labels) = self.task.plan(context)?;
        let control = self.wire(context, &planned)?;
        let dt_s = control.limb.dt_s();
        within_row_limit(planned.iter().map(|reach| steps_in(reach.duration_s, dt_s) + 1.0).sum())?;
        let mut ends = planned.iter().flat_map(|reach| [reach.start_m, reach.target_m]);
        if let Some([x, y]) = ends.find(|&point| control.limb.at_rest(point).is_none()) {
            return Err(format!("the limb cannot reach ({x:.3}, {y:.3}) m; make the `task` smaller"));
        }
        let hold_steps = self.task.size().map_or(0, |(_, timing)| steps_in(timing.hold_s, dt_s) as i32);
        let recorded =
            self.parts().map(|part| part.filter(|name| self.records(name) && context.has_table(name, UNITS.name)));
        let protocol = Protocol {
            hold_steps,
            diverged_beyond_m: self.diverged_beyond_m,
            record_spikes: recorded.map(|part| part.is_some()),
        };
        let networks = self.records_spikes().then(|| recorded.map(|part| part.cloned().unwrap_or_default()));
        let mut recorder = Recorder::new(dt_s, self.record_estimates, networks);
        for name in recorded.into_iter().flatten() {
            recorder.add_neurons(name, &context.table(name, UNITS.name)?);
        }

        // A few batches at a time, so that raw recordings never pile up.
        let (stream, round) = (context.stream(), 4 * LANES * rayon::current_num_threads());
        for (reaches, first) in planned.chunks(round).zip((0..).step_by(round)) {
            let trial = |(reach, index): (&Planned, usize)| Trial {
                start_m: reach.start_m,
                target_m: reach.target_m,
                steps: steps_in(reach.duration_s, dt_s) as i32,
                stream: stream.index(index as u64),
            };
            let trials: Vec<Trial> = reaches.iter().zip(first..).map(trial).collect();
            let batches: Vec<_> = trials.par_chunks(LANES).map(|batch| control.simulate(batch, &protocol)).collect();
            for (reach, recording) in reaches.iter().zip(batches.into_iter().flatten()) {
                recorder.add_trial(reach, &recording, planned.len())?;
            }
            context.progress(first + trials.len(), planned.len());
        }
        recorder.finish(labels, context)
    }
}

impl Reach {
    fn parts(&self) -> [Option<&String>; 3] {
        [Some(&self.controller), self.forward_model.as_ref(), self.estimator.as_ref()]
    }

    fn records_spikes(&self) -> bool {
        self.record_spikes != Recorded::All(false)
    }

    fn records(&self, network: &String) -> bool {
        match &self.record_spikes {
            Recorded::All(all) => *all,
            Recorded::Networks(names) => names.contains(network),
        }
    }

    fn wire(&self, context: &Context, planned: &[Planned]) -> Result<Loop, String> {
        let lesion = self.lesion.as_ref().map(|stage| context.table(stage, "units")).transpose()?.unwrap_or_default();
        let part = |stage: &str, job: Job| {
            if !context.has_table(stage, UNITS.name) {
                return read_law(context, stage, job).map(Part::Exact);
            }
            let network = read_network(context, stage)?;
            if let Code::Binary { limit, .. } = network.inputs[0].code {
                warn_if_saturated(context, planned, stage, job, limit);
            }
            let neurons: Vec<usize> = (0..network.units.len()).filter(|&unit| network.is_neuron(unit)).collect();
            Ok(Part::Spiking(Sampler::new(&network, injuries(&lesion, stage, &neurons))))
        };
        let estimator = |stage: &String| {
            Ok::<_, String>(Estimator {
                part: part(stage, Job::Estimation)?,
                observation_sd: read_sensor(context, stage)?,
            })
        };
        Ok(Loop {
            limb: read_plant(context, &self.plant)?,
            controller: part(&self.controller, Job::Control)?,
            forward_model: self.forward_model.as_ref().map(|stage| part(stage, Job::Prediction)).transpose()?,
            estimator: self.estimator.as_ref().map(estimator).transpose()?,
            control_from_truth: self.control_from == Basis::TrueState,
            predict_from_truth: self.predict_from == Basis::TrueState,
        })
    }
}

fn within_row_limit(samples: f64) -> Result<(), String> {
    if samples <= MAX_ROWS as f64 {
        return Ok(());
    }
    Err(format!("{samples} samples pass the limit of {MAX_ROWS} rows; lower `repeats`, `trials` or `duration_s`"))
}

/// The controller codes the distance to the target, and the other two the position itself.
fn warn_if_saturated(context: &Context, planned: &[Planned], stage: &str, job: Job, limit_m: f64) {
    let ends = planned.iter().flat_map(|reach| reach.start_m.into_iter().zip(reach.target_m));
    let needed = |(start, target): (f64, f64)| {
        if job == Job::Control { (target - start).abs() } else { start.abs().max(target.abs()) }
    };
    let needed_m = ends.map(needed).fold(0.0, f64::max);
    if needed_m > limit_m {
        context.warn(format!(
            "the task needs {needed_m:.3} m, but `{stage}` codes only ±{limit_m} m; raise its `position_limit_m`"
        ));
    }
}

/// `neurons` gives the unit of each of the network's neurons.
fn injuries(lesion: &Table, network: &str, neurons: &[usize]) -> Vec<Injury> {
    let injury = |row: usize| {
        let unit = *neurons.get(lesion.cell("neuron", row).number()? as usize - 1)?;
        Some(Injury {
            unit,
            fires: lesion.cell("effect", row).text() == Some("raise"),
            chance: lesion.cell("amount", row).number()?,
        })
    };
    (0..lesion.rows()).filter(|&row| lesion.cell("network", row).text() == Some(network)).filter_map(injury).collect()
}
