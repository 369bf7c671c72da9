//! The `wrist-network` kind.

use super::noise::NoiseKeys;
use super::tables::{DESIGN, SIGNALS, UNITS, WEIGHTS, with_wrist_network};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::model::optimise::{Ending, Method};
use crate::model::recurrent::network::{Design, Noises};
use crate::model::recurrent::pack::{Double, Single};
use crate::model::recurrent::training::{Recipe, train};
use crate::table::cell::Type::{Float, Int, Text};
use crate::table::spec::{Spec, row};
use crate::words::size;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const USUAL_NOISES: Noises = Noises { constant: 0.2, fluctuating: 0.2, intrinsic: 0.2 };
/// The frozen noise and the activity of one neuron in one step of one trial, in double precision.
const BYTES_PER_ACTIVITY: usize = 72;
const MOST_BYTES: usize = 8_000_000_000;
const RAMP_STEP_DEG: f64 = 5.0;

pub const SEARCH: Spec = Spec {
    name: "search",
    about: "How the training went, in one row.",
    columns: &[
        (
            "status",
            Text,
            "",
            "finished; stalled, if no step lowered the cost before the searches were used up; or diverged",
        ),
        ("searches", Int, "", "line searches made"),
        ("training_error", Float, "", "the last cost"),
        ("family", Text, "", "the signs of the target's and the posture's weights, such as (+,−)"),
    ],
};

const LEARNING: Spec = Spec {
    name: "learning",
    about: "One row per line search.",
    columns: &[
        ("search", Int, "", "its number"),
        ("error", Float, "", "the cost, without that of any forcing"),
        ("shift_deg", Float, "°", "the mean shift of preferred direction"),
        ("forced_deg", Float, "°", "the shift that it was held to"),
    ],
};

/// Trains one of Todorov's recurrent rate networks, under frozen noise, to turn a target's direction and a forearm posture into two muscle commands. The readout is found by regression. Its groups are `output` and `interneuron`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct WristNetwork {
    /// Each value gives other starting weights, trials and noise; sweep it for restarts.
    #[schemars(extend("default" = 1))]
    restart: u32,
    /// A multiple of 4.
    #[schemars(range(min = 8, max = 400), extend("default" = 20))]
    neurons: usize,
    /// Recurrent steps before the output is read.
    #[schemars(range(min = 1, max = 1000), extend("default" = 15))]
    steps: usize,
    /// Synaptic depression: a neuron of rate f sends f / (1 + this × f).
    #[schemars(range(min = 0, max = 10), extend("default" = 0.1))]
    depression: f64,
    #[serde(flatten)]
    noise: NoiseKeys,
    /// `additive-noise` fixes every noise at its size for the mean signal. `centred` centres the inputs on 0, and makes their noise additive.
    #[schemars(extend("default" = "published", "enum" = ["published", "additive-noise", "centred"]))]
    signals: String,
    /// Draws the slopes on posture evenly from −1 to 1, in place of ±1.
    #[schemars(extend("default" = false))]
    random_slopes: bool,
    /// Adds an input u from −1 to 1 that multiplies the wanted output by 2ᵘ.
    #[schemars(extend("default" = false))]
    scaling_input: bool,
    /// Makes half the neurons interneurons, which have input weights of their own and do not feed the output. With `one-way`, output neurons do not feed them.
    #[schemars(extend("default" = "none", "enum" = ["none", "two-way", "one-way"]))]
    interneurons: String,
    /// The SD of the starting weights.
    #[schemars(range(min = 0, max = 100), extend("default" = 0.1))]
    start_sd: f64,
    /// Starts the target's and the posture's weights at these, and not at random. Their signs pick the family of solutions.
    #[schemars(inner(range(min = -100, max = 100)))]
    start_inputs: Option<[f64; 2]>,
    /// The same for interneurons, if they differ.
    #[schemars(inner(range(min = -100, max = 100)))]
    start_interneuron_inputs: Option<[f64; 2]>,
    /// Training trials.
    #[schemars(range(min = 16, max = 1_000_000), extend("default" = 2000))]
    trials: usize,
    /// The search's directions.
    #[schemars(extend("default" = "conjugate-gradients", "enum" = ["conjugate-gradients", "bfgs"]))]
    optimiser: String,
    /// Line searches, after any forcing.
    #[schemars(range(max = 100_000), extend("default" = 200))]
    searches: usize,
    /// The cost of the readout's squared weights.
    #[schemars(range(min = 0, max = 1e6), extend("default" = 0.0))]
    readout_cost: f64,
    /// First holds the shift of preferred directions at this, by a cost. It gets there from 0 in steps of 5°.
    #[schemars(range(min = 0, max = 180))]
    forced_shift_deg: Option<f64>,
    /// The line searches of that forcing.
    #[schemars(range(min = 1, max = 100_000), extend("default" = 150))]
    forced_searches: usize,
}

