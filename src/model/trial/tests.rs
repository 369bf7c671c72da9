//! The loop's channels, seen through a controller that notes what it is told.

use super::any_limb::Forms;
use super::channel::Channel;
use super::perturbation::Perturbation;
use super::recording::Trial;
use super::simulation::Simulation;
use crate::lanes::Lanes;
use crate::model::control::outline::Outline;
use crate::model::control::{Controller, Percept, Running, Start};
use crate::model::limb::point_mass::PointMass;
use crate::model::plane::Pair;
use crate::model::signals::Signals;
use crate::random::Stream;
use std::sync::{Arc, Mutex};

/// Pushes rightward with 2 N, and keeps the sensed x of its first lane.
#[derive(Default)]
struct Steady(Mutex<Vec<f64>>);

impl Controller for Steady {
    fn outline(&self) -> Outline {
        Outline::new(Signals::of_hand())
    }

    fn start<'a>(&'a self, _: &Start<'a, '_>) -> Box<dyn Running + 'a> {
        Box::new(self)
    }
}

impl Running for &Steady {
    fn command(&mut self, percept: &Percept, commands: &mut [Lanes<f64>]) {
        self.0.lock().unwrap().push(percept.senses[0][0]);
        commands[0].fill(2.0);
        commands[1].fill(0.0);
    }
}

fn trial(index: usize, steps: i32) -> Trial {
    let (perturbation, stream) = (Perturbation::NONE, Stream::new(101, "test").index(index as u64));
    Trial { index, start_m: Pair::zeros(), target_m: Pair::x(), steps, perturbation, stream }
}

fn simulation(controller: Arc<Steady>, sensory: Channel, motor: Channel) -> Simulation<'static> {
    let limb = Forms::of(PointMass { mass_kg: 1.0, damping_ns_per_m: 0.0, curl_ns_per_m: 0.0, dt_s: 0.001 });
    Simulation { sensory, motor, ..Simulation::new(&limb, controller).unwrap() }
}

fn sd(values: impl Iterator<Item = f64> + Clone) -> f64 {
    (values.clone().map(|value| value * value).sum::<f64>() / values.count() as f64).sqrt()
}

#[test]
fn senses_and_commands_arrive_just_as_late_as_stated() {
    let (controller, late) = (Arc::<Steady>::default(), |delay_steps| Channel { delay_steps, ..Channel::default() });
    let samples = simulation(controller.clone(), late(3), late(5)).run(&[trial(0, 20)]).remove(0).samples;
    assert!(samples.iter().all(|sample| sample.force_n.x == if sample.step < 5 { 0.0 } else { 2.0 }));
    let expected: Vec<f64> = (0..=20usize).map(|step| samples[step.saturating_sub(3)].hand.position_m.x).collect();
    assert_eq!(*controller.0.lock().unwrap(), expected);
    assert!(expected[20] > 0.0);
}

#[test]
fn noise_has_the_stated_size_and_the_two_kinds_add_in_variance() {
    let controller = Arc::<Steady>::default();
    let sensory = Channel { sd: vec![0.01, 0.0, 0.0, 0.0], ..Channel::default() };
    let motor = Channel { sd: vec![0.3; 2], sd_share: 0.2, delay_steps: 0 };
    let samples = simulation(controller.clone(), sensory, motor).run(&[trial(0, 10_000)]).remove(0).samples;
    let seen = controller.0.lock().unwrap();
    let sds = [
        (sd(samples.iter().zip(&*seen).map(|(sample, x_m)| x_m - sample.hand.position_m.x)), 0.01),
        (sd(samples.iter().map(|sample| sample.force_n.x - 2.0)), 0.5),
        (sd(samples.iter().map(|sample| sample.force_n.y)), 0.3),
    ];
    // The standard error of an SD from 10,000 draws is 0.7%.
    assert!(sds.iter().all(|(found, expected)| (found / expected - 1.0).abs() < 0.03), "{sds:?}");
}

#[test]
fn a_trial_is_the_same_alone_as_among_longer_and_shorter_ones() {
    let noisy = Channel { sd: vec![0.3; 2], sd_share: 0.2, delay_steps: 2 };
    let simulation = simulation(Arc::default(), Channel::default(), noisy);
    let trials = [trial(0, 5), trial(1, 30), trial(2, 60)];
    for (together, trial) in simulation.run(&trials).iter().zip(trials) {
        let alone = simulation.run(&[trial]).remove(0);
        assert_eq!(together.samples.len(), trial.steps as usize + 1);
        assert!(together.samples.iter().map(|sample| sample.hand).eq(alone.samples.iter().map(|sample| sample.hand)));
    }
}
