//! Reads a long text file a piece at a time, if it is so plain that its pieces read as the whole would.
//!
//! Plain is UTF-8 with the header on line 1, a row on every other line, and nothing to warn of. At the first sign of
//! anything else the caller starts again with the whole file, which also gives every error its usual words.

use crate::engine::context::Context;
use crate::experiment::graph::InputFile;
use crate::import::budget::Budget;
use crate::import::layout::refuse_rows;
use crate::import::sheet::Sheet;
use crate::table::Table;
use crate::table::column::Column;
use memchr::{memchr, memchr_iter, memrchr};
use std::fs::File;
use std::io::Read;

const PIECE_BYTES: u64 = 8_000_000;

pub struct Pieces {
    file: File,
    /// The header's line, and then what has been read but not yet used.
    bytes: Vec<u8>,
    /// The lines between those two.
    lines_used: u32,
    is_at_end: bool,
    /// Those of the first piece, with no rows.
    columns: Option<Table>,
    /// Whether a point, and a comma, have been seen.
    marks: [bool; 2],
}

impl Pieces {
    /// None for a file that is short enough to read whole. A plain one that is past a limit is refused.
    pub fn open(file: &InputFile, read: impl Fn(Vec<u8>) -> Result<Sheet, String>) -> Result<Option<Self>, String> {
        let size_bytes = std::fs::metadata(&file.path).map_or(0, |metadata| metadata.len());
        // A row takes at least two bytes.
        if refuse_rows(size_bytes as usize / 2).is_err()
            && let Some(sheet) = Self::start(file).and_then(|mut pieces| pieces.next(read, |_, _| true))
        {
            let (rows, columns) = (least_rows(file).unwrap_or(0), sheet.table.columns().len());
            let room = refuse_rows(rows).and(Budget::default().has_room_for_cells(rows as u64, columns as u64));
            room.map_err(|cause| format!("{}: {cause}", file.path.display()))?;
        }
        Ok(Self::start(file).filter(|_| size_bytes > 2 * PIECE_BYTES))
    }

    fn start(file: &InputFile) -> Option<Self> {
        let file = File::open(&file.path).ok()?;
        Some(Self { file, bytes: Vec::new(), lines_used: 0, is_at_end: false, columns: None, marks: [false; 2] })
    }

    /// Gives each piece to `take`, with whether it is the last. `take` answers with the number of its first rows that
    /// it used, and the others begin the next piece. `are_alike` says if a column goes on as it began.
    pub fn read_all(
        mut self,
        context: &Context,
        read: impl Fn(Vec<u8>) -> Result<Sheet, String>,
        are_alike: fn(&Column, &Column) -> bool,
        mut take: impl FnMut(Sheet, bool) -> Option<usize>,
    ) -> Option<()> {
        let budget = Budget::default();
        while !self.is_at_end {
            let sheet = self.next(&read, are_alike)?;
            let columns = sheet.table.columns().len() as u64;
            let rows = take(sheet, self.is_at_end).filter(|&rows| rows > 0)?;
            budget.take_cells(rows as u64, columns).ok()?;
            let mut ends = memchr_iter(b'\n', &self.bytes);
            let (first, last) = (ends.next()?, ends.nth(rows - 1).unwrap_or(self.bytes.len() - 1));
            self.bytes.drain(first + 1..=last);
            self.lines_used += rows as u32;
        }
        context.confirm_files_unchanged().ok()
    }

    fn next(
        &mut self,
        read: impl Fn(Vec<u8>) -> Result<Sheet, String>,
        are_alike: fn(&Column, &Column) -> bool,
    ) -> Option<Sheet> {
        self.is_at_end = ((&self.file).take(PIECE_BYTES).read_to_end(&mut self.bytes).ok()? as u64) < PIECE_BYTES;
        let piece = if self.is_at_end { &self.bytes[..] } else { &self.bytes[..=memrchr(b'\n', &self.bytes)?] };
        let (header, body) = piece.split_at(memchr(b'\n', piece)? + 1);
        // With both marks, what a value such as 1.234 means depends on the rest of its column.
        self.marks = [0, 1].map(|i| self.marks[i] || memchr(b".,"[i], body).is_some());
        let has_only_commas = header.contains(&b',') && !header.iter().any(|byte| b";\t|".contains(byte));
        if str::from_utf8(piece).is_err() || piece.contains(&0) || (self.marks == [true; 2] && !has_only_commas) {
            return None;
        }
        let rows = memchr_iter(b'\n', body).count() + usize::from(!body.ends_with(b"\n"));
        let mut sheet = read(piece.to_vec()).ok()?;
        let (first, columns) = (self.columns.get_or_insert_with(|| sheet.table.head(0)), sheet.table.columns());
        let is_plain = sheet.warnings.is_empty()
            && sheet.known.markers.is_empty()
            && sheet.lines.iter().copied().eq(2..rows as u32 + 2)
            && first.names().eq(sheet.table.names())
            && first.columns().iter().zip(columns).all(|(first, later)| are_alike(first, later));
        sheet.lines.iter_mut().for_each(|line| *line += self.lines_used);
        is_plain.then_some(sheet)
    }
}

/// The lines after the first that start with a digit, a letter or a sign, up to any quote, which may hide a line's end.
fn least_rows(file: &InputFile) -> std::io::Result<usize> {
    let (mut file, mut buffer, mut rows) = (File::open(&file.path)?, vec![0; 1 << 18], 0);
    loop {
        let length = file.read(&mut buffer)?;
        let bytes = &buffer[..length];
        if bytes.is_empty() || memchr(b'"', bytes).is_some() {
            return Ok(rows);
        }
        let starts = memchr_iter(b'\n', bytes).filter_map(|end| bytes.get(end + 1));
        rows += starts.filter(|first| first.is_ascii_alphanumeric() || b"+-".contains(first)).count();
    }
}
