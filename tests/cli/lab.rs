//! A scratch folder in which to run the command.

use serde_json::Value;
use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

pub const BINARY: &str = env!("CARGO_BIN_EXE_reachlab");

/// The experiment of the design, with exact laws only.
pub const BASIC: &str = r#"[experiment]
name = "e"
seed = 1

[stages.limb]
kind = "point-mass"
mass_kg = 1.0

[stages.law]
kind = "lqr"
plant = "limb"
q = [100, 100, 1, 1]
r = [0.1, 0.1]

[stages.reaches]
kind = "reach"
plant = "limb"
controller = "law"
task = { type = "center-out", targets = 4, distance_m = 0.2, repeats = 1, duration_s = 1.0 }

[stages.measured]
kind = "metrics"
source = "reaches"
"#;

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Whether a second-tier test can run. CI sets `REACHLAB_ALL_TESTS`, and then it must.
pub fn can_run(test: &str, needs: &str, is_there: bool) -> bool {
    assert!(is_there || std::env::var_os("REACHLAB_ALL_TESTS").is_none(), "{test} needs {needs}");
    if !is_there {
        say_skipped(test, needs);
    }
    is_there
}

/// Written past the test harness, which would hide it.
pub fn say_skipped(test: &str, needs: &str) {
    std::io::stderr().write_all(format!("SKIPPED {test}: it needs {needs}\n").as_bytes()).unwrap();
}

pub fn succeeds(program: &str, arguments: &[&str]) -> bool {
    Command::new(program).args(arguments).output().is_ok_and(|output| output.status.success())
}

pub struct Lab(tempfile::TempDir);

pub struct Finished {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Lab {
    /// A folder that holds `e.toml`.
    pub fn with(experiment: &str) -> Self {
        let lab = Self(tempfile::tempdir().unwrap());
        lab.write("e.toml", experiment);
        lab
    }

    /// An experiment whose stage `data` imports this CSV, followed by these stages.
    pub fn with_data(csv: &str, stages: &str) -> Self {
        let lab = Self::with(&format!(
            "[experiment]\nname = 'e'\n[stages]\ndata = {{ kind = 'import-table', path = 'data.csv' }}\n{stages}"
        ));
        lab.write("data.csv", csv);
        lab
    }

    pub fn path(&self, relative: &str) -> PathBuf {
        self.0.path().join(relative)
    }

    pub fn write(&self, relative: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(relative).parent().unwrap()).unwrap();
        std::fs::write(self.path(relative), content).unwrap();
    }

    pub fn read(&self, relative: &str) -> String {
        std::fs::read_to_string(self.path(relative)).unwrap()
    }

    pub fn edit(&self, from: &str, to: &str) {
        let text = self.read("e.toml");
        assert!(text.contains(from), "{from}");
        self.write("e.toml", text.replacen(from, to, 1));
    }

    /// Copies a file or folder of the repository here.
    pub fn copy_in(&self, relative: &str) {
        for (path, bytes) in files_under(&repository(relative)) {
            self.write(format!("{relative}/{path}").trim_end_matches('/'), bytes);
        }
    }

    /// The arguments are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(BINARY);
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command
    }

    pub fn call(&self, arguments: &str) -> Finished {
        Finished::of(&mut self.command(arguments))
    }

    /// Runs `e.toml`, which must succeed.
    pub fn run(&self, options: &str) -> Finished {
        self.call(&format!("run e.toml --json {options}")).exits(0)
    }

    /// A table of `e.toml` as CSV: "STAGE [TABLE] [OPTIONS]".
    pub fn csv(&self, what: &str) -> String {
        self.call(&format!("show e.toml {what} --csv")).exits(0).stdout
    }

    /// A column of that table, with NaN where a value is missing.
    pub fn numbers(&self, what: &str, column: &str) -> Vec<f64> {
        let csv = self.csv(what);
        let mut lines = csv.lines().map(fields);
        let index = lines.next().unwrap().iter().position(|name| name == column).expect(column);
        lines.map(|fields| if fields[index].is_empty() { f64::NAN } else { fields[index].parse().unwrap() }).collect()
    }

    pub fn files(&self, relative: &str) -> BTreeMap<String, Vec<u8>> {
        files_under(&self.path(relative))
    }

    /// The files of the cache whose names end so.
    pub fn cached_files(&self, ending: &str) -> Vec<PathBuf> {
        self.files(".reachlab")
            .into_keys()
            .filter(|path| path.ends_with(ending))
            .map(|path| self.path(".reachlab").join(path))
            .collect()
    }
}

impl Finished {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        let finished = Self { code: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) };
        assert!(!finished.stderr.contains("panicked"), "{}", finished.stderr);
        finished
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(
            self.stderr.contains(text) || self.stdout.contains(text),
            "{text:?} is not in:\n{}{}",
            self.stdout,
            self.stderr
        );
        self
    }

    pub fn stages(&self) -> Vec<Value> {
        let stages = |line: &str| serde_json::from_str::<Value>(line).unwrap()["stages"].as_array().unwrap().clone();
        self.stdout.lines().flat_map(stages).collect()
    }

    /// The names with this status, joined by spaces.
    pub fn with_status(&self, status: &str) -> String {
        let stages = self.stages();
        stages
            .iter()
            .filter(|stage| stage["status"] == status)
            .map(|stage| stage["name"].as_str().unwrap())
            .collect::<Vec<_>>()
            .join(" ")
    }

    pub fn ran(&self) -> String {
        self.with_status("ran")
    }

    pub fn reason(&self, name: &str) -> String {
        self.stages().iter().rfind(|stage| stage["name"] == name).unwrap()["reason"].as_str().unwrap().to_owned()
    }
}

#[track_caller]
pub fn assert_same_files(found: &BTreeMap<String, Vec<u8>>, expected: &BTreeMap<String, Vec<u8>>) {
    let differing: Vec<&String> =
        found.keys().chain(expected.keys()).filter(|path| found.get(*path) != expected.get(*path)).collect();
    assert!(differing.is_empty() && !expected.is_empty(), "these differ: {differing:?}");
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * b.abs().max(1.0) || (a.is_nan() && b.is_nan());
    assert!(found.len() == expected.len() && found.iter().zip(expected).all(is_close), "{found:?} is not {expected:?}");
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn fields(line: &str) -> Vec<String> {
    let mut quoted = false;
    let is_separator = |c: char| {
        quoted ^= c == '"';
        c == ',' && !quoted
    };
    line.split(is_separator).map(str::to_owned).collect()
}

pub fn files_under(root: &Path) -> BTreeMap<String, Vec<u8>> {
    let (mut files, mut pending) = (BTreeMap::new(), vec![root.to_owned()]);
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            pending.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        } else if let Ok(bytes) = std::fs::read(&path) {
            files.insert(path.strip_prefix(root).unwrap().to_string_lossy().replace('\\', "/"), bytes);
        }
    }
    files
}

/// A file of the real data sets, which their licences keep out of this repository. Nobody
/// can install them, so even CI may go without; but a folder that is named must be there.
pub fn real_data(test: &str, relative: &str) -> Option<String> {
    let Some(folder) = std::env::var_os("REACHLAB_DATA").filter(|folder| !folder.is_empty()) else {
        say_skipped(test, "REACHLAB_DATA, the folder of real data sets");
        return None;
    };
    let folder = std::path::absolute(folder).unwrap();
    assert!(folder.is_dir(), "REACHLAB_DATA is {}, which is not a folder", folder.display());
    Some(format!("{}/{relative}", folder.display()))
}
