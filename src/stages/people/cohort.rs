//! Takes several people, each with a model of their own, through one task and into one set of tables.

use crate::engine::context::Context;
use crate::engine::kind::Outputs;
use crate::experiment::check::Check;
use crate::model::person::pace::DT_S;
use crate::model::trial::simulation::Simulation;
use crate::stages::simulate::recorder::Recorder;
use crate::stages::simulate::runner::Runner;
use crate::stages::simulate::schedule::Schedule;
use crate::stages::simulate::tables::TRIALS;
use crate::stages::simulate::task::Task;
use crate::table::Table;
use crate::table::frame::groups;
use std::collections::HashMap;

pub struct Member {
    pub name: String,
    /// One row, with `subject` and any other columns for `trials`.
    pub labels: Table,
    pub simulation: Simulation<'static>,
}

pub fn check_cohort(check: &mut Check, task: &Task, schedule: &Schedule) {
    task.check(check, Some(DT_S), |in_task| schedule.trials(in_task));
    schedule.check(check, task.size().map(|(_, timing)| timing.duration_s), Some(DT_S));
    check.add_columns(TRIALS.name, None);
}

/// Of a task that names subjects, each member makes only their own reaches. A member's noise comes from their name.
pub fn run_cohort(
    context: &Context,
    members: Vec<Member>,
    task: &Task,
    schedule: &Schedule,
    diverged_beyond_m: f64,
) -> Result<Outputs, String> {
    let (planned, labels) = task.plan(context)?;
    let by_name = |rows: Vec<usize>| (labels.cell("subject", rows[0]).to_string(), rows);
    let rows_of: Option<HashMap<_, _>> = labels
        .find("subject")
        .map(|_| groups(&labels, &["subject"]))
        .transpose()?
        .map(|all| all.into_iter().map(by_name).collect());
    let (mut recorder, mut all_labels, every_row) =
        (Recorder::new(context, DT_S, schedule.may_have_channels())?, Vec::new(), Vec::from_iter(0..planned.len()));
    for Member { name, labels: about, simulation } in members {
        let Some(rows) = rows_of.as_ref().map_or(Some(&every_row), |rows_of| rows_of.get(&name)) else {
            context.warn(format!("subject {name} makes no reach, since the task's source has none of theirs"));
            continue;
        };
        if let Some((key, cause)) = schedule.faults(&simulation.outline).first() {
            return Err(format!("for subject {name}, {key}: {cause}; with `fit`, name another `model`"));
        }
        let (planned, labels) =
            schedule.apply(context, (rows.iter().map(|&row| planned[row]).collect(), labels.take(rows)))?;
        let simulation = Simulation { hold: task.hold(simulation.limb.dt_s()), diverged_beyond_m, ..simulation };
        let mut runner = Runner::adding_to(recorder, simulation, &planned, context.stream().child(&name), context)?;
        runner.run(|_, _| Ok(()))?;
        recorder = runner.recorder;
        all_labels.push(
            about.take(&vec![0; planned.len()]).beside(labels.keep_columns(|column| about.find(column).is_none()))?,
        );
    }
    if all_labels.is_empty() {
        return Err(
            "the task's source has none of these subjects; use a task that names no subject, or their own recording"
                .to_owned(),
        );
    }
    recorder.finish(Table::stack(&all_labels)?, context)
}
