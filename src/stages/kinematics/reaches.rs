//! Reads the `trials` and `trajectories` tables that every model and importer writes.

use crate::analysis::kinematics::{Reach, Vector, load_slope};
use crate::table::Table;
use std::collections::HashMap;

/// One reach for each row of `trials`, from the rows with `t_s` from 0 to `until_s`.
pub fn read_reaches(trials: &Table, trajectories: &Table, until_s: f64) -> Result<Vec<Reach>, String> {
    let vectors = |table: &Table, prefix: &str, suffix: &str| -> Result<_, String> {
        let name = |axis: &str| format!("{prefix}{axis}{suffix}");
        let (x, y) = (table.numbers(&name("x"))?, table.numbers(&name("y"))?);
        let z = table.find(&name("z")).map(|column| column.numbers()).transpose()?;
        Ok(move |row: usize| Vector::new(x[row], y[row], z.as_ref().map_or(0.0, |z| z[row])))
    };
    let (start, target) = (vectors(trials, "start_", "_m")?, vectors(trials, "target_", "_m")?);
    let empty = |row| Reach {
        start_m: start(row),
        target_m: target(row),
        times_s: vec![],
        positions_m: vec![],
        velocities_m_s: vec![],
        load_ns_per_m: None,
    };
    let mut reaches: Vec<Reach> = (0..trials.rows()).map(empty).collect();

    let mut rows_by_trial = HashMap::new();
    for (row, trial) in trials.column("trial")?.cells().enumerate() {
        if rows_by_trial.insert(trial.to_string(), row).is_some() {
            return Err(format!("trial {trial} is in `trials` twice"));
        }
    }
    let (position, velocity) = (vectors(trajectories, "", "_m")?, vectors(trajectories, "v", "_m_s")?);
    let load = trajectories.find("load_x_n").map(|_| vectors(trajectories, "load_", "_n")).transpose()?;
    let (mut current, mut loads_n) = (None, vec![Vec::new(); reaches.len()]);
    for (row, (trial, t_s)) in trajectories.column("trial")?.cells().zip(trajectories.numbers("t_s")?).enumerate() {
        let index = match current {
            Some((same, index)) if same == trial => index,
            _ => *rows_by_trial
                .get(&trial.to_string())
                .ok_or_else(|| format!("trial {trial} is in `trajectories` but not in `trials`"))?,
        };
        current = Some((trial, index));
        let reach = &mut reaches[index];
        if !(t_s + position(row).sum() + velocity(row).sum()).is_finite()
            || reach.times_s.last().is_some_and(|&last| last >= t_s)
        {
            return Err(format!("row {} of `trajectories` has a missing value, or a time that does not rise", row + 1));
        }
        if (0.0..=until_s).contains(&t_s) {
            reach.times_s.push(t_s);
            reach.positions_m.push(position(row));
            reach.velocities_m_s.push(velocity(row));
            loads_n[index].extend(load.as_ref().map(|load| load(row)));
        }
    }
    for (reach, loads_n) in reaches.iter_mut().zip(loads_n) {
        reach.load_ns_per_m =
            load_slope(reach.target_m - reach.start_m, reach.velocities_m_s.iter().copied().zip(loads_n));
    }
    Ok(reaches)
}
