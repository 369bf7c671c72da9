//! Builds each subject's twin from the tables of a fit, and from no recorded reach.

use super::cohort::Member;
use super::hypothesis::build;
use super::tables::{FIXED, PARAMETERS, SUBJECTS};
use super::twins::Builder;
use crate::engine::context::Context;
use crate::model::person::ladder::Values;
use crate::table::frame::groups;
use std::collections::HashMap;

pub fn read(_: &Context, _: &str) -> Result<Builder, String> {
    Ok(twins)
}

fn twins(context: &Context, fit: &str, model: Option<&str>) -> Result<Vec<Member>, String> {
    let mut all = HashMap::<(String, String), Values>::new();
    for (spec, column) in [(PARAMETERS, "estimate"), (FIXED, "value")] {
        let table = context.table(fit, spec.name)?;
        let (values, text) = (table.numbers(column)?, |name: &str, row: usize| table.cell(name, row).to_string());
        for rows in groups(&table, &["subject", "model"])? {
            let known = all.entry((text("subject", rows[0]), text("model", rows[0]))).or_default();
            known.0.extend(rows.iter().map(|&row| (text("parameter", row), values[row])));
        }
    }
    let (subjects, mut members) = (context.table(fit, SUBJECTS.name)?, Vec::new());
    if groups(&subjects, &["subject"])?.len() < subjects.rows() {
        return Err(format!("`{fit}` has a subject twice, since its sweep is gathered; leave out `gather`"));
    }
    for row in 0..subjects.rows() {
        let name = subjects.cell("subject", row).to_string();
        let model = model.or(subjects.cell("best_model", row).text()).unwrap_or_default();
        let Some(values) = all.get(&(name.clone(), model.to_owned())) else {
            context.warn(format!("subject {name} has no twin, since `{fit}` did not fit it"));
            continue;
        };
        let labels = subjects.keep_columns(|column| ["subject", "group"].contains(&column)).take(&[row]);
        members.push(Member { simulation: build(context, model, values)?, name, labels });
    }
    if members.is_empty() { Err(format!("`{fit}` has fitted no subject")) } else { Ok(members) }
}
