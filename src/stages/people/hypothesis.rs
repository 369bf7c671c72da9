//! A model to fit: a rung of the ladder, or the loop of a user's `reach` with some of its keys free.

use super::priors::{Choices, prior, range_fault};
use crate::analysis::estimation::Parameter;
use crate::analysis::likeness::Timing;
use crate::engine::context::Context;
use crate::engine::variation::pointer;
use crate::experiment::check::Check;
use crate::experiment::upstream::Upstream;
use crate::model::person::ladder::{EXECUTION, INTENT, Rung, Values, has_muscles};
use crate::model::trial::simulation::Simulation;
use crate::stages::lesions::tables::read_lesion;
use crate::stages::simulate::wiring::Wiring;
use crate::words::unknown;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum Hypothesis {
    Shipped(#[schemars(extend("enum" = Rung::NAMES))] String),
    Stated {
        /// A `reach` stage. Its loop is the model, under the stage's name, and its task is not used.
        #[schemars(extend("x-stage" = "hypothesis", "x-tables" = ["trials"]))]
        reach: String,
        /// The bounds of each key to fit, of that stage or of one behind it, as in `"law.r" = [0.01, 10]`. A list varies as one, and `"law.r.0"` is its first item.
        #[schemars(extend("default" = {}, "additionalProperties" = {"type": "array", "minItems": 2, "maxItems": 2, "items": {"type": "number", "minimum": -1e12, "maximum": 1e12}}))]
        free: BTreeMap<String, [f64; 2]>,
    },
}

/// The keys of a `reach` that make its loop.
#[derive(Deserialize)]
struct Loop {
    #[serde(flatten)]
    wiring: Wiring,
    lesion: Option<String>,
    fit: Option<String>,
    learning_rate_per_s: f64,
}

impl Hypothesis {
    pub fn name(&self) -> &str {
        let (Self::Shipped(name) | Self::Stated { reach: name, .. }) = self;
        name
    }

    /// Those that it may have, apart from the keys of a user's stages.
    pub fn shipped_parameters(&self) -> Vec<&'static str> {
        Rung::named(self.name()).map_or_else(|| [&INTENT[..], &EXECUTION].concat(), Rung::parameters)
    }

    /// `key` is its place in the stage.
    pub fn check(&self, check: &mut Check, key: &str) {
        let Self::Stated { reach, free } = self else { return };
        let Some(stage) = check.upstream(reach) else { return };
        if Rung::named(reach).is_some() {
            check.problem(&format!("{key}.reach"), "a shipped model has this name; rename the stage");
        } else if stage.keys().is_none_or(|keys: Loop| keys.fit.is_some() || keys.learning_rate_per_s > 0.0) {
            return check.problem(
                &format!("{key}.reach"),
                "only a loop with a `plant` and a `controller`, and no learning, can be fitted",
            );
        }
        check.varies(stage, stage);
        let behind = stages_behind(stage, None);
        for (path, bounds) in free {
            let (name, inner) = path.split_once('.').unwrap_or((path, ""));
            let mut found = behind.iter().filter(|(stage, _)| stage.name() == name);
            let fault = match (found.clone().find_map(|(_, trained)| *trained), found.next()) {
                (_, None) => Some(unknown("stage", name, behind.iter().map(|(stage, _)| stage.name()))),
                (Some(trained), _) => Some(format!(
                    "`{trained}` would have to be made anew at every step of the fit; give the loop a stage of its own with this key"
                )),
                (_, Some((stage, _))) => stage.range_of(inner).map_or_else(Some, |range| range_fault(bounds, range)),
            };
            if let Some(fault) = fault {
                check.problem(&format!("{key}.free"), format!("in `{path}`: {fault}"));
            }
        }
    }

    pub fn parameters(
        &self,
        context: &Context,
        timing: &Timing,
        is_pushed: bool,
        choices: &Choices,
    ) -> Result<Vec<Parameter>, String> {
        let (mut names, mut parameters) = (self.shipped_parameters(), Vec::new());
        if let Self::Stated { reach, free } = self {
            let simulation = stated_loop(context, reach)?;
            if !has_muscles(&simulation.outline.signals) {
                names.truncate(INTENT.len());
            }
            parameters.extend(
                free.iter().map(|(path, &bounds)| stated_parameter(context, path, bounds, simulation.limb.dt_s())),
            );
        }
        let chosen = |name: &str| {
            let parameter = prior(name, Rung::named(self.name()), timing, is_pushed)?;
            Some(if let Some(choice) = choices.get(name) { choice.apply(parameter) } else { parameter })
        };
        Ok(parameters.into_iter().chain(names.into_iter().filter_map(chosen)).collect())
    }
}

/// The model of this name, with the values of its parameters.
pub fn build(context: &Context, model: &str, values: &Values) -> Result<Simulation<'static>, String> {
    if let Some(rung) = Rung::named(model) {
        return rung.build(values);
    }
    let changes = values.0.iter().filter(|(name, _)| name.contains('.')).map(|(path, &value)| (path.as_str(), value));
    let simulation = stated_loop(&context.varied(changes)?, model)?;
    Ok(Simulation { controller: values.person(simulation.controller.clone()), ..simulation })
}

fn stated_loop(context: &Context, reach: &str) -> Result<Simulation<'static>, String> {
    let Loop { wiring, lesion, .. } =
        Loop::deserialize(context.settings_of(reach)).map_err(|error| error.to_string())?;
    wiring.build(context, 0.0)?.lesioned(&read_lesion(context, lesion.as_ref())?)
}

/// The prior is centred on the file's value, or failing that between the bounds, and spans them in four SDs.
fn stated_parameter(context: &Context, path: &str, bounds: [f64; 2], dt_s: f64) -> Parameter {
    let (stage, key) = path.split_once('.').unwrap_or_default();
    let stated =
        context.settings_of(stage).pointer(&pointer(key)).and_then(|value| value.as_f64().or(value[0].as_f64()));
    let grid = if key.ends_with("delay_s") { dt_s } else { 0.0 };
    let is_log = bounds[0] > 0.0 && grid == 0.0;
    let scale = Parameter { name: path.to_owned(), is_log, usual: 0.0, spread: 0.0, bounds, grid, is_free: true };
    let [low, high] = bounds.map(|bound| scale.scaled(bound));
    let usual =
        stated.filter(|value| (bounds[0]..=bounds[1]).contains(value)).unwrap_or(scale.unscaled((low + high) / 2.0));
    Parameter { usual, spread: (high - low) / 4.0, ..scale }
}

/// A stage and all that it is built from, each with a stage that is trained or read from a file and depends on it.
fn stages_behind<'a>(stage: Upstream<'a>, trained: Option<&'a str>) -> Vec<(Upstream<'a>, Option<&'a str>)> {
    let of_input = |input: Upstream<'a>| stages_behind(input, trained.or(input.is_costly().then(|| input.name())));
    std::iter::once((stage, trained))
        .chain(stage.inputs().filter(|input| !input.plays("reaches")).flat_map(of_input))
        .collect()
}
