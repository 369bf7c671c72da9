//! Writes SVG, in points, with y downward.

use super::colour::INK;
use super::{Mark, Point, Shape};
use crate::report::html::escape;
use std::fmt::Write;

/// Points of a line closer together than this cannot be told apart in print.
const THINNING_PT: f64 = 0.4;

pub struct Canvas {
    pub svg: String,
    pub font_pt: f64,
}

#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
    /// Centred, and reading upward.
    Upward,
}

impl Canvas {
    pub fn raw(&mut self, text: std::fmt::Arguments) {
        let _ = self.svg.write_fmt(text);
    }

    /// Estimated from the usual widths of DejaVu Sans.
    pub fn width_of(&self, text: &str) -> f64 {
        let width = |c: char| match c {
            'i' | 'j' | 'l' | ' ' | '.' | ',' | ':' => 0.31,
            'f' | 'r' | 't' | '(' | ')' | '-' | '/' => 0.39,
            'm' | 'w' | 'M' | 'W' | '%' | '−' | '=' => 0.9,
            'a'..='z' | '_' => 0.6,
            _ => 0.66,
        };
        text.chars().map(width).sum::<f64>() * self.font_pt
    }

    /// The text, cut short if it is wider than `room_pt`.
    pub fn fitted(&self, text: &str, room_pt: f64) -> String {
        if self.width_of(text) <= room_pt {
            return text.to_owned();
        }
        let fits = |&end: &usize| self.width_of(&text[..end]) + self.font_pt <= room_pt;
        format!("{}…", &text[..text.char_indices().map(|(end, _)| end).take_while(fits).last().unwrap_or(0)])
    }

    /// `at` is on the text's middle line.
    pub fn text(&mut self, [x, y]: Point, anchor: Anchor, text: &str) {
        let (text, drop) = (escape(text), 0.35 * self.font_pt);
        match anchor {
            _ if text.is_empty() => {}
            Anchor::Upward => self.raw(format_args!(
                "<text transform=\"translate({:.1} {y:.1}) rotate(-90)\" text-anchor=\"middle\">{text}</text>",
                x + drop
            )),
            _ => {
                let anchor = ["start", "middle", "end"][anchor as usize];
                self.raw(format_args!(
                    "<text x=\"{x:.1}\" y=\"{:.1}\" text-anchor=\"{anchor}\">{text}</text>",
                    y + drop
                ));
            }
        }
    }

    pub fn rule(&mut self, points: &[Point]) {
        self.mark(&Mark::new(Shape::Segments, points.to_vec(), INK, 0.5));
    }

    /// Draws a mark whose points are already on the page.
    pub fn mark(&mut self, mark: &Mark) {
        let is_drawn = |[x, y]: &Point| x.is_finite() && y.is_finite();
        let mut path = String::new();
        let mut step = |command: &str, [x, y]: Point| {
            let _ = write!(path, "{command}{} {}", tidy(x), tidy(y));
        };
        let pairs = mark.points.chunks_exact(2).filter(|pair| pair.iter().all(is_drawn));
        match mark.shape {
            Shape::Line | Shape::Dashed | Shape::Area | Shape::Tile => {
                for run in mark.points.split(|point| !is_drawn(point)).filter(|run| !run.is_empty()) {
                    let mut last = run[0];
                    step("M", last);
                    for (i, &point) in run.iter().enumerate() {
                        if i + 1 == run.len()
                            || matches!(mark.shape, Shape::Area | Shape::Tile)
                            || (point[0] - last[0]).abs().max((point[1] - last[1]).abs()) > THINNING_PT
                        {
                            step(" ", point);
                            last = point;
                        }
                    }
                }
            }
            Shape::Segments => pairs.for_each(|pair| {
                [("M", pair[0]), (" ", pair[1])].into_iter().for_each(|(command, point)| step(command, point))
            }),
            Shape::Arrows => pairs.for_each(|pair| {
                let ([x, y], [dx, dy]) = (pair[1], [pair[1][0] - pair[0][0], pair[1][1] - pair[0][1]]);
                let head = (3.5 * mark.size_pt / libm::hypot(dx, dy)).min(0.4);
                let barb = |side: f64| [x - head * (dx + side * dy), y - head * (dy - side * dx)];
                [("M", pair[0]), (" ", [x, y]), ("M", barb(0.5)), (" ", [x, y]), (" ", barb(-0.5))]
                    .into_iter()
                    .for_each(|(command, point)| step(command, point));
            }),
            Shape::Dots | Shape::Rings => {
                let (r, across) = (tidy(mark.size_pt), tidy(2.0 * mark.size_pt));
                for [x, y] in mark.points.iter().filter(|point| is_drawn(point)) {
                    let _ = write!(
                        path,
                        "M{} {}a{r} {r} 0 1 0 {across} 0a{r} {r} 0 1 0 -{across} 0",
                        tidy(x - mark.size_pt),
                        tidy(*y)
                    );
                }
            }
        }
        let (colour, opacity) = (escape(&mark.colour), mark.opacity);
        let stroke = |width: f64| {
            format!("fill=\"none\" stroke=\"{colour}\" stroke-opacity=\"{opacity}\" stroke-width=\"{}\"", tidy(width))
        };
        let paint = match mark.shape {
            Shape::Area | Shape::Dots => format!("fill=\"{colour}\" fill-opacity=\"{opacity}\""),
            Shape::Tile => format!("fill=\"{colour}\" stroke=\"{colour}\" stroke-width=\"{}\"", mark.size_pt),
            Shape::Dashed => stroke(mark.size_pt) + " stroke-dasharray=\"3 2\"",
            Shape::Rings => stroke(0.6),
            _ => stroke(mark.size_pt),
        };
        if !path.is_empty() {
            self.raw(format_args!("<path d=\"{path}\" {paint}/>"));
        }
    }
}

pub fn rectangle([left, top]: Point, [right, bottom]: Point) -> Vec<Point> {
    vec![[left, top], [right, top], [right, bottom], [left, bottom]]
}

/// Two decimals, without trailing zeros.
pub fn tidy(value: f64) -> f64 {
    (value * 100.0).round() / 100.0 + 0.0
}
