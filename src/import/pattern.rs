//! Paths with wildcards, in which `{name}` is a `*` that also labels the file.

use std::path::{Path, PathBuf};

const MAX_FILES: usize = 100_000;

/// The folders of an absolute pattern up to its first wildcard, and the rest. A relative pattern
/// is all rest.
pub fn split_fixed(pattern: &str) -> (&str, &str) {
    let fixed = &pattern[..pattern.find(['*', '?', '[', '{']).unwrap_or(pattern.len())];
    pattern.split_at(
        fixed.rfind(std::path::is_separator).filter(|_| Path::new(pattern).is_absolute()).map_or(0, |last| last + 1),
    )
}

/// The files that match, each with its path below the pattern's fixed part, with `/`. Numbers in
/// names sort by value, so that trial 10 follows trial 9.
pub fn matching_files(folder: &Path, pattern: &str) -> Result<Vec<(String, PathBuf)>, String> {
    if folder.join(pattern).is_file() {
        let name = if Path::new(pattern).is_absolute() {
            pattern.rsplit(std::path::is_separator).next().unwrap_or_default()
        } else {
            pattern
        };
        return Ok(vec![(name.to_owned(), folder.join(pattern))]);
    }
    let (fixed, rest) = split_fixed(pattern);
    let base = std::path::absolute(Path::new(".").join(folder).join(fixed)).map_err(|error| error.to_string())?;
    let mut wild = String::new();
    for part in parts(rest.trim_start_matches("./"))? {
        match part {
            Part::Text(text) => wild += text,
            _ if wild.ends_with('*') && !matches!(part, Part::Any("**/")) => {}
            Part::Any(text) => wild += text,
            Part::Named(_) => wild += "*",
        }
    }
    let whole =
        format!("{}/{wild}", glob::Pattern::escape(base.to_string_lossy().trim_end_matches(std::path::is_separator)));
    let options = glob::MatchOptions { require_literal_leading_dot: true, ..glob::MatchOptions::new() };
    let mut files = Vec::new();
    for path in glob::glob_with(&whole, options).map_err(|error| format!("not a valid pattern: {}", error.msg))? {
        let path = path.map_err(|error| error.to_string())?;
        let name = path.strip_prefix(&base).unwrap_or(&path).to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
        // Office keeps such a lock file beside each workbook that is open.
        if path.is_file() && !name.rsplit('/').next().is_some_and(|file| file.starts_with("~$")) {
            files.push((name.clone(), folder.join(fixed).join(name)));
        }
        if files.len() > MAX_FILES {
            return Err(format!("it matches more than the limit of {MAX_FILES} files"));
        }
    }
    files.sort_by_cached_key(|(name, _)| {
        let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
        (
            runs.map(|run| (if run[0].is_ascii_digit() { run.len() } else { 0 }, run.to_vec())).collect::<Vec<_>>(),
            name.clone(),
        )
    });
    Ok(files)
}

/// What each `{name}` stands for in a file's name. A label takes as much as it can.
pub fn labels<'a>(pattern: &'a str, name: &'a str) -> Vec<(&'a str, &'a str)> {
    fn fit<'a>(parts: &[Part<'a>], text: &'a str) -> Option<Vec<(&'a str, &'a str)>> {
        let Some((first, rest)) = parts.split_first() else { return text.is_empty().then(Vec::new) };
        let within = if matches!(first, Part::Any("**/")) { text.len() } else { text.find('/').unwrap_or(text.len()) };
        let mut ends = (0..=within).filter(|&end| text.is_char_boundary(end));
        match *first {
            Part::Text(literal) => fit(rest, text.strip_prefix(literal)?),
            Part::Any("*" | "**/") => ends.find_map(|end| fit(rest, &text[end..])),
            Part::Any(_) => fit(rest, &text[ends.nth(1)?..]),
            Part::Named(label) => {
                ends.rev().find_map(|end| Some([vec![(label, &text[..end])], fit(rest, &text[end..])?].concat()))
            }
        }
    }
    parts(split_fixed(pattern).1.trim_start_matches("./")).ok().and_then(|parts| fit(&parts, name)).unwrap_or_default()
}

#[derive(Clone, Copy)]
enum Part<'a> {
    Text(&'a str),
    /// `*`, `**/`, `?` or a set in brackets.
    Any(&'a str),
    Named(&'a str),
}

fn parts(mut pattern: &str) -> Result<Vec<Part<'_>>, String> {
    let mut parts = Vec::new();
    while let Some(first) = pattern.chars().next() {
        let through =
            |close: char| pattern.find(close).map(|at| at + 1).ok_or_else(|| format!("a `{first}` is never closed"));
        let length = match first {
            '{' => through('}')?,
            '[' => through(']')?,
            '*' if pattern.starts_with("**/") => 3,
            '*' | '?' => 1,
            _ => pattern.find(['*', '?', '[', '{']).unwrap_or(pattern.len()),
        };
        let (text, rest) = pattern.split_at(length);
        parts.push(match first {
            '{' if length > 2 && text[1..length - 1].chars().all(|c| c.is_alphanumeric() || c == '_') => {
                Part::Named(&text[1..length - 1])
            }
            '{' => return Err(format!("`{text}` must hold one name, such as {{subject}}")),
            '[' | '*' | '?' => Part::Any(text),
            _ => Part::Text(text),
        });
        pattern = rest;
    }
    if parts.len() > 24 { Err("it has too many wildcards".to_owned()) } else { Ok(parts) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_in_braces_label_the_file() {
        let found =
            labels("raw/subject{subject}day?{group}/*_trial{trial}.csv", "raw/subject08day1pre/tb_pre_trial12.csv");
        assert_eq!(found, [("subject", "08"), ("group", "pre"), ("trial", "12")]);
        assert_eq!(labels("**/{subject}_{trial}.csv", "a/b/p_1_7.csv"), [("subject", "p_1"), ("trial", "7")]);
    }
}
