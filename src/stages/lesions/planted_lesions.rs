//! The `planted-lesions` kind.

use super::signatures::{CONDITIONS, SIGNATURES, conditions_table};
use super::survey::{SUBJECTS, Survey};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::table::spec::Spec;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Simulates subjects who each have one random, known lesion, to test `infer-lesion` on. Each goes through the whole task. With `people`, they are twins of each control in turn.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct PlantedLesions {
    #[serde(flatten)]
    survey: Survey,
    /// Their number.
    #[schemars(range(min = 1, max = 100_000))]
    subjects: usize,
    /// The chance that one is left healthy. To test calibration, make it the inference's `prior_healthy`.
    #[schemars(range(min = 0, max = 1), extend("default" = 0.5))]
    healthy_share: f64,
}

impl Kind for PlantedLesions {
    const NAME: &str = "planted-lesions";
    const ROLES: &[&str] = &["subjects"];
    const TABLES: &[Spec] = &[SUBJECTS, SIGNATURES, CONDITIONS];

    fn is_random(&self) -> bool {
        true
    }

    fn check(&self, check: &mut Check) {
        self.survey.check(check, |_, distinct| distinct * (self.subjects * self.survey.task.repeats()) as f64);
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let bench = self.survey.bench(context)?;
        self.survey.afford(&bench, self.subjects * bench.repeats)?;
        // A child stream, so that even a stage given the atlas's `stream` has noise of its own.
        let stream = context.stream().child("planted");
        let [subjects, signatures] = bench.plant(
            &self.survey.candidates(context, &bench)?,
            1..self.subjects + 1,
            self.healthy_share,
            bench.repeats,
            stream,
        )?;
        Ok(Outputs::of(SUBJECTS, subjects)
            .and(SIGNATURES, signatures)
            .and(CONDITIONS, conditions_table(&bench.conditions, bench.repeats)))
    }
}
