//! Runs on a real Slurm, which each test starts for itself on loopback.

use crate::lab::{BASIC, BINARY, Finished, Lab, assert_same_files, can_run, repository};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

const RUN: &str = "run e.toml --executor slurm --allow-scripts --json";
const PROFILE: &str = "storage_delay_s = 1\npoll_s = 1\n[kinds.script]\nstages_per_job = 1\n";

/// Notes each start, waits while a file named for it exists, and copies its input.
const GATE: &str = r#"echo "$1 $SLURM_JOB_ID $SLURMD_NODENAME" >> starts
for _ in $(seq 900); do [ -e "hold-$1" ] && sleep 0.1; done
cp "$REACHLAB_IN/$2/metrics.parquet" "$REACHLAB_OUT"
"#;
const GATED: &str = r#"
[stages.first]
kind = "script"
command = ["sh", "gate.sh", "first", "measured"]
inputs = ["measured"]

[stages.second]
kind = "script"
command = ["sh", "gate.sh", "second", "first"]
inputs = ["first"]

[stages.last]
kind = "script"
command = ["sh", "gate.sh", "last", "second"]
inputs = ["second"]
files = ["notes.txt"]
"#;

struct Cluster {
    folder: tempfile::TempDir,
    lab: Lab,
}

impl Cluster {
    fn start(test: &str, experiment: &str) -> Option<Self> {
        can_run(test, "REACHLAB_SLURM, root, and Debian's Slurm", std::env::var_os("REACHLAB_SLURM").is_some()).then(
            || {
                let cluster = Self { folder: tempfile::tempdir().unwrap(), lab: Lab::with(experiment) };
                for (name, text) in [("cluster.toml", PROFILE), ("gate.sh", GATE), ("notes.txt", "a")] {
                    cluster.lab.write(name, text);
                }
                assert!(cluster.control("start", ""));
                cluster
            },
        )
    }

    /// A cluster with a run that is held in its stage `second`, and that job's id and node.
    fn holding(test: &str) -> Option<(Self, Child, [String; 2])> {
        let cluster = Self::start(test, &format!("{BASIC}{GATED}"))?;
        cluster.lab.write("hold-second", "");
        let log = std::fs::File::create(cluster.lab.path("log")).unwrap();
        let run = cluster.command(RUN).stdout(Stdio::null()).stderr(log).spawn().unwrap();
        wait_until(|| cluster.starts().len() == 2);
        let [_, job, node] = <[String; 3]>::try_from(cluster.starts().remove(1)).unwrap();
        Some((cluster, run, [job, node]))
    }

    fn control(&self, action: &str, node: &str) -> bool {
        let mut script = Command::new(repository("tests/slurm/cluster"));
        script.arg(action).arg(self.folder.path()).arg(node).stdout(Stdio::null()).status().unwrap().success()
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = self.lab.command(arguments);
        command.env("SLURM_CONF", self.folder.path().join("slurm.conf"));
        command
    }

    fn shell(&self, line: &str) -> Finished {
        let mut command = Command::new("sh");
        command.args(["-c", line, BINARY]).current_dir(self.lab.path(""));
        Finished::of(command.env("SLURM_CONF", self.folder.path().join("slurm.conf")))
    }

    fn call(&self, arguments: &str) -> Finished {
        Finished::of(&mut self.command(arguments))
    }

    fn starts(&self) -> Vec<Vec<String>> {
        let text = std::fs::read_to_string(self.lab.path("starts")).unwrap_or_default();
        text.lines().map(|line| line.split(' ').map(str::to_owned).collect()).collect()
    }

    fn release(&self) {
        std::fs::remove_file(self.lab.path("hold-second")).unwrap();
    }

    /// The stages started in this order, and the output is that of a local run.
    fn ends_with(&self, starts: &str) {
        assert_eq!(self.starts().iter().map(|start| start[0].as_str()).collect::<Vec<_>>().join(" "), starts);
        self.lab.call("run e.toml --allow-scripts --cache local/cache --out local/out").exits(0);
        assert_same_files(&self.lab.files("reports"), &self.lab.files("local/out"));
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        self.control("stop", "");
    }
}

fn wait_until(is_so: impl Fn() -> bool) {
    let started = Instant::now();
    while !is_so() {
        assert!(started.elapsed() < Duration::from_secs(180), "it never happened");
        std::thread::sleep(Duration::from_millis(100));
    }
}

