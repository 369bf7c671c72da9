//! The `pca` kind.

use super::activity::Selection;
use super::population::Preparation;
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::table::cell::Type::{Float, Int};
use crate::table::column::Column;
use crate::table::spec::{Spec, row};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const COMPONENTS: Spec = Spec {
    name: "components",
    about: "One row per component.",
    columns: &[
        ("component", Int, "", "its number, largest first"),
        ("variance_fraction", Float, "", "its share of all the neurons' variance"),
    ],
};
const SCORES: Spec = Spec {
    name: "scores",
    about: "`condition`, `direction_deg` and `t_s`, then `pc1`, `pc2` and so on.",
    columns: &[],
};
const LOADINGS: Spec = Spec {
    name: "loadings",
    about: "The columns that name each neuron, then its weight in `pc1`, `pc2` and so on.",
    columns: &[],
};

/// The principal components of a population's rates over conditions and time.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Pca {
    /// Reaches with recorded spikes, or rates.
    #[schemars(extend("x-stage" = "activity", "x-tables" = ["trials", "trajectories", "neurons", "spikes", "rates", "muscles"]))]
    source: String,
    #[serde(flatten)]
    selection: Selection,
    #[serde(flatten)]
    preparation: Preparation,
}

impl Kind for Pca {
    const NAME: &str = "pca";
    const TABLES: &[Spec] = &[COMPONENTS, SCORES, LOADINGS];

    fn check(&self, check: &mut Check) {
        self.selection.check(check, "source", &self.source);
        [SCORES, LOADINGS].iter().for_each(|table| check.add_columns(table.name, None));
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let prepared = self.preparation.prepare(context, &self.source, &self.selection)?;
        let found = self.preparation.components_of(&prepared)?;
        let (mut components, mut scores, mut loadings) =
            (COMPONENTS.rows(), prepared.labels, prepared.activity.neurons);
        for (i, (score, loading)) in found.scores.column_iter().zip(found.loadings.column_iter()).enumerate() {
            components.push(row![i + 1, score.norm_squared() / found.total]);
            scores = scores.with(
                Column::new(&format!("pc{}", i + 1), score.as_slice().to_vec())
                    .described("", "score on this component"),
            )?;
            loadings = loadings.with(
                Column::new(&format!("pc{}", i + 1), loading.as_slice().to_vec())
                    .described("", "weight in this component"),
            )?;
        }
        Ok(Outputs::of(COMPONENTS, components.finish()).and(SCORES, scores).and(LOADINGS, loadings))
    }
}
