//! Follows the key `variable` to a part of a file.

use super::long_form::numbering;
use super::value::{Array, Fields, NUMBER_BYTES, OVERHEAD_BYTES, Value, items_in, reserve};
use crate::import::budget::Budget;
use crate::words::{list, quoted_list, shortened, unknown};

const EVERY_VARIABLE: &str = "*";
const SEPARATORS: [char; 3] = ['.', '/', '$'];
const MOST_LISTED: usize = 60;

#[derive(Default)]
pub struct Chosen {
    /// As far as it was followed.
    pub path: String,
    /// Several if the path goes through a struct array.
    pub parts: Vec<Part>,
    /// The field of a struct array that sets the number of samples.
    pub lead: Option<String>,
    pub warnings: Vec<String>,
}

pub struct Part {
    pub value: Value,
    /// The single values of the structs that it lies in.
    pub beside: Fields,
}

/// Whether a file's variable has to be read to follow this path.
pub fn leads_into(path: Option<&str>, name: &str) -> bool {
    path.is_none_or(|path| path == EVERY_VARIABLE || after(bare(path), name).is_some())
}

fn bare(path: &str) -> &str {
    path.trim_start_matches('/').trim_end_matches('\'')
}

fn after<'a>(path: &'a str, name: &str) -> Option<&'a str> {
    path.strip_prefix(name).and_then(|rest| if rest.is_empty() { Some(rest) } else { rest.strip_prefix(SEPARATORS) })
}

/// Names with what they hold: "`t` (1×90 numbers) and `trials` (1×20 structs)".
pub fn described<'a>(fields: impl ExactSizeIterator<Item = (&'a str, String)>) -> String {
    let more = fields.len().saturating_sub(MOST_LISTED);
    let listed = fields.take(MOST_LISTED).map(|(name, what)| format!("`{}` ({what})", shortened(name)));
    list(&listed.chain((more > 0).then(|| format!("{more} more"))).collect::<Vec<_>>())
}

/// From a file with named variables.
pub fn among(variables: Fields, path: Option<&str>, budget: &Budget) -> Result<Chosen, String> {
    if path.is_some() && !variables.is_empty() {
        return within(Value::record(variables), path, budget);
    }
    let is_usable = |(_, value): &&(String, Value)| !value.is_single() && !matches!(value, Value::Unread(..));
    let usable: Vec<_> = variables.iter().filter(is_usable).collect();
    let length = |(_, value): &(String, Value)| value.is_vector().then(|| items_in(value.shape()));
    let are_columns = usable.windows(2).all(|pair| length(pair[0]).is_some() && length(pair[0]) == length(pair[1]));
    let (name, value) = match (&variables[..], &usable[..]) {
        ([], _) => return Err("it holds no variables".to_owned()),
        ([only], _) | (_, &[only]) => only,
        (_, [_, ..]) if are_columns => return Ok(whole("", Value::record(variables.clone()))),
        _ => {
            return Err(format!(
                "set `variable` to one of {}; or to \"*\" to read them side by side",
                described(variables.iter().map(|(name, value)| (&name[..], value.in_words())))
            ));
        }
    };
    let others: Vec<&String> = variables.iter().map(|(other, _)| other).filter(|other| *other != name).collect();
    let warning = (!others.is_empty()).then(|| {
        format!(
            "`{name}` was read, and {} passed over; set `variable` to confirm or correct that",
            quoted_list(&others)
        )
    });
    Ok(Chosen { warnings: warning.into_iter().collect(), ..whole(name, value.clone()) })
}

pub fn whole(path: &str, value: Value) -> Chosen {
    Chosen { path: path.to_owned(), parts: vec![Part { value, beside: Vec::new() }], ..Chosen::default() }
}

pub fn within(value: Value, path: Option<&str>, budget: &Budget) -> Result<Chosen, String> {
    let mut chosen = whole("", value);
    let Some(path) = path.filter(|&path| path != EVERY_VARIABLE) else { return Ok(chosen) };
    let mut rest = bare(path);
    while !rest.is_empty() {
        rest = chosen.step(rest, budget).map_err(|cause| format!("variable: {cause}"))?;
    }
    if path.ends_with('\'') {
        for part in &mut chosen.parts {
            part.value = transposed(&part.value, budget)?;
        }
    }
    Ok(chosen)
}

