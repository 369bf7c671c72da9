//! One value of a table.

use std::cmp::Ordering;
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Int,
    Float,
    Bool,
    Text,
}

impl Type {
    pub fn name(self) -> &'static str {
        match self {
            Self::Int => "int32",
            Self::Float => "float64",
            Self::Bool => "bool",
            Self::Text => "text",
        }
    }

    pub fn is_number(self) -> bool {
        matches!(self, Self::Int | Self::Float)
    }

    /// The type that holds values of both, if there is one.
    pub fn common(self, other: Self) -> Option<Self> {
        if self == other { Some(self) } else { (self.is_number() && other.is_number()).then_some(Self::Float) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cell<'a> {
    Null,
    Int(i32),
    Float(f64),
    Bool(bool),
    Text(&'a str),
}

impl<'a> Cell<'a> {
    /// True counts as 1 and false as 0, so that a mean is a share.
    pub fn number(self) -> Option<f64> {
        match self {
            Self::Int(value) => Some(value.into()),
            Self::Float(value) => Some(value),
            Self::Bool(value) => Some(value.into()),
            Self::Null | Self::Text(_) => None,
        }
    }

    pub fn text(self) -> Option<&'a str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    pub fn is_true(self) -> bool {
        self == Self::Bool(true)
    }

    /// Numbers compare with numbers and text with text; anything else has no order.
    pub fn compare(self, other: Self) -> Option<Ordering> {
        match (self, other) {
            (Self::Text(a), Self::Text(b)) => Some(a.cmp(b)),
            _ => self.number()?.partial_cmp(&other.number()?),
        }
    }

    /// An encoding in which no two sequences of cells look alike.
    #[inline]
    pub fn write_bytes(self, out: &mut Vec<u8>) {
        out.push(u8::from(self != Self::Null));
        match self {
            Self::Null => {}
            Self::Int(value) => out.extend(value.to_le_bytes()),
            Self::Float(value) => out.extend(value.to_le_bytes()),
            Self::Bool(value) => out.push(value.into()),
            Self::Text(text) => {
                out.extend((text.len() as u32).to_le_bytes());
                out.extend(text.as_bytes());
            }
        }
    }
}

/// The shortest text that reads back as the same value; nothing for a null.
impl fmt::Display for Cell<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Null => Ok(()),
            Self::Int(value) => value.fmt(f),
            Self::Float(value) if value != 0.0 && !(1e-5..1e16).contains(&value.abs()) => write!(f, "{value:e}"),
            Self::Float(value) => value.fmt(f),
            Self::Bool(value) => value.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}

impl From<f64> for Cell<'_> {
    fn from(value: f64) -> Self {
        if value.is_finite() { Self::Float(value) } else { Self::Null }
    }
}

impl From<i32> for Cell<'_> {
    fn from(value: i32) -> Self {
        Self::Int(value)
    }
}

/// Counts and row numbers, which the limit on rows keeps inside an int32.
impl From<usize> for Cell<'_> {
    fn from(value: usize) -> Self {
        Self::Int(value as i32)
    }
}

impl From<bool> for Cell<'_> {
    fn from(value: bool) -> Self {
        Self::Bool(value)
    }
}

impl<'a> From<&'a str> for Cell<'a> {
    fn from(text: &'a str) -> Self {
        Self::Text(text)
    }
}

impl<'a> From<&'a String> for Cell<'a> {
    fn from(text: &'a String) -> Self {
        Self::Text(text)
    }
}

impl<'a, T: Into<Cell<'a>>> From<Option<T>> for Cell<'a> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}
