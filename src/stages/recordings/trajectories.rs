//! The table `trajectories` of cleaned paths, filled one trial at a time.

use super::smoothing::Smoothed;
use crate::analysis::kinematics::Vector;
use crate::engine::context::Context;
use crate::engine::files::failure;
use crate::engine::growing::Growing;
use crate::engine::kind::Outputs;
use crate::stages::simulate::tables::LOAD;
use crate::table::Table;
use crate::table::cell::Type::Float;
use crate::table::column::Column;
use crate::table::parquet::ROW_GROUP;
use crate::table::spec::{ColumnSpec, Spec};
use std::io::Write;
use std::ops::RangeInclusive;

pub const TRAJECTORIES: Spec = Spec {
    name: "trajectories",
    about: "The cleaned paths. Three-dimensional ones also have `z_m` and `vz_m_s`, and those with a force `load_x_n` and `load_y_n`.",
    columns: crate::stages::simulate::tables::TRAJECTORIES.columns.split_at(6).0,
};

const DEPTH: [ColumnSpec; 2] =
    [("z_m", Float, "m", "position, third axis"), ("vz_m_s", Float, "m/s", "velocity, third axis")];

/// Trials get their numbers only at the end, so full groups of rows wait in scratch files.
pub struct Trajectories<'a> {
    context: &'a Context<'a>,
    pub has_z: bool,
    has_load: bool,
    /// Row after row of floats: the trial's index, and then the other columns.
    rows: Vec<[u8; 8]>,
    waiting: Vec<tempfile::TempDir>,
}

impl<'a> Trajectories<'a> {
    pub fn new(context: &'a Context<'a>, has_z: bool, has_load: bool) -> Self {
        Self { context, has_z, has_load, rows: Vec::new(), waiting: Vec::new() }
    }

    fn columns(&self) -> Vec<ColumnSpec> {
        [TRAJECTORIES.columns, &DEPTH[..2 * usize::from(self.has_z)], &LOAD[..2 * usize::from(self.has_load)]].concat()
    }

    /// Times are counted from `zero_s`. With a load, `loads_n` has a force for each sample.
    pub fn add(
        &mut self,
        trial: usize,
        (smoothed, samples): (&Smoothed, RangeInclusive<usize>),
        zero_s: f64,
        loads_n: &[Vector],
    ) -> Result<(), String> {
        for (count, i) in samples.enumerate() {
            let (at, velocity) = (smoothed.path.positions_m[i], smoothed.velocities_m_s[i]);
            let t_s = ((smoothed.path.times_s[i] - zero_s) * 1e9).round() / 1e9;
            let mut push = |values: &[f64]| self.rows.extend(values.iter().map(|value| (value + 0.0).to_ne_bytes()));
            push(&[trial as f64, t_s, at.x, at.y, velocity.x, velocity.y]);
            push(&[at.z, velocity.z][..2 * usize::from(self.has_z)]);
            push(loads_n.get(count).map_or(&[], |load_n| &load_n.as_slice()[..2]));
        }
        if self.rows.len() > 2 * ROW_GROUP * self.columns().len() {
            let folder = self.context.scratch()?;
            let file = std::fs::File::create(folder.path().join(TRAJECTORIES.name));
            file.and_then(|mut file| file.write_all(self.rows.as_flattened()))
                .map_err(failure("write to", folder.path()))?;
            self.rows.clear();
            self.waiting.push(folder);
        }
        Ok(())
    }

    /// `numbers` gives the final number of each trial, by the index that it was added under.
    pub fn add_to(mut self, outputs: Outputs, numbers: &[i32]) -> Result<Outputs, String> {
        let (columns, mut all) = (self.columns(), Growing::new(self.context, TRAJECTORIES));
        let table = |rows: &[[u8; 8]]| {
            let column = |(i, &(name, _, unit, about)): (usize, &ColumnSpec)| {
                let values = rows.chunks_exact(columns.len()).map(|row| f64::from_ne_bytes(row[i]));
                match i {
                    0 => Column::new(name, values.map(|index| numbers[index as usize]).collect::<Vec<_>>()),
                    _ => Column::new(name, values.collect::<Vec<_>>()),
                }
                .described(unit, about)
            };
            Table::new(columns.iter().enumerate().map(column).collect())
        };
        for folder in self.waiting.drain(..) {
            let bytes = std::fs::read(folder.path().join(TRAJECTORIES.name)).map_err(failure("read", folder.path()))?;
            all.push(table(bytes.as_chunks().0)?)?;
        }
        all.push(table(&self.rows)?)?;
        all.add_to(outputs)
    }
}
