//! The `import-rates` kind.

use super::file_format::{ColumnKey, FileFormat, numbers_of};
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::import::layout::Header;
use crate::import::sheet::Sheet;
use crate::table::Table;
use crate::table::cell::Cell;
use crate::table::cell::Type::{Float, Text};
use crate::table::column::Column;
use crate::table::frame::groups;
use crate::table::parquet::MAX_ROWS;
use crate::table::spec::{Spec, row};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const RATES: Spec = Spec {
    name: "rates",
    about: "One row per row of the file and neuron, after those of `condition`, `trial`, `direction_deg` and `t_s` that were given.",
    columns: &[
        ("neuron", Text, "", "the neuron's column in the file"),
        ("rate_hz", Float, "Hz", "its rate, as the file gives it"),
    ],
};

/// Reads recorded firing rates from a wide table, in which every column not named in `columns` is a neuron.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct ImportRates {
    /// The file, relative to the file that declares this stage.
    path: String,
    /// The columns that say what a row is. With no `trial`, rows that agree in the rest are successive trials.
    columns: Labels,
    /// The unit of the time column.
    #[schemars(extend("default" = "s", "enum" = ["s", "ms", "us"]))]
    time_unit: String,
    /// The unit of the direction column.
    #[schemars(extend("default" = "deg", "enum" = ["deg", "rad"]))]
    direction_unit: String,
    /// Columns that are neither labels nor neurons.
    #[schemars(extend("default" = []))]
    ignore: Vec<ColumnKey>,
    #[serde(flatten)]
    format: FileFormat,
}

#[derive(Serialize, Deserialize, JsonSchema)]
struct Labels {
    /// Trials of one condition are averaged. By default the direction stands in.
    condition: Option<ColumnKey>,
    /// The trial's name or number.
    trial: Option<ColumnKey>,
    /// The reach's direction, counter-clockwise from rightward.
    direction: Option<ColumnKey>,
    /// The time within the trial.
    time: Option<ColumnKey>,
}

impl Kind for ImportRates {
    const NAME: &str = "import-rates";
    const ROLES: &[&str] = &["activity"];
    const TABLES: &[Spec] = &[RATES];

    fn check(&self, check: &mut Check) {
        check.read_file("path", &self.path);
        check.add_columns(RATES.name, None);
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let file = &context.files()[0];
        let sheet = self.format.read(context, file, Header::Guess)?;
        Ok(Outputs::of(RATES, self.lengthen(&sheet).map_err(|cause| format!("{}: {cause}", file.path.display()))?))
    }
}

impl ImportRates {
    fn lengthen(&self, sheet: &Sheet) -> Result<Table, String> {
        let Sheet { table, lines, .. } = sheet;
        let per_second =
            [("ms", 1e3), ("us", 1e6)].iter().find(|(unit, _)| *unit == self.time_unit).map_or(1.0, |unit| unit.1);
        let per_degree = if self.direction_unit == "rad" { 1f64.to_radians() } else { 1.0 };
        let mut used: Vec<&Column> =
            self.ignore.iter().map(|key| key.find(table, "ignore")).collect::<Result<_, _>>()?;
        let mut labels = Table::default();
        let Labels { condition, trial, direction, time } = &self.columns;
        for (key, given, numeric) in [
            ("condition", condition, None),
            ("trial", trial, None),
            ("direction", direction, Some(("direction_deg", "°", per_degree))),
            ("time", time, Some(("t_s", "s", per_second))),
        ] {
            let Some(column) = given.as_ref().map(|given| given.find(table, key)).transpose()? else { continue };
            used.push(column);
            let label = match numeric {
                None => column.renamed(key).described("", key),
                Some((name, unit, per)) => Column::new(
                    name,
                    numbers_of(column, lines)?.into_iter().map(|value| value / per).collect::<Vec<_>>(),
                )
                .described(unit, key),
            };
            if let Some(row) = label.cells().position(|cell| cell == Cell::Null) {
                return Err(format!("line {}: the {key} is missing", lines[row]));
            }
            labels = labels.with(label)?;
        }
        let mut repeat = vec![1; table.rows()];
        let all_labels = labels.clone().with(Column::new("", repeat.clone()))?;
        for rows in groups(&all_labels, &all_labels.names().collect::<Vec<_>>())? {
            if let (Some(_), [first, second, ..]) = (trial, &rows[..]) {
                return Err(format!(
                    "lines {} and {} are the same trial; name the column that tells them apart in `columns`",
                    lines[*first], lines[*second]
                ));
            }
            rows.into_iter().zip(1..).for_each(|(row, number)| repeat[row] = number);
        }
        if trial.is_none() {
            labels = labels.with(Column::new("trial", repeat).described("", "number of the repeat"))?;
        }

        let neurons: Vec<&Column> =
            table.columns().iter().filter(|column| used.iter().all(|other| other.name != column.name)).collect();
        if neurons.is_empty() || table.rows() == 0 || neurons.len() * table.rows() > MAX_ROWS {
            return Err(format!(
                "{} neurons in {} rows is not between 1 and {MAX_ROWS} rates",
                neurons.len(),
                table.rows()
            ));
        }
        let mut rows = RATES.rows();
        for neuron in &neurons {
            let rates =
                numbers_of(neuron, lines).map_err(|cause| format!("{cause}, or list the column in `ignore`"))?;
            rates.into_iter().for_each(|rate| rows.push(row![&neuron.name, rate]));
        }
        labels
            .take(&(0..neurons.len() * table.rows()).map(|i| i % table.rows()).collect::<Vec<_>>())
            .beside(rows.finish())
    }
}
