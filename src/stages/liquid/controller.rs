//! Trained readouts, with their circuit, as a controller.

use super::liquid_circuit::CircuitOutline;
use super::tables::{read_circuit, read_readouts};
use crate::engine::context::Context;
use crate::experiment::upstream::Upstream;
use crate::model::control::Controller;
use crate::model::control::outline::Outline;
use crate::model::liquid::control::{Liquid, outline};
use crate::model::trial::any_limb::{AnyLimb, Forms};
use std::sync::Arc;

pub fn foresee(readout: Upstream) -> Option<Outline> {
    let (circuit, limb) = (readout.input_as("circuit")?, readout.input_as("circuit's plant")?.fact::<Forms>()?);
    Some(outline(circuit.name(), circuit.fact::<CircuitOutline>()?.neurons, &**limb.invertible()?))
}

pub fn read(context: &Context, readout: &str) -> Result<Arc<dyn Controller>, String> {
    let [circuit, plant] = ["circuit", "circuit's plant"].map(|role| context.input_of(readout, role));
    read_with(context, readout, circuit?, plant?)
}

pub fn read_with(
    context: &Context,
    readout: &str,
    circuit_name: &str,
    plant: &str,
) -> Result<Arc<dyn Controller>, String> {
    let circuit = Arc::new(read_circuit(context, circuit_name)?);
    let outline = outline(circuit_name, circuit.neurons.len(), &**trainable(&context.build(plant)?, plant)?);
    let (interface, readouts) = read_readouts(context, readout, circuit.neurons.len(), outline.signals.commands.len())?;
    Ok(Arc::new(Liquid { outline, circuit, injuries: Vec::new(), interface, readouts }))
}

pub fn trainable<'a>(limb: &'a Forms, plant: &str) -> Result<&'a Arc<dyn AnyLimb>, String> {
    limb.invertible().ok_or_else(|| format!("`{plant}` has no inverse dynamics to train a circuit on"))
}
