//! Reads the `trials` and `trajectories` tables that every model and importer writes.

use crate::analysis::kinematics::{Reach, Vector, load_slope};
use crate::engine::context::Context;
use crate::table::Table;
use rayon::prelude::*;
use std::collections::{BTreeMap, HashMap};

/// Rows of `trajectories` on their way into reaches.
struct Reader {
    until_s: f64,
    rows_by_trial: HashMap<String, usize>,
    /// The start and the target, by row of `trials`.
    ends_m: Vec<[Vector; 2]>,
    /// Each reach that has had rows, with its outside forces.
    open: BTreeMap<usize, (Reach, Vec<Vector>)>,
    rows_read: usize,
}

/// One reach for each row of `trials`, from the rows with `t_s` from 0 to `until_s`.
pub fn read_reaches(trials: &Table, trajectories: &Table, until_s: f64) -> Result<Vec<Reach>, String> {
    let mut reader = Reader::new(trials, until_s)?;
    reader.read(trajectories)?;
    Ok((0..trials.rows()).map(|row| reader.close(row)).collect())
}

/// `measure` of each of those reaches, with its row. If each trial's rows come together, few are in memory at once.
pub fn measure_reaches<T: Send>(
    context: &Context,
    (stage, trials): (&str, &Table),
    until_s: f64,
    measure: impl Fn(usize, &Reach) -> T + Sync,
) -> Result<Vec<T>, String> {
    let (mut reader, mut measured, mut are_mixed) = (Reader::new(trials, until_s)?, BTreeMap::new(), false);
    let measure_rows = |rows: Vec<usize>, reader: &mut Reader| -> Vec<(usize, T)> {
        let reaches: Vec<_> = rows.into_iter().map(|row| (row, reader.close(row))).collect();
        reaches.into_par_iter().map(|(row, reach)| (row, measure(row, &reach))).collect()
    };
    context.visit_table(stage, "trajectories", |part| {
        if !are_mixed {
            let unfinished = reader.read(&part)?;
            are_mixed = reader.open.keys().any(|row| measured.contains_key(row));
            let finished = reader.open.keys().copied().filter(|&row| Some(row) != unfinished).collect();
            measured.extend(measure_rows(finished, &mut reader));
        }
        Ok(())
    })?;
    if are_mixed {
        (reader, measured) = (Reader::new(trials, until_s)?, BTreeMap::new());
        context.visit_table(stage, "trajectories", |part| reader.read(&part).map(drop))?;
    }
    let rest = (0..trials.rows()).filter(|row| !measured.contains_key(row)).collect();
    measured.extend(measure_rows(rest, &mut reader));
    Ok(measured.into_values().collect())
}

fn vectors(table: &Table, prefix: &str, suffix: &str) -> Result<impl Fn(usize) -> Vector + use<>, String> {
    let name = |axis: &str| format!("{prefix}{axis}{suffix}");
    let (x, y) = (table.numbers(&name("x"))?, table.numbers(&name("y"))?);
    let z = table.find(&name("z")).map(|column| column.numbers()).transpose()?;
    Ok(move |row: usize| Vector::new(x[row], y[row], z.as_ref().map_or(0.0, |z| z[row])))
}

impl Reader {
    fn new(trials: &Table, until_s: f64) -> Result<Self, String> {
        let (start, target) = (vectors(trials, "start_", "_m")?, vectors(trials, "target_", "_m")?);
        let mut rows_by_trial = HashMap::new();
        for (row, trial) in trials.column("trial")?.cells().enumerate() {
            if rows_by_trial.insert(trial.to_string(), row).is_some() {
                return Err(format!("trial {trial} is in `trials` twice"));
            }
        }
        let ends_m = (0..trials.rows()).map(|row| [start(row), target(row)]).collect();
        Ok(Self { until_s, rows_by_trial, ends_m, open: BTreeMap::new(), rows_read: 0 })
    }

    /// Gives the row in `trials` of the last sample.
    fn read(&mut self, part: &Table) -> Result<Option<usize>, String> {
        let (position, velocity) = (vectors(part, "", "_m")?, vectors(part, "v", "_m_s")?);
        let load = part.find("load_x_n").map(|_| vectors(part, "load_", "_n")).transpose()?;
        let (trials, times_s) = (part.column("trial")?, part.numbers("t_s")?);
        let (mut first, mut latest) = (0, None);
        while first < part.rows() {
            let trial = trials.cell(first);
            let end = (first + 1..part.rows()).find(|&row| trials.cell(row) != trial).unwrap_or(part.rows());
            let index = self.rows_by_trial.get(&trial.to_string()).copied();
            let index = index.ok_or_else(|| format!("trial {trial} is in `trajectories` but not in `trials`"))?;
            let (reach, loads_n) = self.open.entry(index).or_insert_with(|| unmoved(self.ends_m[index]));
            for (row, &t_s) in (first..end).zip(&times_s[first..]) {
                if !(t_s + position(row).sum() + velocity(row).sum()).is_finite()
                    || reach.times_s.last().is_some_and(|&last| last >= t_s)
                {
                    let row = self.rows_read + row + 1;
                    return Err(format!(
                        "row {row} of `trajectories` has a missing value, or a time that does not rise"
                    ));
                }
                if (0.0..=self.until_s).contains(&t_s) {
                    reach.times_s.push(t_s);
                    reach.positions_m.push(position(row));
                    reach.velocities_m_s.push(velocity(row));
                    loads_n.extend(load.as_ref().map(|load| load(row)));
                }
            }
            (first, latest) = (end, Some(index));
        }
        self.rows_read += part.rows();
        Ok(latest)
    }

    fn close(&mut self, row: usize) -> Reach {
        let (reach, loads_n) = self.open.remove(&row).unwrap_or_else(|| unmoved(self.ends_m[row]));
        let samples = reach.velocities_m_s.iter().copied().zip(loads_n);
        Reach { load_ns_per_m: load_slope(reach.target_m - reach.start_m, samples), ..reach }
    }
}

fn unmoved([start_m, target_m]: [Vector; 2]) -> (Reach, Vec<Vector>) {
    let (times_s, positions_m, velocities_m_s) = Default::default();
    (Reach { start_m, target_m, times_s, positions_m, velocities_m_s, load_ns_per_m: None }, Vec::new())
}
