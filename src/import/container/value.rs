//! The tree of values that every container decodes to. Cloning one copies no data.

use crate::import::budget::Budget;
use crate::table::cell::{Cell, Type};
use arrow::temporal_conversions::timestamp_us_to_datetime;
use std::rc::Rc;

/// Deeper nesting is taken for a loop, before it can exhaust the stack.
const MAX_DEPTH: usize = 128;
/// What a value, a name or a column costs in memory besides its data.
pub const OVERHEAD_BYTES: u64 = 200;
/// What a number and a text cost, besides the bytes that they are decoded from.
pub const NUMBER_BYTES: u64 = 8;
pub const TEXT_BYTES: u64 = 64;

pub type Fields = Vec<(String, Value)>;

#[derive(Clone)]
pub enum Value {
    Array(Array),
    /// One struct, a named list, a group, or all the variables of a file.
    Record(Rc<Fields>),
    /// A data frame or a MATLAB table: its fields have a row each in common.
    Table(Rc<Fields>),
    /// A struct array, a cell array or a list without names, and its shape.
    List(Vec<usize>, Rc<Vec<Value>>),
    /// What it is, and the line that exports it, with `{}` for its name.
    Unread(Rc<str>, &'static str),
}

/// The first index runs fastest, as in MATLAB and R. The shape has at least two sizes.
#[derive(Clone)]
pub struct Array {
    pub shape: Vec<usize>,
    pub data: Data,
    pub unit: String,
}

#[derive(Clone)]
pub enum Data {
    /// NaN is a missing value of any of the three types.
    Numbers(Type, Rc<Vec<f64>>),
    Texts(Rc<Vec<Option<Rc<str>>>>),
}

pub fn damaged(cause: impl std::fmt::Display) -> String {
    format!("it is damaged or cut short ({cause}); copy or save it again")
}

/// A decoder calls this for each value.
pub fn enter(depth: usize, budget: &Budget) -> Result<(), String> {
    if depth > MAX_DEPTH {
        return Err(format!("its values are nested more than {MAX_DEPTH} deep, or hold themselves"));
    }
    budget.take_bytes(OVERHEAD_BYTES)
}

pub fn reserve(budget: &Budget, items: usize, bytes_each: u64) -> Result<(), String> {
    budget.take_bytes((items as u64).saturating_mul(bytes_each))
}

/// For an array that is about to be decoded. One that no table could hold is refused now, not once it is read.
pub fn reserve_array(budget: &Budget, items: usize, bytes_each: u64) -> Result<(), String> {
    budget.has_room_for_cells(items as u64, 1)?;
    reserve(budget, items, bytes_each)
}

/// Saturates, so that an impossible shape fits no data and no budget.
pub fn items_in(shape: &[usize]) -> usize {
    shape.iter().fold(1, |product, &size| product.saturating_mul(size))
}

impl Value {
    pub fn empty() -> Self {
        Self::column(Data::floats(Vec::new()))
    }

    pub fn column(data: Data) -> Self {
        Self::Array(Array { shape: vec![data.len(), 1], data, unit: String::new() })
    }

    pub fn shaped(shape: Vec<usize>, data: Data) -> Result<Self, String> {
        if shape.len() < 2 || items_in(&shape) != data.len() {
            return Err(damaged(format!("an array of {} holds {} values", shape_in_words(&shape), data.len())));
        }
        Ok(Self::Array(Array { shape, data, unit: String::new() }))
    }

    pub fn record(fields: Fields) -> Self {
        Self::Record(Rc::new(fields))
    }

    /// A list whose items are all single numbers, or all single texts, is a plain array.
    pub fn list(shape: Vec<usize>, items: Vec<Self>) -> Self {
        match Data::of_singles(items.iter()) {
            Some(data) => Self::Array(Array { shape, data, unit: String::new() }),
            None => Self::List(shape, Rc::new(items)),
        }
    }

    pub fn structs(shape: Vec<usize>, mut elements: Vec<Self>) -> Self {
        if elements.len() == 1 { elements.remove(0) } else { Self::list(shape, elements) }
    }

    pub fn in_unit(self, unit: &str) -> Self {
        match self {
            Self::Array(array) => Self::Array(Array { unit: unit.to_owned(), ..array }),
            other => other,
        }
    }

    pub fn array(&self) -> Option<&Array> {
        if let Self::Array(array) = self { Some(array) } else { None }
    }

    pub fn fields(&self) -> &[(String, Self)] {
        if let Self::Record(fields) | Self::Table(fields) = self { fields } else { &[] }
    }

    pub fn field(&self, name: &str) -> Option<&Self> {
        self.fields().iter().find(|(other, _)| other == name).map(|(_, value)| value)
    }

