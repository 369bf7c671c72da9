//! Turns the frames in which a marker was not seen into nulls, and counts them.

use super::capture::Capture;
use crate::import::sheet::Options;
use crate::words::{count, list, quoted_list};
use std::ops::Range;

/// DeepLabCut's own `pcutoff`.
const DEFAULT_MIN_LIKELIHOOD: f64 = 0.6;
/// A marker that truly reaches the origin is within this many of its own steps of it just before.
const STEPS_TO_ORIGIN: f64 = 3.0;
const NEARBY_FRAMES: usize = 5;

#[derive(Clone, Copy, PartialEq)]
enum Cause {
    Unseen,
    Zeros,
    Unlikely,
}

/// Every marker's gaps become nulls. The warning counts those of the chosen marker, or else of all.
pub fn hide(capture: &mut Capture, chosen: Option<usize>, options: Options) -> Result<(), String> {
    let min_likelihood = options.min_likelihood.unwrap_or(DEFAULT_MIN_LIKELIHOOD);
    let codes: Vec<f64> = options.missing.iter().filter_map(|word| word.parse().ok()).collect();
    let (mut by_cause, mut affected) = ([0; 3], Vec::new());
    for (index, marker) in capture.markers.iter().enumerate() {
        let numbers = |&column: &usize| capture.columns[column].numbers();
        let mut axes: Vec<Vec<f64>> = marker.axes.iter().map(numbers).collect::<Result<_, _>>()?;
        let likelihoods = marker.likelihood.as_ref().map(numbers).transpose()?;
        let cause = |row: usize| {
            // A binary file holds a code such as -999.9 in single precision.
            let is_code = |value: f64| codes.iter().any(|&code| code == value || f64::from(code as f32) == value);
            if axes.iter().any(|axis| axis[row].is_nan() || is_code(axis[row])) {
                return Some(Cause::Unseen);
            }
            likelihoods.as_ref().is_some_and(|values| values[row] < min_likelihood).then_some(Cause::Unlikely)
        };
        let mut causes: Vec<Option<Cause>> = (0..capture.lines.len()).map(cause).collect();
        if !capture.keeps_zeros {
            mark_zeros(&axes, &mut causes);
        }
        if causes.iter().all(Option::is_none) {
            continue;
        }
        for (values, &column) in axes.iter_mut().zip(&marker.axes) {
            values
                .iter_mut()
                .zip(&causes)
                .filter(|(_, cause)| cause.is_some())
                .for_each(|(value, _)| *value = f64::NAN);
            capture.columns[column].values = std::mem::take(values).into();
        }
        if chosen.is_none_or(|chosen| chosen == index) {
            causes.iter().flatten().for_each(|&cause| by_cause[cause as usize] += 1);
            affected.push(marker.name.as_str());
        }
    }

    let reasons =
        ["not seen".to_owned(), "written as zeros".to_owned(), format!("below `min_likelihood` = {min_likelihood}")];
    let counted = by_cause.iter().zip(reasons).filter(|(number, _)| **number > 0);
    let counted: Vec<String> = counted.map(|(number, reason)| format!("{number} {reason}")).collect();
    if !affected.is_empty() {
        let (gaps, frames) = (count(by_cause.iter().sum(), "missing point"), count(capture.lines.len(), "frame"));
        capture.warnings.push(format!("{gaps} in {frames} of {}: {}", quoted_list(&affected), list(&counted)));
    }
    if options.min_likelihood.is_some() && capture.markers.iter().all(|marker| marker.likelihood.is_none()) {
        capture.warnings.push("it has no likelihoods, so `min_likelihood` does nothing".to_owned());
    }
    Ok(())
}

/// A run of frames at exactly the origin is a gap, unless the marker moves smoothly into and out of it.
fn mark_zeros(axes: &[Vec<f64>], causes: &mut [Option<Cause>]) {
    let rows = causes.len();
    let is_zero = |row: usize| axes.iter().all(|axis| axis[row] == 0.0);
    let seen: Vec<usize> = (0..rows).filter(|&row| causes[row].is_none() && !is_zero(row)).collect();
    let length = |of: &dyn Fn(&[f64]) -> f64| axes.iter().map(|axis| of(axis) * of(axis)).sum::<f64>().sqrt();
    let leads_to_origin = |nearby: Range<usize>, nearest: usize| {
        let steps = seen[nearby]
            .windows(2)
            .map(|pair| length(&|axis| axis[pair[1]] - axis[pair[0]]) / (pair[1] - pair[0]) as f64);
        length(&|axis| axis[seen[nearest]]) <= STEPS_TO_ORIGIN * steps.fold(0.0, f64::max)
    };
    for (row, cause) in causes.iter_mut().enumerate().filter(|(row, cause)| cause.is_none() && is_zero(*row)) {
        let next = seen.partition_point(|&other| other < row);
        let arrives = next == 0 || leads_to_origin(next.saturating_sub(NEARBY_FRAMES)..next, next - 1);
        let leaves = next == seen.len() || leads_to_origin(next..seen.len().min(next + NEARBY_FRAMES), next);
        if seen.is_empty() || !(arrives && leaves) {
            *cause = Some(Cause::Zeros);
        }
    }
}
