//! One trial of the three-link arm, under the exact law or under REACH.

use super::motor::{Learning, Motor, senses};
use super::population::{Firing, Population};
use super::premotor::{Premotor, Stroke};
use crate::model::control::operational_space::{Law, RestingArm, inverse_jacobian};
use crate::model::limb::links::{Joints, Pair};
use crate::model::trial::recording::{Recording, Sample, Trial};
use nalgebra::Matrix2;
use std::borrow::Cow;

/// The arm is held still for this long before a trial, while the neurons leave their random start.
const SETTLING_S: f64 = 0.1;

pub struct Controller {
    pub limb: RestingArm,
    pub law: Law,
    /// In the order of `motor::roles`, or none for the exact law. Those that are `None` are exact too, but keep their synapses.
    pub populations: Vec<Option<Population>>,
    pub learning: Learning,
    pub hold_steps: i32,
    pub diverged_beyond_m: f64,
    /// For each of the populations and then of premotor cortex's: the list that its spikes go to, how many of its
    /// neurons are recorded, and the index of its first in its network.
    pub recorded: Vec<(usize, usize, u32)>,
}

/// A stroke to follow, in place of a fixed target.
pub struct Tracing<'a> {
    pub stroke: &'a Stroke,
    pub duration_s: f64,
    /// None for the exact path.
    pub populations: Option<[&'a Population; 3]>,
    /// Scales and turns the stroke.
    pub transform: Matrix2<f64>,
    pub shift_m: Pair,
}

pub struct JointSample {
    pub angles: Joints<3>,
    pub torques_nm: Joints<3>,
    pub goal_m: Pair,
    pub hand_acceleration: Pair,
}

pub struct Outcome {
    pub recording: Recording,
    /// One for each of the recording's samples.
    pub joints: Vec<JointSample>,
    /// The groups whose input left their range, with the number of steps.
    pub out_of_range: Vec<(String, usize)>,
    /// Each population that learned, by its place in `populations`.
    pub learned: Vec<(usize, Population)>,
}

impl Tracing<'_> {
    pub fn placed(&self, point_m: Pair) -> Pair {
        self.shift_m + self.transform * point_m
    }
}

impl Controller {
    /// Steps by semi-implicit Euler: the angles move with the new rates.
    pub fn simulate(&self, trial: &Trial, tracing: Option<&Tracing>) -> Outcome {
        let (dt_s, origin, start) = (self.limb.dt_s, self.limb.origin_m(), Pair::from(trial.start_m));
        let (arm, perturbation) = (self.limb.arm.heavier(trial.perturbation.mass_factor), &trial.perturbation);
        let (mut angles, mut rates) =
            (self.limb.angles_for(start).unwrap_or(Joints::repeat(f64::NAN)), Joints::<3>::zeros());
        let first = senses(angles, rates, start, Pair::zeros());
        let mut motor = (!self.populations.is_empty())
            .then(|| Motor::new(&self.law, self.populations.iter().map(Option::as_ref), first, trial.stream));
        let mut premotor =
            tracing.and_then(|own| Some(Premotor::new(own.stroke, own.populations?, dt_s, trial.stream)));
        let (mut recording, mut joints) =
            (Recording::new(trial, self.hold_steps, self.diverged_beyond_m, 2), Vec::new());

        for step in -self.hold_steps - (SETTLING_S / dt_s) as i32..=trial.steps {
            let (t_s, is_settling, posture) = (f64::from(step) * dt_s, step < -self.hold_steps, arm.posture(angles));
            let (hand_m, velocity) = (posture.hand_m - origin, posture.jacobian * rates);
            let goal_m = match (tracing, &mut premotor) {
                (Some(own), Some(premotor)) => own.placed(premotor.step(step >= 0)),
                (Some(own), None) => own.placed(own.stroke.path.at(t_s.max(0.0) / own.duration_s)),
                _ if step < 0 => start,
                _ => trial.target_m.into(),
            } + perturbation.jump_m * f64::from(perturbation.has_jumped(t_s));
            let state = [hand_m.x, hand_m.y, velocity.x, velocity.y];
            let [x, y, vx, vy] =
                if perturbation.rotation_rad == 0.0 { state } else { perturbation.shown(state, start) };
            let torques_nm = match &mut motor {
                Some(motor) => {
                    let learning = if is_settling { Learning::default() } else { self.learning };
                    motor.step(&senses(angles, rates, Pair::new(x, y), Pair::new(vx, vy)), goal_m, learning)
                }
                None => self.law.torques_nm(angles, rates, goal_m - Pair::new(x, y)),
            };
            if is_settling {
                continue;
            }

            let force_n = (inverse_jacobian(&posture).transpose() * torques_nm).into();
            recording.push(Sample { step, state, estimate: state, force_n }, trial);
            if recording.diverged_at_step.is_some() {
                break;
            }
            let outside_nm = posture.jacobian.transpose() * perturbation.force_n(t_s, velocity);
            let acceleration = arm.acceleration(&posture, rates, torques_nm + outside_nm);
            joints.push(JointSample {
                angles,
                torques_nm,
                goal_m,
                hand_acceleration: posture.hand_acceleration(rates, acceleration),
            });
            rates += acceleration * dt_s;
            angles += rates * dt_s;
            for (firing, &(list, neurons, first)) in all_firing(&motor, &premotor).zip(&self.recorded) {
                let spikes = firing.iter().flat_map(|firing| &firing.spikes[..neurons]);
                recording.spikes[list]
                    .extend(spikes.zip(first..).filter(|(spike, _)| **spike > 0.0).map(|(_, neuron)| (step, neuron)));
            }
        }

        let strayed = all_firing(&motor, &premotor).flatten().filter(|firing| firing.steps_out_of_range > 0);
        let out_of_range = strayed.map(|firing| (firing.population.group.clone(), firing.steps_out_of_range)).collect();
        let changed = |(index, area): (usize, super::motor::Area)| match area.firing?.population {
            Cow::Owned(population) => Some((index, population)),
            Cow::Borrowed(_) => None,
        };
        // What was learned on the way to a runaway is not kept, since it may not be finite.
        let areas = motor.filter(|_| recording.diverged_at_step.is_none()).into_iter().flat_map(|motor| motor.areas);
        Outcome { learned: areas.enumerate().filter_map(changed).collect(), recording, joints, out_of_range }
    }
}

fn all_firing<'s, 'a>(
    motor: &'s Option<Motor<'a>>,
    premotor: &'s Option<Premotor<'a>>,
) -> impl Iterator<Item = Option<&'s Firing<'a>>> {
    let areas = motor.iter().flat_map(|motor| &motor.areas).map(|area| area.firing.as_ref());
    areas.chain(premotor.iter().flat_map(|premotor| &premotor.firing).map(Some))
}
