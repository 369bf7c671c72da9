//! What a file's Arrow schema says of its columns, where Arrow's own reader refuses that schema.
//!
//! It refuses the unaligned ones of R's nanoparquet, and those with the 128-bit integers of polars.
//! Only these notes tell a duration from a count. They are a FlatBuffer, laid out as Arrow's `Schema.fbs` says.

use arrow::datatypes::TimeUnit;
use base64::Engine;

pub enum Note {
    Duration(TimeUnit),
    Whole128 { is_signed: bool },
    Other,
}

/// A note for each column that is inside no other.
pub fn read(encoded: &str) -> Option<Vec<Note>> {
    let bytes = base64::engine::general_purpose::STANDARD.decode(encoded).ok()?;
    let buffer = Buffer(if bytes.starts_with(&[0xff; 4]) { bytes.get(8..)? } else { &bytes });
    let schema = buffer.child(buffer.follow(0)?, 2)?;
    let fields = buffer.child(schema, 1)?;
    let note = |index: usize| {
        let field = buffer.follow(fields + 4 + 4 * index)?;
        let setting = |slot, width, default| buffer.setting(buffer.child(field, 3)?, slot, width, default);
        let units = [TimeUnit::Second, TimeUnit::Millisecond, TimeUnit::Microsecond, TimeUnit::Nanosecond];
        Some(match buffer.setting(field, 2, 1, 0)? {
            2 if setting(0, 4, 0)? == 128 => Note::Whole128 { is_signed: setting(1, 1, 0)? != 0 },
            18 => Note::Duration(*units.get(setting(0, 2, 1)?)?),
            _ => Note::Other,
        })
    };
    (0..buffer.number(fields, 4)?).map(note).collect()
}

struct Buffer<'a>(&'a [u8]);

impl Buffer<'_> {
    fn number(&self, at: usize, width: usize) -> Option<usize> {
        Some(self.0.get(at..)?.get(..width)?.iter().rev().fold(0, |number, &byte| number << 8 | usize::from(byte)))
    }

    fn follow(&self, at: usize) -> Option<usize> {
        at.checked_add(self.number(at, 4)?)
    }

    /// How far into a table a slot's value lies, or 0 if it has none.
    fn offset(&self, table: usize, slot: usize) -> Option<usize> {
        let slots = table.checked_add_signed(-(self.number(table, 4)? as i32 as isize))?;
        if 4 + 2 * slot < self.number(slots, 2)? { self.number(slots + 4 + 2 * slot, 2) } else { Some(0) }
    }

    fn child(&self, table: usize, slot: usize) -> Option<usize> {
        self.follow(table + self.offset(table, slot).filter(|&offset| offset > 0)?)
    }

    fn setting(&self, table: usize, slot: usize, width: usize, default: usize) -> Option<usize> {
        match self.offset(table, slot)? {
            0 => Some(default),
            offset => self.number(table + offset, width),
        }
    }
}
