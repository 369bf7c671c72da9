//! The cluster profile: what to ask Slurm for. None of it enters a cache key.

use crate::engine::registry::Registered;
use crate::text::{decode, read_limited};
use crate::words::unknown;
use serde::Deserialize;
use std::collections::BTreeMap;
use std::num::{NonZeroU16, NonZeroU32};
use std::path::Path;

const MAX_FILE_BYTES: u64 = 1_000_000;

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Profile {
    /// How often a stage is submitted again after its job was lost.
    pub retries: u8,
    /// The longest pause between looks at the queue.
    pub poll_s: NonZeroU16,
    /// How late a file that one machine wrote may show up on another.
    pub storage_delay_s: u16,
    /// The most jobs for one step of the graph.
    pub jobs_per_step: NonZeroU32,
    default: Resources,
    kinds: BTreeMap<String, Resources>,
}

#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Resources {
    partition: Option<String>,
    account: Option<String>,
    time_min: Option<NonZeroU32>,
    memory_mb: Option<NonZeroU32>,
    cpus: Option<NonZeroU16>,
    pub stages_per_job: Option<NonZeroU32>,
    /// For a kind whose work is in parts, such as the subjects of a fit.
    pub jobs_per_stage: Option<NonZeroU16>,
    /// Further options of `sbatch`.
    options: Option<Vec<String>>,
}

impl Default for Profile {
    fn default() -> Self {
        Self {
            retries: 2,
            poll_s: const { NonZeroU16::new(30).unwrap() },
            storage_delay_s: 60,
            jobs_per_step: const { NonZeroU32::new(200).unwrap() },
            default: Resources::default(),
            kinds: BTreeMap::new(),
        }
    }
}

impl Profile {
    pub fn read(path: &Path, kinds: &[Registered]) -> Result<Self, String> {
        let shown = path.display();
        let text = read_limited(path, MAX_FILE_BYTES).and_then(decode).map_err(|cause| format!("{shown} {cause}"))?;
        let profile: Self = toml::from_str(&text).map_err(|error| format!("{shown}: {error}"))?;
        let names = kinds.iter().map(|kind| kind.name);
        if let Some(name) = profile.kinds.keys().find(|name| !names.clone().any(|known| known == *name)) {
            return Err(format!("{shown}: in [kinds], {}", unknown("kind", name, names)));
        }
        let options =
            profile.kinds.values().chain([&profile.default]).flat_map(|resources| resources.options.iter().flatten());
        for option in options {
            // sbatch would take any other word for the name of the job's script.
            if !option.starts_with('-') {
                return Err(format!("{shown}: in `options`, {option:?} is no option; write each as \"--name=value\""));
            } else if option.starts_with("-M") || (option.starts_with("--clu") && !option.starts_with("--cluster-")) {
                return Err(format!(
                    "{shown}: in `options`, {option:?} would send jobs where they are not watched; set SLURM_CLUSTERS to that one cluster, which all of Slurm's commands heed"
                ));
            }
        }
        Ok(profile)
    }

    pub fn resources(&self, kind: &str) -> Resources {
        let (of_kind, usual) = (self.kinds.get(kind).cloned().unwrap_or_default(), self.default.clone());
        Resources {
            partition: of_kind.partition.or(usual.partition),
            account: of_kind.account.or(usual.account),
            time_min: of_kind.time_min.or(usual.time_min),
            memory_mb: of_kind.memory_mb.or(usual.memory_mb),
            cpus: of_kind.cpus.or(usual.cpus),
            stages_per_job: of_kind.stages_per_job.or(usual.stages_per_job),
            jobs_per_stage: of_kind.jobs_per_stage.or(usual.jobs_per_stage),
            options: of_kind.options.or(usual.options),
        }
    }
}

impl Resources {
    /// As options of `sbatch`. What is unset is left to the cluster.
    pub fn arguments(&self) -> Vec<String> {
        let given = [
            self.partition.as_ref().map(|name| format!("--partition={name}")),
            self.account.as_ref().map(|name| format!("--account={name}")),
            self.time_min.map(|minutes| format!("--time={minutes}")),
            self.memory_mb.map(|megabytes| format!("--mem={megabytes}M")),
            self.cpus.map(|cpus| format!("--cpus-per-task={cpus}")),
        ];
        given.into_iter().flatten().chain(self.options.iter().flatten().cloned()).collect()
    }
}
