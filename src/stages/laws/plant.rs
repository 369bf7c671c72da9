//! The limb that a linear law is designed for.

use crate::engine::context::Context;
use crate::experiment::check::Check;
use crate::model::limb::Linear;
use crate::model::trial::any_limb::Forms;

pub fn check_linear(check: &mut Check, plant: &str) {
    check.builds_from(plant);
    if check.fact::<Forms>(plant).is_some_and(|limb| limb.linear().is_none()) {
        check.problem("plant", not_linear(plant));
    }
}

pub fn read_linear(context: &Context, plant: &str) -> Result<Linear, String> {
    context.build::<Forms>(plant)?.linear().ok_or_else(|| not_linear(plant))
}

fn not_linear(plant: &str) -> String {
    format!("`{plant}` has no linear model from `fx_n` and `fy_n` to the hand; design the law for a `point-mass`")
}
