//! The linear laws as parts of a loop.

use super::tables::read_law;
use crate::engine::context::Context;
use crate::model::control::Controller;
use crate::model::control::job::Job;
use crate::model::control::part::Part;
use crate::model::control::regulator::Regulator;
use std::sync::Arc;

pub fn regulator(context: &Context, stage: &str) -> Result<Arc<dyn Controller>, String> {
    Ok(Arc::new(Regulator(Part::Exact(read_law(context, stage, Job::Control)?))))
}

pub fn forward_model(context: &Context, stage: &str) -> Result<Part, String> {
    read_law(context, stage, Job::Prediction).map(Part::Exact)
}

pub fn estimator(context: &Context, stage: &str) -> Result<Part, String> {
    read_law(context, stage, Job::Estimation).map(Part::Exact)
}
