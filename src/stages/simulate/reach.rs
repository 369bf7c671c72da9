//! The `reach` kind.

use super::adaptation::{Adaptation, CANNOT_PREDICT};
use super::limb_table::{LIMB, LimbTable};
use super::muscle_table::{MuscleTable, muscles_of};
use super::runner::Runner;
use super::schedule::Schedule;
use super::tables::{ESTIMATES, MUSCLES, NEURONS, SPIKES, TRAJECTORIES, TRIALS};
use super::task::Task;
use super::wiring::Wiring;
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::{Check, named};
use crate::model::control::job::Job;
use crate::model::control::observer::learned_law;
use crate::model::trial::simulation::Simulation;
use crate::stages::laws::tables::{LAW, law_table};
use crate::stages::lesions::tables::read_lesion;
use crate::stages::people::cohort::{check_cohort, run_cohort};
use crate::stages::people::twins::{check_twins, read_twins};
use crate::table::column::Column;
use crate::table::spec::Spec;
use crate::words::unknown;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const LEARNED: Spec = Spec {
    name: "learned",
    about: "With `learning_rate_per_s`: what the forward model has added to its law by the end.",
    columns: LAW.columns,
};
const PREDICTION_ERROR: &str = "prediction_error_m_s";

/// Simulates reaches of any limb under any controller whose signals match. The hypothesis is the wiring: a controller alone, with a forward model, or with an estimator too. Each may be an exact law or a trained network. With a forward model, `trials` also has `prediction_error_m_s`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Reach {
    #[serde(flatten)]
    wiring: Wiring,
    /// In place of `plant` and `controller`: each fitted subject's model makes the task, and `trials` has `subject`. Of a `recorded` task, each makes their own reaches.
    #[schemars(extend("x-stage" = "fit", "x-tables" = ["scores", "parameters", "fixed", "subjects"]))]
    fit: Option<String>,
    /// With `fit`: this one of its models for every subject, and not each one's best.
    model: Option<String>,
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
    /// A fast and a slow process learn a field and a rotation from the errors of prediction, from trial to trial, and change the command. `{}` gives the usual rates.
    adaptation: Option<Adaptation>,
    /// Writes `spikes` and `neurons`: `true` for every network, or a list of their stages.
    #[schemars(extend("default" = false))]
    record_spikes: Recorded,
    /// Records only the first so many neurons of each group.
    #[schemars(range(min = 1, max = 1e9))]
    neurons_recorded: Option<usize>,
    /// Writes `limb`.
    #[schemars(extend("default" = false))]
    record_limb: bool,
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
    const ROLES: &[&str] = &["reaches", "activity", "subjects", "hypothesis"];
    const TABLES: &[Spec] = &[TRIALS, TRAJECTORIES, ESTIMATES, NEURONS, SPIKES, LEARNED, LIMB, MUSCLES];

    fn is_random(&self) -> bool {
        true
    }

    fn check(&self, check: &mut Check) {
        if let Some(fit) = &self.fit {
            return self.check_twins(check, fit);
        } else if self.model.is_some() {
            check.problem("model", "this needs a `fit`");
        }
        let foreseen = self.wiring.check(check, self.learning_rate_per_s);
        foreseen.check_lesion(check, self.lesion.as_ref());
        foreseen.check_task(check, &self.task, |in_task| self.schedule.trials(in_task));
        foreseen.check_blocks(check, &self.schedule(), Some(&self.task));
        if self.record_estimates && self.wiring.forward_model.is_none() {
            check.problem("record_estimates", "this needs a `forward_model`");
        }
        if self.adaptation.is_some() && foreseen.controller.as_ref().is_some_and(|outline| !outline.predicts) {
            check.problem("adaptation", CANNOT_PREDICT);
        } else if self.adaptation.is_some() && self.learns() {
            check.problem(
                "adaptation",
                "`learning_rate_per_s` would take up the errors that this learns from; give one of them",
            );
        }
        if self.learns() && self.wiring.estimator.is_none() {
            check.problem("learning_rate_per_s", "this needs an `estimator`, whose observations it learns from");
        } else if foreseen.dt_s().is_some_and(|dt_s| self.learning_rate_per_s * dt_s > 1.0) {
            check.problem("learning_rate_per_s", "this would correct more than the whole error in one step");
        }
        if let (Recorded::Networks(names), Some(outline)) = (&self.record_spikes, &foreseen.controller) {
            // An exact law may be listed, and has no spikes. A readout's are those of its circuit.
            let is_law = |part: &&String| {
                check.upstream(part).is_none_or(|stage| !stage.plays("network") && !stage.plays("readout"))
            };
            let known: Vec<&str> =
                outline.networks.iter().chain(self.wiring.parts().filter(is_law)).map(String::as_str).collect();
            for name in names.iter().filter(|name| !known.contains(&name.as_str())) {
                check.problem("record_spikes", unknown("network", name, known.iter().copied()));
            }
        }
        if self.neurons_recorded.is_some() && !self.records_spikes() {
            check.problem("neurons_recorded", "this needs `record_spikes`");
        }
        let extra = self.wiring.forward_model.iter().map(|_| PREDICTION_ERROR);
        check.add_columns(TRIALS.name, self.task.size().and(named(extra)));
        check.add_columns(LIMB.name, None);
        let written = [
            (ESTIMATES, self.record_estimates),
            (NEURONS, self.records_spikes()),
            (SPIKES, self.records_spikes()),
            (LEARNED, self.learns()),
            (LIMB, self.record_limb),
            (MUSCLES, foreseen.limb.as_ref().is_some_and(|limb| !muscles_of(&*limb.0[0]).is_empty())),
        ];
        written.iter().filter(|(_, is_written)| !is_written).for_each(|(spec, _)| check.omit_table(spec.name));
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        if let Some(fit) = &self.fit {
            let mut twins = read_twins(context, fit, self.model.as_deref())?;
            for twin in &mut twins {
                let adapting = self.adapting(twin.simulation.clone());
                twin.simulation = adapting
                    .map_err(|cause| format!("for subject {}, {cause}; with `fit`, name another `model`", twin.name))?;
            }
            return run_cohort(context, twins, &self.task, &self.schedule(), self.wiring.diverged_beyond_m);
        }
        let (planned, mut labels) = self.schedule().apply(context, self.task.plan(context)?)?;
        let intact = self.wiring.build(context, self.learning_rate_per_s)?;
        let mut simulation = self.adapting(intact.lesioned(&read_lesion(context, self.lesion.as_ref())?)?)?;
        if let Some((key, cause)) = self.schedule.faults(&simulation.outline).first() {
            return Err(format!("{key}: {cause}"));
        }
        simulation.hold = self.task.hold(simulation.limb.dt_s());
        let mut limb = self.record_limb.then(|| LimbTable::new(&*simulation.limb));
        let mut muscles = MuscleTable::new(context, &*simulation.limb)?;
        simulation.keeps_details = limb.is_some() || muscles.is_some();
        let mut runner = Runner::new(simulation, &planned, context)?;
        if self.records_spikes() {
            runner.listen(|network, _| self.records(network), self.neurons_recorded)?;
        }
        if self.record_estimates {
            runner.recorder.keep_estimates();
        }
        let mut prediction_errors = Vec::new();
        let learned = runner.run(|trial, recording| {
            prediction_errors.push(recording.prediction_error_m2_s2.sqrt());
            limb.iter_mut().for_each(|limb| limb.add(trial, recording));
            muscles.iter_mut().try_for_each(|muscles| muscles.add(trial, recording))
        })?;
        if self.wiring.forward_model.is_some() {
            let about = "root mean square error of the forward model's predicted velocity";
            labels = labels.with(Column::new(PREDICTION_ERROR, prediction_errors).described("m/s", about))?;
        }
        let mut outputs = runner.recorder.finish(labels, context)?;
        if self.learns() {
            outputs = outputs.and(LEARNED, law_table(Job::Prediction, &learned_law(&learned)));
        }
        outputs.spooled.extend(muscles.map(|muscles| muscles.rows));
        Ok(if let Some(limb) = limb { outputs.and(LIMB, limb.finish()?) } else { outputs })
    }
}

