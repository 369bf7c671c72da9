//! A motor network as a controller. It stands apart from its kind, so that an edit to the loop rebuilds no network.

use super::motor_network::MotorNetwork;
use super::tables::read_populations;
use crate::engine::context::Context;
use crate::experiment::upstream::Upstream;
use crate::model::control::Controller;
use crate::model::control::outline::Outline;
use crate::model::nef::areas::Learning;
use crate::model::nef::controller::Motor;
use crate::model::nef::motor::{roles, share_of};
use crate::model::nef::outline::outline;
use crate::stages::laws::gains::read_arm_law;
use crate::stages::lesions::layout::Layout;
use std::sync::Arc;

pub fn layout(stage: Upstream) -> Option<Layout> {
    let neurons = stage.keys::<MotorNetwork>()?.neurons;
    Some(Layout(roles().map(|(role, share)| (role.group(), 1..=share_of(neurons, share))).collect()))
}

pub fn foresee(stage: Upstream) -> Option<Outline> {
    Some(outline(stage.name(), stage.keys::<MotorNetwork>()?.neurons))
}

pub fn read(context: &Context, stage: &str) -> Result<Arc<dyn Controller>, String> {
    Ok(Arc::new(read_motor(context, stage)?))
}

pub fn read_motor(context: &Context, stage: &str) -> Result<Motor, String> {
    let groups: Vec<String> = roles().map(|(role, _)| role.group()).collect();
    let (law, populations) = (read_arm_law(context, stage)?, read_populations(context, stage, &groups)?);
    Ok(Motor { name: stage.to_owned(), law, populations, exact: Vec::new(), learning: Learning::default() })
}
