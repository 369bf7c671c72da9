//! One file per kind of stage. Each holds its keys, the tables it reads and the tables it writes.

mod analog_network;
mod arm_reach;
mod best;
mod circuit_reach;
mod claims;
mod clean;
mod compare;
mod controller_network;
mod correlation;
mod derive;
mod figure;
mod filter;
mod force_map;
mod forward_model;
mod forward_model_network;
mod four_pull_hand;
mod group_test;
mod import_rates;
mod import_table;
mod import_trajectories;
mod infer_lesion;
mod join;
mod jpca;
mod kalman_filter;
mod kalman_network;
mod ks_resample;
mod lesion;
mod lesion_atlas;
mod lesion_screen;
mod liquid_circuit;
mod liquid_readout;
mod lqr;
mod metrics;
mod minimum_jerk;
mod modes;
mod motor_network;
mod movement_primitives;
mod operational_space;
mod pca;
mod pivot;
mod planted_lesions;
mod point_attractor;
mod point_mass;
mod population_vector;
mod power;
mod rates;
mod reach;
mod script;
mod shared;
mod speed_profile;
mod stack;
mod summarise;
mod t_test;
#[cfg(test)]
mod tests;
mod three_link_arm;
mod tuning;
mod tuning_shift;
mod two_link_arm;
mod wrist_network;
mod wrist_test;

use crate::engine::registry::Registered;
pub use shared::recordings::{list_items, stated_unit, times_of};

/// Every kind, in the order of the reference.
pub fn kinds() -> Vec<Registered> {
    vec![
        Registered::of::<point_mass::PointMassKeys>(),
        Registered::of::<two_link_arm::TwoLinkArm>(),
        Registered::of::<lqr::Lqr>(),
        Registered::of::<forward_model::ForwardModel>(),
        Registered::of::<kalman_filter::KalmanFilter>(),
        Registered::of::<controller_network::ControllerNetwork>(),
        Registered::of::<forward_model_network::ForwardModelNetwork>(),
        Registered::of::<kalman_network::KalmanNetwork>(),
        Registered::of::<analog_network::AnalogNetwork>(),
        Registered::of::<force_map::ForceMap>(),
        Registered::of::<lesion::Lesion>(),
        Registered::of::<reach::Reach>(),
        Registered::of::<three_link_arm::ThreeLinkArm>(),
        Registered::of::<operational_space::OperationalSpace>(),
        Registered::of::<motor_network::MotorNetwork>(),
        Registered::of::<movement_primitives::MovementPrimitives>(),
        Registered::of::<arm_reach::ArmReach>(),
        Registered::of::<point_attractor::PointAttractor>(),
        Registered::of::<four_pull_hand::FourPullHand>(),
        Registered::of::<liquid_circuit::LiquidCircuit>(),
        Registered::of::<liquid_readout::LiquidReadout>(),
        Registered::of::<circuit_reach::CircuitReach>(),
        Registered::of::<wrist_network::WristNetwork>(),
        Registered::of::<wrist_test::WristTest>(),
        Registered::of::<minimum_jerk::MinimumJerk>(),
        Registered::of::<lesion_atlas::LesionAtlas>(),
        Registered::of::<lesion_screen::LesionScreen>(),
        Registered::of::<planted_lesions::PlantedLesions>(),
        Registered::of::<infer_lesion::InferLesion>(),
        Registered::of::<import_table::ImportTable>(),
        Registered::of::<import_trajectories::ImportTrajectories>(),
        Registered::of::<import_rates::ImportRates>(),
        Registered::of::<clean::Clean>(),
        Registered::of::<metrics::Metrics>(),
        Registered::of::<speed_profile::SpeedProfile>(),
        Registered::of::<rates::Rates>(),
        Registered::of::<tuning::Tuning>(),
        Registered::of::<tuning_shift::TuningShift>(),
        Registered::of::<population_vector::PopulationVector>(),
        Registered::of::<pca::Pca>(),
        Registered::of::<jpca::Jpca>(),
        Registered::of::<t_test::TTest>(),
        Registered::of::<group_test::GroupTest>(),
        Registered::of::<ks_resample::KsResample>(),
        Registered::of::<correlation::Correlation>(),
        Registered::of::<modes::Modes>(),
        Registered::of::<power::Power>(),
        Registered::of::<compare::Compare>(),
        Registered::of::<claims::Claims>(),
        Registered::of::<figure::FigureKeys>(),
        Registered::of::<filter::Filter>(),
        Registered::of::<best::Best>(),
        Registered::of::<derive::Derive>(),
        Registered::of::<summarise::Summarise>(),
        Registered::of::<join::Join>(),
        Registered::of::<stack::Stack>(),
        Registered::of::<pivot::Pivot>(),
        Registered::of::<script::Script>(),
    ]
}
