//! Models of a whole person: controllers that keep time, and what makes one reach unlike the next.

mod ilqg;
pub mod ladder;
pub mod lead;
pub mod lqg;
pub mod optimal_feedback;
pub mod pace;
pub mod paced_regulator;
pub mod planned_feedback;
#[cfg(test)]
mod tests;
pub mod tracked_plan;
pub mod variation;
