//! Adds a table's rows to a panel as marks. The table's columns are named for their parts:
//! `x`, `y`, and any of `series`, `each`, `along`, `error`, `value`, `from_x` and `from_y`.

use super::plot::axes::extent;
use super::plot::canvas::rectangle;
use super::plot::colour::{INK, ramp, series};
use super::plot::{Mark, Panel, Point, Shape};
use crate::analysis::summary::{mean, quantile, sd, sorted};
use crate::table::Table;
use crate::table::cell::Cell;
use crate::table::frame::groups;

/// More lines than this are drawn thin and pale.
const FEW_LINES: usize = 16;

pub struct Layer<'a> {
    pub data: &'a Table,
    pub panel: &'a mut Panel,
    /// The series of all the facets, so that each has one colour in them all.
    pub every_series: &'a [Cell<'a>],
    /// In place of the palette.
    pub colour: Option<&'a str>,
    /// Names a series, or gives nothing to leave it out of the legend.
    pub name: &'a dyn Fn(Cell) -> Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Band {
    None,
    Sd,
    Sem,
}

/// Numbers take their colours in order, so that panels agree whichever comes first in each.
pub fn series_in_order(data: &Table) -> Result<Vec<Cell<'_>>, String> {
    let Some(column) = data.find("series") else { return Ok(vec![Cell::Null; data.rows().min(1)]) };
    let mut all: Vec<Cell> = groups(data, &["series"])?.iter().map(|rows| column.cell(rows[0])).collect();
    let number = |cell: &Cell| cell.number().unwrap_or(f64::INFINITY);
    all.sort_by(|a, b| number(a).total_cmp(&number(b)));
    Ok(all)
}

