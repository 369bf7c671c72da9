//! Many programs save a file for each trial, and number it.

use std::path::Path;

/// The file's path with `{trial}` for the last number in its name, and how many files fit, if three or more do.
pub fn pattern(file: &Path) -> Option<(String, usize)> {
    let (name, stem) = (file.file_name()?.to_str()?, file.file_stem()?.to_str()?);
    let end = stem.rfind(|c: char| c.is_ascii_digit())? + 1;
    let (before, after) = (name[..end].trim_end_matches(|c: char| c.is_ascii_digit()), &name[end..]);
    let fits = |other: &str| other.strip_prefix(before).is_some_and(|rest| rest.ends_with(after));
    let entries = std::path::absolute(file).ok()?.parent()?.read_dir().ok()?;
    let files = entries.flatten().filter(|entry| entry.file_name().to_str().is_some_and(fits)).count();
    (files > 2)
        .then(|| (file.with_file_name(format!("{before}{{trial}}{after}")).to_string_lossy().into_owned(), files))
}
