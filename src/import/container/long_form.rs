//! Structs, cells and lists in long form: each element is a trial, with a row for each of its samples.

use super::choose::{Chosen, subject};
use super::tabulate::{Columns, channel_name, joined};
use super::value::{Array, Data, Fields, OVERHEAD_BYTES, Value, common_kind, items_in, reserve};
use crate::import::budget::Budget;
use crate::table::cell::{Cell, Type};
use crate::words::{count, list};
use std::collections::HashMap;
use std::rc::Rc;

/// A vector that is no longer than this in every trial, such as a target, describes the trial.
const MOST_COORDINATES: usize = 4;
const ELEMENT: &str = "element";

/// `wanted` is a column that has to be in the table, whatever other fields that leaves out.
pub fn add(chosen: &Chosen, wanted: Option<&str>, made: &mut Columns) -> Result<(), String> {
    let (mut elements, mut has_tables) = (Elements::default(), false);
    for part in &chosen.parts {
        let (shape, items) = items_of(&part.value, &chosen.path, made)?;
        let label = if chosen.parts.len() > 1 { chosen.label() } else { ELEMENT };
        for (index, item) in items.iter().enumerate() {
            has_tables |= matches!(item, Value::Table(_));
            elements.enter("", item, made.budget)?;
            let numbers = numbering(label, &shape, index, chosen.parts.len() > 1);
            for (name, value) in part.beside.iter().chain(&numbers) {
                elements.enter(name, value, made.budget)?;
            }
            elements.count += 1;
        }
    }
    let (mut fields, mut unfit) = (Vec::new(), HashMap::new());
    for (place, (name, values)) in elements.fields.iter().enumerate() {
        reserve(made.budget, elements.count, 24)?;
        match Field::of(name, values, elements.count) {
            Ok(field) => fields.push(field),
            Err(why) => _ = unfit.insert(place, why),
        }
    }
    let lead = lead(&fields, chosen.lead.as_deref().or(wanted), has_tables);
    let samples = lead.map_or_else(|| vec![1; elements.count], |lead| lead.lengths(lead.by_columns));
    let rows = samples.iter().sum();
    if let Some(lead) = lead.filter(|lead| lead.by_columns && lead.channels(false).is_some()) {
        let name = if lead.name.is_empty() { &chosen.path } else { lead.name };
        made.warnings.push(format!("{} is wider than it is tall, so its columns are taken for samples", subject(name)));
    }
    let mut fit = fields.iter();
    for (place, (name, _)) in elements.fields.iter().enumerate() {
        if let Some(why) = unfit.remove(&place) {
            made.pass_over(if name.is_empty() { chosen.label() } else { name }, why);
        } else if let Some(field) = fit.next() {
            field.add(&samples, rows, lead.map_or("", |lead| lead.name), made)?;
        }
    }
    let empty: Vec<String> = (1..=samples.len()).filter(|n| samples[n - 1] == 0).map(|n| n.to_string()).collect();
    if !empty.is_empty() {
        let (first, more) = (&empty[..empty.len().min(20)], if empty.len() > 20 { ", among others" } else { "" });
        made.warnings.push(format!(
            "passed over {} with no samples: {}{more}",
            count(empty.len(), ELEMENT),
            list(first)
        ));
    }
    if elements.count > 1 && !made.columns.is_empty() {
        made.reserve(rows, 1)?;
        let numbers = samples.iter().enumerate().flat_map(|(index, &n)| std::iter::repeat_n(Cell::from(index + 1), n));
        made.add(ELEMENT, (Type::Int, ""), numbers)?;
        made.trial = lead.map(|_| made.columns.len() - 1);
    }
    Ok(())
}

/// Where an element stands, from 1: its row and column in a grid, and otherwise its number if that is asked for.
pub fn numbering(label: &str, shape: &[usize], index: usize, is_number_wanted: bool) -> Fields {
    let field = |part: &str, index: usize| {
        (joined(label, part), Value::column(Data::Numbers(Type::Int, Rc::new(vec![index as f64 + 1.0]))))
    };
    match *shape {
        [rows @ (2..), (2..)] => vec![field("row", index % rows), field("column", index / rows)],
        _ if is_number_wanted => vec![field("number", index)],
        _ => Vec::new(),
    }
}

