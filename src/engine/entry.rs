//! One cached result: a folder of plain files, listed with their hashes in `entry.json`.

use super::files::{Sink, checksum, has_checksum, read_if};
use crate::table::Table;
use crate::table::parquet::{ROW_GROUP, from_parquet, parts_of_parquet};
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

/// The version of the cache's layout. It enters every key.
pub const FORMAT: u32 = 1;
pub const LISTING: &str = "entry.json";

/// A listing opens with a checksum of all that follows it.
const OPENING: &str = "{\"checksum\":\"";
const CHECKED_FROM: usize = OPENING.len() + 32 + "\",".len();

#[derive(Debug, Serialize, Deserialize)]
pub struct Entry {
    #[serde(skip)]
    pub folder: PathBuf,
    pub format: u32,
    pub key: String,
    /// The experiment and stage that first needed it.
    pub made_for: String,
    pub tables: Vec<StoredTable>,
    /// Named `figure.svg` and so on.
    pub figures: Vec<StoredFile>,
    pub warnings: Vec<String>,
    /// The keys of the entries that hold its parts, which a changed stage can use again.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub parts: Vec<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct StoredTable {
    pub name: String,
    pub rows: usize,
    /// The hash of its columns and values, which dependants' keys are made from.
    pub content: String,
    pub file: StoredFile,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct StoredFile {
    pub name: String,
    pub hash: String,
}

impl Entry {
    /// Reads an entry's listing without looking at its other files.
    pub fn open(folder: &Path) -> Result<Self, String> {
        let mut entry: Self = read_listing(folder)?;
        if entry.format != FORMAT || folder.file_name().is_none_or(|name| *name != *entry.key) {
            return Err(format!("{LISTING} belongs to another entry"));
        }
        entry.folder = folder.to_owned();
        Ok(entry)
    }

    /// Reads an entry and proves every file of it whole.
    pub fn open_verified(folder: &Path) -> Result<Self, String> {
        let entry = Self::open(folder)?;
        for file in entry.files() {
            match has_checksum(&folder.join(&file.name), &file.hash) {
                Ok(true) => {}
                Ok(false) => return Err(format!("{} does not match its checksum", file.name)),
                Err(error) => return Err(format!("{}: {error}", file.name)),
            }
        }
        Ok(entry)
    }

    pub fn files(&self) -> impl Iterator<Item = &StoredFile> {
        self.tables.iter().map(|table| &table.file).chain(&self.figures)
    }

    pub fn table(&self, name: &str) -> Option<&StoredTable> {
        self.tables.iter().find(|table| table.name == name)
    }

    /// Fills an empty sink with one of its files.
    pub fn copy_file(&self, file: &StoredFile, sink: &mut Sink) -> Result<(), String> {
        let opened = File::open(self.folder.join(&file.name)).map_err(|_| self.damaged(file))?;
        let mut reader = BufReader::with_capacity(1 << 18, opened);
        while let piece @ [_, ..] = reader.fill_buf().map_err(|_| self.damaged(file))? {
            let length = piece.len();
            sink.write(piece)?;
            reader.consume(length);
        }
        if sink.checksum() == file.hash { Ok(()) } else { Err(self.damaged(file)) }
    }

    pub fn read_table(&self, StoredTable { file, .. }: &StoredTable) -> Result<Table, String> {
        let bytes = std::fs::read(self.folder.join(&file.name)).ok().filter(|bytes| checksum(bytes) == file.hash);
        from_parquet(bytes.ok_or_else(|| self.damaged(file))?)
    }

    /// Shows `visit` a table in one or more parts, so that its length costs no memory.
    pub fn visit_table(
        &self,
        table: &StoredTable,
        visit: &mut dyn FnMut(Table) -> Result<(), String>,
    ) -> Result<(), String> {
        if table.rows <= ROW_GROUP {
            return visit(self.read_table(table)?);
        }
        let path = self.folder.join(&table.file.name);
        let check = || match has_checksum(&path, &table.file.hash) {
            Ok(true) => Ok(()),
            _ => Err(self.damaged(&table.file)),
        };
        check()?;
        let file = File::open(&path).map_err(|_| self.damaged(&table.file))?;
        parts_of_parquet(file)?.try_for_each(|part| visit(part?))?;
        // The bytes that were decoded are not those that were checked, so look again.
        check()
    }

    fn damaged(&self, file: &StoredFile) -> String {
        let path = self.folder.join(&file.name);
        format!("{} was damaged or removed during the run; run again to rebuild it", path.display())
    }

    /// The text of `entry.json`, with the recipe that its key is the hash of.
    pub fn listing(&self, recipe: &impl Serialize) -> Result<String, String> {
        #[derive(Serialize)]
        struct Listing<'a, R> {
            #[serde(flatten)]
            entry: &'a Entry,
            recipe: R,
        }
        let json = serde_json::to_string(&Listing { entry: self, recipe }).map_err(|error| error.to_string())? + "\n";
        Ok(format!("{OPENING}{}\",{}", checksum(&json.as_bytes()[1..]), &json[1..]))
    }
}

/// Reads whichever fields of a listing `T` has.
pub fn read_listing<T: serde::de::DeserializeOwned>(folder: &Path) -> Result<T, String> {
    let is_whole = |bytes: &[u8]| {
        let parts = bytes.split_at_checked(CHECKED_FROM);
        parts.is_some_and(|(head, rest)| head == format!("{OPENING}{}\",", checksum(rest)).as_bytes())
    };
    let bytes = read_if(&folder.join(LISTING), is_whole).map_err(|error| format!("{LISTING}: {error}"))?;
    let bytes = bytes.ok_or_else(|| format!("{LISTING} does not match its checksum"))?;
    serde_json::from_slice(&bytes).map_err(|error| format!("{LISTING}: {error}"))
}
