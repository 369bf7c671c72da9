//! An outside `Kind` may claim a built-in role by writing a built-in kind's tables. Only those tables then say which.

use crate::engine::context::Context;
use crate::engine::registry::Registered;
use crate::model::trial::any_limb::Forms;
use crate::stages::belief::parts;
use crate::stages::laws::linear_parts;
use crate::stages::limbs::{four_pull_hand, point_mass, two_link_arm};

type Read<T> = fn(&Context, &str) -> Result<T, String>;

pub(super) fn with_reader(kind: Registered) -> Registered {
    let plays = |role: &str| kind.roles.contains(&role);
    if plays("plant") || plays("circuit's plant") {
        kind.building_by_own_code(Box::new(limb))
    } else if plays("controller") {
        spiking_or_exact(kind, parts::regulator, linear_parts::regulator)
    } else if plays("forward model") {
        spiking_or_exact(kind, parts::read, linear_parts::forward_model)
    } else if plays("estimator") {
        spiking_or_exact(kind, parts::read, linear_parts::estimator)
    } else {
        kind
    }
}

fn limb(context: &Context, stage: &str) -> Result<Forms, String> {
    let plant = context.table(stage, "plant")?;
    match ["senses", "stiffness_n_per_m"].map(|column| plant.find(column).is_some()) {
        [true, _] => two_link_arm::read(context, stage),
        [_, true] if plant.find("curl_ns_per_m").is_none() => four_pull_hand::read(context, stage),
        _ => point_mass::read(context, stage),
    }
}

fn spiking_or_exact<T: 'static>(kind: Registered, spiking: Read<T>, exact: Read<T>) -> Registered {
    let read = move |context: &Context, stage: &str| {
        if context.has_table(stage, "units") { spiking(context, stage) } else { exact(context, stage) }
    };
    kind.building_by_own_code(Box::new(read))
}
