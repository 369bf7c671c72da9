//! A table that goes to disk as it is made, so that its length costs no memory.

use super::entry::{StoredFile, StoredTable};
use super::files::{Sink, failure};
use crate::table::cell::Cell;
use crate::table::parquet::{MAX_ROWS, ROW_GROUP, Writer};
use crate::table::spec::{Rows, Spec};
use crate::table::{ContentHasher, Table};
use std::path::Path;

pub struct Spool {
    spec: Spec,
    pending: Rows,
    rows: usize,
    metadata: Vec<(&'static str, String)>,
    /// Made at the first rows, by which it chooses each column's encoding.
    writer: Option<Writer>,
    content: ContentHasher,
    sink: Sink,
    folder: tempfile::TempDir,
}

impl Spool {
    pub(super) fn new(
        spec: Spec,
        folder: tempfile::TempDir,
        metadata: Vec<(&'static str, String)>,
    ) -> Result<Self, String> {
        let file = std::fs::File::create(folder.path().join(spec.name)).map_err(failure("write to", folder.path()))?;
        Ok(Self {
            spec,
            pending: spec.rows(),
            rows: 0,
            metadata,
            writer: None,
            content: ContentHasher::default(),
            sink: Sink::new(file, "write to", folder.path()),
            folder,
        })
    }

    pub fn push<'a>(&mut self, cells: impl IntoIterator<Item = Cell<'a>>) -> Result<(), String> {
        self.pending.push(cells);
        self.count(1)
    }

    pub fn push_numbers<const COLUMNS: usize>(&mut self, mut rows: &[[f64; COLUMNS]]) -> Result<(), String> {
        while !rows.is_empty() {
            let (fitting, rest) = rows.split_at(rows.len().min(ROW_GROUP - self.rows % ROW_GROUP));
            self.pending.push_numbers(fitting);
            self.count(fitting.len())?;
            rows = rest;
        }
        Ok(())
    }

    /// Whole parts, for a spool that takes no single rows.
    pub fn append(&mut self, part: &Table) -> Result<(), String> {
        self.grow(part.rows())?;
        self.write(part)
    }

    fn grow(&mut self, added: usize) -> Result<(), String> {
        self.rows += added;
        if self.rows > MAX_ROWS {
            return Err(format!("table `{}` has passed the limit of {MAX_ROWS} rows", self.spec.name));
        }
        Ok(())
    }

    fn count(&mut self, added: usize) -> Result<(), String> {
        self.grow(added)?;
        if self.rows.is_multiple_of(ROW_GROUP) {
            self.flush()?;
            self.pending = self.spec.room_for(ROW_GROUP);
        }
        Ok(())
    }

    /// Finishes the file, and moves it into an entry's folder.
    pub(super) fn store(mut self, entry_folder: &Path) -> Result<StoredTable, String> {
        self.flush()?;
        let (rest, name) =
            (self.writer.map(Writer::finish).transpose()?.unwrap_or_default(), format!("{}.parquet", self.spec.name));
        self.sink.write(&rest)?;
        let hash = self.sink.checksum();
        drop(self.sink);
        std::fs::rename(self.folder.path().join(self.spec.name), entry_folder.join(&name))
            .map_err(failure("write to", entry_folder))?;
        let file = StoredFile { name, hash };
        Ok(StoredTable {
            name: self.spec.name.to_owned(),
            rows: self.rows,
            content: self.content.finish().to_hex().to_string(),
            file,
        })
    }

    fn flush(&mut self) -> Result<(), String> {
        let part = std::mem::replace(&mut self.pending, self.spec.rows()).finish();
        if part.rows() == 0 && self.writer.is_some() { Ok(()) } else { self.write(&part) }
    }

    fn write(&mut self, part: &Table) -> Result<(), String> {
        let metadata: Vec<(&str, &str)> = self.metadata.iter().map(|(name, value)| (*name, value.as_str())).collect();
        let writer = match &mut self.writer {
            Some(writer) => writer,
            none => none.insert(Writer::new(part, &metadata)?),
        };
        rayon::join(|| writer.append(part), || self.content.add(part)).0?;
        self.sink.write(&writer.take_bytes())
    }
}
