use super::ladder::{Rung, Values};
use super::lqg::Design;
use crate::model::control::riccati::kalman_gain;
use crate::model::limb::Limb;
use crate::model::limb::point_mass::PointMass;
use crate::model::plane::Pair;
use crate::model::trial::perturbation::Perturbation;
use crate::model::trial::recording::{Recording, Trial};
use crate::model::trial::simulation::Simulation;
use crate::random::Stream;
use nalgebra::DMatrix;

/// A person who varies in nothing, with these changes.
fn values(changes: &[(&str, f64)]) -> Values {
    let usual = [
        ("horizon_s", 0.3),
        ("usual_distance_m", 0.1),
        ("effort_m_per_n", 0.003),
        ("speed_weight_s", 0.1),
        ("stiffness_n_per_m", 100.0),
        ("muscle_lag_s", 0.04),
        ("mass_kg", 1.0),
        ("believed_mass_share", 1.0),
        ("aim_share", 1.0),
        ("across_share", 0.5),
        ("strength_n", 1e12),
        ("sensor_sd_m", 1e-9),
        ("sensor_sd_m_s", 1e-9),
    ];
    let zeros = Rung::ALL.into_iter().flat_map(Rung::parameters).map(|name| (name, 0.0));
    Values(zeros.chain(usual).chain(changes.iter().copied()).map(|(name, value)| (name.to_owned(), value)).collect())
}

fn design(values: &Values, damping_ns_per_m: f64, dt_s: f64) -> Design {
    values.design(PointMass { mass_kg: 1.0, damping_ns_per_m, curl_ns_per_m: 0.0, dt_s }.linear().unwrap())
}

/// To the origin, from 10 cm away in sixteen directions.
fn reaches(simulation: &Simulation, count: usize, steps: i32) -> Vec<Recording> {
    let trial = |index: usize| {
        let (sin, cos) = (std::f64::consts::TAU * index as f64 / 16.0).sin_cos();
        let (start_m, stream) = (Pair::new(cos, sin) * 0.1, Stream::new(1, "test").index(index as u64));
        Trial { index, start_m, target_m: Pair::zeros(), steps, perturbation: Perturbation::NONE, stream }
    };
    (0..count).map(trial).collect::<Vec<_>>().chunks(16).flat_map(|batch| simulation.run(batch)).collect()
}

#[test]
fn the_moments_are_those_of_monte_carlo_with_and_without_a_delay() {
    for delay_s in [0.0, 0.08] {
        let noisy = [("motor_noise_share", 0.5), ("motor_sd_n", 0.3), ("sensor_sd_m", 0.004), ("sensor_sd_m_s", 0.04)];
        let values = values(&[&noisy[..], &[("delay_s", delay_s)]].concat());
        let design = design(&values, 0.1, 0.01);
        let expected = design.moments(&design.solve().unwrap()).unwrap();
        let made = reaches(&Rung::OptimalFeedback.build(&values).unwrap(), 8000, 70);
        for step in [10, 20, 30, 40, 55, 70] {
            let squares = |recording: &Recording| {
                let sample = recording.samples[step];
                [sample.hand.position_m, sample.hand.velocity_m_s, sample.force_n].map(|pair| pair.norm_squared())
            };
            for part in 0..3 {
                let found = made.iter().map(|recording| squares(recording)[part]).sum::<f64>() / made.len() as f64;
                let wanted = expected[step].state.fixed_view::<2, 2>(2 * part, 2 * part).trace();
                assert!(
                    (found / wanted - 1.0).abs() < 0.06,
                    "delay {delay_s}, step {step}, part {part}: {found} {wanted}"
                );
            }
        }
    }
}

