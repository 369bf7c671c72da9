//! The `rates` kind.

use super::activity::{Binning, Selection};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::table::cell::Type::Float;
use crate::table::spec::Spec;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const RATES: Spec = Spec {
    name: "rates",
    about: "One row per condition, time and neuron, after the columns that name them: `condition`, `direction_deg`, `t_s`, `network` and `neuron`.",
    columns: &[("rate_hz", Float, "Hz", "mean firing rate")],
};

/// Each neuron's rate over time, averaged over the trials of each condition: a peristimulus time histogram.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Rates {
    /// Reaches with recorded spikes, or rates.
    #[schemars(extend("x-stage" = "activity", "x-tables" = ["trials", "trajectories", "neurons", "spikes", "rates", "muscles"]))]
    source: String,
    #[serde(flatten)]
    selection: Selection,
    #[serde(flatten)]
    binning: Binning,
}

impl Kind for Rates {
    const NAME: &str = "rates";
    const ROLES: &[&str] = &["activity"];
    const TABLES: &[Spec] = &[RATES];

    fn check(&self, check: &mut Check) {
        self.selection.check(check, "source", &self.source);
        check.add_columns(RATES.name, None);
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let activity = self.selection.time_courses(context, &self.source, &self.binning)?;
        let (rows, labels) = activity.rows_at(&self.selection.within_window(&activity.times_s)?)?;
        let (times, neurons) = (activity.times_s.len(), activity.neurons.rows());
        let cells = || (0..rows.len() * neurons).map(|i| (i / neurons, i % neurons));
        let (which_row, which_neuron): (Vec<_>, Vec<_>) = cells().unzip();
        let rates: Vec<f64> =
            cells().map(|(row, neuron)| activity.rate(rows[row] / times, rows[row] % times, neuron)).collect();
        Ok(Outputs::of(
            RATES,
            labels
                .take(&which_row)
                .beside(activity.neurons.take(&which_neuron))?
                .beside(RATES.table(vec![rates.into()]))?,
        ))
    }
}
