use super::Limb;
use super::four_pull::FourPulls;
use super::links::tests::{THREE_LINKS, TWO_LINKS};
use super::links::{Arm, Joints, RestingArm};
use super::point_mass::PointMass;
use super::three_link::ThreeLinks;
use super::two_link::{ScaledArm, TorqueArm};
use crate::model::minimum_jerk::minimum_jerk;
use crate::model::plane::{Hand, Pair};
use crate::model::trial::perturbation::{Load, Perturbation};
use nalgebra::DVector;

const MASS: PointMass = PointMass { mass_kg: 2.0, damping_ns_per_m: 0.5, curl_ns_per_m: 3.0, dt_s: 0.1 };
const PULLED: FourPulls = FourPulls { mass_kg: 1.0, damping_ns_per_m: 10.0, stiffness_n_per_m: 50.0, dt_s: 0.002 };

fn no_load() -> Load {
    Perturbation::NONE.load(0.0)
}

fn scaled_arm(senses_joints: bool) -> ScaledArm {
    let arm = Arm {
        lengths_m: [0.3, 0.35],
        masses_kg: [2.0, 1.5],
        inertias_kg_m2: [0.015; 2],
        joint_damping_nms_per_rad: 0.1,
    };
    ScaledArm { resting: RestingArm::new(arm, Pair::new(0.8, 1.5), 0.005), senses_joints }
}

/// At rest the hand is at (0.5, 0.5) from the shoulder.
fn torque_arm() -> TorqueArm {
    TorqueArm(RestingArm::new(TWO_LINKS, Pair::new(0.0, std::f64::consts::FRAC_PI_2), 0.002))
}

#[test]
fn a_point_mass_steps_as_the_arithmetic_says() {
    let mut hand = Hand::from([1.0, 2.0, 3.0, -4.0]);
    MASS.step(&mut hand, &[5.0, 6.0], &no_load());
    let expected = [1.3, 1.6, 2.575, -4.05];
    assert!(hand.values().into_iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-12));
}

#[test]
fn a_linear_model_matches_a_small_step() {
    fn test<L: Limb>(limb: L, mut state: L::State) {
        let (mut senses, commands, linear) = (limb.hand(&state).values(), [2e-5, -1e-5], limb.linear().unwrap());
        limb.sense(&state, &mut senses);
        let ((a, b), before) = (linear.discrete(), DVector::from_row_slice(&senses));
        assert!((DVector::from_row_slice(&limb.hand(&state).values()) - &linear.to_hand * &before).norm() < 1e-10);
        limb.step(&mut state, &commands, &no_load());
        let after = DVector::from_row_slice(&limb.as_sensed(limb.hand(&state)));
        assert!((after - a * before - b * DVector::from_row_slice(&commands)).norm() < 1e-10);
    }
    let small = [1e-6, -2e-6, 3e-6, 1e-6];
    test(MASS, small.into());
    test(scaled_arm(true), small);
    test(scaled_arm(false), small);
}

#[test]
fn an_arm_moves_its_hand_alike_in_both_coordinates() {
    let [joints, hand] = [true, false].map(scaled_arm).map(|arm| {
        let mut state = arm.at_rest(Pair::new(0.05, -0.1)).unwrap();
        (0..50).for_each(|_| _ = arm.step(&mut state, &[2.0, -1.0], &no_load()));
        DVector::from_row_slice(&arm.hand(&state).values())
    });
    assert!((&joints - hand).norm() < 1e-10 && (joints[0] - 0.05).abs() > 0.001, "{joints}");
}

#[test]
fn a_push_against_the_reported_force_holds_every_hand_still() {
    fn test(limb: impl Limb, commands: &[f64]) {
        let speed_under = |load: &Load| {
            let mut state = limb.at_rest(Pair::zeros()).unwrap();
            (limb.step(&mut state, commands, load), limb.hand(&state).velocity_m_s.norm())
        };
        let (force_n, free_m_s) = speed_under(&no_load());
        let push = Perturbation { pulse_s: [0.0, 1.0], pulse_n: -force_n, ..Perturbation::NONE };
        assert!(speed_under(&push.load(0.0)).1 < 1e-4 * free_m_s);
        let heavy = Perturbation { mass_factor: 2.0, ..Perturbation::NONE };
        assert!((speed_under(&heavy.load(0.0)).1 / free_m_s - 0.5).abs() < 0.01);
    }
    test(MASS, &[3.0, -1.0]);
    test(PULLED, &[3.0, 1.0, 0.0, 2.0]);
    test(scaled_arm(true), &[3.0, -1.0]);
    test(torque_arm(), &[3.0, -1.0]);
    test(ThreeLinks(RestingArm::new(THREE_LINKS, Joints::from([0.6, 1.9, 0.4]), 1e-3)), &[3.0, -1.0, 0.5]);
}

