//! The command line. Results go to stdout; logs and progress go to stderr.

mod arguments;
mod guess;
mod inspect;
mod new;
mod progress;
mod reference;
mod reference_pages;
mod run;
mod shipped;
mod upkeep;

use crate::engine::registry::Registered;
use arguments::{Arguments, Command};
use clap::{CommandFactory, Parser};
use std::io::Write;
use std::process::ExitCode;

/// Why a command did not succeed. The message may be empty if the log has said it all.
enum Stop {
    /// Exit 1: a stage failed, or something went wrong on the way.
    Failed(String),
    /// Exit 2: a bad call or experiment file. Nothing has run.
    BadCall(String),
}

pub fn main(kinds: &[Registered]) -> ExitCode {
    let arguments = Arguments::parse();
    progress::start_logging(arguments.quiet);
    let result = match arguments.command {
        Command::Run(options) => run::run(&options, kinds),
        Command::Plan(options) => run::plan(&options, kinds),
        Command::Check(files) => inspect::check(&files, kinds),
        Command::Show(options) => inspect::show(&options, kinds),
        Command::Graph(options) => inspect::graph(&options, kinds),
        Command::New(options) => new::new(&options),
        Command::Kinds { pages: Some(folder), .. } => reference_pages::write_pages(&folder, kinds),
        Command::Kinds { markdown: true, .. } => reference_pages::print_whole(kinds),
        Command::Kinds { kind, .. } => reference::kinds(kind.as_deref(), kinds),
        Command::Schema => print(&format!("{:#}\n", reference::json_schema(kinds))),
        Command::Gc(options) => upkeep::gc(&options, kinds),
        Command::Verify(cache) => upkeep::verify(&cache),
        Command::Work { round, bundle } => run::work(&round, bundle, kinds),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "reachlab", &mut script);
            print(&String::from_utf8_lossy(&script))
        }
    };
    let (code, message) = match result {
        Ok(()) => return ExitCode::SUCCESS,
        Err(Stop::Failed(message)) => (1, message),
        Err(Stop::BadCall(message)) => (2, message),
    };
    if !message.is_empty() {
        let _ = writeln!(std::io::stderr(), "{message}");
    }
    ExitCode::from(code)
}

/// A reader that has seen enough, such as `head`, is no error.
fn print(text: &str) -> Result<(), Stop> {
    match std::io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Stop::Failed(format!("cannot write to stdout: {error}")))
        }
        _ => Ok(()),
    }
}
