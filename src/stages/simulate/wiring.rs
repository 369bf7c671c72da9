//! The keys that wire a limb, laws and networks into a control loop.

use super::channels::Channels;
use super::foreseen::Foreseen;
use crate::engine::context::Context;
use crate::experiment::check::Check;
use crate::model::control::Controller;
use crate::model::control::observer::{Observer, Options};
use crate::model::control::outline::Outline;
use crate::model::signals::Signals;
use crate::model::trial::any_limb::Forms;
use crate::model::trial::simulation::Simulation;
use crate::stages::laws::tables::read_sensor;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Wiring {
    /// The limb that moves. It is required, except in a `reach` with `fit`.
    #[schemars(extend("x-stage" = "plant", "x-unless" = "fit"))]
    plant: Option<String>,
    /// Any controller whose signals match the limb's. Alone, it gets the limb's senses. It is required whenever `plant` is.
    #[schemars(extend("x-stage" = "controller", "x-unless" = "fit"))]
    controller: Option<String>,
    /// Predicts the state from the force. The controller then sees the prediction, and no feedback.
    #[schemars(extend("x-stage" = "forward model"))]
    pub forward_model: Option<String>,
    /// Corrects each prediction by a noisy observation. It needs a forward model.
    #[schemars(extend("x-stage" = "estimator"))]
    pub estimator: Option<String>,
    /// What the controller sees when there is a forward model.
    #[schemars(extend("default" = "estimate"))]
    control_from: Basis,
    /// What each prediction starts from.
    #[schemars(extend("default" = "estimate"))]
    predict_from: Basis,
    #[serde(flatten)]
    channels: Channels,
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
    pub fn plant(&self) -> &str {
        self.plant.as_deref().expect("a loop that is built has a plant")
    }

    pub fn controller(&self) -> &str {
        self.controller.as_deref().expect("a loop that is built has a controller")
    }

    /// The first key that says anything of the loop.
    pub fn stated_key(&self) -> Option<&'static str> {
        let keys = [("plant", &self.plant), ("controller", &self.controller), ("forward_model", &self.forward_model)];
        let of_observer = self.observer_keys().into_iter().find_map(|(key, is_set)| is_set.then_some(key));
        keys.into_iter()
            .find_map(|(key, stage)| stage.as_ref().map(|_| key))
            .or(of_observer)
            .or(self.channels.stated_key())
    }

    /// The stages of the controller, forward model and estimator.
    pub fn parts(&self) -> impl Iterator<Item = &String> {
        self.controller.iter().chain(&self.forward_model).chain(&self.estimator)
    }

    /// The key under which a network takes part.
    pub fn key_of(&self, network: &String) -> &'static str {
        match Some(network) {
            part if part == self.forward_model.as_ref() => "forward_model",
            part if part == self.estimator.as_ref() => "estimator",
            _ => "controller",
        }
    }

    pub fn check(&self, check: &mut Check, learning_rate_per_s: f64) -> Foreseen {
        for (key, _) in self.observer_keys().into_iter().filter(|&(_, is_set)| is_set && self.forward_model.is_none()) {
            check.problem(key, "this needs a `forward_model`");
        }
        if let Some(key) =
            self.channels.sensor_key().filter(|_| self.forward_model.is_some() && self.estimator.is_none())
        {
            check.problem(key, "behind a `forward_model`, only an `estimator` hears the senses' noise");
        }
        self.parts().chain(&self.plant).for_each(|stage| check.builds_from(stage));
        let mut foreseen = Foreseen { limb: check.fact(self.plant()), controller: check.fact(self.controller()) };
        foreseen.check_pair(check, "controller", [self.plant(), self.controller()]);
        if let Some(controller) = foreseen.controller.take_if(|_| self.forward_model.is_some()) {
            if let Err(cause) = self.require_hand_signals(&controller) {
                check.problem("forward_model", cause);
            }
            let is_network = |part: &&String| check.upstream(part).is_some_and(|stage| stage.plays("network"));
            let networks = self.parts().skip(1).filter(is_network).cloned().collect();
            let options = self.options(foreseen.dt_s().unwrap_or(f64::NAN), learning_rate_per_s);
            foreseen.controller = Some(options.outline(controller, self.estimator.is_some(), networks));
        }
        foreseen.check_channels(check, &self.channels);
        foreseen
    }

    /// The intact loop.
    pub fn build(&self, context: &Context, learning_rate_per_s: f64) -> Result<Simulation<'static>, String> {
        let limb: Forms = context.build(self.plant())?;
        let mut controller: Arc<dyn Controller> = context.build(self.controller())?;
        if let Some(forward_model) = &self.forward_model {
            self.require_hand_signals(&controller.outline())?;
            controller = Arc::new(Observer {
                controller,
                forward_model: context.build(forward_model)?,
                estimator: self.estimator.as_ref().map(|stage| context.build(stage)).transpose()?,
                options: self.options(limb.dt_s(), learning_rate_per_s),
            });
        }
        let mut simulation = Simulation::new(&limb, controller)
            .map_err(|cause| format!("`{}` cannot drive `{}`: {cause}", self.controller(), self.plant()))?;
        let assumed_sd = self.estimator.as_ref().map(|stage| read_sensor(context, stage)).transpose()?;
        self.channels.lay(&mut simulation, &assumed_sd.unwrap_or_default())?;
        Ok(Simulation { diverged_beyond_m: self.diverged_beyond_m, ..simulation })
    }

    /// The keys that need a forward model, and whether each is set.
    fn observer_keys(&self) -> [(&'static str, bool); 4] {
        [
            ("estimator", self.estimator.is_some()),
            ("smith_predictor", self.smith_predictor),
            ("control_from", self.control_from != Basis::Estimate),
            ("predict_from", self.predict_from != Basis::Estimate),
        ]
    }

    fn options(&self, dt_s: f64, learning_rate_per_s: f64) -> Options {
        Options {
            control_from_truth: self.control_from == Basis::TrueState,
            predict_from_truth: self.predict_from == Basis::TrueState,
            // A delay of no whole number of steps is refused with the channels.
            steps_ahead: self.smith_predictor.then(|| self.channels.round_trip_steps(dt_s).unwrap_or(0)),
            learning_rate_per_s,
        }
    }

    fn require_hand_signals(&self, controller: &Outline) -> Result<(), String> {
        if controller.signals == Signals::of_hand() {
            return Ok(());
        }
        let cause = controller.signals.wires_to(&Signals::of_hand()).err().unwrap_or_default();
        Err(format!(
            "it stands in for a limb with only the hand's senses and force, which `{}` cannot drive: {cause}",
            self.controller()
        ))
    }
}
