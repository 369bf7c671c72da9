//! REACH (DeWolf et al. 2016), in the Neural Engineering Framework.

pub mod arm_reach;
pub mod controller;
pub mod joints;
pub mod motor_network;
pub mod movement_primitives;
pub mod point_attractor;
pub mod strokes;
pub mod tables;
pub mod trace;

use crate::engine::registry::Registered;

pub fn kinds() -> Vec<Registered> {
    vec![
        Registered::of::<motor_network::MotorNetwork>()
            .telling(controller::layout)
            .telling(controller::foresee)
            .building(controller::read),
        Registered::of::<movement_primitives::MovementPrimitives>().telling(trace::layout),
        Registered::of::<arm_reach::ArmReach>(),
        Registered::of::<point_attractor::PointAttractor>(),
    ]
}
