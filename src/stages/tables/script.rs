//! The `script` kind.

use super::leash::Leash;
use crate::engine::context::Context;
use crate::engine::files::{failure, sorted_children};
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::experiment::graph::InputFile;
use crate::experiment::names::check_name;
use crate::import::budget::Budget;
use crate::import::sheet::Unread;
use crate::table::parquet::to_parquet;
use crate::table::spec::Spec;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// An argument with one of these endings is code, so it enters the key even if `files` omits it.
const SCRIPT_ENDINGS: [&str; 7] = ["py", "r", "rmd", "qmd", "jl", "m", "sh"];
const SHOWN_LINES: usize = 60;

/// Runs your own program as a cached stage, with `--allow-scripts` and never through a shell. It starts in the folder of the file that declares it, reads `$REACHLAB_IN/<stage>/<table>.parquet`, and writes Parquet files to `$REACHLAB_OUT`. Each becomes a table.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Script {
    /// The program and its arguments, such as `["Rscript", "fit.R"]`.
    #[schemars(length(min = 1))]
    command: Vec<String>,
    /// The stages whose tables it reads.
    #[schemars(extend("default" = [], "x-stage" = "table"))]
    inputs: Vec<String>,
    /// Every other file that it reads, helper code too. A change to one runs it again.
    #[schemars(extend("default" = []))]
    files: Vec<String>,
    /// Gives the program a seed in `$REACHLAB_SEED`, and runs it once for each of `seeds`.
    #[schemars(extend("default" = false))]
    random: bool,
}

impl Kind for Script {
    const NAME: &str = "script";
    const ROLES: &[&str] = &["reaches"];
    const TABLES: &[Spec] = &[];
    const RUNS_PROGRAMS: bool = true;

    fn is_random(&self) -> bool {
        self.random
    }

    fn check(&self, check: &mut Check) {
        check.tables = None;
        for (i, file) in self.files.iter().enumerate() {
            check.read_file(&format!("files.{i}"), file);
        }
        check.working_folder = check.folder_of("command");
        for (i, argument) in self.command.iter().enumerate() {
            let path = check.working_folder.join(argument);
            let is_code = path
                .extension()
                .is_some_and(|ending| SCRIPT_ENDINGS.iter().any(|known| ending.eq_ignore_ascii_case(known)));
            if (is_code || (i == 0 && is_local(argument))) && path.is_file() {
                check.add_file(InputFile { name: argument.clone(), path });
            }
        }
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let scratch = context.scratch()?;
        let absolute = |path: &Path| std::path::absolute(Path::new(".").join(path)).map_err(failure("find", path));
        let root = absolute(scratch.path())?;
        let (input_folder, output_folder) = (root.join("in"), root.join("out"));
        for folder in self
            .inputs
            .iter()
            .map(|stage| input_folder.join(stage))
            .chain([input_folder.clone(), output_folder.clone()])
        {
            std::fs::create_dir_all(&folder).map_err(failure("create", &folder))?;
        }
        // Fresh copies without the upstream key, so that the program sees nothing that its own key omits.
        for stage in &self.inputs {
            for name in context.table_names(stage) {
                let path = input_folder.join(stage).join(format!("{name}.parquet"));
                std::fs::write(&path, to_parquet(&context.table(stage, name)?, &[])?)
                    .map_err(failure("write", &path))?;
            }
        }

        let (name, folder) = (&self.command[0], absolute(context.folder())?);
        let mut command = Command::new(if is_local(name) { folder.join(name) } else { PathBuf::from(name) });
        command.args(&self.command[1..]).current_dir(&folder).stdin(Stdio::null()).stdout(Stdio::null());
        command.env("REACHLAB_IN", &input_folder).env("REACHLAB_OUT", &output_folder).env_remove("REACHLAB_SEED");
        // Python trusts a .pyc by its source's time and size, which could bring back an edited helper.
        command.env("PYTHONPYCACHEPREFIX", root.join("pycache")).env("PYTHONDONTWRITEBYTECODE", "1");
        if self.random {
            command.env("REACHLAB_SEED", (rand::Rng::next_u32(&mut context.stream().generator()) >> 1).to_string());
        }
        let _leash = Leash::on(&mut command);
        let finished = command.stderr(Stdio::piped()).output().map_err(|error| {
            let hint = if name.contains(' ') { "; give each argument as its own item of `command`" } else { "" };
            format!("cannot start `{name}`: {error}{hint}")
        })?;
        let stderr = String::from_utf8_lossy(&finished.stderr);
        let lines: Vec<&str> = stderr.lines().collect();
        let said = lines[lines.len().saturating_sub(SHOWN_LINES)..]
            .iter()
            .fold(String::new(), |said, line| said + "\n    " + line);
        if !finished.status.success() {
            return Err(format!("`{name}` ended with {}{said}", finished.status));
        }
        context.confirm_files_unchanged()?;
        collect(&output_folder, context).map_err(|cause| cause + &said)
    }
}

fn is_local(program: &str) -> bool {
    Path::new(program).is_relative() && Path::new(program).components().count() > 1
}

fn collect(folder: &Path, context: &Context) -> Result<Outputs, String> {
    let mut outputs = Outputs::default();
    for path in sorted_children(folder)? {
        let file = path.file_name().unwrap_or_default().to_string_lossy();
        let Some(name) = file.strip_suffix(".parquet") else {
            context.warn(format!("only .parquet files are kept, so {file} is not"));
            continue;
        };
        check_name(name, true)?;
        if let Some((other, _)) = outputs.tables.iter().find(|(other, _)| other.eq_ignore_ascii_case(name)) {
            return Err(format!(
                "the tables `{other}` and `{name}` differ only in case, and their files would collide"
            ));
        }
        let bytes = std::fs::read(&path).map_err(|error| error.to_string());
        let sheet = bytes.and_then(|bytes| crate::import::parquet::read(bytes, &Budget::lifted()));
        let sheet = sheet.map_err(|cause| format!("{file}: {cause}"))?;
        let warnings = sheet.warnings.into_iter().chain(sheet.unread.iter().map(Unread::warning));
        warnings.for_each(|warning| context.warn(format!("{file}: {warning}")));
        outputs.tables.push((name.to_owned(), sheet.table));
    }
    if outputs.tables.is_empty() {
        return Err("the program wrote no .parquet file to $REACHLAB_OUT".to_owned());
    }
    Ok(outputs)
}
