//! Lists the files of `OUT/<experiment>/` and has them brought up to date.
//!
//! Exports are copies, so editing one cannot harm the cache. A stage with no current result has
//! no exports, so nothing stale is ever on show.

use super::folder::{Wanted, synchronise};
use super::handover::{dictionary, provenance};
use super::index::{SUMMARY, summary};
use crate::engine::entry::Entry;
use crate::engine::files::{Sink, checksum};
use crate::engine::plan::{Outcome, Status};
use crate::engine::registry::Registered;
use crate::engine::registry::fingerprint;
use crate::engine::stacking::{stack, visit_stack};
use crate::experiment::graph::{Experiment, Stage};
use crate::report::charts::PATH_COLUMNS;
use crate::report::page::{PICTURES, page};
use crate::report::view::{StageView, View, Visitor};
use crate::table::Table;
use crate::table::csv::{to_csv, to_csv_rows};
use crate::table::parquet::Writer;
use crate::table::parquet::columns_of_parquet;
use std::cell::LazyCell;
use std::collections::BTreeSet;
use std::path::Path;

/// The instances of a stage, if every one has a result.
type Parts<'a> = Option<Vec<(usize, &'a Entry)>>;

pub fn export(
    experiment: &Experiment,
    kinds: &[Registered],
    outcomes: &[Outcome],
    out: &Path,
    with_csv: bool,
) -> Result<(), String> {
    let folder = out.join(&experiment.name);
    let parts_of = |stage: &Stage| stage.instances.clone().map(|i| Some((i, outcomes[i].entry.as_deref()?))).collect();
    let parts: Vec<Parts> = experiment.stages.iter().map(parts_of).collect();
    let read = |stage: usize, table: &str, first_only: bool| {
        let parts = parts[stage].as_deref().unwrap_or_default();
        if first_only {
            stack(experiment, &parts[..parts.len().min(1)], table, &[])
        } else {
            stacked(experiment, parts, table)
        }
    };
    let visit = |stage: usize, table: &str, visit: &mut Visitor| {
        let first = parts[stage].iter().flatten().next();
        first.and_then(|(_, entry)| Some(entry.visit_table(entry.table(table)?, visit))).unwrap_or(Ok(()))
    };
    let stages = experiment
        .stages
        .iter()
        .zip(&parts)
        .map(|(stage, parts)| stage_view(experiment, outcomes, stage, kinds[stage.kind].roles, parts))
        .collect();
    let view = View {
        title: &experiment.title,
        description: &experiment.description,
        seeds: &experiment.seeds,
        stages,
        read: &read,
        visit: &visit,
    };
    let pictures = PICTURES.map(|picture| {
        let view = &view;
        LazyCell::new(move || (picture.is_wanted)(view).then(|| (picture.draw)(view)).transpose())
    });

    let code = fingerprint(module_path!());
    let mut wanted = Vec::new();
    let mut state = xxhash_rust::xxh3::Xxh3Default::new();
    state.update(
        format!("{:?}", (code, env!("CARGO_PKG_VERSION"), view.title, view.description, view.seeds)).as_bytes(),
    );
    for ((stage, shown), parts) in experiment.stages.iter().zip(&view.stages).zip(&parts) {
        let source = source_of(experiment, stage, parts);
        state.update(
            format!(
                "{:?}{source}",
                (
                    shown.name,
                    shown.kind,
                    shown.description,
                    shown.inputs,
                    shown.instances,
                    &shown.fault,
                    &shown.warnings
                )
            )
            .as_bytes(),
        );
        let Some(parts) = parts else { continue };
        for (table, _) in &shown.tables {
            let path = format!("tables/{}/{table}", stage.name);
            let derived = || checksum(format!("{code}{source}").as_bytes());
            wanted.push(
                match parts[0]
                    .1
                    .table(table)
                    .filter(|_| parts.len() == 1 && experiment.instances[parts[0].0].point.is_empty())
                {
                    Some(stored) => Wanted::streamed(format!("{path}.parquet"), &stored.file.hash, move |sink| {
                        parts[0].1.copy_file(&stored.file, sink)
                    }),
                    None => Wanted::streamed(format!("{path}.parquet"), &derived(), move |sink| {
                        stacked_parquet(experiment, stage, parts, table, sink)
                    }),
                },
            );
            if with_csv {
                wanted.push(Wanted::streamed(format!("{path}.csv"), &derived(), move |sink| {
                    stacked_csv(experiment, parts, table, sink)
                }));
            }
        }
        for (&(_, entry), (_, paths)) in parts.iter().zip(&shown.figures) {
            wanted.extend(entry.figures.iter().zip(paths).map(|(file, path)| {
                Wanted::streamed(path.clone(), &file.hash, move |sink| entry.copy_file(file, sink))
            }));
        }
    }

    let state = format!("{:032x}", state.digest128());
    for (picture, drawn) in PICTURES.iter().zip(&pictures).filter(|(picture, _)| (picture.is_wanted)(&view)) {
        wanted.push(Wanted::new(picture.path.into(), &state, || Ok((**drawn).clone()?.unwrap_or_default())));
    }
    wanted.push(Wanted::new("dictionary.csv".into(), &state, || dictionary(&view, &folder)));
    wanted.push(Wanted::new("provenance.json".into(), &state, || provenance(experiment, outcomes)));
    wanted.push(Wanted::new(SUMMARY.into(), &state, || summary(&view)));
    wanted.push(Wanted::new("index.html".into(), &state, || {
        page(&view, &pictures.iter().map(|drawn| (**drawn).clone()).collect::<Result<Vec<_>, _>>()?)
    }));
    synchronise(&folder, &wanted)
}

