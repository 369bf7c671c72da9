//! The arm of DeWolf et al. (2016), driven by torques.

use super::Limb;
use super::links::{Joints, Motion, Posture, RestingArm};
use super::smooth::{Smooth, Torqued};
use crate::model::plane::{Hand, Pair};
use crate::model::signals::Signals;
use crate::model::trial::perturbation::Load;
use std::sync::Arc;

#[derive(Clone, Copy)]
pub struct ThreeLinks(pub RestingArm<3>);

impl ThreeLinks {
    pub fn hand_acceleration_m_s2(&self, motion: &Motion<3>, torques_nm: &[f64], load: &Load) -> Pair {
        let (posture, acceleration) = self.respond(motion, torques_nm, load);
        posture.hand_acceleration(motion.rates, acceleration)
    }

    fn respond(&self, motion: &Motion<3>, torques_nm: &[f64], load: &Load) -> (Posture<3>, Joints<3>) {
        let arm = self.0.arm.heavier(load.mass_factor);
        let posture = arm.posture(motion.angles);
        let outside_nm = posture.jacobian.transpose() * load.force_n(posture.jacobian * motion.rates);
        let acceleration = arm.acceleration(&posture, motion.rates, Joints::from_column_slice(torques_nm) + outside_nm);
        (posture, acceleration)
    }
}

impl Limb for ThreeLinks {
    type State = Motion<3>;

    fn signals(&self) -> Signals {
        Signals::of_joints(3)
    }

    fn dt_s(&self) -> f64 {
        self.0.dt_s
    }

    fn at_rest(&self, hand_m: Pair) -> Option<Motion<3>> {
        Some(Motion { angles: self.0.angles_for(hand_m)?, rates: Joints::zeros() })
    }

    /// Semi-implicit Euler: the angles move with the new rates.
    fn step(&self, motion: &mut Motion<3>, commands: &[f64], load: &Load) -> Pair {
        let (posture, acceleration) = self.respond(motion, commands, load);
        motion.rates += acceleration * self.0.dt_s;
        motion.angles += motion.rates * self.0.dt_s;
        posture.inverse_jacobian().transpose() * Joints::<3>::from_column_slice(commands)
    }

    fn hand(&self, motion: &Motion<3>) -> Hand {
        self.0.hand(motion)
    }

    fn sense(&self, motion: &Motion<3>, senses: &mut [f64]) {
        motion.to_senses(&mut senses[4..]);
    }

    fn smooth(&self) -> Option<Arc<dyn Smooth>> {
        let resting = self.0;
        Some(Arc::new(Torqued::differentiated(&resting, move |hand_m| resting.angles_for(hand_m))))
    }
}
