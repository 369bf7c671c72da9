//! The files that labs and spreadsheets write. Every importer reads through `sheet::read`.

pub mod budget;
pub mod clock;
pub mod container;
pub mod delimited;
pub mod guard;
pub mod header;
pub mod layout;
pub mod missing;
pub mod mocap;
pub mod parquet;
pub mod pattern;
pub mod records;
pub mod sheet;
#[cfg(test)]
mod tests;
pub mod units;
pub mod values;
pub mod workbook;
