//! R's serialisation, as `saveRDS` and `save` write it. Code and environments are stepped over.
//!
//! The crate rds2rust is not used: it reads no .rda and no bzip2, builds a C library for xz, and unpacks a whole
//! file before a budget can be asked.

use super::r_classes::{unread, with_attributes};
use super::value::{
    Data, Fields, Form, NUMBER_BYTES, Stored, TEXT_BYTES, Value, damaged, enter, reserve, reserve_array,
};
use crate::import::budget::Budget;
use crate::table::cell::{Cell, Type};
use crate::words::{rounded, shortened};
use std::io::{BufReader, Cursor, Read};
use std::num::NonZeroUsize;
use std::rc::Rc;
use xz4rust::{XzDecoder, XzReader};

const SYMBOL: i32 = 1;
const PAIR: i32 = 2;
const CALL: i32 = 6;
const TEXT: i32 = 9;
const BYTE_CODE: i32 = 21;
const NULL: i32 = 254;
const HAS_ATTRIBUTES: i32 = 1 << 9;
const HAS_TAG: i32 = 1 << 10;
const IS_LATIN_1: i32 = 1 << 14;
/// That of xz's strongest setting, which `save` uses.
const MAX_XZ_DICTIONARY_BYTES: usize = 64 << 20;
const XZ_BUFFER_BYTES: NonZeroUsize = NonZeroUsize::new(8192).unwrap();

/// The content, unpacked as it is read, if it is R's.
pub fn unpacked(bytes: &[u8]) -> Option<Result<Box<dyn Read + '_>, String>> {
    let (packing, mut stream): (&str, Box<dyn Read>) = match bytes {
        [0x1f, 0x8b, ..] => ("gzip", Box::new(flate2::read::MultiGzDecoder::new(bytes))),
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', b'&', ..] => {
            ("bzip2", Box::new(bzip2::read::MultiBzDecoder::new(bytes)))
        }
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => {
            let decoder = XzDecoder::in_heap_with_alloc_dict_size(0, MAX_XZ_DICTIONARY_BYTES);
            let packed = Cursor::new(bytes.to_vec());
            ("xz", Box::new(XzReader::new_with_buffer_size_and_decoder(packed, XZ_BUFFER_BYTES, decoder)))
        }
        _ => ("", Box::new(bytes)),
    };
    let mut start = Vec::new();
    if let Err(error) = stream.by_ref().take(32).read_to_end(&mut start) {
        return Some(Err(damaged(format!("{packing}: {error}"))));
    }
    let is_text_form = |oldest_reader: &[u8]| start.windows(8).any(|line| line == oldest_reader);
    let export = match &start[..] {
        [b'X', b'\n', 0, 0, 0, 2 | 3, ..] | [b'R', b'D', b'X', b'2' | b'3', b'\n', b'X', ..] => {
            return Some(Ok(Box::new(Cursor::new(start).chain(stream))));
        }
        [b'R', b'D', b'A' | b'B' | b'X', b'1'..=b'3', b'\n' | b'\r', ..] => {
            "save(list = load('old.rda'), file = 'new.rda')"
        }
        [b'B', b'\n', 2 | 3, 0, 0, 0, ..] => "saveRDS(readRDS('old.rds'), 'new.rds')",
        [b'A', b'\n', b'2' | b'3', b'\n', ..] if is_text_form(b"\n131840\n") || is_text_form(b"\n197888\n") => {
            "saveRDS(readRDS('old.rds'), 'new.rds')"
        }
        _ => return None,
    };
    Some(Err(format!("it is a file of R's in a text or other old form, which is not read; in R, run {export}")))
}

pub enum Saved {
    /// An .rds file.
    Nameless(Value),
    Variables(Fields),
}

pub fn read(stream: Box<dyn Read + '_>, budget: &Budget) -> Result<Saved, String> {
    let mut reader = Reader { stream: BufReader::new(stream), seen: Vec::new(), budget };
    let has_names = reader.bytes(2)? == b"RD";
    reader.bytes(if has_names { 5 } else { 0 })?;
    let version = reader.integer()?;
    reader.bytes(8)?;
    if version == 3 {
        let encoding_bytes = reader.length()?;
        reader.bytes(encoding_bytes)?;
    }
    let value = reader.item(0)?;
    // This also makes the stream reach its checksum.
    if reader.stream.read(&mut [0]).map_err(damaged)? > 0 {
        return Err(damaged("more follows its last value"));
    }
    Ok(if has_names { Saved::Variables(value.fields().to_vec()) } else { Saved::Nameless(value) })
}

struct Reader<'a> {
    stream: BufReader<Box<dyn Read + 'a>>,
    /// Symbols and environments are written once, and then by their number.
    seen: Vec<Value>,
    budget: &'a Budget,
}

