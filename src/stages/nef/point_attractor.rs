//! The `point-attractor` kind.

use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::model::nef::design::{Built, Tuning, in_ball, on_sphere};
use crate::model::nef::population::Synapse;
use crate::model::nef::premotor::{RECURRENT_SYNAPSE_S, recurrence};
use crate::random::Generator;
use crate::table::cell::Type::{Float, Int};
use crate::table::spec::{Spec, row};
use rand::RngExt;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const DT_S: f64 = 0.001;
const STEPS_PER_BIN: usize = 50;
const BINS: usize = 15;
const PULL_PER_S: f64 = 5.0;

const RATES: Spec = Spec {
    name: "rates",
    about: "Each neuron's rate in bins of 50 ms.",
    columns: &[
        ("condition", Int, "", "the movement, from 1"),
        ("t_s", Float, "s", "the middle of the bin"),
        ("neuron", Int, "", "the neuron, from 1"),
        ("rate_hz", Float, "Hz", "its rate"),
    ],
};

const MOVEMENTS: Spec = Spec {
    name: "movements",
    about: "One row per movement.",
    columns: &[
        RATES.columns[0],
        ("distance", Float, "", "from the origin to its goal"),
        ("end_error", Float, "", "from its last state to its goal"),
    ],
};

/// One recurrent population that carries any number of degrees of freedom from the origin to random goals in 0.75 s, as in the second prediction of DeWolf et al. (2016).
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct PointAttractor {
    /// The degrees of freedom.
    #[schemars(range(min = 1, max = 32))]
    dimensions: usize,
    /// The population's size.
    #[schemars(range(min = 10, max = 10_000), extend("default" = 1000))]
    neurons: usize,
    /// The number of movements.
    #[schemars(range(min = 1, max = 300), extend("default" = 20))]
    movements: usize,
}

impl Kind for PointAttractor {
    const NAME: &str = "point-attractor";
    const ROLES: &[&str] = &["activity"];
    const TABLES: &[Spec] = &[RATES, MOVEMENTS];

    fn is_random(&self) -> bool {
        true
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let example = |generator: &mut Generator| {
            let state = in_ball(self.dimensions, generator);
            let fed_back = recurrence(&state, &state.iter().map(|x| -PULL_PER_S * x).collect::<Vec<_>>(), DT_S);
            [state, fed_back]
        };
        let population =
            Built::new("attractor", self.neurons, &Tuning::USUAL, &[], context.stream(), example).population;
        let (mut rates, mut movements, synapse) =
            (RATES.rows(), MOVEMENTS.rows(), Synapse::new(RECURRENT_SYNAPSE_S, DT_S));
        for movement in 1..=self.movements {
            let stream = context.stream().index(movement as u64);
            let (mut generator, mut firing, mut state) =
                (stream.generator(), population.start(DT_S, stream), vec![0.0; self.dimensions]);
            let distance = generator.random_range(0.4..0.9);
            let goal: Vec<f64> = on_sphere(self.dimensions, &mut generator).into_iter().map(|x| x * distance).collect();
            for bin in 0..BINS {
                let mut counts = vec![0.0; self.neurons];
                for _ in 0..STEPS_PER_BIN {
                    firing.step(&state);
                    let pulled: Vec<f64> = goal.iter().map(|x| PULL_PER_S * x).collect();
                    synapse.pass(&mut state, &recurrence(&firing.decoded, &pulled, DT_S));
                    counts.iter_mut().zip(&firing.spikes).for_each(|(count, spike)| *count += f64::from(*spike));
                }
                let bin_s = STEPS_PER_BIN as f64 * DT_S;
                let t_s = ((2 * bin + 1) * STEPS_PER_BIN) as f64 / 2000.0;
                counts
                    .iter()
                    .enumerate()
                    .for_each(|(neuron, count)| rates.push(row![movement, t_s, neuron + 1, count / bin_s]));
            }
            movements.push(row![
                movement,
                distance,
                state.iter().zip(&goal).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
            ]);
        }
        Ok(Outputs::of(RATES, rates.finish()).and(MOVEMENTS, movements.finish()))
    }
}
