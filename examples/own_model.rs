//! Your own limb and controller, with the whole `reachlab` command around them:
//!
//!     cargo run --release --example own_model -- run examples/own_model.toml

use reachlab::{Controller, Error, Hand, Lab, Limb, Load, Percept};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::process::ExitCode;

/// A hand whose muscles take time to build up force.
#[derive(Serialize, Deserialize, JsonSchema)]
struct SlowHand {
    /// Its mass.
    #[schemars(range(min = 0.1, max = 10), extend("default" = 1.0))]
    mass_kg: f64,
    /// The time constant of its muscles.
    #[schemars(range(min = 0.005, max = 1), extend("default" = 0.04))]
    muscle_s: f64,
}

struct Moving {
    hand: Hand,
    muscles_n: [f64; 2],
}

impl Limb for SlowHand {
    const NAME: &str = "slow-hand";
    type State = Moving;

    fn dt_s(&self) -> f64 {
        0.002
    }

    fn at_rest(&self, position_m: [f64; 2]) -> Option<Moving> {
        Some(Moving { hand: Hand { position_m, velocity_m_s: [0.0; 2] }, muscles_n: [0.0; 2] })
    }

    fn step(&self, Moving { hand, muscles_n }: &mut Moving, commands_n: &[f64], load: &Load) -> [f64; 2] {
        let (dt_s, applied_n, outside_n) = (self.dt_s(), *muscles_n, load.force_n(hand.velocity_m_s));
        for axis in 0..2 {
            hand.position_m[axis] += hand.velocity_m_s[axis] * dt_s;
            hand.velocity_m_s[axis] += (applied_n[axis] + outside_n[axis]) / (self.mass_kg * load.mass_factor()) * dt_s;
            muscles_n[axis] += (commands_n[axis] - muscles_n[axis]) / self.muscle_s * dt_s;
        }
        applied_n
    }

    fn hand(&self, state: &Moving) -> Hand {
        state.hand
    }
}

/// A spring and a damper that pull the hand toward its goal.
#[derive(Serialize, Deserialize, JsonSchema)]
struct Spring {
    /// The spring's stiffness.
    #[schemars(range(min = 0, max = 1000), extend("default" = 36.0))]
    stiffness_n_per_m: f64,
    /// The damper's strength.
    #[schemars(range(min = 0, max = 100), extend("default" = 12.0))]
    damping_ns_per_m: f64,
}

impl Controller for Spring {
    const NAME: &str = "spring";
    type State = ();

    fn start(&self, _seed: u64) {}

    fn command(&self, _: &mut (), percept: &Percept, commands_n: &mut [f64]) {
        let Hand { position_m, velocity_m_s } = percept.hand;
        for (axis, command_n) in commands_n.iter_mut().enumerate() {
            *command_n = self.stiffness_n_per_m * (percept.goal_m[axis] - position_m[axis])
                - self.damping_ns_per_m * velocity_m_s[axis];
        }
    }
}

pub fn lab() -> Result<Lab, Error> {
    Lab::new().with_limb::<SlowHand>()?.with_controller::<Spring>()
}

fn main() -> Result<ExitCode, Error> {
    Ok(lab()?.main())
}