impl Chosen {
    /// Goes one name or number deeper, and gives what is left of the path.
    fn step<'a>(&mut self, path: &'a str, budget: &Budget) -> Result<&'a str, String> {
        let (word, after_word) = path.split_once(SEPARATORS).unwrap_or((path, ""));
        let is_list = self.parts.iter().any(|part| matches!(part.value, Value::List(..)));
        if let (Ok(number), true) = (word.parse::<usize>(), is_list) {
            for part in &mut self.parts {
                let fault = || format!("`{}` ({}) has no item {number}", self.path, part.value.in_words());
                part.value = part.value.item(number.wrapping_sub(1)).ok_or_else(fault)?;
            }
            self.extend_path(word);
            return Ok(after_word);
        }
        let holders = || self.parts.iter().flat_map(|part| items(&part.value));
        // R's names hold dots, so the longest that fits is meant.
        let fitting = holders().flat_map(Value::fields).filter_map(|(name, _)| Some((name, after(path, name)?)));
        let Some((name, rest)) = fitting.min_by_key(|(_, rest)| rest.len()).map(|(name, rest)| (name.clone(), rest))
        else {
            return Err(match holders().find(|holder| !holder.is_empty()) {
                Some(holder) if !holder.fields().is_empty() => {
                    let what = if self.path.is_empty() { "variable" } else { "field" };
                    unknown(what, word, holder.fields().iter().map(|(name, _)| &name[..]))
                }
                Some(Value::Unread(what, export)) => refusal(&self.path, what, export),
                _ => format!("{} has no fields, so no `{}`", subject(&self.path), shortened(word)),
            });
        };
        if is_list && rest.is_empty() && holders().filter_map(|holder| holder.field(&name)).all(|v| v.array().is_some())
        {
            self.lead = Some(name);
            return Ok(rest);
        }
        let mut parts = Vec::new();
        for part in &self.parts {
            for (index, holder) in items(&part.value).iter().enumerate() {
                reserve(budget, part.beside.len() + holder.fields().len() + 3, 2 * OVERHEAD_BYTES)?;
                let mut beside = part.beside.clone();
                if let Value::List(shape, _) = &part.value {
                    let label = self.label();
                    let singles = holder.fields().iter().filter(|(other, value)| *other != name && value.is_single());
                    beside.extend(singles.map(|(other, value)| (format!("{label}_{other}"), value.clone())));
                    beside.extend(numbering(label, shape, index, true));
                }
                parts.push(Part { value: holder.field(&name).cloned().unwrap_or_else(Value::empty), beside });
            }
        }
        self.parts = parts;
        self.extend_path(&name);
        Ok(rest)
    }

    fn extend_path(&mut self, name: &str) {
        self.path = if self.path.is_empty() { name.to_owned() } else { format!("{}.{name}", self.path) };
    }

    /// The last name of the path, for the columns that number its elements.
    pub fn label(&self) -> &str {
        self.path.rsplit('.').find(|word| word.starts_with(char::is_alphabetic)).unwrap_or("list")
    }
}

pub fn items(value: &Value) -> &[Value] {
    if let Value::List(_, items) = value { items } else { std::slice::from_ref(value) }
}

fn transposed(value: &Value, budget: &Budget) -> Result<Value, String> {
    match (value, value.shape()) {
        (Value::Array(Array { data, unit, .. }), &[rows, columns]) => {
            reserve(budget, data.len(), NUMBER_BYTES)?;
            let indices = (0..data.len()).map(|index| index / columns + index % columns * rows);
            Ok(Value::shaped(vec![columns, rows], data.picked(indices))?.in_unit(unit))
        }
        _ => Err(format!("variable: only a matrix can be transposed, and this is {}", value.in_words())),
    }
}

pub fn subject(path: &str) -> String {
    if path.is_empty() { "it".to_owned() } else { format!("`{}`", shortened(path)) }
}

pub fn refusal(path: &str, what: &str, export: &str) -> String {
    let export = export.replace("{}", if path.is_empty() { "readRDS('old.rds')" } else { path });
    format!("{} is {what}, which is not read; {export}", subject(path))
}