impl Reach {
    fn check_twins(&self, check: &mut Check, fit: &str) {
        let others = [
            ("lesion", self.lesion.is_some()),
            ("learning_rate_per_s", self.learns()),
            ("record_spikes", self.records_spikes()),
            ("neurons_recorded", self.neurons_recorded.is_some()),
            ("record_limb", self.record_limb),
            ("record_estimates", self.record_estimates),
        ];
        for key in self
            .wiring
            .stated_key()
            .into_iter()
            .chain(others.into_iter().filter_map(|(key, is_set)| is_set.then_some(key)))
        {
            check.problem(key, "with `fit`, each subject's fitted model is the whole loop; leave this key out");
        }
        check_twins(check, fit, self.model.as_deref());
        check_cohort(check, &self.task, &self.schedule);
        Self::TABLES[2..].iter().for_each(|spec| check.omit_table(spec.name));
    }

    fn adapting(&self, simulation: Simulation<'static>) -> Result<Simulation<'static>, String> {
        match &self.adaptation {
            Some(adaptation) => adaptation.given_to(simulation),
            None => Ok(simulation),
        }
    }

    fn schedule(&self) -> Schedule {
        self.schedule.for_learners(self.adaptation.is_some())
    }

    fn learns(&self) -> bool {
        self.learning_rate_per_s > 0.0
    }

    fn records_spikes(&self) -> bool {
        self.record_spikes != Recorded::All(false)
    }

    fn records(&self, network: &str) -> bool {
        match &self.record_spikes {
            Recorded::All(all) => *all,
            Recorded::Networks(names) => names.iter().any(|name| name == network),
        }
    }
}
