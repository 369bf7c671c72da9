//! One block of trials, and what the experimenter does in each of them.

use crate::engine::context::Context;
use crate::experiment::check::Check;
use crate::model::control::outline::Outline;
use crate::model::plane::{Pair, rotation};
use crate::model::trial::perturbation::{Perturbation, Wall};
use crate::table::Table;
use crate::words::quoted_list;
use nalgebra::Matrix2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub const NO_ESTIMATE: &str = "this controller has no estimate of the hand to fall back on; a loop that senses through its `estimator` alone can lose vision";
pub const NO_CURSOR: &str = "this controller feels its joints, and sees no cursor to rotate";

/// The columns of a block's `schedule`, each with its largest size.
const COLUMNS: [(&str, f64); 6] = [
    ("rotation_deg", 180.0),
    ("clamp_deg", 180.0),
    ("curl_ns_per_m", 1e4),
    ("channel", 1.0),
    ("catch", 1.0),
    ("seen", 1.0),
];

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
pub struct Block {
    /// Its name in the tables.
    pub name: String,
    /// Its number of trials, which cycle through the task's. By default, the task's own number.
    #[schemars(range(min = 1, max = 1_000_000))]
    pub trials: Option<usize>,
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
    /// The cursor keeps this direction from the target's, counter-clockwise, and shows only how far the hand has gone.
    #[schemars(range(min = -180, max = 180))]
    clamp_deg: Option<f64>,
    /// Every so many trials, or with 1 in all, a channel takes the field's place: walls hold the hand on the line to the target. `trajectories` gains their force, as `load_x_n` and `load_y_n`.
    #[schemars(range(min = 1, max = 1_000_000))]
    channel_every: Option<usize>,
    /// The stiffness of the channel's walls.
    #[schemars(range(min = 0, max = 1e6), extend("default" = 2500.0))]
    wall_n_per_m: f64,
    /// Their damping.
    #[schemars(range(min = 0, max = 1e4), extend("default" = 20.0))]
    wall_ns_per_m: f64,
    /// Every so many trials, the field, the rotation and the clamp are off. A channel on the same trial comes first.
    #[schemars(range(min = 1, max = 1_000_000))]
    catch_every: Option<usize>,
    /// The field and the rotation move evenly from those of the block before to its own, over so many trials.
    #[schemars(range(min = 1, max = 1_000_000))]
    ramp_trials: Option<usize>,
    /// A stage whose table has a row for each trial. Its columns `rotation_deg`, `clamp_deg`, `curl_ns_per_m`, `channel`, `catch` and `seen` replace the block's keys, where they have a value.
    #[schemars(extend("x-stage" = "table"))]
    schedule: Option<String>,
    /// Learning is over: a fitted or simulated person expects their `learned_share` of this block's field.
    #[schemars(extend("default" = false))]
    practised: bool,
}

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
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

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
struct Jump {
    /// When the model learns of it, after the go signal.
    #[schemars(range(min = 0, max = 3600))]
    at_s: f64,
    /// Further from the start, and to the left of that.
    #[schemars(inner(range(min = -10, max = 10)))]
    by_m: [f64; 2],
}

/// What may differ between the trials of a block.
#[derive(Clone, Copy, Default)]
pub struct Setting {
    /// It is off in a channel and in a catch trial.
    field_ns_per_m: Matrix2<f64>,
    rotation_deg: f64,
    clamp_deg: Option<f64>,
    is_channel: bool,
    is_catch: bool,
    is_unseen: bool,
}

impl Block {
    /// Each key that asks of a controller what it cannot do, with the cause.
    pub fn faults(&self, controller: &Outline) -> impl Iterator<Item = (&'static str, &'static str)> {
        let is_blind = !controller.signals.sees_hand();
        let faults = [
            ("blind_from_s", self.blind_from_s.is_some() && !controller.can_lose_vision, NO_ESTIMATE),
            ("rotation_deg", self.rotation_deg != 0.0 && is_blind, NO_CURSOR),
            ("clamp_deg", self.clamp_deg.is_some() && is_blind, NO_CURSOR),
            (
                "practised",
                self.practised && !controller.can_practise,
                "only a shipped model of `fit` has a `learned_share`; let this loop learn, with `adaptation`",
            ),
        ];
        faults.into_iter().filter_map(|(key, is_fault, cause)| is_fault.then_some((key, cause)))
    }

