//! The `best` kind.

use super::formula::{check_formula, evaluate};
use super::source::{Source, TABLE};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::{Check, named};
use crate::table::cell::Type::Int;
use crate::table::frame::{group_keys, groups};
use crate::table::spec::{Spec, row};
use crate::words::count;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const COUNTS: Spec = Spec {
    name: "counts",
    about: "One row per group, after the columns of `by`.",
    columns: &[
        ("rows", Int, "", "all its rows"),
        ("left_out", Int, "", "those that did not finish, or have no score"),
        ("kept", Int, "", "those kept"),
    ],
};

/// Keeps the best of several restarts, which it gathers. A row with no score, or whose `status` is not "finished", is left out and counted.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Best {
    #[serde(flatten)]
    source: Source,
    /// A column or formula; less is better.
    score: String,
    /// How many to keep of each group.
    #[schemars(range(min = 1, max = 1_000_000))]
    keep: usize,
    /// The columns to group by.
    #[schemars(extend("default" = []))]
    by: Vec<String>,
}

impl Kind for Best {
    const NAME: &str = "best";
    const TABLES: &[Spec] = &[TABLE, COUNTS];

    fn check(&self, check: &mut Check) {
        let columns = self.source.columns(check);
        check_formula(check, "score", &columns, &self.score);
        check.require_columns("by", &columns, &self.by);
        check.add_columns(TABLE.name, columns);
        check.add_columns(COUNTS.name, named(&self.by));
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let table = self.source.read(context)?;
        let (scores, members) = (evaluate(&table, &self.score)?.numbers()?, groups(&table, &self.by)?);
        let is_sound = |row: &usize| {
            !scores[*row].is_nan() && table.cell("status", *row).text().is_none_or(|status| status == "finished")
        };
        let (mut kept, mut counts) = (Vec::new(), COUNTS.rows());
        for rows in &members {
            let mut sound: Vec<usize> = rows.iter().copied().filter(is_sound).collect();
            sound.sort_by(|&a, &b| scores[a].total_cmp(&scores[b]));
            counts.push(row![rows.len(), rows.len() - sound.len(), sound.len().min(self.keep)]);
            if sound.len() < self.keep {
                context.warn(format!("only {} can be kept, where `keep` is {}", count(sound.len(), "row"), self.keep));
            }
            kept.extend(sound.into_iter().take(self.keep));
        }
        if let left_out @ 1.. = (0..table.rows()).filter(|row| !is_sound(row)).count() {
            context.warn(format!(
                "left out {left_out} of {} that stalled, diverged or have no score",
                count(table.rows(), "row")
            ));
        }
        Ok(Outputs::of(TABLE, table.take(&kept))
            .and(COUNTS, group_keys(&table, &self.by, &members)?.beside(counts.finish())?))
    }
}
