//! The steps that `pca` and `jpca` share, in the order of Churchland et al. (2012).

use super::activity::{Activity, Binning, Selection};
use crate::analysis::jpca::{Components, principal_components, soft_normalise, subtract_condition_mean};
use crate::engine::context::Context;
use crate::table::Table;
use nalgebra::DMatrix;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Preparation {
    #[serde(flatten)]
    binning: Binning,
    /// The number of principal components.
    #[schemars(range(min = 1, max = 1000), extend("default" = 6))]
    pub components: usize,
    /// Each neuron is divided by its range, over all times, plus this. `false` leaves the rates as they are.
    #[schemars(extend("default" = 10.0))]
    soften_hz: Soften,
    /// Takes away the mean over conditions at each time, if there are several.
    #[schemars(extend("default" = true))]
    subtract_condition_mean: bool,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
enum Soften {
    By(#[schemars(range(min = 0, max = 1e6))] f64),
    Off(#[schemars(extend("const" = false))] bool),
}

pub struct Prepared {
    pub activity: Activity,
    /// A row per condition and time of the window, and a column per neuron.
    pub rates: DMatrix<f64>,
    /// Those rows' conditions and times.
    pub labels: Table,
    pub times_s: Vec<f64>,
}

impl Preparation {
    pub fn prepare(&self, context: &Context, source: &str, selection: &Selection) -> Result<Prepared, String> {
        let activity = selection.time_courses(context, source, &self.binning)?;
        let (mut rates, times) = (activity.matrix()?, selection.within_window(&activity.times_s)?);
        if let Soften::By(soften_hz) = self.soften_hz {
            soft_normalise(&mut rates, soften_hz);
        }
        if self.subtract_condition_mean && activity.trials.rows() > 1 {
            subtract_condition_mean(&mut rates, activity.times_s.len());
        }
        let (rows, labels) = activity.rows_at(&times)?;
        Ok(Prepared {
            rates: rates.select_rows(&rows),
            labels,
            times_s: times.iter().map(|&time| activity.times_s[time]).collect(),
            activity,
        })
    }

    pub fn components_of(&self, prepared: &Prepared) -> Result<Components, String> {
        principal_components(&prepared.rates, self.components).map_err(|rank| {
            let (neurons, conditions, times) = (prepared.rates.ncols(), prepared.activity.trials.rows(), prepared.times_s.len());
            format!("{} components need more data: {neurons} neurons, {conditions} conditions and {times} times vary in only {rank} dimensions", self.components)
        })
    }
}
