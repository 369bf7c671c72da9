//! A simulated trial as the analyses would have it from a lab's file.

use super::task::Planned;
use crate::analysis::kinematics::{Reach, Vector, load_slope};
use crate::analysis::signal::Path;
use crate::model::plane::Pair;
use crate::model::trial::recording::Recording;
use crate::stages::recordings::smoothing::Smoothing;
use crate::table::Table;

/// From the go signal on. `like` is an import's `smoothing` table, with a rate to sample at.
pub fn as_recorded(
    recording: &Recording,
    planned: &Planned,
    dt_s: f64,
    like: Option<(&Table, f64)>,
) -> Result<Reach, String> {
    let flat = |pair: Pair| Vector::new(pair.x, pair.y, 0.0);
    // A trial that ran away before the go signal is known by its last sample.
    let first = recording.samples.partition_point(|sample| sample.step < 0).min(recording.samples.len().max(1) - 1);
    let samples = recording.samples[first..].iter();
    let path = Path {
        times_s: samples.clone().map(|sample| f64::from(sample.step.max(0)) * dt_s).collect(),
        positions_m: samples.clone().map(|sample| flat(sample.hand.position_m)).collect(),
    };
    let last_s = *path.times_s.last().ok_or("a reach is not finite at its start")?;
    let (Path { times_s, positions_m }, velocities_m_s) = match like.filter(|(_, rate_hz)| last_s * rate_hz >= 1.0) {
        Some((filter, rate_hz)) => {
            let smoothed = Smoothing::like(filter, rate_hz).apply(path)?;
            (smoothed.path, smoothed.velocities_m_s)
        }
        None => (path, samples.map(|sample| flat(sample.hand.velocity_m_s)).collect()),
    };
    let loads = recording.samples.iter().zip(&recording.walls_n).skip(first);
    let line = flat(Pair::from(planned.target_m) - Pair::from(planned.start_m));
    Ok(Reach {
        load_ns_per_m: load_slope(line, loads.map(|(sample, &wall_n)| (flat(sample.hand.velocity_m_s), flat(wall_n)))),
        start_m: flat(planned.start_m.into()),
        target_m: flat(planned.target_m.into()),
        times_s,
        positions_m,
        velocities_m_s,
    })
}
