//! Where reaches start and end, and how long they last.

use crate::random::Stream;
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
        #[serde(flatten)]
        timing: Timing,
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
}

pub struct Planned {
    pub start_m: [f64; 2],
    pub target_m: [f64; 2],
    pub direction_deg: f64,
}

impl Task {
    pub fn timing(&self) -> Timing {
        let (Self::CenterOut { timing, .. } | Self::Random { timing, .. } | Self::List { timing, .. }) = self;
        *timing
    }

    pub fn trials(&self) -> usize {
        match self {
            Self::CenterOut { targets, repeats, .. } => targets * repeats,
            Self::Random { trials, .. } => *trials,
            Self::List { reaches_m, repeats, .. } => reaches_m.len() * repeats,
        }
    }

    /// The reach of one trial, counted from 0. More trials never change the earlier ones.
    pub fn reach(&self, trial: usize, stream: Stream) -> Planned {
        let [x, y, target_x, target_y] = match self {
            Self::CenterOut { targets, distance_m, first_target_deg, .. } => {
                let direction_deg =
                    (first_target_deg + 360.0 * (trial % targets) as f64 / *targets as f64).rem_euclid(360.0);
                let (sin, cos) = libm::sincos(direction_deg.to_radians());
                let along = |share: f64| if share.abs() < 1e-15 { 0.0 } else { share * distance_m };
                return Planned { start_m: [0.0; 2], target_m: [along(cos), along(sin)], direction_deg };
            }
            Self::Random { workspace_m, .. } => {
                let mut generator = stream.child("task").generator();
                std::array::from_fn(|_| workspace_m * (generator.random::<f64>() - 0.5))
            }
            Self::List { reaches_m, .. } => reaches_m[trial % reaches_m.len()],
        };
        let direction_deg = libm::atan2(target_y - y, target_x - x).to_degrees().rem_euclid(360.0);
        Planned { start_m: [x, y], target_m: [target_x, target_y], direction_deg }
    }
}

impl Timing {
    /// The whole steps that fit before and after the go signal.
    pub fn steps(self, dt_s: f64) -> [f64; 2] {
        [self.hold_s, self.duration_s].map(|time_s| (time_s / dt_s + 1e-6).floor())
    }
}
