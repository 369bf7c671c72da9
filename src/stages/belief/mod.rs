//! The belief networks of Penny (2020), and of Berniker and Penny (2018).

pub mod analog_network;
pub mod controller_network;
pub mod force_map;
pub mod forward_model_network;
pub mod kalman_network;
pub mod keys;
pub mod parts;
pub mod tables;

use crate::engine::registry::Registered;

pub fn kinds() -> Vec<Registered> {
    vec![
        Registered::of::<controller_network::ControllerNetwork>()
            .telling(parts::controller_layout)
            .telling(parts::outline)
            .building(parts::regulator),
        Registered::of::<forward_model_network::ForwardModelNetwork>()
            .telling(parts::forward_model_layout)
            .building(parts::read),
        Registered::of::<kalman_network::KalmanNetwork>().telling(parts::kalman_layout).building(parts::read),
        Registered::of::<analog_network::AnalogNetwork>()
            .telling(parts::analog_layout)
            .telling(parts::outline)
            .building(parts::regulator),
        Registered::of::<force_map::ForceMap>(),
    ]
}
