//! The `metrics` kind.

use super::reaches::measure_reaches;
use crate::analysis::kinematics::Reach;
use crate::analysis::smoothness::smoothness;
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::report::roles;
use crate::stages::simulate::tables::is_geometry;
use crate::table::cell::Cell;
use crate::table::cell::Type::{Bool, Float, Int};
use crate::table::spec::{Spec, row};
use crate::words::quoted_list;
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
        ("time_to_peak_s", Float, "s", "from onset to peak"),
        ("speed_peaks", Int, "", "peaks of speed from onset to end that stand out by a tenth of the highest"),
        ("peak_deviation_m", Float, "m", "greatest distance from the line through start and target"),
        ("spectral_arc_length", Float, "", "smoothness from onset to end (SPARC); nearer zero is smoother"),
        ("log_dimensionless_jerk", Float, "", "smoothness from onset to end; nearer zero is smoother"),
        ("tremor_frequency_hz", Float, "Hz", "the strongest frequency of the velocity within `tremor_band_hz`"),
        ("tremor_power_m2_s2", Float, "m²/s²", "the velocity's mean square within that band"),
        ("target_path_ratio", Float, "", "path length from onset to end, over the distance start→target"),
        (
            "hand_angle_deg",
            Float,
            "°",
            "from the line start→target to the line start→peak; counter-clockwise is positive",
        ),
        (
            "signed_deviation_m",
            Float,
            "m",
            "furthest from the line through start and target, in x and y; left is positive",
        ),
        ("reaction_time_s", Float, "s", "from time 0 to onset"),
        ("load_ns_per_m", Float, "N·s/m", "slope of the clockwise outside force on the speed toward the target"),
        ("channel_share", Float, "", "that slope over the field's; in a channel, the share of the ideal force"),
    ],
};

const COLUMNS: usize = METRICS.columns.len();
/// Labs measure the columns from here on themselves, so a column of `trials` with such a name is kept in place of ours.
const FIRST_YIELDING: usize = 16;

/// Measures each reach from the go signal on. Onset is the first sample at or above an eighth of the peak speed. End is the first sample after the peak below that, or else the last. A measure that is undefined is missing.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Metrics {
    /// Simulated or imported reaches.
    #[schemars(extend("x-stage" = "reaches", "x-tables" = ["trials", "trajectories"]))]
    source: String,
    /// Measure only up to this time.
    #[schemars(range(min = 0, max = 1e6))]
    until_s: Option<f64>,
    /// The frequencies that count as tremor. A quick reach has power of its own below about 3 Hz.
    #[schemars(inner(range(min = 0, max = 1e4)), extend("default" = [3.0, 12.0]))]
    tremor_band_hz: [f64; 2],
    /// The field that `channel_share` is a share of; positive pushes clockwise. By default, each trial's `field_curl_ns_per_m`.
    #[schemars(range(min = -1e4, max = 1e4))]
    ideal_ns_per_m: Option<f64>,
}

impl Kind for Metrics {
    const NAME: &str = "metrics";
    const ROLES: &[&str] = &[roles::MEASURES];
    const TABLES: &[Spec] = &[METRICS];

    fn check(&self, check: &mut Check) {
        if self.tremor_band_hz[0] >= self.tremor_band_hz[1] {
            check.problem("tremor_band_hz", "the band must end above its start");
        }
        let has_trials = check.upstream(&self.source).and_then(|source| source.has_table("trials")) == Some(true);
        let labels = has_trials.then(|| check.columns_of("source", &self.source, Some("trials"))).flatten();
        check.add_columns(
            METRICS.name,
            labels.map(|labels| labels.into_iter().filter(|name| !is_geometry(name)).collect()),
        );
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let trials = context.table(&self.source, "trials")?;
        let measure = |row: usize, reach: &Reach| {
            self.row(reach, self.ideal_ns_per_m.or(trials.cell("field_curl_ns_per_m", row).number()))
        };
        let mut rows = METRICS.rows();
        for cells in measure_reaches(context, (&self.source, &trials), self.until_s.unwrap_or(f64::INFINITY), measure)?
        {
            rows.push(cells.unwrap_or([Cell::Null; COLUMNS]));
        }
        let yielding = METRICS.columns[FIRST_YIELDING..].iter().map(|column| column.0);
        let taken: Vec<&str> = yielding.filter(|name| trials.find(name).is_some()).collect();
        if !taken.is_empty() {
            context.warn(format!(
                "`{}` has its own {}, which is kept and not measured",
                self.source,
                quoted_list(&taken)
            ));
        }
        let measures = rows.finish().keep_columns(|name| !taken.contains(&name));
        let labels = trials.keep_columns(|name| !is_geometry(name) && measures.find(name).is_none());
        Ok(Outputs::of(METRICS, labels.beside(measures)?))
    }
}

impl Metrics {
    fn row(&self, reach: &Reach, ideal_ns_per_m: Option<f64>) -> Option<[Cell<'static>; COLUMNS]> {
        let (m, s) = (reach.measures()?, smoothness(reach, self.tremor_band_hz)?);
        Some(row![
            m.movement_time_s,
            m.peak_speed_m_s,
            m.initial_angle_deg,
            m.overshoot,
            m.path_ratio,
            m.total_path_ratio,
            m.decel_excess_m,
            m.end_error_m,
            m.finished,
            m.time_to_peak_s,
            s.speed_peaks,
            m.peak_deviation_m,
            s.spectral_arc_length,
            s.log_dimensionless_jerk,
            s.tremor_frequency_hz,
            s.tremor_power_m2_s2,
            m.target_path_ratio,
            m.hand_angle_deg,
            m.signed_deviation_m,
            m.reaction_time_s,
            reach.load_ns_per_m,
            reach.load_ns_per_m.zip(ideal_ns_per_m.filter(|ideal| *ideal != 0.0)).map(|(load, ideal)| load / ideal)
        ])
    }
}
