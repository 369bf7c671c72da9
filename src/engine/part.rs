//! A part of a stage's work with a cache entry of its own, such as one subject of a fit.

use super::cache::Lookup;
use super::context::Context;
use super::outputs::Outputs;
use super::recipe::Recipe;
use crate::table::Table;
use std::borrow::Cow;

pub struct Part {
    /// For `Outputs::parts`, so that `gc` keeps it as long as the whole.
    pub key: String,
    pub tables: Vec<(String, Table)>,
    pub was_cached: bool,
}

/// What a part takes from its stage's recipe less of.
pub struct Share<'a> {
    pub name: &'a str,
    /// The input of which it reads only a piece, and a digest of that piece.
    pub input: (&'a str, String),
    /// The keys that do nothing but choose that piece.
    pub unused_keys: &'a [&'a str],
}

/// One of several jobs among which a stage's parts are dealt out.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub struct Turn {
    pub number: usize,
    pub of: usize,
}

impl Context<'_> {
    /// Whether the part at this place is this job's to make.
    pub fn is_in_turn(&self, place: usize) -> bool {
        self.turn.is_none_or(|turn| place % turn.of == turn.number)
    }

    /// Whether only some parts are wanted, and whatever the stage gives back is dropped.
    pub fn takes_turn(&self) -> bool {
        self.turn.is_some()
    }

    /// The stored tables of a part, which `make` gives if the cache lacks them.
    pub fn part(&self, share: Share, make: impl FnOnce() -> Result<Outputs, String>) -> Result<Part, String> {
        let mut settings = self.recipe.settings.clone().into_owned();
        share.unused_keys.iter().for_each(|&key| settings[key] = serde_json::Value::Null);
        settings["part"] = share.name.into();
        let mut recipe = Recipe { settings: Cow::Owned(settings), ..self.recipe.clone() };
        recipe.inputs.insert(share.input.0.to_owned(), share.input.1);
        let (entry, was_cached) = match self.cache.lookup(&recipe.key()) {
            Lookup::Found(entry) => (entry, true),
            Lookup::Missing | Lookup::Damaged(_) => {
                let made_for = format!(
                    "{}/{}, {}",
                    self.experiment.name, self.experiment.stages[self.instance.stage].name, share.name
                );
                (self.cache.publish(&recipe, made_for, make()?, Vec::new())?, false)
            }
        };
        let tables = entry.tables.iter().map(|table| Ok((table.name.clone(), entry.read_table(table)?)));
        Ok(Part { tables: tables.collect::<Result<_, String>>()?, key: entry.key, was_cached })
    }
}
