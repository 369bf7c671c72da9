//! The `liquid-readout` kind.

use super::controller::trainable;
use super::liquid_circuit::CircuitOutline;
use super::tables::{CODES, INTERFACE, MOVEMENTS, READOUTS, read_circuit, with_readouts};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::{Check, named};
use crate::model::liquid::control::{Liquid, outline};
use crate::model::liquid::interface::Interface;
use crate::model::liquid::scripted;
use crate::model::liquid::training::{Lesson, Recipe, ranges, train};
use crate::model::trial::any_limb::Forms;
use crate::stages::simulate::foreseen::CANNOT_HOLD;
use crate::stages::simulate::task::{Task, whole_steps};
use crate::table::cell::Type::{Float, Int};
use crate::table::column::Column;
use crate::table::spec::{Spec, row};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

const SCRIPTED_ERROR: &str = "scripted_error_m";

const LEARNING: Spec = Spec {
    name: "learning",
    about: "One row per fit.",
    columns: &[
        ("refit", Int, "", "0 is the fit in open loop"),
        ("rows", Int, "", "states that it was fitted to"),
        ("end_error_m", Float, "m", "mean end error of the trained movements in closed loop"),
        ("pivot_ratio", Float, "", "a lower bound on the fit's condition number"),
        ("rate_hz", Float, "Hz", "the circuit's mean rate in open loop"),
    ],
};

/// Trains a circuit's linear readouts to make minimum-jerk movements. The circuit's inputs are the goal, the plant's delayed state, and the readouts' last outputs. With its circuit, it is a controller for `reach`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct LiquidReadout {
    /// The circuit to read.
    #[schemars(extend("x-stage" = "circuit"))]
    circuit: String,
    /// A `two-link-arm`, whose angles are fed back, or a `four-pull-hand`.
    #[schemars(extend("x-stage" = "circuit's plant"))]
    plant: String,
    /// The movements. Each takes the whole `duration_s`.
    task: Task,
    /// Each stops for this long at its middle.
    #[schemars(range(min = 0, max = 3600), extend("default" = 0.0))]
    halt_s: f64,
    /// `open-loop` is the paper's single fit, with the right inputs fed in. `refit` then runs in closed loop, adds those states with the right commands, and fits again.
    #[schemars(extend("default" = "refit", "enum" = ["open-loop", "refit"]))]
    recipe: String,
    /// The feedback's delay, in whole steps of the plant.
    #[schemars(range(min = 0, max = 10), extend("default" = 0.2))]
    delay_s: f64,
    /// What the feedback's rows carry until it arrives.
    #[schemars(extend("default" = "silent", "enum" = ["silent", "start"]))]
    before_feedback: String,
    /// Feeds the commands back.
    #[schemars(extend("default" = true))]
    efference_copy: bool,
    /// Two more readouts estimate the state of this long ago, and feed two more layers.
    #[schemars(range(min = 0, max = 10))]
    estimate_delay_s: Option<f64>,
    /// `bump` marks a value's place in its row. `scaled-bump` also scales it by the value, as the paper does. `analog` spreads the value over the whole row.
    #[schemars(extend("default" = "bump", "enum" = ["bump", "scaled-bump", "analog"]))]
    code: String,
    /// The SD of a bump, in units.
    #[schemars(range(min = 0.1, max = 50), extend("default" = 0.8))]
    code_width: f64,
    /// Runs of each movement in open loop.
    #[schemars(range(min = 1, max = 10_000), extend("default" = 20))]
    variations: usize,
    /// The SD of the factor on each input in those, at each step.
    #[schemars(range(min = 0, max = 10), extend("default" = 1e-5))]
    input_noise: f64,
    /// The cost of the squared weights, beside the mean squared error.
    #[schemars(range(min = 0, max = 1e6), extend("default" = 1e-6))]
    ridge: f64,
    /// For `refit`, the number of rounds.
    #[schemars(range(min = 1, max = 1000), extend("default" = 10))]
    refits: usize,
    /// Runs of each movement in closed loop, after each fit.
    #[schemars(range(min = 1, max = 10_000), extend("default" = 5))]
    runs_per_refit: usize,
    /// One step in this many enters the fit. Above 1, training is quicker and the movements less accurate.
    #[schemars(range(min = 1, max = 1000), extend("default" = 1))]
    stride: usize,
    /// A diagnosis. It also runs the movements with the circuit hearing the wanted angles and commands in place of the real ones, as in the authors' simulator. `learning` gains the column `scripted_error_m`.
    #[schemars(extend("default" = false))]
    also_scripted: bool,
}

impl Kind for LiquidReadout {
    const NAME: &str = "liquid-readout";
    const ROLES: &[&str] = &["controller", "readout"];
    const TABLES: &[Spec] = &[LEARNING, MOVEMENTS, READOUTS, INTERFACE];