    /// `key` is its place in the stage. The task's duration and the plant's step are given where they are known.
    pub fn check(&self, check: &mut Check, key: &str, duration_s: Option<f64>, dt_s: Option<f64>) {
        let times = [
            ("blind_from_s", self.blind_from_s),
            ("pulse.at_s", self.pulse.as_ref().map(|pulse| pulse.at_s)),
            ("jump.at_s", self.jump.as_ref().map(|jump| jump.at_s)),
        ];
        for (name, at_s) in times {
            if let Some((_, duration_s)) = at_s.zip(duration_s).filter(|(at_s, duration_s)| at_s >= duration_s) {
                check.problem(&format!("{key}.{name}"), format!("the trial is over by then, at {duration_s} s"));
            }
        }
        if let Some((_, dt_s)) = self.pulse.as_ref().zip(dt_s).filter(|(pulse, dt_s)| pulse.duration_s < *dt_s) {
            check.problem(&format!("{key}.pulse.duration_s"), format!("this is shorter than one step of {dt_s} s"));
        }
        if self.schedule.is_some() && self.trials.is_some() {
            check.problem(&format!("{key}.trials"), "the rows of `schedule` are the block's trials; leave this out");
        }
        if self.clamp_deg.is_some() && self.rotation_deg != 0.0 {
            check.problem(
                &format!("{key}.clamp_deg"),
                "a clamped cursor ignores the hand, so `rotation_deg` would do nothing",
            );
        }
    }

