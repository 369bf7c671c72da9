//! The keys that say which lesions to try on which task, and the simulation of one of them.

use super::neurons::{Neuron, in_groups, layout, read_neurons};
use super::signatures::Condition;
use super::tables::Hit;
use crate::analysis::kinematics::{Reach, Vector};
use crate::analysis::profile::Subject;
use crate::analysis::signal::Path;
use crate::analysis::signature::{FEATURES, signature};
use crate::engine::context::Context;
use crate::experiment::check::Check;
use crate::lanes::LANES;
use crate::model::control::observer::{Loop, Protocol};
use crate::model::trial::recording::{Recording, Trial};
use crate::random::Stream;
use crate::stages::recordings::smoothing::{SMOOTHING, Smoothing};
use crate::stages::simulate::task::{Planned, Task, steps_in};
use crate::stages::simulate::wiring::Wiring;
use crate::table::Table;
use crate::table::cell::Type::{Float, Int, Text};
use crate::table::spec::{Spec, row};
use crate::words::rounded;
use rand::RngExt;
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A round figure for one core and three networks of the thesis's size.
const STEPS_PER_HOUR: f64 = 5e9;
const PART_NAMES: [&str; 3] = ["controller", "forward_model", "estimator"];

pub const SUBJECTS: Spec = Spec {
    name: "subjects",
    about: "The simulated subjects, and what was done to each.",
    columns: &[
        ("subject", Int, "", "its number, from 1"),
        ("site", Text, "", "the part, group and bit of its lesion, or `healthy`"),
        ("effect", Text, "", "silence, lower or raise"),
        ("amount", Float, "", "the chance that the effect acts in one step"),
    ],
};

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Damage {
    #[serde(flatten)]
    wiring: Wiring,
    /// The reaches that each lesion makes.
    pub task: Task,
    /// Samples and filters the reaches as this import was.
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
pub struct Candidate {
    pub site: String,
    pub neurons: Vec<Neuron>,
    pub harm: Option<(&'static str, f64)>,
}

/// An intact loop and its task, ready to run under any lesion.
pub struct Bench<'a> {
    wiring: &'a Wiring,
    intact: Loop,
    protocol: Protocol,
    /// One of each distinct reach.
    planned: Vec<Planned>,
    pub conditions: Vec<Condition>,
    filter: Option<Table>,
}

impl Damage {
    /// `trials` gives the number of trials in all, from the number of single lesions and of distinct reaches.
    pub fn check(&self, check: &mut Check, trials: impl Fn(f64, f64) -> f64) {
        let dt_s = self.wiring.check(check);
        self.task.check(check, dt_s, |own| own);
        let parts: Option<Vec<_>> =
            self.wiring.parts().into_iter().flatten().map(|part| check.upstream(part)).collect();
        let Some(neurons) = parts.map(|parts| parts.into_iter().filter_map(layout).collect::<Vec<_>>().concat()) else {
            return;
        };
        let harms = self.harms();
        if (1..harms.len()).any(|i| harms[..i].contains(&harms[i])) {
            check.problem("effects", "an effect or an amount is listed twice");
        }
        match (in_groups(neurons, self.groups.as_deref()), self.task.size().zip(dt_s)) {
            (Err(cause), _) => check.problem("groups", cause),
            (Ok(neurons), _) if neurons.is_empty() => {
                check.problem("controller", "the loop has only exact laws, and no neuron to damage")
            }
            (Ok(neurons), Some(((own, timing), dt_s))) => {
                let all = trials((neurons.len() * harms.len()) as f64, (own / self.task.repeats()) as f64);
                let cost = self.within_budget(all, steps_in(timing.hold_s + timing.duration_s, dt_s), dt_s);
                cost.err().into_iter().for_each(|cause| check.problem("task", cause));
            }
            _ => {}
        }
    }

    /// The intact model, and then each neuron under each effect.
    pub fn candidates(&self, context: &Context) -> Result<Vec<Candidate>, String> {
        let mut all = vec![Candidate { site: "healthy".to_owned(), ..Candidate::default() }];
        for neuron in self.neurons(context)? {
            all.extend(self.harms().into_iter().map(|harm| self.candidate(vec![neuron.clone()], harm)));
        }
        Ok(all)
    }

    /// Random sets of distinct neurons, each under one of the effects.
    pub fn sets(&self, context: &Context, count: usize, size: usize) -> Result<Vec<Candidate>, String> {
        let (neurons, harms) = (self.neurons(context)?, self.harms());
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
            self.candidate(chosen.into_iter().map(|i| neurons[i].clone()).collect(), harms[index % harms.len()])
        };
        Ok((0..count).map(set).collect())
    }

    /// `trials` is as in `check`, from the number of distinct reaches alone.
    pub fn bench(&self, context: &Context, trials: impl Fn(f64) -> f64) -> Result<Bench<'_>, String> {
        let (mut planned, labels) = self.task.plan(context)?;
        planned.truncate(planned.len() / self.task.repeats());
        let intact = self.wiring.build(context, &planned)?;
        let dt_s = intact.limb.dt_s();
        let steps = planned.iter().map(|reach| steps_in(reach.duration_s, dt_s)).sum::<f64>() / planned.len() as f64;
        self.within_budget(trials(planned.len() as f64), steps, dt_s)?;

        let filter = self.like.as_ref().map(|like| context.table(like, SMOOTHING.name)).transpose()?;
        let rates =
            self.like.as_ref().map(|like| context.table(like, "trials")?.numbers("sample_rate_hz")).transpose()?;
        let usual_rate_hz = rates.map(|rates| crate::analysis::summary::median(&rates));
        let condition = |(row, reach): (usize, &Planned)| Condition {
            ends_m: std::array::from_fn(|i| [reach.start_m, reach.target_m][i / 2][i % 2] + reach.origin_m[i % 2]),
            duration_s: reach.duration_s,
            rate_hz: usual_rate_hz
                .map_or(1.0 / dt_s, |usual| labels.cell("sample_rate_hz", row).number().unwrap_or(usual)),
            low_pass_hz: filter.as_ref().and_then(|filter| filter.cell("low_pass_hz", 0).number()),
        };
        let conditions = planned.iter().enumerate().map(condition).collect();
        let protocol = Protocol {
            hold_steps: self.task.hold_steps(dt_s),
            diverged_beyond_m: self.wiring.diverged_beyond_m,
            record_spikes: [false; 3],
        };
        Ok(Bench { wiring: &self.wiring, intact, protocol, planned, conditions, filter })
    }

    fn neurons(&self, context: &Context) -> Result<Vec<Neuron>, String> {
        let networks = self.wiring.parts().into_iter().flatten().filter(|part| context.has_table(part, "units"));
        let pools: Vec<_> =
            networks.map(|part| read_neurons(&context.table(part, "units")?, Some(part))).collect::<Result<_, _>>()?;
        in_groups(pools.concat(), self.groups.as_deref())
    }

    fn harms(&self) -> Vec<(&'static str, f64)> {
        let of_effect = |effect: &Effect| match effect {
            Effect::Silence => vec![("silence", 1.0)],
            Effect::Lower => self.amounts.iter().map(|&amount| ("lower", amount)).collect(),
            Effect::Raise => self.amounts.iter().map(|&amount| ("raise", amount)).collect(),
        };
        self.effects.iter().flat_map(of_effect).collect()
    }

    /// A site is named by its part and not its stage, so that it means the same in other networks.
    fn candidate(&self, neurons: Vec<Neuron>, harm: (&'static str, f64)) -> Candidate {
        let name = |neuron: &Neuron| {
            let slot = self.wiring.parts().iter().position(|part| *part == Some(&neuron.network)).unwrap_or(0);
            format!("{} {} {}", PART_NAMES[slot], neuron.group, neuron.bit)
        };
        Candidate { site: neurons.iter().map(name).collect::<Vec<_>>().join(" + "), neurons, harm: Some(harm) }
    }

    fn within_budget(&self, trials: f64, steps: f64, dt_s: f64) -> Result<(), String> {
        let hours = trials * steps * self.wiring.passes_per_step(dt_s) / STEPS_PER_HOUR;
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

impl Bench<'_> {
    /// Each trial, and whether it diverged. Trial i is of condition i modulo their number, as in a `reach`.
    pub fn reaches(&self, candidate: &Candidate, repeats: usize, stream: Stream) -> Result<Vec<(Reach, bool)>, String> {
        let (effect, amount) = candidate.harm.unwrap_or_default();
        let hit = |neuron: &Neuron| Hit {
            network: neuron.network.clone(),
            neuron: neuron.number,
            effect: effect.to_owned(),
            amount,
        };
        let control = self.wiring.injured(&self.intact, &candidate.neurons.iter().map(hit).collect::<Vec<_>>())?;
        let distinct = self.planned.len();
        let trials: Vec<Trial> = (0..distinct * repeats)
            .map(|i| self.planned[i % distinct].trial(control.limb.dt_s(), stream.index(i as u64)))
            .collect();
        // A batch lasts as long as its longest trial.
        let mut order: Vec<usize> = (0..trials.len()).collect();
        order.sort_by_key(|&i| trials[i].steps);
        let batch = |indices: &[usize]| {
            let recordings =
                control.simulate(&indices.iter().map(|&i| trials[i]).collect::<Vec<_>>(), &self.protocol, None);
            let made = |(&i, recording): (&usize, Recording)| {
                Ok((i, (self.reach(i % distinct, &recording)?, recording.diverged_at_step.is_some())))
            };
            indices.iter().zip(recordings).map(made).collect::<Vec<Result<_, String>>>()
        };
        let mut made: Vec<_> = order.par_chunks(LANES).flat_map_iter(batch).collect::<Result<_, _>>()?;
        made.sort_by_key(|(i, _)| *i);
        Ok(made.into_iter().map(|(_, reach)| reach).collect())
    }

    pub fn signatures(&self, reaches: &[(Reach, bool)]) -> Subject {
        let of_condition = |(i, condition): (usize, &Condition)| {
            reaches[i..]
                .iter()
                .step_by(self.conditions.len())
                .map(|(reach, _)| signature(reach, condition.duration_s))
                .collect()
        };
        self.conditions.iter().enumerate().map(of_condition).collect()
    }

    /// The tables `subjects` and `signatures`. Each subject is healthy by chance, or else has any one of the lesions.
    pub fn plant(
        &self,
        candidates: &[Candidate],
        numbers: std::ops::Range<usize>,
        healthy_share: f64,
        repeats: usize,
        stream: Stream,
    ) -> Result<[Table; 2], String> {
        crate::stages::simulate::task::within_row_limit(
            (numbers.len() * repeats * self.conditions.len() * FEATURES) as f64,
        )?;
        let subject = |number: usize| {
            let own = stream.child("subject").index(number as u64);
            let mut generator = own.child("lesion").generator();
            let is_healthy = generator.random::<f64>() < healthy_share;
            let candidate =
                &candidates[if is_healthy { 0 } else { generator.random_range(1..candidates.len() as u32) as usize }];
            Ok((number, candidate, self.signatures(&self.reaches(candidate, repeats, own)?)))
        };
        let (mut subjects, mut signatures) = (SUBJECTS.rows(), super::signatures::SIGNATURES.rows());
        for (number, candidate, subject) in numbers.into_par_iter().map(subject).collect::<Result<Vec<_>, String>>()? {
            let (effect, amount) = candidate.harm.unzip();
            subjects.push(row![number, &candidate.site, effect, amount]);
            super::signatures::push_subject(&mut signatures, number, &subject);
        }
        Ok([subjects.finish(), signatures.finish()])
    }

    fn reach(&self, condition: usize, recording: &Recording) -> Result<Reach, String> {
        let (planned, flat) = (&self.planned[condition], |x: f64, y: f64| Vector::new(x, y, 0.0));
        // A trial that ran away before the go signal is known by its last sample.
        let first = recording.samples.partition_point(|sample| sample.step < 0).min(recording.samples.len().max(1) - 1);
        let samples = recording.samples[first..].iter();
        let mut reach = Reach {
            start_m: flat(planned.start_m[0], planned.start_m[1]),
            target_m: flat(planned.target_m[0], planned.target_m[1]),
            times_s: samples.clone().map(|sample| f64::from(sample.step.max(0)) * self.intact.limb.dt_s()).collect(),
            positions_m: samples.clone().map(|sample| flat(sample.state[0], sample.state[1])).collect(),
            velocities_m_s: samples.map(|sample| flat(sample.state[2], sample.state[3])).collect(),
        };
        let (rate_hz, last_s) =
            (self.conditions[condition].rate_hz, *reach.times_s.last().ok_or("a reach is not finite at its start")?);
        if let Some(filter) = self.filter.as_ref().filter(|_| last_s * rate_hz >= 1.0) {
            let smoothed = Smoothing::like(filter, rate_hz)
                .apply(Path { times_s: reach.times_s, positions_m: reach.positions_m })?;
            (reach.times_s, reach.positions_m, reach.velocities_m_s) =
                (smoothed.path.times_s, smoothed.path.positions_m, smoothed.velocities_m_s);
        }
        Ok(reach)
    }
}
