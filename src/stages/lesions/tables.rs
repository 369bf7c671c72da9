//! A lesion as the stages that simulate it read it.

use crate::engine::context::Context;
use crate::experiment::check::Check;
use crate::model::lesion::{Injury, Lesion};

/// `neuron` is its number in the tables, from 1.
pub fn injury(neuron: usize, effect: &str, amount: f64) -> Injury {
    Injury { unit: neuron - 1, fires: effect == "raise", chance: amount }
}

/// From a lesion stage's `units`. With no stage, it injures nothing.
pub fn read_lesion(context: &Context, stage: Option<&String>) -> Result<Lesion, String> {
    let mut lesion = Lesion::default();
    let Some(stage) = stage else { return Ok(lesion) };
    let units = context.table(stage, "units")?;
    for (row, (neuron, amount)) in units.numbers("neuron")?.into_iter().zip(units.numbers("amount")?).enumerate() {
        if neuron as usize == 0 {
            return Err(format!("in row {} of the `units` of `{stage}`, `neuron` is no number from 1", row + 1));
        }
        let [network, effect] = ["network", "effect"].map(|name| units.cell(name, row).to_string());
        lesion.add(&network, injury(neuron as usize, &effect, amount));
    }
    Ok(lesion)
}

/// Refuses a lesion of a network that the stage does not use, since it would do nothing.
pub fn check_lesion(check: &mut Check, lesion: Option<&String>, networks: &[String]) {
    let mut pending: Vec<_> = lesion.and_then(|lesion| check.upstream(lesion)).into_iter().collect();
    let mut seen = std::collections::HashSet::new();
    while let Some(stage) = pending.pop() {
        if stage.plays("lesion") {
            pending.extend(stage.inputs().filter(|input| seen.insert(input.name())));
        } else if stage.plays("network") && !networks.iter().any(|network| network == stage.name()) {
            check.problem("lesion", format!("it damages `{}`, which this reach does not use", stage.name()));
        }
    }
}
