//! What every format of motion capture comes to, and its way into a `Sheet`.

use super::names::{choose, column_name, made_distinct};
use super::occlusions::hide;
use crate::import::sheet::{Known, Options, Sheet};
use crate::table::Table;
use crate::table::column::Column;
use crate::words::{count, quoted_list, rounded};

pub const AXES: [&str; 3] = ["x", "y", "z"];

/// Columns are named by their index in `columns`. The reader has already asked the budget for them.
#[derive(Default)]
pub struct Capture {
    /// In the file's order, so that a user's column numbers are the file's.
    pub columns: Vec<Column>,
    pub markers: Vec<Marker>,
    pub frame: Option<usize>,
    /// In seconds. Without it, the time is worked out from `rate_hz`.
    pub time: Option<usize>,
    pub trial: Option<usize>,
    pub rate_hz: Option<f64>,
    pub y_axis: YAxis,
    /// Set if the format does not write a hidden marker as zeros.
    pub keeps_zeros: bool,
    /// The line of each row. Left empty, the rows are counted from 1.
    pub lines: Vec<u32>,
    pub skipped: Vec<(&'static str, usize)>,
    pub warnings: Vec<String>,
}

pub struct Marker {
    pub name: String,
    /// The columns of x, y and perhaps z.
    pub axes: Vec<usize>,
    pub likelihood: Option<usize>,
}

/// Where the format's y points.
#[derive(Clone, Copy, Default)]
pub enum YAxis {
    #[default]
    Level,
    /// With the reason to think so, such as "Motive's default".
    Up(&'static str),
    DownThePicture,
}

impl Capture {
    /// Gives the column's index.
    pub fn add_column(&mut self, column: Column) -> usize {
        self.columns.push(column);
        self.columns.len() - 1
    }

    /// `axes` holds x, y and perhaps z, with NaN where the marker was not seen.
    pub fn add_marker(&mut self, name: &str, unit: &str, axes: Vec<Vec<f64>>, likelihood: Option<Vec<f64>>) {
        let mut add = |part: &str, unit: &str, values: Vec<f64>| {
            self.add_column(Column::new(&column_name(&[name, part]), values).described(unit, ""))
        };
        let axes = axes.into_iter().zip(AXES).map(|(values, axis)| add(axis, unit, values)).collect();
        let likelihood = likelihood.map(|values| add("likelihood", "", values));
        self.markers.push(Marker { name: name.to_owned(), axes, likelihood });
    }

    pub fn into_sheet(mut self, options: Options) -> Result<Sheet, String> {
        let rows = self.columns.first().map_or(0, Column::len);
        if self.columns.iter().any(|column| column.len() != rows) {
            return Err("its markers differ in their numbers of frames".to_owned());
        }
        if self.lines.is_empty() {
            self.lines = (1..=rows as u32).collect();
        }
        let markers = self.name_markers();
        let chosen = options.marker.map(|name| choose(name, &markers)).transpose()?;
        self.settle_time();
        let names = made_distinct(self.columns.iter().map(|column| column.name.as_str()), '_');
        self.columns.iter_mut().zip(names).for_each(|(column, name)| column.name = name);
        hide(&mut self, chosen, options)?;

        let name = |column: Option<usize>| column.map(|column| self.columns[column].name.clone());
        let mut known = Known { time: name(self.time), trial: name(self.trial), markers, ..Known::default() };
        [known.x, known.y, known.z] =
            [0, 1, 2].map(|axis| name(chosen.and_then(|chosen| self.markers[chosen].axes.get(axis).copied())));
        known.plane_doubt = chosen.and_then(|chosen| self.plane_doubt(chosen));
        self.skipped.retain(|&(_, number)| number > 0);
        let Self { columns, lines, skipped, warnings, .. } = self;
        Ok(Sheet { table: Table::new(columns)?, known, lines, skipped, warnings, ..Sheet::default() })
    }

