//! Lays a figure out on the page.

use super::axes::Scale;
use super::canvas::{Anchor, Canvas, rectangle, tidy};
use super::colour::{GREY, INK, ramp};
use super::{Axis, Figure, Frame, Mark, Panel, Point, Shape};
use crate::report::html::escape;
use crate::words::rounded;

pub const PT_PER_MM: f64 = 72.0 / 25.4;
const MOST_IN_LEGEND: usize = 16;

/// Left, top, right and bottom, in points.
type Area = [f64; 4];

pub fn to_svg(figure: &Figure) -> String {
    let (width, height, em) = (figure.width_mm * PT_PER_MM, figure.height_mm * PT_PER_MM, figure.font_pt);
    let mut canvas = Canvas { svg: String::new(), font_pt: em };
    canvas.raw(format_args!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{}mm\" height=\"{}mm\" viewBox=\"0 0 {} {}\" role=\"img\" \
         font-family=\"DejaVu Sans, Verdana, sans-serif\" font-size=\"{em}\" fill=\"{INK}\" stroke-linejoin=\"round\">\
         <title>{}</title><rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>",
        figure.width_mm,
        figure.height_mm,
        tidy(width),
        tidy(height),
        escape(&figure.description)
    ));

    // A legend that every panel agrees on is drawn once, at the foot.
    let mut legends = figure.panels.iter().map(|panel| &panel.legend).filter(|legend| !legend.is_empty());
    let shared = legends.next().filter(|&first| legends.all(|legend| legend == first));
    let foot = shared.map_or(0.0, |legend| legend_height(&canvas, legend, width - 2.0 * em));
    if let Some(legend) = shared {
        draw_legend(&mut canvas, legend, [em, height - foot], width - 2.0 * em);
    }

    let columns = figure.columns.max(1);
    let cell = [width / columns as f64, (height - foot) / figure.panels.len().div_ceil(columns).max(1) as f64];
    for (row, panels) in figure.panels.chunks(columns).enumerate() {
        let room_for_legend = |panel: &Panel| {
            if shared.is_some() { 0.0 } else { legend_height(&canvas, &panel.legend, cell[0] - 2.0 * em) }
        };
        let legend_room = panels.iter().map(room_for_legend).fold(0.0, f64::max);
        let title_room = if panels.iter().any(|panel| !panel.title.is_empty()) { 2.0 * em } else { 0.7 * em };
        for (column, panel) in panels.iter().enumerate().filter(|(_, panel)| panel.frame != Frame::Blank) {
            let (left, top) = (column as f64 * cell[0], row as f64 * cell[1]);
            canvas.raw(format_args!("<g font-weight=\"bold\">"));
            canvas.text(
                [left + 0.5 * em, top + em],
                Anchor::Start,
                &canvas.fitted(&panel.title, (cell[0] - 0.7 * em) / 1.13),
            );
            canvas.raw(format_args!("</g>"));
            if shared.is_none() {
                draw_legend(&mut canvas, &panel.legend, [left + em, top + cell[1] - legend_room], cell[0] - 2.0 * em);
            }
            draw_panel(&mut canvas, panel, [left, top + title_room, left + cell[0], top + cell[1] - legend_room]);
        }
    }
    canvas.svg + "</svg>\n"
}