impl Reader<'_> {
    fn bytes(&mut self, count: usize) -> Result<Vec<u8>, String> {
        reserve(self.budget, count, 1)?;
        let mut bytes = Vec::new();
        self.stream.by_ref().take(count as u64).read_to_end(&mut bytes).map_err(damaged)?;
        if bytes.len() == count { Ok(bytes) } else { Err(damaged("a value ends early")) }
    }

    fn integer(&mut self) -> Result<i32, String> {
        let mut bytes = [0; 4];
        self.stream.read_exact(&mut bytes).map_err(damaged)?;
        Ok(i32::from_be_bytes(bytes))
    }

    fn length(&mut self) -> Result<usize, String> {
        match self.integer()? {
            -1 => Ok((self.integer()? as u32 as usize) << 32 | self.integer()? as u32 as usize),
            length => usize::try_from(length).map_err(|_| damaged("a length is negative")),
        }
    }

    fn vector_bytes(&mut self, bytes_each: usize) -> Result<Vec<u8>, String> {
        let length = self.length()?;
        reserve_array(self.budget, length, NUMBER_BYTES)?;
        self.bytes(length.saturating_mul(bytes_each))
    }

    fn item(&mut self, depth: usize) -> Result<Value, String> {
        let flags = self.integer()?;
        self.item_with(flags, depth)
    }

    fn skip(&mut self, items: usize, depth: usize) -> Result<(), String> {
        (0..items).try_for_each(|_| self.item(depth + 1).map(drop))
    }

    fn remembered(&mut self, value: Value) -> Value {
        self.seen.push(value.clone());
        value
    }

    fn item_with(&mut self, flags: i32, depth: usize) -> Result<Value, String> {
        enter(depth, self.budget)?;
        let value = match flags & 0xff {
            NULL => return Ok(Value::empty()),
            255 => {
                let number = if flags >> 8 == 0 { self.integer()? } else { flags >> 8 };
                let seen = self.seen.get((number as usize).wrapping_sub(1));
                return seen.cloned().ok_or_else(|| damaged("a reference points at nothing"));
            }
            SYMBOL => {
                let name = self.item(depth + 1)?;
                return Ok(self.remembered(Value::column(Data::texts([name.text()]))));
            }
            PAIR => return self.pairs(flags, depth).map(Value::record),
            3 => return self.pairs(flags, depth).map(|_| unread("function")),
            5 | CALL | 17 => return self.pairs(flags, depth).map(|_| unread("expression")),
            238 => return self.compact(depth),
            4 => {
                self.integer()?;
                let environment = self.remembered(unread("environment"));
                return self.skip(4, depth).map(|()| environment);
            }
            241 | 242 | 250..=253 => return Ok(unread("environment")),
            247..=249 => {
                self.integer()?;
                let names = self.length()?;
                return self.skip(names, depth).map(|()| self.remembered(unread("environment")));
            }
            _ => self.content(flags, depth)?,
        };
        if flags & HAS_ATTRIBUTES == 0 {
            return Ok(value);
        }
        let attributes = self.item(depth + 1)?;
        with_attributes(value, &attributes, self.budget)
    }

    /// Of the kinds whose attributes follow them.
    fn content(&mut self, flags: i32, depth: usize) -> Result<Value, String> {
        Ok(match flags & 0xff {
            TEXT => Value::column(Data::texts([self.text(flags)?])),
            kind @ (10 | 13) => {
                let number =
                    |&bytes| Some(i32::from_be_bytes(bytes)).filter(|&n| n != i32::MIN).map_or(f64::NAN, f64::from);
                let numbers = self.vector_bytes(4)?.as_chunks().0.iter().map(number).collect();
                Value::column(Data::Numbers(if kind == 10 { Type::Bool } else { Type::Int }, Rc::new(numbers)))
            }
            14 => {
                let bytes = self.vector_bytes(8)?;
                Value::column(Data::floats(
                    bytes.as_chunks().0.iter().map(|&bytes| f64::from_be_bytes(bytes)).collect(),
                ))
            }
            16 => {
                let length = self.length()?;
                reserve(self.budget, length, TEXT_BYTES)?;
                let text = |_| match self.integer()? {
                    flags if flags & 0xff == TEXT => self.text(flags),
                    _ => Err(damaged("a vector of text holds something else")),
                };
                Value::column(Data::texts((0..length).map(text).collect::<Result<Vec<_>, _>>()?))
            }
            19 | 20 => {
                let length = self.length()?;
                reserve(self.budget, length, size_of::<Value>() as u64)?;
                let items = (0..length).map(|_| self.item(depth + 1)).collect::<Result<_, _>>()?;
                Value::List(vec![length, 1], Rc::new(items))
            }
            24 => {
                let stored = Stored { form: Form::Unsigned, bytes: 1, is_big_endian: true };
                Value::column(stored.decode(&self.vector_bytes(1)?, self.budget)?)
            }
            15 => self.vector_bytes(16).map(|_| unread("complex vector"))?,
            7 | 8 => self.vector_bytes(1).map(|_| unread("function"))?,
            BYTE_CODE => {
                self.integer()?;
                self.skip_byte_code(depth).map(|()| unread("function"))?
            }
            kind @ (22 | 23) => {
                let pointer = self.remembered(unread("pointer"));
                self.skip(if kind == 22 { 2 } else { 0 }, depth).map(|()| pointer)?
            }
            25 => unread("S4 object"),
            kind => return Err(damaged(format!("type {kind} is none of R's"))),
        })
    }

    fn text(&mut self, flags: i32) -> Result<Option<Rc<str>>, String> {
        let Ok(length) = usize::try_from(self.integer()?) else { return Ok(None) };
        let bytes = self.bytes(length)?;
        Ok(Some(match str::from_utf8(&bytes) {
            Ok(text) if flags & IS_LATIN_1 == 0 => text.into(),
            _ => encoding_rs::WINDOWS_1252.decode_without_bom_handling(&bytes).0.into(),
        }))
    }

    /// A chain of tagged values. What ends it is one more value, unless it is NULL.
    fn pairs(&mut self, mut flags: i32, depth: usize) -> Result<Fields, String> {
        let mut fields = Vec::new();
        while matches!(flags & 0xff, PAIR | 3 | 5 | CALL | 17) {
            self.skip(usize::from(flags & HAS_ATTRIBUTES != 0), depth)?;
            let tag = if flags & HAS_TAG != 0 { self.item(depth + 1)? } else { Value::empty() };
            let name = tag.text().unwrap_or_default();
            reserve(self.budget, name.len(), 1)?;
            fields.push((name.to_owned(), self.item(depth + 1)?));
            flags = self.integer()?;
        }
        if flags & 0xff != NULL {
            fields.push((String::new(), self.item_with(flags, depth + 1)?));
        }
        Ok(fields)
    }

    /// A vector that R keeps as a recipe, such as `1:100`.
    fn compact(&mut self, depth: usize) -> Result<Value, String> {
        let (about, state, attributes) = (self.item(depth + 1)?, self.item(depth + 1)?, self.item(depth + 1)?);
        let first = |pairs: &Value| match pairs {
            Value::List(..) => pairs.item(0),
            _ => pairs.fields().first().map(|(_, value)| value.clone()),
        };
        let class = first(&about).and_then(|class| class.text().map(str::to_owned)).unwrap_or_default();
        let numbers: Vec<f64> = state.cells().take(4).filter_map(Cell::number).collect();
        let value = match (&class[..], &numbers[..], first(&state)) {
            ("compact_intseq" | "compact_realseq", &[length, start, step], _) => {
                reserve(self.budget, length as usize, 2 * NUMBER_BYTES)?;
                let numbers = (0..length as usize).map(|index| start + step * index as f64).collect();
                Value::column(Data::Numbers(
                    if class == "compact_intseq" { Type::Int } else { Type::Float },
                    Rc::new(numbers),
                ))
            }
            ("deferred_string", _, Some(numbers)) => {
                reserve(self.budget, numbers.rows(), TEXT_BYTES)?;
                // `as.character` keeps 15 digits.
                let text = |cell: Cell| Some(Cell::Float(rounded(cell.number()?, 15).parse().ok()?).to_string());
                Value::column(Data::texts(numbers.cells().map(text)))
            }
            (_, _, Some(wrapped)) if class.starts_with("wrap_") => wrapped,
            _ => unread(&format!("vector of the kind `{}`", shortened(&class))),
        };
        with_attributes(value, &attributes, self.budget)
    }

    fn skip_byte_code(&mut self, depth: usize) -> Result<(), String> {
        self.skip(1, depth)?;
        for _ in 0..self.length()? {
            match self.integer()? {
                BYTE_CODE => self.skip_byte_code(depth + 1)?,
                kind => self.skip_compiled_call(kind, depth + 1)?,
            }
        }
        Ok(())
    }

    /// Byte code has a form of its own for calls, in which a part may stand for an earlier one.
    fn skip_compiled_call(&mut self, mut kind: i32, depth: usize) -> Result<(), String> {
        loop {
            enter(depth, self.budget)?;
            match kind {
                243 => return self.integer().map(drop),
                244 => kind = self.integer().and_then(|_| self.integer())?,
                PAIR | CALL | 239 | 240 => {
                    self.skip(if kind > CALL { 2 } else { 1 }, depth)?;
                    let head = self.integer()?;
                    self.skip_compiled_call(head, depth + 1)?;
                    kind = self.integer()?;
                }
                _ => return self.skip(1, depth),
            }
        }
    }
}
