//! The `open-loop` kind.

use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::model::control::Controller;
use crate::model::control::open_loop::OpenLoop;
use crate::model::signals::Signals;
use crate::model::trial::any_limb::Forms;
use crate::table::Table;
use crate::table::cell::Type::Float;
use crate::table::frame::groups;
use crate::table::spec::Spec;
use crate::words::quoted_list;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

const COMMANDS: Spec = Spec {
    name: "commands",
    about: "What is played, with a column for each command, and `trial` if the source has it.",
    columns: &[("t_s", Float, "s", "time from the go signal")],
};

/// A controller that plays a table of commands, such as excitations from EMG, and heeds no sense. Each row holds until the next, and before the first all commands are 0.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct OpenLoopKeys {
    /// The limb whose commands they are.
    #[schemars(extend("x-stage" = "plant"))]
    plant: String,
    /// A table with `t_s`, and a column named after each of the limb's commands. If it has `trial`, the reaches cycle through its trials.
    #[schemars(extend("x-stage" = "table"))]
    source: String,
    /// Which of its tables; by default the first.
    table: Option<String>,
}

impl Kind for OpenLoopKeys {
    const NAME: &str = "open-loop";
    const ROLES: &[&str] = &["controller"];
    const TABLES: &[Spec] = &[COMMANDS];

    fn check(&self, check: &mut Check) {
        check.builds_from(&self.plant);
        let columns = check.columns_of("table", &self.source, self.table.as_deref());
        check.require_column("source", &columns, "t_s");
        check.add_columns(COMMANDS.name, None);
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let source = context.pick(&self.source, self.table.as_deref())?;
        let choices: Vec<Vec<String>> =
            context.build::<Forms>(&self.plant)?.0.iter().map(|form| form.signals().commands).collect();
        let Some(commands) = choices.iter().find(|names| names.iter().all(|name| source.find(name).is_some())) else {
            let choices: Vec<String> = choices.iter().map(|names| quoted_list(names)).collect();
            return Err(format!("`{}` needs the columns {}", self.source, choices.join(", or else ")));
        };
        let trial = source.find("trial").map(|_| "trial");
        let table = source
            .select(&["t_s"].into_iter().chain(trial).chain(commands.iter().map(String::as_str)).collect::<Vec<_>>())?;
        open_loop(&table).map_err(|cause| format!("in `{}`, {cause}", self.source))?;
        Ok(Outputs::of(COMMANDS, table))
    }
}

pub fn read(context: &Context, stage: &str) -> Result<Arc<dyn Controller>, String> {
    Ok(Arc::new(open_loop(&context.table(stage, COMMANDS.name)?)?))
}

fn open_loop(table: &Table) -> Result<OpenLoop, String> {
    let names: Vec<&str> = table.names().filter(|name| !["t_s", "trial"].contains(name)).collect();
    let columns: Vec<Vec<f64>> =
        ["t_s"].iter().chain(&names).map(|name| table.numbers(name)).collect::<Result<_, _>>()?;
    if let Some(row) = (0..table.rows()).find(|&row| columns.iter().any(|column| column[row].is_nan())) {
        return Err(format!("row {} has a missing value", row + 1));
    }
    let trials = groups(table, &["trial"][..usize::from(table.find("trial").is_some())])?;
    if let Some(pair) =
        trials.iter().flat_map(|rows| rows.windows(2)).find(|pair| columns[0][pair[1]] <= columns[0][pair[0]])
    {
        return Err(format!("`t_s` does not rise in row {}", pair[1] + 1));
    } else if table.rows() == 0 {
        return Err("there is no row".to_owned());
    }
    let script = |rows: &Vec<usize>| {
        rows.iter().map(|&row| (columns[0][row], columns[1..].iter().map(|column| column[row]).collect())).collect()
    };
    Ok(OpenLoop { signals: Signals::new(&[], &names), scripts: trials.iter().map(script).collect() })
}
