//! The files that labs and spreadsheets write. Every importer reads through `sheet::read`.

pub mod budget;
pub mod clock;
pub mod container;
pub mod layout;
pub mod mocap;
pub mod pattern;
pub mod records;
pub mod sheet;
pub mod values;
pub mod workbook;
