//! Where reaches start and end, and how long they last.

use super::tables::{TRIALS, is_geometry};
use crate::engine::context::Context;
use crate::experiment::check::Check;
use crate::model::trial::perturbation::Perturbation;
use crate::model::trial::recording::{Hold, Trial};
use crate::random::Stream;
use crate::table::Table;
use crate::table::parquet::MAX_ROWS;
use rand::RngExt;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(tag = "type", rename_all = "kebab-case")]
pub enum Task {
    /// Evenly spaced targets around one start. Each repeat visits every target.
    CenterOut {
        /// The number of targets.
        #[schemars(range(min = 1, max = 3600), extend("default" = 8))]
        targets: usize,
        /// From the start to each target.
        #[schemars(range(min = 1e-4, max = 10), extend("default" = 0.2))]
        distance_m: f64,
        /// Reaches to each target.
        #[schemars(range(min = 1, max = 1_000_000), extend("default" = 1))]
        repeats: usize,
        /// The direction of the first target, counter-clockwise from +x.
        #[schemars(range(min = -360, max = 360), extend("default" = 0.0))]
        first_target_deg: f64,
        #[serde(flatten)]
        timing: Timing,
    },
    /// Starts and targets drawn evenly from a square around the origin.
    Random {
        /// The number of reaches.
        #[schemars(range(min = 1, max = 1_000_000))]
        trials: usize,
        /// The side of the square.
        #[schemars(range(min = 1e-4, max = 20), extend("default" = 0.3))]
        workspace_m: f64,
        /// How often each is made.
        #[schemars(range(min = 1, max = 1_000_000), extend("default" = 1))]
        repeats: usize,
        #[serde(flatten)]
        timing: Timing,
    },
    /// The starts, targets and durations of recorded reaches, so that the model makes a patient's own reaches.
    Recorded {
        /// The stage that imported them.
        #[schemars(extend("x-stage" = "recording", "x-tables" = ["trials"]))]
        source: String,
        /// Twins of each recorded reach.
        #[schemars(range(min = 1, max = 1_000_000), extend("default" = 1))]
        repeats: usize,
        /// Simulates each reach about its own midpoint, to fit the networks' range, and moves the result back.
        #[schemars(extend("default" = true))]
        centre: bool,
    },
    /// The reaches that you list.
    List {
        /// Each is start x, start y, target x, target y.
        #[schemars(length(min = 1), extend("items" = {"type": "array", "minItems": 4, "maxItems": 4, "items": {"type": "number", "minimum": -10, "maximum": 10}}))]
        reaches_m: Vec<[f64; 4]>,
        /// How often the list is gone through.
        #[schemars(range(min = 1, max = 1_000_000), extend("default" = 1))]
        repeats: usize,
        #[serde(flatten)]
        timing: Timing,
    },
}

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
pub struct Timing {
    /// From the go signal to the last sample.
    #[schemars(range(min = 1e-6, max = 3600), extend("default" = 2.0))]
    pub duration_s: f64,
    /// Time spent holding at the start before the go signal.
    #[schemars(range(min = 0, max = 3600), extend("default" = 0.0))]
    pub hold_s: f64,
    /// If false, the controller gets no input during the hold, as in Penny (2020, section 2.4): the limb is kept still and nothing is estimated, so that a lesion acts from the go signal on.
    #[schemars(extend("default" = true))]
    pub hold_has_input: bool,
}

#[derive(Clone, Copy)]
pub struct Planned {
    /// In the limb's own frame.
    pub start_m: [f64; 2],
    pub target_m: [f64; 2],
    /// Added to every position that is written.
    pub origin_m: [f64; 2],
    pub direction_deg: f64,
    pub duration_s: f64,
    pub perturbation: Perturbation,
}

impl Task {
    /// The number of trials and their timing, where the keys alone tell.
    pub fn size(&self) -> Option<(usize, Timing)> {
        match self {
            Self::CenterOut { targets, repeats, timing, .. } => Some((targets * repeats, *timing)),
            Self::Random { trials, repeats, timing, .. } => Some((trials * repeats, *timing)),
            Self::List { reaches_m, repeats, timing } => Some((reaches_m.len() * repeats, *timing)),
            Self::Recorded { .. } => None,
        }
    }

    /// How often each distinct reach is made. Trial i repeats trial i modulo their number.
    pub fn repeats(&self) -> usize {
        let (Self::CenterOut { repeats, .. }
        | Self::Random { repeats, .. }
        | Self::List { repeats, .. }
        | Self::Recorded { repeats, .. }) = self;
        *repeats
    }

    pub fn hold(&self, dt_s: f64) -> Hold {
        let of = |(_, timing): (_, Timing)| Hold {
            steps: steps_in(timing.hold_s, dt_s) as i32,
            is_idle: !timing.hold_has_input,
        };
        self.size().map_or(Hold::default(), of)
    }

    /// Refuses a task whose samples are too few or too many. `trials` gives their number from the task's own.
    pub fn check(&self, check: &mut Check, dt_s: Option<f64>, trials: impl Fn(usize) -> usize) {
        let Some(((in_task, timing), dt_s)) = self.size().zip(dt_s) else { return };
        let samples = steps_in(timing.hold_s, dt_s) + steps_in(timing.duration_s, dt_s) + 1.0;
        if steps_in(timing.duration_s, dt_s) < 1.0 {
            check.problem("task.duration_s", format!("this is shorter than one step of {dt_s} s"));
        } else if let Err(cause) = within_row_limit(trials(in_task) as f64 * samples) {
            check.problem("task", cause);
        }
    }

