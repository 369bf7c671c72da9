//! Errors in an experiment, each tied to a file and line, and each told once.

use crate::words::{count, quoted_list, shortened};
use std::collections::{BTreeMap, HashMap, HashSet};
use std::fmt::Write;
use std::path::{Path, PathBuf};

const MOST_SHOWN: usize = 200;

/// A byte in one of the sources.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Place {
    pub source: usize,
    pub offset: usize,
}

pub struct Source {
    /// Absent for a `--set` argument.
    path: Option<PathBuf>,
    /// What the paths in it are relative to.
    folder: PathBuf,
    pub text: String,
}

/// The texts read so far, and all that is wrong with them.
#[derive(Default)]
pub struct Problems {
    pub sources: Vec<Source>,
    found: BTreeMap<Fault, Sightings>,
    /// Counts repeats too, so that a caller can tell whether its part added any.
    reported: usize,
    /// The case being checked, and how many its stage has.
    case: Option<(String, usize)>,
    /// Each stage that extends another, with that other.
    parents: HashMap<String, String>,
    /// The tables of those stages. A key that one lacks may be lacking in the parent.
    merged_tables: HashSet<Place>,
}

/// What makes two reports the same error.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Fault {
    place: Place,
    /// Empty outside a stage.
    stage: String,
    /// Dotted, and without the numbers of list items, since one default serves many items.
    key: String,
    cause: String,
}

struct Sightings {
    first_path: String,
    cases: Vec<String>,
    cases_in_stage: usize,
}

impl Problems {
    pub fn add_source(&mut self, path: Option<PathBuf>, text: String) -> usize {
        let folder = path.as_deref().and_then(Path::parent).unwrap_or(Path::new("")).to_owned();
        self.sources.push(Source { path, folder, text });
        self.sources.len() - 1
    }

    /// The folder that a path written at this place is relative to.
    pub fn folder_of(&self, place: Place) -> &Path {
        &self.sources[place.source].folder
    }

    /// Has the paths in a `--set` argument read as if they were written at `target`.
    pub fn share_folder(&mut self, argument: Place, target: Place) {
        self.sources[argument.source].folder = self.folder_of(target).to_owned();
    }

    /// `path` is the dotted key at fault, or empty.
    pub fn add(&mut self, place: Place, path: &str, cause: impl std::fmt::Display) {
        let mut parts = path.strip_prefix("stages.").unwrap_or(path).split('.');
        let stage = if path.starts_with("stages.") { parts.next().unwrap_or_default() } else { "" };
        let key: Vec<&str> = parts.filter(|part| part.parse::<usize>().is_err()).collect();
        let fault = Fault { place, stage: stage.to_owned(), key: key.join("."), cause: cause.to_string() };
        let unseen = || Sightings { first_path: shortened(path), cases: Vec::new(), cases_in_stage: 0 };
        let sightings = self.found.entry(fault).or_insert_with(unseen);
        if let Some((case, total)) = self.case.as_ref().filter(|(case, _)| sightings.cases.last() != Some(case)) {
            sightings.cases.push(case.clone());
            sightings.cases_in_stage = *total;
        }
        self.reported += 1;
    }

    /// Until `leave_case`, errors belong to the case that a variant's first choice picks, if there are any.
    pub fn enter_case(&mut self, cases: &[String], choices: &[usize]) {
        self.case = choices.first().and_then(|&choice| Some((cases.get(choice)?.clone(), cases.len())));
    }

    pub fn leave_case(&mut self) {
        self.case = None;
    }

    /// An error that `stage` only inherits from `parent` will not be told again.
    pub fn add_heir(&mut self, stage: &str, parent: &str, tables: impl IntoIterator<Item = Place>) {
        self.parents.insert(stage.to_owned(), parent.to_owned());
        self.merged_tables.extend(tables);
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
        let (mut out, errors) = (String::new(), self.uninherited());
        for (Fault { place, cause, .. }, sightings) in errors.iter().take(MOST_SHOWN) {
            let path =
                if sightings.first_path.is_empty() { String::new() } else { format!("{}: ", sightings.first_path) };
            let cases = match sightings.cases.len() {
                all if all == sightings.cases_in_stage => String::new(),
                1 => format!(" (in the case {})", quoted_list(&sightings.cases)),
                _ => format!(" (in the cases {})", quoted_list(&sightings.cases)),
            };
            let _ = writeln!(out, "{}: {path}{cause}{cases}", self.locate(*place));
            let source = &self.sources[place.source];
            let start = source.text[..source.text.floor_char_boundary(place.offset)].rfind('\n').map_or(0, |i| i + 1);
            let line = source.text[start..].lines().next().unwrap_or_default().trim();
            if source.path.is_some() && !line.is_empty() {
                let _ = writeln!(out, "    | {}", shortened(line));
            }
        }
        let shown = if errors.len() > MOST_SHOWN {
            format!(", of which the first {MOST_SHOWN} are shown")
        } else {
            String::new()
        };
        out + &count(errors.len(), "error") + &shown
    }

    fn uninherited(&self) -> Vec<(&Fault, &Sightings)> {
        let mut places: HashMap<[&str; 3], Vec<Place>> = HashMap::new();
        for Fault { place, stage, key, cause } in self.found.keys() {
            places.entry([stage, key, cause]).or_default().push(*place);
        }
        let is_inherited = |Fault { place, stage, key, cause }: &Fault| {
            let in_parent = self.parents.get(stage).and_then(|parent| places.get(&[parent.as_str(), key, cause]));
            in_parent.is_some_and(|places| places.contains(place) || self.merged_tables.contains(place))
        };
        self.found.iter().filter(|(fault, _)| !is_inherited(fault)).collect()
    }
}
