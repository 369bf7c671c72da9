//! Files that hold named variables: MATLAB's, R's and NWB.

use super::budget::Budget;
use super::sheet::{Options, Sheet};

/// `None` if the content is of no such format.
pub fn read(_bytes: &[u8], _options: Options, _budget: &Budget) -> Option<Result<Sheet, String>> {
    None
}
