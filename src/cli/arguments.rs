//! The arguments as typed. Help and completions come from here.

use clap::{Args, Parser, Subcommand, ValueEnum};
use std::path::PathBuf;

/// Simulates hypotheses about how the brain controls reaching, and tests them against patients.
#[derive(Parser)]
#[command(
    name = "reachlab",
    version,
    after_help = "Exit 0: done. Exit 1: a stage failed. Exit 2: a bad call or experiment file."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Log only warnings and errors
    #[arg(long, short, global = true)]
    pub quiet: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run what is stale, and write the tables and the report
    Run(RunOptions),
    /// Say what would run and why, and change nothing
    Plan(RunOptions),
    /// List every error in experiment files, and run nothing
    Check(Files),
    /// Write NAME.toml, an experiment that runs as it is
    New(NewOptions),
    /// Print a stage's tables from the cache
    Show(ShowOptions),
    /// Print the graph of stages
    Graph(GraphOptions),
    /// List the kinds of stage, or give one kind's keys and tables
    Kinds {
        /// The kind to describe
        kind: Option<String>,
        /// Print the whole reference as one page
        #[arg(long, conflicts_with = "kind")]
        markdown: bool,
        /// Write the reference into this folder, a page for each subject
        #[arg(long, value_name = "FOLDER", conflicts_with_all = ["kind", "markdown"])]
        pages: Option<PathBuf>,
    },
    /// List the cache entries that no experiment needs
    Gc(GcOptions),
    /// Check every cache entry against its checksums
    Verify(CacheOption),
    /// Print a JSON Schema of experiment files, for editors
    Schema,
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// Run one job of a plan that was submitted to Slurm
    #[command(hide = true)]
    Work { round: PathBuf, bundle: usize },
}

#[derive(Args)]
pub struct Files {
    /// Experiment files, or folders of them
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    #[command(flatten)]
    pub overrides: Overrides,
}

#[derive(Args)]
pub struct Overrides {
    /// Override a key, such as stages.limb.mass_kg=1.5; the value is TOML
    #[arg(long, value_name = "PATH=VALUE")]
    pub set: Vec<String>,
}

#[derive(Args)]
pub struct CacheOption {
    /// The cache's folder
    #[arg(long, value_name = "DIR", default_value = ".reachlab")]
    pub cache: PathBuf,
}

#[derive(Args)]
pub struct RunOptions {
    #[command(flatten)]
    pub files: Files,
    /// The folder for reports and tables
    #[arg(long, value_name = "DIR", default_value = "reports")]
    pub out: PathBuf,
    #[command(flatten)]
    pub cache: CacheOption,
    /// The number of threads [default: one per core]
    #[arg(long, short, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub jobs: Option<u16>,
    /// Run only this stage and those that it needs; may be repeated
    #[arg(long, value_name = "STAGE")]
    pub only: Vec<String>,
    /// Print one line of JSON per experiment, with each stage's status and reason
    #[arg(long)]
    pub json: bool,
    /// Also export every table as CSV
    #[arg(long)]
    pub csv: bool,
    /// Let `script` stages run their programs
    #[arg(long)]
    pub allow_scripts: bool,
    /// Where stages run
    #[arg(long, value_enum, default_value = "local")]
    pub executor: Executor,
    /// For Slurm, a profile of partitions, times and memory [default: cluster.toml, if it exists]
    #[arg(long, value_name = "FILE")]
    pub cluster: Option<PathBuf>,
}

#[derive(Clone, PartialEq, ValueEnum)]
pub enum Executor {
    Local,
    Slurm,
}

#[derive(Args)]
pub struct ShowOptions {
    /// The experiment file
    pub file: PathBuf,
    /// The stage
    pub stage: String,
    /// One of its tables [default: all]
    pub table: Option<String>,
    #[command(flatten)]
    pub cache: CacheOption,
    #[command(flatten)]
    pub overrides: Overrides,
    /// The number of rows to print
    #[arg(long, value_name = "N", default_value_t = 50)]
    pub rows: usize,
    /// Print one whole table as CSV [default: the stage's first]
    #[arg(long)]
    pub csv: bool,
    /// Has no effect; it lets `show` take the same folders as `run`
    #[arg(long, value_name = "DIR", hide = true)]
    pub out: Option<PathBuf>,
}

#[derive(Args)]
pub struct GraphOptions {
    /// The experiment file
    pub file: PathBuf,
    #[command(flatten)]
    pub overrides: Overrides,
    /// How to write it
    #[arg(long, value_enum, default_value = "dot")]
    pub format: GraphFormat,
}

#[derive(Clone, ValueEnum)]
pub enum GraphFormat {
    Dot,
    Svg,
    Text,
}

#[derive(Args)]
pub struct NewOptions {
    /// The experiment's name
    #[arg(required_unless_present = "list")]
    pub name: Option<String>,
    /// List the shipped experiments
    #[arg(long, exclusive = true)]
    pub list: bool,
    /// Copy a shipped experiment, a folder of them, or `all` into the new folder NAME
    #[arg(long, value_name = "EXPERIMENT", conflicts_with = "from")]
    pub copy: Option<String>,
    /// Start from a lab's file, such as one of recorded hand paths
    #[arg(long, value_name = "FILE")]
    pub from: Option<PathBuf>,
    /// The variable to read, in a MATLAB, R or NWB file that has several
    #[arg(long, value_name = "NAME", requires = "from")]
    pub variable: Option<String>,
}

#[derive(Args)]
pub struct GcOptions {
    #[command(flatten)]
    pub cache: CacheOption,
    /// Delete them
    #[arg(long)]
    pub delete: bool,
    /// Count the results of experiment files that are gone as not needed
    #[arg(long)]
    pub forget_missing: bool,
}
