//! The `lesion` kind.

use super::neurons::{INJURED_UNITS as UNITS, Neuron, foreseen_neurons, in_groups, read_neurons};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::table::spec::{Spec, row};
use rand::RngExt;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

/// Damage to neurons: named ones, a random share, and those of other lesions, all together. A neuron given the same effect twice keeps the larger amount.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct LesionKeys {
    /// Neurons by network, group and bit.
    #[schemars(extend("default" = []))]
    units: Vec<Named>,
    /// A seeded random share of neurons.
    random: Option<Random>,
    /// Other lesions to add to this one.
    #[schemars(extend("default" = [], "x-stage" = "lesion", "x-tables" = ["units"]))]
    combine: Vec<String>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
struct Named {
    /// The network's stage.
    #[schemars(extend("x-stage" = "network", "x-tables" = ["units"]))]
    network: String,
    /// A group such as `output.x`, or a family of groups such as `output`. By default, all.
    group: Option<String>,
    /// The bits within each group, where 1 is the most significant. By default, all.
    #[schemars(length(min = 1), inner(range(min = 1, max = 100_000)))]
    bits: Option<Vec<usize>>,
    /// Only neurons whose `preferred_deg` lies counter-clockwise from the first of these to the second. NEF populations have one.
    #[schemars(inner(range(min = -360, max = 360)))]
    preferred_deg: Option<[f64; 2]>,
    #[serde(flatten)]
    dose: Dose,
}

#[derive(Serialize, Deserialize, JsonSchema)]
struct Random {
    /// The networks whose neurons are pooled and drawn from.
    #[schemars(length(min = 1), extend("x-stage" = "network", "x-tables" = ["units"]))]
    networks: Vec<String>,
    /// Draw only from these groups or families. By default, from all.
    #[schemars(length(min = 1))]
    groups: Option<Vec<String>>,
    /// The share of the pool to hit, rounded to a whole neuron. A larger share hits the same neurons and more.
    #[schemars(range(min = 0, max = 1))]
    share: f64,
    /// Draw the number of neurons too, evenly from 1 up to the share.
    #[schemars(extend("default" = false))]
    up_to: bool,
    /// Each value gives an independent draw; sweep it for many.
    #[schemars(extend("default" = 1))]
    draw: u32,
    #[serde(flatten)]
    dose: Dose,
}

#[derive(Serialize, Deserialize, JsonSchema)]
struct Dose {
    /// `silence` stops every spike, `lower` drops some, and `raise` adds some.
    #[schemars(extend("default" = "silence", "enum" = ["silence", "lower", "raise"]))]
    effect: String,
    /// For `lower`, the share of spikes dropped. For `raise`, the share of silent steps that become spikes.
    #[schemars(range(min = 0, max = 1), extend("default" = 0.5))]
    amount: f64,
}

impl Kind for LesionKeys {
    const NAME: &str = "lesion";
    const ROLES: &[&str] = &["lesion"];
    const TABLES: &[Spec] = &[UNITS];

    fn is_random(&self) -> bool {
        self.random.is_some()
    }

    fn check(&self, check: &mut Check) {
        for (i, named) in self.units.iter().enumerate() {
            let neurons = foreseen_neurons(check, &named.network);
            if let Some(Err((key, cause))) = neurons.map(|neurons| named.select(neurons)) {
                check.problem(&format!("units.{i}.{key}"), cause);
            }
        }
        if let Some(random) = &self.random {
            let pools: Option<Vec<_>> = random.networks.iter().map(|name| foreseen_neurons(check, name)).collect();
            if let Some(Err(cause)) = pools.map(|pools| in_groups(pools.concat(), random.groups.as_deref())) {
                check.problem("random.groups", cause);
            }
        }
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let neurons_of = |network: &String| read_neurons(&context.table(network, "units")?, Some(network));
        let mut amounts: BTreeMap<(Neuron, String), f64> = BTreeMap::new();
        let mut injure = |neuron: Neuron, effect: &str, amount: f64| {
            let held = amounts.entry((neuron, effect.to_owned())).or_default();
            *held = held.max(if effect == "silence" { 1.0 } else { amount });
        };
        for named in &self.units {
            let mut neurons = named.select(neurons_of(&named.network)?).map_err(|(_, cause)| cause)?;
            if let Some([from, to]) = named.preferred_deg {
                let preferred = context.table(&named.network, "units")?.numbers("preferred_deg");
                let preferred =
                    preferred.map_err(|_| format!("the neurons of `{}` have no `preferred_deg`", named.network))?;
                let width = if to - from >= 360.0 { 360.0 } else { (to - from).rem_euclid(360.0) };
                neurons.retain(|neuron| (preferred[neuron.number - 1] - from).rem_euclid(360.0) <= width);
                if neurons.is_empty() {
                    return Err(format!("none of these neurons of `{}` prefers {from}° to {to}°", named.network));
                }
            }
            neurons.into_iter().for_each(|neuron| injure(neuron, &named.dose.effect, named.dose.amount));
        }
        if let Some(random) = &self.random {
            let pools: Vec<_> = random
                .networks
                .iter()
                .collect::<BTreeSet<_>>()
                .into_iter()
                .map(neurons_of)
                .collect::<Result<_, _>>()?;
            let mut pool = in_groups(pools.concat(), random.groups.as_deref())?;
            let mut generator = context.stream().index(random.draw.into()).generator();
            rand::seq::SliceRandom::shuffle(&mut pool[..], &mut generator);
            let most = (random.share * pool.len() as f64).round() as u32;
            let number = if random.up_to && most > 0 { generator.random_range(1..=most) } else { most };
            pool.into_iter()
                .take(number as usize)
                .for_each(|neuron| injure(neuron, &random.dose.effect, random.dose.amount));
        }
        for other in &self.combine {
            let table = context.table(other, UNITS.name)?;
            for (row, (neuron, amount)) in
                read_neurons(&table, None)?.into_iter().zip(table.numbers("amount")?).enumerate()
            {
                injure(neuron, &table.cell("effect", row).to_string(), amount);
            }
        }
        let mut rows = UNITS.rows();
        for ((neuron, effect), amount) in &amounts {
            rows.push(row![&neuron.network, neuron.number, &neuron.group, neuron.bit, effect, *amount]);
        }
        Ok(Outputs::of(UNITS, rows.finish()))
    }
}

impl Named {
    /// The neurons meant, or the key at fault with the cause.
    fn select(&self, neurons: Vec<Neuron>) -> Result<Vec<Neuron>, (&'static str, String)> {
        let mut neurons =
            in_groups(neurons, self.group.as_ref().map(std::slice::from_ref)).map_err(|cause| ("group", cause))?;
        let Some(bits) = &self.bits else { return Ok(neurons) };
        let last = neurons.iter().map(|neuron| neuron.bit).max().unwrap_or(0);
        if let Some(bit) = bits.iter().find(|&&bit| bit > last) {
            return Err(("bits", format!("there is no bit {bit}; these neurons have bits 1 to {last}")));
        }
        neurons.retain(|neuron| bits.contains(&neuron.bit));
        Ok(neurons)
    }
}
