//! Reads an experiment file and its includes into one header and one list of stages.

use super::node::{Data, Entry, Node};
use super::notes::Notes;
use super::overrides::Override;
use super::problem::{Place, Problems};
use crate::text::{decode, read_limited};
use crate::words::unknown;
use std::path::{Path, PathBuf};

const MAX_FILE_BYTES: u64 = 16_000_000;
const MAX_INCLUDE_DEPTH: usize = 16;

#[derive(Default)]
pub struct Document {
    pub header: Option<Node>,
    pub stages: Vec<Declared>,
    pub notes: Notes,
    /// Whether a file could not be read or parsed, so that stages may be missing.
    pub incomplete: bool,
    /// The resolved path of every file read. A file included twice is read once.
    seen: Vec<PathBuf>,
}

pub struct Declared {
    pub entry: Entry,
    /// The `--set` arguments for keys inside it, until they are applied.
    pub overrides: Vec<Override>,
    /// Whether a reported fault keeps it from inheriting, so that its kind is unknown.
    pub is_orphan: bool,
}

impl Declared {
    pub fn new(entry: Entry) -> Self {
        Self { entry, overrides: Vec::new(), is_orphan: false }
    }

    pub fn can_be_extended(&self) -> bool {
        !self.is_orphan && self.entry.value.is_table()
    }
}

impl Document {
    pub fn read(path: &Path, problems: &mut Problems) -> Self {
        let mut document = Self::default();
        document.read_file(path, None, &mut Vec::new(), problems);
        document
    }

    /// `chain` holds the resolved and the written path of each file that led here.
    fn read_file(
        &mut self,
        path: &Path,
        from: Option<Place>,
        chain: &mut Vec<(PathBuf, String)>,
        problems: &mut Problems,
    ) {
        let resolved = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let shown = path.display().to_string();
        let text = if let Some(start) = chain.iter().position(|(earlier, _)| *earlier == resolved) {
            let cycle: Vec<&str> =
                chain[start..].iter().chain([&chain[start]]).map(|(_, name)| name.as_str()).collect();
            Err(format!("makes an include cycle: {}", cycle.join(" → ")))
        } else if self.seen.contains(&resolved) {
            return;
        } else if chain.len() > MAX_INCLUDE_DEPTH {
            Err(format!("is included more than {MAX_INCLUDE_DEPTH} files deep"))
        } else {
            read_limited(path, MAX_FILE_BYTES).and_then(decode)
        };
        let root = match text {
            Ok(text) => Node::parse_document(problems.add_source(Some(path.to_owned()), text), problems),
            Err(cause) => {
                let file_itself = |problems: &mut Problems| Place {
                    source: problems.add_source(Some(path.to_owned()), String::new()),
                    offset: 0,
                };
                let place = from.unwrap_or_else(|| file_itself(problems));
                problems.add(place, if from.is_some() { "include" } else { "" }, format!("{shown} {cause}"));
                None
            }
        };
        let Some(mut root) = root else {
            self.incomplete = true;
            return;
        };
        self.seen.push(resolved.clone());

        let mut header = root.remove("experiment");
        let includes = [root.remove("include"), header.as_mut().and_then(|header| header.remove("include"))];
        match header {
            Some(header) if from.is_some() => {
                problems.add(header.place, "", "an included file has no [experiment] table")
            }
            Some(header) => self.header = Some(header),
            None => {}
        }
        let folder = path.parent().unwrap_or(Path::new("")).to_owned();
        chain.push((resolved, shown));
        for include in includes.into_iter().flatten() {
            let items = if let Data::List(items) = include.data { items } else { vec![include] };
            for item in items {
                match item.text() {
                    Some(name) => self.read_file(&folder.join(name), Some(item.place), chain, problems),
                    None => problems.add(
                        item.place,
                        "include",
                        format!("expected a file's path, found {}", item.describe()),
                    ),
                }
            }
        }
        chain.pop();

        if let Some(notes) = root.remove("notes") {
            self.notes.add_table(notes, problems);
        }
        match root.remove("stages") {
            Some(Node { data: Data::Table(entries), .. }) => {
                self.stages.extend(entries.into_iter().map(Declared::new));
            }
            Some(other) => problems.add(
                other.place,
                "stages",
                format!("expected [stages.NAME] tables, found {}", other.describe()),
            ),
            None => {}
        }
        for entry in root.entries() {
            problems.add(entry.place, "", unknown("key", &entry.key, ["experiment", "stages", "include", "notes"]));
        }
    }
}

/// False only for a file that is valid TOML and has no `[experiment]` table.
pub fn may_be_experiment(path: &Path) -> bool {
    let Ok(text) = read_limited(path, MAX_FILE_BYTES).and_then(decode) else { return true };
    let mut problems = Problems::default();
    let root = Node::parse_document(problems.add_source(None, text), &mut problems);
    // A misspelt header must be reported, not passed over.
    root.is_none_or(|root| {
        root.entries().iter().any(|entry| strsim::levenshtein(&entry.key.to_lowercase(), "experiment") <= 2)
    })
}