impl Layer<'_> {
    /// One line for each series and each value of `each`. `ends` marks where each starts and ends.
    pub fn lines(&mut self, ends: bool) -> Result<(), String> {
        let points = self.points()?;
        let mut lines = Vec::new();
        for (colour, rows) in self.series()? {
            lines.extend(self.split(&rows, "each")?.into_iter().map(|rows| (colour.clone(), rows)));
        }
        let (width, opacity) = if lines.len() > FEW_LINES { (0.45, 0.75) } else { (0.9, 1.0) };
        for (colour, rows) in lines {
            let line: Vec<Point> = rows.iter().map(|&row| points[row]).collect();
            if ends && line.len() > 1 {
                self.panel.marks.push(Mark::new(Shape::Dots, vec![line[0]], &colour, 1.6));
                self.panel.marks.push(Mark::new(Shape::Rings, vec![line[line.len() - 1]], &colour, 1.3));
            }
            self.panel.marks.push(
                Mark::new(if line.len() == 1 { Shape::Dots } else { Shape::Line }, line, &colour, width).faded(opacity),
            );
        }
        Ok(())
    }

    /// One line per series, through the mean of the rows that share a value of `along`.
    pub fn mean_lines(&mut self, band: Band) -> Result<(), String> {
        let (points, along) = (self.points()?, self.positions("along", 0)?);
        for (colour, rows) in self.series()? {
            let mut steps = self.split(&rows, "along")?;
            steps.sort_by(|a, b| along[a[0]].total_cmp(&along[b[0]]));
            let summary = |rows: &Vec<usize>| {
                let [x, y] = [0, 1].map(|i| {
                    rows.iter().map(|&row| points[row][i]).filter(|value| !value.is_nan()).collect::<Vec<_>>()
                });
                [mean(&x), mean(&y), sd(&y).max(0.0) / if band == Band::Sem { (y.len() as f64).sqrt() } else { 1.0 }]
            };
            let means: Vec<[f64; 3]> = steps.iter().map(summary).collect();
            if band != Band::None {
                let edge = |side: f64| {
                    means.iter().map(move |&[x, y, spread]| [x, y + side * spread]).filter(|point| !point[1].is_nan())
                };
                self.panel
                    .marks
                    .push(Mark::new(Shape::Area, edge(1.0).chain(edge(-1.0).rev()).collect(), &colour, 0.0).faded(0.2));
            }
            self.panel.marks.push(Mark::new(
                if means.len() == 1 { Shape::Dots } else { Shape::Line },
                means.iter().map(|&[x, y, _]| [x, y]).collect(),
                &colour,
                0.9,
            ));
        }
        Ok(())
    }

    /// Dots, with whiskers of ± `error` if there is such a column.
    pub fn dots(&mut self) -> Result<(), String> {
        let (points, errors) = (self.points()?, self.optional("error")?);
        for (colour, rows) in self.series()? {
            let whisker = |&row: &usize| [-1.0, 1.0].map(|side| [points[row][0], points[row][1] + side * errors[row]]);
            self.panel.marks.push(Mark::new(
                Shape::Segments,
                rows.iter().filter(|&&row| errors[row] > 0.0).flat_map(whisker).collect(),
                &colour,
                0.6,
            ));
            self.panel.marks.push(Mark::new(
                Shape::Dots,
                rows.iter().map(|&row| points[row]).collect(),
                &colour,
                if points.len() > 200 { 0.8 } else { 1.5 },
            ));
        }
        Ok(())
    }

    /// A short upright tick for each row, as in a raster of spikes.
    pub fn ticks(&mut self) -> Result<(), String> {
        let points = self.points()?;
        for (colour, rows) in self.series()? {
            let tick = |&row: &usize| [-0.45, 0.45].map(|half| [points[row][0], points[row][1] + half]);
            self.panel.marks.push(Mark::new(Shape::Segments, rows.iter().flat_map(tick).collect(), &colour, 0.35));
        }
        Ok(())
    }

    /// An arrow of (`x`, `y`) from (`from_x`, `from_y`), or from the origin.
    pub fn arrows(&mut self) -> Result<(), String> {
        let (points, from_x, from_y) = (self.points()?, self.optional("from_x")?, self.optional("from_y")?);
        let arrow =
            |&row: &usize| [[from_x[row], from_y[row]], [from_x[row] + points[row][0], from_y[row] + points[row][1]]];
        for (colour, rows) in self.series()? {
            self.panel.marks.push(Mark::new(
                Shape::Arrows,
                rows.iter().flat_map(arrow).collect(),
                &colour,
                if points.len() > FEW_LINES { 0.4 } else { 1.0 },
            ));
        }
        Ok(())
    }

    /// Each category's values as a swarm, under its quartiles and median.
    pub fn distribution(&mut self) -> Result<(), String> {
        let (points, all) = (self.points()?, self.series()?);
        let width = 0.8 / all.len() as f64;
        for (index, (colour, rows)) in all.iter().enumerate() {
            for rows in self.split(rows, "x")? {
                let centre = points[rows[0]][0] - 0.4 + width * (index as f64 + 0.5);
                let values: Vec<f64> = rows.iter().map(|&row| points[row][1]).filter(|value| !value.is_nan()).collect();
                // Steps of the golden ratio spread the dots evenly, with no random numbers.
                let dot = |(i, &value): (usize, &f64)| {
                    [centre + 0.7 * width * ((i as f64 * 0.618_034 + 0.5).fract() - 0.5), value]
                };
                self.panel.marks.push(
                    Mark::new(Shape::Dots, values.iter().enumerate().map(dot).collect(), colour, 0.8).faded(0.45),
                );
                let ([low, median, high], half) =
                    ([0.25, 0.5, 0.75].map(|share| quantile(&sorted(&values), share)), 0.42 * width);
                let mut frame = rectangle([centre - half, low], [centre + half, high]);
                frame.extend([[centre - half, low], [centre - half, median], [centre + half, median]]);
                self.panel.marks.push(Mark::new(Shape::Line, frame, INK, 0.6));
            }
        }
        Ok(())
    }

    /// A cell for each pair of `x` and `y`, coloured by its mean `value`.
    pub fn heat_map(&mut self, label: String) -> Result<(), String> {
        let (points, values) = (self.points()?, self.data.numbers("value")?);
        let present =
            |rows: &Vec<usize>| rows.iter().map(|&row| values[row]).filter(|value| !value.is_nan()).collect::<Vec<_>>();
        let cells: Vec<(Point, f64)> =
            groups(self.data, &["x", "y"])?.iter().map(|rows| (points[rows[0]], mean(&present(rows)))).collect();
        let Some([low, high]) = extent(cells.iter().map(|cell| cell.1)) else { return Ok(()) };
        let half = [0, 1].map(|i| {
            let gaps = sorted(&points.iter().map(|point| point[i]).collect::<Vec<_>>())
                .windows(2)
                .map(|pair| pair[1] - pair[0])
                .collect::<Vec<_>>();
            extent(gaps.into_iter().filter(|&gap| gap > 0.0)).map_or(0.5, |[least, _]| least / 2.0)
        });
        for ([x, y], value) in cells.into_iter().filter(|cell| !cell.1.is_nan()) {
            let colour = ramp(if high > low { (value - low) / (high - low) } else { 0.5 });
            self.panel.marks.push(Mark::new(
                Shape::Tile,
                rectangle([x - half[0], y - half[1]], [x + half[0], y + half[1]]),
                &colour,
                0.6,
            ));
        }
        self.panel.note = if high == low { "every value is the same" } else { "" }.to_owned();
        self.panel.colour_bar = Some((label, [low, high]));
        Ok(())
    }

    /// The points of the rows. Also says so in the panel if nothing varies.
    fn points(&mut self) -> Result<Vec<Point>, String> {
        let (x, y) = (self.positions("x", 0)?, self.positions("y", 1)?);
        if self.panel.marks.is_empty()
            && y.len() > 1
            && extent(y.iter().copied()).is_some_and(|[low, high]| low == high)
        {
            self.panel.note = "y is constant".to_owned();
        }
        Ok(x.into_iter().zip(y).map(|(x, y)| [x, y]).collect())
    }

    /// Numbers stand as they are. Text and truth values become the axis's categories.
    fn positions(&mut self, name: &str, dimension: usize) -> Result<Vec<f64>, String> {
        let column = self.data.column(name)?;
        if column.values.kind().is_number() {
            return column.numbers();
        }
        let categories = &mut if dimension == 0 { &mut self.panel.x } else { &mut self.panel.y }.categories;
        let mut positions = vec![f64::NAN; column.len()];
        for rows in groups(self.data, &[name])? {
            let label = super::html::readable(column.cell(rows[0]));
            let position = categories.iter().position(|known| *known == label).unwrap_or_else(|| {
                categories.push(label);
                categories.len() - 1
            });
            rows.into_iter().for_each(|row| positions[row] = position as f64);
        }
        Ok(positions)
    }

    fn optional(&self, name: &str) -> Result<Vec<f64>, String> {
        self.data.find(name).map_or(Ok(vec![0.0; self.data.rows()]), |column| column.numbers())
    }

    /// The rows of each series with its colour, entered in the legend.
    fn series(&mut self) -> Result<Vec<(String, Vec<usize>)>, String> {
        let mut uncoloured = self.split(&(0..self.data.rows()).collect::<Vec<_>>(), "series")?;
        let (taken, count) = (self.panel.legend.len(), self.every_series.len());
        let mut coloured = Vec::new();
        for (index, &cell) in self.every_series.iter().enumerate() {
            let name = (self.name)(cell);
            let known = self
                .panel
                .legend
                .iter()
                .find(|(known, _)| Some(known) == name.as_ref())
                .map(|(_, colour)| colour.clone());
            let colour = self
                .colour
                .map(str::to_owned)
                .or(known.clone())
                .unwrap_or_else(|| series(taken + index, taken + count));
            self.panel.legend.extend(name.filter(|_| known.is_none()).map(|name| (name, colour.clone())));
            if let Some(place) = uncoloured.iter().position(|rows| self.data.cell("series", rows[0]) == cell) {
                coloured.push((colour, uncoloured.remove(place)));
            }
        }
        Ok(coloured)
    }

    /// Splits rows by a column, if the table has it.
    fn split(&self, rows: &[usize], by: &str) -> Result<Vec<Vec<usize>>, String> {
        if self.data.find(by).is_none() {
            return Ok(if rows.is_empty() { Vec::new() } else { vec![rows.to_vec()] });
        }
        let parts = groups(&self.data.select(&[by])?.take(rows), &[by])?;
        Ok(parts.into_iter().map(|part| part.into_iter().map(|i| rows[i]).collect()).collect())
    }
}
