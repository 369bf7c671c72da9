//! Slurm's commands. A run's jobs share one name, which is all that is needed to find or cancel them.

use super::profile::Resources;
use std::ffi::OsString;
use std::io::Write;
use std::process::{Command, Stdio};

/// The states in which a job has ended, from squeue(1).
const ENDED: [&str; 10] = [
    "BOOT_FAIL",
    "CANCELLED",
    "COMPLETED",
    "DEADLINE",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "PREEMPTED",
    "REVOKED",
    "TIMEOUT",
];

/// What Slurm's commands say when its controller is busy or restarting.
const BUSY: [&str; 6] =
    ["timed out", "Unable to contact", "temporarily", "Zero Bytes", "Connection refused", "standby mode"];
const TRIES: u32 = 4;

pub struct Job {
    /// The id that `sbatch` gave.
    pub array: String,
    pub task: usize,
    pub state: String,
    pub exit_code: u32,
    /// Why it waits.
    pub reason: String,
}

impl Job {
    pub fn has_ended(&self) -> bool {
        ENDED.contains(&self.state.as_str())
    }

    fn parse(line: &str) -> Option<Self> {
        let mut fields = line.split('|').map(str::trim);
        let [array, task, state, code, reason] = std::array::from_fn(|_| fields.next());
        // Slurm 22.05 prints the status that wait(2) gave, and later versions `code:signal`.
        let exit_code = match code?.split_once(':') {
            Some((code, _)) => code.parse().ok()?,
            None => code?.parse::<u32>().ok()? >> 8,
        };
        let (array, state, reason) = (array?.to_owned(), state?.to_owned(), reason?.to_owned());
        Some(Self { array, task: task?.parse().unwrap_or(0), state, exit_code, reason })
    }
}

fn call(program: &str, arguments: &[String], input: &[u8]) -> Result<String, String> {
    let mut command = Command::new(program);
    // A user's own defaults could hide jobs from us, or make `sbatch` block.
    let interferes = |name: &OsString| {
        ["SQUEUE_", "SCANCEL_", "SBATCH_WAIT", "SBATCH_ARRAY", "SBATCH_CLUSTER"]
            .iter()
            .any(|prefix| name.to_string_lossy().starts_with(prefix))
    };
    std::env::vars_os().filter(|(name, _)| interferes(name)).for_each(|(name, _)| _ = command.env_remove(name));
    let started = command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
    let mut child = started.map_err(|error| format!("cannot start `{program}`: {error}"))?;
    // If it stops reading, its own message says why.
    if let Some(mut stdin) = child.stdin.take() {
        let _ = stdin.write_all(input);
    }
    let output = child.wait_with_output().map_err(|error| format!("`{program}`: {error}"))?;
    if output.status.success() {
        Ok(String::from_utf8_lossy(&output.stdout).into_owned())
    } else {
        Err(format!("`{program}` ended with {}: {}", output.status, String::from_utf8_lossy(&output.stderr).trim()))
    }
}

pub fn is_busy(cause: &str) -> bool {
    BUSY.iter().any(|words| cause.contains(words))
}

/// For a call that does no harm if it is made twice.
fn call_patiently(program: &str, arguments: &[String]) -> Result<String, String> {
    for pause_s in (1..TRIES).map(|tries| 1 << tries) {
        match call(program, arguments, b"") {
            Err(cause) if is_busy(&cause) => tracing::warn!("{cause}; asking again"),
            answer => return answer,
        }
        std::thread::sleep(std::time::Duration::from_secs(pause_s));
    }
    call(program, arguments, b"")
}

/// The most tasks in an array, which is 0 where arrays are turned off. It also shows that Slurm answers.
pub fn array_limit() -> Result<usize, String> {
    call("sbatch", &["--version".into()], b"")?;
    Ok(limit_in(&call_patiently("scontrol", &["show".into(), "config".into()])?))
}

fn limit_in(config: &str) -> usize {
    let value = |key: &str| {
        let rest = config.split_once(key)?.1.trim_start_matches([' ', '=']);
        rest.split(|c: char| !c.is_ascii_digit()).next()?.parse::<usize>().ok()
    };
    value("MaxArraySize").unwrap_or(1001).min(value("max_array_tasks").unwrap_or(usize::MAX))
}

/// Gives the job's id. With no `tasks`, it is a plain job.
pub fn submit(
    name: &str,
    script: &str,
    tasks: Option<usize>,
    after: &[&str],
    resources: &Resources,
) -> Result<String, String> {
    let mut arguments = resources.arguments();
    // The script opens its own log, since Slurm reads `%` and `\` in a log's path as patterns.
    let fixed =
        ["--parsable", "--no-requeue", "--ntasks=1", "--chdir=/", "--output=/dev/null", "--kill-on-invalid-dep=yes"];
    arguments.extend(fixed.map(String::from).into_iter().chain([format!("--job-name={name}")]));
    arguments.extend(tasks.map(|tasks| format!("--array=0-{}", tasks - 1)));
    arguments.extend((!after.is_empty()).then(|| format!("--dependency=afterok:{}", after.join(":"))));
    let said = call("sbatch", &arguments, script.as_bytes())?;
    let id = said.lines().last().and_then(|line| line.split(';').next()).filter(|id| id.parse::<u64>().is_ok());
    id.map(str::to_owned).ok_or_else(|| format!("`sbatch` gave no job id, but {said:?}"))
}

/// This user's jobs of that name, with those that ended in the last few minutes.
pub fn jobs(name: &str) -> Result<Vec<Job>, String> {
    let fields = "--Format=ArrayJobID:|,ArrayTaskID:|,State:|,exit_code:|,Reason:|";
    let arguments = ["--me", "--all", "--array", "--noheader", "--states=all", fields, &format!("--name={name}")];
    let said = call_patiently("squeue", &arguments.map(String::from))?;
    said.lines()
        .map(|line| Job::parse(line).ok_or_else(|| format!("cannot read this line of `squeue`: {line}")))
        .collect()
}

pub fn cancel(name: &str) -> Result<(), String> {
    let live: std::collections::BTreeSet<String> =
        jobs(name)?.into_iter().filter(|job| !job.has_ended()).map(|job| job.array).collect();
    if live.is_empty() {
        return Ok(());
    }
    call_patiently("scancel", &["--quiet".to_owned()].into_iter().chain(live).collect::<Vec<_>>()).map(drop)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn old_and_new_exit_codes_and_both_array_limits_are_read() {
        for line in ["7|2|FAILED|24576|NonZeroExitCode|", "7|2|FAILED|96:0|NonZeroExitCode|"] {
            let job = Job::parse(line).unwrap();
            assert_eq!((job.task, job.exit_code, job.has_ended()), (2, 96, true));
        }
        assert!(!Job::parse("7|N/A|COMPLETING|0|None|").unwrap().has_ended());
        assert_eq!(limit_in("MaxArraySize            = 0\n"), 0);
        assert_eq!(limit_in("MaxArraySize = 5001\nSchedulerParameters = defer,max_array_tasks=300,x\n"), 300);
    }
}
