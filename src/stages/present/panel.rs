//! The keys of one panel of a figure, and how they become a table for a layer to draw.

use crate::analysis::tuning::{Cosine, unit};
use crate::engine::context::Context;
use crate::experiment::check::Check;
use crate::report::html::readable;
use crate::report::layers::{Band, Layer, series_in_order};
use crate::report::plot::axes::share_range;
use crate::report::plot::colour::{INK, series};
use crate::report::plot::{Axis, Frame, Mark, Panel, Shape};
use crate::stages::tables::formula::{check_formula, evaluate, rows_where};
use crate::table::Table;
use crate::table::arrange::{matches, sort};
use crate::table::cell::{Cell, Type};
use crate::table::column::{Column, Values};
use crate::table::frame::groups;
use crate::table::units::{name_in_words, unit_of_name};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const MAX_FACETS: usize = 100;
const SPEED: &str = "hypot(vx_m_s, vy_m_s)";

const DIRECTION: &str = "round(degrees(atan2(target_y_m - start_y_m, target_x_m - start_x_m)) + 360) % 360";

/// Each type with its default table, x, y, series and each.
const PRESETS: [(&str, [&str; 5]); 7] = [
    ("paths", ["trajectories", "x_m", "y_m", "direction_deg", "trial"]),
    ("speeds", ["trajectories", "t_s", SPEED, "direction_deg", "trial"]),
    ("raster", ["spikes", "t_s", "neuron", "", ""]),
    ("tuning", ["curves", "direction_deg", "rate_hz", "", ""]),
    ("polar", ["curves", "direction_deg", "rate_hz", "", ""]),
    ("phase-plane", ["projections", "jpc1", "jpc2", "condition", ""]),
    ("population-vectors", ["parts", "x_hz", "y_hz", "", ""]),
];

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct PanelKeys {
    /// What to draw. `lines`, `points`, `vectors`, `distribution` and `heatmap` take any table; the others have defaults for the tables of their analysis.
    #[schemars(extend("enum" = ["lines", "points", "vectors", "distribution", "heatmap", "paths", "speeds", "raster", "tuning", "polar", "phase-plane", "population-vectors"]))]
    r#type: String,
    /// The stage to draw. A table with a `trial` column also gets the columns of the stage's `trials`.
    #[schemars(extend("x-stage" = "table", "x-table-key" = ""))]
    source: String,
    /// Which of its tables.
    table: Option<String>,
    /// A formula that picks the rows.
    r#where: Option<String>,
    /// Draws one neuron: the best tuned in this `tuning` stage. For `tuning` and `polar` it is the source. A raster then has a row per trial, by direction.
    #[schemars(extend("x-stage" = "tuning", "x-tables" = ["neurons"]))]
    best_tuned: Option<String>,
    /// 2 for the second best tuned, and so on.
    #[schemars(range(min = 1, max = 1_000_000), extend("default" = 1))]
    rank: usize,
    /// What the neurons are ranked by: a formula over the tuning stage's `neurons`.
    #[schemars(extend("default" = "r2"))]
    rank_by: String,
    /// A column or formula. Text makes categories, and so does anything for a `distribution`.
    x: Option<String>,
    /// A column or formula.
    y: Option<String>,
    /// One colour for each value of this, or "" for a single colour.
    series: Option<String>,
    /// One line for each value of this, within a series.
    each: Option<String>,
    /// One panel for each value of this, on shared axes.
    facet: Option<String>,
    /// For `heatmap`, what the colour shows.
    value: Option<String>,
    /// For `points`, the half-length of whiskers.
    error: Option<String>,
    /// For `vectors`, the x and y at which each arrow starts.
    from: Option<[String; 2]>,
    /// Draws each series' mean at each x (for `paths`, at each time), with this band around it.
    #[schemars(extend("enum" = ["plain", "sd", "sem"]))]
    mean: Option<String>,
    /// Draws on the panel before, in place of a new one.
    #[schemars(extend("default" = false))]
    overlay: bool,
    /// A colour such as "#d55e00", in place of the palette.
    colour: Option<String>,
    /// The legend's name for a single series.
    label: Option<String>,
    /// Whether its series enter the legend.
    #[schemars(extend("default" = true))]
    legend: bool,
    /// Above the panel. `{}` stands for the facet's value, or the neuron.
    title: Option<String>,
    /// By default, the column in words with its unit.
    x_label: Option<String>,
    /// The same for the y axis.
    y_label: Option<String>,
    /// The same for a heat map's colours.
    value_label: Option<String>,
    /// From and to. By default, what the data span.
    #[schemars(inner(range(min = -1e100, max = 1e100)))]
    x_range: Option<[f64; 2]>,
    /// The same for the y axis.
    #[schemars(inner(range(min = -1e100, max = 1e100)))]
    y_range: Option<[f64; 2]>,
    /// Which axes are logarithmic. Values that are not above 0 cannot be drawn on them.
    #[schemars(extend("enum" = ["x", "y", "both"]))]
    log: Option<String>,
}