fn draw_panel(canvas: &mut Canvas, panel: &Panel, cell: Area) {
    let em = canvas.font_pt;
    let (mut x, mut y) = (Scale::of(panel, 0), Scale::of(panel, 1));
    let label_room = 0.5 * (cell[2] - cell[0]);
    let y_ticks = |scale: Scale, height: f64| {
        scale.ticks(&panel.y, height / em / if panel.y.categories.is_empty() { 2.6 } else { 1.1 })
    };
    let widest = |ticks: &[(f64, String)], canvas: &Canvas| {
        ticks.iter().map(|(_, label)| canvas.width_of(label)).fold(0.0, f64::max)
    };
    let tick_room = widest(&y_ticks(y, cell[3] - cell[1] - 3.4 * em), canvas).clamp(2.8 * em, label_room.max(2.8 * em));
    let margins = match panel.frame {
        Frame::Polar => [2.6 * em, 1.2 * em, 1.8 * em, 2.8 * em],
        _ => [
            tick_room + if panel.y.label.is_empty() { em } else { 2.2 * em },
            0.0,
            if panel.colour_bar.is_some() { 6.5 * em } else { 1.2 * em },
            3.4 * em,
        ],
    };
    let (left, top) = (cell[0] + margins[0], cell[1] + margins[1]);
    let (width, height) = ((cell[2] - margins[2] - left).max(em), (cell[3] - margins[3] - top).max(em));
    let radius = panel.y.range.map_or_else(|| outermost(panel), |range| range[1]);
    if panel.frame == Frame::Polar {
        x = Scale { low: -1.03 * radius, high: 1.03 * radius, log: false };
        y = x;
    }
    if panel.frame != Frame::Free {
        let per_pt = ((x.high - x.low).abs() / width).max((y.high - y.low).abs() / height);
        (x, y) = (x.spanning(per_pt * width), y.spanning(per_pt * height));
    }
    let place = |[a, b]: Point| [left + x.share(a) * width, top + (1.0 - y.share(b)) * height];
    let (right, bottom) = (left + width, top + height);

    if panel.frame == Frame::Polar {
        draw_polar_grid(canvas, radius, &place);
        canvas.text(
            [left + width / 2.0, bottom + 2.0 * em],
            Anchor::Middle,
            &canvas.fitted(&panel.y.label, cell[2] - cell[0]),
        );
    } else {
        canvas.rule(&[[left, top], [left, bottom], [left, bottom], [right, bottom]]);
        let label_width = widest(&x.ticks(&panel.x, 8.0), canvas);
        // A few categories are all named, cut short if need be; many are named at intervals.
        let spacing = if (1..=12).contains(&panel.x.categories.len()) { 2.0 * em } else { label_width + 1.2 * em };
        let x_ticks = x.ticks(&panel.x, width / spacing);
        // A narrow panel may have no room for the labels of even the fewest ticks.
        let every = match &x_ticks[..] {
            [(first, _), (second, _), ..] if panel.x.categories.is_empty() => {
                let gap = (x.share(*second) - x.share(*first)).abs() * width;
                ((widest(&x_ticks, canvas) / gap).ceil() as usize).max(1)
            }
            _ => 1,
        };
        for (index, (value, label)) in x_ticks.iter().enumerate() {
            let at = left + x.share(*value) * width;
            let room = if panel.x.categories.is_empty() { f64::MAX } else { width / x_ticks.len() as f64 };
            canvas.rule(&[[at, bottom], [at, bottom + 0.35 * em]]);
            if index % every == 0 {
                canvas.text([at, bottom + em], Anchor::Middle, &canvas.fitted(label, room));
            }
        }
        for (value, label) in y_ticks(y, height) {
            let at = bottom - y.share(value) * height;
            canvas.rule(&[[left, at], [left - 0.35 * em, at]]);
            canvas.text([left - 0.55 * em, at], Anchor::End, &canvas.fitted(&label, tick_room + 0.4 * em));
        }
        let x_label = canvas.fitted(&panel.x.label, cell[2] - cell[0] - em);
        let centre = (left + width / 2.0).min(cell[2] - 0.5 * em - canvas.width_of(&x_label) / 2.0);
        canvas.text([centre, bottom + 2.4 * em], Anchor::Middle, &x_label);
        canvas.text(
            [cell[0] + 0.9 * em, top + height / 2.0],
            Anchor::Upward,
            &canvas.fitted(&panel.y.label, height + 4.0 * em),
        );
    }

    // A nested <svg> clips without needing an id, so many figures can share one HTML page.
    let [l, t, w, h] = [left, top, width, height].map(tidy);
    canvas.raw(format_args!("<svg x=\"{l}\" y=\"{t}\" width=\"{w}\" height=\"{h}\" viewBox=\"{l} {t} {w} {h}\">"));
    for mark in &panel.marks {
        canvas.mark(&Mark { points: mark.points.iter().copied().map(place).collect(), ..mark.clone() });
    }
    canvas.raw(format_args!("</svg>"));
    let is_empty =
        !panel.marks.iter().flat_map(|mark| &mark.points).any(|point| point.iter().all(|value| value.is_finite()));
    let note = if is_empty && panel.note.is_empty() { "no data" } else { &panel.note };
    canvas.text([left + width / 2.0, top + 0.8 * em], Anchor::Middle, &canvas.fitted(note, width));
    if let Some((label, range)) = &panel.colour_bar {
        draw_colour_bar(canvas, label, *range, [right + 0.7 * em, top, right + 1.5 * em, bottom]);
    }
}

