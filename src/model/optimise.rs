//! Descent by line searches, along conjugate gradients or BFGS directions.
//!
//! argmin does the line searches. The loop around them is ours, because its solvers start every
//! search at a step of 1 and give up at the first that fails.

use argmin::core::{CostFunction, Error, Executor, Gradient};
use argmin::solver::linesearch::{LineSearch, MoreThuenteLineSearch};
use std::cell::RefCell;

/// Wolfe's two constants, and the evaluations that one search may take, as in Rasmussen's minimize.m.
const WOLFE: (f64, f64) = (0.05, 0.1);
const MOST_EVALUATIONS: u64 = 20;

#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    PolakRibiere,
    Bfgs,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    Finished,
    /// Not even the steepest descent could lower the cost.
    Stalled,
    /// The cost or its gradient is not finite.
    Diverged,
}

struct Point {
    place: Vec<f64>,
    cost: f64,
    gradient: Vec<f64>,
}

/// The cost along one direction. It keeps the lowest point, and the latest since argmin asks for its slope separately.
struct Line<'a, F> {
    objective: &'a RefCell<F>,
    from: &'a Point,
    direction: &'a [f64],
    latest: RefCell<Option<[f64; 3]>>,
    lowest: RefCell<Option<(f64, Point)>>,
}

impl<F: FnMut(&[f64]) -> (f64, Vec<f64>)> Line<'_, F> {
    /// The step, the cost and the slope.
    fn at(&self, step: f64) -> [f64; 3] {
        if let Some(latest) = self.latest.borrow().filter(|latest| latest[0] == step) {
            return latest;
        }
        let place: Vec<f64> = self.from.place.iter().zip(self.direction).map(|(x, along)| x + step * along).collect();
        let (cost, gradient) = (self.objective.borrow_mut())(&place);
        let slope = dot(&gradient, self.direction);
        // A wall, from which the search backs away.
        let found = if (cost + slope).is_finite() {
            [step, cost, slope]
        } else {
            [step, 10.0 * self.from.cost.abs() + 1.0, 1e3 / step]
        };
        let mut lowest = self.lowest.borrow_mut();
        if found[1] < lowest.as_ref().map_or(self.from.cost, |(_, point)| point.cost) {
            *lowest = Some((step, Point { place, cost, gradient }));
        }
        *self.latest.borrow_mut().insert(found)
    }
}

impl<F: FnMut(&[f64]) -> (f64, Vec<f64>)> CostFunction for &Line<'_, F> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, step: &Vec<f64>) -> Result<f64, Error> {
        Ok(self.at(step[0])[1])
    }
}

impl<F: FnMut(&[f64]) -> (f64, Vec<f64>)> Gradient for &Line<'_, F> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, step: &Vec<f64>) -> Result<Vec<f64>, Error> {
        Ok(vec![self.at(step[0])[2]])
    }
}

/// Moves `place` downhill by up to this many line searches. `watch` sees the place after each.
pub fn descend(
    place: &mut Vec<f64>,
    method: Method,
    searches: usize,
    objective: impl FnMut(&[f64]) -> (f64, Vec<f64>),
    mut watch: impl FnMut(&[f64], f64),
) -> Ending {
    let objective = RefCell::new(objective);
    let (cost, gradient) = (objective.borrow_mut())(place);
    let mut at = Point { place: place.clone(), cost, gradient };
    if !(cost + dot(&at.gradient, &at.gradient)).is_finite() {
        return Ending::Diverged;
    }
    // The next direction and step. With none, the search starts afresh.
    let mut next: Option<(Vec<f64>, f64)> = None;
    // BFGS's inverse Hessian.
    let mut inverse: Vec<Vec<f64>> = Vec::new();
    for _ in 0..searches {
        let is_fresh = next.is_none();
        let (direction, step) = next.take().unwrap_or_else(|| {
            inverse.clear();
            (at.gradient.iter().map(|slope| -slope).collect(), 1.0 / (1.0 + dot(&at.gradient, &at.gradient)))
        });
        let Some((step, lower)) = search(&objective, &at, &direction, step, method) else {
            if is_fresh {
                return Ending::Stalled;
            }
            watch(&at.place, at.cost);
            continue;
        };
        let change: Vec<f64> = lower.gradient.iter().zip(&at.gradient).map(|(new, old)| new - old).collect();
        let onward: Vec<f64> = if method == Method::Bfgs {
            update_inverse(&mut inverse, &direction.iter().map(|along| along * step).collect::<Vec<_>>(), &change);
            inverse.iter().map(|row| -dot(row, &lower.gradient)).collect()
        } else {
            let beta = dot(&lower.gradient, &change) / dot(&at.gradient, &at.gradient);
            direction.iter().zip(&lower.gradient).map(|(along, slope)| beta * along - slope).collect()
        };
        let slope = dot(&onward, &lower.gradient);
        let guess = if method == Method::Bfgs { 1.0 } else { step * (dot(&direction, &at.gradient) / slope).min(10.0) };
        (next, at) = ((slope < 0.0).then_some((onward, guess)), lower);
        place.clone_from(&at.place);
        watch(&at.place, at.cost);
    }
    Ending::Finished
}