#[test]
fn no_other_gains_cost_less_than_those_that_allow_for_the_noise() {
    let noisy =
        values(&[("motor_noise_share", 1.5), ("delay_s", 0.06), ("sensor_sd_m", 0.004), ("sensor_sd_m_s", 0.04)]);
    let real = design(&noisy, 0.1, 0.01);
    let cost = |assumed_share: f64| {
        let mut assumed = design(&noisy, 0.1, 0.01);
        assumed.muscles.noise_share = real.muscles.noise_share.map(|share| share * assumed_share);
        let of_step = |(step, moments): (usize, &super::lqg::Moments)| {
            let [error, speed] = [0, 2].map(|i| moments.state.fixed_view::<2, 2>(i, i).trace());
            0.003f64.powi(2) * moments.command.trace() + f64::from(step >= 30) * (error + 0.01 * speed)
        };
        real.moments(&assumed.solve().unwrap()).unwrap().iter().enumerate().map(of_step).sum::<f64>()
    };
    assert!([0.0, 0.7, 1.4].into_iter().all(|share| cost(share) > cost(1.0)), "{:?}", [0.0, 0.7, 1.0, 1.4].map(cost));
}

#[test]
fn without_noise_in_the_command_the_stationary_gains_are_riccatis() {
    // With no lag and short steps, the closed form for a free mass.
    let gain =
        design(&values(&[("muscle_lag_s", 0.0), ("effort_m_per_n", 0.03)]), 0.0, 1e-4).solve().unwrap().control[0];
    let (stiffness, speed) = (1.0 / 0.03, 0.1 / 0.03f64);
    assert!((gain[(0, 0)] / stiffness - 1.0).abs() < 3e-3, "{gain}");
    assert!((gain[(0, 2)] / (2.0 * stiffness + speed * speed).sqrt() - 1.0).abs() < 3e-3, "{gain}");

    // scipy.linalg.solve_discrete_are, for one axis of the usual design.
    let solution = design(&values(&[]), 0.1, 0.01).solve().unwrap();
    let riccati = [289.50235, 58.49994, 1.97245, 1.26718];
    assert!(
        (0..4).all(|i| (solution.control[0][(0, 2 * i)] / riccati[i] - 1.0).abs() < 1e-3),
        "{}",
        solution.control[0]
    );

    // Pushes alone never reach the muscles' states, so the filter is the limb's own.
    let design =
        design(&values(&[("expected_push_n", 2.0), ("sensor_sd_m", 0.001), ("sensor_sd_m_s", 0.03)]), 0.1, 0.01);
    let (a, b) = design.limb.discrete();
    let sensor = DMatrix::from_diagonal(&nalgebra::DVector::from_iterator(4, design.sensor_sd.map(|sd| sd * sd)));
    let kalman = &a * kalman_gain(&a, &(&b * b.transpose() * 4.0), &sensor).unwrap();
    let found = design.solve().unwrap().filter.last().unwrap()[0];
    assert!((found.rows(0, 4) - &kalman).amax() < 1e-6 * kalman.amax(), "{found}{kalman}");
}

#[test]
fn every_rung_waits_ends_where_it_aims_and_heeds_its_belief_about_mass() {
    for rung in Rung::ALL {
        let effort = if rung == Rung::OptimalFeedback { 0.003 } else { 0.02 };
        let usual =
            [("reaction_time_s", 0.2), ("aim_share", 0.8), ("effort_m_per_n", effort), ("expected_push_n", 1.0)];
        let reach = |more: &[(&str, f64)]| {
            let mut values = values(&[&usual[..], more].concat());
            values.0.retain(|name, _| rung.parameters().contains(&name.as_str()));
            reaches(&rung.build(&values).unwrap(), 1, 200).remove(0)
        };
        let made = reach(&[]);
        let x_m = |step: usize| made.samples[step].hand.position_m.x;
        assert!((x_m(20) - 0.1).abs() < 1e-6 && x_m(35) < 0.099 && (x_m(200) - 0.02).abs() < 1e-3, "{rung:?}");
        let early_speed = |made: &Recording| made.samples[28].hand.velocity_m_s.norm();
        let heavier = reach(&[("believed_mass_share", 1.3)]);
        let ratio = early_speed(&heavier) / early_speed(&made);
        match rung {
            Rung::Lqr => assert_eq!(ratio, 1.0),
            Rung::LqrKalman => assert!(ratio < 0.99, "{ratio}"),
            _ => assert!(ratio > 1.01, "{rung:?}: {ratio}"),
        }
    }
}
