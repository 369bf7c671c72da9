//! The keys that wire a limb, laws and networks into a control loop.

use super::task::{Planned, whole_steps};
use crate::engine::context::Context;
use crate::experiment::check::Check;
use crate::model::belief::code::Code;
use crate::model::belief::sampler::Sampler;
use crate::model::control::laws::Job;
use crate::model::control::observer::Loop;
use crate::model::control::part::Part;
use crate::stages::belief::tables::{UNITS, read_network};
use crate::stages::laws::tables::{read_law, read_plant, read_sensor};
use crate::stages::lesions::tables::Hit;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Wiring {
    /// The limb that moves.
    #[schemars(extend("x-stage" = "plant"))]
    plant: String,
    /// Turns the state's error into force. Alone, it sees the true state.
    #[schemars(extend("x-stage" = "controller", "x-tables" = ["law", "units", "weights", "codes"]))]
    controller: String,
    /// Predicts the state from the force. The controller then sees the prediction, and no feedback.
    #[schemars(extend("x-stage" = "forward model", "x-tables" = ["law", "units", "weights", "codes"]))]
    pub forward_model: Option<String>,
    /// Corrects each prediction by a noisy observation. It needs a forward model.
    #[schemars(extend("x-stage" = "estimator", "x-tables" = ["law", "units", "weights", "codes", "sensor"]))]
    pub estimator: Option<String>,
    /// What the controller sees when there is a forward model.
    #[schemars(extend("default" = "estimate"))]
    control_from: Basis,
    /// What each prediction starts from.
    #[schemars(extend("default" = "estimate"))]
    predict_from: Basis,
    /// The age of everything that is sensed, in whole steps of the plant.
    #[schemars(range(min = 0, max = 10), extend("default" = 0.0))]
    sensory_delay_s: f64,
    /// From a command to its force, likewise.
    #[schemars(range(min = 0, max = 10), extend("default" = 0.0))]
    motor_delay_s: f64,
    /// Allows for both delays: in every step the forward model runs the delayed estimate on through the commands under way.
    #[schemars(extend("default" = false))]
    smith_predictor: bool,
    /// A trial has diverged, and stops, when the hand is this much further from the start than the target is.
    #[schemars(range(min = 0.001, max = 1e6), extend("default" = 5.0))]
    pub diverged_beyond_m: f64,
}

#[derive(PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Basis {
    Estimate,
    TrueState,
}

impl Wiring {
    /// The stages of the controller, forward model and estimator.
    pub fn parts(&self) -> [Option<&String>; 3] {
        [Some(&self.controller), self.forward_model.as_ref(), self.estimator.as_ref()]
    }

    pub fn uses(&self, stage: &str) -> bool {
        self.parts().into_iter().flatten().any(|part| part == stage)
    }

    /// Whether all that the controller knows of the hand comes through the estimator.
    pub fn senses_by_estimator(&self) -> bool {
        self.estimator.is_some() && self.control_from == Basis::Estimate && self.predict_from == Basis::Estimate
    }

    /// The work in one step, as a multiple of the plain loop's. A look ahead costs about a third of it.
    pub fn passes_per_step(&self, dt_s: f64) -> f64 {
        1.0 + f64::from(self.smith_predictor) * (self.sensory_delay_s + self.motor_delay_s) / dt_s / 3.0
    }

    /// Gives the plant's step, if it is known.
    pub fn check(&self, check: &mut Check) -> Option<f64> {
        let needs_forward_model = [
            ("estimator", self.estimator.is_some()),
            ("smith_predictor", self.smith_predictor),
            ("control_from", self.control_from != Basis::Estimate),
            ("predict_from", self.predict_from != Basis::Estimate),
        ];
        for (key, _) in needs_forward_model.into_iter().filter(|&(_, is_set)| is_set && self.forward_model.is_none()) {
            check.problem(key, "this needs a `forward_model`");
        }
        let dt_s = check.upstream(&self.plant)?.settings()["dt_s"].as_f64()?;
        for (key, delay_s) in [("sensory_delay_s", self.sensory_delay_s), ("motor_delay_s", self.motor_delay_s)] {
            whole_steps(delay_s, dt_s).err().into_iter().for_each(|cause| check.problem(key, cause));
        }
        Some(dt_s)
    }

    /// The intact loop, once it is seen to be able to make these reaches.
    pub fn build(&self, context: &Context, planned: &[Planned]) -> Result<Loop, String> {
        let limb = read_plant(context, &self.plant)?;
        let mut ends = planned.iter().flat_map(|reach| [reach.start_m, reach.target_m, reach.final_target_m()]);
        if let Some([x, y]) = ends.find(|&point| limb.at_rest(point).is_none()) {
            return Err(format!("the limb cannot reach ({x:.3}, {y:.3}) m; make the `task` smaller"));
        }
        let part = |stage: &String, job: Job| {
            if !context.has_table(stage, UNITS.name) {
                return read_law(context, stage, job).map(Part::Exact);
            }
            let network = read_network(context, stage)?;
            if let Code::Binary { limit, .. } = network.inputs[0].code {
                warn_if_saturated(context, planned, stage, job, limit);
            }
            Ok(Part::Spiking(Sampler::new(&network)))
        };
        let [controller, forward_model, estimator] = [Job::Control, Job::Prediction, Job::Estimation]
            .map(|job| self.parts()[job as usize].map(|stage| part(stage, job)).transpose());
        Ok(Loop {
            limb,
            parts: [controller?, forward_model?, estimator?],
            observation_sd: self
                .estimator
                .as_ref()
                .map(|stage| read_sensor(context, stage))
                .transpose()?
                .unwrap_or_default(),
            control_from_truth: self.control_from == Basis::TrueState,
            predict_from_truth: self.predict_from == Basis::TrueState,
            sensory_delay_steps: whole_steps(self.sensory_delay_s, limb.dt_s())?,
            motor_delay_steps: whole_steps(self.motor_delay_s, limb.dt_s())?,
            smith_predictor: self.smith_predictor,
        })
    }

    pub fn injured(&self, intact: &Loop, hits: &[Hit]) -> Result<Loop, String> {
        let mut control = intact.clone();
        for hit in hits {
            let slot = self.parts().iter().position(|part| *part == Some(&hit.network));
            let Some(Part::Spiking(sampler)) = slot.and_then(|slot| control.parts[slot].as_mut()) else {
                return Err(format!("the lesion damages `{}`, which is no network of this loop", hit.network));
            };
            let unit = *sampler
                .neurons()
                .get(hit.neuron - 1)
                .ok_or_else(|| format!("`{}` has no neuron {}", hit.network, hit.neuron))?;
            sampler.injure([hit.at(unit)]);
        }
        Ok(control)
    }
}

/// The controller codes the distance to the target, and the other two the position itself.
fn warn_if_saturated(context: &Context, planned: &[Planned], stage: &str, job: Job, limit_m: f64) {
    let ends = planned.iter().flat_map(|reach| reach.start_m.into_iter().zip(reach.final_target_m()));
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
