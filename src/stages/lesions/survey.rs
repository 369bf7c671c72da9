//! The keys that say which lesions to try on which task, and the simulation of one of them.

use super::neurons::{Neuron, foreseen_neurons, in_groups, read_neurons};
use super::signatures::Condition;
use super::tables::injury;
use crate::analysis::kinematics::{Reach, Vector};
use crate::analysis::profile::Subject;
use crate::analysis::signal::Path;
use crate::analysis::signature::{FEATURES, signature};
use crate::engine::context::Context;
use crate::experiment::check::Check;
use crate::model::lesion::Lesion;
use crate::model::plane::Pair;
use crate::model::trial::recording::{Recording, Trial};
use crate::model::trial::simulation::Simulation;
use crate::random::Stream;
use crate::stages::recordings::smoothing::{SMOOTHING, Smoothing};
use crate::stages::simulate::runner::admit;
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
pub struct Survey {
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
pub struct SitedLesion {
    pub site: String,
    pub neurons: Vec<Neuron>,
    pub dose: Option<(&'static str, f64)>,
}

/// An intact loop and its task, ready to run under any lesion.
pub struct Bench {
    intact: Simulation<'static>,
    /// One of each distinct reach.
    planned: Vec<Planned>,
    pub conditions: Vec<Condition>,
    filter: Option<Table>,
}

impl Survey {
    /// `trials` gives the number of trials in all, from the number of single lesions and of distinct reaches.
    pub fn check(&self, check: &mut Check, trials: impl Fn(f64, f64) -> f64) {
        let foreseen = self.wiring.check(check, 0.0);
        foreseen.check_task(check, &self.task, |trials| trials);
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

    /// `trials` is as in `check`, from the number of distinct reaches alone.
    pub fn afford(&self, bench: &Bench, trials: impl Fn(f64) -> f64) -> Result<(), String> {
        let (distinct, dt_s) = (bench.planned.len() as f64, bench.intact.limb.dt_s());
        let steps = bench.planned.iter().map(|reach| steps_in(reach.duration_s, dt_s)).sum::<f64>() / distinct;
        self.within_budget(trials(distinct), steps * bench.intact.outline.work, steps)
    }

    pub fn bench(&self, context: &Context) -> Result<Bench, String> {
        let (mut planned, labels) = self.task.plan(context)?;
        planned.truncate(planned.len() / self.task.repeats());
        let mut intact = self.wiring.build(context, 0.0)?;
        let dt_s = intact.limb.dt_s();
        intact.hold_steps = self.task.hold_steps(dt_s);
        admit(&intact, &planned, context)?;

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
        Ok(Bench { intact, planned, conditions, filter })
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

impl Bench {
    /// Each trial, and whether it diverged. Trial i is of condition i modulo their number, as in a `reach`.
    pub fn reaches(
        &self,
        candidate: &SitedLesion,
        repeats: usize,
        stream: Stream,
    ) -> Result<Vec<(Reach, bool)>, String> {
        let (effect, amount) = candidate.dose.unwrap_or_default();
        let mut lesion = Lesion::default();
        candidate.neurons.iter().for_each(|neuron| lesion.add(&neuron.network, injury(neuron.number, effect, amount)));
        let simulation = self.intact.lesioned(&lesion)?;
        let distinct = self.planned.len();
        let trials: Vec<Trial> = (0..distinct * repeats)
            .map(|i| self.planned[i % distinct].trial(i, simulation.limb.dt_s(), stream))
            .collect();
        // A batch lasts as long as its longest trial.
        let mut order: Vec<usize> = (0..trials.len()).collect();
        order.sort_by_key(|&i| trials[i].steps);
        let batch = |indices: &[usize]| {
            let recordings = simulation.run(&indices.iter().map(|&i| trials[i]).collect::<Vec<_>>());
            let made = |(&i, recording): (&usize, Recording)| {
                Ok((i, (self.reach(i % distinct, &recording)?, recording.diverged_at_step.is_some())))
            };
            indices.iter().zip(recordings).map(made).collect::<Vec<Result<_, String>>>()
        };
        let mut made: Vec<_> =
            order.par_chunks(simulation.outline.batch).flat_map_iter(batch).collect::<Result<_, _>>()?;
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
        candidates: &[SitedLesion],
        numbers: std::ops::Range<usize>,
        healthy_share: f64,
        repeats: usize,
        stream: Stream,
    ) -> Result<[Table; 2], String> {
        crate::stages::simulate::task::within_row_limit(
            (numbers.len() * repeats * self.conditions.len() * FEATURES) as f64,
        )?;
        let subject = |number: usize| {
            let subject_stream = stream.child("subject").index(number as u64);
            let mut generator = subject_stream.child("lesion").generator();
            let is_healthy = generator.random::<f64>() < healthy_share;
            let candidate =
                &candidates[if is_healthy { 0 } else { generator.random_range(1..candidates.len() as u32) as usize }];
            Ok((number, candidate, self.signatures(&self.reaches(candidate, repeats, subject_stream)?)))
        };
        let (mut subjects, mut signatures) = (SUBJECTS.rows(), super::signatures::SIGNATURES.rows());
        for (number, candidate, subject) in numbers.into_par_iter().map(subject).collect::<Result<Vec<_>, String>>()? {
            let (effect, amount) = candidate.dose.unzip();
            subjects.push(row![number, &candidate.site, effect, amount]);
            super::signatures::push_subject(&mut signatures, number, &subject);
        }
        Ok([subjects.finish(), signatures.finish()])
    }

    fn reach(&self, condition: usize, recording: &Recording) -> Result<Reach, String> {
        let (planned, flat) = (&self.planned[condition], |pair: Pair| Vector::new(pair.x, pair.y, 0.0));
        // A trial that ran away before the go signal is known by its last sample.
        let first = recording.samples.partition_point(|sample| sample.step < 0).min(recording.samples.len().max(1) - 1);
        let samples = recording.samples[first..].iter();
        let mut reach = Reach {
            start_m: flat(planned.start_m.into()),
            target_m: flat(planned.target_m.into()),
            times_s: samples.clone().map(|sample| f64::from(sample.step.max(0)) * self.intact.limb.dt_s()).collect(),
            positions_m: samples.clone().map(|sample| flat(sample.hand.position_m)).collect(),
            velocities_m_s: samples.map(|sample| flat(sample.hand.velocity_m_s)).collect(),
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
