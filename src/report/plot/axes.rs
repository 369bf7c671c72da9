//! An axis's range and ticks.

use super::{Axis, Panel};
use crate::words::rounded;

/// The range is in axis space, which for a log axis is the value's logarithm.
#[derive(Clone, Copy)]
pub struct Scale {
    pub low: f64,
    pub high: f64,
    pub log: bool,
}

impl Scale {
    /// `dimension` is 0 for x and 1 for y.
    pub fn of(panel: &Panel, dimension: usize) -> Self {
        let axis = [&panel.x, &panel.y][dimension];
        let unit = Self { low: 0.0, high: 1.0, log: axis.log };
        let [low, high] = match (axis.range, axis.categories.len() as f64) {
            (Some(range), _) => range.map(|end| unit.space(end)),
            (None, 0.0) => {
                let values = panel.marks.iter().flat_map(|mark| &mark.points).map(|point| unit.space(point[dimension]));
                let Some([low, high]) = extent(values) else { return unit };
                let pad = if high - low > 1e-12 * high.abs() {
                    0.04 * (high - low)
                } else {
                    (0.1 * high.abs()).max(f64::from(high == 0.0))
                };
                [low - pad, high + pad]
            }
            // The first category of a y axis is at the top.
            (None, count) if dimension == 1 => [count - 0.5, -0.5],
            (None, count) => [-0.5, count - 0.5],
        };
        Self { low, high, ..unit }
    }

    /// Where a value lies, from 0 to 1. Infinities land on the ends, and far values stay finite.
    pub fn share(self, value: f64) -> f64 {
        let share = (self.space(value) - self.low) / (self.high - self.low);
        if value.is_infinite() { f64::from((value > 0.0) == (self.high > self.low)) } else { share.clamp(-1e3, 1e3) }
    }

    /// The same centre, with the given span.
    pub fn spanning(self, span: f64) -> Self {
        let (centre, half) = ((self.low + self.high) / 2.0, span.copysign(self.high - self.low) / 2.0);
        Self { low: centre - half, high: centre + half, ..self }
    }

    /// Values with their labels, no more than about `most`.
    pub fn ticks(self, axis: &Axis, most: f64) -> Vec<(f64, String)> {
        if !axis.categories.is_empty() {
            let every = (axis.categories.len() as f64 / most).ceil().max(1.0) as usize;
            return axis
                .categories
                .iter()
                .enumerate()
                .step_by(every)
                .map(|(i, name)| (i as f64, name.clone()))
                .collect();
        }
        let (low, high) = (self.low.min(self.high), self.low.max(self.high));
        let rough = (high - low) / most.clamp(2.5, 8.0);
        let power = libm::exp10(libm::log10(rough).floor());
        let step = [1.0, 2.0, 5.0]
            .map(|factor| factor * power)
            .into_iter()
            .find(|&step| step >= 0.9 * rough)
            .unwrap_or(10.0 * power);
        // One tick gives no scale.
        let step = if (high / step).floor() - (low / step).ceil() < 1.0 && step > power {
            (0.5 * step / power).floor() * power
        } else {
            step
        };
        let step = match () {
            () if self.log && high - low >= 1.0 => step.max(1.0),
            () if axis.label.ends_with("(°)") && high - low > 180.0 && high - low < 800.0 => {
                90.0 * (rough / 90.0).ceil()
            }
            () => step,
        };
        let first = (low / step - 1e-9).ceil();
        let values = (0..20).map(|i| (first + f64::from(i)) * step).take_while(|&value| value <= high + 1e-9 * step);
        let tick = |value: f64| {
            if self.log { (libm::exp10(value), rounded(libm::exp10(value), 2)) } else { (value, rounded(value, 12)) }
        };
        values.map(tick).map(|(value, label)| (value, label.replace('-', "−"))).collect()
    }

    fn space(self, value: f64) -> f64 {
        match self.log {
            true if value > 0.0 => libm::log10(value),
            true => f64::NAN,
            false => value,
        }
    }
}

/// The least and greatest of the finite values.
pub fn extent(values: impl IntoIterator<Item = f64>) -> Option<[f64; 2]> {
    values
        .into_iter()
        .filter(|value| value.is_finite())
        .map(|value| [value; 2])
        .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
}

/// Gives the panels one range on an axis, so that they can be compared by eye.
pub fn share_range(panels: &mut [Panel], dimension: usize) {
    let marks = panels.iter().flat_map(|panel| &panel.marks).cloned().collect();
    let Some(all) = panels.first().map(|first| Panel { marks, ..first.clone() }) else { return };
    let scale = Scale::of(&all, dimension);
    for panel in panels {
        let axis = if dimension == 0 { &mut panel.x } else { &mut panel.y };
        if axis.categories.is_empty() {
            axis.range = Some([scale.low, scale.high].map(|end| if scale.log { libm::exp10(end) } else { end }));
        }
    }
}
