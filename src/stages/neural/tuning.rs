//! The `tuning` kind.

use super::activity::Selection;
use crate::analysis::summary::{mean, sd};
use crate::analysis::tuning::means;
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::{Check, named};
use crate::table::cell::Type::{Bool, Float};
use crate::table::spec::{Spec, row};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const NEURONS: Spec = Spec {
    name: "neurons",
    about: "One row per neuron, after `neuron` and, for a model, `network`.",
    columns: &[
        ("baseline_hz", Float, "Hz", "the cosine's mean"),
        ("depth_hz", Float, "Hz", "its amplitude, half of peak to trough"),
        ("preferred_deg", Float, "°", "its peak, from 0 to 360; missing for a silent or flat neuron"),
        ("r2", Float, "", "share of the variance between directions that it explains"),
        ("peak_hz", Float, "Hz", "the highest mean rate in any direction"),
        ("active", Bool, "", "whether that rate reaches `active_hz`"),
        ("tuned", Bool, "", "whether the neuron is active, with r2 above `tuned_r2`"),
    ],
};

const CURVES: Spec = Spec {
    name: "curves",
    about: "One row per neuron and direction.",
    columns: &[
        ("direction_deg", Float, "°", "direction of the reach"),
        ("rate_hz", Float, "Hz", "mean rate"),
        ("sem_hz", Float, "Hz", "its standard error over trials"),
        ("fit_hz", Float, "Hz", "the cosine's value"),
    ],
};

/// Fits a cosine to each neuron's mean rate in each direction. Directions count equally, however many trials they have, and need not be evenly spaced.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Tuning {
    /// Reaches with recorded spikes or with muscles, or rates.
    #[schemars(extend("x-stage" = "activity", "x-tables" = ["trials", "trajectories", "neurons", "spikes", "rates", "muscles"]))]
    source: String,
    #[serde(flatten)]
    selection: Selection,
    /// A neuron is active if its mean rate reaches this in some direction.
    #[schemars(range(min = 0, max = 1e6), extend("default" = 1.0))]
    active_hz: f64,
    /// An active neuron is tuned if its r2 is above this.
    #[schemars(range(min = 0, max = 1), extend("default" = 0.5))]
    tuned_r2: f64,
}

impl Kind for Tuning {
    const NAME: &str = "tuning";
    const ROLES: &[&str] = &["tuning"];
    const TABLES: &[Spec] = &[NEURONS, CURVES];

    fn check(&self, check: &mut Check) {
        self.selection.check(check, "source", &self.source);
        Self::TABLES.iter().for_each(|table| check.add_columns(table.name, named(["network", "neuron"])));
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let activity = self.selection.mean_rates(context, &self.source)?;
        let directions = activity.directions()?;
        if directions.degrees.len() == 3 {
            context.warn("a cosine passes through any 3 points, so r2 says nothing here".to_owned());
        }
        let (mut neurons, mut curves, mut owners, mut gaps) = (NEURONS.rows(), CURVES.rows(), Vec::new(), 0);
        for neuron in 0..activity.neurons.rows() {
            let rates = activity.by_direction(&directions, neuron);
            gaps += usize::from(rates.iter().any(Vec::is_empty));
            let (fit, peak) =
                (directions.fitter.fit(&means(&rates)), means(&rates).into_iter().fold(f64::NAN, f64::max));
            let active = peak >= self.active_hz;
            neurons.push(row![
                fit.baseline,
                fit.depth,
                fit.preferred_deg,
                fit.r2,
                peak,
                active,
                active && fit.r2 > self.tuned_r2
            ]);
            for (&degrees, trials) in directions.degrees.iter().zip(&rates) {
                curves.push(row![degrees, mean(trials), sd(trials) / (trials.len() as f64).sqrt(), fit.at(degrees)]);
                owners.push(neuron);
            }
        }
        if gaps > 0 {
            context.warn(format!("no fit for {} with no rate in some direction", crate::words::count(gaps, "neuron")));
        }
        Ok(Outputs::of(NEURONS, activity.neurons.clone().beside(neurons.finish())?)
            .and(CURVES, activity.neurons.take(&owners).beside(curves.finish())?))
    }
}
