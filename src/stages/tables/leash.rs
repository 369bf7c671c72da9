//! Ends a program, and all that it has started, if this process dies in any way.

use std::process::{Child, Command};

/// A small process that leads the program's process group, and waits on a pipe from us. The pipe closes without a
/// word only if we die, even by a signal that cannot be caught. Elsewhere than on Unix, there is none.
pub struct Leash(Option<Child>);

impl Leash {
    #[cfg(unix)]
    pub fn on(program: &mut Command) -> Self {
        use std::os::unix::process::CommandExt;
        use std::process::Stdio;
        let mut watcher = Command::new("/bin/sh");
        watcher.args(["-c", "trap '' TERM; read -r done || { kill -s TERM 0; sleep 2; kill -s KILL 0; }"]);
        let watcher =
            watcher.process_group(0).stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok();
        if let Some(watcher) = &watcher {
            program.process_group(watcher.id() as i32);
        }
        Self(watcher)
    }

    #[cfg(not(unix))]
    pub fn on(_: &mut Command) -> Self {
        Self(None)
    }
}

impl Drop for Leash {
    fn drop(&mut self) {
        if let Some(watcher) = &mut self.0 {
            let _ = watcher.stdin.as_mut().map(|pipe| std::io::Write::write_all(pipe, b"\n"));
            let _ = watcher.wait();
        }
    }
}