#[test]
fn a_sweep_is_bundled_over_both_nodes_and_gives_the_local_bytes() {
    let masses: Vec<usize> = (1..=30).collect();
    let sweep = format!("{BASIC}\n[stages.limb.sweep]\nmass_kg = {masses:?}\n");
    let Some(cluster) = Cluster::start("the Slurm sweep", &sweep) else { return };
    cluster.lab.write("cluster.toml", format!("jobs_per_step = 6\n{PROFILE}[default]\ntime_min = 5\nmemory_mb = 500"));
    let cache = ["--cache", r#"it's a "100%j" \ $cache"#];
    // The 30 reaches are six jobs, in two arrays. Each other step is one job.
    let finished = Finished::of(cluster.command(RUN).args(cache)).exits(0).says("9 jobs in 5 arrays");
    assert_eq!(finished.ran().split(' ').count(), 120);
    cluster.shell("squeue --states=all --array --format=%N").says("n1").says("n2");
    assert_eq!(Finished::of(cluster.lab.command("run e.toml --json").args(cache)).ran(), "");
    cluster.ends_with("");

    // A wider limit changes the reaches' key and none of their rows.
    let changed =
        Finished::of(cluster.command(RUN).args(cache).arg("--set=stages.reaches.diverged_beyond_m=9")).exits(0);
    assert_eq!(changed.ran(), ["reaches"; 30].join(" "));
    assert!(!Finished::of(cluster.command(RUN).args(cache)).exits(0).stderr.contains("submitted"));
}

#[test]
fn a_cancelled_job_is_submitted_again() {
    let Some((cluster, mut run, [job, _])) = Cluster::holding("the cancelled job") else { return };
    cluster.shell(&format!("scancel {job}")).exits(0);
    wait_until(|| cluster.starts().len() == 3);
    cluster.release();
    assert!(run.wait().unwrap().success() && cluster.lab.read("log").contains("CANCELLED"));
    cluster.ends_with("first second second last");
}

#[test]
fn the_work_of_a_lost_node_moves_to_the_other() {
    let Some((cluster, mut run, [_, node])) = Cluster::holding("the lost node") else { return };
    assert!(cluster.control("stop-node", &node));
    wait_until(|| cluster.starts().len() == 3);
    cluster.release();
    assert!(run.wait().unwrap().success() && cluster.starts()[2][2] != node);
    cluster.ends_with("first second second last");
}

#[test]
fn the_same_command_attaches_to_the_jobs_of_a_killed_submitter() {
    let Some((cluster, mut run, _)) = Cluster::holding("the killed submitter") else { return };
    run.kill().and_then(|()| run.wait()).unwrap();
    let log = std::fs::File::create(cluster.lab.path("log")).unwrap();
    let mut again = cluster.command(RUN).stdout(Stdio::null()).stderr(log).spawn().unwrap();
    wait_until(|| cluster.lab.read("log").contains("attaching"));
    cluster.release();
    assert!(again.wait().unwrap().success() && !cluster.lab.read("log").contains("submitted"));
    cluster.ends_with("first second last");
}

#[test]
fn ctrl_c_cancels_this_runs_jobs_and_no_others() {
    let Some((cluster, mut run, _)) = Cluster::holding("Ctrl-C on Slurm") else { return };
    cluster.shell(&format!("sbatch --hold --job-name=other --wrap=true && kill -INT {}", run.id())).exits(0);
    assert_eq!(run.wait().unwrap().code(), Some(1));
    wait_until(|| cluster.shell("squeue --noheader --format=%j").stdout == "other\n");
}

#[test]
fn edits_during_a_run_change_nothing_or_fail_clearly() {
    let Some((cluster, mut run, _)) = Cluster::holding("the frozen plan") else { return };
    cluster.lab.write("e.toml", "no longer an experiment");
    cluster.lab.write("notes.txt", "b");
    cluster.release();
    assert_eq!(run.wait().unwrap().code(), Some(1));
    let log = cluster.lab.read("log");
    assert!(log.contains("second ran") && log.contains("last failed: notes.txt changed while"), "{log}");
}

#[test]
fn a_crash_shows_its_log_and_retries_are_bounded() {
    let Some(cluster) = Cluster::start("failing jobs", &format!("{BASIC}{GATED}")) else { return };
    cluster.lab.write("gate.sh", "echo $1 >> starts; kill -KILL $PPID");
    cluster
        .call(RUN)
        .exits(1)
        .says("ended in FAILED, on try 1; its log is")
        .says("INFO job")
        .says("second was skipped");
    cluster.lab.write("gate.sh", "echo $1 >> starts; scancel $SLURM_JOB_ID; sleep 60");
    cluster.lab.write("cluster.toml", format!("retries = 1\n{PROFILE}"));
    cluster.call(RUN).exits(1).says("ended in CANCELLED, on try 2");
    assert_eq!(cluster.starts().len(), 3);
}

#[test]
fn a_bad_partition_or_an_unshared_cache_says_what_to_do() {
    let Some(cluster) = Cluster::start("Slurm's refusals", BASIC) else { return };
    // In its own mount namespace, the submitter has a folder that the nodes lack.
    let apart =
        format!("mkdir own && unshare --mount sh -c 'mount -t tmpfs own own && \"$0\" {RUN} --cache own' \"$0\"");
    cluster.shell(&apart).exits(1).says("cannot see").says("storage that all nodes share");
    cluster.lab.write("cluster.toml", "[kinds.reach]\npartition = 'gpu'");
    cluster.call(RUN).exits(1).says("invalid partition").says("`sinfo` lists");
    cluster.lab.write("cluster.toml", "[default]\ntime_min = 100");
    cluster.call(RUN).exits(1).says("PartitionTimeLimit");
    cluster.lab.write("cluster.toml", format!("{PROFILE}[default]\ncpus = 8"));
    cluster.call(RUN).exits(1).says("will never start").says("PartitionConfig");
    wait_until(|| cluster.shell("squeue --noheader").stdout.is_empty());
}

#[test]
fn a_busy_controller_and_a_passing_reason_are_ridden_out() {
    let Some(cluster) = Cluster::start("a busy Slurm", BASIC) else { return };
    // The first call that times out has not gone through, and the second has.
    let sbatch = r#"#!/bin/sh
PATH=${PATH#*:}
case "$*" in *afterok*) echo >> calls ;; *) exec sbatch "$@" ;; esac
case $(wc -l < calls) in 1) ;; 2) sbatch "$@" >/dev/null ;; *) exec sbatch "$@" ;; esac
echo 'sbatch: error: Batch job submission failed: Socket timed out on send/recv operation' >&2
exit 1
"#;
    cluster.lab.write("bin/sbatch", sbatch);
    cluster.lab.write("bin/squeue", "#!/bin/sh\nPATH=${PATH#*:} squeue \"$@\" | sed s/BeginTime/InvalidAccount/\n");
    cluster.lab.write("cluster.toml", format!("{PROFILE}[default]\noptions = ['--begin=now+12']"));
    let finished = cluster.shell(&format!("chmod +x bin/* && PATH=$PWD/bin:$PATH \"$0\" {RUN}")).exits(0);
    finished.says("trying again").says("waiting in the queue").says("InvalidAccount");
    assert_eq!(cluster.shell("squeue --noheader --states=all --array").stdout.lines().count(), 4);
    cluster.ends_with("");
}

