//! The store of entries. It uses no locks and no file times: an entry appears by one rename,
//! and is trusted only while its checksums hold.

use super::entry::{Entry, FORMAT, LISTING, StoredFile, StoredTable};
use super::files::{checksum, failure, temporary};
use super::outputs::Outputs;
use super::recipe::Recipe;
use crate::table::parquet::{MAX_ROWS, to_parquet};
use std::path::{Path, PathBuf};

pub struct Cache {
    root: PathBuf,
}

pub enum Lookup {
    Found(Entry),
    Missing,
    Damaged(String),
}

impl Cache {
    /// Nothing is created until something is stored.
    pub fn at(folder: &Path) -> Self {
        Self { root: folder.join(format!("v{FORMAT}")) }
    }

    /// The folder that it was opened at.
    pub fn folder(&self) -> &Path {
        self.root.parent().unwrap_or(&self.root)
    }

    pub fn entries_folder(&self) -> PathBuf {
        self.root.join("entries")
    }

    pub fn entry_folder(&self, key: &str) -> PathBuf {
        self.root.join(format!("entries/{}/{key}", key.get(..2).unwrap_or_default()))
    }

    pub fn records_folder(&self) -> PathBuf {
        self.root.join("experiments")
    }

    pub fn scratch_folder(&self) -> PathBuf {
        self.root.join("partial")
    }

    /// A new folder on the cache's file system, removed when dropped.
    pub fn scratch(&self) -> Result<tempfile::TempDir, String> {
        let parent = self.scratch_folder();
        std::fs::create_dir_all(&parent)
            .and_then(|()| temporary(true).tempdir_in(&parent))
            .map_err(failure("write to", &parent))
    }

    pub fn lookup(&self, key: &str) -> Lookup {
        let folder = self.entry_folder(key);
        match Entry::open_verified(&folder) {
            Ok(entry) => Lookup::Found(entry),
            Err(_) if folder.symlink_metadata().is_err() => Lookup::Missing,
            // Another run may have published it between those two looks.
            Err(_) => Entry::open_verified(&folder).map_or_else(Lookup::Damaged, Lookup::Found),
        }
    }

    /// Stores a result. If another run stored the same key first, its entry is the one returned.
    pub fn publish(
        &self,
        recipe: &Recipe,
        made_for: String,
        outputs: Outputs,
        warnings: Vec<String>,
    ) -> Result<Entry, String> {
        let (scratch, key) = (self.scratch()?, recipe.key());
        let write = |name: String, bytes: &[u8]| {
            let path = scratch.path().join(&name);
            std::fs::write(&path, bytes).map_err(failure("write", &path))?;
            Ok::<_, String>(StoredFile { name, hash: checksum(bytes) })
        };
        let mut entry = Entry {
            folder: self.entry_folder(&key),
            format: FORMAT,
            key,
            made_for,
            tables: vec![],
            figures: vec![],
            warnings,
            parts: outputs.parts,
        };
        let owned = recipe.metadata();
        let metadata: Vec<(&str, &str)> = owned.iter().map(|(name, value)| (*name, value.as_str())).collect();
        for (name, table) in outputs.tables {
            if table.rows() > MAX_ROWS {
                return Err(format!(
                    "table `{name}` has {} rows, and a table may have at most {MAX_ROWS}",
                    table.rows()
                ));
            }
            let file = write(format!("{name}.parquet"), &to_parquet(&table, &metadata)?)?;
            entry.tables.push(StoredTable {
                name,
                rows: table.rows(),
                content: table.content_hash().to_hex().to_string(),
                file,
            });
        }
        for spool in outputs.spooled {
            entry.tables.push(spool.store(scratch.path())?);
        }
        for (extension, bytes) in outputs.figures {
            entry.figures.push(write(format!("figure.{extension}"), &bytes)?);
        }
        write(LISTING.to_owned(), entry.listing(recipe)?.as_bytes())?;

        let shard = entry.folder.parent().unwrap_or(&self.root);
        std::fs::create_dir_all(shard).map_err(failure("write to", shard))?;
        match (std::fs::rename(scratch.path(), &entry.folder), &entry.key) {
            (Ok(()), _) => Ok(entry),
            (Err(error), key) => match self.lookup(key) {
                Lookup::Found(theirs) => Ok(theirs),
                Lookup::Missing => Err(failure("write", &entry.folder)(error)),
                Lookup::Damaged(_) => {
                    repair(scratch.path(), &entry).map_err(failure("repair", &entry.folder)).map(|()| entry)
                }
            },
        }
    }
}

/// Replaces a damaged entry file by file, listing last. The folder never vanishes, so a run that
/// has just repaired it too can go on reading it.
fn repair(fresh: &Path, entry: &Entry) -> std::io::Result<()> {
    if !entry.folder.is_dir() {
        std::fs::remove_file(&entry.folder)?;
        return std::fs::rename(fresh, &entry.folder);
    }
    for name in entry.files().map(|file| file.name.as_str()).chain([LISTING]) {
        let target = entry.folder.join(name);
        if target.is_dir() {
            std::fs::remove_dir_all(&target)?;
        }
        std::fs::rename(fresh.join(name), target)?;
    }
    Ok(())
}
