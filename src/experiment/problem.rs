//! Errors in an experiment, each tied to a file and line.

use crate::words::{count, shortened};
use std::fmt::Write;
use std::path::PathBuf;

const MOST_SHOWN: usize = 200;

/// A byte in one of the sources.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Place {
    pub source: usize,
    pub offset: usize,
}

pub struct Source {
    /// Absent for a `--set` argument.
    pub path: Option<PathBuf>,
    pub text: String,
}

/// The texts read so far, and all that is wrong with them.
#[derive(Default)]
pub struct Problems {
    pub sources: Vec<Source>,
    found: std::collections::BTreeSet<(Place, String)>,
    /// Counts repeats too, so that a caller can tell whether its own part added any.
    reported: usize,
}

impl Problems {
    pub fn add_source(&mut self, path: Option<PathBuf>, text: String) -> usize {
        self.sources.push(Source { path, text });
        self.sources.len() - 1
    }

    /// `path` is the dotted key at fault, or empty.
    pub fn add(&mut self, place: Place, path: &str, cause: impl std::fmt::Display) {
        let message = if path.is_empty() { cause.to_string() } else { format!("{}: {cause}", shortened(path)) };
        self.found.insert((place, message));
        self.reported += 1;
    }

    pub fn reported(&self) -> usize {
        self.reported
    }

    /// Such as `patients.toml:12:3`.
    pub fn locate(&self, place: Place) -> String {
        let source = &self.sources[place.source];
        let Some(path) = &source.path else { return format!("--set {}", shortened(&source.text)) };
        let before = &source.text[..source.text.floor_char_boundary(place.offset)];
        let column = before.rsplit('\n').next().unwrap_or_default().chars().count();
        format!("{}:{}:{}", path.display(), 1 + before.matches('\n').count(), 1 + column)
    }

    pub fn render(&self) -> String {
        let mut out = String::new();
        for (place, message) in self.found.iter().take(MOST_SHOWN) {
            let _ = writeln!(out, "{}: {message}", self.locate(*place));
            let source = &self.sources[place.source];
            let start = source.text[..source.text.floor_char_boundary(place.offset)].rfind('\n').map_or(0, |i| i + 1);
            let line = source.text[start..].lines().next().unwrap_or_default().trim();
            if source.path.is_some() && !line.is_empty() {
                let _ = writeln!(out, "    | {}", shortened(line));
            }
        }
        let shown = if self.found.len() > MOST_SHOWN {
            format!(", of which the first {MOST_SHOWN} are shown")
        } else {
            String::new()
        };
        out + &count(self.found.len(), "error") + &shown
    }
}
