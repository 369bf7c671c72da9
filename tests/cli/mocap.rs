//! The formats of motion capture.
