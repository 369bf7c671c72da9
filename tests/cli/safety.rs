//! Kills, races and full disks all end in the bytes of a clean run.

use crate::lab::{BASIC, BINARY, Finished, Lab, assert_same_files, can_run};
use rand::{RngExt, SeedableRng};
use std::collections::BTreeMap;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

const RUN: &str = "run e.toml --csv";

/// A lab with nothing run yet, the output of a clean run, and how long that took.
fn prepared() -> (Lab, BTreeMap<String, Vec<u8>>, Duration) {
    let lab = Lab::with(&format!("{BASIC}\n[stages.limb.sweep]\nmass_kg = [1, 2, 3, 4, 5, 6]"));
    let started = Instant::now();
    lab.call(&format!("{RUN} --cache clean/cache --out clean/out")).exits(0);
    let took = started.elapsed();
    let clean = lab.files("clean/out");
    (lab, clean, took)
}

fn start_over(lab: &Lab) {
    for folder in [".reachlab", "reports"] {
        let _ = std::fs::remove_dir_all(lab.path(folder));
    }
}

/// `REACHLAB_KILLS` sets how many runs are killed.
#[test]
fn killed_runs_carry_on() {
    let (lab, clean, took) = prepared();
    let wanted: usize = std::env::var("REACHLAB_KILLS").map_or(30, |kills| kills.parse().unwrap());
    let (mut random, mut kills) = (rand_pcg::Pcg64Mcg::seed_from_u64(1), 0);
    while kills < wanted {
        start_over(&lab);
        for _ in 0..random.random_range(1..=3) {
            let mut child = lab.command(RUN).stderr(Stdio::null()).spawn().unwrap();
            std::thread::sleep(took.mul_f64(random.random::<f64>()));
            if random.random_bool(0.75) {
                child.kill().unwrap();
            } else {
                Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
            }
            kills += usize::from(child.wait().unwrap().code().is_none());
            lab.call("verify").exits(0);
        }
        lab.call(RUN).exits(0);
        assert_same_files(&lab.files("reports"), &clean);
    }
}

#[test]
fn racing_runs_share_a_cache_and_an_output_folder_even_while_repairing_them() {
    let (lab, clean, _) = prepared();
    for round in 0..6 {
        if round % 2 == 0 {
            start_over(&lab);
        } else {
            lab.cached_files(".parquet").iter().for_each(|file| std::fs::write(file, "PAR1").unwrap());
            std::fs::remove_dir_all(lab.path("reports/e/tables")).unwrap();
        }
        std::thread::scope(|scope| {
            for out in ["reports", "reports", "reports", "apart"] {
                let lab = &lab;
                scope.spawn(move || lab.call(&format!("{RUN} --out {out}")).exits(0));
            }
        });
        assert_same_files(&lab.files("reports"), &clean);
        assert_same_files(&lab.files("apart"), &clean);
        lab.call("verify").exits(0).says("24 entries");
    }
}

/// A limit on file size makes writes fail as a full disk does, and needs no privileges.
#[test]
fn failed_writes_are_reported_and_leave_nothing_wrong() {
    let (lab, clean, _) = prepared();
    for blocks in [0, 2, 8, 20, 100] {
        start_over(&lab);
        let limited = format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$0\" {RUN}");
        Finished::of(Command::new("sh").args(["-c", &limited, BINARY]).current_dir(lab.path("")))
            .exits(1)
            .says("cannot write");
        lab.call("verify").exits(0);
        lab.call(RUN).exits(0);
        assert_same_files(&lab.files("reports"), &clean);
    }
}

#[test]
fn a_full_disk_is_reported_and_the_run_carries_on_once_there_is_room() {
    let disk = std::env::var_os("REACHLAB_SMALL_DISK");
    if !can_run("the full-disk test", "REACHLAB_SMALL_DISK, a file system of about 8 MB", disk.is_some()) {
        return;
    }
    let (lab, clean, _) = prepared();
    for room_kb in [0, 20, 100, 300, 600, 900] {
        let folder = tempfile::tempdir_in(disk.as_ref().unwrap()).unwrap();
        let filler = folder.path().join("filler");
        std::fs::write(&filler, vec![1; 20_000_000]).expect_err("the disk is not small");
        let file = std::fs::File::options().write(true).open(&filler).unwrap();
        file.set_len(file.metadata().unwrap().len() - room_kb * 1024).unwrap();
        drop(file);
        let run = format!("{RUN} --cache {0}/cache --out {0}/out", folder.path().display());
        lab.call(&run).exits(1).says("No space left");
        std::fs::remove_file(filler).unwrap();
        lab.call(&run).exits(0);
        assert_same_files(&crate::lab::files_under(&folder.path().join("out")), &clean);
    }
}
