//! The `circuit-reach` kind.

use super::tables::{MOVEMENTS, UNITS, read_body, read_circuit, read_movements, read_readouts};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::model::lesion::put_in_order;
use crate::model::limb::links::Pair;
use crate::model::liquid::control::Controller;
use crate::stages::lesions::tables::{check_lesion, read_hits};
use crate::stages::simulate::blocks::Schedule;
use crate::stages::simulate::recorder::Recorder;
use crate::stages::simulate::tables::{NEURONS, SPIKES, TRAJECTORIES, TRIALS};
use crate::stages::simulate::task::{Task, steps_in, within_row_limit};
use crate::table::Table;
use crate::table::spec::Spec;
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const ROUND: usize = 64;

/// Drives a plant from a liquid-state circuit in closed loop. The circuit gets the goal, the plant's delayed state and its own outputs, and nothing of the desired path. Nothing holds the arm at the end, so `duration_s` should be that of the training.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct CircuitReach {
    /// The plant that moves.
    #[schemars(extend("x-stage" = "circuit's plant"))]
    plant: String,
    /// The circuit.
    #[schemars(extend("x-stage" = "circuit"))]
    circuit: String,
    /// Readouts that were trained on it.
    #[schemars(extend("x-stage" = "readout", "x-tables" = ["readouts", "interface", "movements"]))]
    readout: String,
    /// The reaches to make. By default, those of the training.
    task: Option<Task>,
    /// How often they are gone through.
    #[schemars(range(min = 1, max = 1_000_000), extend("default" = 1))]
    runs: usize,
    #[serde(flatten)]
    schedule: Schedule,
    /// Damage to the circuit.
    #[schemars(extend("x-stage" = "lesion", "x-tables" = ["units"]))]
    lesion: Option<String>,
    /// Writes `spikes` and `neurons`. A spike has the time of the plant's step that it falls in.
    #[schemars(extend("default" = false))]
    record_spikes: bool,
    /// A trial has diverged, and stops, when the hand is this much further from the start than the target is.
    #[schemars(range(min = 0.001, max = 1e6), extend("default" = 5.0))]
    diverged_beyond_m: f64,
}

impl Kind for CircuitReach {
    const NAME: &str = "circuit-reach";
    const ROLES: &[&str] = &["reaches", "activity", "subjects"];
    const TABLES: &[Spec] = &[TRIALS, TRAJECTORIES, NEURONS, SPIKES];

    fn is_random(&self) -> bool {
        true
    }

    fn check(&self, check: &mut Check) {
        let (plant, readout) = (check.upstream(&self.plant), check.upstream(&self.readout));
        let dt_s = plant.and_then(|plant| plant.settings()["dt_s"].as_f64());
        let timing = self.task.as_ref().and_then(Task::size).map(|(_, timing)| timing);
        self.task.iter().for_each(|task| task.check(check, dt_s, |own| self.schedule.trials(own * self.runs)));
        self.schedule.check(check, timing.map(|timing| timing.duration_s), dt_s);
        check_lesion(check, self.lesion.as_ref(), |stage| stage == self.circuit);
        if timing.is_some_and(|timing| timing.hold_s > 0.0) {
            check.problem("task.hold_s", "the circuit starts at the go signal, and cannot hold");
        } else if self.task.is_some() && timing.is_none() {
            check.add_columns(TRIALS.name, None);
        }
        for (i, _) in self.schedule.blocks().iter().enumerate().filter(|(_, block)| block.rotation_deg != 0.0) {
            check.problem(
                &format!("blocks.{i}.rotation_deg"),
                "the circuit feels its plant, and sees no cursor to rotate",
            );
        }
        if let Some((plant, readout)) = plant.zip(readout) {
            let trained_on = readout.inputs().find(|input| readout.settings()["plant"] == *input.name());
            if readout.settings()["circuit"] != *self.circuit {
                check
                    .problem("circuit", format!("`{}` was trained on {}", self.readout, readout.settings()["circuit"]));
            } else if trained_on
                .is_some_and(|own| own.kind() != plant.kind() || own.settings()["dt_s"].as_f64() != dt_s)
            {
                check.problem(
                    "plant",
                    format!("`{}` was trained on another kind of plant, or another `dt_s`", self.readout),
                );
            }
        }
        [NEURONS, SPIKES].iter().filter(|_| !self.record_spikes).for_each(|spec| check.omit_table(spec.name));
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let (circuit, body) = (read_circuit(context, &self.circuit)?, read_body(context, &self.plant)?);
        let (once, labels) = match &self.task {
            Some(task) => task.plan(context)?,
            None => (read_movements(&context.table(&self.readout, MOVEMENTS.name)?), Table::default()),
        };
        within_row_limit(
            self.runs as f64 * once.iter().map(|reach| steps_in(reach.duration_s, body.dt_s()) + 1.0).sum::<f64>(),
        )?;
        let labels = labels.take(&(0..once.len()).collect::<Vec<_>>().repeat(self.runs));
        let (planned, labels) = self.schedule.apply((once.repeat(self.runs), labels))?;
        let mut ends = planned.iter().flat_map(|reach| [reach.start_m, reach.target_m, reach.final_target_m()]);
        if let Some([x, y]) = ends.find(|&point| body.inverse([point.into(), Pair::zeros(), Pair::zeros()]).is_none()) {
            return Err(format!("task: the arm cannot reach ({x:.3}, {y:.3}) m"));
        }
        let mut injuries: Vec<_> =
            read_hits(context, self.lesion.as_ref())?.iter().map(|hit| hit.at(hit.neuron - 1)).collect();
        put_in_order(&mut injuries);
        let (interface, readouts) = read_readouts(context, &self.readout, circuit.neurons.len())?;
        let control = Controller { circuit: &circuit, injuries: &injuries, interface, readouts };

        let mut recorder =
            Recorder::new(context, body.dt_s(), false, self.record_spikes.then(|| vec![self.circuit.clone()]))?;
        recorder.add_neurons(&self.circuit, &context.table(&self.circuit, UNITS.name)?);
        let stream = context.stream();
        let simulate = |i: usize| {
            let trial = planned[i].trial(body.dt_s(), stream.index(i as u64));
            control.simulate(&body, &trial, self.diverged_beyond_m, self.record_spikes, |_, _| {})
        };
        recorder
            .add_trials(&planned, ROUND, context, |own| own.into_par_iter().with_max_len(1).map(simulate).collect())?;
        recorder.finish(labels, context)
    }
}