impl Kind for WristNetwork {
    const NAME: &str = "wrist-network";
    const ROLES: &[&str] = &["wrist network", "network"];
    const TABLES: &[Spec] = &[SEARCH, LEARNING, UNITS, WEIGHTS, DESIGN];

    fn is_random(&self) -> bool {
        true
    }

    fn check(&self, check: &mut Check) {
        let bytes = self.neurons * self.steps * self.trials * BYTES_PER_ACTIVITY
            + if self.optimiser == "bfgs" { 8 * self.neurons.pow(4) } else { 0 };
        if !self.neurons.is_multiple_of(4) {
            check.problem("neurons", "directions, slopes and types divide evenly only if this is a multiple of 4");
        } else if bytes > MOST_BYTES {
            check.problem(
                "neurons",
                format!(
                    "this would need {} of memory, above the limit of {}",
                    size(bytes as u64),
                    size(MOST_BYTES as u64)
                ),
            );
        }
        if self.start_interneuron_inputs.is_some() && self.interneurons == "none" {
            check.problem("start_interneuron_inputs", "there are no `interneurons`");
        }
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let stream = context.stream().index(self.restart.into());
        let design = Design {
            neurons: Design::neurons(
                self.neurons,
                self.interneurons != "none",
                self.random_slopes.then(|| stream.child("slopes")),
            ),
            steps: self.steps,
            depression: self.depression,
            noises: self.noise.over(USUAL_NOISES),
            signals: SIGNALS.iter().find(|&&(name, _)| name == self.signals).ok_or("`signals` is unknown")?.1,
            has_scaling_input: self.scaling_input,
            outputs_feed_interneurons: self.interneurons != "one-way",
        };
        let start = design.starting_weights(
            self.start_sd,
            [self.start_inputs, self.start_interneuron_inputs.or(self.start_inputs)],
            stream.child("weights"),
        );
        let method = if self.optimiser == "bfgs" { Method::Bfgs } else { Method::PolakRibiere };
        let recipe = Recipe { trials: self.trials, method, readout_cost: self.readout_cost, phases: self.phases() };
        let progress = |done: usize| context.progress(done, recipe.phases.iter().map(|phase| phase.0).sum());
        // With no noise on its inputs, a network codes them in changes too small for single precision.
        let needs_double = design.noises.constant + design.noises.fluctuating < 1e-3;
        let trained = if needs_double {
            train::<Double>(&design, start, &recipe, stream, progress)
        } else {
            train::<Single>(&design, start, &recipe, stream, progress)
        };

        let status = match trained.ending {
            Ending::Finished => "finished",
            Ending::Stalled => "stalled",
            Ending::Diverged => "diverged",
        };
        if trained.ending != Ending::Finished {
            context.warn(format!("the search {status} after {} line searches", trained.curve.len()));
        }
        let sign = |channel| {
            if trained.weights[design.weights(&[]).input_index(channel, &design.neurons[0])] < 0.0 {
                '−'
            } else {
                '+'
            }
        };
        let search = SEARCH.row(row![
            status,
            trained.curve.len(),
            trained.curve.last().map(|last| last.error),
            &format!("({},{})", sign(0), sign(1))
        ]);
        let mut curve = LEARNING.rows();
        for (i, progress) in trained.curve.iter().enumerate() {
            curve.push(row![
                i + 1,
                progress.error,
                progress.shift_rad.to_degrees(),
                progress.forced_rad.map(f64::to_degrees)
            ]);
        }
        Ok(with_wrist_network(
            Outputs::of(SEARCH, search).and(LEARNING, curve.finish()),
            &design,
            &trained.weights,
            &trained.readout,
        ))
    }
}

impl WristNetwork {
    fn phases(&self) -> Vec<(usize, Option<f64>)> {
        let ramp = self.forced_shift_deg.into_iter().flat_map(|last_deg| {
            let levels = (last_deg / RAMP_STEP_DEG).ceil() as usize + 1;
            let searches =
                move |level: usize| self.forced_searches * (level + 1) / levels - self.forced_searches * level / levels;
            (0..levels)
                .map(move |level| (searches(level), Some((level as f64 * RAMP_STEP_DEG).min(last_deg).to_radians())))
        });
        ramp.chain([(self.searches, None)]).collect()
    }
}
