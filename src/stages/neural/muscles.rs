//! Lets the analyses of neurons read muscles.

use crate::engine::context::Context;
use crate::table::Table;
use crate::table::arrange::matches;
use crate::table::column::Column;

/// A stage's `muscles` as a table of rates, with each activation in percent.
pub fn muscles_as_rates(context: &Context, source: &str) -> Result<Table, String> {
    let (muscles, trials) = (context.table(source, "muscles")?, context.table(source, "trials")?);
    let rows: Vec<Option<usize>> = matches(&muscles, &trials, &["trial"])?.into_iter().map(|(_, row)| row).collect();
    let percents: Vec<f64> = muscles.numbers("activation")?.into_iter().map(|share| 100.0 * share).collect();
    context.warn("these are muscles, so each rate is an activation in percent, and not in hertz".to_owned());
    Table::new(vec![
        Column::new("network", vec!["muscles"; muscles.rows()]),
        muscles.column("muscle")?.renamed("neuron"),
        trials.column("direction_deg")?.take(&rows),
        Column::new("rate_hz", percents),
    ])?
    .beside(muscles.select(&["trial", "t_s"])?)
}