    pub fn cells(&self) -> impl Iterator<Item = Cell<'_>> {
        self.array().into_iter().flat_map(|array| (0..array.data.len()).map(|index| array.data.cell(index)))
    }

    pub fn text(&self) -> Option<&str> {
        self.cells().next()?.text()
    }

    pub fn number(&self) -> Option<f64> {
        self.cells().next()?.number()
    }

    pub fn is_empty(&self) -> bool {
        matches!(self, Self::Array(_) | Self::List(..)) && self.shape().contains(&0)
    }

    /// `[]` or one NaN: what is put where a trial lacks something.
    pub fn is_blank(&self) -> bool {
        self.is_empty() || (self.is_single() && self.cells().all(|cell| cell == Cell::Null))
    }

    pub fn is_vector(&self) -> bool {
        self.array().is_some_and(|array| array.shape.iter().filter(|&&size| size > 1).count() <= 1)
    }

    /// One number or text, or none.
    pub fn is_single(&self) -> bool {
        self.array().is_some_and(|array| array.data.len() <= 1)
    }

    /// An item of a list or of an array.
    pub fn item(&self, index: usize) -> Option<Self> {
        match self {
            Self::List(_, items) => items.get(index).cloned(),
            Self::Array(array) if index < array.data.len() => {
                Some(Self::column(array.data.picked(index..=index)).in_unit(&array.unit))
            }
            _ => None,
        }
    }

    pub fn shape(&self) -> &[usize] {
        match self {
            Self::Array(Array { shape, .. }) | Self::List(shape, _) => shape,
            Self::Table(fields) => fields.iter().map(|(_, value)| value.shape()).find(|s| !s.is_empty()).unwrap_or(&[]),
            Self::Record(_) | Self::Unread(..) => &[],
        }
    }

    pub fn rows(&self) -> usize {
        self.shape().first().copied().unwrap_or(0)
    }

    pub fn in_words(&self) -> String {
        let is_record = |item: &Self| matches!(item, Self::Record(_));
        let shape = shape_in_words(self.shape());
        match self {
            _ if self.is_empty() => "empty".to_owned(),
            Self::Array(array) if array.data.kind() == Type::Text => format!("{shape} text"),
            Self::Array(_) => format!("{shape} numbers"),
            Self::Record(fields) => crate::words::count(fields.len(), "field"),
            Self::Table(fields) => format!("a {}×{} table", self.rows(), fields.len()),
            Self::List(_, items) if items.iter().all(is_record) => format!("{shape} structs"),
            Self::List(..) => format!("{shape} cells"),
            Self::Unread(what, _) => what.to_string(),
        }
    }
}

fn shape_in_words(shape: &[usize]) -> String {
    shape.iter().take(8).map(usize::to_string).collect::<Vec<_>>().join("×")
}

impl Data {
    pub fn floats(numbers: Vec<f64>) -> Self {
        Self::Numbers(Type::Float, Rc::new(numbers))
    }

    pub fn texts<T: Into<Rc<str>>>(texts: impl IntoIterator<Item = Option<T>>) -> Self {
        Self::Texts(Rc::new(texts.into_iter().map(|text| text.map(Into::into)).collect()))
    }

    /// Whole numbers that a float would round, such as long identifiers, are kept as their digits.
    pub fn wholes(numbers: impl Iterator<Item = Option<i128>> + Clone, budget: &Budget) -> Result<Self, String> {
        let largest = numbers.clone().flatten().map(i128::abs).max().unwrap_or(0);
        if largest > 1 << 53 {
            reserve(budget, numbers.clone().count(), TEXT_BYTES)?;
            return Ok(Self::texts(numbers.map(|number| number.map(|number| number.to_string()))));
        }
        let kind = if largest <= i128::from(i32::MAX) { Type::Int } else { Type::Float };
        Ok(Self::Numbers(kind, Rc::new(numbers.map(|number| number.map_or(f64::NAN, |n| n as f64)).collect())))
    }

    /// Times since 1970 as dates, with the time of day unless all are at midnight.
    pub fn dates(seconds: impl Iterator<Item = Option<f64>>, budget: &Budget) -> Result<Self, String> {
        let seconds: Vec<_> = seconds.collect();
        reserve(budget, seconds.len(), TEXT_BYTES)?;
        let is_days = seconds.iter().flatten().all(|seconds| seconds % 86_400.0 == 0.0);
        Ok(Self::texts(seconds.into_iter().map(|seconds| {
            let time = timestamp_us_to_datetime((seconds? * 1e6).round() as i64)?;
            Some(if is_days { time.date().to_string() } else { time.to_string() })
        })))
    }

