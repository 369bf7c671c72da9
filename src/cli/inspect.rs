//! `check`, `show` and `graph`, which run nothing.

use super::arguments::{Files, GraphFormat, GraphOptions, ShowOptions};
use super::run::load_all;
use super::{Stop, print};
use crate::engine::cache::Cache;
use crate::engine::plan::Planner;
use crate::engine::registry::{Registered, load_experiment};
use crate::output::export::stacked;
use crate::report::diagram::{Node, to_svg};
use crate::table::Table;
use crate::table::cell::Cell;
use crate::table::csv::to_csv;
use crate::words::{count, rounded, shortened, unknown};

pub fn check(files: &Files, kinds: &[Registered]) -> Result<(), Stop> {
    let line = |experiment: &crate::experiment::graph::Experiment| {
        format!(
            "{}: no errors; {}, {}\n",
            experiment.file.display(),
            count(experiment.stages.len(), "stage"),
            count(experiment.instances.len(), "instance")
        )
    };
    print(&load_all(files, kinds)?.iter().map(line).collect::<String>())
}

pub fn show(options: &ShowOptions, kinds: &[Registered]) -> Result<(), Stop> {
    let experiment = load_experiment(&options.file, &options.overrides.set, kinds).map_err(Stop::BadCall)?;
    let stage = experiment.stages.iter().find(|stage| stage.name == options.stage);
    let stage = stage.ok_or_else(|| {
        Stop::BadCall(unknown("stage", &options.stage, experiment.stages.iter().map(|stage| stage.name.as_str())))
    })?;
    let outcomes = Planner::new(&experiment, &Cache::at(&options.cache.cache), kinds).plan();
    let stale = |i: usize| {
        format!("`{}` has no current result: {}. Use `reachlab run` first.", experiment.label(i), outcomes[i].reason)
    };
    let parts =
        stage.instances.clone().map(|i| Ok((i, outcomes[i].entry.as_deref().ok_or_else(|| Stop::Failed(stale(i)))?)));
    let parts: Vec<_> = parts.collect::<Result<_, _>>()?;

    let mut seen = std::collections::HashSet::new();
    let mut names: Vec<&str> = parts
        .iter()
        .flat_map(|(_, entry)| &entry.tables)
        .map(|table| table.name.as_str())
        .filter(|name| seen.insert(*name))
        .collect();
    match &options.table {
        Some(name) if !seen.contains(name.as_str()) => return Err(Stop::BadCall(unknown("table", name, names))),
        Some(name) => names = vec![name],
        None if options.csv => names.truncate(1),
        None => {}
    }
    for name in names {
        let table = stacked(&experiment, &parts, name).map_err(Stop::Failed)?;
        print(&if options.csv {
            to_csv(&table)
        } else {
            format!("{}/{name}: {}\n{}\n", stage.name, count(table.rows(), "row"), aligned(&table, options.rows))
        })?;
    }
    Ok(())
}

fn aligned(table: &Table, most_rows: usize) -> String {
    let text = |cell: Cell| match cell {
        Cell::Null => "null".to_owned(),
        Cell::Float(value) => rounded(value, 6),
        other => shortened(&other.to_string()).replace(char::is_control, "\u{fffd}"),
    };
    let mut lines = vec![String::new(); 1 + table.rows().min(most_rows)];
    for column in table.columns() {
        let cells: Vec<String> =
            [Cell::Text(&column.name)].into_iter().chain(column.cells().take(most_rows)).map(text).collect();
        let width = cells.iter().map(|cell| cell.chars().count()).max().unwrap_or(0);
        lines.iter_mut().zip(cells).for_each(|(line, cell)| *line += &format!("  {cell:>width$}"));
    }
    lines.extend((table.rows() > most_rows).then(|| "  … --rows N or --csv shows more".to_owned()));
    lines.join("\n") + "\n"
}

pub fn graph(options: &GraphOptions, kinds: &[Registered]) -> Result<(), Stop> {
    let experiment = load_experiment(&options.file, &options.overrides.set, kinds).map_err(Stop::BadCall)?;
    let nodes: Vec<Node> = experiment
        .stages
        .iter()
        .map(|stage| Node::new(&stage.name, stage.kind_name, stage.instances.len(), &stage.inputs))
        .collect();
    let inputs = |node: &Node| node.inputs.iter().map(|&input| nodes[input].name).collect::<Vec<_>>();
    // Only names and kinds are written, and names hold no character that DOT treats specially.
    let dot = |node: &Node| {
        let edges: String = inputs(node).iter().map(|input| format!("  \"{input}\" -> \"{}\";\n", node.name)).collect();
        format!("  \"{0}\" [label=\"{0}\\n{1}\"];\n{edges}", node.name, node.detail)
    };
    let text = |node: &Node| {
        format!(
            "{} ({}){}{}\n",
            node.name,
            node.detail,
            if node.inputs.is_empty() { "" } else { " ← " },
            inputs(node).join(", ")
        )
    };
    print(&match options.format {
        GraphFormat::Dot => format!(
            "digraph \"{}\" {{\n  node [shape=box];\n{}}}\n",
            experiment.name,
            nodes.iter().map(dot).collect::<String>()
        ),
        GraphFormat::Svg => to_svg(&nodes),
        GraphFormat::Text => nodes.iter().map(text).collect(),
    })
}
