//! A limb's own signals as a table, whose columns depend on the limb.

use super::recorder::time_of;
use super::tables::TRAJECTORIES;
use crate::model::trial::any_limb::AnyLimb;
use crate::model::trial::recording::{Recording, Trial};
use crate::table::Table;
use crate::table::column::Column;
use crate::table::spec::{Rows, Spec, row};
use crate::table::units::unit_of_name;

pub const LIMB: Spec = Spec {
    name: "limb",
    about: "With `record_limb`: for each row of `trajectories`, a column for each further sense of the limb, free of delay and noise, and for each command as it arrives.",
    columns: TRAJECTORIES.columns.split_at(2).0,
};

pub struct LimbTable {
    dt_s: f64,
    places: Rows,
    /// Each a name, a description and the values.
    signals: Vec<(String, &'static str, Vec<f64>)>,
}

impl LimbTable {
    pub fn new(limb: &dyn AnyLimb) -> Self {
        let signals = limb.signals();
        let senses = signals.senses.into_iter().skip(4).map(|name| (name, "a sense of the limb", Vec::new()));
        let commands = signals.commands.into_iter().map(|name| (name, "a command, as it arrives", Vec::new()));
        Self { dt_s: limb.dt_s(), places: LIMB.rows(), signals: senses.chain(commands).collect() }
    }

    pub fn add(&mut self, trial: &Trial, recording: &Recording) {
        for (detail, sample) in recording.details.iter().zip(&recording.samples) {
            self.places.push(row![trial.index + 1, time_of(sample.step, self.dt_s)]);
            let values = detail.senses.iter().chain(&detail.commands);
            self.signals.iter_mut().zip(values).for_each(|((.., column), &value)| column.push(value));
        }
    }

    pub fn finish(self) -> Result<Table, String> {
        let column = |(name, about, values): (String, &str, Vec<f64>)| {
            Column::new(&name, values).described(unit_of_name(&name), about)
        };
        self.places.finish().beside(Table::new(self.signals.into_iter().map(column).collect())?)
    }
}
