//! Controllers from outside this crate.

use super::limb::Hand;
use super::settings::{self, Keyed};
use crate::engine::context::Context;
use crate::engine::registry::Registered;
use crate::lanes::Lanes;
use crate::model::control::outline::Outline;
use crate::model::control::{self, Running, Start, column};
use crate::model::signals::{HAND_FORCES, Signals};
use crate::model::trial::recording::Trial;
use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// Anything that gives commands. `reach` joins it to any limb whose signals match.
///
/// The struct's fields are its keys, as for a [`Kind`](super::kind::Kind). `examples/own_model.rs` has one.
pub trait Controller: Serialize + DeserializeOwned + JsonSchema + Send + Sync + 'static {
    /// What `kind = "…"` says.
    const NAME: &'static str;
    /// The commands that it gives. They must be just those that the limb takes, in any order.
    const COMMANDS: &'static [&'static str] = &HAND_FORCES;
    /// What it needs to sense besides the hand, such as `angle1_rad`.
    const SENSES: &'static [&'static str] = &[];
    /// Whether it copes when the hand's position is NaN. Only then may a block hide the hand.
    const CAN_LOSE_VISION: bool = false;

    /// All that it remembers within a trial.
    type State;

    /// The state at the start of a trial. Any random numbers must come from `seed`.
    fn start(&self, seed: u64) -> Self::State;

    /// Writes a value for each of [`Self::COMMANDS`]. They arrive as zeros.
    fn command(&self, state: &mut Self::State, percept: &Percept, commands: &mut [f64]);
}

/// All that a controller is told in one step. The senses are as late and as noisy as the `reach` says.
#[non_exhaustive]
pub struct Percept<'a> {
    /// The time from the go signal. It is negative during a hold.
    pub t_s: f64,
    /// The limb's step.
    pub dt_s: f64,
    /// Where the hand should be: the start during a hold, and then the target.
    pub goal_m: [f64; 2],
    /// As it is seen, or as a forward model estimates it.
    pub hand: Hand,
    /// A value for each of [`Controller::SENSES`].
    pub senses: &'a [f64],
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(inline)]
struct Outside<C>(C);

struct Lanewise<'a, C: Controller> {
    controller: &'a C,
    dt_s: f64,
    states: Vec<C::State>,
    /// Room for one lane's signals.
    senses: Vec<f64>,
    commands: Vec<f64>,
}

impl<C: Controller> Keyed for Outside<C> {
    const NAME: &'static str = C::NAME;
    const ROLES: &'static [&'static str] = &["controller"];
}

fn outline<C: Controller>() -> Outline {
    Outline { can_lose_vision: C::CAN_LOSE_VISION, ..Outline::new(Signals::new(C::SENSES, C::COMMANDS)) }
}

impl<C: Controller> control::Controller for Outside<C> {
    fn outline(&self) -> Outline {
        outline::<C>()
    }

    fn start<'a>(&'a self, start: &Start<'a, '_>) -> Box<dyn Running + 'a> {
        let state =
            |trial: &Trial| self.0.start(rand::Rng::next_u64(&mut trial.stream.child("controller").generator()));
        Box::new(Lanewise {
            controller: &self.0,
            dt_s: start.dt_s,
            states: start.trials.iter().map(state).collect(),
            senses: vec![0.0; C::SENSES.len()],
            commands: vec![0.0; C::COMMANDS.len()],
        })
    }
}

impl<C: Controller> Running for Lanewise<'_, C> {
    fn command(&mut self, percept: &control::Percept, commands: &mut [Lanes<f64>]) {
        for (lane, state) in self.states.iter_mut().enumerate().filter(|(lane, _)| percept.is_under_way[*lane]) {
            self.senses.iter_mut().zip(&percept.senses[4..]).for_each(|(sense, lanes)| *sense = lanes[lane]);
            let position_m = if percept.has_vision[lane] { column(percept.senses, lane) } else { [f64::NAN; 2] };
            let told = Percept {
                t_s: f64::from(percept.step) * self.dt_s,
                dt_s: self.dt_s,
                goal_m: column(percept.goal, lane),
                hand: Hand { position_m, velocity_m_s: column(&percept.senses[2..], lane) },
                senses: &self.senses,
            };
            self.commands.fill(0.0);
            self.controller.command(state, &told, &mut self.commands);
            commands.iter_mut().zip(&self.commands).for_each(|(lanes, &command)| lanes[lane] = command);
        }
    }
}

pub(super) fn registered<C: Controller>() -> Result<Registered, String> {
    let read = |context: &Context, stage: &str| {
        Ok(Arc::new(settings::read::<Outside<C>>(context, stage)?) as Arc<dyn control::Controller>)
    };
    let kind = settings::registered::<Outside<C>>(&outline::<C>().signals)?;
    Ok(kind.telling(|_| Some(outline::<C>())).building_by_own_code(Box::new(read)))
}
