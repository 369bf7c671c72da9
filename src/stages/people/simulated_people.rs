//! The `simulated-people` kind.

use super::cohort::{Member, check_cohort, run_cohort};
use super::priors::{USUAL_TIMING, fault, prior};
use super::tables::FIXED;
use crate::analysis::estimation::Parameter;
use crate::analysis::likeness::Timing;
use crate::analysis::summary::median;
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::model::person::ladder::{Rung, Values};
use crate::model::person::pace::DT_S;
use crate::model::plane::Pair;
use crate::stages::recordings::smoothing::SMOOTHING;
use crate::stages::simulate::schedule::Schedule;
use crate::stages::simulate::tables::{TRAJECTORIES, TRIALS};
use crate::stages::simulate::task::Task;
use crate::table::Table;
use crate::table::column::Column;
use crate::table::spec::{Spec, row};
use crate::words::unknown;
use rand::RngExt;
use rand_distr::StandardNormal;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

const RUNAWAY_M: f64 = 5.0;

const TRUTH: Spec = Spec { name: "truth", about: "What made each subject, for a fit to be checked against.", ..FIXED };

/// Makes up people from one of the models of `fit`, each a little unlike the others: to try an analysis before there is a recording, and to check that a fit finds what is there. Every subject's name begins with "simulated".
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct SimulatedPeople {
    /// The reaches that each makes.
    task: Task,
    #[serde(flatten)]
    schedule: Schedule,
    /// Their number, in each group.
    #[schemars(range(min = 1, max = 10_000), extend("default" = 4))]
    subjects: usize,
    /// The model that they are made from.
    #[schemars(extend("default" = "optimal-feedback", "enum" = Rung::NAMES))]
    model: String,
    /// The usual value of any of the model's parameters, in place of its prior's.
    #[schemars(extend("default" = {}, "additionalProperties" = {"type": "number", "minimum": -1e6, "maximum": 1e6}))]
    parameters: BTreeMap<String, f64>,
    /// The SD between people of each parameter but the mass, as a share of its prior's.
    #[schemars(range(min = 0, max = 2), extend("default" = 0.25))]
    variety: f64,
    /// Groups that differ from that. `trials` then has `group`.
    #[schemars(extend("default" = []))]
    groups: Vec<Group>,
}

#[derive(Default, Serialize, Deserialize, JsonSchema)]
struct Group {
    /// Its name in the tables.
    name: String,
    /// Its own number of people.
    #[schemars(range(min = 1, max = 10_000))]
    subjects: Option<usize>,
    /// Its own model.
    #[schemars(extend("enum" = Rung::NAMES))]
    model: Option<String>,
    /// Its own usual values.
    #[schemars(extend("default" = {}, "additionalProperties" = {"type": "number", "minimum": -1e6, "maximum": 1e6}))]
    parameters: BTreeMap<String, f64>,
}

impl Kind for SimulatedPeople {
    const NAME: &str = "simulated-people";
    const ROLES: &[&str] = &["reaches", "subjects", "recording"];
    const TABLES: &[Spec] = &[TRIALS, TRAJECTORIES, TRUTH, SMOOTHING];

    fn is_random(&self) -> bool {
        true
    }

    fn check(&self, check: &mut Check) {
        check_cohort(check, &self.task, &self.schedule);
        if self.task.size().is_none() {
            check.problem(
                "task",
                "simulated people need a task of their own; for twins of recorded ones, give `reach` a `fit`",
            );
        }
        let mut check_values = |key: String, values: &BTreeMap<String, f64>, known: Vec<&str>| {
            for (name, &value) in values {
                let cause = if known.contains(&name.as_str()) {
                    fault(name, &[value])
                } else {
                    Some(unknown("parameter", name, known.iter().copied()))
                };
                cause.into_iter().for_each(|cause| check.problem(&format!("{key}.{name}"), cause));
            }
        };
        let rungs = self.groups.iter().chain([&Group::default()]).map(|group| self.rung(group)).collect::<Vec<_>>();
        check_values(
            "parameters".to_owned(),
            &self.parameters,
            rungs.iter().flat_map(|rung| rung.parameters()).collect(),
        );
        for (i, group) in self.groups.iter().enumerate() {
            check_values(format!("groups.{i}.parameters"), &group.parameters, rungs[i].parameters());
        }
        for (i, group) in self
            .groups
            .iter()
            .enumerate()
            .filter(|(i, group)| self.groups[..*i].iter().any(|earlier| earlier.name == group.name))
        {
            check.problem(&format!("groups.{i}.name"), format!("`{}` is listed twice", group.name));
        }
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let planned = self.task.plan(context)?.0;
        let distances_m: Vec<f64> =
            planned.iter().map(|reach| (Pair::from(reach.target_m) - Pair::from(reach.start_m)).norm()).collect();
        let timing = Timing { distance_m: median(&distances_m), ..USUAL_TIMING };
        let (mut members, mut truth, everyone) = (Vec::new(), TRUTH.rows(), [Group::default()]);
        for group in if self.groups.is_empty() { &everyone[..] } else { &self.groups } {
            for number in 1..=group.subjects.unwrap_or(self.subjects) {
                let name = format!("simulated {} {number}", group.name).replace("  ", " ");
                let (rung, values) = (self.rung(group), self.draw(context, group, &name, &timing));
                values.0.iter().for_each(|(parameter, &value)| truth.push(row![&name, rung.name(), parameter, value]));
                let labels = [
                    Column::new("subject", vec![name.as_str()]).described("", "the simulated subject"),
                    Column::new("duration_s", vec![planned[0].duration_s]).described("s", "time of the last sample"),
                    Column::new("sample_rate_hz", vec![1.0 / DT_S]).described("Hz", "rate of the samples"),
                    Column::new("group", vec![group.name.as_str()]).described("", "the subject's group"),
                ];
                let labels = Table::new(labels.into_iter().take(if self.groups.is_empty() { 3 } else { 4 }).collect())?;
                members.push(Member {
                    simulation: rung.build(&values).map_err(|cause| format!("{name}: {cause}"))?,
                    name,
                    labels,
                });
            }
        }
        let outputs = run_cohort(context, members, &self.task, &self.schedule, RUNAWAY_M)?;
        Ok(outputs.and(TRUTH, truth.finish()).and(SMOOTHING, SMOOTHING.row(row![f64::NAN, 2])))
    }
}

impl SimulatedPeople {
    fn rung(&self, group: &Group) -> Rung {
        Rung::named(group.model.as_ref().unwrap_or(&self.model)).unwrap_or(Rung::OptimalFeedback)
    }

    fn draw(&self, context: &Context, group: &Group, subject: &str, timing: &Timing) -> Values {
        let rung = self.rung(group);
        let value = |name: &str| {
            let prior = prior(name, Some(rung), timing, false)?;
            let usual = group.parameters.get(name).or(self.parameters.get(name)).copied().unwrap_or(prior.usual);
            let draw: f64 =
                context.stream().child("parameters").child(subject).child(name).generator().sample(StandardNormal);
            let varies = prior.is_free && !(prior.is_log && usual == 0.0);
            Some((name.to_owned(), if varies { Parameter { usual, ..prior }.at(self.variety * draw) } else { usual }))
        };
        Values(rung.parameters().into_iter().filter_map(value).collect())
    }
}
