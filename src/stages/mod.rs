//! One file per kind of stage. Each holds its keys, the tables it reads and the tables it writes.

mod compare;
mod controller_network;
mod derive;
mod filter;
mod forward_model;
mod forward_model_network;
mod import_table;
mod join;
mod kalman_filter;
mod kalman_network;
mod ks_resample;
mod lesion;
mod lqr;
mod metrics;
mod pivot;
mod point_mass;
mod reach;
mod script;
mod shared;
mod stack;
mod summarise;
mod t_test;
#[cfg(test)]
mod tests;

use crate::engine::registry::Registered;

/// Every kind, in the order of the reference.
pub fn kinds() -> Vec<Registered> {
    vec![
        Registered::of::<point_mass::PointMassKeys>(),
        Registered::of::<lqr::Lqr>(),
        Registered::of::<forward_model::ForwardModel>(),
        Registered::of::<kalman_filter::KalmanFilter>(),
        Registered::of::<controller_network::ControllerNetwork>(),
        Registered::of::<forward_model_network::ForwardModelNetwork>(),
        Registered::of::<kalman_network::KalmanNetwork>(),
        Registered::of::<lesion::Lesion>(),
        Registered::of::<reach::Reach>(),
        Registered::of::<import_table::ImportTable>(),
        Registered::of::<metrics::Metrics>(),
        Registered::of::<t_test::TTest>(),
        Registered::of::<ks_resample::KsResample>(),
        Registered::of::<compare::Compare>(),
        Registered::of::<filter::Filter>(),
        Registered::of::<derive::Derive>(),
        Registered::of::<summarise::Summarise>(),
        Registered::of::<join::Join>(),
        Registered::of::<stack::Stack>(),
        Registered::of::<pivot::Pivot>(),
        Registered::of::<script::Script>(),
    ]
}
