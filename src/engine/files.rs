//! File operations that are safe to interrupt, with errors that name the file.

use std::fs::File;
use std::io::{ErrorKind, Read, Seek, Write};
use std::path::{Path, PathBuf};
use xxhash_rust::xxh3::{Xxh3Default, xxh3_128};

const TEMPORARY_PREFIX: &str = ".reachlab-partial-";

pub fn hash_bytes(bytes: &[u8]) -> String {
    blake3::hash(bytes).to_hex().to_string()
}

pub fn hash_file(path: &Path) -> std::io::Result<String> {
    Ok(blake3::Hasher::new().update_reader(File::open(path)?)?.finalize().to_hex().to_string())
}

/// Shows damage to a stored file. No key is made from it, so it need only be quick.
pub fn checksum(bytes: &[u8]) -> String {
    format!("{:032x}", xxh3_128(bytes))
}

/// Whether a file's bytes have this checksum.
pub fn has_checksum(path: &Path, expected: &str) -> std::io::Result<bool> {
    thread_local!(static BUFFER: std::cell::RefCell<Vec<u8>> = std::cell::RefCell::new(vec![0; 1 << 18]));
    let (mut file, expected) = (File::open(path)?, u128::from_str_radix(expected, 16).ok());
    BUFFER.with_borrow_mut(|buffer| {
        let mut length = file.read(buffer)?;
        // Most files are small, and a match spares them the read that would find their end.
        if length < buffer.len() && Some(xxh3_128(&buffer[..length])) == expected {
            return Ok(true);
        }
        let mut hasher = Xxh3Default::new();
        while length > 0 {
            hasher.update(&buffer[..length]);
            length = file.read(buffer)?;
        }
        Ok(Some(hasher.digest128()) == expected)
    })
}

/// A file's bytes, if they are whole. A small file that is takes one read.
pub fn read_if(path: &Path, is_whole: impl Fn(&[u8]) -> bool) -> std::io::Result<Option<Vec<u8>>> {
    let (mut file, mut first) = (File::open(path)?, [0; 4096]);
    let length = file.read(&mut first)?;
    let mut bytes = first[..length].to_vec();
    if length < first.len() && is_whole(&bytes) {
        return Ok(Some(bytes));
    }
    file.read_to_end(&mut bytes)?;
    Ok(is_whole(&bytes).then_some(bytes))
}

/// "cannot write PATH: CAUSE", for `map_err`.
pub fn failure<'a>(verb: &'a str, path: &'a Path) -> impl Fn(std::io::Error) -> String + 'a {
    move |error| format!("cannot {verb} {}: {error}", path.display())
}

/// A temporary file or folder is made with the permissions of any other, so that it can be shared.
pub fn temporary(is_folder: bool) -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(TEMPORARY_PREFIX).rand_bytes(12);
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(if is_folder { 0o777 } else { 0o666 }));
    #[cfg(not(unix))]
    let _ = is_folder;
    builder
}

/// Takes a file's bytes piece by piece, and keeps their checksum.
#[derive(Default)]
pub struct Sink {
    /// Without one, only the checksum is made.
    target: Option<(File, &'static str, PathBuf)>,
    hasher: Xxh3Default,
}

/// Gives a sink all of a file.
pub type Fill<'a> = dyn Fn(&mut Sink) -> Result<(), String> + 'a;

impl Sink {
    /// `verb` and `path` word its errors, as in `failure`.
    pub fn new(file: File, verb: &'static str, path: &Path) -> Self {
        Self { target: Some((file, verb, path.to_owned())), ..Self::default() }
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<(), String> {
        self.hasher.update(bytes);
        let Some((file, verb, path)) = &mut self.target else { return Ok(()) };
        file.write_all(bytes).map_err(failure(verb, path))
    }

    /// Forgets all that was written.
    pub fn restart(&mut self) -> Result<(), String> {
        self.hasher.reset();
        let Some((file, verb, path)) = &mut self.target else { return Ok(()) };
        file.set_len(0).and_then(|()| file.rewind()).map_err(failure(verb, path))
    }

    pub fn checksum(&self) -> String {
        format!("{:032x}", self.hasher.digest128())
    }
}

/// Replaces `path` in one rename, by way of a temporary file in `scratch`.
pub fn write_atomically(path: &Path, bytes: &[u8], scratch: &Path) -> Result<(), String> {
    fill_atomically(path, &|sink| sink.write(bytes), scratch).map(drop)
}

/// As `write_atomically`, for a file too long to hold. Gives its checksum.
pub fn fill_atomically(path: &Path, fill: &Fill, scratch: &Path) -> Result<String, String> {
    let attempt = || -> std::io::Result<Result<String, String>> {
        std::fs::create_dir_all(scratch)?;
        let (file, partial) = temporary(false).tempfile_in(scratch)?.into_parts();
        let mut sink = Sink::new(file, "write", path);
        let filled = fill(&mut sink).map(|()| sink.checksum());
        if filled.is_ok() {
            std::fs::create_dir_all(path.parent().unwrap_or(scratch))?;
            partial.persist(path).map_err(|error| error.error)?;
        }
        Ok(filled)
    };
    // Another run that is tidying up may take our temporary file, or an empty folder.
    let mut result = attempt();
    for _ in 0..20 {
        if result.as_ref().is_err_and(|error| error.kind() == ErrorKind::NotFound) {
            result = attempt();
        }
    }
    result.map_err(failure("write", path))?
}

/// Removes the temporary files that killed runs left in `scratch`.
pub fn remove_partial_files(scratch: &Path) {
    for entry in scratch.read_dir().into_iter().flatten().flatten() {
        if entry.file_name().to_string_lossy().starts_with(TEMPORARY_PREFIX) {
            let _ = std::fs::remove_file(entry.path());
        }
    }
}

/// A folder's items in order of name. A missing folder has none.
pub fn sorted_children(folder: &Path) -> Result<Vec<PathBuf>, String> {
    let listed = folder.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<_> = match listed {
        Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
        other => other.map_err(failure("list", folder))?,
    };
    paths.sort();
    Ok(paths)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fill_may_start_again_and_one_that_fails_changes_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("file");
        let twice = |sink: &mut Sink| {
            sink.write(b"a long false start")?;
            sink.restart()?;
            sink.write(b"kept")
        };
        assert_eq!(fill_atomically(&path, &twice, folder.path()), Ok(checksum(b"kept")));
        let failing = |sink: &mut Sink| sink.write(b"half").and(Err("damaged".to_owned()));
        assert_eq!(fill_atomically(&path, &failing, folder.path()), Err("damaged".to_owned()));
        assert_eq!(std::fs::read(&path).unwrap(), b"kept");
        assert_eq!(sorted_children(folder.path()).unwrap(), [path]);
    }
}
