//! The `circuit-reach` kind.

use super::controller::read_with;
use super::tables::{MOVEMENTS, read_movements};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::model::trial::simulation::Simulation;
use crate::stages::lesions::tables::{check_lesion, read_lesion};
use crate::stages::simulate::channels::Channels;
use crate::stages::simulate::foreseen::Foreseen;
use crate::stages::simulate::runner::Runner;
use crate::stages::simulate::schedule::Schedule;
use crate::stages::simulate::tables::{NEURONS, SPIKES, TRAJECTORIES, TRIALS};
use crate::stages::simulate::task::{Task, within_row_limit};
use crate::table::Table;
use crate::table::spec::Spec;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The loop of `reach` under a liquid-state circuit, by default on the movements that it was trained on. The circuit gets the goal, the plant's delayed state and its own outputs, and nothing of the desired path. Nothing holds the arm at the end, so `duration_s` should be that of the training. A `sensory_delay_s` adds to the delay that it was trained with.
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
    #[serde(flatten)]
    channels: Channels,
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
        check.builds_from(&self.plant);
        let foreseen = Foreseen { limb: check.fact(&self.plant), controller: check.fact(&self.readout) };
        match check.upstream(&self.readout).and_then(|readout| readout.input_as("circuit")) {
            Some(trained_on) if trained_on.name() != self.circuit => {
                check.problem("circuit", format!("`{}` was trained on `{}`", self.readout, trained_on.name()))
            }
            _ => foreseen.check_pair(check, "plant", [&self.plant, &self.readout]),
        }
        foreseen.check_channels(check, &self.channels);
        foreseen.check_blocks(check, &self.schedule, self.task.as_ref());
        check_lesion(check, self.lesion.as_ref(), std::slice::from_ref(&self.circuit));
        if let Some(task) = &self.task {
            foreseen.check_task(check, task, |in_task| self.schedule.trials(in_task * self.runs));
            check.add_columns(TRIALS.name, task.size().map(|_| Vec::new()));
        }
        [NEURONS, SPIKES].iter().filter(|_| !self.record_spikes).for_each(|spec| check.omit_table(spec.name));
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let (once, labels) = match &self.task {
            Some(task) => task.plan(context)?,
            None => (read_movements(&context.table(&self.readout, MOVEMENTS.name)?), Table::default()),
        };
        within_row_limit(2.0 * (self.runs * once.len()) as f64)?;
        let labels = labels.take(&(0..once.len()).collect::<Vec<_>>().repeat(self.runs));
        let (planned, labels) = self.schedule.apply(context, (once.repeat(self.runs), labels))?;
        let controller = read_with(context, &self.readout, &self.circuit, &self.plant)?;
        let intact = Simulation::new(&context.build(&self.plant)?, controller)?;
        let lesion = read_lesion(context, self.lesion.as_ref())?;
        let mut simulation = Simulation { diverged_beyond_m: self.diverged_beyond_m, ..intact.lesioned(&lesion)? };
        self.channels.lay(&mut simulation, &[])?;
        let mut runner = Runner::new(simulation, &planned, context)?;
        if self.record_spikes {
            runner.listen(|_, _| true, None)?;
        }
        runner.run(|_, _| Ok(()))?;
        runner.recorder.finish(labels, context)
    }
}
