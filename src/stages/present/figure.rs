//! The `figure` kind.

use super::panel::PanelKeys;
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::report::plot::draw::to_svg;
use crate::report::plot::render::Picture;
use crate::report::plot::{Figure, Panel};
use crate::report::roles;
use crate::table::cell::Type::{Int, Text};
use crate::table::spec::{Spec, row};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const MAX_PIXELS: f64 = 2e8;
const MAX_POINTS: usize = 5_000_000;

const PANELS: Spec = Spec {
    name: "panels",
    about: "What each panel shows.",
    columns: &[
        ("panel", Int, "", "its number"),
        ("title", Text, "", "its title"),
        ("points", Int, "", "points drawn"),
        ("note", Text, "", "what it says of empty or constant data"),
    ],
};

/// Draws panels in a grid, to `figures/<stage>.svg`, `.pdf` and `.png`. The font is built in, and the same input gives the same bytes.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct FigureKeys {
    /// The panels, row by row.
    #[schemars(length(min = 1, max = 200))]
    panels: Vec<PanelKeys>,
    /// Panels in each row. By default up to 3, or 2 if there are 4.
    #[schemars(range(min = 1, max = 50))]
    columns: Option<usize>,
    /// The printed width.
    #[schemars(range(min = 20, max = 2000), extend("default" = 160.0))]
    width_mm: f64,
    /// The printed height. By default, about 52 for each row.
    #[schemars(range(min = 20, max = 2000))]
    height_mm: Option<f64>,
    /// The size of the text.
    #[schemars(range(min = 3, max = 72), extend("default" = 7.0))]
    font_pt: f64,
    /// The resolution of the PNG.
    #[schemars(range(min = 30, max = 2400), extend("default" = 300))]
    dpi: u32,
    /// Keeps the SVG's text editable. It then needs the font DejaVu Sans; otherwise letters are outlines.
    #[schemars(extend("default" = false))]
    editable_text: bool,
}

impl Kind for FigureKeys {
    const NAME: &str = "figure";
    const ROLES: &[&str] = &[roles::FIGURE];
    const TABLES: &[Spec] = &[PANELS];

    fn check(&self, check: &mut Check) {
        for (i, panel) in self.panels.iter().enumerate() {
            panel.check(check, i);
        }
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        let (mut panels, mut latest) = (Vec::<Panel>::new(), 0);
        for (i, keys) in self.panels.iter().enumerate() {
            latest = keys.draw(context, &mut panels, latest).map_err(|cause| format!("panels.{i}: {cause}"))?;
        }
        let (mut rows, mut total) = (PANELS.rows(), 0);
        for (i, panel) in panels.iter_mut().enumerate() {
            let points = panel
                .marks
                .iter()
                .flat_map(|mark| &mark.points)
                .filter(|point| point.iter().all(|value| value.is_finite()))
                .count();
            if points == 0 {
                panel.note = "no data".to_owned();
            }
            if !panel.note.is_empty() {
                context.warn(format!("panel {}: {}", i + 1, panel.note));
            }
            rows.push(row![i + 1, &panel.title, points, &panel.note]);
            total += points;
        }
        let columns = self.columns.unwrap_or(if panels.len() == 4 { 2 } else { panels.len().min(3) });
        let height_mm = self.height_mm.unwrap_or(
            4.0 + panels.len().div_ceil(columns) as f64 * (self.width_mm / columns as f64).clamp(40.0, 52.0),
        );
        if total > MAX_POINTS || self.width_mm * height_mm * (f64::from(self.dpi) / 25.4).powi(2) > MAX_PIXELS {
            return Err(format!(
                "a figure may have {MAX_POINTS} points and {MAX_PIXELS:e} pixels; this has {total} points, so narrow `where`, or lower `dpi`"
            ));
        }
        let description = panels
            .iter()
            .map(|panel| panel.title.as_str())
            .filter(|title| !title.is_empty())
            .collect::<Vec<_>>()
            .join("; ");
        let svg =
            to_svg(&Figure { width_mm: self.width_mm, height_mm, columns, font_pt: self.font_pt, description, panels });
        let picture = Picture::new(&svg, [self.width_mm, height_mm])?;
        let svg = if self.editable_text { svg.into_bytes() } else { picture.svg() };
        Ok(Outputs {
            figures: vec![("svg", svg), ("pdf", picture.pdf()?), ("png", picture.png(self.dpi)?)],
            ..Outputs::of(PANELS, rows.finish())
        })
    }
}
