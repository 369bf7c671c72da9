//! Turns stages into instances: sweeps fan out to dependants, and gathering folds them back.
//!
//! An instance sits at a point on the axes above it. Inputs that share an axis are paired by its
//! value; inputs on different axes are crossed.

use super::check::{Check, Rules};
use super::common::Gather;
use super::graph::{Axis, Experiment, Input, Instance, Point, Stage};
use super::problem::Problems;
use super::schema::{ANY_ROLE, Edge};
use super::stage::{Draft, MAX_INSTANCES, Variant};
use crate::words::unknown;
use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

/// When there are `seeds`, they are the first axis.
const SEED_AXIS: usize = 0;

pub fn expand<'a>(
    experiment: &mut Experiment,
    drafts: impl Iterator<Item = &'a Draft>,
    sweeps_seeds: bool,
    kinds: &[&dyn Rules],
    problems: &mut Problems,
) {
    if sweeps_seeds {
        let values = experiment.seeds.iter().map(|seed| Value::String(seed.to_string())).collect();
        let (key, full_name) = ("seed".to_owned(), "experiment.seed".to_owned());
        experiment.axes.push(Axis { key, full_name, values, is_chunks: false });
    }
    let mut expander = Expander { experiment, sweeps_seeds, kinds, problems, sound: HashMap::new() };
    for draft in drafts {
        if expander.add_stage(draft).is_none() {
            let cause = format!(
                "with the sweeps above it, this stage takes the experiment past the limit of {MAX_INSTANCES} instances"
            );
            return expander.problems.add(draft.place, &format!("stages.{}.sweep", draft.name), cause);
        }
    }
}

struct Expander<'a> {
    experiment: &'a mut Experiment,
    sweeps_seeds: bool,
    kinds: &'a [&'a dyn Rules],
    problems: &'a mut Problems,
    /// The stages without faults, by name.
    sound: HashMap<String, usize>,
}

/// An input stage's instances, bundled by where they sit once the gathered axes are dropped.
struct Bundles {
    gathered_axes: Vec<usize>,
    bundles: Vec<(Point, Vec<usize>)>,
}

/// Bundles by their axes, and by where they sit on those that a partial has too.
type Index = HashMap<(Vec<usize>, Point), Vec<usize>>;

/// A point so far, with the bundle chosen for each input so far.
type Partial = (Point, Vec<usize>);