/// A stage's table with a column for each key that is swept at or above it.
pub fn stacked(experiment: &Experiment, parts: &[(usize, &Entry)], table: &str) -> Result<Table, String> {
    stack(experiment, parts, table, &axes_of(experiment, parts))
}

fn axes_of(experiment: &Experiment, parts: &[(usize, &Entry)]) -> Vec<usize> {
    let points = parts.iter().flat_map(|&(i, _)| &experiment.instances[i].point);
    points.map(|&(axis, _)| axis).collect::<BTreeSet<_>>().into_iter().collect()
}

/// The metadata holds a JSON list of keys and one of settings, an item for each instance.
fn stacked_parquet(
    experiment: &Experiment,
    stage: &Stage,
    parts: &[(usize, &Entry)],
    table: &str,
    sink: &mut Sink,
) -> Result<(), String> {
    let keys: serde_json::Value = parts.iter().map(|(_, entry)| entry.key.as_str()).collect();
    let settings: serde_json::Value =
        parts.iter().map(|&(i, _)| (*experiment.instances[i].portable_settings).clone()).collect();
    let metadata = [
        ("reachlab.key", &*keys.to_string()),
        ("reachlab.kind", stage.kind_name),
        ("reachlab.settings", &settings.to_string()),
    ];
    let mut writer = None;
    visit_stack(experiment, parts, table, &axes_of(experiment, parts), &mut |rows, is_first| {
        let writer = match &mut writer {
            Some(writer) if !is_first => writer,
            unstarted => {
                sink.restart()?;
                unstarted.insert(Writer::new(rows, &metadata)?)
            }
        };
        writer.append(rows)?;
        sink.write(&writer.take_bytes())
    })?;
    sink.write(&writer.ok_or_else(|| format!("`{}` has no table `{table}`", stage.name))?.finish()?)
}

fn stacked_csv(experiment: &Experiment, parts: &[(usize, &Entry)], table: &str, sink: &mut Sink) -> Result<(), String> {
    visit_stack(experiment, parts, table, &axes_of(experiment, parts), &mut |rows, is_first| {
        if is_first {
            sink.restart()?;
        }
        sink.write(if is_first { to_csv(rows) } else { to_csv_rows(rows) }.as_bytes())
    })
}

