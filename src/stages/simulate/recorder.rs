//! Fills the tables of simulated reaches, one trial at a time.

use super::tables::{ESTIMATES, LOADED_TRAJECTORIES, NEURONS, SPIKES, TRAJECTORIES, TRIALS};
use super::task::Planned;
use crate::engine::context::Context;
use crate::engine::kind::Outputs;
use crate::engine::spool::Spool;
use crate::model::trial::recording::{Recording, Sample};
use crate::table::Table;
use crate::table::parquet::MAX_ROWS;
use crate::table::spec::{Rows, row};
use crate::words::{list, rounded};
use std::collections::BTreeMap;

/// A population is out of range for longer than a transient above this share of the time.
const STRAYING_SHARE: f64 = 0.01;

pub struct Recorder {
    pub dt_s: f64,
    /// The name of each list of spikes in a recording, if spikes are recorded.
    pub networks: Option<Vec<String>>,
    trials: Rows,
    trajectories: Spool,
    has_channels: bool,
    estimates: Option<Rows>,
    neurons: Rows,
    spikes: Spool,
    trial_count: usize,
    spike_count: usize,
    diverged_count: usize,
    pub sample_count: usize,
    steps_out_of_range: BTreeMap<String, usize>,
}

impl Recorder {
    pub fn new(context: &Context, dt_s: f64, has_channels: bool) -> Result<Self, String> {
        Ok(Self {
            dt_s,
            networks: None,
            trials: TRIALS.rows(),
            trajectories: context.spool(if has_channels { LOADED_TRAJECTORIES } else { TRAJECTORIES })?,
            has_channels,
            estimates: None,
            neurons: NEURONS.rows(),
            spikes: context.spool(SPIKES)?,
            trial_count: 0,
            spike_count: 0,
            diverged_count: 0,
            sample_count: 0,
            steps_out_of_range: BTreeMap::new(),
        })
    }

    pub fn keep_estimates(&mut self) {
        self.estimates = Some(ESTIMATES.rows());
    }

    pub fn add_neurons(&mut self, network: &str, units: &Table) {
        for row in 0..units.rows() {
            self.neurons.push([
                network.into(),
                units.cell("neuron", row),
                units.cell("group", row),
                units.cell("bit", row),
            ]);
        }
    }

    /// `total` is the number of trials to come, by which too many spikes are refused early.
    pub fn add_trial(&mut self, reach: &Planned, recording: &Recording, total: usize) -> Result<(), String> {
        self.trial_count += 1;
        self.diverged_count += usize::from(recording.diverged_at_step.is_some());
        self.spike_count += recording.spikes.iter().map(Vec::len).sum::<usize>();
        self.sample_count += recording.samples.len();
        for (group, steps) in &recording.out_of_range {
            *self.steps_out_of_range.entry(group.clone()).or_default() += steps;
        }
        let expected = self.spike_count * total / self.trial_count;
        if expected > MAX_ROWS {
            return Err(format!(
                "about {expected} spikes would pass the limit of {MAX_ROWS} rows; list less in `record_spikes`, or run fewer trials"
            ));
        }
        let (trial, dt_s) = (self.trial_count, self.dt_s);
        let time = |step: i32| time_of(step, dt_s);
        let moved = |[x, y]: [f64; 2]| [x + reach.origin_m[0], y + reach.origin_m[1]];
        let (start, target, diverged_at_s) =
            (moved(reach.start_m), moved(reach.final_target_m()), recording.diverged_at_step.map(time));
        self.trials.push(row![
            trial,
            start[0],
            start[1],
            target[0],
            target[1],
            reach.direction_deg,
            diverged_at_s.is_some(),
            diverged_at_s
        ]);
        let [x_m, y_m] = reach.origin_m;
        let actual = |&Sample { step, hand, force_n, .. }: &Sample| {
            let [x, y, vx, vy] = hand.values();
            [trial as f64, time(step), x + x_m, y + y_m, vx, vy, force_n.x, force_n.y]
        };
        if self.has_channels {
            let loaded = |(i, sample): (usize, &Sample)| -> [f64; 10] {
                let (state, wall_n) =
                    (actual(sample), recording.walls_n.get(i).map_or([f64::NAN; 2], |&wall_n| wall_n.into()));
                std::array::from_fn(|column| if column < 8 { state[column] } else { wall_n[column - 8] + 0.0 })
            };
            self.trajectories.push_numbers(&recording.samples.iter().enumerate().map(loaded).collect::<Vec<_>>())?;
        } else {
            self.trajectories.push_numbers(&recording.samples.iter().map(actual).collect::<Vec<_>>())?;
        }
        if let Some(estimates) = &mut self.estimates {
            let believed = |&Sample { step, estimate, .. }: &Sample| {
                let [x, y, vx, vy] = estimate.values();
                [trial as f64, time(step), x + x_m, y + y_m, vx, vy]
            };
            estimates.push_numbers(&recording.samples.iter().map(believed).collect::<Vec<_>>());
        }
        for (network, spikes) in self.networks.iter().flatten().zip(&recording.spikes) {
            for &(step, neuron) in spikes {
                self.spikes.push(row![trial, network, neuron as usize + 1, time(step)])?;
            }
        }
        Ok(())
    }

    /// `labels` holds any further columns for `trials`.
    pub fn finish(self, labels: Table, context: &Context) -> Result<Outputs, String> {
        self.warn_of_straying(context);
        if self.diverged_count > 0 {
            context
                .warn(format!("{} of {} reaches diverged; `trials` flags them", self.diverged_count, self.trial_count));
        }
        let mut outputs =
            Outputs { spooled: vec![self.trajectories], ..Outputs::of(TRIALS, self.trials.finish().beside(labels)?) };
        if let Some(estimates) = self.estimates {
            outputs = outputs.and(ESTIMATES, estimates.finish());
        }
        if self.networks.is_some() {
            outputs = outputs.and(NEURONS, self.neurons.finish());
            outputs.spooled.push(self.spikes);
        }
        Ok(outputs)
    }

    fn warn_of_straying(&self, context: &Context) {
        let said = |(group, &steps): (&String, &usize)| {
            let share = (steps as f64 / self.sample_count as f64).min(1.0);
            (share > STRAYING_SHARE).then(|| format!("`{group}` ({}%)", rounded(100.0 * share, 2)))
        };
        let groups: Vec<String> = self.steps_out_of_range.iter().filter_map(said).collect();
        if !groups.is_empty() {
            context.warn(format!(
                "for part of the time, the input left the range of {}; a wider `workspace_m`, `speed_m_s` or `error_m` may cover it",
                list(&groups)
            ));
        }
    }
}

/// Rounded, so that 3 steps of 0.1 s are 0.3 s to whoever filters on it.
pub fn time_of(step: i32, dt_s: f64) -> f64 {
    (f64::from(step) * dt_s * 1e12).round() / 1e12
}
