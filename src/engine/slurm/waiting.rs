//! Why jobs wait, and whether time can cure it. The reasons are those of squeue(1).

use super::commands::Job;
use crate::words::{count, list};
use std::collections::BTreeMap;
use std::time::{Duration, Instant};

/// The job asks for what the partition, the account or the QOS never gives.
const INCURABLE: [&str; 8] = [
    "PartitionTimeLimit",
    "PartitionConfig",
    "PartitionNodeLimit",
    "BadConstraints",
    "MaxMemPerLimit",
    "AccountNotAllowed",
    "QOSNotAllowed",
    "QOSMin",
];
/// A cluster without accounting shows these for any new job, until its scheduler first looks at it.
const DOUBTFUL: [&str; 2] = ["InvalidAccount", "InvalidQOS"];
/// How long each must last before it is believed.
const PATIENCE: [Duration; 2] = [Duration::from_secs(3), Duration::from_secs(600)];
/// A wait is told once it has lasted this long.
const WORTH_TELLING: Duration = Duration::from_secs(2);

/// For each present reason, when it was first seen and whether it has been told.
#[derive(Default)]
pub struct Waiting(BTreeMap<String, (Instant, bool)>);

pub fn is_incurable(reason: &str) -> bool {
    let is_limit_of_one_job = reason.contains("Max") && (reason.contains("PerJob") || reason.contains("PerNode"));
    is_limit_of_one_job || INCURABLE.iter().any(|known| reason.starts_with(known))
}

impl Waiting {
    /// Tells each new reason once. The error is one that has lasted, and that more time will not cure.
    pub fn review(&mut self, jobs: &[Job]) -> Result<(), String> {
        let mut reasons = BTreeMap::<&str, Vec<&Job>>::new();
        for job in
            jobs.iter().filter(|job| job.state == "PENDING" && !["None", "Dependency"].contains(&job.reason.as_str()))
        {
            reasons.entry(&job.reason).or_default().push(job);
        }
        self.0.retain(|reason, _| reasons.contains_key(reason.as_str()));
        let mut news = Vec::new();
        for (reason, jobs) in reasons {
            let (since, is_told) = self.0.entry(reason.to_owned()).or_insert((Instant::now(), false));
            let patience =
                [is_incurable(reason), DOUBTFUL.contains(&reason)].into_iter().zip(PATIENCE).find(|(is_so, _)| *is_so);
            if patience.is_some_and(|(_, patience)| since.elapsed() >= patience) {
                return Err(format!(
                    "Slurm will never start job {} ({reason}); check the profile that --cluster names",
                    jobs[0].array
                ));
            } else if since.elapsed() >= WORTH_TELLING && !std::mem::replace(is_told, true) {
                news.push(format!("{} for {reason}", count(jobs.len(), "job")));
            }
        }
        if !news.is_empty() {
            tracing::info!("waiting in the queue: {}", list(&news));
        }
        Ok(())
    }
}
