//! The `population-vector` kind.

use super::activity::{Binning, Selection};
use crate::analysis::tuning::{Cosine, direction_deg, means, unit, wrapped};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::{Check, named};
use crate::table::cell::Type::Float;
use crate::table::spec::{ColumnSpec, Spec, row};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const DIRECTION: ColumnSpec = ("direction_deg", Float, "°", "direction of the reach");
const X: ColumnSpec = ("x_hz", Float, "Hz", "rightward part");
const Y: ColumnSpec = ("y_hz", Float, "Hz", "forward part");
const ERROR: ColumnSpec =
    ("error_deg", Float, "°", "from the reach's direction to the vector's; counter-clockwise is positive");

const VECTORS: Spec = Spec {
    name: "vectors",
    about: "The population vector of each direction, over the window.",
    columns: &[DIRECTION, X, Y, ERROR],
};
const PARTS: Spec = Spec {
    name: "parts",
    about: "What each neuron adds to it, after the columns that name the neuron.",
    columns: &[DIRECTION, X, Y],
};
const OVER_TIME: Spec = Spec {
    name: "over_time",
    about: "The vector of each condition at each time of the window.",
    columns: &[DIRECTION, ("t_s", Float, "s", "time"), X, Y, ERROR],
};

/// Sums the neurons' preferred directions, each weighted by its rate (Georgopoulos et al. 1986). The directions come from a cosine fit to the same trials.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct PopulationVector {
    /// Reaches with recorded spikes, or rates.
    #[schemars(extend("x-stage" = "activity", "x-tables" = ["trials", "trajectories", "neurons", "spikes", "rates", "muscles"]))]
    source: String,
    #[serde(flatten)]
    selection: Selection,
    #[serde(flatten)]
    binning: Binning,
    /// Weights are rates less the neuron's baseline. Without that, an uneven spread of preferred directions biases every vector.
    #[schemars(extend("default" = true))]
    subtract_baseline: bool,
    /// Only neurons whose r2 is above this take part.
    #[schemars(range(min = 0, max = 1), extend("default" = 0.0))]
    tuned_r2: f64,
}

impl Kind for PopulationVector {
    const NAME: &str = "population-vector";
    const TABLES: &[Spec] = &[VECTORS, PARTS, OVER_TIME];

    fn check(&self, check: &mut Check) {
        self.selection.check(check, "source", &self.source);
        check.add_columns(PARTS.name, named(["network", "neuron"]));
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let activity = self.selection.mean_rates(context, &self.source)?;
        let directions = activity.directions()?;
        let rates: Vec<Vec<f64>> =
            (0..activity.neurons.rows()).map(|neuron| means(&activity.by_direction(&directions, neuron))).collect();
        let fits = rates.iter().map(|rates| directions.fitter.fit(rates)).enumerate();
        let voters: Vec<(usize, Cosine)> =
            fits.filter(|(_, fit)| fit.r2 > self.tuned_r2 && !fit.preferred_deg.is_nan()).collect();
        if voters.len() < 2 {
            return Err(format!(
                "a population vector needs at least 2 neurons with r2 above {}, and there are {}",
                self.tuned_r2,
                voters.len()
            ));
        }
        let part = |fit: &Cosine, rate: f64| {
            unit(fit.preferred_deg)
                .map(|along| along * (rate - if self.subtract_baseline { fit.baseline } else { 0.0 }))
        };
        let sum = |rate_of: &dyn Fn(usize) -> f64| {
            voters
                .iter()
                .map(|(neuron, fit)| part(fit, rate_of(*neuron)))
                .fold([0.0; 2], |a, b| [a[0] + b[0], a[1] + b[1]])
        };

        let (mut vectors, mut parts, mut owners, mut over_time) =
            (VECTORS.rows(), PARTS.rows(), Vec::new(), OVER_TIME.rows());
        for (d, &degrees) in directions.degrees.iter().enumerate() {
            let total = sum(&|neuron| rates[neuron][d]);
            vectors.push(row![degrees, total[0], total[1], wrapped(direction_deg(total) - degrees)]);
            for (neuron, fit) in &voters {
                let [x, y] = part(fit, rates[*neuron][d]);
                parts.push(row![degrees, x, y]);
                owners.push(*neuron);
            }
        }
        let courses = self.selection.time_courses(context, &self.source, &self.binning)?;
        for (condition, degrees) in courses.trials.numbers("direction_deg")?.into_iter().enumerate() {
            for time in self.selection.within_window(&courses.times_s)? {
                let total = sum(&|neuron| courses.rate(condition, time, neuron));
                over_time.push(row![
                    degrees,
                    courses.times_s[time],
                    total[0],
                    total[1],
                    wrapped(direction_deg(total) - degrees)
                ]);
            }
        }
        Ok(Outputs::of(VECTORS, vectors.finish())
            .and(PARTS, activity.neurons.take(&owners).beside(parts.finish())?)
            .and(OVER_TIME, over_time.finish()))
    }
}
