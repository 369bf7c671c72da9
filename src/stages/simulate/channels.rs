//! The keys that make senses and commands late and noisy, in any loop.

use super::task::whole_steps;
use crate::model::control::outline::Outline;
use crate::model::signals::Signals;
use crate::model::trial::channel::Channel;
use crate::model::trial::simulation::Simulation;
use crate::words::quoted_list;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Channels {
    /// The age of everything that is sensed, in whole steps of the limb. By default, as much of the delay that the controller allows for as `motor_delay_s` leaves, or none.
    #[schemars(range(min = 0, max = 10))]
    sensory_delay_s: Option<f64>,
    /// The time from a command to its force, in whole steps of the limb.
    #[schemars(range(min = 0, max = 10), extend("default" = 0.0))]
    motor_delay_s: f64,
    /// The true noise on each sensed position, drawn afresh in each step. By default, what an estimator or the controller assumes, or none.
    #[schemars(range(min = 0, max = 10))]
    sensor_sd_m: Option<f64>,
    /// The same for each velocity.
    #[schemars(range(min = 0, max = 100))]
    sensor_sd_m_s: Option<f64>,
    /// The same for each joint's angle.
    #[schemars(range(min = 0, max = 10))]
    sensor_sd_rad: Option<f64>,
    /// The same for each joint's rate.
    #[schemars(range(min = 0, max = 100))]
    sensor_sd_rad_s: Option<f64>,
    /// Noise on each commanded force, drawn afresh in each step.
    #[schemars(range(min = 0, max = 1e4))]
    motor_sd_n: Option<f64>,
    /// The same for each torque.
    #[schemars(range(min = 0, max = 1e4))]
    motor_sd_nm: Option<f64>,
    /// Further noise on each command, as a share of its size.
    #[schemars(range(min = 0, max = 100), extend("default" = 0.0))]
    motor_sd_share: f64,
}

/// A key, the unit that ends the names of its signals, and its value.
type Noise = (&'static str, &'static str, Option<f64>);

impl Channels {
    /// Each key that does not suit a limb's step or a controller's signals, with the cause.
    pub fn faults(&self, dt_s: Option<f64>, signals: Option<&Signals>) -> Vec<(String, String)> {
        let delays = [("sensory_delay_s", self.sensory_delay_s.unwrap_or(0.0)), ("motor_delay_s", self.motor_delay_s)];
        let uneven = delays.into_iter().filter_map(|(key, delay_s)| Some((key, whole_steps(delay_s, dt_s?).err()?)));
        let idle = |(key, unit, sd): Noise, names: &[String]| {
            (sd.is_some() && !names.iter().any(|name| name.ends_with(unit)))
                .then(|| (key, format!("no signal has this unit; the controller's are {}", quoted_list(names))))
        };
        let sensory = self.sensor_noise().into_iter().filter_map(|noise| idle(noise, &signals?.senses));
        let motor = self.motor_noise().into_iter().filter_map(|noise| idle(noise, &signals?.commands));
        uneven.chain(sensory).chain(motor).map(|(key, cause)| (key.to_owned(), cause)).collect()
    }

    pub fn sensor_key(&self) -> Option<&'static str> {
        self.sensor_noise().into_iter().find_map(|(key, _, sd)| sd.map(|_| key))
    }

    /// Both delays together.
    pub fn round_trip_steps(&self, dt_s: f64) -> Result<usize, String> {
        Ok(whole_steps(self.sensory_delay_s.unwrap_or(0.0), dt_s)? + whole_steps(self.motor_delay_s, dt_s)?)
    }

    /// The first key that is set to anything.
    pub fn stated_key(&self) -> Option<&'static str> {
        let others = [
            ("sensory_delay_s", self.sensory_delay_s),
            ("motor_delay_s", Some(self.motor_delay_s)),
            ("motor_sd_share", Some(self.motor_sd_share)),
        ];
        let motor = self.motor_noise().map(|(key, _, sd)| (key, sd));
        let is_stated = |(key, value): (&'static str, Option<f64>)| value.filter(|&value| value > 0.0).map(|_| key);
        self.sensor_key().or(others.into_iter().chain(motor).find_map(is_stated))
    }

    /// `estimator_sd` is the noise on the first senses where no key states it.
    pub fn lay(&self, simulation: &mut Simulation, estimator_sd: &[f64]) -> Result<(), String> {
        let (dt_s, Outline { signals, assumed, .. }) = (simulation.limb.dt_s(), &simulation.outline);
        let assumed_sd = if estimator_sd.is_empty() { &assumed.sensor_sd } else { estimator_sd };
        if let Some((key, cause)) = self.faults(Some(dt_s), Some(signals)).first() {
            return Err(format!("{key}: {cause}"));
        }
        let sds = |names: &[String], noises: &[Noise], assumed_sd: &[f64]| {
            let stated = |name: &String| noises.iter().find(|(_, unit, _)| name.ends_with(unit))?.2;
            names
                .iter()
                .enumerate()
                .map(|(i, name)| stated(name).or(assumed_sd.get(i).copied()).unwrap_or(0.0))
                .collect()
        };
        let motor_steps = whole_steps(self.motor_delay_s, dt_s)?;
        let sensory_steps = self.sensory_delay_s.map(|delay_s| whole_steps(delay_s, dt_s)).transpose()?;
        simulation.sensory = Channel {
            delay_steps: sensory_steps.unwrap_or(assumed.delay_steps.saturating_sub(motor_steps)),
            sd: sds(&signals.senses, &self.sensor_noise(), assumed_sd),
            sd_share: 0.0,
        };
        simulation.motor = Channel {
            delay_steps: motor_steps,
            sd: sds(&signals.commands, &self.motor_noise(), &[]),
            sd_share: self.motor_sd_share,
        };
        Ok(())
    }

    fn sensor_noise(&self) -> [Noise; 4] {
        [
            ("sensor_sd_m", "_m", self.sensor_sd_m),
            ("sensor_sd_m_s", "_m_s", self.sensor_sd_m_s),
            ("sensor_sd_rad", "_rad", self.sensor_sd_rad),
            ("sensor_sd_rad_s", "_rad_s", self.sensor_sd_rad_s),
        ]
    }

    fn motor_noise(&self) -> [Noise; 2] {
        [("motor_sd_n", "_n", self.motor_sd_n), ("motor_sd_nm", "_nm", self.motor_sd_nm)]
    }
}
