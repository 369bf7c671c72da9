//! Limbs: what a controller moves.

pub mod four_pull_hand;
pub mod links;
pub mod muscle_arm;
pub mod point_mass;
pub mod three_link_arm;
pub mod two_link_arm;

use crate::engine::registry::Registered;

pub fn kinds() -> Vec<Registered> {
    vec![
        Registered::of::<point_mass::PointMassKeys>().telling(point_mass::foresee).building(point_mass::read),
        Registered::of::<two_link_arm::TwoLinkArm>().telling(two_link_arm::foresee).building(two_link_arm::read),
        Registered::of::<three_link_arm::ThreeLinkArm>()
            .telling(three_link_arm::foresee)
            .building(three_link_arm::read),
        Registered::of::<muscle_arm::MuscleArmKeys>()
            .telling(muscle_arm::foresee)
            .building(muscle_arm::read)
            .yielding_its_name(),
        Registered::of::<four_pull_hand::FourPullHand>()
            .telling(four_pull_hand::foresee)
            .building(four_pull_hand::read),
    ]
}
