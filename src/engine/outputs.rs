//! What a stage hands back, for the cache to store.

use super::spool::Spool;
use crate::table::Table;
use crate::table::spec::Spec;

#[derive(Default)]
pub struct Outputs {
    pub tables: Vec<(String, Table)>,
    /// Further tables, which are already on disk.
    pub spooled: Vec<Spool>,
    /// Each a file extension with the picture in that format.
    pub figures: Vec<(&'static str, Vec<u8>)>,
    /// The key of each `Part` that it was made from.
    pub parts: Vec<String>,
}

impl Outputs {
    pub fn of(spec: Spec, table: Table) -> Self {
        Self::default().and(spec, table)
    }

    pub fn and(mut self, spec: Spec, table: Table) -> Self {
        self.tables.push((spec.name.to_owned(), table));
        self
    }
}
