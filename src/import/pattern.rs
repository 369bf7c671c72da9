//! Paths with wildcards, in which `{name}` is a `*` that also labels the file.
//!
//! The `glob` crate matches only the sets in brackets here, since it tells neither labels nor near misses.

use std::path::{Path, PathBuf};

const MAX_FILES: usize = 100_000;
const WILDCARDS: [char; 4] = ['*', '?', '[', '{'];
/// Bounds the search for one name, which many wildcards make exponential.
const MAX_TRIES: usize = 1_000_000;

pub struct Pattern {
    /// The folders of an absolute pattern up to its first wildcard.
    fixed: String,
    /// The rest, with one `/` between its parts. It names no folder of this machine.
    pub portable: String,
}

/// Each name in braces, with the text that it stands for.
pub type Labels<'a> = Vec<(&'a str, &'a str)>;

impl Pattern {
    /// `\` separates folders as `/` does, on every system.
    pub fn new(written: &str) -> Self {
        let written = written.replace('\\', "/");
        let plain = &written[..written.find(WILDCARDS).unwrap_or(written.len())];
        let (fixed, rest) =
            written.split_at(plain.rfind('/').filter(|_| Path::new(&written).is_absolute()).map_or(0, |last| last + 1));
        let parts: Vec<&str> = rest.split('/').filter(|part| !["", "."].contains(part)).collect();
        Self { fixed: fixed.to_owned(), portable: parts.join("/") }
    }

    pub fn has_wildcards(&self) -> bool {
        self.portable.contains(WILDCARDS)
    }

    /// The files that match or nearly match, each with its path below the fixed part; `labels` tells
    /// which is which. Numbers in names sort by value, so that trial 10 follows trial 9.
    pub fn files(&self, folder: &Path) -> Result<Vec<(String, PathBuf)>, String> {
        parts(&self.portable)?;
        let steps: Vec<&str> = self.portable.split('/').collect();
        let plain = steps.iter().take_while(|step| !step.contains(WILDCARDS)).count();
        let mut search = Search { base: folder.join(&self.fixed), names: Vec::new(), within: Vec::new() };
        search.descend(&steps[..plain].join("/"), &steps[plain..])?;
        search.names.sort_by_cached_key(|name| {
            let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
            let by_value = runs.map(|run| (if run[0].is_ascii_digit() { run.len() } else { 0 }, run.to_vec()));
            by_value.collect::<Vec<_>>()
        });
        search.names.dedup();
        Ok(search.names.iter().map(|name| (name.clone(), search.base.join(name))).collect())
    }

    /// A label takes as much as it can. Gives nothing for a near miss: a name that differs in case
    /// before its extension, or has two values for one label.
    pub fn labels<'a>(&'a self, name: &'a str) -> Option<Labels<'a>> {
        let mut fit = Fit { is_loose: false, labels: Vec::new(), tries: 0 };
        fit.fits(&parts(&self.portable).ok()?, name).then_some(fit.labels)
    }
}

struct Search {
    base: PathBuf,
    names: Vec<String>,
    /// The real folders that `**` is inside, so that a link back to one is not followed for ever.
    within: Vec<PathBuf>,
}

impl Search {
    fn descend(&mut self, name: &str, steps: &[&str]) -> Result<(), String> {
        let path = Path::new(".").join(&self.base).join(name);
        let below = |entry: &str| if name.is_empty() { entry.to_owned() } else { format!("{name}/{entry}") };
        match steps {
            [] if path.is_file() && self.names.len() == MAX_FILES => {
                return Err(format!("it matches more than the limit of {MAX_FILES} files"));
            }
            [] if path.is_file() => self.names.push(name.to_owned()),
            [] if path.is_symlink() && !path.exists() => return Err(format!("{name} is a link to nothing")),
            [] => {}
            _ if !path.is_dir() => {}
            ["..", rest @ ..] => self.descend(&below(".."), rest)?,
            ["**", rest @ ..] if !rest.is_empty() => {
                let real = path.canonicalize().map_err(|error| format!("cannot open {name}: {error}"))?;
                if !self.within.contains(&real) {
                    self.descend(name, rest)?;
                    self.within.push(real);
                    entries(&path, "*")?.iter().try_for_each(|entry| self.descend(&below(entry), steps))?;
                    self.within.pop();
                }
            }
            [step, rest @ ..] => {
                entries(&path, step)?.iter().try_for_each(|entry| self.descend(&below(entry), rest))?
            }
        }
        Ok(())
    }
}

