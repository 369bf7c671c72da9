//! Sensory cortex, motor cortex and the cerebellum of REACH: their populations, and one step of them.

use super::design::{Built, Tuning, in_ball};
use super::population::{Firing, Population, SYNAPSE_S, Synapse};
use crate::model::control::operational_space::{Law, inverse_jacobian};
use crate::model::limb::links::{Joints, Pair};
use crate::random::{Generator, Stream};
use nalgebra::Matrix3x2;
use rand::RngExt;
use rayon::prelude::*;

/// The joints' angles and rates, then the hand's position and velocity.
pub type Senses = [f64; 10];
const SENSES: [&str; 10] = ["angle1", "angle2", "angle3", "rate1", "rate2", "rate3", "x", "y", "vx", "vy"];

const SENSOR_SYNAPSE_S: f64 = 0.001;
const TEACHING_SYNAPSE_S: f64 = 0.01;
/// How far the posture may stray along the null space, and how fast, within the range that is represented.
const SLACK_RAD: f64 = 0.4;
const SLACK_RAD_S: f64 = 1.0;
/// Below about this speed of the hand, its direction teaches motor cortex little.
const TEACHING_SPEED_M_S: f64 = 0.2;

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// Relays one sense.
    Sense(usize),
    /// The goal less the hand.
    Error,
    /// From the angles to G = Ĵᵀ Mx, column by column.
    Transform,
    /// One entry of G times its component of the error.
    Product(usize),
    /// From the angles to the null-space torques.
    Posture,
    /// From angles and rates to M q̇.
    Momentum,
    /// From the same to whatever torques it has learned.
    Adaptive,
}

/// Every population in order, with its share of the neurons.
pub fn roles() -> impl Iterator<Item = (Role, f64)> {
    let senses = (0..SENSES.len()).map(|sense| (Role::Sense(sense), 0.016));
    let products = (0..6).map(|entry| (Role::Product(entry), 0.06));
    let first = [(Role::Error, 0.04), (Role::Transform, 0.12)];
    senses.chain(first).chain(products).chain([(Role::Posture, 0.06), (Role::Momentum, 0.18), (Role::Adaptive, 0.08)])
}

impl Role {
    pub fn group(self) -> String {
        match self {
            Self::Sense(sense) => format!("s1.{}", SENSES[sense]),
            Self::Error => "m1.error".to_owned(),
            Self::Transform => "m1.transform".to_owned(),
            Self::Product(entry) => format!("m1.product.{}{}", ["x", "y"][entry / 3], entry % 3 + 1),
            Self::Posture => "m1.posture".to_owned(),
            Self::Momentum => "cerebellum.momentum".to_owned(),
            Self::Adaptive => "cerebellum.adaptive".to_owned(),
        }
    }

    /// The function that its decoders are solved for.
    fn exact(self, law: &Law, input: &[f64]) -> Vec<f64> {
        let joints = |first: usize| Joints::<3>::from_column_slice(&input[first..first + 3]);
        match self {
            Self::Sense(_) | Self::Error => input.to_vec(),
            Self::Transform => law.transform(joints(0)).as_slice().to_vec(),
            Self::Product(_) => vec![input[0] * input[1]],
            Self::Posture => law.posture_torques_nm(joints(0)).as_slice().to_vec(),
            Self::Momentum => law.momentum(joints(0), joints(3)).as_slice().to_vec(),
            Self::Adaptive => vec![0.0; 3],
        }
    }

    /// Which of the senses it hears, for the roles that hear nothing else.
    fn hears(self) -> std::ops::Range<usize> {
        match self {
            Self::Sense(sense) => sense..sense + 1,
            Self::Transform | Self::Posture => 0..3,
            Self::Momentum | Self::Adaptive => 0..6,
            Self::Error | Self::Product(_) => 0..0,
        }
    }
}

/// The movements that the populations must cover.
#[derive(Clone, Copy)]
pub struct Workspace {
    pub radius_m: f64,
    pub speed_m_s: f64,
    pub error_m: f64,
}

impl Workspace {
    /// A state that the arm may be in, with its hand near a point drawn evenly from the workspace.
    fn draw(&self, law: &Law, generator: &mut Generator) -> Senses {
        let (limb, mut disc) = (&law.limb, |radius: f64| Pair::from_vec(in_ball(2, generator)) * radius);
        let (angles, velocity) = (limb.angles_for(disc(self.radius_m)).unwrap_or(limb.rest_rad), disc(self.speed_m_s));
        let posture = limb.arm.posture(angles);
        let free = posture.jacobian.row(0).cross(&posture.jacobian.row(1)).transpose().normalize();
        let angles = angles + free * generator.random_range(-SLACK_RAD..SLACK_RAD);
        let rates = inverse_jacobian(&posture) * velocity + free * generator.random_range(-SLACK_RAD_S..SLACK_RAD_S);
        let moved = limb.arm.posture(angles);
        senses(angles, rates, moved.hand_m - limb.origin_m(), moved.jacobian * rates)
    }
}

