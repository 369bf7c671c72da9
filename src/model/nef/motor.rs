//! Sensory cortex, motor cortex and the cerebellum of REACH: their populations, and what each is solved for.

use super::design::{Built, Tuning, in_ball};
use crate::model::control::operational_space::Law;
use crate::model::limb::links::Joints;
use crate::model::plane::Pair;
use crate::random::{Generator, Stream};
use nalgebra::Matrix3x2;
use rand::RngExt;
use rayon::prelude::*;

/// The joints' angles and rates, then the hand's position and velocity.
pub type Senses = [f64; 10];
pub const SENSES: [&str; 10] = ["angle1", "angle2", "angle3", "rate1", "rate2", "rate3", "x", "y", "vx", "vy"];

/// How far the posture may stray along the null space, and how fast, within the range that is represented.
const SLACK_RAD: f64 = 0.4;
const SLACK_RAD_S: f64 = 1.0;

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
    pub fn exact(self, law: &Law, input: &[f64]) -> Vec<f64> {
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
    pub fn hears(self) -> std::ops::Range<usize> {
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
        let rates = posture.inverse_jacobian() * velocity + free * generator.random_range(-SLACK_RAD_S..SLACK_RAD_S);
        let moved = limb.arm.posture(angles);
        senses(angles, rates, moved.hand_m - limb.origin_m, moved.jacobian * rates)
    }
}

fn senses(angles: Joints<3>, rates: Joints<3>, hand_m: Pair, velocity: Pair) -> Senses {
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
    let largest = transforms.fold(Matrix3x2::zeros(), |largest: Matrix3x2<f64>, next| largest.sup(&next.abs()));
    let at_rest = law.limb.arm.posture(law.limb.rest_rad).inverse_jacobian();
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
