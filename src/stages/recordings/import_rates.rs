//! The `import-rates` kind.

use super::file_format::{ColumnKey, FileFormat, numbers_of};
use super::listed::{Listed, repeated};
use super::lists::list_items;
use super::raw_trials::times_of;
use super::units::per_second;
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::import::budget::Budget;
use crate::import::layout::Header;
use crate::import::sheet::{MAX_FILE_BYTES, Sheet};
use crate::import::units::{ANGLES, per, stated_unit};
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
    /// The unit of the time column. By default, the unit in the file's header, or else `s`. Clock times are recognised.
    #[schemars(extend("enum" = ["s", "ms", "us", "ns", "min"]))]
    time_unit: Option<String>,
    /// The unit of the direction column. By default, the unit in the file's header, or else `deg`.
    #[schemars(extend("enum" = ["deg", "rad"]))]
    direction_unit: Option<String>,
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
    /// The time within the trial. If its cells hold lists, so do the neurons'.
    time: Option<ColumnKey>,
}

impl Kind for ImportRates {
    const NAME: &str = "import-rates";
    const ROLES: &[&str] = &["activity"];
    const MAX_FILE_BYTES: u64 = MAX_FILE_BYTES;
    const TABLES: &[Spec] = &[RATES];

    fn check(&self, check: &mut Check) {
        check.read_file("path", &self.path);
        check.add_columns(RATES.name, None);
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let file = &context.files()[0];
        let sheet = self.format.read(context, file, Header::Guess)?;
        let warn = |warning| context.warn(format!("{}: {warning}", file.name));
        let rates = self.unlisted(&sheet).and_then(|long| self.lengthen(long.as_ref().unwrap_or(&sheet), &warn));
        Ok(Outputs::of(RATES, rates.map_err(|cause| format!("{}: {cause}", file.path.display()))?))
    }
}

impl ImportRates {
    /// The user's word outweighs the file's.
    fn per_degree(&self, direction: &Column, warn: &dyn Fn(String)) -> f64 {
        let stated = stated_unit(direction);
        let given = self.direction_unit.as_deref().and_then(|given| per(ANGLES, given));
        match (given, per(ANGLES, stated)) {
            (Some(given), Some(of_file)) if given != of_file => {
                warn(format!("the file gives directions in {stated}, but `direction_unit` says otherwise"));
                given
            }
            (given, of_file) => given.or(of_file).unwrap_or(1.0),
        }
    }

    /// A row whose time is a list becomes a row for each of its items.
    fn unlisted(&self, sheet: &Sheet) -> Result<Option<Sheet>, String> {
        let Some(time) = &self.columns.time else { return Ok(None) };
        let time = time.find_in(sheet, "time")?;
        let Some(listed) = Listed::of(time, &sheet.lines, &self.format.missing)? else { return Ok(None) };
        let (budget, columns, ignored) = (Budget::default(), sheet.table.columns(), self.ignored(sheet)?);
        budget.take_cells(listed.rows.len() as u64, columns.len() as u64)?;
        let is_list = |text: &str| list_items(text).is_some();
        let spread = |column: &Column| {
            if ignored.iter().any(|other| other.name == column.name) {
                Ok(column.take(&vec![None; listed.rows.len()]))
            } else if column.cells().filter_map(Cell::text).any(is_list) && !self.names_trials(sheet, column) {
                listed.items(column)
            } else {
                repeated(column, &listed.rows, &budget)
            }
        };
        Ok(Some(Sheet {
            table: Table::new(columns.iter().map(spread).collect::<Result<_, _>>()?)?,
            lines: listed.rows.iter().flatten().map(|&row| sheet.lines[row]).collect(),
            dropped_columns: sheet.dropped_columns.clone(),
            unread: sheet.unread.clone(),
            ..Sheet::default()
        }))
    }

    /// Such a label may look like a list.
    fn names_trials(&self, sheet: &Sheet, column: &Column) -> bool {
        let mut keys = [&self.columns.condition, &self.columns.trial].into_iter().flatten();
        keys.any(|key| key.find_in(sheet, "").is_ok_and(|found| found.name == column.name))
    }

    /// It is no mistake to ignore a column that the reader passed over.
    fn ignored<'s>(&self, sheet: &'s Sheet) -> Result<Vec<&'s Column>, String> {
        let is_there = |key: &&ColumnKey| match key {
            ColumnKey::Name(name) => sheet.unread.iter().all(|column| column.name != *name),
            ColumnKey::Number(number) => !sheet.dropped_columns.contains(number),
        };
        self.ignore.iter().filter(is_there).map(|key| key.find_in(sheet, "ignore")).collect()
    }

    fn lengthen(&self, sheet: &Sheet, warn: &dyn Fn(String)) -> Result<Table, String> {
        let Sheet { table, lines, .. } = sheet;
        let mut used = self.ignored(sheet)?;
        let mut labels = Table::default();
        let Labels { condition, trial, direction, time } = &self.columns;
        for (key, given) in [("condition", condition), ("trial", trial), ("direction", direction), ("time", time)] {
            let Some(column) = given.as_ref().map(|given| given.find_in(sheet, key)).transpose()? else { continue };
            used.push(column);
            let scaled = |name: &str, unit: &str, values: Vec<f64>, per: f64| {
                Column::new(name, values.into_iter().map(|value| value / per).collect::<Vec<_>>()).described(unit, key)
            };
            let label = match key {
                "direction" => {
                    let per = self.per_degree(column, warn);
                    scaled("direction_deg", "°", numbers_of(column, lines)?, per)
                }
                "time" if column.cells().find_map(Cell::text).is_some_and(|text| text.contains(':')) => {
                    scaled("t_s", "s", times_of(column, lines)?, 1.0)
                }
                "time" => {
                    let per = per_second(column, self.time_unit.as_deref(), warn);
                    scaled("t_s", "s", numbers_of(column, lines)?, per)
                }
                _ => column.renamed(key).described("", key),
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

        let rest = table.columns().iter().filter(|column| used.iter().all(|other| other.name != column.name));
        let (indices, neurons): (Vec<&Column>, Vec<&Column>) =
            rest.partition(|column| column.name.starts_with("__index_level_"));
        indices.iter().for_each(|index| warn(format!("passed over column `{}`, the index of pandas", index.name)));
        if neurons.is_empty() || table.rows() == 0 || neurons.len() * table.rows() > MAX_ROWS {
            return Err(format!(
                "{} neurons in {} rows is not between 1 and {MAX_ROWS} rates",
                neurons.len(),
                table.rows()
            ));
        }
        // Each label is repeated for every neuron, and each neuron's name for every row.
        let label_bytes = labels.columns().iter().flat_map(Column::cells).filter_map(Cell::text).map(str::len);
        let name_bytes = neurons.iter().map(|neuron| neuron.name.len());
        let text_bytes = label_bytes.sum::<usize>() * neurons.len() + name_bytes.sum::<usize>() * table.rows();
        Budget::default().take_bytes(text_bytes as u64)?;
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