/// Text that changes whenever a stage's results or their swept values do.
fn source_of(experiment: &Experiment, stage: &Stage, parts: &Parts) -> String {
    let mut source = stage.name.clone();
    for &(instance, entry) in parts.iter().flatten() {
        source.extend(experiment.coordinates(instance).map(|(axis, value)| format!("{:?}{value}", axis.full_name)));
        source.extend(entry.files().flat_map(|file| [file.name.as_str(), &file.hash]).chain([entry.key.as_str()]));
    }
    source
}

fn stage_view<'a>(
    experiment: &Experiment,
    outcomes: &[Outcome],
    stage: &'a Stage,
    roles: &'a [&str],
    parts: &Parts,
) -> StageView<'a> {
    let unfinished = stage.instances.clone().find(|&i| outcomes[i].entry.is_none());
    let mut view =
        StageView {
            name: &stage.name,
            kind: stage.kind_name,
            roles,
            has_paths: roles.contains(&"reaches")
                && parts.iter().flatten().next().is_some_and(|&(first, entry)| {
                    experiment.instances[first].tables.is_some() || has_path_columns(entry)
                }),
            description: &stage.description,
            inputs: &stage.inputs,
            first_label: experiment.label(stage.instances.start),
            instances: stage.instances.len(),
            // Errors can name this machine's folders, so they stay in the log.
            fault: unfinished.map(|i| {
                if outcomes[i].status == Status::Failed { "failed; the run's log says why." } else { "has not run." }
                    .to_owned()
            }),
            warnings: Vec::new(),
            tables: Vec::new(),
            figures: Vec::new(),
        };
    for (number, &(instance, entry)) in parts.iter().flatten().enumerate() {
        for table in &entry.tables {
            match view.tables.iter_mut().find(|(name, _)| *name == table.name) {
                Some((_, rows)) => *rows += table.rows,
                None => view.tables.push((table.name.clone(), table.rows)),
            }
        }
        if !entry.figures.is_empty() {
            let stem = if view.instances == 1 { stage.name.clone() } else { format!("{}.{}", stage.name, number + 1) };
            let paths = entry.figures.iter().map(|file| format!("figures/{}", file.name.replacen("figure", &stem, 1)));
            view.figures.push((experiment.label(instance), paths.collect()));
        }
    }
    view.warnings = warnings_of(experiment, outcomes, stage);
    view
}

/// For a script or an outside kind, which may write any tables.
fn has_path_columns(entry: &Entry) -> bool {
    PATH_COLUMNS.iter().all(|(table, names)| {
        let file = entry.table(table).and_then(|stored| std::fs::File::open(entry.folder.join(&stored.file.name)).ok());
        file.and_then(|file| columns_of_parquet(file).ok()).is_some_and(|columns| {
            names.iter().all(|name| columns.find(name).is_some_and(|column| column.values.kind().is_number()))
        })
    })
}

/// A stage's warnings. A sweep gives those of its first instance that has any, and counts the rest.
pub fn warnings_of(experiment: &Experiment, outcomes: &[Outcome], stage: &Stage) -> Vec<String> {
    let mut warned = stage
        .instances
        .clone()
        .filter_map(|i| Some((i, &outcomes[i].entry.as_ref()?.warnings)))
        .filter(|(_, warnings)| !warnings.is_empty());
    let Some((first, warnings)) = warned.next() else { return Vec::new() };
    let scope = match warned.count() {
        _ if stage.instances.len() == 1 => String::new(),
        0 => format!(" (in {})", experiment.label(first)),
        others => format!(" (in {}; {others} more of the sweep have warnings)", experiment.label(first)),
    };
    warnings.iter().map(|warning| format!("{warning}{scope}")).collect()
}
