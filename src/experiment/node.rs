//! A TOML value that remembers where each of its parts was written.

use super::problem::{Place, Problems};
use crate::words::shortened;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

pub const MAX_NESTING: usize = 32;

#[derive(Clone, Debug)]
pub struct Node {
    pub place: Place,
    pub data: Data,
}

#[derive(Clone, Debug)]
pub enum Data {
    Text(String),
    Whole(i64),
    Float(f64),
    Bool(bool),
    List(Vec<Node>),
    Table(Vec<Entry>),
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub key: String,
    pub place: Place,
    pub value: Node,
}

impl Node {
    /// Parses a whole source, or reports its syntax errors.
    pub fn parse_document(source: usize, problems: &mut Problems) -> Option<Self> {
        let text = problems.sources[source].text.clone();
        let (table, errors) = DeTable::parse_recoverable(&text);
        let mut reported: Vec<(Option<usize>, &str)> = Vec::new();
        for error in &errors {
            let offset = text.floor_char_boundary(error.span().map_or(0, |span| span.start));
            let line = text[..offset].rfind('\n');
            // One slip sets off several errors on its line, and an open bracket the same error on every later line.
            if reported.len() < 200
                && reported.iter().all(|&(other, message)| {
                    other != line && !(message == error.message() && message.contains("comma"))
                })
            {
                reported.push((line, error.message()));
                let cause = match error.message() {
                    deep if deep.contains("recurs") => format!("values may nest at most {MAX_NESTING} deep"),
                    other => format!("not valid TOML: {other}"),
                };
                problems.add(Place { source, offset }, "", cause);
            }
        }
        let table = Spanned::new(0..0, DeValue::Table(table.into_inner()));
        errors.is_empty().then(|| convert(table, source, 0, "", problems))?
    }

    /// Parses one value, as given to `--set`.
    pub fn parse_value(text: &str, source: usize, problems: &mut Problems) -> Result<Option<Self>, String> {
        let value = DeValue::parse(text).map_err(|error| error.message().to_owned())?;
        Ok(convert(value, source, 0, "", problems))
    }

    pub fn table(place: Place) -> Self {
        Self { place, data: Data::Table(Vec::new()) }
    }

    pub fn entries(&self) -> &[Entry] {
        if let Data::Table(entries) = &self.data { entries } else { &[] }
    }

    pub fn is_table(&self) -> bool {
        matches!(self.data, Data::Table(_))
    }

    pub fn text(&self) -> Option<&str> {
        if let Data::Text(text) = &self.data { Some(text) } else { None }
    }

    /// A table's value, or a list's item by its number from 0.
    pub fn get(&self, key: &str) -> Option<&Self> {
        match &self.data {
            Data::List(items) => items.get(key.parse::<usize>().ok()?),
            _ => self.entries().iter().find(|entry| entry.key == key).map(|entry| &entry.value),
        }
    }

    pub fn get_mut(&mut self, key: &str) -> Option<&mut Self> {
        let Data::Table(entries) = &mut self.data else { return None };
        entries.iter_mut().find(|entry| entry.key == key).map(|entry| &mut entry.value)
    }

    pub fn at(&self, path: &[&str]) -> Option<&Self> {
        path.iter().try_fold(self, |node, key| node.get(key))
    }

    /// The dotted key and the place of every value that is not a table.
    pub fn leaves(&self) -> Vec<(String, Place)> {
        let below = |entry: &Entry| match entry.value.data {
            Data::Table(_) => {
                entry.value.leaves().into_iter().map(|(key, place)| (format!("{}.{key}", entry.key), place)).collect()
            }
            _ => vec![(entry.key.clone(), entry.place)],
        };
        self.entries().iter().flat_map(below).collect()
    }

    /// The places of this table and of the tables inside it.
    pub fn table_places(&self) -> Vec<Place> {
        let inner = self.entries().iter().flat_map(|entry| entry.value.table_places());
        self.is_table().then_some(self.place).into_iter().chain(inner).collect()
    }

    /// Whether a key is written, be it nested or with dots in its name.
    pub fn has_dotted(&self, key: &str) -> bool {
        self.entries().iter().any(|entry| match inside(key, &entry.key) {
            Some(rest) => entry.value.has_dotted(rest),
            None => entry.key == key || inside(&entry.key, key).is_some(),
        })
    }

