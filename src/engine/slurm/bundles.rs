//! Packs stale instances into jobs, and jobs into arrays.

use super::profile::{Profile, Resources};
use crate::experiment::graph::Experiment;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::Range;

/// A stage that draws no random numbers trains and simulates nothing, and most take milliseconds.
const SMALL_STAGES_PER_JOB: usize = 100;

#[derive(Default)]
pub struct Packing {
    /// The instances of each job.
    pub bundles: Vec<Vec<usize>>,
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
pub fn pack(experiment: &Experiment, stale: &[usize], profile: &Profile, most_per_array: usize) -> Packing {
    let (mut depths, mut steps) = (HashMap::new(), BTreeMap::<_, Vec<usize>>::new());
    for &instance in stale {
        let depth = experiment.sources_of(instance).filter_map(|source| depths.get(&source)).max().map_or(0, |d| d + 1);
        depths.insert(instance, depth);
        let resources = profile.resources(experiment.stage_of(instance).kind_name);
        let usual = if experiment.instances[instance].seed.is_some() { 1 } else { SMALL_STAGES_PER_JOB };
        let per_job = resources.stages_per_job.map_or(usual, |count| count.get() as usize);
        steps.entry((depth, resources, per_job)).or_default().push(instance);
    }
    let (mut packing, mut array_of) = (Packing::default(), HashMap::new());
    for ((_, resources, per_job), instances) in steps {
        let per_job = per_job.max(instances.len().div_ceil(profile.jobs_per_step.get() as usize));
        for in_array in instances.chunks(per_job.saturating_mul(most_per_array)) {
            let sources = in_array.iter().flat_map(|&instance| experiment.sources_of(instance));
            let (after, first) =
                (sources.filter_map(|source| array_of.get(&source).copied()).collect(), packing.bundles.len());
            array_of.extend(in_array.iter().map(|&instance| (instance, packing.arrays.len())));
            packing.bundles.extend(in_array.chunks(per_job).map(<[usize]>::to_vec));
            packing.arrays.push(Array { bundles: first..packing.bundles.len(), resources: resources.clone(), after });
        }
    }
    packing
}
