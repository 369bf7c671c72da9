//! Takes planned reaches through a simulation, and into the tables that every model writes.

use super::block::{NO_CURSOR, NO_ESTIMATE};
use super::recorder::Recorder;
use super::task::{Planned, steps_in, within_row_limit};
use crate::engine::context::Context;
use crate::model::plane::Pair;
use crate::model::trial::recording::{Recording, Trial};
use crate::model::trial::simulation::Simulation;
use crate::random::Stream;
use crate::table::parquet::MAX_ROWS;
use rayon::prelude::*;
use std::collections::HashMap;
use std::ops::Range;

/// For sizing a recording before it starts.
const USUAL_RATE_HZ: f64 = 100.0;
/// A round of long trials is cut to about this many samples.
const SAMPLES_PER_THREAD: usize = 100_000;

pub struct Runner<'a> {
    pub simulation: Simulation<'a>,
    pub recorder: Recorder,
    planned: &'a [Planned],
    /// Trial i draws from its i-th child.
    stream: Stream,
    context: &'a Context<'a>,
}

/// Refuses reaches that the limb or the controller cannot make, and warns of those that the controller may not.
pub fn admit(simulation: &Simulation, planned: &[Planned], context: &Context) -> Result<(), String> {
    for (trial, reach) in planned.iter().enumerate() {
        require_reach(simulation, trial, [reach.start_m, reach.target_m, reach.final_target_m()].map(Pair::from))?;
        // A schedule's table is not known when the keys are checked.
        if reach.perturbation.moves_cursor() && !simulation.outline.signals.sees_hand() {
            return Err(format!("in trial {}: {NO_CURSOR}", trial + 1));
        } else if reach.perturbation.blind_from_s < f64::INFINITY && !simulation.outline.can_lose_vision {
            return Err(format!("in trial {}: {NO_ESTIMATE}", trial + 1));
        }
    }
    let reaches: Vec<_> = planned.iter().map(|reach| [reach.start_m, reach.final_target_m()].map(Pair::from)).collect();
    simulation.controller.warnings(&reaches).into_iter().for_each(|warning| context.warn(warning));
    simulation.controller.refusal(&reaches).map_or(Ok(()), Err)
}

pub fn require_reach(
    simulation: &Simulation,
    trial: usize,
    points_m: impl IntoIterator<Item = Pair>,
) -> Result<(), String> {
    let Some(point) = points_m.into_iter().find(|&point| !simulation.limb.can_reach(point)) else { return Ok(()) };
    Err(format!(
        "in trial {}, the limb cannot reach ({:.3}, {:.3}) m; make the task smaller",
        trial + 1,
        point.x,
        point.y
    ))
}

impl<'a> Runner<'a> {
    pub fn new(simulation: Simulation<'a>, planned: &'a [Planned], context: &'a Context<'a>) -> Result<Self, String> {
        let has_channels = planned.iter().any(|reach| reach.perturbation.wall.is_some());
        let recorder = Recorder::new(context, simulation.limb.dt_s(), has_channels)?;
        Self::adding_to(recorder, simulation, planned, context.stream(), context)
    }

    /// Its trials follow those that the recorder already has.
    pub fn adding_to(
        mut recorder: Recorder,
        simulation: Simulation<'a>,
        planned: &'a [Planned],
        stream: Stream,
        context: &'a Context<'a>,
    ) -> Result<Self, String> {
        recorder.dt_s = simulation.limb.dt_s();
        let samples: f64 = planned.iter().map(|reach| steps_in(reach.duration_s, recorder.dt_s) + 1.0).sum();
        within_row_limit(recorder.sample_count as f64 + samples)?;
        admit(&simulation, planned, context)?;
        Ok(Self { recorder, simulation, planned, stream, context })
    }

    /// Records the spikes of the groups that are wanted, by network and group, or of the first few neurons of each.
    pub fn listen(&mut self, is_wanted: impl Fn(&str, &str) -> bool, per_group: Option<usize>) -> Result<(), String> {
        self.recorder.networks = Some(self.simulation.outline.networks.clone());
        for network in &self.simulation.outline.networks {
            let units = self.context.table(network, "units")?;
            let (groups, numbers) = (units.column("group")?, units.numbers("neuron")?);
            let (mut rows, mut ranges, mut counts) = (Vec::new(), Vec::<Range<usize>>::new(), HashMap::new());
            for (row, number) in numbers.into_iter().enumerate().filter(|(_, number)| *number >= 1.0) {
                let (group, number) = (groups.cell(row).text().unwrap_or_default(), number as usize);
                let count = counts.entry(group).and_modify(|count| *count += 1).or_insert(1);
                if per_group.is_none_or(|most| *count <= most) && is_wanted(network, group) {
                    rows.push(row);
                    match ranges.last_mut() {
                        Some(last) if last.end + 1 == number => last.end = number,
                        _ => ranges.push(number - 1..number),
                    }
                }
            }
            self.recorder.add_neurons(network, &units.take(&rows));
            self.simulation.recorded.push(ranges);
        }
        let neurons: usize = self.simulation.recorded.iter().flatten().map(Range::len).sum();
        let time_s: f64 = self.planned.iter().map(|reach| reach.duration_s).sum();
        let spikes = neurons as f64 * time_s * USUAL_RATE_HZ;
        if per_group.is_some() && spikes > MAX_ROWS as f64 {
            return Err(format!(
                "{neurons} neurons for {time_s} s give about {spikes:.1e} spikes, above the limit of {MAX_ROWS} rows; lower `neurons_recorded`"
            ));
        }
        Ok(())
    }

    /// Shows `visit` each trial in order, and gives what the controller has learned by the end.
    ///
    /// Trials go a round at a time, so that raw recordings never pile up. Each round is written while the next runs.
    pub fn run(
        &mut self,
        mut visit: impl FnMut(&Trial, &Recording) -> Result<(), String> + Send,
    ) -> Result<Vec<f64>, String> {
        let Self { simulation, recorder, planned, stream, context } = self;
        let (dt_s, stream, total) = (simulation.limb.dt_s(), *stream, planned.len());
        let (batch, learns) = (simulation.outline.batch, simulation.outline.learns);
        let wanted = if simulation.recorded.is_empty() { (12 * batch).max(32) } else { (2 * batch).max(4) };
        let longest = planned.iter().map(|reach| steps_in(reach.duration_s, dt_s) as usize).max().unwrap_or(0);
        let per_thread = wanted.min(SAMPLES_PER_THREAD / (longest + 1)).max(1).next_multiple_of(batch);
        let round = per_thread * if learns { 1 } else { rayon::current_num_threads() };
        let (mut learned, mut waiting) = (Vec::new(), Vec::<(Trial, Recording)>::new());
        for first in (0..total + round).step_by(round) {
            let write = || {
                waiting.iter().try_for_each(|(trial, recording)| {
                    recorder.add_trial(&planned[trial.index], recording, total)?;
                    visit(trial, recording)
                })
            };
            let simulate = || {
                let trials: Vec<Trial> =
                    (first..total.min(first + round)).map(|i| planned[i].trial(i, dt_s, stream)).collect();
                let recordings: Vec<Recording> = if learns {
                    trials.chunks(1).flat_map(|trial| simulation.run_learning(trial, &mut learned)).collect()
                } else {
                    trials.par_chunks(batch).with_max_len(1).flat_map_iter(|batch| simulation.run(batch)).collect()
                };
                trials.into_iter().zip(recordings).collect()
            };
            let (written, next) = rayon::join(write, simulate);
            written?;
            waiting = next;
            context.progress(total.min(first + round), total);
        }
        Ok(learned)
    }
}
