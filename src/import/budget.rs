//! What one file may cost, in any format. A reader asks before it takes the memory.

use crate::words::size;
use std::sync::atomic::{AtomicU64, Ordering};

pub const MAX_CELLS: u64 = 100_000_000;
/// Of text and of anything that is unpacked.
pub const MAX_BYTES: u64 = 1_000_000_000;

#[derive(Default)]
pub struct Budget {
    cells: AtomicU64,
    bytes: AtomicU64,
}

impl Budget {
    pub fn take_cells(&self, rows: u64, columns: u64) -> Result<(), String> {
        if take(&self.cells, rows.saturating_mul(columns), MAX_CELLS) {
            return Ok(());
        }
        Err(format!(
            "it holds more than the limit of {MAX_CELLS} cells; split it, or save only the columns that you need"
        ))
    }

    pub fn take_bytes(&self, bytes: u64) -> Result<(), String> {
        if take(&self.bytes, bytes, MAX_BYTES) {
            return Ok(());
        }
        Err(format!("it unpacks to more than the limit of {}; split it into several files", size(MAX_BYTES)))
    }
}

fn take(taken: &AtomicU64, more: u64, limit: u64) -> bool {
    let within = |so_far: u64| so_far.checked_add(more).filter(|&total| total <= limit);
    taken.fetch_update(Ordering::Relaxed, Ordering::Relaxed, within).is_ok()
}
