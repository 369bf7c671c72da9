//! Signs that a recording is not what the hand did, or that a reach's measures will mislead.

use super::raw_trials::{Flaw, Sample};
use crate::analysis::kinematics::{Reach, Vector, has_direction};
use crate::analysis::signal::Path;

/// A step to or from zeros is a jump if it is this long, this fast, and this many times the steps near it.
const LEAST_JUMP_M: f64 = 0.01;
const LEAST_JUMP_M_S: f64 = 1.0;
const JUMP_RATIO: f64 = 3.0;
const STEPS_NEARBY: usize = 5;
/// A shorter step may be a sensor's noise, however fast it is.
const NOISE_M: f64 = 0.002;
/// A longer rest between onset and peak means that the onset belongs to another movement.
const MOST_REST_S: f64 = 0.05;
/// A target that is nearer to the start than this share of the path's extent gives no direction.
const LEAST_PROGRESS: f64 = 0.1;

/// Marks the runs of zeros that stand for a hidden marker. A hand that rests at the origin, or passes
/// through it, arrives and leaves without a jump.
pub fn mark_zeros(samples: &mut [Sample], has_z: bool) {
    let present = (0..samples.len()).filter(|&i| (samples[i].t_s + samples[i].position_m.sum()).is_finite());
    let (zeros, seen): (Vec<usize>, Vec<usize>) = present.partition(|&i| samples[i].position_m == Vector::zeros());
    let seen_before = |i: usize| seen.partition_point(|&other| other < i);
    for run in zeros.chunk_by(|&a, &b| seen_before(a) == seen_before(b)) {
        let next = seen_before(run[0]);
        let nearby = &seen[next.saturating_sub(STEPS_NEARBY + 1)..seen.len().min(next + STEPS_NEARBY + 1)];
        let step_m = |pair: &[usize]| {
            (samples[pair[1]].position_m - samples[pair[0]].position_m).norm() / (pair[1] - pair[0]) as f64
        };
        let longest_m = nearby.windows(2).map(step_m).reduce(f64::max);
        let is_jump = |(&beside, zero): (&usize, usize)| {
            let jump_m = samples[beside].position_m.norm();
            // The rows that pad a matrix have a time of zero too.
            let is_padding = zero > 0 && samples[zero].t_s == 0.0;
            let took_s = if is_padding { 0.0 } else { (samples[beside].t_s - samples[zero].t_s).abs() };
            let steps = beside.abs_diff(zero) as f64;
            longest_m.is_some_and(|longest_m| {
                jump_m > (JUMP_RATIO * longest_m * steps).max(LEAST_JUMP_M).max(LEAST_JUMP_M_S * took_s)
            })
        };
        let sides = [seen[..next].last().zip(Some(run[0])), seen.get(next).zip(run.last().copied())];
        // A pointer may stay at the origin for a whole trial, but no tracked marker does.
        if sides.into_iter().flatten().any(is_jump) || (has_z && seen.is_empty()) {
            run.iter().for_each(|&i| samples[i].flaw = samples[i].flaw.or(Some(Flaw::Zeros)));
        }
    }
}

/// The fastest step, and its speed. A jittery clock makes no step faster than the usual step's time does.
pub fn fastest_step(path: &Path, usual_s: f64) -> Option<(usize, f64)> {
    let speed_m_s = |i: usize| {
        let step_m = (path.positions_m[i + 1] - path.positions_m[i]).norm();
        (step_m > NOISE_M).then(|| (i, step_m / (path.times_s[i + 1] - path.times_s[i]).max(usual_s)))
    };
    (0..path.times_s.len() - 1).filter_map(speed_m_s).max_by(|a, b| a.1.total_cmp(&b.1))
}

/// Why the measures of a cleaned reach may mislead, each with the key that mends it. `size_m` is the
/// furthest that the hand gets from the start.
pub fn doubts_about(reach: &Reach, size_m: f64) -> Vec<String> {
    let (mut doubts, line) = (Vec::new(), reach.target_m - reach.start_m);
    if let Some(marks) = reach.landmarks() {
        let speeds = reach.speeds_m_s();
        let resting = (marks.onset..marks.peak).filter(|&i| speeds[i] < speeds[marks.peak] / 8.0);
        let rest_s: f64 = resting.map(|i| reach.times_s[i + 1] - reach.times_s[i]).sum();
        if rest_s > MOST_REST_S {
            doubts.push(format!(
                "the onset is doubtful, since the hand rests for {rest_s:.2} s between it and the peak; `cut` by speed takes the reach alone"
            ));
        }
    }
    if size_m == 0.0 {
        doubts.push("the hand never moves; check `columns` or `marker`".to_owned());
    } else if line.norm() < LEAST_PROGRESS * size_m {
        doubts.push(
            "the target is almost at the start, so angles, overshoot and the total path ratio mean little; give a `target`, or `cut` off the return"
                .to_owned(),
        );
    } else if !has_direction(line) {
        doubts.push(
            "the reach runs along z, so it has no direction or initial angle; for another plane, swap the axes in `columns`"
                .to_owned(),
        );
    }
    doubts
}