    /// The first key that makes its trials differ from each other.
    pub fn varying_key(&self) -> Option<&'static str> {
        let keys = [
            ("channel_every", self.channel_every > Some(1)),
            ("catch_every", self.catch_every > Some(1)),
            ("ramp_trials", self.ramp_trials.is_some()),
            ("schedule", self.schedule.is_some()),
        ];
        keys.into_iter().find_map(|(key, varies)| varies.then_some(key))
    }

    pub fn may_have_channels(&self) -> bool {
        self.channel_every.is_some() || self.schedule.is_some()
    }

    pub fn has_probes(&self) -> bool {
        self.may_have_channels()
            || self.clamp_deg.is_some()
            || self.catch_every.is_some()
            || self.ramp_trials.is_some()
            || self.practised
    }

    /// That of the trial at this place, from 1, apart from a ramp and a table.
    pub fn setting(&self, place: usize) -> Setting {
        let is_due = |every: Option<usize>| every.is_some_and(|every| place.is_multiple_of(every));
        Setting {
            field_ns_per_m: Matrix2::from_row_slice(&self.field_ns_per_m) + curl(self.curl_ns_per_m),
            rotation_deg: self.rotation_deg,
            clamp_deg: self.clamp_deg,
            is_channel: is_due(self.channel_every),
            is_catch: is_due(self.catch_every),
            is_unseen: false,
        }
    }

    /// One for each of its trials. `before` is that of the trial before the block.
    pub fn settings(&self, context: &Context, in_task: usize, before: Setting) -> Result<Vec<Setting>, String> {
        let table = self.schedule.as_ref().map(|stage| context.pick(stage, None)).transpose()?;
        let ramped = |place: usize| {
            let full = self.setting(place);
            let Some(share) = self.ramp_trials.filter(|&ramp| place < ramp).map(|ramp| place as f64 / ramp as f64)
            else {
                return full;
            };
            Setting {
                field_ns_per_m: before.field_ns_per_m + (full.field_ns_per_m - before.field_ns_per_m) * share,
                rotation_deg: before.rotation_deg + (full.rotation_deg - before.rotation_deg) * share,
                ..full
            }
        };
        let trials = table.as_ref().map_or(self.trials.unwrap_or(in_task), Table::rows);
        let mut settings: Vec<Setting> = (1..=trials).map(ramped).collect();
        if let Some((stage, table)) = self.schedule.as_ref().zip(table) {
            let unused: Vec<&str> = table.names().filter(|name| COLUMNS.iter().all(|known| known.0 != *name)).collect();
            let known = quoted_list(&COLUMNS.map(|column| column.0));
            if unused.len() == table.columns().len() || trials == 0 {
                return Err(format!(
                    "the schedule `{stage}` needs a row for each trial, and some of the columns {known}"
                ));
            } else if !unused.is_empty() {
                context.warn(format!(
                    "the schedule `{stage}` is read without {}; it may have {known}",
                    quoted_list(&unused)
                ));
            }
            self.read(&table, &mut settings).map_err(|cause| format!("in the schedule `{stage}`, {cause}"))?;
        }
        Ok(settings)
    }

    fn read(&self, table: &Table, settings: &mut [Setting]) -> Result<(), String> {
        for (name, most) in COLUMNS.into_iter().filter(|(name, _)| table.find(name).is_some()) {
            let given = table.numbers(name)?.into_iter().enumerate().filter(|(_, value)| !value.is_nan());
            for (row, value) in given {
                if value.abs() > most || (most == 1.0 && value != 0.0 && value != 1.0) {
                    let allowed =
                        if most == 1.0 { "true, false, 1 or 0".to_owned() } else { format!("from -{most} to {most}") };
                    return Err(format!("row {}: `{name}` is {value}, and must be {allowed}", row + 1));
                }
                let setting = &mut settings[row];
                match name {
                    "rotation_deg" => setting.rotation_deg = value,
                    "clamp_deg" => setting.clamp_deg = Some(value),
                    "curl_ns_per_m" => {
                        setting.field_ns_per_m = Matrix2::from_row_slice(&self.field_ns_per_m) + curl(value)
                    }
                    "channel" => setting.is_channel = value == 1.0,
                    "catch" => setting.is_catch = value == 1.0,
                    _ => setting.is_unseen = value == 0.0,
                }
            }
        }
        Ok(())
    }

    /// What it does to a reach in this direction.
    pub fn perturbation(&self, setting: &Setting, direction_deg: f64) -> Perturbation {
        let in_workspace = |along_and_left: [f64; 2]| rotation(direction_deg.to_radians()) * Pair::from(along_and_left);
        let (probe, turn_rad) = (setting.probe(), setting.cursor_turn_deg().to_radians());
        let is_clamped = setting.clamp_deg.is_some() && probe != "catch";
        let mut made = Perturbation {
            blind_from_s: if setting.is_unseen {
                f64::NEG_INFINITY
            } else {
                self.blind_from_s.unwrap_or(f64::INFINITY)
            },
            field_ns_per_m: if setting.is_channel || setting.is_catch {
                Matrix2::zeros()
            } else {
                setting.field_ns_per_m
            },
            practised_ns_per_m: setting.field_ns_per_m * f64::from(self.practised),
            rotation_rad: if is_clamped { 0.0 } else { turn_rad },
            clamp: is_clamped.then(|| rotation(turn_rad) * in_workspace([1.0, 0.0])),
            wall: setting.is_channel.then(|| Wall {
                across: in_workspace([0.0, 1.0]),
                stiffness_n_per_m: self.wall_n_per_m,
                damping_ns_per_m: self.wall_ns_per_m,
            }),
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

impl Setting {
    pub fn probe(&self) -> &'static str {
        match self {
            Self { is_channel: true, .. } => "channel",
            Self { is_catch: true, .. } => "catch",
            Self { clamp_deg: Some(_), .. } => "clamp",
            _ => "none",
        }
    }

    pub fn cursor_turn_deg(&self) -> f64 {
        if self.probe() == "catch" { 0.0 } else { self.clamp_deg.unwrap_or(self.rotation_deg) }
    }

    /// The field's clockwise push on a hand that moves in this direction, over its speed.
    pub fn curl_ns_per_m(&self, direction_deg: f64) -> f64 {
        let along = rotation(direction_deg.to_radians()) * Pair::x();
        (-along.perp(&(self.field_ns_per_m * along)) * 1e9).round() / 1e9 + 0.0
    }
}

fn curl(ns_per_m: f64) -> Matrix2<f64> {
    Matrix2::new(0.0, 1.0, -1.0, 0.0) * ns_per_m
}
