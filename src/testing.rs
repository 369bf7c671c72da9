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
