//! An outside limb or controller is no more than its keys, so its stage stores those as its one table.

use super::kind::program_hash;
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::engine::registry::Registered;
use crate::experiment::check::Check;
use crate::experiment::names::check_name;
use crate::model::signals::Signals;
use crate::table::cell::Type::Text;
use crate::table::spec::{Spec, row};
use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

const SETTINGS: Spec = Spec {
    name: "settings",
    about: "Its keys, in one row.",
    columns: &[("json", Text, "", "every key with its value")],
};

pub(super) trait Keyed: Serialize + DeserializeOwned + JsonSchema {
    const NAME: &'static str;
    const ROLES: &'static [&'static str];

    fn fault(&self) -> Option<String> {
        None
    }
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(inline)]
struct Stored<K>(K);

impl<K: Keyed> Kind for Stored<K> {
    const NAME: &'static str = K::NAME;
    const ROLES: &'static [&'static str] = K::ROLES;
    const TABLES: &'static [Spec] = &[SETTINGS];

    fn check(&self, check: &mut Check) {
        if let Some(cause) = self.0.fault() {
            check.problem("", cause);
        }
    }

    fn run(&self, _: &Context) -> Result<Outputs, String> {
        let json = serde_json::to_string(&self.0).map_err(|error| error.to_string())?;
        Ok(Outputs::of(SETTINGS, SETTINGS.row(row![&json])))
    }
}

pub(super) fn read<K: Keyed>(context: &Context, stage: &str) -> Result<K, String> {
    let table = context.table(stage, SETTINGS.name)?;
    serde_json::from_str(table.cell("json", 0).text().unwrap_or_default())
        .map_err(|error| format!("the keys of `{stage}` do not read back: {error}"))
}

pub(super) fn registered<K: Keyed>(signals: &Signals) -> Result<Registered, String> {
    check_name(K::NAME, false)?;
    let names: Vec<&String> = signals.senses.iter().chain(&signals.commands).collect();
    if let Some(twice) = (1..names.len()).find(|&i| names[..i].contains(&names[i])) {
        return Err(format!(
            "`{}` has two signals named `{}`; the hand's four senses need no listing",
            K::NAME,
            names[twice]
        ));
    } else if signals.commands.is_empty() {
        return Err(format!("`{}` has no commands", K::NAME));
    }
    Ok(Registered::with_code::<Stored<K>>(program_hash()?))
}
