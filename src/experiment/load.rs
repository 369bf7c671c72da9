//! Loads an experiment: reads it, checks its header and stages, and puts the stages in order.

use super::check::Rules;
use super::document::Document;
use super::expand::expand;
use super::extends::write_out;
use super::graph::Experiment;
use super::names::check_name;
use super::overrides;
use super::problem::{Place, Problems};
use super::schema::{ANY_ROLE, Validator, schema_of};
use super::stage::Draft;
use crate::words::{quoted_list, unknown};
use schemars::JsonSchema;
use serde::Deserialize;
use std::collections::HashMap;
use std::path::Path;

/// The `[experiment]` table.
#[derive(Default, Deserialize, JsonSchema)]
pub struct Header {
    /// Names the output folder.
    name: String,
    /// The report's heading, by default the name.
    title: Option<String>,
    /// A paragraph for the report.
    description: Option<String>,
    /// Every random stream derives from it. The default is 1.
    seed: Option<u64>,
    /// In place of `seed`: every stage that draws random numbers runs once per seed.
    #[schemars(length(min = 1, max = 10_000))]
    seeds: Option<Vec<u64>>,
}

/// The checked experiment, or the text of every error in it.
pub fn load(file: &Path, overrides: &[String], kinds: &[&dyn Rules]) -> Result<Experiment, String> {
    let problems = &mut Problems::default();
    let mut document = Document::read(file, problems);
    if document.incomplete {
        return Err(problems.render());
    }
    for argument in overrides {
        overrides::add(argument, &mut document, problems);
    }
    write_out(&mut document.stages, kinds, problems);
    let header = header(&document, problems);
    let drafts: Vec<Draft> =
        document.stages.into_iter().map(|declared| Draft::new(declared, kinds, &document.notes, problems)).collect();
    if drafts.is_empty() {
        problems.add(Place::default(), "", "there are no stages; add a [stages.NAME] table");
    }
    let inputs = resolve_edges(&drafts, kinds, problems);
    let order = dependency_order(&drafts, &inputs, problems);

    let mut experiment = Experiment {
        title: header.title.unwrap_or_else(|| header.name.clone()),
        name: header.name,
        description: header.description.unwrap_or_default(),
        file: file.to_owned(),
        seeds: header.seeds.clone().unwrap_or(vec![header.seed.unwrap_or(1)]),
        stages: Vec::new(),
        instances: Vec::new(),
        axes: Vec::new(),
    };
    expand(&mut experiment, order.into_iter().map(|i| &drafts[i]), header.seeds.is_some(), kinds, problems);
    if problems.reported() == 0 { Ok(experiment) } else { Err(problems.render()) }
}

fn header(document: &Document, problems: &mut Problems) -> Header {
    let Some(node) = &document.header else {
        problems.add(Place::default(), "", "the [experiment] table is missing; it needs at least a `name`");
        return Header::default();
    };
    let keys =
        Validator::new(&document.notes, &["include"], problems).validate(node, &schema_of::<Header>(), "experiment");
    if let Some(Err(cause)) = keys["name"].as_str().map(|name| check_name(name, true)) {
        problems.add(node.place_of("name"), "experiment.name", cause);
    }
    if node.get("seed").is_some() && node.get("seeds").is_some() {
        problems.add(node.place_of("seeds"), "experiment.seeds", "give `seed` or `seeds`, not both");
    }
    let header: Header = serde_json::from_value(keys).unwrap_or_default();
    let mut seen = std::collections::HashSet::new();
    for seed in header.seeds.iter().flatten().filter(|&&seed| !seen.insert(seed)) {
        problems.add(node.place_of("seeds"), "experiment.seeds", format!("{seed} is listed twice"));
    }
    header
}

/// For each stage, the stages that it names and the edge that names each.
fn resolve_edges(drafts: &[Draft], kinds: &[&dyn Rules], problems: &mut Problems) -> Vec<Vec<(usize, usize)>> {
    let mut by_folded_name: HashMap<String, &Draft> = HashMap::new();
    for draft in drafts {
        if let Some(first) = by_folded_name.insert(draft.name.to_lowercase(), draft) {
            let at = problems.locate(first.place);
            let cause = if first.name == draft.name {
                format!("the stage `{}` is already declared at {at}", draft.name)
            } else {
                format!(
                    "`{}` differs only in case from `{}` at {at}, and their folders would collide",
                    draft.name, first.name
                )
            };
            problems.add(draft.place, "stages", cause);
        }
    }
    let by_name: HashMap<&str, usize> = drafts.iter().enumerate().map(|(i, draft)| (draft.name.as_str(), i)).collect();
    let mut inputs = vec![Vec::new(); drafts.len()];
    for (draft, inputs) in drafts.iter().zip(&mut inputs) {
        let mut seen = std::collections::HashSet::new();
        for (e, edge) in draft.edges.iter().enumerate().filter(|(_, edge)| seen.insert((edge.place, &edge.stage))) {
            let Some(&target) = by_name.get(edge.stage.as_str()) else {
                problems.add(
                    edge.place,
                    &edge.path,
                    unknown("stage", &edge.stage, drafts.iter().map(|draft| draft.name.as_str())),
                );
                continue;
            };
            inputs.push((target, e));
            let fits = |kind: &&dyn Rules| edge.role == ANY_ROLE || kind.roles().contains(&edge.role.as_str());
            if let Some(kind) = drafts[target].kind.map(|kind| kinds[kind]).filter(|kind| !fits(kind)) {
                let fitting: Vec<&str> = kinds.iter().copied().filter(fits).map(|kind| kind.name()).collect();
                let cause = format!(
                    "`{}` is of kind `{}`, which cannot serve as {}; the kinds that can: {}",
                    edge.stage,
                    kind.name(),
                    edge.role,
                    quoted_list(&fitting)
                );
                problems.add(edge.place, &edge.path, cause);
            }
        }
    }
    inputs
}

/// The declared order, with each stage's inputs moved before it. Cycles are reported and cut.
fn dependency_order(drafts: &[Draft], inputs: &[Vec<(usize, usize)>], problems: &mut Problems) -> Vec<usize> {
    let (mut order, mut entered, mut done) = (Vec::new(), vec![false; drafts.len()], vec![false; drafts.len()]);
    for root in 0..drafts.len() {
        // An explicit stack of (stage, next input), since a chain may be very long.
        let mut stack = if std::mem::replace(&mut entered[root], true) { vec![] } else { vec![(root, 0)] };
        while let Some((stage, next)) = stack.pop() {
            let Some(&(input, edge)) = inputs[stage].get(next) else {
                done[stage] = true;
                order.push(stage);
                continue;
            };
            stack.push((stage, next + 1));
            if !std::mem::replace(&mut entered[input], true) {
                stack.push((input, 0));
            } else if !done[input] {
                let members = stack.iter().map(|&(stage, _)| stage).skip_while(|&stage| stage != input).chain([input]);
                let cycle: Vec<&str> = members.map(|stage| drafts[stage].name.as_str()).collect();
                let edge = &drafts[stage].edges[edge];
                problems.add(edge.place, &edge.path, format!("the stages form a cycle: {}", cycle.join(" → ")));
            }
        }
    }
    order
}
