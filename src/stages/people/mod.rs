//! Fitting models to people, their twins, and how people differ.

pub mod cohort;
mod compare_people;
mod fit;
mod fitting;
mod hypothesis;
mod judgement;
mod optimal_feedback;
mod priors;
mod simulated_people;
pub mod subject;
pub mod tables;
mod twin_builder;
pub mod twins;

use crate::engine::registry::Registered;

pub fn kinds() -> Vec<Registered> {
    let kinds = [
        Registered::of::<fit::Fit>().telling(fit::foresee).building(twin_builder::read),
        Registered::of::<compare_people::ComparePeople>(),
        Registered::of::<simulated_people::SimulatedPeople>(),
        Registered::of::<optimal_feedback::OptimalFeedback>()
            .telling(optimal_feedback::foresee)
            .building(optimal_feedback::read)
            .together_with(&["plant"]),
    ];
    kinds.into_iter().map(Registered::yielding_its_name).collect()
}