    /// Removes what `has_dotted` finds.
    pub fn remove_dotted(&mut self, key: &str) {
        let Data::Table(entries) = &mut self.data else { return };
        entries.retain_mut(|entry| {
            if let Some(rest) = inside(key, &entry.key) {
                entry.value.remove_dotted(rest);
            }
            entry.key != key && inside(&entry.key, key).is_none()
        });
    }

    pub fn remove(&mut self, key: &str) -> Option<Self> {
        let Data::Table(entries) = &mut self.data else { return None };
        entries.iter().position(|entry| entry.key == key).map(|i| entries.remove(i).value)
    }

    /// Where a dotted path was written, or as much of it as exists.
    pub fn place_of(&self, path: &str) -> Place {
        let mut node = self;
        for key in path.split('.') {
            let Some(inner) = node.get(key) else { break };
            node = inner;
        }
        node.place
    }

    /// Puts `value` at `path`, making tables on the way. New keys are said to be at `key_place`.
    pub fn set(&mut self, path: &[&str], value: Self, key_place: Place) -> Result<(), String> {
        let Some((&key, rest)) = path.split_first() else {
            *self = value;
            return Ok(());
        };
        if path.len() > MAX_NESTING {
            return Err(format!("values may nest at most {MAX_NESTING} deep"));
        }
        match &mut self.data {
            Data::Table(entries) => {
                let index = entries.iter().position(|entry| entry.key == key).unwrap_or_else(|| {
                    entries.push(Entry { key: key.to_owned(), place: key_place, value: Self::table(key_place) });
                    entries.len() - 1
                });
                entries[index].value.set(rest, value, key_place)
            }
            Data::List(items) => {
                let length = items.len();
                let item = key.parse().ok().and_then(|index: usize| items.get_mut(index));
                item.ok_or_else(|| format!("`{key}` is no item of this list of {length}; items count from 0"))?
                    .set(rest, value, key_place)
            }
            _ => Err(format!("`{key}` cannot be set inside {}", self.describe())),
        }
    }

    /// For "found …" in a message.
    pub fn describe(&self) -> String {
        match &self.data {
            Data::Text(text) => format!("the text {:?}", shortened(text)),
            Data::Whole(value) => value.to_string(),
            Data::Float(value) => format!("{value:?}"),
            Data::Bool(value) => value.to_string(),
            Data::List(items) => format!("a list of {}", items.len()),
            Data::Table(_) => "a table".to_owned(),
        }
    }
}

/// The rest of a dotted key that lies inside `outer`.
fn inside<'a>(key: &'a str, outer: &str) -> Option<&'a str> {
    key.strip_prefix(outer)?.strip_prefix('.')
}

fn convert(value: Spanned<DeValue>, source: usize, depth: usize, key: &str, problems: &mut Problems) -> Option<Node> {
    let place = Place { source, offset: value.span().start };
    let data = match value.into_inner() {
        _ if depth > MAX_NESTING => Err(format!("values may nest at most {MAX_NESTING} deep")),
        DeValue::String(text) => Ok(Data::Text(text.into_owned())),
        DeValue::Boolean(value) => Ok(Data::Bool(value)),
        DeValue::Datetime(moment) => Ok(Data::Text(moment.to_string())),
        DeValue::Float(float) => float.as_str().parse().map(Data::Float).map_err(|error| format!("{error}")),
        // Too large a whole number is kept as a float, so that its key's range refuses it.
        DeValue::Integer(whole) => Ok(i64::from_str_radix(whole.as_str(), whole.radix())
            .map_or_else(|_| Data::Float(whole.as_str().parse().unwrap_or(f64::INFINITY)), Data::Whole)),
        DeValue::Array(items) => {
            let items: Vec<_> = items.into_iter().map(|item| convert(item, source, depth + 1, key, problems)).collect();
            Ok(Data::List(items.into_iter().collect::<Option<_>>()?))
        }
        DeValue::Table(table) => {
            let entry = |(key, value): (Spanned<std::borrow::Cow<str>>, _)| {
                let place = Place { source, offset: key.span().start };
                let value = convert(value, source, depth + 1, key.get_ref(), problems)?;
                Some(Entry { key: key.into_inner().into_owned(), place, value })
            };
            let entries: Vec<_> = table.into_iter().map(entry).collect();
            Ok(Data::Table(entries.into_iter().collect::<Option<_>>()?))
        }
    };
    data.map(|data| Node { place, data }).map_err(|cause| problems.add(place, key, cause)).ok()
}
