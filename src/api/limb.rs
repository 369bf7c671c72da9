//! Limbs from outside this crate.

use super::settings::{self, Keyed};
use crate::engine::context::Context;
use crate::engine::registry::Registered;
use crate::experiment::upstream::Upstream;
use crate::model::limb;
use crate::model::plane::{self, Pair};
use crate::model::signals::{HAND_FORCES, Signals};
use crate::model::trial::any_limb::Forms;
use crate::model::trial::perturbation;
use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// Anything that moves a hand in the plane. `reach` joins it to any controller whose signals match.
///
/// The struct's fields are its keys, as for a [`Kind`](super::kind::Kind). `examples/own_model.rs` has one.
pub trait Limb: Serialize + DeserializeOwned + JsonSchema + Send + Sync + 'static {
    /// What `kind = "…"` says.
    const NAME: &'static str;
    /// The commands that it takes. Each name ends in its unit, such as `_n` or `_nm`.
    const COMMANDS: &'static [&'static str] = &HAND_FORCES;
    /// What it senses besides the hand, such as `angle1_rad`.
    const SENSES: &'static [&'static str] = &[];

    /// All that changes in a trial. No controller sees it.
    type State;

    /// The time of one step.
    fn dt_s(&self) -> f64;

    /// The state at rest with the hand at a point, or `None` if the point is out of reach.
    fn at_rest(&self, position_m: [f64; 2]) -> Option<Self::State>;

    /// Moves on by one step, with the commands held. Gives the muscles' force at the hand, for `trajectories`.
    fn step(&self, state: &mut Self::State, commands: &[f64], load: &Load) -> [f64; 2];

    /// Where the hand is.
    fn hand(&self, state: &Self::State) -> Hand;

    /// Writes a value for each of [`Self::SENSES`].
    fn sense(&self, _state: &Self::State, _senses: &mut [f64]) {}
}

/// Each pair is x, rightward, and y, forward.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hand {
    /// Its position.
    pub position_m: [f64; 2],
    /// Its velocity.
    pub velocity_m_s: [f64; 2],
}

/// What the trial's block does to the limb in one step. A limb that ignores it feels no field, push or extra mass.
pub struct Load<'a>(&'a perturbation::Load);

impl Load<'_> {
    /// The outside force on a hand with this velocity.
    pub fn force_n(&self, velocity_m_s: [f64; 2]) -> [f64; 2] {
        self.0.force_n(velocity_m_s.into()).into()
    }

    /// What to multiply the limb's masses by.
    pub fn mass_factor(&self) -> f64 {
        self.0.mass_factor
    }
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(inline)]
struct Outside<L>(L);

impl<L: Limb> Keyed for Outside<L> {
    const NAME: &'static str = L::NAME;
    const ROLES: &'static [&'static str] = &["plant"];

    fn fault(&self) -> Option<String> {
        let dt_s = self.0.dt_s();
        (!(1e-6..=1.0).contains(&dt_s)).then(|| format!("its `dt_s` is {dt_s} s, and must be from 0.000001 to 1 s"))
    }
}

impl<L: Limb> limb::Limb for Outside<L> {
    type State = L::State;

    fn signals(&self) -> Signals {
        Signals::new(L::SENSES, L::COMMANDS)
    }

    fn dt_s(&self) -> f64 {
        self.0.dt_s()
    }

    fn at_rest(&self, hand_m: Pair) -> Option<L::State> {
        self.0.at_rest(hand_m.into())
    }

    fn step(&self, state: &mut L::State, commands: &[f64], load: &perturbation::Load) -> Pair {
        self.0.step(state, commands, &Load(load)).into()
    }

    fn hand(&self, state: &L::State) -> plane::Hand {
        let Hand { position_m, velocity_m_s } = self.0.hand(state);
        plane::Hand { position_m: position_m.into(), velocity_m_s: velocity_m_s.into() }
    }

    fn sense(&self, state: &L::State, senses: &mut [f64]) {
        self.0.sense(state, &mut senses[4..]);
    }
}

pub(super) fn registered<L: Limb>() -> Result<Registered, String> {
    let foresee = |stage: Upstream| stage.keys::<Outside<L>>().filter(|limb| limb.fault().is_none()).map(Forms::of);
    let read = |context: &Context, stage: &str| settings::read::<Outside<L>>(context, stage).map(Forms::of);
    let kind = settings::registered::<Outside<L>>(&Signals::new(L::SENSES, L::COMMANDS))?;
    Ok(kind.telling(foresee).building_by_own_code(Box::new(read)))
}