#[test]
fn a_fit_is_spread_over_jobs_by_subject() {
    let experiment = "[experiment]\nname = 'e'\n[stages]\nfitted = { kind = 'fit', source = 'people', models = ['minimum-jerk'], twins = 16 }\n\
        people = { kind = 'simulated-people', subjects = 3, task = { type = 'center-out', targets = 1, repeats = 8, duration_s = 0.9 } }";
    let Some(cluster) = Cluster::start("a fit on Slurm", experiment) else { return };
    cluster.lab.write("cluster.toml", format!("{PROFILE}[kinds.fit]\njobs_per_stage = 3"));
    // A stage that fails keeps the logs.
    cluster.lab.write("gate.sh", "false");
    let failing = "--set=stages.last={kind='script',command=['sh','gate.sh'],inputs=['fitted']}";
    cluster.call(&format!("{RUN} {failing}")).exits(1).says("6 jobs in 4 arrays").says("fitted ran");
    cluster.shell("cat .reachlab/v1/partial/*/*/4.log").says("3 of 3 subjects came from the cache");
    cluster.call(RUN).exits(0);
    cluster.ends_with("");
}

#[test]
fn a_bad_profile_or_no_sbatch_is_a_bad_call() {
    let lab = Lab::with(BASIC);
    for (profile, cause) in [
        ("", "cannot start `sbatch`"),
        ("[default]\nmemory = 5", "line 2"),
        ("[default]\ncpus = 0", "nonzero"),
        ("[kinds.raech]", "`reach`"),
        ("[default]\noptions = ['qos=high']", "is no option"),
        ("[default]\noptions = ['--clusters=other']", "set SLURM_CLUSTERS"),
    ] {
        lab.write("cluster.toml", profile);
        Finished::of(lab.command(RUN).env("PATH", "")).exits(2).says(cause);
    }
    lab.call("run e.toml --cluster cluster.toml").exits(2).says("needs --executor slurm");
}
