//! The `force-map` kind.

use super::tables::read_network;
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::lanes::LANES;
use crate::model::belief::code::Code;
use crate::model::belief::expectation::Axis;
use crate::model::belief::sampler::Sampler;
use crate::model::control::job::Job;
use crate::stages::laws::tables::read_law;
use crate::table::cell::Type::{Float, Int, Text};
use crate::table::spec::{ColumnSpec, Spec, row};
use nalgebra::DMatrix;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const X: ColumnSpec = ("x_m", Float, "m", "error in position");
const VX: ColumnSpec = ("vx_m_s", Float, "m/s", "error in velocity");
const NEURON: ColumnSpec = ("neuron", Int, "", "the neuron's number");
const SAMPLES_EACH: usize = 200;

const FORCES: Spec = Spec {
    name: "forces",
    about: "The exact mean and SD of the force at each point of the grid.",
    columns: &[
        X,
        VX,
        ("wanted_n", Float, "N", "the law's force"),
        ("expected_n", Float, "N", "the network's mean force"),
        ("error_n", Float, "N", "the size of their difference"),
        ("error_within_limit_n", Float, "N", "the same, with the law's force cut to what the motor units can give"),
        ("sd_n", Float, "N", "the SD of the network's force"),
    ],
};

const CHANCES: Spec = Spec {
    name: "chances",
    about: "Each neuron's exact chance of firing at each point.",
    columns: &[NEURON, ("group", Text, "", "its group"), X, VX, ("chance", Float, "", "chance of firing in one step")],
};

const BOUNDARIES: Spec = Spec {
    name: "boundaries",
    about: "Two points of the line on which each hidden neuron fires half the time.",
    columns: &[NEURON, X, VX],
};

const SAMPLES: Spec = Spec {
    name: "samples",
    about: "Forces drawn while the input is held still.",
    columns: &[
        ("wanted_n", Float, "N", "the law's force"),
        ("step", Int, "", "number of the draw"),
        ("force_n", Float, "N", "the force drawn"),
    ],
};

/// An analog network's force along x, over the errors in x and vx that it was trained on (Berniker and Penny 2018, figures 2, 3 and 8).
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct ForceMap {
    /// The network.
    #[schemars(extend("x-stage" = "analog network", "x-tables" = ["units", "weights", "codes", "law"]))]
    network: String,
    /// Points along each side of the grid.
    #[schemars(range(min = 2, max = 301), extend("default" = 41))]
    points: usize,
    /// The law's forces at which to draw samples.
    #[schemars(length(max = 16), inner(range(min = -1e4, max = 1e4)), extend("default" = [0.0]))]
    sample_at_n: Vec<f64>,
}

impl Kind for ForceMap {
    const NAME: &str = "force-map";
    const TABLES: &[Spec] = &[FORCES, CHANCES, BOUNDARIES, SAMPLES];

    fn is_random(&self) -> bool {
        true
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let (network, law) = (read_network(context, &self.network)?, read_law(context, &self.network, Job::Control)?);
        let [x_limit, vx_limit, force_limit] = [network.inputs[0], network.inputs[2], network.outputs[0]].map(|port| {
            let (Code::Analog { limit } | Code::Motor { limit, .. } | Code::Binary { limit, .. }) = port.code;
            limit
        });
        let along = |index: usize| 2.0 * index as f64 / (self.points - 1) as f64 - 1.0;
        let grid = DMatrix::from_fn(self.points.pow(2), 4, |k, input| {
            [x_limit * along(k / self.points), 0.0, vx_limit * along(k % self.points), 0.0][input]
        });
        let axis = Axis::new(&network, network.outputs[0], &grid);
        let neuron = |unit: usize| unit + 1 - network.inputs.len();

        let (mut forces, [mean, sd]) = (FORCES.rows(), axis.force());
        for (k, point) in grid.row_iter().enumerate() {
            let wanted = law.row(0).dot(&point);
            forces.push(row![
                point[0],
                point[2],
                wanted,
                mean[k],
                (mean[k] - wanted).abs(),
                (mean[k] - wanted.clamp(-force_limit, force_limit)).abs(),
                sd[k]
            ]);
        }
        let (mut chances, mut boundaries) = (CHANCES.rows(), BOUNDARIES.rows());
        for (unit, chance) in axis.hidden.iter().cloned().chain(network.outputs[0].units().zip(axis.output_chances())) {
            grid.row_iter().zip(&chance).for_each(|(point, &chance)| {
                chances.push(row![neuron(unit), &network.units[unit].group, point[0], point[2], chance])
            });
        }
        for &(unit, _) in &axis.hidden {
            for vx in [-vx_limit, vx_limit] {
                let logit = |x: f64| network.units[unit].logit(&[x, 0.0, vx, 0.0]);
                boundaries.push(row![neuron(unit), logit(0.0) / (logit(0.0) - logit(1.0)), vx]);
            }
        }

        let (sampler, mut samples) = (Sampler::new(&network), SAMPLES.rows());
        let mut batch = sampler.batch(&std::array::from_fn(|lane| context.stream().index(lane as u64)));
        let mut inputs = [[0.0; LANES]; 4];
        inputs[0].iter_mut().zip(&self.sample_at_n).for_each(|(x, wanted)| *x = wanted / law[(0, 0)]);
        for step in 1..=SAMPLES_EACH {
            let mut force = [[0.0; LANES]; 2];
            sampler.step(&mut batch, &inputs, None, &mut force);
            self.sample_at_n.iter().zip(force[0]).for_each(|(&wanted, drawn)| samples.push(row![wanted, step, drawn]));
        }
        Ok(Outputs::of(FORCES, forces.finish())
            .and(CHANCES, chances.finish())
            .and(BOUNDARIES, boundaries.finish())
            .and(SAMPLES, samples.finish()))
    }
}