pub fn senses(angles: Joints<3>, rates: Joints<3>, hand_m: Pair, velocity: Pair) -> Senses {
    [angles.x, angles.y, angles.z, rates.x, rates.y, rates.z, hand_m.x, hand_m.y, velocity.x, velocity.y]
}

pub fn share_of(neurons: usize, share: f64) -> usize {
    (neurons as f64 * share).round() as usize
}

pub fn build(law: &Law, workspace: Workspace, neurons: usize, stream: Stream) -> Vec<Built> {
    let mut generator = stream.child("states").generator();
    let states: Vec<Senses> = (0..8000).map(|_| workspace.draw(law, &mut generator)).collect();
    // Learning may take G from its believed size to its true one, so the products cover both.
    let laws = [*law, Law { believed_lengths_m: law.limb.arm.lengths_m, ..*law }];
    let transforms =
        states.iter().flat_map(|state| laws.map(|law| law.transform(Joints::from_column_slice(&state[..3]))));
    let largest = transforms.fold(Matrix3x2::zeros(), |largest: Matrix3x2<f64>, own| largest.sup(&own.abs()));
    let at_rest = inverse_jacobian(&law.limb.arm.posture(law.limb.rest_rad));
    let axis = |which: usize| [f64::from(which == 0), f64::from(which == 1)];
    let per_reach: Vec<[f64; 2]> =
        (0..10).map(|i| if i < 6 { [at_rest[(i % 3, 0)], at_rest[(i % 3, 1)]] } else { axis(i % 2) }).collect();

    let one = |(role, share): (Role, f64)| {
        let example = |generator: &mut Generator| {
            let input = match role {
                Role::Error => in_ball(2, generator).into_iter().map(|x| x * workspace.error_m).collect(),
                Role::Product(entry) => {
                    [largest[entry], workspace.error_m].map(|most| most * generator.random_range(-1.0..1.0)).to_vec()
                }
                _ => states[generator.random_range(0..states.len() as u32) as usize][role.hears()].to_vec(),
            };
            let output = role.exact(law, &input);
            [input, output]
        };
        let (tuning, per_reach) = match role {
            Role::Sense(_) => (Tuning::USUAL, per_reach[role.hears()].to_vec()),
            Role::Error => (Tuning::USUAL, vec![axis(0), axis(1)]),
            Role::Product(entry) => (Tuning { is_diagonal: true, ..Tuning::USUAL }, vec![[0.0; 2], axis(entry / 3)]),
            // Neurons that are silent for most states learn without disturbing each other.
            Role::Adaptive => (Tuning { intercepts: [-0.15, 0.35], ..Tuning::USUAL }, per_reach[role.hears()].to_vec()),
            _ => (Tuning { intercepts: [-0.7, 0.7], noise: 0.05, ..Tuning::USUAL }, per_reach[role.hears()].to_vec()),
        };
        Built::new(&role.group(), share_of(neurons, share), &tuning, &per_reach, stream, example)
    };
    roles().collect::<Vec<_>>().into_par_iter().map(one).collect()
}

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

pub struct Motor<'a> {
    law: &'a Law,
    /// In the order of `roles`.
    pub areas: Vec<Area<'a>>,
    synapses: [Synapse; 3],
    sensed: Senses,
    /// The feedback torques, through the three synapses that the momentum takes to show their effect.
    efference: [[f64; 3]; 3],
    teaching: [f64; 3],
}

impl<'a> Motor<'a> {
    /// A population that is `None` is replaced by its exact function.
    pub fn new(
        law: &'a Law,
        populations: impl Iterator<Item = Option<&'a Population>>,
        first: Senses,
        stream: Stream,
    ) -> Self {
        let area = |((role, _), population): ((Role, f64), Option<&'a Population>)| {
            let input = if role.hears().is_empty() { &[0.0; 2] } else { &first[role.hears()] };
            Area {
                role,
                firing: population.map(|own| own.start(law.limb.dt_s, stream)),
                output: role.exact(law, input),
            }
        };
        Self {
            law,
            areas: roles().zip(populations).map(area).collect(),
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
        let (s1, [error, transform, products @ .., posture, momentum, adaptive]) =
            self.areas.split_at_mut(SENSES.len())
        else {
            unreachable!("the areas follow `roles`")
        };
        let pass = |area: &mut Area, input: &[f64]| match &mut area.firing {
            Some(firing) => {
                firing.step(input);
                usual.pass(&mut area.output, &firing.decoded);
            }
            None => usual.pass(&mut area.output, &area.role.exact(self.law, input)),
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