    fn name_markers(&mut self) -> Vec<String> {
        let names = made_distinct(self.markers.iter().map(|marker| marker.name.as_str()), '#');
        let mut renamed = Vec::new();
        for (marker, name) in self.markers.iter_mut().zip(&names) {
            if marker.name != *name {
                marker.name.clone_from(name);
                renamed.push(name);
            }
            for (&column, axis) in marker.axes.iter().zip(AXES) {
                self.columns[column].description = format!("{axis} of {name}");
            }
        }
        if !renamed.is_empty() {
            self.warnings.push(format!("markers share a name, so the later ones are {}", quoted_list(&renamed)));
        }
        names
    }

    fn settle_time(&mut self) {
        let numbers = |column: Option<usize>| self.columns[column?].numbers().ok();
        let frames = numbers(self.frame).unwrap_or_else(|| (1..=self.lines.len()).map(|row| row as f64).collect());
        let rate_hz = self.rate_hz.filter(|rate_hz| rate_hz.is_finite() && *rate_hz > 0.0);
        match (self.time, rate_hz) {
            (Some(time), Some(rate_hz)) => self.undo_rounding(time, &frames, rate_hz),
            (Some(_), None) => {}
            (None, Some(rate_hz)) => {
                let times_s: Vec<f64> = frames.iter().map(|frame| (frame - 1.0) / rate_hz).collect();
                self.time = Some(self.add_column(Column::new("time_s", times_s).described("s", "time since frame 1")));
            }
            (None, None) => {
                let jumps = || (1..frames.len()).filter(|&row| frames[row] != frames[row - 1] + 1.0);
                self.warnings.extend(jumps().next().map(|row| {
                    format!(
                        "the frame numbers make {}, the first on line {}, so `sample_rate_hz` would give wrong times",
                        count(jumps().count(), "jump"),
                        self.lines[row]
                    )
                }));
            }
        }
    }

    /// Times written to the millisecond would put a jitter of 15% into speeds at 150 Hz.
    fn undo_rounding(&mut self, time: usize, frames: &[f64], rate_hz: f64) {
        let Ok(written_s) = self.columns[time].numbers() else { return };
        let Some(first_s) = written_s.first() else { return };
        let exact_s: Vec<f64> = frames.iter().map(|frame| first_s + (frame - frames[0]) / rate_hz).collect();
        let errors_s = || written_s.iter().zip(&exact_s).map(|(written, exact)| (written - exact).abs());
        if errors_s().any(f64::is_nan) || errors_s().all(|error_s| error_s * rate_hz < 0.01) {
            return;
        }
        let is_step = |step_s: &f64| written_s.iter().all(|t_s| (t_s / step_s - (t_s / step_s).round()).abs() < 1e-4);
        let step_s = [1e-2, 1e-3, 1e-4, 1e-5].into_iter().find(is_step).unwrap_or(0.0);
        let rate = rounded(rate_hz, 6);
        if errors_s().all(|error_s| error_s < step_s) {
            self.columns[time].values = exact_s.into();
            self.warnings.push(format!("its times are rounded to {step_s} s, so they are taken from its {rate} Hz"));
        } else if errors_s().any(|error_s| error_s * rate_hz > 1.0) {
            self.warnings.push(format!("its times do not fit its frame numbers at {rate} Hz; the times are kept"));
        }
    }

    fn plane_doubt(&self, chosen: usize) -> Option<String> {
        let names: Vec<&str> = self.markers[chosen].axes.iter().map(|&axis| self.columns[axis].name.as_str()).collect();
        Some(match (self.y_axis, &names[..]) {
            (YAxis::Up(reason), [x, y, z]) => format!(
                "y is vertical by {reason}, and angles are measured in the plane of x and y; for the level plane, \
                 set columns = {{ x = {x:?}, y = {z:?}, z = {y:?} }} and flip = [\"y\"]"
            ),
            (YAxis::DownThePicture, _) => {
                "y runs down the picture, so angles run clockwise unless flip = [\"y\"]".to_owned()
            }
            _ => return None,
        })
    }
}
