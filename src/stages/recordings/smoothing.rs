//! From a path to the rows of `trajectories`: even times, a low-pass filter, and velocity.
//! Recordings and their simulated twins both pass through here.

use crate::analysis::kinematics::Vector;
use crate::analysis::signal::{Path, zero_phase_low_pass};
use crate::table::Table;
use crate::table::cell::Type::{Float, Int};
use crate::table::parquet::MAX_ROWS;
use crate::table::spec::{Spec, row};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub const SMOOTHING: Spec = Spec {
    name: "smoothing",
    about: "The filter that was asked for, in one row.",
    columns: &[
        ("low_pass_hz", Float, "Hz", "its cut-off; missing for none"),
        ("filter_order", Int, "", "its order in each direction"),
    ],
};

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Smoothing {
    /// The rate to resample at. `true` is each trial's median rate, and `false` keeps the times as recorded. A trial gets the nearest rate at which a step falls on its last sample.
    #[schemars(extend("default" = true))]
    resample_hz: Resample,
    /// The cut-off of a zero-phase Butterworth filter, or `false` for none. It needs even times, and a rate over twice as high.
    #[schemars(extend("default" = 15.0))]
    low_pass_hz: Cutoff,
    /// The filter's order in each direction: 2, 4, 6 or 8.
    #[schemars(range(min = 2, max = 8), extend("default" = 2))]
    pub filter_order: usize,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
enum Resample {
    At(#[schemars(range(min = 0.01, max = 1e6))] f64),
    Usual(bool),
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
enum Cutoff {
    At(#[schemars(range(min = 0.01, max = 1e5))] f64),
    Off(#[schemars(extend("const" = false))] bool),
}

pub struct Smoothed {
    pub path: Path,
    pub velocities_m_s: Vec<Vector>,
    pub rate_hz: f64,
    pub was_resampled: bool,
    /// Why a filter that was asked for was not applied.
    pub unfiltered: Option<&'static str>,
}

impl Smoothing {
    /// The smoothing that an import recorded in its `smoothing` table, at one trial's rate.
    pub fn like(table: &Table, rate_hz: f64) -> Self {
        Self {
            resample_hz: Resample::At(rate_hz),
            low_pass_hz: table.cell("low_pass_hz", 0).number().map_or(Cutoff::Off(false), Cutoff::At),
            filter_order: table.cell("filter_order", 0).number().unwrap_or(2.0) as usize,
        }
    }

    pub fn table(&self) -> Table {
        SMOOTHING.row(row![if let Cutoff::At(hz) = self.low_pass_hz { Some(hz) } else { None }, self.filter_order])
    }

    pub fn apply(&self, mut path: Path) -> Result<Smoothed, String> {
        let mut rate_hz = if let Resample::At(hz) = self.resample_hz { hz } else { path.usual_rate_hz() };
        let was_resampled = !matches!(self.resample_hz, Resample::Usual(false)) && !path.is_even(rate_hz);
        let steps = path.duration_s() * rate_hz;
        if was_resampled && !(1.0..=(1000 * path.times_s.len()).min(MAX_ROWS) as f64).contains(&steps) {
            return Err(format!(
                "{} samples would become {:.0} at {rate_hz:.4} Hz; check the times and `time_unit`, or set `resample_hz`",
                path.times_s.len(),
                steps.floor() + 1.0
            ));
        } else if was_resampled {
            rate_hz = steps.round() / path.duration_s();
            path = path.resampled(steps.round() as usize);
        }
        let unfiltered = match self.low_pass_hz {
            Cutoff::Off(_) => None,
            Cutoff::At(_) if !path.is_even(rate_hz) => Some("its times are uneven"),
            Cutoff::At(hz) if hz >= 0.499 * rate_hz => Some("its rate is under twice `low_pass_hz`"),
            Cutoff::At(hz) => {
                path.positions_m = zero_phase_low_pass(&path.positions_m, hz / rate_hz, self.filter_order);
                None
            }
        };
        Ok(Smoothed { velocities_m_s: path.velocities_m_s(), path, rate_hz, was_resampled, unfiltered })
    }
}
