//! Fitting learners to learning curves.

mod fit_adaptation;
mod judgement;
mod series;

use crate::engine::registry::Registered;

pub fn kinds() -> Vec<Registered> {
    vec![Registered::of::<fit_adaptation::FitAdaptation>().yielding_its_name()]
}
