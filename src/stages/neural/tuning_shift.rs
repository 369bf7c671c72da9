//! The `tuning-shift` kind.

use super::activity::Selection;
use crate::analysis::summary::holm;
use crate::analysis::tuning::{means, shift};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::{Check, named};
use crate::table::arrange::matches;
use crate::table::cell::Type::{Bool, Float};
use crate::table::spec::{Spec, row};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const SHIFTS: Spec = Spec {
    name: "shifts",
    about: "One row per neuron, after the columns that name it.",
    columns: &[
        ("before_deg", Float, "°", "preferred direction before"),
        ("after_deg", Float, "°", "preferred direction after"),
        ("shift_deg", Float, "°", "the change, from −180 to 180; counter-clockwise is positive"),
        ("ci_low", Float, "°", "lower end of its 95% bootstrap interval"),
        ("ci_high", Float, "°", "its upper end"),
        ("p", Float, "", "two-sided bootstrap p"),
        ("p_holm", Float, "", "p after Holm's correction over the tuned neurons"),
        ("tuned", Bool, "", "whether r2 is above `tuned_r2` both before and after"),
    ],
};

/// The change in each neuron's preferred direction between two recordings, tested by resampling the trials of each direction. Neurons are matched by number or name.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct TuningShift {
    /// The first recording.
    #[schemars(extend("x-stage" = "activity", "x-tables" = ["trials", "trajectories", "neurons", "spikes", "rates", "muscles"]))]
    before: String,
    /// The second.
    #[schemars(extend("x-stage" = "activity", "x-tables" = ["trials", "trajectories", "neurons", "spikes", "rates", "muscles"]))]
    after: String,
    #[serde(flatten)]
    selection: Selection,
    /// A neuron is tuned if its r2 is above this.
    #[schemars(range(min = 0, max = 1), extend("default" = 0.5))]
    tuned_r2: f64,
    /// The number of bootstrap resamples.
    #[schemars(range(min = 20, max = 1_000_000), extend("default" = 2000))]
    resamples: usize,
}

impl Kind for TuningShift {
    const NAME: &str = "tuning-shift";
    const TABLES: &[Spec] = &[SHIFTS];

    fn is_random(&self) -> bool {
        true
    }

    fn check(&self, check: &mut Check) {
        self.selection.check(check, "before", &self.before);
        self.selection.check(check, "after", &self.after);
        check.add_columns(SHIFTS.name, named(["network", "neuron"]));
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let (before, after) =
            (self.selection.mean_rates(context, &self.before)?, self.selection.mean_rates(context, &self.after)?);
        let sides = [(&before, before.directions()?), (&after, after.directions()?)];
        if sides.iter().flat_map(|(_, directions)| &directions.trials).any(|trials| trials.len() < 2) {
            return Err("testing a shift needs at least 2 trials in every direction, before and after".to_owned());
        }
        let pairs = matches(&before.neurons, &after.neurons, &["neuron"])?;
        if pairs.len() != before.neurons.rows()
            || pairs.len() != after.neurons.rows()
            || pairs.iter().any(|(_, partner)| partner.is_none())
        {
            return Err("the two recordings must hold the same neurons, of one network each".to_owned());
        }
        let stream = context.stream();
        let compare = |&(neuron, partner): &(usize, Option<usize>)| {
            let rates = [0, 1].map(|i| sides[i].0.by_direction(&sides[i].1, [neuron, partner.unwrap_or(neuron)][i]));
            let both = [0, 1].map(|i| (&sides[i].1.fitter, &rates[i]));
            let fits = both.map(|(fitter, rates)| fitter.fit(&means(rates)));
            (
                fits,
                shift(both, self.resamples, &mut stream.index(neuron as u64).generator()),
                fits.iter().all(|fit| fit.r2 > self.tuned_r2),
            )
        };
        let found: Vec<_> = pairs.par_iter().map(compare).collect();
        let adjusted =
            holm(&found.iter().map(|(_, shift, tuned)| if *tuned { shift.p } else { f64::NAN }).collect::<Vec<_>>());
        let mut rows = SHIFTS.rows();
        for ((fits, shift, tuned), p_holm) in found.into_iter().zip(adjusted) {
            rows.push(row![
                fits[0].preferred_deg,
                fits[1].preferred_deg,
                shift.shift_deg,
                shift.interval_deg[0],
                shift.interval_deg[1],
                shift.p,
                p_holm,
                tuned
            ]);
        }
        Ok(Outputs::of(SHIFTS, before.neurons.clone().beside(rows.finish())?))
    }
}
