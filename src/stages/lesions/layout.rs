//! The neurons that a network will have, which its keys alone can tell.

use std::ops::RangeInclusive;

/// Runs of neurons in order, each a group and the bits within it.
pub struct Layout(pub Vec<(String, RangeInclusive<usize>)>);
