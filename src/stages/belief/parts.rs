//! Belief networks as parts of a loop. It stands apart from their kinds, so that an edit to the loop retrains none.

use super::analog_network::AnalogNetwork;
use super::controller_network::ControllerNetwork;
use super::forward_model_network::ForwardModelNetwork;
use super::kalman_network::KalmanNetwork;
use super::keys::Copies;
use super::tables::read_network;
use crate::engine::context::Context;
use crate::experiment::upstream::Upstream;
use crate::model::belief::code::Code;
use crate::model::belief::network::Network;
use crate::model::belief::sampler::Sampler;
use crate::model::control::Controller;
use crate::model::control::outline::Outline;
use crate::model::control::part::Part;
use crate::model::control::regulator::{self, Regulator};
use crate::stages::lesions::layout::Layout;
use nalgebra::DMatrix;
use std::sync::Arc;

pub fn read(context: &Context, stage: &str) -> Result<Part, String> {
    let network = read_network(context, stage)?;
    let position_limit_m = if let Code::Binary { limit, .. } = network.inputs[0].code { limit } else { f64::INFINITY };
    Ok(Part::Spiking { name: stage.to_owned(), sampler: Sampler::new(&network), position_limit_m })
}

pub fn regulator(context: &Context, stage: &str) -> Result<Arc<dyn Controller>, String> {
    Ok(Arc::new(Regulator(read(context, stage)?)))
}

pub fn outline(stage: Upstream) -> Option<Outline> {
    Some(regulator::outline(Some(stage.name())))
}

pub fn controller_layout(stage: Upstream) -> Option<Layout> {
    Some(layout(stage.keys::<Copies>()?.of(stage.keys::<ControllerNetwork>()?.design(&any_law()))))
}

pub fn forward_model_layout(stage: Upstream) -> Option<Layout> {
    Some(layout(stage.keys::<Copies>()?.of(stage.keys::<ForwardModelNetwork>()?.design(&any_law()))))
}

pub fn kalman_layout(stage: Upstream) -> Option<Layout> {
    Some(layout(stage.keys::<Copies>()?.of(stage.keys::<KalmanNetwork>()?.design(&any_law()))))
}

pub fn analog_layout(stage: Upstream) -> Option<Layout> {
    stage.keys::<AnalogNetwork>()?.design(&any_law()).map(layout)
}

/// The neurons do not depend on the law.
fn any_law() -> DMatrix<f64> {
    DMatrix::zeros(4, 8)
}

fn layout(network: Network) -> Layout {
    let neurons = network.units.iter().enumerate().filter(|&(unit, _)| network.is_neuron(unit));
    Layout(neurons.map(|(_, unit)| (unit.group.clone(), unit.bit..=unit.bit)).collect())
}
