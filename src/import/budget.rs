//! What one file may cost, in any format. A reader asks before it takes the memory.

use crate::words::size;
use std::sync::atomic::{AtomicU64, Ordering};

pub const MAX_CELLS: u64 = 100_000_000;
/// Of text and of anything that is unpacked. Ten million rows of six numbers fit, with all their digits.
pub const MAX_BYTES: u64 = 1_250_000_000;

#[derive(Default)]
pub struct Budget {
    cells: AtomicU64,
    bytes: AtomicU64,
    is_lifted: bool,
}

impl Budget {
    /// For a table that the experiment's own script has just held in memory.
    pub fn lifted() -> Self {
        Self { is_lifted: true, ..Self::default() }
    }

    /// A second one like it, for what a reader lets go before it is done.
    pub fn another(&self) -> Self {
        Self { is_lifted: self.is_lifted, ..Self::default() }
    }

    pub fn take_cells(&self, rows: u64, columns: u64) -> Result<(), String> {
        if self.is_lifted || take(&self.cells, rows.saturating_mul(columns), MAX_CELLS) {
            return Ok(());
        }
        Err(too_many_cells())
    }

    /// Takes nothing. It serves to refuse a file early, whose cells are taken as they come.
    pub fn has_room_for_cells(&self, rows: u64, columns: u64) -> Result<(), String> {
        let total = rows.saturating_mul(columns).saturating_add(self.cells.load(Ordering::Relaxed));
        if self.is_lifted || total <= MAX_CELLS { Ok(()) } else { Err(too_many_cells()) }
    }

    pub fn take_bytes(&self, bytes: u64) -> Result<(), String> {
        if self.is_lifted || take(&self.bytes, bytes, MAX_BYTES) {
            return Ok(());
        }
        Err(format!("it unpacks to more than the limit of {}; split it into several files", size(MAX_BYTES)))
    }
}

fn too_many_cells() -> String {
    format!("it holds more than the limit of {MAX_CELLS} cells; split it, or save only the columns that you need")
}

fn take(taken: &AtomicU64, more: u64, limit: u64) -> bool {
    let within = |so_far: u64| so_far.checked_add(more).filter(|&total| total <= limit);
    taken.fetch_update(Ordering::Relaxed, Ordering::Relaxed, within).is_ok()
}