/// The names in a folder that fit one step of a pattern, in any case.
fn entries(folder: &Path, step: &str) -> Result<Vec<String>, String> {
    let (parts, mut names) = (parts(step)?, Vec::new());
    let unreadable = |error: std::io::Error| format!("cannot list {}: {error}", folder.display());
    for entry in folder.read_dir().map_err(unreadable)? {
        let entry = entry.map_err(unreadable)?.file_name();
        let name = entry.to_string_lossy();
        // Office keeps a `~$` file beside each workbook that is open.
        let is_hidden = [".", "~$"].iter().any(|mark| name.starts_with(mark) && !step.starts_with(mark));
        if !is_hidden && (Fit { is_loose: true, labels: Vec::new(), tries: 0 }).fits(&parts, &name) {
            names.push(entry.to_str().ok_or_else(|| format!("the name {name} is not UTF-8; rename it"))?.to_owned());
        }
    }
    Ok(names)
}

struct Fit<'a> {
    /// Whether near misses fit.
    is_loose: bool,
    labels: Labels<'a>,
    tries: usize,
}

impl<'a> Fit<'a> {
    fn fits(&mut self, parts: &[Part<'a>], text: &'a str) -> bool {
        let Some((first, rest)) = parts.split_first() else { return text.is_empty() };
        self.tries += 1;
        let mut ends = (0..=text.find('/').unwrap_or(text.len())).filter(|&end| text.is_char_boundary(end));
        match *first {
            _ if self.tries > MAX_TRIES => false,
            Part::Text(literal) => {
                let extension = literal.rfind('.').filter(|_| rest.is_empty());
                let exact = if self.is_loose { 0 } else { extension.unwrap_or(literal.len()) };
                text.starts_with(&literal[..exact])
                    && text.get(..literal.len()).is_some_and(|start| start.to_lowercase() == literal.to_lowercase())
                    && self.fits(rest, &text[literal.len()..])
            }
            Part::Folders => {
                self.fits(rest, text) || text.split_once('/').is_some_and(|(_, below)| self.fits(parts, below))
            }
            Part::Any => ends.any(|end| self.fits(rest, &text[end..])),
            Part::One(set) => ends.nth(1).is_some_and(|end| {
                let options = glob::MatchOptions { case_sensitive: !self.is_loose, ..glob::MatchOptions::new() };
                // A set that excludes a letter would, in any case, exclude more.
                let options = if set.starts_with("[!") { glob::MatchOptions::new() } else { options };
                glob::Pattern::new(set).is_ok_and(|set| set.matches_with(&text[..end], options))
                    && self.fits(rest, &text[end..])
            }),
            Part::Named(label) => match self.labels.iter().find(|(earlier, _)| *earlier == label && !self.is_loose) {
                Some(&(_, value)) => text.strip_prefix(value).is_some_and(|after| self.fits(rest, after)),
                None => ends.rev().any(|end| {
                    self.labels.push((label, &text[..end]));
                    self.fits(rest, &text[end..]) || self.labels.pop().is_none()
                }),
            },
        }
    }
}

#[derive(Clone, Copy)]
enum Part<'a> {
    Text(&'a str),
    /// `**/`
    Folders,
    /// `*`
    Any,
    /// `?`, or a set in brackets.
    One(&'a str),
    Named(&'a str),
}

fn parts(whole: &str) -> Result<Vec<Part<'_>>, String> {
    let (mut parts, mut pattern) = (Vec::new(), whole);
    while let Some(first) = pattern.chars().next() {
        let through = |close: char, from: usize| {
            let found = pattern.match_indices(close).find(|&(at, _)| at >= from);
            found.map(|(at, _)| at + 1).ok_or_else(|| format!("a `{first}` is never closed"))
        };
        let starts_step = whole[..whole.len() - pattern.len()].chars().next_back().is_none_or(|before| before == '/');
        let length = match first {
            '{' => through('}', 1)?,
            '[' => through(']', 2)?,
            '*' if starts_step && pattern.starts_with("**/") => 3,
            '*' | '?' => 1,
            _ => pattern.find(WILDCARDS).unwrap_or(pattern.len()),
        };
        let (text, rest) = pattern.split_at(length);
        parts.push(match first {
            '{' if length > 2 && text[1..length - 1].chars().all(|c| c.is_alphanumeric() || c == '_') => {
                Part::Named(&text[1..length - 1])
            }
            '{' => return Err(format!("`{text}` must hold one name, such as {{subject}}")),
            '*' if length == 3 => Part::Folders,
            '*' => Part::Any,
            '[' | '?' => {
                glob::Pattern::new(text).map(|_| Part::One(text)).map_err(|_| format!("`{text}` is no set"))?
            }
            _ => Part::Text(text),
        });
        pattern = rest;
    }
    if parts.len() > 24 { Err("it has too many wildcards".to_owned()) } else { Ok(parts) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};
    use std::time::{Duration, Instant};

    #[test]
    fn names_in_braces_label_the_file() {
        for (pattern, name, expected) in [
            ("raw/s{subject}day?{group}/*_t{trial}.csv", "raw/s08day1pre/tb_pre_t12.csv", Some("08 pre 12")),
            ("**/{subject}_{trial}.csv", "a/b/p_1_7.csv", Some("p_1 7")),
            ("./raw//./{subject}.csv", "raw/a.CSV", Some("a")),
            (".\\raw\\{subject}\\[st]{trial}.csv", "raw/é/t2.csv", Some("é 2")),
            ("{subject}/{subject}_{task}.csv", "p1/p1_far_left.csv", Some("p1 far_left")),
            ("{subject}/{subject}_{task}.csv", "p1/p2_far.csv", None),
            ("s{subject}.csv", "S1.csv", None),
        ] {
            let values = |labels: Labels| labels.iter().map(|(_, value)| *value).collect::<Vec<_>>().join(" ");
            assert_eq!(Pattern::new(pattern).labels(name).map(values).as_deref(), expected, "{pattern}");
        }
    }

    /// `REACHLAB_FUZZ_SECONDS` goes on past the fixed rounds.
    #[test]
    fn any_pattern_that_parses_matches_a_name_made_from_it() {
        let seconds = std::env::var("REACHLAB_FUZZ_SECONDS").map_or(0, |seconds| seconds.parse().unwrap());
        let (end, mut random) = (Instant::now() + Duration::from_secs(seconds), rand_pcg::Pcg64::seed_from_u64(1));
        let whole = [
            ("{a}", "é1"),
            ("{b}", "_"),
            ("*", "xy"),
            ("?", "İ"),
            ("[rs]", "s"),
            ("s/", "s/"),
            ("s/**/s", "s/t/u/s"),
            (".c", ".c"),
            ("İ", "İ"),
        ];
        let mut rounds = 0;
        while rounds < 2000 || Instant::now() < end {
            let pieces = (0..random.random_range(1..7)).map(|_| whole[random.random_range(0..whole.len())]);
            let (mut written, name): (String, String) = pieces.chain([("z", "z")]).unzip();
            let pattern = Pattern::new(&written);
            let labels = pattern.labels(&name).unwrap_or_else(|| panic!("{written} misses {name}"));
            assert!(labels.iter().all(|(_, value)| name.contains(value) && !value.contains('/')));

            let at = written.floor_char_boundary(random.random_range(0..written.len()));
            let until = written.floor_char_boundary(at + random.random_range(0..3));
            written.replace_range(at..until, ["", "[", "]", "{", "}", "!", "\\", "-"][random.random_range(0..8)]);
            assert!(Pattern::new(&written).labels(&name).iter().flatten().all(|(label, _)| written.contains(label)));
            rounds += 1;
        }
        println!("{rounds} patterns");
    }
}