/// The trials that a value holds, and their arrangement.
fn items_of(value: &Value, path: &str, made: &mut Columns) -> Result<(Vec<usize>, Rc<Vec<Value>>), String> {
    let items = match value {
        Value::List(shape, items) => return Ok((shape.clone(), items.clone())),
        Value::Array(Array { shape, data, unit }) if shape.len() == 3 && data.len() > 0 => {
            warn_once(
                format!("{} has three dimensions, so each of its pages is taken for a trial", subject(path)),
                made,
            );
            let size = shape[0] * shape[1];
            reserve(made.budget, shape[2], OVERHEAD_BYTES + 8 * size as u64)?;
            let page = |page| {
                Ok(Value::shaped(shape[..2].to_vec(), data.picked(page * size..(page + 1) * size))?.in_unit(unit))
            };
            (0..shape[2]).map(page).collect::<Result<_, String>>()?
        }
        Value::Record(fields) if are_named_trials(fields) => {
            warn_once(
                format!("the parts of {} have the same fields, so each is taken for a trial", subject(path)),
                made,
            );
            let trial = |(name, trial): &(String, Value)| {
                reserve(made.budget, trial.fields().len() + 1, OVERHEAD_BYTES)?;
                let name = (joined(ELEMENT, "name"), Value::column(Data::texts([Some(&name[..])])));
                let fields = Rc::new(trial.fields().iter().cloned().chain([name]).collect());
                Ok(if matches!(trial, Value::Table(_)) { Value::Table(fields) } else { Value::Record(fields) })
            };
            fields.iter().map(trial).collect::<Result<_, String>>()?
        }
        Value::Record(fields) => match trials_in_cells(fields) {
            Some(trials) => {
                reserve(made.budget, trials, fields.iter().map(|(name, _)| OVERHEAD_BYTES + name.len() as u64).sum())?;
                let of_trial = |value: &Value, trial| value.item(trial).filter(|_| items_in(value.shape()) == trials);
                let trial = |trial| {
                    let field = |(name, value): &(String, Value)| {
                        (name.clone(), of_trial(value, trial).unwrap_or_else(|| value.clone()))
                    };
                    Value::record(fields.iter().map(field).collect())
                };
                (0..trials).map(trial).collect()
            }
            None => vec![value.clone()],
        },
        _ => vec![value.clone()],
    };
    Ok((vec![items.len(), 1], Rc::new(items)))
}

fn warn_once(warning: String, made: &mut Columns) {
    if !made.warnings.contains(&warning) {
        made.warnings.push(warning);
    }
}

/// Such as `data.trial1` and `data.trial2`, or what R's `split` gives.
fn are_named_trials(fields: &Fields) -> bool {
    fn names(value: &Value) -> impl Iterator<Item = &String> {
        value.fields().iter().map(|(name, _)| name)
    }
    fields.len() > 1
        && fields.windows(2).all(|pair| !pair[0].1.fields().is_empty() && names(&pair[0].1).eq(names(&pair[1].1)))
}

/// The number of trials of a struct such as `x = {first, second}`, whose fields have a cell for each.
fn trials_in_cells(fields: &Fields) -> Option<usize> {
    let (trials, samples) = fields.iter().find_map(|(_, value)| match value {
        Value::List(_, items) if items.iter().all(|item| item.array().is_some()) => {
            Some((items.len(), items_in(items.iter().find(|item| !item.is_single())?.shape())))
        }
        _ => None,
    })?;
    // Beside the cells may be a value for each trial, times that all share, or a point.
    let fits = |array: &Array| [trials, samples].contains(&array.data.len()) || array.data.len() <= MOST_COORDINATES;
    fields.iter().filter_map(|(_, value)| value.array()).all(fits).then_some(trials)
}

