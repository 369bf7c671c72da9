//! Figures and the HTML pages.

pub mod answer;
pub mod charts;
mod comparison;
pub mod diagram;
mod findings;
pub mod html;
pub mod layers;
mod learning;
pub mod page;
pub mod people;
pub mod plot;
pub mod roles;
pub mod scorecard;
pub mod view;
