//! What the page is told of an experiment.

use crate::table::Table;

pub type Visitor<'a> = dyn FnMut(Table) -> Result<(), String> + 'a;

pub struct View<'a> {
    pub title: &'a str,
    pub description: &'a str,
    pub seeds: &'a [u64],
    pub stages: Vec<StageView<'a>>,
    /// Reads a stage's table: its whole sweep, or with `true` only the first instance.
    pub read: &'a dyn Fn(usize, &str, bool) -> Result<Table, String>,
    /// Shows a table of a stage's first instance part by part.
    pub visit: &'a dyn Fn(usize, &str, &mut Visitor) -> Result<(), String>,
}

pub struct StageView<'a> {
    pub name: &'a str,
    pub kind: &'a str,
    pub roles: &'a [&'a str],
    /// Whether it has `trials` and `trajectories` that can be drawn.
    pub has_paths: bool,
    pub description: &'a str,
    pub inputs: &'a [usize],
    /// The name with the swept values of its first instance.
    pub first_label: String,
    pub instances: usize,
    /// Why it has no result, if it has none.
    pub fault: Option<String>,
    pub warnings: Vec<String>,
    /// Names with their numbers of rows.
    pub tables: Vec<(String, usize)>,
    /// For each instance, its label and the paths of its picture in each format.
    pub figures: Vec<(String, Vec<String>)>,
}

impl StageView<'_> {
    pub fn plays(&self, role: &str) -> bool {
        self.roles.contains(&role)
    }
}

impl View<'_> {
    /// A stage's `trials` and `trajectories`, cut to its first trials as they are read.
    pub fn first_trials(&self, stage: usize, most: usize) -> Result<[Table; 2], String> {
        let trials = (self.read)(stage, "trials", true)?.head(most);
        let (numbers, mut kept) = (trials.numbers("trial")?, Vec::new());
        (self.visit)(stage, "trajectories", &mut |part| {
            let of_rows = part.numbers("trial")?;
            kept.push(
                part.take(&(0..of_rows.len()).filter(|&row| numbers.contains(&of_rows[row])).collect::<Vec<_>>()),
            );
            Ok(())
        })?;
        Ok([trials, Table::stack(&kept)?])
    }

    /// The stages that play a role and have results, with their places in `stages`.
    pub fn playing(&self, role: &'static str) -> impl Iterator<Item = (usize, &StageView<'_>)> {
        self.stages.iter().enumerate().filter(move |(_, stage)| stage.plays(role) && stage.fault.is_none())
    }
}
