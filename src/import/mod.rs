//! The files that labs and spreadsheets write. Every importer reads through `sheet::read`.

pub mod clock;
pub mod layout;
pub mod pattern;
pub mod records;
pub mod sheet;
pub mod values;
pub mod workbook;