    /// Every reach, and any further columns for `trials`. More trials never change the earlier ones.
    pub fn plan(&self, context: &Context) -> Result<(Vec<Planned>, Table), String> {
        let (trials, duration_s) = self.size().map_or((0, 0.0), |(trials, timing)| (trials, timing.duration_s));
        let reach = |trial: usize| match self {
            Self::CenterOut { targets, distance_m, first_target_deg, .. } => {
                let direction_deg =
                    (first_target_deg + 360.0 * (trial % targets) as f64 / *targets as f64).rem_euclid(360.0);
                let (sin, cos) = libm::sincos(direction_deg.to_radians());
                let along = |share: f64| if share.abs() < 1e-15 { 0.0 } else { share * distance_m };
                Planned { direction_deg, ..Planned::between([0.0, 0.0, along(cos), along(sin)], duration_s) }
            }
            Self::Random { trials, workspace_m, .. } => {
                let mut generator = context.stream().index((trial % trials) as u64).child("task").generator();
                Planned::between(std::array::from_fn(|_| workspace_m * (generator.random::<f64>() - 0.5)), duration_s)
            }
            Self::List { reaches_m, .. } => Planned::between(reaches_m[trial % reaches_m.len()], duration_s),
            Self::Recorded { .. } => unreachable!("a recorded task has no trials of its own"),
        };
        match self {
            Self::Recorded { source, repeats, centre } => twins(context, source, *repeats, *centre),
            _ => Ok(((0..trials).map(reach).collect(), Table::default())),
        }
    }
}

impl Planned {
    pub fn between([x, y, target_x, target_y]: [f64; 4], duration_s: f64) -> Self {
        let direction_deg = libm::atan2(target_y - y, target_x - x).to_degrees().rem_euclid(360.0);
        Self {
            start_m: [x, y],
            target_m: [target_x, target_y],
            origin_m: [0.0; 2],
            direction_deg,
            duration_s,
            perturbation: Perturbation::NONE,
        }
    }

    /// `stream` is the stage's.
    pub fn trial(&self, index: usize, dt_s: f64, stream: Stream) -> Trial {
        Trial {
            index,
            start_m: self.start_m.into(),
            target_m: self.target_m.into(),
            steps: steps_in(self.duration_s, dt_s) as i32,
            perturbation: self.perturbation,
            stream: stream.index(index as u64),
        }
    }

    /// After any jump.
    pub fn final_target_m(&self) -> [f64; 2] {
        [0, 1].map(|axis| self.target_m[axis] + self.perturbation.jump_m[axis])
    }
}

/// Each twin keeps its recorded trial's labels, with that trial's number as `twin_of`.
fn twins(context: &Context, source: &str, repeats: usize, centre: bool) -> Result<(Vec<Planned>, Table), String> {
    let recorded = context.table(source, "trials")?;
    if recorded.rows().saturating_mul(repeats) > MAX_ROWS / 2 {
        return Err(format!("{} trials of {repeats} `repeats` pass the limit of {MAX_ROWS} rows", recorded.rows()));
    }
    if recorded.find("start_z_m").is_some() {
        context.warn("the model moves in a plane, so the twins follow only x and y of the recorded reaches".to_owned());
    }
    let rows: Vec<usize> = (0..recorded.rows() * repeats).map(|trial| trial % recorded.rows()).collect();
    let twin = |&row: &usize| {
        let value = |name: &str| recorded.cell(name, row).number().unwrap_or_default();
        let ends = ["start_x_m", "start_y_m", "target_x_m", "target_y_m"].map(value);
        let origin_m = [0, 1].map(|axis| if centre { (ends[axis] + ends[axis + 2]) / 2.0 } else { 0.0 });
        Planned {
            origin_m,
            ..Planned::between(std::array::from_fn(|i| ends[i] - origin_m[i % 2]), value("duration_s"))
        }
    };
    let labels = recorded.keep_columns(|name| {
        !is_geometry(name) && TRIALS.columns.iter().all(|column| column.0 != name) && name != "target_is_last_position"
    });
    let labels =
        labels.with(recorded.column("trial")?.renamed("twin_of").described("", "the recorded trial that it copies"))?;
    Ok((rows.iter().map(twin).collect(), labels.take(&rows)))
}

/// The whole steps that fit in a time.
pub fn steps_in(time_s: f64, dt_s: f64) -> f64 {
    (time_s / dt_s + 1e-6).floor()
}

/// The steps in a delay, which must be a whole number of them.
pub fn whole_steps(delay_s: f64, dt_s: f64) -> Result<usize, String> {
    let steps = steps_in(delay_s, dt_s);
    if (steps - delay_s / dt_s).abs() > 1e-6 {
        return Err(format!("{delay_s} s is no whole number of steps of {dt_s} s"));
    }
    if steps > 1e5 { Err(format!("{steps} steps of {dt_s} s pass the limit of 100000")) } else { Ok(steps as usize) }
}

pub fn within_row_limit(samples: f64) -> Result<(), String> {
    if samples <= MAX_ROWS as f64 {
        return Ok(());
    }
    Err(format!("{samples} samples pass the limit of {MAX_ROWS} rows; lower `repeats`, `trials` or `duration_s`"))
}
