//! The keys that say which lesions to try on which task.

use super::bench::Bench;
use super::controls::{Controls, check_controls};
use super::neurons::{Neuron, foreseen_neurons, in_groups, read_neurons};
use super::signatures::Condition;
use crate::engine::context::Context;
use crate::experiment::check::Check;
use crate::random::Stream;
use crate::stages::recordings::smoothing::SMOOTHING;
use crate::stages::simulate::runner::admit;
use crate::stages::simulate::task::{Planned, Task, steps_in};
use crate::stages::simulate::wiring::Wiring;
use crate::table::cell::Type::{Float, Int, Text};
use crate::table::frame::groups;
use crate::table::spec::Spec;
use crate::words::rounded;
use rand::RngExt;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A round figure for one core and three networks of the thesis's size.
const STEPS_PER_HOUR: f64 = 5e9;

pub const SUBJECTS: Spec = Spec {
    name: "subjects",
    about: "The simulated subjects, and what was done to each. With `people`, `person` names the control whose twin it is.",
    columns: &[
        ("subject", Int, "", "its number, from 1"),
        ("site", Text, "", "the part, group and bit of its lesion, or `healthy`"),
        ("effect", Text, "", "silence, lower or raise"),
        ("amount", Float, "", "the chance that the effect acts in one step"),
    ],
};

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Survey {
    #[serde(flatten)]
    wiring: Wiring,
    /// The reaches that each lesion makes.
    pub task: Task,
    /// A `fit` of healthy controls. The networks then follow the plans of their twins, and so reach as they do. Each control makes the task, for as long as their own reaches lasted.
    #[schemars(extend("x-stage" = "fit", "x-tables" = ["parameters", "fixed", "subjects", "halves"]))]
    pub people: Option<String>,
    /// With `people`: how long after onset inference looks. By default, what nine in ten of their reaches cover.
    #[schemars(range(min = 0.01, max = 3600))]
    window_s: Option<f64>,
    /// Samples and filters the reaches as this import was. With `people`, theirs is the default.
    #[schemars(extend("x-stage" = "recording", "x-tables" = ["smoothing", "trials"]))]
    like: Option<String>,
    /// Damage only these groups or families. By default, every neuron of every network.
    #[schemars(length(min = 1))]
    groups: Option<Vec<String>>,
    /// The effects to try on each neuron.
    #[schemars(length(min = 1), extend("default" = ["silence", "lower", "raise"]))]
    effects: Vec<Effect>,
    /// The amounts to try with `lower` and `raise`.
    #[schemars(length(min = 1), inner(range(min = 1e-6, max = 1)), extend("default" = [0.5]))]
    amounts: Vec<f64>,
    /// The stage is refused if its estimated cost is more than this.
    #[schemars(range(min = 0, max = 1e9), extend("default" = 12.0))]
    most_core_hours: f64,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Effect {
    Silence,
    Lower,
    Raise,
}

/// Some neurons under one effect. With none it is the intact model.
#[derive(Clone, Default)]
pub struct SitedLesion {
    pub site: String,
    pub neurons: Vec<Neuron>,
    pub dose: Option<(&'static str, f64)>,
}

impl Survey {
    /// `trials` gives the number of trials in all, from the number of single lesions and of distinct reaches.
    pub fn check(&self, check: &mut Check, trials: impl Fn(f64, f64) -> f64) {
        let foreseen = self.wiring.check(check, 0.0);
        foreseen.check_task(check, &self.task, |trials| trials);
        match &self.people {
            Some(fit) => check_controls(check, fit, &self.wiring),
            None if self.window_s.is_some() => check.problem("window_s", "this needs `people`"),
            None => {}
        }
        let (dt_s, Some(outline)) = (foreseen.dt_s(), &foreseen.controller) else { return };
        let pools: Option<Vec<_>> = outline.networks.iter().map(|network| foreseen_neurons(check, network)).collect();
        let Some(neurons) = pools.map(|pools| pools.concat()) else { return };
        let doses = self.doses();
        if (1..doses.len()).any(|i| doses[..i].contains(&doses[i])) {
            check.problem("effects", "an effect or an amount is listed twice");
        }
        match (in_groups(neurons, self.groups.as_deref()), self.task.size().zip(dt_s)) {
            (Err(cause), _) => check.problem("groups", cause),
            (Ok(neurons), _) if neurons.is_empty() => {
                check.problem("controller", "the loop has only exact laws, and no neuron to damage")
            }
            (Ok(neurons), Some(((in_task, timing), dt_s))) => {
                let all = trials((neurons.len() * doses.len()) as f64, (in_task / self.task.repeats()) as f64);
                let steps = steps_in(timing.hold_s + timing.duration_s, dt_s);
                if let Err(cause) = self.within_budget(all, steps * outline.work, steps) {
                    check.problem("task", cause);
                }
            }
            _ => {}
        }
    }

    /// The intact model, and then each neuron under each effect.
    pub fn candidates(&self, context: &Context, bench: &Bench) -> Result<Vec<SitedLesion>, String> {
        let mut all = vec![SitedLesion { site: "healthy".to_owned(), ..SitedLesion::default() }];
        for neuron in self.neurons(context, bench)? {
            all.extend(self.doses().into_iter().map(|dose| self.candidate(vec![neuron.clone()], dose)));
        }
        Ok(all)
    }

    /// Random sets of distinct neurons, each under one of the effects.
    pub fn sets(
        &self,
        context: &Context,
        bench: &Bench,
        count: usize,
        size: usize,
    ) -> Result<Vec<SitedLesion>, String> {
        let (neurons, doses) = (self.neurons(context, bench)?, self.doses());
        if count > 0 && size > neurons.len() {
            return Err(format!("`set_size` is {size}, but there are {} neurons", neurons.len()));
        }
        let set = |index: usize| {
            // The same sets under every seed, so that one seed can confirm what another chose.
            let mut generator = Stream::new(0, "lesion sets").index(index as u64).generator();
            let mut chosen = std::collections::BTreeSet::new();
            while chosen.len() < size {
                chosen.insert(generator.random_range(0..neurons.len() as u32) as usize);
            }
            self.candidate(chosen.into_iter().map(|i| neurons[i].clone()).collect(), doses[index % doses.len()])
        };
        Ok((0..count).map(set).collect())
    }

    /// `trials` is their number for each distinct reach.
    pub fn afford(&self, bench: &Bench, trials: usize) -> Result<(), String> {
        let (distinct, dt_s) = (bench.planned.len() as f64, bench.intact.limb.dt_s());
        let steps = bench.planned.iter().map(|reach| steps_in(reach.duration_s, dt_s)).sum::<f64>() / distinct;
        self.within_budget(trials as f64 * distinct, steps * bench.intact.outline.work, steps)
    }

    pub fn bench(&self, context: &Context) -> Result<Bench, String> {
        let (mut planned, labels) = self.task.plan(context)?;
        planned.truncate(planned.len() / self.task.repeats());
        let controls = self.people.as_ref().map(|fit| Controls::read(context, fit, &self.wiring)).transpose()?;
        let mut repeats = self.task.repeats();
        if let Some(controls) = &controls {
            let in_task = planned.len();
            planned = controls.distinct(&planned);
            // A recorded task holds the reaches of all its subjects.
            let people = if labels.find("subject").is_some() { groups(&labels, &["subject"])?.len() } else { 1 };
            repeats *= in_task.div_ceil(planned.len() * people);
        }
        let mut intact = self.wiring.build(context, 0.0)?;
        let dt_s = intact.limb.dt_s();
        intact.hold = self.task.hold(dt_s);
        admit(&intact, &planned, context)?;

        let like = self.like.as_ref().or(controls.as_ref().map(|controls| &controls.recording));
        let window_s = controls.as_ref().map(|controls| self.window_s.unwrap_or_else(|| controls.window_s()));
        let filter = like.map(|like| context.table(like, SMOOTHING.name)).transpose()?;
        let rates = like.map(|like| context.table(like, "trials")?.numbers("sample_rate_hz")).transpose()?;
        let usual_rate_hz = rates.map(|rates| crate::analysis::summary::median(&rates));
        let condition = |(row, reach): (usize, &Planned)| Condition {
            ends_m: std::array::from_fn(|i| [reach.start_m, reach.target_m][i / 2][i % 2] + reach.origin_m[i % 2]),
            duration_s: window_s.unwrap_or(reach.duration_s),
            rate_hz: usual_rate_hz.map_or(1.0 / dt_s, |usual| {
                labels.cell("sample_rate_hz", row).number().filter(|_| controls.is_none()).unwrap_or(usual)
            }),
            low_pass_hz: filter.as_ref().and_then(|filter| filter.cell("low_pass_hz", 0).number()),
        };
        let conditions = planned.iter().enumerate().map(condition).collect();
        Ok(Bench { intact, planned, conditions, repeats, filter, controls })
    }

    fn neurons(&self, context: &Context, bench: &Bench) -> Result<Vec<Neuron>, String> {
        let networks = bench.intact.outline.networks.iter();
        let pools: Vec<_> =
            networks.map(|part| read_neurons(&context.table(part, "units")?, Some(part))).collect::<Result<_, _>>()?;
        in_groups(pools.concat(), self.groups.as_deref())
    }

    fn doses(&self) -> Vec<(&'static str, f64)> {
        let of_effect = |effect: &Effect| match effect {
            Effect::Silence => vec![("silence", 1.0)],
            Effect::Lower => self.amounts.iter().map(|&amount| ("lower", amount)).collect(),
            Effect::Raise => self.amounts.iter().map(|&amount| ("raise", amount)).collect(),
        };
        self.effects.iter().flat_map(of_effect).collect()
    }

    /// A site is named by its part and not its stage, so that it means the same in other networks.
    fn candidate(&self, neurons: Vec<Neuron>, dose: (&'static str, f64)) -> SitedLesion {
        let name = |neuron: &Neuron| format!("{} {} {}", self.wiring.key_of(&neuron.network), neuron.group, neuron.bit);
        SitedLesion { site: neurons.iter().map(name).collect::<Vec<_>>().join(" + "), neurons, dose: Some(dose) }
    }

    /// `work` is that of one trial, in steps of Penny's (2020) three networks.
    fn within_budget(&self, trials: f64, work: f64, steps: f64) -> Result<(), String> {
        let hours = trials * work / STEPS_PER_HOUR;
        if hours <= self.most_core_hours {
            return Ok(());
        }
        Err(format!(
            "{trials} trials of {steps:.0} steps would take about {} core-hours; try fewer lesions or repeats, or raise `most_core_hours` from {}",
            rounded(hours, 2),
            self.most_core_hours
        ))
    }
}
