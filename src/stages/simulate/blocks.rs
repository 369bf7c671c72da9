//! Blocks of trials, and what the experimenter does in each.

use super::task::Planned;
use crate::experiment::check::{Check, named};
use crate::model::control::outline::Outline;
use crate::model::plane::Pair;
use crate::model::trial::perturbation::Perturbation;
use crate::table::Table;
use crate::table::column::Column;
use crate::table::parquet::MAX_ROWS;
use nalgebra::Matrix2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Schedule {
    /// Blocks such as baseline, adaptation and washout, in order. Each goes through the task with its own perturbations, and `trials` gains the columns `block` and `trial_in_block`.
    #[schemars(length(max = 10_000), extend("default" = []))]
    blocks: Vec<Block>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
struct Block {
    /// Its name in the tables.
    name: String,
    /// Its number of trials, which cycle through the task's. By default, the task's own number.
    #[schemars(range(min = 1, max = 1_000_000))]
    trials: Option<usize>,
    /// The hand is unseen from this time after the go signal.
    #[schemars(range(min = -3600, max = 3600))]
    blind_from_s: Option<f64>,
    /// A force on the hand at right angles to its velocity; positive pushes clockwise.
    #[schemars(range(min = -1e4, max = 1e4), extend("default" = 0.0))]
    curl_ns_per_m: f64,
    /// Any other viscous field: the matrix from the hand's velocity to the force on it, row by row.
    #[schemars(inner(range(min = -1e4, max = 1e4)), extend("default" = [0.0, 0.0, 0.0, 0.0]))]
    field_ns_per_m: [f64; 4],
    /// A push on the hand.
    pulse: Option<Pulse>,
    /// The target moves. `trials` then gives where it ends up, and the direction in which it began.
    jump: Option<Jump>,
    /// The hand is shown turned about the start by this much, counter-clockwise. The tables hold the hand itself.
    #[schemars(range(min = -180, max = 180), extend("default" = 0.0))]
    rotation_deg: f64,
    /// Multiplies the limb's masses.
    #[schemars(range(min = 0.01, max = 100), extend("default" = 1.0))]
    mass_factor: f64,
}

#[derive(Serialize, Deserialize, JsonSchema)]
struct Pulse {
    /// When it starts, after the go signal.
    #[schemars(range(min = 0, max = 3600))]
    at_s: f64,
    /// How long it lasts.
    #[schemars(range(min = 1e-6, max = 3600))]
    duration_s: f64,
    /// Toward the target, and to the left of that.
    #[schemars(inner(range(min = -1e4, max = 1e4)))]
    force_n: [f64; 2],
}

#[derive(Serialize, Deserialize, JsonSchema)]
struct Jump {
    /// When the model learns of it, after the go signal.
    #[schemars(range(min = 0, max = 3600))]
    at_s: f64,
    /// Further from the start, and to the left of that.
    #[schemars(inner(range(min = -10, max = 10)))]
    by_m: [f64; 2],
}

impl Schedule {
    /// Each key that asks of a controller what it cannot do, with the cause.
    pub fn faults(&self, controller: &Outline) -> Vec<(String, &'static str)> {
        let mut faults = Vec::new();
        for (i, block) in self.blocks.iter().enumerate() {
            if block.blind_from_s.is_some() && !controller.can_lose_vision {
                let cause = "this controller has no estimate of the hand to fall back on; a loop that senses through its `estimator` alone can lose vision";
                faults.push((format!("blocks.{i}.blind_from_s"), cause));
            }
            if block.rotation_deg != 0.0 && !controller.signals.sees_hand() {
                faults.push((
                    format!("blocks.{i}.rotation_deg"),
                    "this controller feels its joints, and sees no cursor to rotate",
                ));
            }
        }
        faults
    }

    /// The number of trials, given the task's own.
    pub fn trials(&self, in_task: usize) -> usize {
        self.blocks.iter().map(|block| block.trials.unwrap_or(in_task)).reduce(|a, b| a + b).unwrap_or(in_task)
    }

    /// The task's duration and the plant's step are given where they are known.
    pub fn check(&self, check: &mut Check, duration_s: Option<f64>, dt_s: Option<f64>) {
        for (i, block) in self.blocks.iter().enumerate() {
            let times = [
                ("blind_from_s", block.blind_from_s),
                ("pulse.at_s", block.pulse.as_ref().map(|pulse| pulse.at_s)),
                ("jump.at_s", block.jump.as_ref().map(|jump| jump.at_s)),
            ];
            for (key, at_s) in times {
                if let Some((_, duration_s)) = at_s.zip(duration_s).filter(|(at_s, duration_s)| at_s >= duration_s) {
                    check
                        .problem(&format!("blocks.{i}.{key}"), format!("the trial is over by then, at {duration_s} s"));
                }
            }
            if let Some((_, dt_s)) = block.pulse.as_ref().zip(dt_s).filter(|(pulse, dt_s)| pulse.duration_s < *dt_s) {
                check.problem(
                    &format!("blocks.{i}.pulse.duration_s"),
                    format!("this is shorter than one step of {dt_s} s"),
                );
            }
        }
        if !self.blocks.is_empty() {
            check.add_columns("trials", named(["block", "trial_in_block"]));
        }
    }

    pub fn names(&self) -> impl Iterator<Item = &str> + Clone {
        self.blocks.iter().map(|block| block.name.as_str())
    }

    /// What the block at this place does to a reach in this direction.
    pub fn perturbation(&self, block: usize, direction_deg: f64) -> Perturbation {
        self.blocks.get(block).map_or(Perturbation::NONE, |block| block.perturbation(direction_deg))
    }

    /// Repeats the task's reaches, and their labels, in each block.
    pub fn apply(&self, (task, labels): (Vec<Planned>, Table)) -> Result<(Vec<Planned>, Table), String> {
        if self.blocks.is_empty() {
            return Ok((task, labels));
        } else if self.trials(task.len()) > MAX_ROWS / 2 {
            return Err(format!(
                "{} trials pass the limit of {MAX_ROWS} rows; shorten the `blocks`",
                self.trials(task.len())
            ));
        }
        let (mut planned, mut rows, mut names, mut places) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for block in &self.blocks {
            for (place, row) in (1..).zip((0..task.len()).cycle().take(block.trials.unwrap_or(task.len()))) {
                planned.push(Planned { perturbation: block.perturbation(task[row].direction_deg), ..task[row] });
                rows.push(row);
                names.push(block.name.as_str());
                places.push(place);
            }
        }
        let labels = labels.take(&rows).with(Column::new("block", names).described("", "the trial's block"))?;
        Ok((planned, labels.with(Column::new("trial_in_block", places).described("", "its place there, from 1"))?))
    }
}

impl Block {
    fn perturbation(&self, direction_deg: f64) -> Perturbation {
        let (sin, cos) = libm::sincos(direction_deg.to_radians());
        let in_workspace = |along_and_left: [f64; 2]| Matrix2::new(cos, -sin, sin, cos) * Pair::from(along_and_left);
        let mut made = Perturbation {
            blind_from_s: self.blind_from_s.unwrap_or(f64::INFINITY),
            field_ns_per_m: Matrix2::from_row_slice(&self.field_ns_per_m)
                + Matrix2::new(0.0, 1.0, -1.0, 0.0) * self.curl_ns_per_m,
            rotation_rad: self.rotation_deg.to_radians(),
            mass_factor: self.mass_factor,
            ..Perturbation::NONE
        };
        if let Some(pulse) = &self.pulse {
            (made.pulse_s, made.pulse_n) = ([pulse.at_s, pulse.at_s + pulse.duration_s], in_workspace(pulse.force_n));
        }
        if let Some(jump) = &self.jump {
            (made.jump_at_s, made.jump_m) = (jump.at_s, in_workspace(jump.by_m));
        }
        made
    }
}