/// Each field with the elements that have it. Inner structs are flattened.
#[derive(Default)]
struct Elements {
    count: usize,
    fields: Vec<(String, Vec<(usize, Value)>)>,
    places: HashMap<String, usize>,
}

impl Elements {
    /// Adds to the element that is numbered `count`.
    fn enter(&mut self, name: &str, value: &Value, budget: &Budget) -> Result<(), String> {
        reserve(budget, name.len() + size_of::<Value>() + 16, 1)?;
        if let Value::Record(fields) | Value::Table(fields) = value {
            return fields.iter().try_for_each(|(inner, value)| self.enter(&joined(name, inner), value, budget));
        }
        // A trial that is wholly lacking has no fields.
        if name.is_empty() && value.is_blank() {
            return Ok(());
        }
        let is_taken = |&place: &usize| self.fields[place].1.last().is_some_and(|(element, _)| *element == self.count);
        let mut key = name.to_owned();
        while self.places.get(&key).is_some_and(is_taken) {
            reserve(budget, key.len(), 1)?;
            key.push('\0');
        }
        let place = *self.places.entry(key).or_insert(self.fields.len());
        if place == self.fields.len() {
            self.fields.push((name.to_owned(), Vec::new()));
        }
        self.fields[place].1.push((self.count, value.clone()));
        Ok(())
    }
}

struct Field<'a> {
    name: &'a str,
    /// `None` where an element lacks the field or has it blank.
    arrays: Vec<Option<&'a Array>>,
    /// `None` for numbers beside text, such as subjects 1, 2 and "pilot".
    kind: Option<Type>,
    are_vectors: bool,
    /// Whether the samples of a matrix seem to be its columns.
    by_columns: bool,
}

/// The field whose length is the number of samples: that asked for, or else one with the commonest lengths.
fn lead<'f, 'a>(fields: &'f [Field<'a>], asked_for: Option<&str>, has_tables: bool) -> Option<&'f Field<'a>> {
    // `pos_1` is a column of the field `pos`.
    for name in asked_for.into_iter().flat_map(|name| [name, name.rsplit_once('_').map_or(name, |(field, _)| field)]) {
        let is_it = |field: &&Field| field.name.eq_ignore_ascii_case(&name.replace('.', "_")) && !field.is_single();
        if let Some(field) = fields.iter().find(is_it) {
            return Some(field);
        }
    }
    let mut votes: HashMap<Vec<usize>, (usize, usize)> = HashMap::new();
    for (index, field) in fields.iter().enumerate().filter(|(_, field)| !field.is_single()) {
        votes.entry(field.lengths(field.by_columns)).or_insert((index, 0)).1 += 1;
    }
    let rank = |(lengths, (first, alike)): &(Vec<usize>, (usize, usize))| {
        let is_long = fields[*first].coordinates().is_none();
        (is_long, *alike, lengths.iter().sum::<usize>(), std::cmp::Reverse(*first))
    };
    let lead = &fields[votes.into_iter().max_by_key(rank)?.1.0];
    // Structs that hold only points and single values are a table of trials. A table's rows stay rows.
    (has_tables || lead.coordinates().is_none() || lead.arrays.len() == 1).then_some(lead)
}

impl<'a> Field<'a> {
    /// Fails with the reason why the values make no columns.
    fn of(name: &'a str, values: &'a [(usize, Value)], elements: usize) -> Result<Self, String> {
        let mut arrays = vec![None; elements];
        for (element, value) in values.iter().filter(|(_, value)| !value.is_blank()) {
            arrays[*element] =
                Some(value.array().filter(|array| array.shape.len() == 2).ok_or_else(|| value.in_words())?);
        }
        let present = || arrays.iter().flatten().copied();
        let kind = common_kind(present());
        if kind.is_none() && present().any(|array| array.data.len() > 1) {
            return Err("numbers in some elements and text in others".to_owned());
        }
        let are_vectors = arrays.iter().flatten().all(|array| array.shape.contains(&1));
        let mut field = Self { name, arrays, kind, are_vectors, by_columns: false };
        field.by_columns = match (field.channels(false), field.channels(true)) {
            (None, None) => return Err("matrices that differ in both rows and columns".to_owned()),
            // A matrix with no name stands as it is, unless it is plainly the other way round.
            (Some(columns), Some(rows)) => {
                columns > rows.max(MOST_COORDINATES) && (!name.is_empty() || rows <= MOST_COORDINATES)
            }
            (columns, _) => columns.is_none(),
        };
        Ok(field)
    }