fn outermost(panel: &Panel) -> f64 {
    let radii = panel.marks.iter().flat_map(|mark| &mark.points).map(|&[x, y]| libm::hypot(x, y));
    Some(radii.fold(0.0, f64::max)).filter(|&radius| radius > 0.0).unwrap_or(1.0)
}

fn draw_polar_grid(canvas: &mut Canvas, radius: f64, place: &dyn Fn(Point) -> Point) {
    let (centre, em) = (place([0.0; 2]), canvas.font_pt);
    let radius_pt = place([radius, 0.0])[0] - centre[0];
    let at = |degrees: f64, length: f64| {
        [centre[0] + length * libm::cos(degrees.to_radians()), centre[1] - length * libm::sin(degrees.to_radians())]
    };
    let spokes = (0..8).flat_map(|i| [centre, at(45.0 * f64::from(i), radius_pt)]).collect();
    canvas.mark(&Mark::new(Shape::Segments, spokes, GREY, 0.4).faded(0.5));
    for (degrees, gap) in [(0.0, 1.0), (90.0, 0.8), (180.0, 1.4), (270.0, 0.8)] {
        canvas.text(at(degrees, radius_pt + gap * em), Anchor::Middle, &format!("{degrees}°"));
    }
    let rings = Scale { low: 0.0, high: radius, log: false }.ticks(&Axis::default(), 3.0);
    for (value, label) in rings.into_iter().filter(|(value, _)| *value > 0.0) {
        canvas.mark(&Mark::new(Shape::Rings, vec![centre], GREY, radius_pt * value / radius).faded(0.5));
        canvas.text(at(67.0, radius_pt * value / radius), Anchor::Middle, &label);
    }
}

fn draw_colour_bar(canvas: &mut Canvas, label: &str, [low, high]: [f64; 2], [left, top, right, bottom]: Area) {
    const STEPS: u32 = 48;
    let (em, level) = (canvas.font_pt, |step: u32| bottom + (top - bottom) * f64::from(step) / f64::from(STEPS));
    for step in 0..STEPS {
        canvas.mark(&Mark::new(
            Shape::Area,
            rectangle([left, top], [right, level(step)]),
            &ramp(f64::from(step) / f64::from(STEPS - 1)),
            0.0,
        ));
    }
    for (value, at) in [(low, bottom - 0.4 * em), (high, top + 0.4 * em)] {
        canvas.text([right + 0.3 * em, at], Anchor::Start, &rounded(value, 2).replace('-', "−"));
    }
    // Between the two numbers if it fits there, so that it is not read as the next panel's.
    let gap = if canvas.width_of(label) < bottom - top - 2.4 * em { em } else { 4.0 * em };
    canvas.text([right + gap, (top + bottom) / 2.0], Anchor::Upward, &canvas.fitted(label, bottom - top + 3.0 * em));
}

/// Where each entry starts, wrapped into rows. A legend too long to read keeps a spread of entries.
fn legend_layout<'a>(
    canvas: &Canvas,
    legend: &'a [(String, String)],
    width: f64,
) -> Vec<(Point, &'a (String, String))> {
    let (em, mut at) = (canvas.font_pt, [0.0, 0.0]);
    let place = |entry: &'a (String, String)| {
        let needed = canvas.width_of(&entry.0) + 2.3 * em;
        if at[0] > 0.0 && at[0] + needed > width + em {
            at = [0.0, at[1] + 1.3 * em];
        }
        at[0] += needed;
        ([at[0] - needed, at[1]], entry)
    };
    legend.iter().step_by(legend.len().div_ceil(MOST_IN_LEGEND).max(1)).map(place).collect()
}

fn legend_height(canvas: &Canvas, legend: &[(String, String)], width: f64) -> f64 {
    legend_layout(canvas, legend, width).last().map_or(0.0, |(at, _)| at[1] + 1.7 * canvas.font_pt)
}

fn draw_legend(canvas: &mut Canvas, legend: &[(String, String)], [left, top]: Point, width: f64) {
    let em = canvas.font_pt;
    for ([x, y], (label, colour)) in legend_layout(canvas, legend, width) {
        let [x, y] = [left + x, top + y + 0.7 * em];
        canvas.mark(&Mark::new(Shape::Segments, vec![[x, y], [x + em, y]], colour, 0.45 * em));
        canvas.text([x + 1.3 * em, y], Anchor::Start, &canvas.fitted(label, width - em));
    }
}
