//! The `reach` kind.

use super::blocks::Schedule;
use super::recorder::Recorder;
use super::tables::{ESTIMATES, NEURONS, SPIKES, TRAJECTORIES, TRIALS};
use super::task::{Task, steps_in, within_row_limit};
use super::wiring::Wiring;
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::{Check, named};
use crate::lanes::LANES;
use crate::model::control::laws::Job;
use crate::model::control::observer::{Learning, Protocol};
use crate::model::trial::recording::{Recording, Trial};
use crate::stages::belief::tables::UNITS;
use crate::stages::laws::tables::{LAW, law_table};
use crate::stages::lesions::tables::{check_lesion, read_hits};
use crate::table::column::Column;
use crate::table::spec::Spec;
use crate::words::unknown;
use nalgebra::DMatrix;
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const LEARNED: Spec = Spec {
    name: "learned",
    about: "With `learning_rate_per_s`: what the forward model has added to its law by the end.",
    columns: LAW.columns,
};
const PREDICTION_ERROR: &str = "prediction_error_m_s";

/// Simulates reaches. The hypothesis is the wiring: a controller alone, with a forward model, or with an estimator too. Each may be an exact law or a trained network. With a forward model, `trials` also has `prediction_error_m_s`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Reach {
    #[serde(flatten)]
    wiring: Wiring,
    /// Damage to the networks above.
    #[schemars(extend("x-stage" = "lesion", "x-tables" = ["units"]))]
    lesion: Option<String>,
    /// The reaches to make.
    task: Task,
    #[serde(flatten)]
    schedule: Schedule,
    /// The forward model goes on learning from its prediction error, from trial to trial, at about this rate. It needs an estimator.
    #[schemars(range(min = 0, max = 1000), extend("default" = 0.0))]
    learning_rate_per_s: f64,
    /// Writes `spikes` and `neurons`: `true` for every network, or a list of their stages.
    #[schemars(extend("default" = false))]
    record_spikes: Recorded,
    /// Writes `estimates`. It needs a forward model.
    #[schemars(extend("default" = false))]
    record_estimates: bool,
}

#[derive(PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
enum Recorded {
    All(bool),
    Networks(Vec<String>),
}

impl Kind for Reach {
    const NAME: &str = "reach";
    const ROLES: &[&str] = &["reaches", "activity", "subjects"];
    const TABLES: &[Spec] = &[TRIALS, TRAJECTORIES, ESTIMATES, NEURONS, SPIKES, LEARNED];

    fn is_random(&self) -> bool {
        true
    }

    fn check(&self, check: &mut Check) {
        let dt_s = self.wiring.check(check);
        check_lesion(check, self.lesion.as_ref(), |stage| self.wiring.uses(stage));
        self.task.check(check, dt_s, |own| self.schedule.trials(own));
        self.schedule.check(check, self.task.size().map(|(_, timing)| timing.duration_s), dt_s);
        if self.record_estimates && self.wiring.forward_model.is_none() {
            check.problem("record_estimates", "this needs a `forward_model`");
        }
        if self.learns() && self.wiring.estimator.is_none() {
            check.problem("learning_rate_per_s", "this needs an `estimator`, whose observations it learns from");
        } else if dt_s.is_some_and(|dt_s| self.learning_rate_per_s * dt_s > 1.0) {
            check.problem("learning_rate_per_s", "this would correct more than the whole error in one step");
        }
        for (i, block) in self.schedule.blocks().iter().enumerate() {
            if block.blind_from_s.is_some() && !self.wiring.senses_by_estimator() {
                let cause = "only a loop that senses through its `estimator` alone can lose vision";
                check.problem(&format!("blocks.{i}.blind_from_s"), cause);
            }
        }
        if let Recorded::Networks(names) = &self.record_spikes {
            for name in names.iter().filter(|name| !self.wiring.uses(name)) {
                check.problem(
                    "record_spikes",
                    unknown("network", name, self.wiring.parts().into_iter().flatten().map(String::as_str)),
                );
            }
        }
        let extra = self.wiring.forward_model.iter().map(|_| PREDICTION_ERROR);
        check.add_columns(TRIALS.name, self.task.size().and(named(extra)));
        let written = [
            (ESTIMATES, self.record_estimates),
            (NEURONS, self.records_spikes()),
            (SPIKES, self.records_spikes()),
            (LEARNED, self.learns()),
        ];
        written.iter().filter(|(_, is_written)| !is_written).for_each(|(spec, _)| check.omit_table(spec.name));
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let (planned, mut labels) = self.schedule.apply(self.task.plan(context)?)?;
        let control =
            self.wiring.injured(&self.wiring.build(context, &planned)?, &read_hits(context, self.lesion.as_ref())?)?;
        let dt_s = control.limb.dt_s();
        within_row_limit(planned.iter().map(|reach| steps_in(reach.duration_s, dt_s) + 1.0).sum())?;
        let recorded = self
            .wiring
            .parts()
            .map(|part| part.filter(|name| self.records(name) && context.has_table(name, UNITS.name)));
        let protocol = Protocol {
            hold_steps: self.task.hold_steps(dt_s),
            diverged_beyond_m: self.wiring.diverged_beyond_m,
            record_spikes: recorded.map(|part| part.is_some()),
        };
        let networks = self.records_spikes().then(|| recorded.map(|part| part.cloned().unwrap_or_default()).to_vec());
        let mut recorder = Recorder::new(context, dt_s, self.record_estimates, networks)?;
        for name in recorded.into_iter().flatten() {
            recorder.add_neurons(name, &context.table(name, UNITS.name)?);
        }
        let mut learning =
            self.learns().then(|| Learning { rate_per_s: self.learning_rate_per_s, learned: DMatrix::zeros(4, 6) });

        let batches_per_thread = if self.records_spikes() { 2 } else { 12 };
        let (stream, round) = (context.stream(), batches_per_thread * LANES * rayon::current_num_threads());
        let mut prediction_errors = Vec::new();
        recorder.add_trials(&planned, round, context, |own| {
            let trials: Vec<Trial> = own.map(|i| planned[i].trial(dt_s, stream.index(i as u64))).collect();
            let recordings: Vec<Recording> = match &mut learning {
                Some(learning) => {
                    trials.chunks(1).flat_map(|trial| control.simulate(trial, &protocol, Some(learning))).collect()
                }
                None => trials
                    .par_chunks(LANES)
                    .with_max_len(1)
                    .flat_map_iter(|batch| control.simulate(batch, &protocol, None))
                    .collect(),
            };
            prediction_errors.extend(recordings.iter().map(|own| own.prediction_error_m2_s2.sqrt()));
            recordings
        })?;
        if self.wiring.forward_model.is_some() {
            let about = "root mean square error of the forward model's predicted velocity";
            labels = labels.with(Column::new(PREDICTION_ERROR, prediction_errors).described("m/s", about))?;
        }
        let outputs = recorder.finish(labels, context)?;
        Ok(match learning {
            Some(learning) => outputs.and(LEARNED, law_table(Job::Prediction, &learning.learned)),
            None => outputs,
        })
    }
}

impl Reach {
    fn learns(&self) -> bool {
        self.learning_rate_per_s > 0.0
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
}