    fn is_random(&self) -> bool {
        true
    }

    fn check(&self, check: &mut Check) {
        check.builds_from(&self.plant);
        check.add_columns(LEARNING.name, named(self.also_scripted.then_some(SCRIPTED_ERROR)));
        let (limb, circuit) = (check.fact::<Forms>(&self.plant), check.fact::<CircuitOutline>(&self.circuit));
        let (Some(limb), Some(circuit)) = (limb.as_ref().and_then(Forms::invertible), circuit) else { return };
        let dt_s = limb.dt_s();
        self.task.check(check, Some(dt_s), |trials| trials);
        let delays = [
            ("delay_s", Some(self.delay_s), dt_s),
            ("estimate_delay_s", self.estimate_delay_s, dt_s),
            ("plant", Some(dt_s), circuit.dt_s),
        ];
        for (key, time_s, step_s) in delays {
            if let Some(Err(cause)) = time_s.map(|time_s| whole_steps(time_s, step_s)) {
                check.problem(key, cause);
            }
        }
        let (inputs, layers) =
            (4 + limb.signals().commands.len() + self.estimate_delay_s.map_or(0, |_| 2), circuit.layers);
        if layers < inputs {
            let cause = format!("{inputs} inputs need a layer each, but the `grid` of `{}` has {layers}", self.circuit);
            check.problem("circuit", cause);
        }
        match self.task.size() {
            Some((_, timing)) if timing.hold_s > 0.0 => check.problem("task.hold_s", CANNOT_HOLD),
            Some((_, timing)) if self.halt_s >= timing.duration_s => {
                check.problem("halt_s", "this leaves no time to move")
            }
            _ => {}
        }
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let (circuit, forms) = (Arc::new(read_circuit(context, &self.circuit)?), context.build(&self.plant)?);
        let (limb, stream) = (&**trainable(&forms, &self.plant)?, context.stream());
        let outline = outline(&self.circuit, circuit.neurons.len(), limb);
        let felt = outline.signals.wires_to(&limb.signals())?.senses;
        let estimate_steps = self.estimate_delay_s.map(|delay_s| whole_steps(delay_s, limb.dt_s())).transpose()?;
        let (planned, mut movements) = (self.task.plan(context)?.0, MOVEMENTS.rows());
        planned.iter().for_each(|reach| {
            movements.push(row![
                reach.start_m[0],
                reach.start_m[1],
                reach.target_m[0],
                reach.target_m[1],
                reach.duration_s
            ])
        });
        let lessons = planned
            .iter()
            .map(|reach| Lesson::new(limb, &felt, reach.trial(0, limb.dt_s(), stream), self.halt_s, estimate_steps));
        let lessons: Vec<Lesson> = lessons
            .collect::<Result<_, _>>()
            .map_err(|point| format!("task: the arm cannot reach ({:.3}, {:.3}) m", point.x, point.y))?;
        let interface = Interface {
            code: CODES.iter().find(|(name, _)| *name == self.code).ok_or("the code is unknown")?.1,
            width: self.code_width,
            delay_steps: whole_steps(self.delay_s, limb.dt_s())?,
            holds_start: self.before_feedback == "start",
            has_efference_copy: self.efference_copy,
            commands: outline.signals.commands.len(),
            ranges: ranges(&lessons),
        };
        let Self { variations, input_noise, ridge, runs_per_refit, stride, .. } = *self;
        let recipe = Recipe {
            variations,
            input_noise,
            ridge,
            refits: if self.recipe == "refit" { self.refits } else { 0 },
            runs_per_refit,
            stride,
        };
        let mut control = Liquid { outline, circuit, injuries: Vec::new(), interface, readouts: Vec::new() };
        let (rate_hz, rounds) = train(&mut control, &forms, &lessons, &recipe, stream)?;
        let mut rows = LEARNING.rows();
        rounds
            .iter()
            .enumerate()
            .for_each(|(i, round)| rows.push(row![i, round.rows, round.end_error_m, round.pivot_ratio, rate_hz]));
        let mut learning = rows.finish();
        if self.also_scripted {
            let error_m = scripted::end_error_m(&control, &forms, &lessons, runs_per_refit, stream.child("scripted"))?;
            let mut errors_m = vec![f64::NAN; rounds.len() - 1];
            errors_m.push(error_m);
            let about = "the same for the last fit, with feedback from a script";
            learning = learning.with(Column::new(SCRIPTED_ERROR, errors_m).described("m", about))?;
        }
        let outputs = Outputs::of(LEARNING, learning).and(MOVEMENTS, movements.finish());
        Ok(with_readouts(outputs, &control.interface, &control.readouts))
    }
}
