//! The `script` stage, with `sh` standing in for the user's language.

use crate::lab::{Lab, succeeds};

fn lab(script: &str) -> Lab {
    let lab = Lab::with_data(
        "x\n1\n2\n",
        "own = { kind = 'script', command = ['sh', 'own.sh', '$(touch injected); *'], inputs = ['data'], files = ['helper.txt'] }\n\
         after = { kind = 'filter', source = 'own' }",
    );
    lab.write("own.sh", script);
    lab.write("helper.txt", "1");
    lab
}

const COPY: &str =
    "printf %s \"$1\" > argument\ncp \"$REACHLAB_IN/data/table.parquet\" \"$REACHLAB_OUT/copy.parquet\"\n";

#[test]
fn a_script_needs_permission_gets_no_shell_and_is_cached_by_all_it_reads() {
    let lab = lab(COPY);
    lab.call("run e.toml").exits(2).says("--allow-scripts");
    lab.call("plan e.toml").exits(0);
    assert!(!lab.path("argument").exists());

    assert_eq!(lab.run("--allow-scripts").ran(), "data own after");
    assert_eq!([lab.csv("after"), lab.read("argument")], ["x\n1\n2\n", "$(touch injected); *"]);
    assert!(!lab.path("injected").exists());
    assert_eq!(lab.run("--allow-scripts").ran(), "");
    for (file, content, reason) in [
        ("helper.txt", "2", "file `helper.txt` changed"),
        ("own.sh", &format!("{COPY}# a remark"), "file `own.sh` changed"),
        ("data.csv", "x\n3\n", "input `data` changed"),
    ] {
        lab.write(file, content);
        assert_eq!(lab.run("--allow-scripts").reason("own"), reason);
    }
    assert_eq!(lab.run("--allow-scripts --set stages.own.command.2=other").ran(), "own");
}

#[test]
fn a_script_that_goes_wrong_fails_with_its_cause_and_caches_nothing() {
    for (script, expected) in [
        ("echo 'object x not found' >&2; exit 3", "object x not found"),
        ("true", "wrote no .parquet file"),
        ("echo text > \"$REACHLAB_OUT/t.parquet\"", "t.parquet: it is not a readable Parquet file"),
        (&format!("{COPY}echo more >> helper.txt"), "helper.txt changed while the stage ran"),
        (&COPY.replace("copy.parquet", "a=b.parquet"), "becomes a file name"),
    ] {
        let lab = lab(script);
        lab.call("run e.toml --allow-scripts").exits(1).says(expected);
        lab.call("verify").exits(0).says("1 entry");
    }
}

#[test]
fn a_script_and_what_it_started_end_when_reachlab_is_killed() {
    for signal in ["TERM", "KILL"] {
        let lab = lab("sleep 60 &\necho $! > pid.part && mv pid.part pid\nwait\n");
        let mut run = lab.command("run e.toml --allow-scripts --quiet").spawn().unwrap();
        let wait_until = |is_so: &dyn Fn() -> bool| {
            assert!(
                (0..400).any(|_| is_so() || {
                    std::thread::sleep(std::time::Duration::from_millis(50));
                    false
                }),
                "{signal}"
            );
        };
        wait_until(&|| lab.path("pid").exists());
        assert!(succeeds("sh", &["-c", &format!("kill -s {signal} {}", run.id())]) && !run.wait().unwrap().success());
        wait_until(&|| !succeeds("sh", &["-c", &format!("kill -0 {}", lab.read("pid"))]));
    }
}
