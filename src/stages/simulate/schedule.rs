//! Takes a task through blocks of trials.

use super::block::{Block, Setting};
use super::tables::{LOAD, TRAJECTORIES, TRIALS};
use super::task::Planned;
use crate::engine::context::Context;
use crate::experiment::check::{Check, named};
use crate::model::control::outline::Outline;
use crate::model::trial::perturbation::Perturbation;
use crate::table::Table;
use crate::table::cell::Type::{Float, Int, Text};
use crate::table::parquet::MAX_ROWS;
use crate::table::spec::{Spec, row};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const LABELS: Spec = Spec {
    columns: &[
        ("block", Text, "", "the trial's block"),
        ("trial_in_block", Int, "", "its place there, from 1"),
        ("probe", Text, "", "channel, catch, clamp or none"),
        ("cursor_turn_deg", Float, "°", "the rotation, or the clamp's direction; counter-clockwise is positive"),
        (
            "field_curl_ns_per_m",
            Float,
            "N·s/m",
            "the field's clockwise push over the speed, also where a probe has it off",
        ),
    ],
    ..TRIALS
};

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Schedule {
    /// Blocks such as baseline, adaptation and washout, in order. Each goes through the task with its own perturbations, and `trials` gains the columns `block` and `trial_in_block`. With a channel, a clamp, a catch trial, a ramp, a schedule or `adaptation`, it also gains `probe`, `cursor_turn_deg` and `field_curl_ns_per_m`.
    #[schemars(length(max = 10_000), extend("default" = []))]
    blocks: Vec<Block>,
    #[serde(skip)]
    is_for_learners: bool,
}

impl Schedule {
    /// For those who learn, every trial is labelled with what there was to learn.
    pub fn for_learners(&self, is_for_learners: bool) -> Self {
        Self { blocks: self.blocks.clone(), is_for_learners }
    }

    /// Each key that asks of a controller what it cannot do, with the cause.
    pub fn faults(&self, controller: &Outline) -> Vec<(String, &'static str)> {
        let of_block = |(i, block): (usize, &Block)| {
            block.faults(controller).map(|(key, cause)| (format!("blocks.{i}.{key}"), cause)).collect::<Vec<_>>()
        };
        self.blocks.iter().enumerate().flat_map(of_block).collect()
    }

    /// The number of trials, given the task's own. A table's rows are not known yet.
    pub fn trials(&self, in_task: usize) -> usize {
        self.blocks.iter().map(|block| block.trials.unwrap_or(in_task)).reduce(|a, b| a + b).unwrap_or(in_task)
    }

    /// The task's duration and the plant's step are given where they are known.
    pub fn check(&self, check: &mut Check, duration_s: Option<f64>, dt_s: Option<f64>) {
        for (i, block) in self.blocks.iter().enumerate() {
            block.check(check, &format!("blocks.{i}"), duration_s, dt_s);
        }
        if !self.blocks.is_empty() {
            check.add_columns(TRIALS.name, named(self.labels()));
        }
        if self.may_have_channels() {
            check.add_columns(TRAJECTORIES.name, named(LOAD.map(|column| column.0)));
        }
    }

    /// For a stage that knows a trial by its block alone.
    pub fn check_uniform(&self, check: &mut Check) {
        for (i, key) in self.blocks.iter().enumerate().filter_map(|(i, block)| Some((i, block.varying_key()?))) {
            let cause =
                "here all trials of a block are alike; give each kind of trial a block, and name it with `block_of`";
            check.problem(&format!("blocks.{i}.{key}"), cause);
        }
    }

    pub fn may_have_channels(&self) -> bool {
        self.blocks.iter().any(Block::may_have_channels)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> + Clone {
        self.blocks.iter().map(|block| block.name.as_str())
    }

    /// What the uniform block at this place does to a reach in this direction.
    pub fn perturbation(&self, block: usize, direction_deg: f64) -> Perturbation {
        self.blocks.get(block).map_or(Perturbation::NONE, |block| block.perturbation(&block.setting(1), direction_deg))
    }

    /// Repeats the task's reaches, and their labels, in each block.
    pub fn apply(
        &self,
        context: &Context,
        (task, labels): (Vec<Planned>, Table),
    ) -> Result<(Vec<Planned>, Table), String> {
        if self.blocks.is_empty() {
            return Ok((task, labels));
        }
        let (mut planned, mut rows, mut added, mut before) =
            (Vec::new(), Vec::new(), LABELS.rows(), Setting::default());
        for block in &self.blocks {
            let settings = block.settings(context, task.len(), before)?;
            let trials = self.trials(task.len()).max(planned.len() + settings.len());
            if trials > MAX_ROWS / 2 {
                return Err(format!("{trials} trials pass the limit of {MAX_ROWS} rows; shorten the `blocks`"));
            }
            for (place, (setting, row)) in (1..).zip(settings.into_iter().zip((0..task.len()).cycle())) {
                let direction_deg = task[row].direction_deg;
                planned.push(Planned { perturbation: block.perturbation(&setting, direction_deg), ..task[row] });
                rows.push(row);
                let [turn_deg, curl] = [setting.cursor_turn_deg(), setting.curl_ns_per_m(direction_deg)];
                added.push(row![&block.name, place, setting.probe(), turn_deg, curl]);
                before = setting;
            }
        }
        let added = added.finish().select(&self.labels())?;
        Ok((
            planned,
            added.columns().iter().try_fold(labels.take(&rows), |labels, column| labels.with(column.clone()))?,
        ))
    }

    fn labels(&self) -> Vec<&'static str> {
        let count =
            if self.is_for_learners || self.blocks.iter().any(Block::has_probes) { LABELS.columns.len() } else { 2 };
        LABELS.columns[..count].iter().map(|column| column.0).collect()
    }
}