impl Expander<'_> {
    /// Gives `None` when there would be too many instances.
    fn add_stage(&mut self, draft: &Draft) -> Option<()> {
        let Some(kind) = draft.kind.filter(|_| !draft.variants.is_empty()) else { return Some(()) };
        let inputs: BTreeSet<usize> =
            draft.edges.iter().filter_map(|edge| self.sound.get(&edge.stage).copied()).collect();
        let pinned = self.named_axes(draft, &inputs, 1, draft.common.first_of.as_deref().unwrap_or_default());
        let gathered = match &draft.common.gather {
            None | Some(Gather::All(false)) => BTreeSet::new(),
            Some(Gather::All(true)) => inputs.iter().flat_map(|&stage| self.axes_of(stage)).collect(),
            Some(Gather::Keys(keys)) => self.named_axes(draft, &inputs, 0, keys),
        };
        let chunks: BTreeSet<usize> = inputs
            .iter()
            .flat_map(|&stage| self.axes_of(stage))
            .filter(|&axis| self.experiment.axes[axis].is_chunks)
            .collect();
        let gathered = &(&gathered | &chunks) - &pinned;
        let bundled: BTreeMap<usize, Bundles> =
            inputs.iter().map(|&stage| (stage, self.bundle(stage, &gathered, &pinned))).collect();

        let (first_axis, first_instance) = (self.experiment.axes.len(), self.experiment.instances.len());
        self.experiment.axes.extend(draft.axes.iter().cloned());
        for variant in &draft.variants {
            let mut edges: BTreeMap<usize, Vec<&Edge>> = BTreeMap::new();
            for edge in &draft.edges[variant.edges.clone()] {
                let Some(&stage) = self.sound.get(&edge.stage) else { continue };
                edges.entry(stage).or_default().push(edge);
                if edge.role != ANY_ROLE && bundled[&stage].gathered_axes.iter().any(|axis| !chunks.contains(axis)) {
                    let cause = format!("`{}` is gathered, but this key needs a single {}", edge.stage, edge.role);
                    self.problems.add(edge.place, &edge.path, cause);
                } else if let Some(cause) = self.unfit_stand_in(stage, edge) {
                    self.problems.add(edge.place, &edge.path, cause);
                }
            }
            let room = MAX_INSTANCES - self.experiment.instances.len();
            let start: Point =
                variant.choices.iter().enumerate().map(|(i, &choice)| (first_axis + i, choice)).collect();
            let mut partials: Vec<Partial> = vec![(start, Vec::new())];
            for stage in edges.keys() {
                partials = join(partials, &bundled[stage].bundles, room)?;
            }
            let per_seed = variant.is_random
                && self.sweeps_seeds
                && !gathered.contains(&SEED_AXIS)
                && !pinned.contains(&SEED_AXIS);
            if per_seed {
                let seeds: Vec<_> =
                    (0..self.experiment.seeds.len()).map(|i| (vec![(SEED_AXIS, i)], Vec::new())).collect();
                partials = join(partials, &seeds, room)?;
            }
            if partials.len() > room {
                return None;
            }
            for (point, chosen) in partials {
                let input = |((&stage, edges), bundle): ((&usize, &Vec<&Edge>), usize)| Input {
                    stage,
                    tables: edges
                        .iter()
                        .map(|edge| edge.tables.clone())
                        .collect::<Option<Vec<_>>>()
                        .map(|all| all.concat()),
                    sources: bundled[&stage].bundles[bundle].1.clone(),
                    gathered_axes: bundled[&stage].gathered_axes.clone(),
                    is_built: false,
                    is_varied: false,
                };
                let seed = variant.is_random.then(|| self.experiment.seeds[if per_seed { point[0].1 } else { 0 }]);
                self.add_instance(draft, kind, variant, point, seed, edges.iter().zip(chosen).map(input).collect());
            }
        }
        if self.experiment.instances.len() == first_instance {
            self.problems.add(
                draft.place,
                &format!("stages.{}", draft.name),
                "its swept inputs have no value in common",
            );
            return Some(());
        }
        self.sound.insert(draft.name.clone(), self.experiment.stages.len());
        self.experiment.stages.push(Stage {
            name: draft.name.clone(),
            kind,
            kind_name: self.kinds[kind].name(),
            description: draft.common.description.clone().unwrap_or_default(),
            instances: first_instance..self.experiment.instances.len(),
            inputs: inputs.into_iter().collect(),
        });
        Some(())
    }

    fn add_instance(
        &mut self,
        draft: &Draft,
        kind: usize,
        variant: &Variant,
        point: Point,
        seed: Option<u64>,
        inputs: Vec<Input>,
    ) {
        let Experiment { stages, instances, axes, .. } = &*self.experiment;
        let folder_of = |key: &str| self.problems.folder_of(variant.node.place_of(key)).to_owned();
        let mut check = Check {
            kinds: self.kinds,
            stages,
            instances,
            axes,
            inputs,
            stands_for: None,
            folder_of: &folder_of,
            working_folder: self.problems.folder_of(draft.place).to_owned(),
            problems: Vec::new(),
            files: Vec::new(),
            portable: Vec::new(),
            tables: None,
        };
        self.kinds[kind].check(&variant.settings, &mut check);
        let Check { problems, files, portable, tables, working_folder, inputs, stands_for, .. } = check;
        self.problems.enter_case(&draft.cases, &variant.choices);
        for (key, cause) in problems {
            self.problems.add(
                variant.node.place_of(&key),
                format!("stages.{}.{key}", draft.name).trim_end_matches('.'),
                cause,
            );
        }
        self.problems.leave_case();
        let mut portable_settings = variant.settings.clone();
        for (key, text) in portable {
            if let Some(value) =
                Arc::make_mut(&mut portable_settings).pointer_mut(&format!("/{}", key.replace('.', "/")))
            {
                *value = text.into();
            }
        }
        let (stage, settings) = (stages.len(), variant.settings.clone());
        self.experiment.instances.push(Instance {
            stage,
            point,
            settings,
            portable_settings,
            seed,
            stream: variant.stream.clone(),
            working_folder,
            stands_for,
            inputs,
            files,
            tables,
        });
    }

    /// A stand-in's own kind claims every role that it might play, so its true ones are known only once it is checked.
    fn unfit_stand_in(&self, stage: usize, edge: &Edge) -> Option<String> {
        let instances = &self.experiment.instances[self.experiment.stages[stage].instances.clone()];
        let mut kinds = instances.iter().map_while(|instance| Some(self.kinds[instance.stands_for.as_ref()?.kind]));
        let kind = kinds.find(|kind| edge.role != ANY_ROLE && !kind.roles().contains(&edge.role.as_str()))?;
        Some(format!("`{}` holds a `{}`, which cannot serve as {}", edge.stage, kind.name(), edge.role))
    }

    fn axes_of(&self, stage: usize) -> BTreeSet<usize> {
        let instances = &self.experiment.instances[self.experiment.stages[stage].instances.clone()];
        instances.iter().flat_map(|instance| &instance.point).map(|&(axis, _)| axis).collect()
    }

    /// The axes above a stage that its `gather` (`which` is 0) or `first_of` (1) names.
    fn named_axes(
        &mut self,
        draft: &Draft,
        inputs: &BTreeSet<usize>,
        which: usize,
        keys: &[String],
    ) -> BTreeSet<usize> {
        if keys.is_empty() {
            return BTreeSet::new();
        }
        let above: BTreeSet<usize> = inputs.iter().flat_map(|&stage| self.axes_of(stage)).collect();
        let axes = &self.experiment.axes;
        let is_named = |axis: usize, key: &String| axes[axis].key == *key || axes[axis].full_name == *key;
        let all_inputs_sound = draft.edges.iter().all(|edge| self.sound.contains_key(&edge.stage));
        // `seed` is always allowed, so that a file works with one seed as it does with many.
        for key in keys
            .iter()
            .filter(|&key| key != "seed" && all_inputs_sound && !above.iter().any(|&axis| is_named(axis, key)))
        {
            let cause = unknown("swept key", key, above.iter().map(|&axis| axes[axis].key.as_str()));
            self.problems.add(
                draft.axis_places[which],
                &format!("stages.{}.{}", draft.name, ["gather", "first_of"][which]),
                cause,
            );
        }
        above.into_iter().filter(|&axis| keys.iter().any(|key| is_named(axis, key))).collect()
    }

    fn bundle(&self, stage: usize, gathered: &BTreeSet<usize>, pinned: &BTreeSet<usize>) -> Bundles {
        let (mut bundles, mut index) = (Vec::<(Point, Vec<usize>)>::new(), HashMap::new());
        for instance in self.experiment.stages[stage].instances.clone() {
            let mut point = self.experiment.instances[instance].point.clone();
            if point.iter().any(|&(axis, choice)| choice > 0 && pinned.contains(&axis)) {
                continue;
            }
            point.retain(|(axis, _)| !gathered.contains(axis) && !pinned.contains(axis));
            let at = *index.entry(point.clone()).or_insert(bundles.len());
            if at == bundles.len() {
                bundles.push((point, Vec::new()));
            }
            bundles[at].1.push(instance);
        }
        Bundles { gathered_axes: self.axes_of(stage).intersection(gathered).copied().collect(), bundles }
    }
}

