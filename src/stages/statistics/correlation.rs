//! The `correlation` kind.

use crate::analysis::correlation::{p_of_correlation, pearson, spearman};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::{Check, named};
use crate::stages::tables::formula::{check_formula, evaluate, rows_where};
use crate::stages::tables::source::Source;
use crate::table::cell::Type::{Float, Int};
use crate::table::frame::{group_keys, groups};
use crate::table::spec::{Spec, row};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const RESULT: Spec = Spec {
    name: "result",
    about: "One row per group, after the columns of `by`.",
    columns: &[
        ("r", Float, "", "the correlation; missing if either side is constant"),
        ("p", Float, "", "two-sided; exact for Spearman's of up to 12 untied pairs, and otherwise from Student's t"),
        ("n", Int, "", "rows in which both sides are present"),
    ],
};

/// The correlation of two columns, within groups of rows.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Correlation {
    #[serde(flatten)]
    source: Source,
    /// A formula that picks the rows first.
    r#where: Option<String>,
    /// A column or formula.
    x: String,
    /// The other column or formula.
    y: String,
    /// The columns to group by.
    #[schemars(extend("default" = []))]
    by: Vec<String>,
    /// Spearman's is of the ranks.
    #[schemars(extend("default" = "pearson", "enum" = ["pearson", "spearman"]))]
    method: String,
}

impl Kind for Correlation {
    const NAME: &str = "correlation";
    const TABLES: &[Spec] = &[RESULT];

    fn check(&self, check: &mut Check) {
        let columns = self.source.columns(check);
        for (key, formula) in [("x", &self.x), ("y", &self.y)]
            .into_iter()
            .chain(self.r#where.iter().map(|condition| ("where", condition)))
        {
            check_formula(check, key, &columns, formula);
        }
        check.require_columns("by", &columns, &self.by);
        check.add_columns(RESULT.name, named(&self.by));
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let table = rows_where(self.source.read(context)?, self.r#where.as_deref())?;
        let (x, y) = (evaluate(&table, &self.x)?.numbers()?, evaluate(&table, &self.y)?.numbers()?);
        let (members, mut rows) = (groups(&table, &self.by)?, RESULT.rows());
        for group in &members {
            let (x, y): (Vec<f64>, Vec<f64>) =
                group.iter().map(|&row| (x[row], y[row])).filter(|(x, y)| !(x + y).is_nan()).unzip();
            let [r, p] = match self.method.as_str() {
                "spearman" => spearman(&x, &y),
                _ => {
                    let r = pearson(&x, &y);
                    [r, p_of_correlation(r, x.len())]
                }
            };
            rows.push(row![r, p, x.len()]);
        }
        Ok(Outputs::of(RESULT, group_keys(&table, &self.by, &members)?.beside(rows.finish())?))
    }
}
