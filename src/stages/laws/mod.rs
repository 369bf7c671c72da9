//! Exact laws of control, prediction and estimation.

pub mod forward_model;
pub mod gains;
pub mod kalman_filter;
pub mod linear_parts;
pub mod lqr;
mod open_loop;
pub mod operational_space;
pub mod plant;
pub mod tables;

use crate::engine::registry::Registered;
use crate::model::control::{exact_arm, regulator};

pub fn kinds() -> Vec<Registered> {
    vec![
        Registered::of::<lqr::Lqr>().telling(|_| Some(regulator::outline(None))).building(linear_parts::regulator),
        Registered::of::<forward_model::ForwardModel>().building(linear_parts::forward_model),
        Registered::of::<kalman_filter::KalmanFilter>().building(linear_parts::estimator),
        Registered::of::<operational_space::OperationalSpace>()
            .telling(|_| Some(exact_arm::outline()))
            .building(operational_space::read),
        Registered::of::<open_loop::OpenLoopKeys>().building(open_loop::read).yielding_its_name(),
    ]
}
