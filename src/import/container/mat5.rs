//! MATLAB files of version 5, which `save` writes unless told `-v7.3`.
//!
//! The crate matrw is not used: it unpacks a whole file before a budget can be asked, panics on a damaged one, and
//! reads no tables.

use super::matlab::{self, COMPLEX, SPARSE};
use super::value::{Data, Fields, Form, NUMBER_BYTES, Stored, Value, damaged, enter, items_in, reserve, reserve_array};
use crate::import::budget::Budget;
use crate::table::cell::Type;
use crate::words::shortened;
use flate2::read::ZlibDecoder;
use std::io::Read;

const HEADER_BYTES: usize = 128;
const MATRIX: u64 = 14;
const COMPRESSED: u64 = 15;
const UTF8: u64 = 16;
const SPARSE_CLASS: u64 = 5;
const OPAQUE_CLASS: u64 = 17;
/// Deflate packs no better than this.
const MAX_PACKING: u64 = 1032;

pub fn is_version_5(bytes: &[u8]) -> bool {
    matches!(bytes.get(124..HEADER_BYTES), Some(b"\x00\x01IM" | b"\x01\x00MI"))
        || bytes.starts_with(b"MATLAB 5.0 MAT-file")
}

/// Version 4 has no signature, but its first five numbers and the name after them are distinctive.
pub fn is_version_4(bytes: &[u8]) -> bool {
    [false, true].into_iter().any(|is_big_endian| {
        let stored = Stored { form: Form::Unsigned, bytes: 4, is_big_endian };
        let words: Vec<u64> = bytes.chunks_exact(4).take(5).map(|word| stored.bits(word)).collect();
        let &[kind, _, _, 0 | 1, name_bytes @ 2..=64] = &words[..] else { return false };
        let is_name = |name: &[u8]| name[0].is_ascii_alphabetic() && name.ends_with(&[0]);
        kind / 1000 == u64::from(is_big_endian)
            && kind % 1000 <= 52
            && bytes.get(20..20 + name_bytes as usize).is_some_and(is_name)
    })
}

/// Only the variables that are wanted are unpacked. The others keep their names.
pub fn variables(bytes: &[u8], is_wanted: &dyn Fn(&str) -> bool, budget: &Budget) -> Result<Fields, String> {
    let (header, mut rest) = bytes.split_at_checked(HEADER_BYTES).ok_or_else(|| damaged("its header ends early"))?;
    let reader = Reader { is_big_endian: header.ends_with(b"MI"), budget };
    let (mut variables, mut objects) = (Vec::new(), None);
    while rest.iter().any(|&byte| byte != 0) {
        let element = reader.element(&mut rest)?;
        let Heading { name, shape, flags } = reader.heading_of(element)?;
        enter(0, budget)?;
        if name.is_empty() {
            objects = Some(element);
        } else if is_wanted(&name) {
            if flags & 0xff != SPARSE_CLASS {
                budget.has_room_for_cells(items_in(&shape) as u64, 1)?;
            }
            let value = reader.variable(element).map_err(|cause| format!("in `{}`, {cause}", shortened(&name)))?;
            variables.push((name, value));
        } else {
            variables.push((name, Value::empty()));
        }
    }
    matlab::with_objects(variables, || objects.map(|element| reader.objects(element)).transpose(), budget)
}

/// A type and its bytes.
type Element<'a> = (u64, &'a [u8]);

struct Reader<'a> {
    is_big_endian: bool,
    budget: &'a Budget,
}

struct Heading {
    flags: u64,
    shape: Vec<usize>,
    name: String,
}

