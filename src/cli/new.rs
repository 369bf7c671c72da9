//! `new`, which writes a first experiment.

use super::arguments::NewOptions;
use super::guess::UNKNOWN;
use super::{Stop, print};
use crate::experiment::names::check_name;
use std::io::Write;

const TEMPLATE: &str = include_str!("template.toml");
const TEMPLATE_FROM: &str = include_str!("template_from.toml");

pub fn new(options: &NewOptions) -> Result<(), Stop> {
    let Some(name) = &options.name else { return super::shipped::list() };
    let name = name.strip_suffix(".toml").unwrap_or(name);
    check_name(name, true).map_err(Stop::BadCall)?;
    if let Some(wanted) = &options.copy {
        return super::shipped::copy(wanted, name);
    }
    let text = match &options.from {
        None => TEMPLATE.replace("NAME", name),
        Some(file) => {
            let stages = super::guess::stages(file, options.variable.as_deref())
                .map_err(|cause| Stop::BadCall(format!("{}: {cause}", file.display())))?;
            TEMPLATE_FROM.replace("NAME", name) + &stages
        }
    };
    let path = format!("{name}.toml");
    let mut file = std::fs::File::create_new(&path).map_err(|error| match error.kind() {
        std::io::ErrorKind::AlreadyExists => Stop::BadCall(format!("{path} exists already, and is left as it is")),
        _ => Stop::Failed(format!("cannot write {path}: {error}")),
    })?;
    if let Err(error) = file.write_all(text.as_bytes()) {
        let _ = std::fs::remove_file(&path);
        return Err(Stop::Failed(format!("cannot write {path}: {error}")));
    }
    let doubt = |line: &str| Some(format!("Not known: {}\n", line.split_once(&format!("{UNKNOWN}: "))?.1));
    let mut doubts: Vec<String> = text.lines().filter_map(doubt).collect();
    doubts.dedup();
    print(&format!("{}Wrote {path}. Run it with: reachlab run {path}\n", doubts.concat()))
}
