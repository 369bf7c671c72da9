//! A table of any columns that is made in parts. It moves to disk once it is long.

use super::context::Context;
use super::outputs::Outputs;
use super::spool::Spool;
use crate::table::Table;
use crate::table::parquet::ROW_GROUP;
use crate::table::spec::Spec;

pub struct Growing<'a> {
    context: &'a Context<'a>,
    spec: Spec,
    held: Vec<Table>,
    spool: Option<Spool>,
}

impl<'a> Growing<'a> {
    pub fn new(context: &'a Context<'a>, spec: Spec) -> Self {
        Self { context, spec, held: Vec::new(), spool: None }
    }

    /// Every part must have the same columns, of the same types.
    pub fn push(&mut self, part: Table) -> Result<(), String> {
        self.held.push(part);
        if self.spool.is_none() && self.held.iter().map(Table::rows).sum::<usize>() > ROW_GROUP {
            self.spool = Some(self.context.spool(self.spec)?);
        }
        let Some(spool) = &mut self.spool else { return Ok(()) };
        self.held.drain(..).try_for_each(|part| spool.append(&part))
    }

    pub fn add_to(mut self, mut outputs: Outputs) -> Result<Outputs, String> {
        if let Some(spool) = self.spool {
            outputs.spooled.push(spool);
            return Ok(outputs);
        }
        Ok(outputs.and(self.spec, if self.held.len() == 1 { self.held.remove(0) } else { Table::stack(&self.held)? }))
    }
}
