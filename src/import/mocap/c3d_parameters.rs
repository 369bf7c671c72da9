//! The numbers of a C3D file, as each processor writes them, and its section of parameters.

use std::collections::HashMap;

#[derive(Clone, Copy, PartialEq)]
pub enum Processor {
    Intel,
    Dec,
    Mips,
}

impl Processor {
    pub fn of_code(code: u8) -> Option<Self> {
        [Self::Intel, Self::Dec, Self::Mips].get(usize::from(code).checked_sub(84)?).copied()
    }

    /// The 16 bits at the start of `bytes`.
    pub fn word(self, bytes: &[u8]) -> u16 {
        let pair = [bytes[0], bytes[1]];
        if self == Self::Mips { u16::from_be_bytes(pair) } else { u16::from_le_bytes(pair) }
    }

    /// The 32 bits at the start of `bytes`.
    pub fn float(self, bytes: &[u8]) -> f64 {
        let [first, second] = [bytes, &bytes[2..]].map(|half| u32::from(self.word(half)));
        match self {
            Self::Intel => f32::from_bits(second << 16 | first).into(),
            Self::Mips => f32::from_bits(first << 16 | second).into(),
            // DEC's exponent is biased by 129, and it has no subnormals or infinities.
            Self::Dec => {
                let bits = u64::from(first << 16 | second);
                let (sign, exponent, fraction) = (bits >> 31, bits >> 23 & 0xff, bits & 0x7f_ffff);
                let value = f64::from_bits(sign << 63 | (exponent + 1023 - 129) << 52 | fraction << 29);
                if exponent == 0 { 0.0 } else { value }
            }
        }
    }
}

pub struct Parameters<'a> {
    processor: Processor,
    groups: HashMap<String, u8>,
    values: HashMap<(u8, String), Value<'a>>,
    /// Where in the section the records stop making sense, if they do.
    pub damaged_at: Option<usize>,
}

struct Value<'a> {
    /// The bytes in an element, or -1 for characters.
    kind: i8,
    dimensions: &'a [u8],
    data: &'a [u8],
}

impl<'a> Parameters<'a> {
    /// `section` starts with the four bytes that name the processor.
    pub fn read(section: &'a [u8], processor: Processor) -> Self {
        let mut parameters = Self { processor, groups: HashMap::new(), values: HashMap::new(), damaged_at: None };
        let mut at = 4;
        while section.get(at).is_some_and(|&name_length| name_length != 0) {
            let Some(step) = parameters.add(&section[at..]) else {
                parameters.damaged_at = Some(at);
                break;
            };
            at = at.saturating_add(step);
        }
        parameters
    }

    /// Takes in the record at the start of `bytes`, and gives the distance to the next.
    fn add(&mut self, bytes: &'a [u8]) -> Option<usize> {
        let ([name_length, group], rest) = bytes.split_first_chunk()?;
        // A negative length marks a locked record, and a negative number a group.
        let (name, rest) = rest.split_at_checked(name_length.cast_signed().unsigned_abs().into())?;
        let (offset, rest) = rest.split_at_checked(2)?;
        let key = String::from_utf8_lossy(name).trim().to_uppercase();
        if group.cast_signed() < 0 {
            self.groups.insert(key, group.cast_signed().unsigned_abs());
        } else {
            let ([kind, rank], rest) = rest.split_first_chunk()?;
            let kind = Some(kind.cast_signed()).filter(|kind| [-1, 1, 2, 4].contains(kind))?;
            let (dimensions, rest) = rest.split_at_checked((*rank).into())?;
            let element = usize::from(kind.unsigned_abs());
            let length = dimensions.iter().try_fold(element, |length, &size| length.checked_mul(size.into()))?;
            self.values.insert((*group, key), Value { kind, dimensions, data: rest.get(..length)? });
        }
        match usize::from(self.processor.word(offset)) {
            0 => Some(usize::MAX),
            offset => Some(2 + name.len() + offset).filter(|&step| step <= bytes.len()),
        }
    }

    fn find(&self, group: &str, name: &str) -> Option<&Value<'a>> {
        self.values.get(&(*self.groups.get(group)?, name.to_owned()))
    }

    /// Integers are read as unsigned, since those wanted here are counts.
    pub fn numbers(&self, group: &str, name: &str) -> Vec<f64> {
        let Some(value) = self.find(group, name).filter(|value| value.kind > 0) else { return Vec::new() };
        let number = |bytes: &[u8]| match bytes.len() {
            1 => bytes[0].into(),
            2 => self.processor.word(bytes).into(),
            _ => self.processor.float(bytes),
        };
        value.data.chunks_exact(value.kind.unsigned_abs().into()).map(number).collect()
    }

    pub fn number(&self, group: &str, name: &str) -> Option<f64> {
        self.numbers(group, name).first().copied()
    }

    /// A list holds at most 255, and goes on in `LABELS2`, `LABELS3` and so on.
    pub fn texts(&self, group: &str, name: &str) -> Vec<String> {
        let names = std::iter::once(name.to_owned()).chain((2..).map(|part| format!("{name}{part}")));
        let parts = names.map_while(|name| self.find(group, &name)).filter(|value| value.kind == -1);
        let items = parts
            .flat_map(|value| value.data.chunks(value.dimensions.first().map_or(1, |&length| length.max(1).into())));
        let text = |bytes: &[u8]| {
            let text = str::from_utf8(bytes)
                .map_or_else(|_| encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes).0, Into::into);
            text.trim_matches([' ', '\0']).to_owned()
        };
        items.take(u16::MAX.into()).map(text).collect()
    }

    pub fn text(&self, group: &str, name: &str) -> String {
        self.texts(group, name).into_iter().next().unwrap_or_default()
    }
}
