//! Packs stale instances into jobs, and jobs into arrays.

use super::profile::{Profile, Resources};
use crate::engine::part::Turn;
use crate::engine::plan::Planner;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::Range;

/// A stage that draws no random numbers trains and simulates nothing, and most take milliseconds.
const SMALL_STAGES_PER_JOB: usize = 100;
/// How many subjects a fit has is not known before its inputs have run.
const JOBS_PER_STAGE_IN_PARTS: usize = 8;

#[derive(Default)]
pub struct Packing {
    /// The instances of each job.
    pub bundles: Vec<Vec<usize>>,
    /// The bundles that only make some of the parts of their stages, for a later job to gather.
    pub turns: BTreeMap<usize, Turn>,
    /// Each follows those that it waits for.
    pub arrays: Vec<Array>,
}

pub struct Array {
    pub bundles: Range<usize>,
    pub resources: Resources,
    /// The arrays that make its inputs.
    pub after: BTreeSet<usize>,
}

/// A step is the `stale` instances that lie equally deep below the cached ones and ask for the same.
pub fn pack(planner: &Planner, stale: &[usize], profile: &Profile, most_per_array: usize) -> Packing {
    let experiment = planner.experiment;
    let (mut depths, mut steps) = (HashMap::new(), BTreeMap::<_, Vec<usize>>::new());
    for &instance in stale {
        let depth = experiment.sources_of(instance).filter_map(|source| depths.get(&source)).max().map_or(0, |d| d + 1);
        depths.insert(instance, depth);
        let resources = profile.resources(experiment.stage_of(instance).kind_name);
        let usual = if experiment.instances[instance].seed.is_some() { 1 } else { SMALL_STAGES_PER_JOB };
        let per_job = resources.stages_per_job.map_or(usual, |count| count.get() as usize);
        let has_parts = planner.kinds[experiment.stage_of(instance).kind].has_parts;
        steps.entry((depth, resources, per_job, has_parts)).or_default().push(instance);
    }
    let (mut packing, mut array_of) = (Packing::default(), HashMap::new());
    for ((_, resources, per_job, has_parts), instances) in steps {
        let wanted = resources.jobs_per_stage.map_or(JOBS_PER_STAGE_IN_PARTS, |jobs| jobs.get().into());
        let turns = if has_parts { wanted.min(profile.jobs_per_step.get() as usize / instances.len()) } else { 0 };
        let per_job = per_job.max(instances.len().div_ceil(profile.jobs_per_step.get() as usize));
        for in_array in instances.chunks(per_job.saturating_mul(most_per_array)) {
            let sources = in_array.iter().flat_map(|&instance| experiment.sources_of(instance));
            let mut after: BTreeSet<usize> = sources.filter_map(|source| array_of.get(&source).copied()).collect();
            if turns > 1 {
                after = packing.take_turns(in_array, turns, most_per_array, &resources, &after);
            }
            let first = packing.bundles.len();
            array_of.extend(in_array.iter().map(|&instance| (instance, packing.arrays.len())));
            packing.bundles.extend(in_array.chunks(per_job).map(<[usize]>::to_vec));
            packing.arrays.push(Array { bundles: first..packing.bundles.len(), resources: resources.clone(), after });
        }
    }
    packing
}

impl Packing {
    /// Adds so many jobs for each instance, and gives their arrays.
    fn take_turns(
        &mut self,
        instances: &[usize],
        of: usize,
        most_per_array: usize,
        resources: &Resources,
        after: &BTreeSet<usize>,
    ) -> BTreeSet<usize> {
        let jobs: Vec<(usize, Turn)> =
            instances.iter().flat_map(|&instance| (0..of).map(move |number| (instance, Turn { number, of }))).collect();
        let first_array = self.arrays.len();
        for in_array in jobs.chunks(most_per_array) {
            let first = self.bundles.len();
            self.turns.extend((first..).zip(in_array.iter().map(|(_, turn)| *turn)));
            self.bundles.extend(in_array.iter().map(|(instance, _)| vec![*instance]));
            self.arrays.push(Array {
                bundles: first..self.bundles.len(),
                resources: resources.clone(),
                after: after.clone(),
            });
        }
        (first_array..self.arrays.len()).collect()
    }
}
