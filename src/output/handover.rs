//! The data dictionary and the provenance file.

use crate::engine::entry::read_listing;
use crate::engine::files::failure;
use crate::engine::plan::Outcome;
use crate::experiment::graph::Experiment;
use crate::report::view::View;
use crate::table::cell::Type::Text;
use crate::table::csv::to_csv;
use crate::table::parquet::columns_of_parquet;
use crate::table::spec::{Spec, row};
use serde_json::{Map, Value, json};
use std::path::Path;

const DICTIONARY: Spec = Spec {
    name: "dictionary",
    about: "Every exported column.",
    columns: &[
        ("stage", Text, "", ""),
        ("table", Text, "", ""),
        ("column", Text, "", ""),
        ("type", Text, "", ""),
        ("unit", Text, "", ""),
        ("description", Text, "", ""),
    ],
};

/// Read from the exported files themselves, so that it cannot disagree with them.
pub fn dictionary(view: &View, folder: &Path) -> Result<String, String> {
    let mut rows = DICTIONARY.rows();
    for stage in &view.stages {
        for (table, _) in &stage.tables {
            let path = folder.join(format!("tables/{}/{table}.parquet", stage.name));
            for column in columns_of_parquet(std::fs::File::open(&path).map_err(failure("read", &path))?)?.columns() {
                rows.push(row![
                    stage.name,
                    table,
                    &column.name,
                    column.values.kind().name(),
                    &column.unit,
                    &column.description
                ]);
            }
        }
    }
    // Without a byte-order mark, Excel garbles units such as °.
    Ok(format!("\u{feff}{}", to_csv(&rows.finish())))
}

/// For each result, all that its key was made from.
pub fn provenance(experiment: &Experiment, outcomes: &[Outcome]) -> Result<String, String> {
    let mut stages = Vec::new();
    for (instance, entry) in outcomes.iter().enumerate().filter_map(|(i, outcome)| Some((i, outcome.entry.as_ref()?))) {
        let mut item = Map::from_iter([
            ("name".to_owned(), json!(experiment.stage_of(instance).name)),
            ("sweep".to_owned(), experiment.sweep_json(instance)),
            ("key".to_owned(), json!(entry.key)),
        ]);
        let listing: Value = read_listing(&entry.folder)?;
        item.extend(
            listing["recipe"].as_object().into_iter().flatten().map(|(key, value)| (key.clone(), value.clone())),
        );
        item.insert(
            "tables".to_owned(),
            entry
                .tables
                .iter()
                .map(|table| json!({"name": table.name, "rows": table.rows, "content": table.content}))
                .collect(),
        );
        stages.push(item);
    }
    let seeds: Vec<String> = experiment.seeds.iter().map(u64::to_string).collect();
    let all = json!({"generator": "reachlab", "version": env!("CARGO_PKG_VERSION"), "experiment": experiment.name, "seeds": seeds, "hash": "BLAKE3", "stages": stages});
    Ok(format!("{all:#}\n"))
}
