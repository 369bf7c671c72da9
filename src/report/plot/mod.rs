//! A figure as plain data: panels of marks in data units. `draw` lays it out as SVG.

pub mod axes;
pub mod canvas;
pub mod colour;
pub mod draw;
pub mod render;

pub type Point = [f64; 2];

pub struct Figure {
    pub width_mm: f64,
    pub height_mm: f64,
    pub columns: usize,
    pub font_pt: f64,
    /// For screen readers.
    pub description: String,
    pub panels: Vec<Panel>,
}

#[derive(Clone, Default)]
pub struct Panel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub frame: Frame,
    pub marks: Vec<Mark>,
    /// Labels with their colours.
    pub legend: Vec<(String, String)>,
    /// The label and range of a colour ramp.
    pub colour_bar: Option<(String, [f64; 2])>,
    /// Said inside the panel, such as that its data are constant.
    pub note: String,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Frame {
    #[default]
    Free,
    /// One unit is as long on both axes.
    Equal,
    /// The same, with rings and spokes in place of axes.
    Polar,
    /// An empty cell of the grid.
    Blank,
}

#[derive(Clone, Default)]
pub struct Axis {
    pub label: String,
    /// By default, what the marks span.
    pub range: Option<[f64; 2]>,
    /// Names for the positions 0, 1, 2 and so on.
    pub categories: Vec<String>,
    pub log: bool,
}

/// An infinite coordinate stands for the panel's edge. A NaN breaks a line.
#[derive(Clone)]
pub struct Mark {
    pub shape: Shape,
    pub points: Vec<Point>,
    pub colour: String,
    /// Line width or radius.
    pub size_pt: f64,
    pub opacity: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    Line,
    Dashed,
    Area,
    /// An area with a rim of its own colour, so that neighbours show no seam.
    Tile,
    Dots,
    Rings,
    /// Separate lines, each from one point to the next.
    Segments,
    Arrows,
}

impl Panel {
    pub fn blank() -> Self {
        Self { frame: Frame::Blank, ..Self::default() }
    }
}

impl Mark {
    pub fn new(shape: Shape, points: Vec<Point>, colour: &str, size_pt: f64) -> Self {
        Self { shape, points, colour: colour.to_owned(), size_pt, opacity: 1.0 }
    }

    pub fn faded(self, opacity: f64) -> Self {
        Self { opacity, ..self }
    }
}

impl Axis {
    pub fn labelled(what: &str, unit: &str) -> Self {
        Self { label: if unit.is_empty() { what.to_owned() } else { format!("{what} ({unit})") }, ..Self::default() }
    }
}