    fn is_single(&self) -> bool {
        self.arrays.iter().flatten().all(|array| array.data.len() == 1)
    }

    /// The number of values in a sample, if all elements agree on it.
    fn channels(&self, by_columns: bool) -> Option<usize> {
        let mut sizes = self.arrays.iter().flatten().map(|array| array.shape[usize::from(!by_columns)]);
        match sizes.next() {
            Some(first) if !self.are_vectors => sizes.all(|size| size == first).then_some(first),
            _ => Some(1),
        }
    }

    fn lengths(&self, by_columns: bool) -> Vec<usize> {
        let length =
            |array: &Array| if self.are_vectors { array.data.len() } else { array.shape[usize::from(by_columns)] };
        self.arrays.iter().map(|array| array.map_or(0, length)).collect()
    }

    /// The number of values, if it is small and the same in every element.
    fn coordinates(&self) -> Option<usize> {
        let mut lengths = self.arrays.iter().flatten().map(|array| array.data.len());
        let first = lengths.next().unwrap_or(1);
        (self.are_vectors && first <= MOST_COORDINATES && lengths.all(|length| length == first)).then_some(first)
    }

    fn add(&self, samples: &[usize], rows: usize, lead: &str, made: &mut Columns) -> Result<(), String> {
        let misfit = |by_columns| {
            let lengths = self.lengths(by_columns);
            let element =
                (0..samples.len()).find(|&i| lengths[i] != samples[i] && lengths[i] != 0 && samples[i] != 0)?;
            Some((element, lengths[element]))
        };
        let fitting =
            [self.by_columns, !self.by_columns].into_iter().filter(|&by_columns| misfit(by_columns).is_none());
        let fitting = fitting.filter_map(|by_columns| Some((by_columns, self.channels(by_columns)?))).next();
        // The steps from one sample and from one channel to the next, where 0 repeats a value.
        type Steps = fn(&Array) -> (usize, usize);
        let (channels, steps): (usize, Steps) = match (fitting, self.coordinates()) {
            (Some((true, channels)), _) if !self.are_vectors => (channels, |array| (array.shape[0], 1)),
            (Some((_, channels)), _) => (channels, |array| (1, array.shape[0])),
            (None, Some(channels)) => (channels, |_| (0, 1)),
            (None, None) => {
                let (element, length) = misfit(self.by_columns).unwrap_or_default();
                let place = if samples.len() > 1 { format!(" in {ELEMENT} {}", element + 1) } else { String::new() };
                let wanted =
                    if lead.is_empty() { String::new() } else { format!(", where `{lead}` has {}", samples[element]) };
                made.pass_over(self.name, format!("{}{place}{wanted}", count(length, "sample")));
                return Ok(());
            }
        };
        made.reserve(rows, channels)?;
        let kind = self.kind.unwrap_or_else(|| made.mixed(self.name));
        let unit = self.arrays.iter().flatten().next().map_or("", |array| &array.unit);
        if self.arrays.iter().flatten().any(|array| array.unit != unit) {
            return Err(format!("the unit of `{}` differs between its elements", self.name));
        }
        for channel in 0..channels {
            let cells = self.arrays.iter().zip(samples).flat_map(|(array, &samples)| {
                let (per_sample, per_channel) = array.map_or((0, 0), steps);
                let index = move |sample| sample * per_sample + channel * per_channel;
                (0..samples).map(move |sample| array.map_or(Cell::Null, |array| array.data.cell(index(sample))))
            });
            made.add(&channel_name(self.name, channel, channels), (kind, unit), cells)?;
        }
        Ok(())
    }
}
