//! The formats of motion capture.

pub mod capture;
pub mod names;
mod occlusions;

use super::budget::Budget;
use super::sheet::{Options, Sheet};

/// `None` if the content is of no such format.
pub fn read_binary(_bytes: &[u8], _options: Options, _budget: &Budget) -> Option<Result<Sheet, String>> {
    None
}

/// The same for decoded text, whose lines end in `\n`.
pub fn read_text(_text: &str, _options: Options, _budget: &Budget) -> Option<Result<Sheet, String>> {
    None
}
