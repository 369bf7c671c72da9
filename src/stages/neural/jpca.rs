//! The `jpca` kind.

use super::activity::Selection;
use super::population::Preparation;
use crate::analysis::jpca::{principal_components, rotations, shuffle_conditions};
use crate::analysis::summary::{quantile, sorted};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::{Check, named};
use crate::table::Table;
use crate::table::cell::Type::{Bool, Float, Int};
use crate::table::spec::{ColumnSpec, Spec, row};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const PLANE: ColumnSpec = ("plane", Int, "", "number of the plane, fastest first");
const R2_SKEW: ColumnSpec = ("r2_skew", Float, "", "share of the state's change that pure rotation explains");
const R2_FULL: ColumnSpec = ("r2_full", Float, "", "the share that any linear dynamics explain");

const PLANES: Spec = Spec {
    name: "planes",
    about: "One row per plane of rotation.",
    columns: &[
        PLANE,
        ("variance_fraction", Float, "", "its share of all the neurons' variance"),
        ("frequency_hz", Float, "Hz", "its speed of rotation"),
        R2_SKEW,
        R2_FULL,
        (
            "start_spread",
            Float,
            "",
            "root mean square size of the conditions' first states, over that of all their states",
        ),
    ],
};

const FIT: Spec = Spec {
    name: "fit",
    about: "The fit over all the components, in one row.",
    columns: &[
        R2_SKEW,
        R2_FULL,
        ("shuffled_r2_95", Float, "", "the 95th percentile of r2_skew among the shuffles"),
        ("p", Float, "", "the share of shuffles, counting the data as one, that fit at least as well"),
        ("rotates", Bool, "", "whether r2_skew beats 95% of the shuffles"),
    ],
};

const PROJECTIONS: Spec = Spec {
    name: "projections",
    about: "The state in each plane, after `condition`, `direction_deg` and `t_s`.",
    columns: &[
        PLANE,
        ("jpc1", Float, "", "along the axis on which the first states spread most"),
        ("jpc2", Float, "", "along the other axis"),
    ],
};

/// Finds the planes in which a population's activity rotates (Churchland et al. 2012), and tests the rotation against shuffled data.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Jpca {
    /// Reaches with recorded spikes, or rates.
    #[schemars(extend("x-stage" = "activity", "x-tables" = ["trials", "trajectories", "neurons", "spikes", "rates", "muscles"]))]
    source: String,
    #[serde(flatten)]
    selection: Selection,
    #[serde(flatten)]
    preparation: Preparation,
    /// The number of controls. Each gives every neuron the conditions in a random order of its own.
    #[schemars(range(max = 100_000), extend("default" = 100))]
    shuffles: u64,
}

impl Kind for Jpca {
    const NAME: &str = "jpca";
    const TABLES: &[Spec] = &[PLANES, FIT, PROJECTIONS];

    fn is_random(&self) -> bool {
        self.shuffles > 0
    }

    fn check(&self, check: &mut Check) {
        self.selection.check(check, "source", &self.source);
        check.add_columns(PROJECTIONS.name, named(["condition", "direction_deg", "t_s"]));
        if self.preparation.components % 2 == 1 {
            check.problem("components", "planes come in pairs of components, so this must be even");
        }
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let prepared = self.preparation.prepare(context, &self.source, &self.selection)?;
        let (times, components) = (prepared.times_s.len(), self.preparation.components);
        let steps: Vec<f64> = prepared.times_s.windows(2).map(|pair| pair[1] - pair[0]).collect();
        if times < 3 || steps.iter().any(|step| (step / steps[0] - 1.0).abs() > 1e-3) {
            return Err(format!(
                "jPCA needs at least 3 evenly spaced times in the window, and there are {times}{}",
                if times < 3 { "" } else { ", unevenly spaced" }
            ));
        }
        let found = rotations(&self.preparation.components_of(&prepared)?, times)
            .ok_or("too few conditions and times to fit dynamics; widen the window, or lower `components`")?;

        let can_shuffle = prepared.activity.trials.rows() > 1;
        if self.shuffles > 0 && !can_shuffle {
            context.warn("the shuffle control needs at least 2 conditions, so there is none".to_owned());
        }
        let shuffled = |index: u64| {
            let rates = shuffle_conditions(&prepared.rates, times, &mut context.stream().index(index).generator());
            // A shuffle that cannot be fitted must not count in the data's favour.
            principal_components(&rates, components)
                .ok()
                .and_then(|reduced| rotations(&reduced, times))
                .map_or(1.0, |fit| fit.r2_skew)
        };
        let controls =
            sorted(&(0..if can_shuffle { self.shuffles } else { 0 }).into_par_iter().map(shuffled).collect::<Vec<_>>());
        let as_good = (!controls.is_empty()).then(|| controls.iter().filter(|&&r2| r2 >= found.r2_skew).count());
        let (p, rotates) = as_good
            .map(|number| ((number + 1) as f64 / (controls.len() + 1) as f64, 20 * number <= controls.len()))
            .unzip();

        let (mut planes, mut projections) = (PLANES.rows(), Vec::new());
        for (i, plane) in found.planes.iter().enumerate() {
            let first: f64 = plane.projection.row_iter().step_by(times).map(|state| state.norm_squared()).sum();
            let (frequency_hz, spread) = (
                plane.radians_per_step / std::f64::consts::TAU / steps[0],
                (first * times as f64 / plane.projection.norm_squared()).sqrt(),
            );
            planes.push(row![i + 1, plane.variance_fraction, frequency_hz, plane.r2_skew, plane.r2_full, spread]);
            let mut states = PROJECTIONS.rows();
            plane.projection.row_iter().for_each(|state| states.push(row![i + 1, state[0], state[1]]));
            projections.push(prepared.labels.clone().beside(states.finish())?);
        }
        let fit = FIT.row(row![found.r2_skew, found.r2_full, quantile(&controls, 0.95), p, rotates]);
        Ok(Outputs::of(PLANES, planes.finish()).and(FIT, fit).and(PROJECTIONS, Table::stack(&projections)?))
    }
}
