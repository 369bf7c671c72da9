//! Helpers for unit tests.

use proptest::test_runner::{Config, RngSeed};

/// Property tests draw the same cases on every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// Whether Python has a module. CI sets `REACHLAB_ALL_TESTS`, and then it must.
pub fn has_python(test: &str, module: &str) -> bool {
    let found = std::process::Command::new("python3").args(["-c", &format!("import {module}")]).output();
    let is_there = found.is_ok_and(|output| output.status.success());
    assert!(is_there || std::env::var_os("REACHLAB_ALL_TESTS").is_none(), "{test} needs {module}");
    if !is_there {
        // Written past the test harness, which would hide it.
        let line = format!("SKIPPED {test}: it needs python3 with tests/peers/requirements.txt\n");
        std::io::Write::write_all(&mut std::io::stderr(), line.as_bytes()).unwrap();
    }
    is_there
}

/// Hands our results to one of `tests/peers/*.py`, which must succeed.
pub fn peer_agrees(script: &str, ours: &serde_json::Value) {
    let script = format!("{}/tests/peers/{script}", env!("CARGO_MANIFEST_DIR"));
    let mut peer =
        std::process::Command::new("python3").arg(script).stdin(std::process::Stdio::piped()).spawn().unwrap();
    std::io::Write::write_all(&mut peer.stdin.take().unwrap(), ours.to_string().as_bytes()).unwrap();
    assert!(peer.wait().unwrap().success());
}
