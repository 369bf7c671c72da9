//! Finds a column for a file of paths: in the file, in its name, or in the table of trials.

use super::file_format::ColumnKey;
use super::listed::{field_column, fields, repeated};
use crate::import::budget::Budget;
use crate::import::sheet::Sheet;
use crate::table::Table;
use crate::table::column::Column;
use crate::words::quoted_list;

pub struct Lookup<'a> {
    pub sheet: &'a Sheet,
    /// The labels from the file's name, in one row.
    pub path_labels: &'a Table,
    pub joined: Option<Joined<'a>>,
    /// For columns that are repeated to fill the file's rows.
    pub budget: Budget,
    pub warn: &'a dyn Fn(String),
}

/// The table of trials, as one file sees it.
pub struct Joined<'a> {
    pub table: &'a super::trial_table::TrialTable<'a>,
    /// Its row for each row of the file.
    pub rows: Vec<Option<usize>>,
}

impl Lookup<'_> {
    /// The column has a row for each of the file's. `role` is the key that names it.
    pub fn find(&self, key: &ColumnKey, role: &str) -> Result<Column, String> {
        let in_file = key.find_in(self.sheet, role);
        let ColumnKey::Name(name) = key else { return in_file.cloned() };
        let listed = self.joined.as_ref().and_then(|joined| {
            let column = key.find(&joined.table.sheet.table, role).ok()?;
            Some((joined, column))
        });
        match (in_file, listed) {
            (Ok(column), Some((joined, other))) if !joined.table.is_key(other) => {
                (self.warn)(format!("{} has a column `{name}` too; this file's is used", joined.table.name));
                Ok(column.clone())
            }
            (Ok(column), _) => Ok(column.clone()),
            (Err(cause), _) => match (self.in_path(name), listed) {
                (Some(label), _) => Ok(label),
                (None, Some((joined, column))) => repeated(column, &joined.rows, &self.budget),
                (None, None) => self
                    .field(name, role)
                    .or_else(|| self.numbered(name, role))
                    .unwrap_or_else(|| Err(cause + &self.other_places())),
            },
        }
    }

    pub fn in_path(&self, name: &str) -> Option<Column> {
        Some(self.path_labels.column(name).ok()?.take(&vec![Some(0); self.sheet.table.rows()]))
    }

    pub fn is_in_file(&self, column: &Column) -> bool {
        self.sheet.table.find(&column.name).is_some()
    }

    /// `mouse.x` is the field `x` of the records in `mouse`.
    fn field(&self, name: &str, role: &str) -> Option<Result<Column, String>> {
        let (holder, field) = name.rsplit_once('.').filter(|(holder, _)| holder.matches('.').count() < 8)?;
        let holder = self.find(&ColumnKey::Name(holder.to_owned()), role).ok()?;
        fields(&holder).map(|_| field_column(&holder, field))
    }

    /// A formula can name any column by its number, as it does in a file with no header.
    fn numbered(&self, name: &str, role: &str) -> Option<Result<Column, String>> {
        let number = name.strip_prefix("column_")?.parse().ok().filter(|&number| number > 0)?;
        Some(self.find(&ColumnKey::Number(number), role))
    }

    fn other_places(&self) -> String {
        let mut places = String::new();
        if let Some(Joined { table, .. }) = &self.joined {
            let names = quoted_list(&table.sheet.table.names().collect::<Vec<_>>());
            places += &format!("; {} has {names}", table.name);
        }
        if !self.sheet.known.markers.is_empty() {
            places += &format!("; or set `marker` to one of {}", quoted_list(&self.sheet.known.markers));
        }
        places
    }
}
