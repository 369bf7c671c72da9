//! The `metrics` kind.

use super::shared::reaches::{is_geometry, read_reaches};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::table::cell::Cell;
use crate::table::cell::Type::{Bool, Float};
use crate::table::spec::{Spec, row};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const METRICS: Spec = Spec {
    name: "metrics",
    about: "One row per trial, after `trial` and the other columns of `trials` that label it.",
    columns: &[
        ("movement_time_s", Float, "s", "from onset to end"),
        ("peak_speed_m_s", Float, "m/s", "highest speed"),
        (
            "initial_angle_deg",
            Float,
            "°",
            "from the line start→target to the line onset→peak; counter-clockwise is positive",
        ),
        ("overshoot", Float, "", "furthest progress along start→target, over that distance"),
        ("path_ratio", Float, "", "path length from onset to end, over the straight distance between them"),
        ("total_path_ratio", Float, "", "the whole path's length, over the distance start→target"),
        ("decel_excess_m", Float, "m", "path length from peak to end, less the straight distance between them"),
        ("end_error_m", Float, "m", "from the last sample to the target"),
        ("finished", Bool, "", "whether the speed fell below an eighth of its peak again"),
    ],
};

/// Measures each reach from the go signal on. Onset is the first sample at or above an eighth of the peak speed. End is the first sample after the peak below that, or else the last. A measure that is undefined is missing.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Metrics {
    /// Simulated or imported reaches.
    #[schemars(extend("x-stage" = "reaches", "x-tables" = ["trials", "trajectories"]))]
    source: String,
}

impl Kind for Metrics {
    const NAME: &str = "metrics";
    const TABLES: &[Spec] = &[METRICS];

    fn check(&self, check: &mut Check) {
        let has_trials = check.upstream(&self.source).and_then(|source| source.has_table("trials")) == Some(true);
        let labels = has_trials.then(|| check.columns_of("source", &self.source, Some("trials"))).flatten();
        check.add_columns(
            METRICS.name,
            labels.map(|labels| labels.into_iter().filter(|name| !is_geometry(name)).collect()),
        );
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let trials = context.table(&self.source, "trials")?;
        let reaches = read_reaches(&trials, &context.table(&self.source, "trajectories")?)?;
        let mut rows = METRICS.rows();
        for measures in reaches.par_iter().map(|reach| reach.measures()).collect::<Vec<_>>() {
            rows.push(measures.map_or([Cell::Null; METRICS.columns.len()], |m| {
                row![
                    m.movement_time_s,
                    m.peak_speed_m_s,
                    m.initial_angle_deg,
                    m.overshoot,
                    m.path_ratio,
                    m.total_path_ratio,
                    m.decel_excess_m,
                    m.end_error_m,
                    m.finished
                ]
            }));
        }
        let measures = rows.finish();
        let labels = trials.keep_columns(|name| !is_geometry(name) && measures.find(name).is_none());
        Ok(Outputs::of(METRICS, labels.beside(measures)?))
    }
}
