//! A folder per subject, and in it one file per kind of stage: its keys, the tables it reads and the tables it writes.

mod belief;
mod kinematics;
mod laws;
mod lesions;
mod limbs;
mod liquid;
mod nef;
mod neural;
mod present;
mod recordings;
mod simulate;
mod statistics;
mod tables;
#[cfg(test)]
mod tests;
mod wrist;

use crate::engine::registry::Registered;
pub use recordings::raw_trials::{list_items, stated_unit, times_of};

/// Every kind, in the order of the reference.
pub fn kinds() -> Vec<Registered> {
    vec![
        Registered::of::<limbs::point_mass::PointMassKeys>(),
        Registered::of::<limbs::two_link_arm::TwoLinkArm>(),
        Registered::of::<laws::lqr::Lqr>(),
        Registered::of::<laws::forward_model::ForwardModel>(),
        Registered::of::<laws::kalman_filter::KalmanFilter>(),
        Registered::of::<belief::controller_network::ControllerNetwork>(),
        Registered::of::<belief::forward_model_network::ForwardModelNetwork>(),
        Registered::of::<belief::kalman_network::KalmanNetwork>(),
        Registered::of::<belief::analog_network::AnalogNetwork>(),
        Registered::of::<belief::force_map::ForceMap>(),
        Registered::of::<lesions::lesion::Lesion>(),
        Registered::of::<simulate::reach::Reach>(),
        Registered::of::<limbs::three_link_arm::ThreeLinkArm>(),
        Registered::of::<laws::operational_space::OperationalSpace>(),
        Registered::of::<nef::motor_network::MotorNetwork>(),
        Registered::of::<nef::movement_primitives::MovementPrimitives>(),
        Registered::of::<nef::arm_reach::ArmReach>(),
        Registered::of::<nef::point_attractor::PointAttractor>(),
        Registered::of::<limbs::four_pull_hand::FourPullHand>(),
        Registered::of::<liquid::liquid_circuit::LiquidCircuit>(),
        Registered::of::<liquid::liquid_readout::LiquidReadout>(),
        Registered::of::<liquid::circuit_reach::CircuitReach>(),
        Registered::of::<wrist::wrist_network::WristNetwork>(),
        Registered::of::<wrist::wrist_test::WristTest>(),
        Registered::of::<simulate::minimum_jerk::MinimumJerk>(),
        Registered::of::<lesions::lesion_atlas::LesionAtlas>(),
        Registered::of::<lesions::lesion_screen::LesionScreen>(),
        Registered::of::<lesions::planted_lesions::PlantedLesions>(),
        Registered::of::<lesions::infer_lesion::InferLesion>(),
        Registered::of::<recordings::import_table::ImportTable>(),
        Registered::of::<recordings::import_trajectories::ImportTrajectories>(),
        Registered::of::<recordings::import_rates::ImportRates>(),
        Registered::of::<recordings::clean::Clean>(),
        Registered::of::<kinematics::metrics::Metrics>(),
        Registered::of::<kinematics::speed_profile::SpeedProfile>(),
        Registered::of::<neural::rates::Rates>(),
        Registered::of::<neural::tuning::Tuning>(),
        Registered::of::<neural::tuning_shift::TuningShift>(),
        Registered::of::<neural::population_vector::PopulationVector>(),
        Registered::of::<neural::pca::Pca>(),
        Registered::of::<neural::jpca::Jpca>(),
        Registered::of::<statistics::t_test::TTest>(),
        Registered::of::<statistics::group_test::GroupTest>(),
        Registered::of::<statistics::ks_resample::KsResample>(),
        Registered::of::<statistics::correlation::Correlation>(),
        Registered::of::<statistics::modes::Modes>(),
        Registered::of::<statistics::power::Power>(),
        Registered::of::<statistics::compare::Compare>(),
        Registered::of::<present::claims::Claims>(),
        Registered::of::<present::figure::FigureKeys>(),
        Registered::of::<tables::filter::Filter>(),
        Registered::of::<tables::best::Best>(),
        Registered::of::<tables::derive::Derive>(),
        Registered::of::<tables::summarise::Summarise>(),
        Registered::of::<tables::join::Join>(),
        Registered::of::<tables::stack::Stack>(),
        Registered::of::<tables::pivot::Pivot>(),
        Registered::of::<tables::script::Script>(),
    ]
}
