//! Your own plant and controller, with the whole `reachlab` command around them:
//!
//!     cargo run --release --example own_model -- run examples/own_model.toml

use reachlab::{Error, Inputs, Kind, Lab, Table};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::f64::consts::TAU;
use std::process::ExitCode;

const DT_S: f64 = 0.002;
const STEPS: i32 = 750;
const DISTANCE_M: f64 = 0.2;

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

impl Kind for SlowHand {
    const NAME: &str = "slow-hand";
    const ROLES: &[&str] = &["slow hand"];

    fn run(&self, _: &Inputs) -> Result<Vec<(&'static str, Table)>, Error> {
        let plant = Table::new().with_numbers("mass_kg", [self.mass_kg])?.with_numbers("muscle_s", [self.muscle_s])?;
        Ok(vec![("plant", plant)])
    }
}

/// Centre-out reaches under a spring and damper that pull toward the target.
#[derive(Serialize, Deserialize, JsonSchema)]
struct SpringReach {
    /// The hand that moves.
    #[schemars(extend("x-stage" = "slow hand"))]
    plant: String,
    /// The spring's stiffness.
    #[schemars(range(min = 0, max = 1000), extend("default" = 36.0))]
    stiffness_n_per_m: f64,
    /// The damper's.
    #[schemars(range(min = 0, max = 100), extend("default" = 12.0))]
    damping_ns_per_m: f64,
    /// The number of targets.
    #[schemars(range(min = 1, max = 360), extend("default" = 8))]
    targets: i32,
}

impl Kind for SpringReach {
    const NAME: &str = "spring-reach";
    const ROLES: &[&str] = &["reaches"];

    fn run(&self, inputs: &Inputs) -> Result<Vec<(&'static str, Table)>, Error> {
        let plant = inputs.table(&self.plant, "plant")?;
        let (mass_kg, muscle_s) = (plant.numbers("mass_kg")?[0], plant.numbers("muscle_s")?[0]);
        let angles = (0..self.targets).map(|i| TAU * f64::from(i) / f64::from(self.targets));
        let targets: Vec<[f64; 2]> = angles.map(|angle| [DISTANCE_M * angle.cos(), DISTANCE_M * angle.sin()]).collect();

        let mut rows: Vec<[f64; 5]> = Vec::new();
        for target in &targets {
            let (mut position, mut velocity, mut force) = ([0.0; 2], [0.0; 2], [0.0; 2]);
            for step in 0..STEPS {
                rows.push([f64::from(step) * DT_S, position[0], position[1], velocity[0], velocity[1]]);
                for i in 0..2 {
                    let command =
                        self.stiffness_n_per_m * (target[i] - position[i]) - self.damping_ns_per_m * velocity[i];
                    position[i] += velocity[i] * DT_S;
                    velocity[i] += force[i] / mass_kg * DT_S;
                    force[i] += (command - force[i]) / muscle_s * DT_S;
                }
            }
        }

        // These two tables, with these columns, are all that the analyses and figures need.
        let mut trials = Table::new().with_integers("trial", 1..=self.targets)?;
        for (i, axis) in ["x", "y"].iter().enumerate() {
            trials = trials.with_numbers(&format!("start_{axis}_m"), targets.iter().map(|_| 0.0))?;
            trials = trials.with_numbers(&format!("target_{axis}_m"), targets.iter().map(|target| target[i]))?;
        }
        let mut trajectories =
            Table::new().with_integers("trial", (0..self.targets * STEPS).map(|row| 1 + row / STEPS))?;
        for (i, name) in ["t_s", "x_m", "y_m", "vx_m_s", "vy_m_s"].iter().enumerate() {
            trajectories = trajectories.with_numbers(name, rows.iter().map(|row| row[i]))?;
        }
        Ok(vec![("trials", trials), ("trajectories", trajectories)])
    }
}

pub fn lab() -> Result<Lab, Error> {
    Lab::new().with_kind::<SlowHand>()?.with_kind::<SpringReach>()
}

fn main() -> Result<ExitCode, Error> {
    Ok(lab()?.main())
}