impl PanelKeys {
    pub fn check(&self, check: &mut Check, index: usize) {
        let key = |name: &str| format!("panels.{index}.{name}");
        let mut columns = check.columns_of(&key("table"), &self.source, self.table_name());
        if check.upstream(&self.source).and_then(|source| source.has_table("trials")) == Some(true) {
            columns = columns
                .zip(check.columns_of(&key("table"), &self.source, Some("trials")))
                .map(|(of_table, trials)| [of_table, trials].concat());
        }
        for (name, formula) in self.parts().into_iter().chain(self.r#where.as_deref().map(|formula| ("where", formula)))
        {
            check_formula(check, &key(name), &columns, formula);
        }
        let needed = ["x", "y", "value"].into_iter().take(if self.r#type == "heatmap" { 3 } else { 2 });
        for name in needed.filter(|name| self.parts().iter().all(|(part, _)| part != name)) {
            check.problem(&key(name), format!("a panel of type `{}` needs this key", self.r#type));
        }
        for (name, range, axis) in [("x_range", self.x_range, "x"), ("y_range", self.y_range, "y")] {
            if range.is_some_and(|[from, to]| from == to || (self.is_log(axis) && from.min(to) <= 0.0)) {
                check.problem(&key(name), "the ends must differ, and be above 0 on a log axis");
            }
        }
        if self.colour.as_ref().is_some_and(|colour| {
            colour.len() != 7
                || !colour.starts_with('#')
                || !colour.bytes().skip(1).all(|byte| byte.is_ascii_hexdigit())
        }) {
            check.problem(&key("colour"), "expected a colour such as \"#d55e00\"");
        }
        if self.overlay && index == 0 {
            check.problem(&key("overlay"), "there is no panel before this one");
        }
    }

    /// Adds panels, or draws over those from `latest` on. Gives the index of the first that it drew on.
    pub fn draw(&self, context: &Context, panels: &mut Vec<Panel>, latest: usize) -> Result<usize, String> {
        let neuron = self.chosen_neuron(context)?;
        let data = self.data(context, neuron.as_ref())?;
        let mut facets = groups(&data, &["facet"][..usize::from(self.facet.is_some())])?;
        if facets.len() > MAX_FACETS {
            return Err(format!("`facet` has {} values, above the limit of {MAX_FACETS}", facets.len()));
        }
        facets.resize(facets.len().max(1), Vec::new());
        let first = if self.overlay { latest } else { panels.len() };
        if self.overlay && facets.len() == 1 {
            facets = vec![facets.remove(0); panels.len() - first];
        }
        let every_series = series_in_order(&data)?;
        for (i, rows) in facets.iter().enumerate() {
            let part = data.take(rows);
            if first + i == panels.len() {
                let about = neuron
                    .as_ref()
                    .filter(|neuron| neuron.rows() > 0)
                    .map(|neuron| format!("neuron {}", neuron.cell("neuron", 0)));
                let facet = part.find("facet").filter(|_| part.rows() > 0).map(|facet| with_unit(facet, facet.cell(0)));
                panels.push(self.empty_panel(&data, facet.or(about))?);
            }
            self.add_marks(context, &part, &every_series, neuron.as_ref(), &mut panels[first + i])?;
        }
        for (dimension, range) in [self.x_range, self.y_range].into_iter().enumerate() {
            if self.facet.is_some() && !self.overlay && range.is_none() && self.r#type != "polar" {
                share_range(&mut panels[first..], dimension);
            }
        }
        Ok(first)
    }

    fn preset(&self, index: usize) -> Option<&'static str> {
        PRESETS
            .iter()
            .find(|(name, _)| *name == self.r#type)
            .map(|(_, defaults)| defaults[index])
            .filter(|default| !default.is_empty())
    }

    fn table_name(&self) -> Option<&str> {
        self.table.as_deref().or(self.preset(0))
    }

    fn is_log(&self, axis: &str) -> bool {
        self.log.as_ref().is_some_and(|log| log == axis || log == "both")
    }

    /// The formula for each part that has one.
    fn parts(&self) -> Vec<(&'static str, &str)> {
        let with_presets =
            [("x", &self.x), ("y", &self.y), ("series", &self.series), ("each", &self.each)].into_iter().enumerate();
        let mut parts: Vec<_> =
            with_presets.map(|(i, (name, given))| (name, given.as_deref().or(self.preset(i + 1)))).collect();
        let tuning_error = (self.r#type == "tuning").then_some("sem_hz");
        parts.extend([
            ("facet", self.facet.as_deref()),
            ("value", self.value.as_deref()),
            ("error", self.error.as_deref().or(tuning_error)),
        ]);
        parts.extend(self.from.iter().flat_map(|[x, y]| [("from_x", Some(x.as_str())), ("from_y", Some(y.as_str()))]));
        parts.push(("along", self.mean.as_ref().and(if self.r#type == "paths" { Some("t_s") } else { parts[0].1 })));
        parts
            .into_iter()
            .filter_map(|(name, formula)| Some((name, formula.filter(|formula| !formula.is_empty())?)))
            .collect()
    }

    /// The row of the tuning stage's `neurons`; none at all if too few neurons are active.
    fn chosen_neuron(&self, context: &Context) -> Result<Option<Table>, String> {
        let tuning_source = ["tuning", "polar"].contains(&self.r#type.as_str()).then_some(&self.source);
        let Some(stage) = self.best_tuned.as_ref().or(tuning_source) else { return Ok(None) };
        let condition = self.r#where.as_deref().filter(|_| tuning_source.is_some()).unwrap_or("active");
        let neurons = rows_where(context.table(stage, "neurons")?, Some(condition))?;
        let ranked = sort(&neurons, &[(evaluate(&neurons, &self.rank_by)?, true)])?;
        Ok(Some(ranked.take(&(self.rank - 1..self.rank.min(ranked.rows())).collect::<Vec<_>>())))
    }

    /// A column for each part. Its description is the label for its axis.
    fn data(&self, context: &Context, neuron: Option<&Table>) -> Result<Table, String> {
        let mut table = context.pick(&self.source, self.table_name())?;
        if let Some(neuron) = neuron {
            let keys: Vec<_> = ["network", "neuron"]
                .into_iter()
                .filter_map(|key| Some((table.find(key)?, neuron.find(key)?)))
                .collect();
            let is_chosen =
                |row: &usize| neuron.rows() > 0 && keys.iter().all(|(key, chosen)| key.cell(*row) == chosen.cell(0));
            table = table.take(&(0..table.rows()).filter(is_chosen).collect::<Vec<_>>());
        }
        if table.find("trial").is_some() && context.has_table(&self.source, "trials") {
            let mut trials = context.table(&self.source, "trials")?;
            // Scripts and users' own kinds need not give the direction, which the presets colour by.
            if let (None, Ok(direction)) = (trials.find("direction_deg"), evaluate(&trials, DIRECTION)) {
                trials = trials.with(direction.renamed("direction_deg"))?;
            }
            if let Some(direction) = trials.find("direction_deg").filter(|_| neuron.is_some()) {
                trials = sort(&trials, &[(direction.clone(), false)])?;
                trials = trials
                    .clone()
                    .with(Column::new("trial_by_direction", (1..=trials.rows() as i32).collect::<Vec<_>>()))?;
            }
            let keys: Vec<&str> = trials.names().filter(|name| table.find(name).is_some()).collect();
            let partners: Vec<_> = matches(&table, &trials, &keys)?.into_iter().map(|(_, partner)| partner).collect();
            table = table.beside(trials.keep_columns(|name| !keys.contains(&name)).take_or_null(&partners))?;
        }
        let picked_on_neurons = ["tuning", "polar"].contains(&self.r#type.as_str());
        let default = (self.r#type == "phase-plane" && table.find("plane").is_some()).then_some("plane == 1");
        let table = rows_where(table, self.r#where.as_deref().filter(|_| !picked_on_neurons).or(default))?;

        let mut data = Table::default();
        let by_trial = self.r#type == "raster" && self.y.is_none() && table.find("trial_by_direction").is_some();
        let raster_parts = [("y", "trial_by_direction"), ("series", "direction_deg")].into_iter().filter(|_| by_trial);
        for (part, formula) in self.parts().into_iter().chain(raster_parts) {
            let column = evaluate(&table, formula)?;
            let (words, unit) = match formula {
                SPEED => ("speed".to_owned(), "m/s"),
                "t_s" => ("time".to_owned(), "s"),
                "jpc1" | "jpc2" => (formula.replace("pc", "PC"), "a.u."),
                _ if table.find(formula).is_none() => (formula.to_owned(), column.unit.as_str()),
                _ => {
                    (name_in_words(formula), if column.unit.is_empty() { unit_of_name(formula) } else { &column.unit })
                }
            };
            let mut column = column.renamed(part).described(unit, &words);
            if part == "x" && self.r#type == "distribution" {
                let labels: Vec<String> = column.cells().map(readable).collect();
                column.values = Values::collect(Type::Text, labels.iter().map(Cell::from));
            }
            data = data.with(column)?;
        }
        Ok(data)
    }

    fn empty_panel(&self, data: &Table, subject: Option<String>) -> Result<Panel, String> {
        let axis = |name: &str, label: &Option<String>, range| {
            let column = data.column(name)?;
            let label = label.clone().unwrap_or_else(|| Axis::labelled(&column.description, &column.unit).label);
            Ok::<_, String>(Axis { label, range, log: self.is_log(name), categories: Vec::new() })
        };
        let frame = match self.r#type.as_str() {
            "paths" | "vectors" | "phase-plane" | "population-vectors" => Frame::Equal,
            "polar" => Frame::Polar,
            _ => Frame::Free,
        };
        let title = self.title.as_deref().unwrap_or("{}").replace("{}", &subject.unwrap_or_default());
        Ok(Panel {
            title,
            x: axis("x", &self.x_label, self.x_range)?,
            y: axis("y", &self.y_label, self.y_range)?,
            frame,
            ..Panel::default()
        })
    }

    fn add_marks(
        &self,
        context: &Context,
        data: &Table,
        every_series: &[Cell],
        neuron: Option<&Table>,
        panel: &mut Panel,
    ) -> Result<(), String> {
        let named = data.find("series").filter(|_| self.r#type != "phase-plane" || self.series.is_some());
        let name =
            |cell: Cell| named.map(|series| with_unit(series, cell)).or(self.label.clone()).filter(|_| self.legend);
        let mut layer = Layer { data, panel, every_series, colour: self.colour.as_deref(), name: &name };
        let band = match self.mean.as_deref() {
            Some("sd") if self.r#type != "paths" => Band::Sd,
            Some("sem") if self.r#type != "paths" => Band::Sem,
            _ => Band::None,
        };
        match self.r#type.as_str() {
            "points" => layer.dots(),
            "vectors" => layer.arrows(),
            "raster" => layer.ticks(),
            "distribution" => layer.distribution(),
            "heatmap" => data.column("value").and_then(|value| {
                layer
                    .heat_map(self.value_label.clone().unwrap_or(Axis::labelled(&value.description, &value.unit).label))
            }),
            "tuning" | "polar" => self.tuning_curve(data, neuron, panel),
            "population-vectors" => self.vector_clusters(context, panel),
            _ if self.mean.is_some() => layer.mean_lines(band),
            kind => layer.lines(kind == "phase-plane"),
        }
    }

    /// Mean rates with their standard errors, and the fitted cosine.
    fn tuning_curve(&self, data: &Table, neuron: Option<&Table>, panel: &mut Panel) -> Result<(), String> {
        let Some(neuron) = neuron.filter(|neuron| neuron.rows() > 0) else { return Ok(()) };
        let value = |name: &str| neuron.cell(name, 0).number().unwrap_or(f64::NAN);
        let fit = Cosine {
            baseline: value("baseline_hz"),
            depth: value("depth_hz"),
            preferred_deg: value("preferred_deg"),
            r2: value("r2"),
        };
        let place = |degrees: f64, rate: f64| {
            if self.r#type == "polar" { unit(degrees).map(|along| along * rate.max(0.0)) } else { [degrees, rate] }
        };
        let colour = self.colour.clone().unwrap_or(series(0, 1));
        panel.marks.push(Mark::new(
            Shape::Line,
            (0..=120).map(|i| 3.0 * f64::from(i)).map(|degrees| place(degrees, fit.at(degrees))).collect(),
            INK,
            0.7,
        ));
        if self.r#type == "tuning" {
            let every_series = &series_in_order(data)?;
            return Layer { data, panel, every_series, colour: Some(&colour), name: &|_| None }.dots();
        }
        let points = data.numbers("x")?.into_iter().zip(data.numbers("y")?).map(|(degrees, rate)| place(degrees, rate));
        panel.marks.push(Mark::new(Shape::Dots, points.collect(), &colour, 1.5));
        Ok(())
    }

    /// For each direction, the neurons' parts and their sum, set out around a circle.
    fn vector_clusters(&self, context: &Context, panel: &mut Panel) -> Result<(), String> {
        let mut radius = 0.0;
        for (name, label, colour, width) in
            [("vectors", "population vector", series(1, 2), 1.0), ("parts", "one neuron", series(0, 2), 0.35)]
        {
            let table = rows_where(context.table(&self.source, name)?, self.r#where.as_deref())?;
            let (directions, x, y) = (table.numbers("direction_deg")?, table.numbers("x_hz")?, table.numbers("y_hz")?);
            let longest = x.iter().zip(&y).map(|(&x, &y)| libm::hypot(x, y)).fold(0.0, f64::max);
            radius = longest.max(radius);
            // One neuron's part would be too short to see beside the sum.
            let zoom = if longest > 0.0 { (0.5 * radius / longest).floor().max(1.0) } else { 1.0 };
            let label = if zoom > 1.0 { format!("{label}, × {zoom}") } else { label.to_owned() };
            let arrow = |row: usize| {
                let from = unit(directions[row]).map(|along| along * radius);
                [from, [from[0] + zoom * x[row], from[1] + zoom * y[row]]]
            };
            panel.marks.push(Mark::new(
                if name == "parts" { Shape::Segments } else { Shape::Arrows },
                (0..table.rows()).flat_map(arrow).collect(),
                &colour,
                width,
            ));
            panel.legend.extend(self.legend.then_some((label, colour)));
        }
        Ok(())
    }
}

/// A value with its unit. A bare number gets its column's name, to mean anything in a legend.
fn with_unit(column: &Column, cell: Cell) -> String {
    match (cell, column.unit.as_str()) {
        (Cell::Text(text), _) => text.to_owned(),
        (_, "") => format!("{} {}", column.description, readable(cell)),
        (_, "°") => format!("{}°", readable(cell)),
        (_, unit) => format!("{} {unit}", readable(cell)),
    }
}