#[test]
fn the_inverse_dynamics_match_worked_values_and_replay_to_the_target() {
    fn test(limb: impl Limb, from: Pair, to: Pair, expected: &[f64]) {
        let along = |t_s: f64| {
            let ([share, rate, change], line) = (minimum_jerk(t_s, 0.5), to - from);
            limb.inverse(Hand { position_m: from + line * share, velocity_m_s: line * rate }, line * change).unwrap()
        };
        assert!(along(0.125).1.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-6));
        let mut state = along(0.0).0;
        (0..250).for_each(|step| _ = limb.step(&mut state, &along(0.002 * (f64::from(step) + 0.5)).1, &no_load()));
        assert!((limb.hand(&state).position_m - to).norm() < 1e-4);
    }
    test(torque_arm(), Pair::new(-0.2, 0.0), Pair::new(0.2, 0.0), &[-2.272460, -1.545786]);
    test(PULLED, Pair::new(0.2, 0.0), Pair::new(0.0, 0.2), &[6.986328, -2.767578, 1.986328, 2.232422]);
}

#[test]
fn a_smooth_limbs_derivatives_are_its_finite_differences_and_it_moves_as_the_limb_does() {
    use super::muscle_arm::{Condition, MuscleArm};
    use super::smooth::{Command, State};

    fn check<L: Limb>(limb: L, command: [f64; 6]) {
        let (smooth, command) = (limb.smooth().unwrap(), Command::from(command));
        let (mut state, mut stepped) = (smooth.rest(Pair::zeros()).unwrap(), limb.at_rest(Pair::zeros()).unwrap());
        for _ in 0..200 {
            state = smooth.next(&state, &command);
            limb.step(&mut stepped, command.as_slice(), &Perturbation::NONE.load(0.0));
        }
        let hand = nalgebra::Vector4::from(limb.hand(&stepped).values());
        assert!(hand.amax() > 0.01 && (smooth.hand(&state) - hand).amax() < 0.01 * hand.amax(), "{hand}");

        // Some muscles are now turned up, and others down.
        let command = Command::from_fn(|i, _| command[i] * [0.5, 1.7][i % 2]);
        let (slopes, seen, by) = (smooth.slopes(&state, &command), smooth.hand_slopes(&state), 1e-7);
        for i in 0..10 {
            let [low, high] = [-by, by].map(|by| state + State::ith(i, by));
            assert!(
                ((smooth.next(&high, &command) - smooth.next(&low, &command)) / (2.0 * by) - slopes.of_state.column(i))
                    .amax()
                    < 1e-6
            );
            assert!(((smooth.hand(&high) - smooth.hand(&low)) / (2.0 * by) - seen.column(i)).amax() < 1e-6);
        }
        for i in 0..6 {
            let [low, high] = [-by, by].map(|by| smooth.next(&state, &(command + Command::ith(i, by))));
            assert!(((high - low) / (2.0 * by) - slopes.of_command.column(i)).amax() < 1e-6);
        }
    }
    let torques_nm = [0.8, -0.3, 0.2, 0.0, 0.0, 0.0];
    check(TorqueArm(RestingArm::new(TWO_LINKS, Pair::new(0.5, 1.5), 0.001)), torques_nm);
    check(ThreeLinks(RestingArm::new(THREE_LINKS, [0.6, 1.9, 0.4].into(), 0.001)), torques_nm);
    let changed = Condition { strength: 0.8, stiffness_n_per_m: 500.0, reflex_s: 0.05, tone: 0.01 };
    check(MuscleArm::new(Pair::new(0.9, 1.8), 0.1, 0.001, [changed; 6], true), [0.2, 0.02, 0.03, 0.1, 0.05, 0.04]);
}
