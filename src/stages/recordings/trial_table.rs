//! A table with a row per trial, beside the files of paths.

use super::cleaning::{Action, Note};
use super::file_format::{ColumnKey, FileFormat};
use crate::engine::context::Context;
use crate::experiment::check::Check;
use crate::experiment::graph::InputFile;
use crate::import::layout::Header;
use crate::import::sheet::{Sheet, read_to_pick_from};
use crate::table::Table;
use crate::table::cell::Cell;
use crate::table::column::Column;
use crate::table::frame::groups;
use crate::words::{quoted_list, shortened};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::path::PathBuf;

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct TrialsKey {
    /// The table's file.
    path: String,
    /// The columns that find a trial's row. Among the paths, each is a column, a label of `path`, or a key of `columns`.
    #[schemars(length(min = 1))]
    pub on: Vec<String>,
    #[serde(flatten)]
    format: FileFormat,
}

impl TrialsKey {
    pub fn file(&self, check: &Check) -> PathBuf {
        check.folder_of("trials.path").join(self.path.replace('\\', "/"))
    }

    /// `taken` are the names of the files of paths. Two files of one stage cannot share a name.
    pub fn declare(&self, check: &mut Check, taken: &[String]) {
        let path = self.file(check);
        match taken.iter().find(|name| path.ends_with(name) && path.is_file()) {
            Some(name) => {
                let name = format!("{name} (trials)");
                check.stand_in("trials.path", &name);
                check.add_file(InputFile { name, path });
            }
            None => check.read_file("trials.path", &self.path.replace('\\', "/")),
        }
    }

    pub fn read<'a>(&'a self, context: &Context, file: &'a InputFile) -> Result<TrialTable<'a>, String> {
        let sheet = self.format.read_quietly(read_to_pick_from, context, file, Header::Guess)?;
        sheet.warnings.iter().for_each(|warning| context.warn(format!("{}: {warning}", file.name)));
        let find = |name: &String| {
            ColumnKey::Name(name.clone()).find(&sheet.table, "").cloned().map_err(|_| {
                let names = quoted_list(&sheet.table.names().collect::<Vec<_>>());
                format!("trials.on: {} has no one column `{name}`; it has {names}", file.path.display())
            })
        };
        let keys: Vec<Column> = self.on.iter().map(find).collect::<Result<_, _>>()?;
        let mut rows = HashMap::new();
        for row in 0..sheet.table.rows() {
            if let Some(earlier) = key_at(&keys, row).and_then(|key| rows.insert(key, row)) {
                return Err(format!(
                    "{}: lines {} and {} are both {}; add the column that tells them apart to `trials.on`",
                    file.path.display(),
                    sheet.lines[earlier],
                    sheet.lines[row],
                    described(&self.on, &keys, row)
                ));
            }
        }
        Ok(TrialTable { name: &file.name, on: &self.on, used: vec![false; sheet.table.rows()], sheet, keys, rows })
    }
}

pub struct TrialTable<'a> {
    pub name: &'a str,
    pub on: &'a [String],
    pub sheet: Sheet,
    keys: Vec<Column>,
    rows: HashMap<Vec<String>, usize>,
    used: Vec<bool>,
}

impl TrialTable<'_> {
    /// This table's row for each row of paths, whose values of `on` are `keys`.
    pub fn rows_for(&mut self, keys: &[Column]) -> Result<Vec<Option<usize>>, String> {
        let mut found = vec![None; keys[0].len()];
        for rows in grouped(keys)? {
            let partner = key_at(keys, rows[0]).and_then(|key| self.rows.get(&key)).copied();
            partner.inspect(|&partner| self.used[partner] = true);
            rows.into_iter().for_each(|row| found[row] = partner);
        }
        Ok(found)
    }

    pub fn is_key(&self, column: &Column) -> bool {
        self.keys.iter().any(|key| key.name == column.name)
    }

    /// Fails if no path found a row.
    pub fn require_a_match(&self) -> Result<(), String> {
        if self.used.contains(&true) {
            return Ok(());
        }
        let first = if self.used.is_empty() { "missing".to_owned() } else { described(self.on, &self.keys, 0) };
        Err(format!("trials.on: no path has a row in {}, whose first row is {first}", self.name))
    }

    /// Each row that no path found, with its trial's name.
    pub fn unused(&self) -> impl Iterator<Item = (String, Note)> {
        (0..self.used.len()).filter(|&row| !self.used[row]).map(|row| {
            let (cause, lines) = ("no path has its values of `trials.on`".to_owned(), [self.sheet.lines[row]; 2]);
            (described(self.on, &self.keys, row), Note { action: Action::LeftOut, cause, lines, rows: 1 })
        })
    }
}

/// The rows of each distinct combination of some columns, whose names may repeat.
pub fn grouped(keys: &[Column]) -> Result<Vec<Vec<usize>>, String> {
    let table = Table::new(keys.iter().enumerate().map(|(i, key)| key.renamed(&i.to_string())).collect())?;
    groups(&table, &table.names().collect::<Vec<_>>())
}

/// `07` in a file's name is the 7 of a spreadsheet. A missing value matches nothing.
fn key_at(keys: &[Column], row: usize) -> Option<Vec<String>> {
    let text = |cell: Cell| match cell {
        Cell::Null => None,
        Cell::Text(text) => Some(match (text.trim().parse::<i128>(), text.trim().parse::<f64>()) {
            (Ok(whole), _) => whole.to_string(),
            (_, Ok(value)) if value.fract() == 0.0 && !text.contains(['e', 'E']) => value.to_string(),
            _ => text.trim().to_owned(),
        }),
        other => Some(other.to_string()),
    };
    keys.iter().map(|key| text(key.cell(row))).collect()
}

fn described(names: &[String], keys: &[Column], row: usize) -> String {
    let pairs = names.iter().zip(keys).map(|(name, key)| format!("{name} {}", shortened(&key.cell(row).to_string())));
    pairs.collect::<Vec<_>>().join(", ")
}