    /// The labels that codes from 1 stand for. A code of 0 is missing.
    pub fn labels(codes: &Value, labels: &Value, budget: &Budget) -> Result<Self, String> {
        let labels = if let Some(Array { data: Self::Texts(labels), .. }) = labels.array() { &labels[..] } else { &[] };
        reserve(budget, items_in(codes.shape()), 16)?;
        let label = |code: Cell| match code.number().map_or(0, |code| code as usize) {
            0 => Ok(None),
            code => labels.get(code - 1).cloned().ok_or_else(|| damaged(format!("category {code} has no name"))),
        };
        Ok(Self::Texts(Rc::new(codes.cells().map(label).collect::<Result<_, _>>()?)))
    }

    pub fn of_singles<'a>(items: impl Iterator<Item = &'a Value> + Clone) -> Option<Self> {
        if !items.clone().all(Value::is_single) {
            return None;
        }
        let first_text = |item: &Value| match &item.array()?.data {
            Self::Texts(texts) => texts.first()?.clone(),
            Self::Numbers(..) => None,
        };
        Some(match common_kind(items.clone().filter_map(Value::array))? {
            Type::Text => Self::Texts(Rc::new(items.map(first_text).collect())),
            kind => Self::Numbers(kind, Rc::new(items.map(|item| item.number().unwrap_or(f64::NAN)).collect())),
        })
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Numbers(_, numbers) => numbers.len(),
            Self::Texts(texts) => texts.len(),
        }
    }

    pub fn kind(&self) -> Type {
        if let Self::Numbers(kind, _) = self { *kind } else { Type::Text }
    }

    #[inline]
    pub fn cell(&self, index: usize) -> Cell<'_> {
        match self {
            Self::Texts(texts) => texts[index].as_deref().into(),
            Self::Numbers(_, numbers) if !numbers[index].is_finite() => Cell::Null,
            Self::Numbers(Type::Int, numbers) => Cell::Int(numbers[index] as i32),
            Self::Numbers(Type::Bool, numbers) => Cell::Bool(numbers[index] != 0.0),
            Self::Numbers(_, numbers) => Cell::Float(numbers[index]),
        }
    }

    pub fn picked(&self, indices: impl Iterator<Item = usize>) -> Self {
        match self {
            Self::Numbers(kind, numbers) => Self::Numbers(*kind, Rc::new(indices.map(|i| numbers[i]).collect())),
            Self::Texts(texts) => Self::Texts(Rc::new(indices.map(|i| texts[i].clone()).collect())),
        }
    }

    pub fn into_flags(self) -> Self {
        if let Self::Numbers(_, numbers) = self { Self::Numbers(Type::Bool, numbers) } else { self }
    }
}

/// The type that holds them all, unless text and numbers are mixed. NaN and `[]` fit any type.
pub fn common_kind<'a>(arrays: impl Iterator<Item = &'a Array>) -> Option<Type> {
    let holds_something = |array: &&Array| (0..array.data.len()).any(|index| array.data.cell(index) != Cell::Null);
    let mut kinds = arrays.filter(holds_something).map(|array| array.data.kind());
    let first = kinds.next().unwrap_or(Type::Float);
    kinds.try_fold(
        first,
        |a, b| if a == b { Some(a) } else { (a != Type::Text && b != Type::Text).then_some(Type::Float) },
    )
}

/// How a file stores a number.
#[derive(Clone, Copy)]
pub struct Stored {
    pub form: Form,
    /// 1, 2, 4 or 8; for a float, 4 or 8.
    pub bytes: usize,
    pub is_big_endian: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Signed,
    Unsigned,
    Float,
}

impl Stored {
    pub fn bits(self, bytes: &[u8]) -> u64 {
        let push = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        if self.is_big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rev().fold(0, push) }
    }

    /// The caller has asked the budget for the numbers.
    pub fn decode(self, bytes: &[u8], budget: &Budget) -> Result<Data, String> {
        let bits = bytes.chunks_exact(self.bytes).map(|bytes| self.bits(bytes));
        let spare = 64 - 8 * self.bytes;
        match (self.form, self.bytes) {
            (Form::Float, 8) => Ok(Data::floats(bits.map(f64::from_bits).collect())),
            (Form::Float, _) => Ok(Data::floats(bits.map(|bits| f32::from_bits(bits as u32).into()).collect())),
            (Form::Unsigned, _) => Data::wholes(bits.map(|bits| Some(bits.into())), budget),
            (Form::Signed, _) => Data::wholes(bits.map(|bits| Some(((bits << spare) as i64 >> spare).into())), budget),
        }
    }
}
