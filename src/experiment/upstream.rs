//! A checked instance, as those that depend on it see it. They ask by role or for a fact, and never for its kind.

use super::check::Rules;
use super::graph::{Instance, Stage};
use super::schema::range_at;
use serde::de::DeserializeOwned;

/// Works out a fact, such as a limb's signals, from a stage that has not run.
pub type Teller<T> = fn(Upstream) -> Option<T>;

#[derive(Clone, Copy)]
pub struct Upstream<'a> {
    pub(super) kinds: &'a [&'a dyn Rules],
    pub(super) stages: &'a [Stage],
    pub(super) instances: &'a [Instance],
    pub(super) instance: &'a Instance,
}

impl<'a> Upstream<'a> {
    pub fn name(&self) -> &'a str {
        &self.stages[self.instance.stage].name
    }

    pub fn plays(&self, role: &str) -> bool {
        self.rules().roles().contains(&role)
    }

    pub fn fact<T: 'static>(self) -> Option<T> {
        self.rules().tellers().into_iter().find_map(|teller| teller.downcast_ref::<Teller<T>>())?(self)
    }

    /// For a teller, which knows the kind that it speaks for.
    pub fn keys<K: DeserializeOwned>(&self) -> Option<K> {
        let stand_in = self.instance.stands_for.as_ref();
        K::deserialize(stand_in.map_or(&*self.instance.settings, |stand_in| &stand_in.settings)).ok()
    }

    /// Whether it draws random numbers or reads files, and so cannot be run again in memory.
    pub fn is_costly(&self) -> bool {
        self.instance.seed.is_some() || !self.instance.files.is_empty()
    }

    /// The least and the most that a dotted key may be, if it takes a number or a list of numbers.
    pub fn range_of(&self, key: &str) -> Result<[f64; 2], String> {
        range_at(self.kinds[self.stages[self.instance.stage].kind].schema(), key)
    }

    pub fn has_table(&self, name: &str) -> Option<bool> {
        Some(self.instance.tables.as_ref()?.iter().any(|table| table.name == name))
    }

    /// The stages that it reads in turn.
    pub fn inputs(self) -> impl Iterator<Item = Self> {
        self.instance.inputs.iter().map(move |input| Self { instance: &self.instances[input.sources[0]], ..self })
    }

    pub fn input_as(self, role: &str) -> Option<Self> {
        self.inputs().find(|input| input.plays(role))
    }

    pub(super) fn rules(&self) -> &'a dyn Rules {
        self.kinds[self.instance.kind(self.stages)]
    }
}
