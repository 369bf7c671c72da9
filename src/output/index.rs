//! `OUT/index.html`, which lists every experiment in the folder.

use super::folder::{in_the_way, may_replace};
use crate::engine::files::{remove_partial_files, sorted_children, write_atomically};
use crate::experiment::names::check_name;
use crate::report::html::{bullets, document, escape, grid};
use crate::report::scorecard::{Totals, badge, verdicts, worst_by_id};
use crate::report::view::View;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::Path;

/// Each experiment's line of the index, kept in its own folder.
pub const SUMMARY: &str = "summary.json";

/// Says that the index is ours, even after it has been overwritten.
const CLAIM: &str = ".reachlab-index";

#[derive(Serialize, Deserialize)]
struct Summary {
    generator: String,
    title: String,
    stages: usize,
    unfinished: usize,
    /// Each claim's id with its verdict.
    #[serde(default)]
    claims: BTreeMap<String, String>,
}

pub fn summary(view: &View) -> Result<String, String> {
    let unfinished = view.stages.iter().filter(|stage| stage.fault.is_some()).count();
    let summary = Summary {
        generator: "reachlab".to_owned(),
        title: view.title.to_owned(),
        stages: view.stages.len(),
        unfinished,
        claims: verdicts(view)?,
    };
    serde_json::to_string_pretty(&summary).map_err(|error| error.to_string())
}

pub fn write_index(out: &Path) -> Result<(), String> {
    let path = out.join("index.html");
    if !out.join(CLAIM).exists() {
        if !may_replace(&path) {
            tracing::warn!("{}", in_the_way(&path));
            return Ok(());
        }
        write_atomically(&out.join(CLAIM), b"", out)?;
    }
    remove_partial_files(out);
    // Looking again after a write picks up an experiment that a racing run has just added.
    for _ in 0..5 {
        let page = render(out)?;
        if std::fs::read(&path).is_ok_and(|old| old == page.as_bytes()) {
            break;
        }
        write_atomically(&path, page.as_bytes(), out)?;
    }
    Ok(())
}

fn render(out: &Path) -> Result<String, String> {
    let read = |folder: std::path::PathBuf| {
        let name = folder.file_name()?.to_str().filter(|name| check_name(name, true).is_ok())?.to_owned();
        Some((name, serde_json::from_slice::<Summary>(&std::fs::read(folder.join(SUMMARY)).ok()?).ok()?))
    };
    let experiments: Vec<(String, Summary)> = sorted_children(out)?.into_iter().filter_map(read).collect();
    let row = |(name, summary): &(String, Summary)| {
        let unfinished =
            if summary.unfinished > 0 { format!(", {} without a result", summary.unfinished) } else { String::new() };
        let mut claims: Vec<_> = summary.claims.iter().collect();
        claims.sort_by_key(|(id, _)| (id.len(), *id));
        let claims: Vec<String> = claims.into_iter().map(|(id, verdict)| badge(verdict, id)).collect();
        vec![
            format!("<a href=\"{name}/index.html\">{name}</a>"),
            escape(&summary.title),
            format!("{}{unfinished}", summary.stages),
            claims.join(" "),
        ]
    };
    let totals =
        Totals::of(&worst_by_id(experiments.iter().flat_map(|(_, summary)| summary.claims.clone()))).sentence();
    let list = grid(&["experiment", "title", "stages", "claims"], experiments.iter().map(row));
    Ok(document("Experiments", &format!("{}<div class=\"claims\">{list}</div>", bullets("answer", totals))))
}
