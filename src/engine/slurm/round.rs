//! One round of submissions, as a folder: the frozen plan, and each job's log and receipts.
//! These files last only as long as a run, and only the binary that wrote them reads them.

use crate::engine::files::{failure, write_atomically};
use crate::engine::part::Turn;
use crate::engine::plan::{FileHashes, Outcome, Status};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};

const PLAN: &str = "plan.json";
const SHOWN_LINES: usize = 20;
/// The name of a run's own copy of the program, beside its rounds.
pub const PROGRAM: &str = "reachlab";
/// A job's exit code when its node does not have the round's folder.
pub const CACHE_UNSEEN: u32 = 96;

/// All that a worker knows. It never reads the experiment's file.
#[derive(Serialize, Deserialize)]
pub struct Frozen<E> {
    pub experiment: E,
    /// The folder that the experiment's paths are relative to.
    pub folder: PathBuf,
    pub cache: PathBuf,
    /// The fingerprint of each stage's kind.
    pub codes: Vec<String>,
    pub files: FileHashes,
    /// The keys of the inputs that were in the cache at launch.
    pub known: BTreeMap<usize, String>,
    pub bundles: Vec<Vec<usize>>,
    /// As in `Packing`.
    pub turns: BTreeMap<usize, Turn>,
    pub storage_delay_s: u16,
}

/// A job's word on one instance. It says when to look in the cache, and proves nothing.
#[derive(Clone, Serialize, Deserialize)]
pub struct Receipt {
    pub instance: usize,
    pub status: Status,
    pub reason: String,
    pub key: Option<String>,
}

pub struct Round(pub PathBuf);

impl Round {
    pub fn freeze(&self, plan: &Frozen<impl Serialize>) -> Result<(), String> {
        let bytes = serde_json::to_vec(plan).map_err(|error| format!("cannot write the plan: {error}"))?;
        write_atomically(&self.0.join(PLAN), &bytes, &self.0)
    }

    pub fn plan<E: serde::de::DeserializeOwned>(&self) -> Result<Frozen<E>, String> {
        let path = self.0.join(PLAN);
        let bytes = std::fs::read(&path).map_err(failure("read", &path))?;
        serde_json::from_slice(&bytes).map_err(|error| format!("{}: {error}", path.display()))
    }

    /// The script of an array whose tasks take the bundles from `first` on.
    pub fn script(&self, first: usize, is_array: bool, storage_delay_s: u16) -> String {
        let folder = self.0.to_string_lossy().replace('\'', r"'\''");
        let task = if is_array { "SLURM_ARRAY_TASK_ID" } else { "0" };
        format!(
            "#!/bin/sh\n\
             bundle=$(({first} + {task})) waited=0\n\
             until cd '{folder}' && [ -r {PLAN} ] && [ -e ../{PROGRAM} ]; do\n\
             [ $((waited += 1)) -le {storage_delay_s} ] || exit {CACHE_UNSEEN}\n\
             sleep 1\n\
             done\n\
             exec ../{PROGRAM} work . $bundle >>$bundle.log 2>&1\n"
        )
    }

    pub fn receipts_file(&self, bundle: usize) -> PathBuf {
        self.0.join(format!("{bundle}.receipts"))
    }

    pub fn add_receipt(&self, bundle: usize, instance: usize, outcome: &Outcome) -> Result<(), String> {
        let key = outcome.entry.as_ref().map(|entry| entry.key.clone());
        let receipt = Receipt { instance, status: outcome.status, reason: outcome.reason.clone(), key };
        let (path, line) = (self.receipts_file(bundle), serde_json::json!(receipt).to_string() + "\n");
        let file = std::fs::File::options().create(true).append(true).open(&path);
        file.and_then(|mut file| file.write_all(line.as_bytes())).map_err(failure("write", &path))
    }

    /// The end of a job's log, to follow a message.
    pub fn log(&self, bundle: usize) -> String {
        let path = self.0.join(format!("{bundle}.log"));
        let Ok(bytes) = std::fs::read(&path) else { return "; it left no log".to_owned() };
        let text = String::from_utf8_lossy(&bytes);
        let lines: Vec<&str> = text.lines().collect();
        let last = &lines[lines.len().saturating_sub(SHOWN_LINES)..];
        last.iter().fold(format!("; its log is {}", path.display()), |said, line| said + "\n    " + line)
    }
}

/// A line that a kill cut short is passed over.
pub fn read_receipts(path: &Path) -> Vec<Receipt> {
    let bytes = std::fs::read(path).unwrap_or_default();
    bytes.split(|&byte| byte == b'\n').filter_map(|line| serde_json::from_slice(line).ok()).collect()
}
