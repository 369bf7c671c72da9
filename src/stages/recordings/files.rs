//! The files that an importer's `path` names, and the labels that their names give them.

use crate::engine::context::Context;
use crate::experiment::check::Check;
use crate::experiment::graph::InputFile;
use crate::import::pattern::{Labels, Pattern};
use crate::table::Table;
use crate::table::cell::{Cell, Type};
use crate::table::column::{Column, Values};
use crate::words::{count, quoted_list};
use std::collections::BTreeMap;
use std::path::Path;

/// Declares the files of `path`, and gives their names. A pattern passes over `other`, which is read
/// for another purpose. Near misses are declared too, so that a stored warning about them stays true.
pub fn declare(check: &mut Check, path: &str, other: Option<&Path>) -> Vec<String> {
    let (folder, pattern) = (check.folder_of("path"), Pattern::new(path));
    let is_literal = folder.join(path).is_file();
    if is_literal || !pattern.has_wildcards() {
        let path = if is_literal { path.to_owned() } else { path.replace('\\', "/") };
        check.read_file("path", &path);
        return Path::new(&path).file_name().map(|name| name.to_string_lossy().into_owned()).into_iter().collect();
    }
    check.stand_in("path", &pattern.portable);
    let mut files = match pattern.files(&folder) {
        Ok(files) => files,
        Err(cause) => {
            check.problem("path", cause);
            return Vec::new();
        }
    };
    if let Some(other) = other.and_then(|other| other.canonicalize().ok()) {
        files.retain(|(_, path)| {
            path.file_name() != other.file_name() || path.canonicalize().ok() != Some(other.clone())
        });
    }
    if files.iter().all(|(name, _)| pattern.labels(name).is_none()) {
        let near = files.first().map_or(String::new(), |(name, _)| format!("; `{name}` {NEAR_MISS}"));
        check.problem("path", format!("no file matches {}{near}", folder.join(path).display()));
    }
    let names = files.iter().map(|(name, _)| name.clone()).collect();
    files.into_iter().for_each(|(name, path)| check.add_file(InputFile { name, path }));
    names
}

const NEAR_MISS: &str = "differs from the pattern in case, or has two values for one label";

pub struct Matched<'a> {
    pub files: Vec<&'a InputFile>,
    /// A row for each file. A label whose values are all plain whole numbers is a number.
    pub labels: Table,
    pub is_pattern: bool,
}

impl<'a> Matched<'a> {
    /// `declared` are the files that `declare` declared for this path.
    pub fn new(context: &Context, path: &str, declared: &'a [InputFile]) -> Result<Self, String> {
        let pattern = Pattern::new(path);
        // A file's own name may hold brackets.
        let is_itself = |file: &InputFile| file.path.ends_with(path);
        if !pattern.has_wildcards() || matches!(declared, [only] if is_itself(only)) {
            return Ok(Self { files: declared.iter().collect(), labels: Table::default(), is_pattern: false });
        }
        let (mut files, mut labels, mut missed) = (Vec::new(), Vec::<Labels>::new(), Vec::new());
        for file in declared {
            match pattern.labels(&file.name) {
                Some(found) => {
                    files.push(file);
                    labels.push(found);
                }
                None => missed.push(&file.name),
            }
        }
        if !missed.is_empty() {
            context.warn(format!(
                "{} left out: {}. Each {NEAR_MISS}; in `path`, a set such as [Ss] matches either case",
                count(missed.len(), "file"),
                quoted_list(&missed)
            ));
        }
        let column = |(i, (name, _)): (usize, &(&str, &str))| {
            let texts = labels.iter().map(|of_file| of_file[i].1);
            let whole = |text: &str| text.parse::<i32>().ok().filter(|number| number.to_string() == text);
            let values = match texts.clone().map(whole).collect::<Option<Vec<i32>>>() {
                Some(numbers) => numbers.into(),
                None => Values::collect(Type::Text, texts.map(|text| Cell::from((!text.is_empty()).then_some(text)))),
            };
            Column::new(name, values).described("", "a label from the file's path")
        };
        let columns = labels.first().into_iter().flatten().enumerate().map(column).collect();
        Ok(Self { files, labels: Table::new(columns)?, is_pattern: true })
    }

    /// Acquisition programs leave such a file for a trial that was abandoned. On its own, one is an error.
    pub fn is_blank(&self, context: &Context, file: &InputFile) -> bool {
        let has_nothing =
            |bytes: Vec<u8>| bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&bytes).trim_ascii().is_empty();
        self.is_pattern && context.read_file(file, 64).is_ok_and(has_nothing)
    }
}

/// Says once what many files of one layout have in common.
#[derive(Default)]
pub struct FileWarnings<'a>(BTreeMap<String, Vec<&'a str>>);

impl<'a> FileWarnings<'a> {
    pub fn add(&mut self, file: &'a InputFile, warnings: impl IntoIterator<Item = String>) {
        warnings.into_iter().for_each(|warning| self.0.entry(warning).or_default().push(&file.name));
    }

    pub fn pass_on(self, context: &Context) {
        for (warning, files) in self.0 {
            let others =
                if files.len() > 1 { format!(" and {}", count(files.len() - 1, "other file")) } else { String::new() };
            context.warn(format!("{}{others}: {warning}", files[0]));
        }
    }
}
