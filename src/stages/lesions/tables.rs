//! A lesion as the stages that simulate it read it.

use crate::engine::context::Context;
use crate::experiment::check::Check;
use crate::model::lesion::Injury;

/// Harm to one neuron, by its network's stage and its number there.
#[derive(Clone)]
pub struct Hit {
    pub network: String,
    pub neuron: usize,
    pub effect: String,
    pub amount: f64,
}

impl Hit {
    /// `unit` is the neuron's index wherever it is simulated.
    pub fn at(&self, unit: usize) -> Injury {
        Injury { unit, fires: self.effect == "raise", chance: self.amount }
    }
}

/// The rows of a lesion stage's `units`.
pub fn read_hits(context: &Context, lesion: Option<&String>) -> Result<Vec<Hit>, String> {
    let Some(units) = lesion.map(|stage| context.table(stage, "units")).transpose()? else { return Ok(Vec::new()) };
    let hit = |(row, (neuron, amount)): (usize, (f64, f64))| Hit {
        network: units.cell("network", row).to_string(),
        neuron: neuron as usize,
        effect: units.cell("effect", row).to_string(),
        amount,
    };
    Ok(units.numbers("neuron")?.into_iter().zip(units.numbers("amount")?).enumerate().map(hit).collect())
}

/// Refuses a lesion of a network that the stage does not use, since it would do nothing.
pub fn check_lesion(check: &mut Check, lesion: Option<&String>, uses: impl Fn(&str) -> bool) {
    let mut pending: Vec<_> = lesion
        .and_then(|lesion| check.upstream(lesion))
        .filter(|lesion| lesion.kind() == "lesion")
        .into_iter()
        .collect();
    let mut seen = std::collections::HashSet::new();
    while let Some(stage) = pending.pop() {
        if stage.kind() == "lesion" {
            pending.extend(stage.inputs().filter(|input| seen.insert(input.name())));
        } else if stage.kind() != "lesion-screen" && !uses(stage.name()) {
            check.problem("lesion", format!("it damages `{}`, which this reach does not use", stage.name()));
        }
    }
}