impl Reader<'_> {
    fn word(&self, bytes: &[u8]) -> u64 {
        Stored { form: Form::Unsigned, bytes: bytes.len(), is_big_endian: self.is_big_endian }.bits(bytes)
    }

    fn element<'b>(&self, rest: &mut &'b [u8]) -> Result<Element<'b>, String> {
        let ends_early = || damaged("a value ends early");
        let (tag, after) = rest.split_at_checked(8).ok_or_else(ends_early)?;
        let kind = self.word(&tag[..4]);
        // Up to four bytes are kept in the tag itself.
        if kind >> 16 != 0 {
            *rest = after;
            return Ok((kind & 0xffff, tag.get(4..4 + (kind >> 16) as usize).ok_or_else(ends_early)?));
        }
        let length = self.word(&tag[4..]) as usize;
        let content = after.get(..length).ok_or_else(ends_early)?;
        *rest = after.get(if kind == COMPRESSED { length } else { length.next_multiple_of(8) }..).unwrap_or(&[]);
        Ok((kind, content))
    }

    fn heading_of(&self, (kind, content): Element) -> Result<Heading, String> {
        if kind != COMPRESSED {
            return self.heading(&mut &*content);
        }
        let mut start = Vec::new();
        ZlibDecoder::new(content).take(4096).read_to_end(&mut start).map_err(damaged)?;
        self.heading(&mut start.get(8..).unwrap_or(&[]))
    }

    fn variable(&self, element: Element) -> Result<Value, String> {
        self.unpacked(element, |element| self.value(element, 0))
    }

    fn unpacked<T>(&self, element: Element, read: impl Fn(Element) -> Result<T, String>) -> Result<T, String> {
        if element.0 != COMPRESSED {
            reserve(self.budget, element.1.len(), 1)?;
            return read(element);
        }
        let (mut stream, mut tag) = (ZlibDecoder::new(element.1), [0; 8]);
        stream.read_exact(&mut tag).map_err(damaged)?;
        let length = self.word(&tag[4..]);
        // What it decodes to is at least as large again.
        self.budget.take_bytes(2 * length)?;
        let mut content = Vec::with_capacity(length.min(MAX_PACKING * element.1.len() as u64) as usize + 8);
        // Asking for more than there is makes the stream reach its checksum.
        stream.take(length + 8).read_to_end(&mut content).map_err(damaged)?;
        if content.len() as u64 >= length + 8 {
            return Err(damaged("a variable is longer than it says"));
        }
        read((self.word(&tag[..4]), &content))
    }

    /// The nameless variable is a small file of its own, whose one struct holds every object's properties.
    fn objects(&self, element: Element) -> Result<Value, String> {
        self.unpacked(element, |(_, mut rest)| {
            self.heading(&mut rest)?;
            let mut inner = self.element(&mut rest)?.1.get(8..).unwrap_or(&[]);
            Ok(self.value(self.element(&mut inner)?, 0)?.field("MCOS").cloned().unwrap_or_else(Value::empty))
        })
    }

    fn heading(&self, rest: &mut &[u8]) -> Result<Heading, String> {
        let flags = self.word(self.element(rest)?.1.get(..4).ok_or_else(|| damaged("a value has no class"))?);
        let sizes = if flags & 0xff == OPAQUE_CLASS { &[] } else { self.element(rest)?.1 };
        if flags & 0xff != OPAQUE_CLASS && !(8..=256).contains(&sizes.len()) {
            return Err(damaged("a value has no shape"));
        }
        let shape = sizes.chunks_exact(4).map(|size| self.word(size) as usize).collect();
        Ok(Heading { flags, shape, name: name(self.element(rest)?.1) })
    }

    fn value(&self, (kind, mut content): Element, depth: usize) -> Result<Value, String> {
        enter(depth, self.budget)?;
        if kind != MATRIX {
            return Err(damaged(format!("type {kind} stands where an array should")));
        }
        if content.is_empty() {
            return Ok(Value::empty());
        }
        let rest = &mut content;
        let Heading { flags, shape, .. } = self.heading(rest)?;
        match flags & 0xff {
            1 => {
                let items = (0..items_in(&shape)).map(|_| self.value(self.element(rest)?, depth + 1));
                let items = items.collect::<Result<_, _>>()?;
                Ok(Value::list(shape, items))
            }
            2 => self.structs(shape, rest, depth),
            3 => Ok(matlab::unread_object(&name(self.element(rest)?.1))),
            4 => self.characters(shape, self.element(rest)?),
            SPARSE_CLASS => Ok(Value::Unread(SPARSE.0.into(), SPARSE.1)),
            6..=15 if flags & 0x800 != 0 => Ok(Value::Unread(COMPLEX.0.into(), COMPLEX.1)),
            class @ 6..=15 => Value::shaped(
                shape,
                match self.numbers(self.element(rest)?)? {
                    data if flags & 0x200 != 0 => data.into_flags(),
                    // Doubles that happen to be whole are stored in a smaller type.
                    Data::Numbers(_, numbers) if class <= 7 => Data::Numbers(Type::Float, numbers),
                    data => data,
                },
            ),
            16 => Ok(matlab::unread_object("function_handle")),
            OPAQUE_CLASS => {
                let (system, class) = (self.element(rest)?.1, name(self.element(rest)?.1));
                let content = self.value(self.element(rest)?, depth + 1)?;
                let is_known = system == b"MCOS" && (class == "FileWrapper__" || matlab::is_object(&content));
                Ok(if is_known { content } else { matlab::unread_object(&class) })
            }
            class => Err(damaged(format!("class {class} is none of MATLAB's"))),
        }
    }

    fn structs(&self, shape: Vec<usize>, rest: &mut &[u8], depth: usize) -> Result<Value, String> {
        let name_bytes = self.word(self.element(rest)?.1) as usize;
        let names = self.element(rest)?.1;
        if names.is_empty() || name_bytes == 0 {
            return Ok(Value::empty());
        }
        let mut element = || {
            reserve(self.budget, names.len(), 1)?;
            let field = |padded| Ok((name(padded), self.value(self.element(rest)?, depth + 1)?));
            Ok(Value::record(names.chunks(name_bytes).map(field).collect::<Result<_, String>>()?))
        };
        let elements = (0..items_in(&shape)).map(|_| element()).collect::<Result<_, String>>()?;
        Ok(Value::structs(shape, elements))
    }

    fn numbers(&self, (kind, bytes): Element) -> Result<Data, String> {
        let (form, width) = match kind {
            1 => (Form::Signed, 1),
            2 => (Form::Unsigned, 1),
            3 => (Form::Signed, 2),
            4 | 17 => (Form::Unsigned, 2),
            5 => (Form::Signed, 4),
            6 | 18 => (Form::Unsigned, 4),
            7 => (Form::Float, 4),
            9 => (Form::Float, 8),
            12 => (Form::Signed, 8),
            13 => (Form::Unsigned, 8),
            _ => return Err(damaged(format!("type {kind} stands where numbers should"))),
        };
        // `unpacked` has asked for as many bytes as are stored.
        reserve_array(self.budget, bytes.len() / width, NUMBER_BYTES - width as u64)?;
        Stored { form, bytes: width, is_big_endian: self.is_big_endian }.decode(bytes, self.budget)
    }

    fn characters(&self, shape: Vec<usize>, element: Element) -> Result<Value, String> {
        reserve(self.budget, element.1.len(), 4)?;
        let codes: Vec<u32> = if element.0 == UTF8 {
            String::from_utf8_lossy(element.1).chars().map(u32::from).collect()
        } else {
            Value::column(self.numbers(element)?).cells().filter_map(|code| Some(code.number()? as u32)).collect()
        };
        matlab::text(&shape, &codes, self.budget)
    }
}

fn name(padded: &[u8]) -> String {
    String::from_utf8_lossy(padded.split(|&byte| byte == 0).next().unwrap_or_default()).into_owned()
}
