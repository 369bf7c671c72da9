//! One step of sensory cortex, motor cortex and the cerebellum, and what they learn in it.

use super::motor::{Role, SENSES, Senses, roles};
use super::population::{Firing, Population, SYNAPSE_S, Synapse};
use crate::model::control::operational_space::Law;
use crate::model::limb::links::Joints;
use crate::model::plane::Pair;
use crate::random::Stream;
use nalgebra::Matrix3x2;

const SENSOR_SYNAPSE_S: f64 = 0.001;
const TEACHING_SYNAPSE_S: f64 = 0.01;
/// Below about this speed of the hand, its direction teaches motor cortex little.
const TEACHING_SPEED_M_S: f64 = 0.2;

#[derive(Clone, Copy, Default)]
pub struct Learning {
    /// The rate κ of the cerebellum's adaptive population.
    pub dynamics: f64,
    /// That of motor cortex's transform.
    pub kinematics: f64,
    /// The cerebellum learns to take over the feedback torque, as published, and not to cancel what it cannot predict.
    pub from_feedback: bool,
}

/// A population or its exact function, behind a synapse.
pub struct Area<'a> {
    role: Role,
    pub firing: Option<Firing<'a>>,
    output: Vec<f64>,
}

pub struct Areas<'a> {
    law: Law,
    /// In the order of `roles`.
    pub all: Vec<Area<'a>>,
    synapses: [Synapse; 3],
    sensed: Senses,
    /// The feedback torques, through the three synapses that the momentum takes to show their effect.
    efference: [[f64; 3]; 3],
    teaching: [f64; 3],
}

impl<'a> Areas<'a> {
    /// A population that is `None` is replaced by its exact function.
    pub fn new(
        law: Law,
        populations: impl Iterator<Item = Option<&'a Population>>,
        first: Senses,
        stream: Stream,
    ) -> Self {
        let area = |((role, _), population): ((Role, f64), Option<&'a Population>)| {
            let input = if role.hears().is_empty() { &[0.0; 2] } else { &first[role.hears()] };
            Area {
                role,
                firing: population.map(|population| population.start(law.limb.dt_s, stream)),
                output: role.exact(&law, input),
            }
        };
        Self {
            law,
            all: roles().zip(populations).map(area).collect(),
            synapses: [SENSOR_SYNAPSE_S, SYNAPSE_S, TEACHING_SYNAPSE_S].map(|tau_s| Synapse::new(tau_s, law.limb.dt_s)),
            sensed: first,
            efference: [[0.0; 3]; 3],
            teaching: [0.0; 3],
        }
    }

    /// Gives the torques (eq. 2.8).
    pub fn step(&mut self, senses: &Senses, goal_m: Pair, learning: Learning) -> Joints<3> {
        let [sensor, usual, slow] = self.synapses;
        sensor.pass(&mut self.sensed, senses);
        let (s1, [error, transform, products @ .., posture, momentum, adaptive]) = self.all.split_at_mut(SENSES.len())
        else {
            unreachable!("the areas follow `roles`")
        };
        let pass = |area: &mut Area, input: &[f64]| match &mut area.firing {
            Some(firing) => {
                firing.step(input);
                usual.pass(&mut area.output, &firing.decoded);
            }
            None => usual.pass(&mut area.output, &area.role.exact(&self.law, input)),
        };
        let joints = |area: &Area| Joints::<3>::from_column_slice(&area.output);

        s1.iter_mut().zip(self.sensed).for_each(|(area, sense)| pass(area, &[sense]));
        let known: Senses = std::array::from_fn(|i| s1[i].output[0]);
        let momentum_before = joints(momentum);
        pass(error, &[goal_m.x - known[6], goal_m.y - known[7]]);
        for area in [&mut *transform, posture, momentum, adaptive] {
            let heard = area.role.hears();
            pass(area, &known[heard]);
        }
        for (entry, area) in products.iter_mut().enumerate() {
            pass(area, &[transform.output[entry], error.output[entry / 3]]);
        }
        let pull = Joints::<3>::from_fn(|joint, _| products[joint].output[0] + products[joint + 3].output[0]);
        let feedback = pull * self.law.stiffness_per_s2 + joints(posture) - joints(momentum) * self.law.damping_per_s;

        // What the momentum gained beyond the feedback torques is the field, less what already cancels it.
        let unexplained = (joints(momentum) - momentum_before) / self.law.limb.dt_s - Joints::from(self.efference[2]);
        let [first, second, third] = &mut self.efference;
        sensor.pass(first, feedback.as_slice());
        usual.pass(second, first);
        usual.pass(third, second);
        slow.pass(&mut self.teaching, if learning.from_feedback { -feedback } else { unexplained }.as_slice());
        if let Some(firing) = adaptive.firing.as_mut().filter(|_| learning.dynamics > 0.0) {
            firing.learn(learning.dynamics, &self.teaching);
        }
        if let Some(firing) = transform.firing.as_mut().filter(|_| learning.kinematics > 0.0) {
            // With the right lengths G ẋ = M q̇, so the cerebellum's momentum can teach motor cortex.
            let velocity = Pair::new(known[8], known[9]);
            let miss = Matrix3x2::from_column_slice(&transform.output) * velocity - joints(momentum);
            firing.learn(
                learning.kinematics,
                (miss * velocity.transpose() / (velocity.norm_squared() + TEACHING_SPEED_M_S.powi(2))).as_slice(),
            );
        }
        feedback + joints(adaptive)
    }
}
