//! Reads a long text file a piece at a time, if it is so plain that its pieces read as the whole would.
//!
//! Plain is UTF-8 with the header on line 1, a row on every other line, and nothing to warn of. At the first sign of
//! anything else the caller starts again with the whole file, which also gives every error its usual words.

use crate::engine::context::Context;
use crate::experiment::graph::InputFile;
use crate::import::budget::{Budget, MAX_CELLS};
use crate::import::sheet::Sheet;
use crate::table::Table;
use crate::table::column::Column;
use crate::table::parquet::MAX_ROWS;
use memchr::{memchr, memchr_iter, memrchr};
use std::fs::File;
use std::io::Read;

const PIECE_BYTES: u64 = 8_000_000;

pub struct Pieces {
    file: File,
    size_bytes: u64,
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
    /// None for a file that is short enough to read whole.
    pub fn open(file: &InputFile) -> Option<Self> {
        let file = File::open(&file.path).ok()?;
        let size_bytes = file.metadata().ok().map(|metadata| metadata.len()).filter(|&size| size > 2 * PIECE_BYTES)?;
        Some(Self {
            file,
            size_bytes,
            bytes: Vec::new(),
            lines_used: 0,
            is_at_end: false,
            columns: None,
            marks: [false; 2],
        })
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
        // A file that may pass a limit is refused sooner if it is read whole.
        let likely_rows = 1.2 * rows as f64 * self.size_bytes as f64 / piece.len() as f64;
        let is_plain = sheet.warnings.is_empty()
            && sheet.known.markers.is_empty()
            && sheet.lines.iter().copied().eq(2..rows as u32 + 2)
            && first.names().eq(sheet.table.names())
            && first.columns().iter().zip(columns).all(|(first, later)| are_alike(first, later))
            && likely_rows < (MAX_ROWS as f64).min(MAX_CELLS as f64 / columns.len() as f64);
        sheet.lines.iter_mut().for_each(|line| *line += self.lines_used);
        is_plain.then_some(sheet)
    }
}