/// The step to a lower point, with that point.
fn search<F: FnMut(&[f64]) -> (f64, Vec<f64>)>(
    objective: &RefCell<F>,
    from: &Point,
    direction: &[f64],
    step: f64,
    method: Method,
) -> Option<(f64, Point)> {
    let line = Line { objective, from, direction, latest: RefCell::new(None), lowest: RefCell::new(None) };
    let mut solver = MoreThuenteLineSearch::new()
        .with_c(WOLFE.0, if method == Method::Bfgs { 0.9 } else { WOLFE.1 })
        .ok()?
        .with_bounds(1e-30, 1e30)
        .ok()?;
    solver.search_direction(vec![1.0]);
    solver.initial_step_length(step).ok()?;
    let slope = vec![dot(&from.gradient, direction)];
    // A search that breaks down may still have passed a lower point.
    let _ = Executor::new(&line, solver)
        .configure(|state| state.param(vec![0.0]).cost(from.cost).gradient(slope).max_iters(MOST_EVALUATIONS))
        .run();
    line.lowest.into_inner()
}

fn update_inverse(inverse: &mut Vec<Vec<f64>>, moved: &[f64], change: &[f64]) {
    let curvature = dot(moved, change);
    if curvature <= 0.0 {
        return;
    } else if inverse.is_empty() {
        let scale = curvature / dot(change, change);
        *inverse = (0..moved.len())
            .map(|row| (0..moved.len()).map(|column| scale * f64::from(row == column)).collect())
            .collect();
    }
    let bent: Vec<f64> = inverse.iter().map(|row| dot(row, change)).collect();
    let factor = 1.0 + dot(change, &bent) / curvature;
    for (i, row) in inverse.iter_mut().enumerate() {
        for (j, entry) in row.iter_mut().enumerate() {
            *entry += (factor * moved[i] * moved[j] - bent[i] * moved[j] - moved[i] * bent[j]) / curvature;
        }
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_methods_find_the_bottom_of_rosenbrocks_valley_and_say_how_they_ended() {
        let valley = |p: &[f64]| {
            let (x, gap) = (p[0], p[1] - p[0] * p[0]);
            ((1.0 - x).powi(2) + 100.0 * gap * gap, vec![2.0 * (x - 1.0) - 400.0 * x * gap, 200.0 * gap])
        };
        for method in [Method::PolakRibiere, Method::Bfgs] {
            let mut place = vec![-1.2, 1.0];
            assert_eq!(descend(&mut place, method, 3, valley, |_, _| {}), Ending::Finished);
            assert_eq!(descend(&mut place, method, 1000, valley, |_, _| {}), Ending::Stalled);
            assert!((place[0] - 1.0).abs() < 1e-6 && (place[1] - 1.0).abs() < 1e-6, "{place:?}");
            assert_eq!(descend(&mut place, method, 3, |_| (f64::NAN, vec![0.0; 2]), |_, _| {}), Ending::Diverged);
        }
    }
}
