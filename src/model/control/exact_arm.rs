//! The operational-space law as a controller.

use super::operational_space::Law;
use super::outline::Outline;
use super::{Controller, Percept, Running, Start, column};
use crate::lanes::{LANES, Lanes};
use crate::model::limb::links::Motion;
use crate::model::plane::Pair;
use crate::model::signals::Signals;

pub struct ExactArm(pub Law);

pub fn outline() -> Outline {
    Outline::new(Signals::of_joints(3))
}

impl Controller for ExactArm {
    fn outline(&self) -> Outline {
        outline()
    }

    fn start<'a>(&'a self, _: &Start<'a, '_>) -> Box<dyn Running + 'a> {
        Box::new(self)
    }
}

impl Running for &ExactArm {
    fn command(&mut self, percept: &Percept, commands: &mut [Lanes<f64>]) {
        for lane in (0..LANES).filter(|&lane| percept.is_under_way[lane]) {
            let Motion { angles, rates } = Motion::from_senses(&column::<6>(&percept.senses[4..], lane));
            let error_m = Pair::from(column(percept.goal, lane)) - Pair::from(column(percept.senses, lane));
            let torques_nm = self.0.torques_nm(angles, rates, error_m);
            commands.iter_mut().zip(&torques_nm).for_each(|(command, &torque)| command[lane] = torque);
        }
    }
}
