//! A diagnosis, and no controller: the circuit hears the wanted movement, whatever the limb does.
//!
//! The arm of CSIM, the authors' simulator, reads the place of each fed-back bump from such a table.

use super::control::Liquid;
use super::interface::Brain;
use super::training::{Lesson, gather};
use crate::lanes::{dot, widest};
use crate::model::control::open_loop::OpenLoop;
use crate::model::trial::any_limb::Forms;
use crate::model::trial::simulation::Simulation;
use crate::random::Stream;
use std::sync::Arc;

/// The mean over some runs of each lesson.
pub fn end_error_m(
    control: &Liquid,
    limb: &Forms,
    lessons: &[Lesson],
    runs: usize,
    stream: Stream,
) -> Result<f64, String> {
    let Liquid { circuit, interface, readouts, outline, .. } = control;
    let run = |lesson: &Lesson, stream: Stream| {
        let (mut brain, none) = (Brain::new(circuit, &[], interface, limb.dt_s(), stream), vec![0.0; readouts.len()]);
        let command = |step: usize| {
            let last = step.checked_sub(1).map_or(&none, |before| &lesson.outputs[before]);
            let state = brain.step(lesson.trial.target_m, interface.feedback(&lesson.sensed, step), last, |_| {});
            let read = |weights: &Vec<f32>| {
                f64::from(widest(
                    #[inline(always)]
                    || dot(weights, state),
                ))
            };
            (step as f64 * limb.dt_s(), readouts[..interface.commands].iter().map(read).collect())
        };
        let scripts = vec![(0..lesson.sensed.len()).map(command).collect()];
        let played = Arc::new(OpenLoop { signals: outline.signals.clone(), scripts });
        Ok((Vec::new(), lesson.end_error_m(&Simulation::new(limb, played)?.run(&[lesson.trial])[0])))
    };
    gather(lessons, runs, stream, None, run)
}