/// Extends each partial with every bundle that agrees with it on the axes they share.
fn join(partials: Vec<Partial>, bundles: &[(Point, Vec<usize>)], room: usize) -> Option<Vec<Partial>> {
    let axes = |point: &Point| point.iter().map(|&(axis, _)| axis).collect::<Vec<_>>();
    let within = |point: &Point, axes: &[usize]| {
        point.iter().copied().filter(|(axis, _)| axes.contains(axis)).collect::<Point>()
    };
    // Bundles can differ in their axes, when a swept key names stages that are swept differently.
    let shapes: BTreeSet<Vec<usize>> = bundles.iter().map(|(point, _)| axes(point)).collect();
    let mut indexes: HashMap<Vec<usize>, Index> = HashMap::new();
    let mut joined = Vec::new();
    for (point, chosen) in partials {
        let index = indexes.entry(axes(&point)).or_insert_with_key(|partial_axes| {
            let mut index: HashMap<_, Vec<usize>> = HashMap::new();
            for (i, (other, _)) in bundles.iter().enumerate() {
                index.entry((axes(other), within(other, partial_axes))).or_default().push(i);
            }
            index
        });
        for &i in shapes.iter().filter_map(|shape| index.get(&(shape.clone(), within(&point, shape)))).flatten() {
            let merged: BTreeSet<_> = point.iter().chain(&bundles[i].0).copied().collect();
            joined.push((merged.into_iter().collect(), [&chosen[..], &[i]].concat()));
        }
        if joined.len() > room {
            return None;
        }
    }
    Some(joined)
}
