//! How a stage asks a fit for its twins. It names no model, so that a change to one reruns only the stages with a `fit`.

use super::cohort::Member;
use crate::engine::context::Context;
use crate::experiment::check::Check;
use crate::words::unknown;

/// The names of a fit's models.
pub struct Models(pub Vec<String>);

pub type Builder = fn(&Context, &str, Option<&str>) -> Result<Vec<Member>, String>;

/// Refuses the name of a model that a fit lacks.
pub fn check_model(check: &mut Check, fit: &str, model: &str) {
    if let Some(Models(names)) = check.fact(fit).filter(|Models(names)| !names.iter().any(|name| name == model)) {
        check.problem(
            "model",
            format!("in stage `{fit}`, {}", unknown("model", model, names.iter().map(String::as_str))),
        );
    }
}

pub fn check_twins(check: &mut Check, fit: &str, model: Option<&str>) {
    model.into_iter().for_each(|model| check_model(check, fit, model));
    check.builds_from(fit);
    let Some((stage, Models(names))) = check.upstream(fit).zip(check.fact(fit)) else { return };
    stage
        .inputs()
        .filter(|input| names.iter().any(|name| name == input.name()))
        .for_each(|input| check.varies(stage, input));
}

/// By each subject's best model, unless one is named.
pub fn read_twins(context: &Context, fit: &str, model: Option<&str>) -> Result<Vec<Member>, String> {
    context.build::<Builder>(fit)?(context, fit, model)
}
