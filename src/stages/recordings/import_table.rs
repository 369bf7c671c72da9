//! The `import-table` kind.

use super::file_format::FileFormat;
use super::files::{FileWarnings, Matched, declare};
use super::pieces::Pieces;
use crate::engine::context::Context;
use crate::engine::growing::Growing;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::experiment::graph::InputFile;
use crate::import::budget::Budget;
use crate::import::layout::Header;
use crate::import::sheet::{MAX_FILE_BYTES, Sheet, read};
use crate::table::Table;
use crate::table::cell::{Cell, Type};
use crate::table::column::{Column, Values};
use crate::table::parquet::MAX_ROWS;
use crate::table::spec::Spec;
use crate::words::{count, quoted_list};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

const TABLE: Spec = Spec {
    name: "table",
    about: "The file's columns. A pattern's files are stacked, and its labels and `file` follow.",
    columns: &[],
};

/// Reads one table from a file, or from many files of one layout.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct ImportTable {
    /// A file, or a pattern with `*`, `?` and `**/`. `{subject}` or any other name matches like `*` and becomes a column.
    path: String,
    #[serde(flatten)]
    format: FileFormat,
}

impl Kind for ImportTable {
    const NAME: &str = "import-table";
    const MAX_FILE_BYTES: u64 = MAX_FILE_BYTES;
    const TABLES: &[Spec] = &[TABLE];

    fn check(&self, check: &mut Check) {
        declare(check, &self.path, None);
        check.add_columns(TABLE.name, None);
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let matched = Matched::new(context, &self.path, context.files())?;
        if !matched.is_pattern {
            if let Some(table) = self.in_pieces(context, matched.files[0])? {
                return table.add_to(Outputs::default());
            }
            return Ok(Outputs::of(TABLE, self.format.read(context, matched.files[0], Header::Guess)?.table));
        }
        let (mut parts, mut file_of_row, mut empty) = (Vec::new(), Vec::new(), Vec::new());
        let mut warned = FileWarnings::default();
        for (index, file) in matched.files.iter().enumerate() {
            let is_blank = matched.is_blank(context, file);
            let Sheet { table, warnings, .. } = if is_blank {
                Sheet::default()
            } else {
                self.format.read_quietly(read, context, file, Header::Guess)?
            };
            warned.add(file, warnings);
            file_of_row.extend(std::iter::repeat_n(index, table.rows()));
            if file_of_row.len() > MAX_ROWS {
                return Err(format!("the files have more than {MAX_ROWS} rows in all, the limit for a table"));
            }
            empty.extend((table.rows() == 0).then_some(&file.name));
            parts.extend((!is_blank).then_some((file.name.as_str(), table)));
            context.progress(index + 1, matched.files.len());
        }
        warned.pass_on(context);
        if parts.is_empty() {
            return Err(format!("every file is empty: {}", quoted_list(&empty)));
        } else if !empty.is_empty() {
            context.warn(format!("{} with no rows: {}", count(empty.len(), "file"), quoted_list(&empty)));
        }
        let mut table = stacked(parts, context)?;
        let names: Vec<&str> = matched.files.iter().map(|file| file.name.as_str()).collect();
        Budget::default().take_bytes(file_of_row.iter().map(|&file| names[file].len() as u64).sum())?;
        let files = Table::new(vec![Column::new("file", names).described("", "the file")])?;
        for label in [&matched.labels, &files].map(|labels| labels.take(&file_of_row)).iter().flat_map(Table::columns) {
            let same_text = |(a, b): (Cell, Cell)| a == b || a.to_string() == b.to_string();
            table = match table.find(&label.name) {
                None => table.with(label.clone())?,
                Some(inside) if inside.cells().zip(label.cells()).all(same_text) => table,
                Some(_) => {
                    let name = format!("{}_in_path", label.name);
                    context.warn(format!("the files have another `{}`, so that of the path is `{name}`", label.name));
                    table.beside(Table::new(vec![label.renamed(&name)])?)?
                }
            };
        }
        Ok(Outputs::of(TABLE, table))
    }
}

impl ImportTable {
    fn in_pieces<'a>(&self, context: &'a Context<'a>, file: &InputFile) -> Result<Option<Growing<'a>>, String> {
        let (options, mut table) = (self.format.options(Header::Guess)?, Growing::new(context, TABLE));
        let Some(pieces) = Pieces::open(file, |bytes| read(bytes, options))? else { return Ok(None) };
        let are_alike = |first: &Column, later: &Column| first.values.kind() == later.values.kind();
        let take = |sheet: Sheet, _| table.push(sheet.table).ok().map(|()| sheet.lines.len());
        Ok(pieces.read_all(context, |bytes| read(bytes, options), are_alike, take).map(|()| table))
    }
}

/// Stacks the tables of several files, saying where their columns disagree.
fn stacked(mut parts: Vec<(&str, Table)>, context: &Context) -> Result<Table, String> {
    let names: BTreeSet<String> = parts.iter().flat_map(|(_, table)| table.names().map(str::to_owned)).collect();
    Budget::default().take_cells(parts.iter().map(|(_, table)| table.rows() as u64).sum(), names.len() as u64)?;
    let mut lacking = Vec::new();
    for name in &names {
        lacking.extend(parts.iter().find(|(_, table)| table.find(name).is_none()).map(|(file, _)| (name, *file)));
        let present = parts.iter().filter_map(|(file, table)| Some((*file, table.find(name)?)));
        let mut units = present.clone().map(|(file, column)| (file, &column.unit)).filter(|(_, unit)| !unit.is_empty());
        if let Some((file, unit)) = units.next()
            && let Some((other_file, other)) = units.find(|(_, other)| *other != unit)
        {
            return Err(format!("column `{name}` is in {unit} in {file}, but in {other} in {other_file}"));
        }
        let filled = present.filter(|(_, column)| column.cells().any(|cell| cell != Cell::Null));
        let mut kinds = filled.map(|(file, column)| (file, column.values.kind()));
        if let Some((file, kind)) = kinds.next()
            && let Some((other_file, other)) = kinds.find(|(_, other)| kind.common(*other).is_none())
        {
            context.warn(format!(
                "column `{name}` is read as text, because it is {} in {file} and {} in {other_file}",
                kind.name(),
                other.name()
            ));
            for (_, table) in &mut parts {
                let Some(column) = table.find(name) else { continue };
                *table = table.clone().with(column.with_values(Values::collect(Type::Text, column.cells())))?;
            }
        }
    }
    if let Some((name, file)) = lacking.first() {
        let all: Vec<&String> = lacking.iter().map(|(name, _)| *name).collect();
        context.warn(format!("not every file has {}: `{name}` is missing for {file}", quoted_list(&all)));
    }
    Table::stack(&parts.into_iter().map(|(_, table)| table).collect::<Vec<_>>())
}
