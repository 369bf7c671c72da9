//! Least squares with weak priors and bounds, for residuals that come from simulations, and intervals for the result.
//!
//! argmin's trust region takes Gauss–Newton steps. Each parameter is measured in SDs of its prior, so that one radius
//! and one step for differences serve them all.

use super::t_test::critical_t;
use argmin::core::{CostFunction, Error, Gradient, Hessian, IterState, Problem, Solver, State};
use argmin::solver::trustregion::{Steihaug, TrustRegion};
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;
use std::cell::RefCell;

/// Wide enough to step over the graininess of sampled measures.
const DIFFERENCE_STEP: f64 = 0.2;
const MOST_STEPS: usize = 30;
/// In SDs of a prior.
const FAR: f64 = 2.5;
/// The search ends after this many steps in a row that gain less than this much log-likelihood.
const IDLE: (usize, f64) = (2, 0.25);

#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: String,
    /// Whether it is searched, and its prior is normal, on the scale of logarithms.
    pub is_log: bool,
    /// The prior's centre, or the value of a parameter that is not free.
    pub usual: f64,
    /// The prior's SD, on that scale.
    pub spread: f64,
    pub bounds: [f64; 2],
    /// It takes only multiples of this, unless this is 0.
    pub grid: f64,
    pub is_free: bool,
}

pub struct Interval {
    pub estimate: f64,
    pub ends: [f64; 2],
    /// On the parameter's scale.
    pub standard_error: f64,
    pub is_identified: bool,
}

/// Gives residuals of about unit variance from the parameters' values, or nothing where the model cannot be built.
pub type Residuals<'a> = &'a (dyn Fn(&[f64]) -> Option<Vec<f64>> + Sync);

pub struct Estimation<'a> {
    pub parameters: &'a [Parameter],
    pub residuals: Residuals<'a>,
}

/// The residuals with each parameter on its grid, and those between grid points.
type Pair = [DVector<f64>; 2];

/// The place in SDs of the priors, with the residuals there and, once they are needed, their slopes.
struct Point {
    place: Vec<f64>,
    residuals: Option<Pair>,
    slopes: Option<DMatrix<f64>>,
}

struct Objective<'a> {
    estimation: &'a Estimation<'a>,
    latest: RefCell<Option<Point>>,
}

impl Parameter {
    pub fn scaled(&self, value: f64) -> f64 {
        if self.is_log { libm::log(value) } else { value }
    }

    pub fn unscaled(&self, scaled: f64) -> f64 {
        if self.is_log { libm::exp(scaled) } else { scaled }
    }

    /// The value so many SDs from the usual one.
    pub fn at(&self, sds: f64) -> f64 {
        let value = self.off_grid(sds);
        if self.grid > 0.0 { ((value / self.grid).round() * self.grid * 1e12).round() / 1e12 } else { value }
    }

    fn off_grid(&self, sds: f64) -> f64 {
        self.unscaled(self.scaled(self.usual) + sds * self.spread).clamp(self.bounds[0], self.bounds[1])
    }

    fn place_of(&self, value: f64) -> f64 {
        (self.scaled(value) - self.scaled(self.usual)) / self.spread
    }

    fn range(&self) -> [f64; 2] {
        self.bounds.map(|bound| self.place_of(bound))
    }
}

impl Estimation<'_> {
    /// The values that fit best, from a search that begins at `start`. `None` if the model cannot be built there.
    pub fn search(&self, start: &[f64]) -> Option<Vec<f64>> {
        let objective = Objective { estimation: self, latest: RefCell::new(None) };
        let mut place = self.within_bounds(&self.place_of(start));
        objective.cost_at(&place)?;
        if place.is_empty() {
            return Some(place);
        }
        let mut solver =
            TrustRegion::new(Steihaug::new().with_max_iters(200)).with_radius(2.0).ok()?.with_max_radius(8.0).ok()?;
        let (mut problem, mut idle) = (Problem::new(&objective), 0);
        let mut state = solver.init(&mut problem, IterState::new().param(place.clone())).ok()?.0;
        for _ in 0..MOST_STEPS {
            let before = state.cost;
            let Ok((next, _)) = solver.next_iter(&mut problem, state) else { break };
            place = self.within_bounds(next.param.as_ref()?);
            // A step that is refused costs one evaluation, and only shrinks the region.
            idle += match before - next.cost {
                0.0 => 1,
                gain if gain < IDLE.1 => 3,
                _ => -idle,
            };
            if idle >= 3 * IDLE.0 as isize {
                break;
            }
            state = next.param(place.clone());
        }
        Some(self.values_at(&place))
    }

    /// Searches on from the best of some far values of each parameter in turn, if any is better. A parameter may have
    /// no effect near its usual value, as the noise of a sense has none until the brain stops relying on it.
    pub fn search_afar(&self, values: Vec<f64>) -> Option<Vec<f64>> {
        let cost = |place: &[f64]| Objective { estimation: self, latest: RefCell::new(None) }.cost_at(place);
        let here = self.place_of(&values);
        let probe = |(i, sds): (usize, f64)| {
            let mut there = here.clone();
            there[i] = sds;
            Some((cost(&there)?, there))
        };
        let far: Vec<(usize, f64)> = (0..here.len()).flat_map(|i| [(i, -FAR), (i, FAR)]).collect();
        let probes: Vec<_> = far.into_par_iter().filter_map(probe).collect();
        match probes.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)) {
            // The others may have made up for it, so a gain in the fit is enough, whatever the prior says.
            Some((least, there)) if least - FAR * FAR / 2.0 < cost(&here)? - 1.0 => {
                let found = self.search(&self.values_at(&there))?;
                Some(if cost(&self.place_of(&found))? < cost(&here)? { found } else { values })
            }
            _ => Some(values),
        }
    }

    /// 95% intervals. `noise` holds draws of what sampling adds to the residuals, such as from a bootstrap.
    ///
    /// The draws go through the linearised fit. Their variance grows by as much as the residuals exceed them, and
    /// the prior's pull is added, which leaves a parameter that the data do not fix with the prior's interval.
    pub fn intervals(&self, values: &[f64], noise: &[Vec<f64>], degrees_of_freedom: f64) -> Option<Vec<Interval>> {
        let place = self.place_of(values);
        let residuals = self.residuals_at(&place)?;
        let noise = DMatrix::from_fn(residuals.len(), noise.len(), |row, draw| noise[draw][row]);
        let errors = |slopes: DMatrix<f64>| {
            let inverse = curvature(&slopes).cholesky()?.inverse();
            let moves = product(&inverse, &product(&slopes.transpose(), &noise));
            let left_over = (&noise - product(&slopes, &moves)).norm_squared() / noise.ncols() as f64;
            let misfit = (residuals.norm_squared() / left_over).max(1.0);
            let variance =
                |i: usize| misfit * moves.row(i).norm_squared() / noise.ncols() as f64 + inverse.row(i).norm_squared();
            Some((0..place.len()).map(|i| variance(i).sqrt()).collect::<Vec<_>>())
        };
        // The second slopes span each interval, and so see past graininess and allow for some curvature.
        let first = errors(self.slopes(&place, &residuals, &vec![[0.0, DIFFERENCE_STEP]; place.len()]))?;
        let spans: Vec<_> = first.iter().map(|error| [(1.5 * error).clamp(DIFFERENCE_STEP, 1.5); 2]).collect();
        let (errors, t) = (errors(self.slopes(&place, &residuals, &spans))?, critical_t(0.025, degrees_of_freedom));
        let interval = |(i, parameter): (usize, &Parameter)| {
            let error = libm::hypot(errors[i], parameter.grid / parameter.spread / 12f64.sqrt());
            let standard_error = error * parameter.spread;
            Interval {
                estimate: values[i],
                ends: [-t, t].map(|side| parameter.off_grid(place[i] + side * error)),
                standard_error,
                is_identified: error < 0.5 && !(parameter.is_log && t * standard_error > std::f64::consts::LN_2),
            }
        };
        Some(self.parameters.iter().enumerate().map(interval).collect())
    }

    fn place_of(&self, values: &[f64]) -> Vec<f64> {
        self.parameters.iter().zip(values).map(|(parameter, &value)| parameter.place_of(value)).collect()
    }

    fn values_at(&self, place: &[f64]) -> Vec<f64> {
        self.parameters.iter().zip(place).map(|(parameter, &sds)| parameter.at(sds)).collect()
    }

    fn within_bounds(&self, place: &[f64]) -> Vec<f64> {
        let within = |(parameter, sds): (&Parameter, &f64)| sds.clamp(parameter.range()[0], parameter.range()[1]);
        self.parameters.iter().zip(place).map(within).collect()
    }

    fn residuals_at(&self, place: &[f64]) -> Option<DVector<f64>> {
        (self.residuals)(&self.values_at(place))
            .filter(|all| all.iter().all(|value| value.is_finite()))
            .map(DVector::from_vec)
    }

    /// A cost that moved in steps would end the search, since a short move would gain nothing.
    fn interpolated(&self, place: &[f64]) -> Option<Pair> {
        let on_grid = self.residuals_at(place)?;
        let mut between = on_grid.clone();
        for (i, parameter) in self.parameters.iter().enumerate().filter(|(_, parameter)| parameter.grid > 0.0) {
            let steps = (parameter.off_grid(place[i]) - parameter.at(place[i])) / parameter.grid;
            let mut beside = place.to_vec();
            beside[i] = parameter.place_of(parameter.at(place[i]) + parameter.grid.copysign(steps));
            between += self.residuals_at(&beside).map_or(&on_grid * 0.0, |there| (there - &on_grid) * steps.abs());
        }
        Some([on_grid, between])
    }

    /// By differences, each over a span that reaches so far down and up. At a bound the span turns inward.
    fn slopes(&self, place: &[f64], here: &DVector<f64>, spans: &[[f64; 2]]) -> DMatrix<f64> {
        let slope = |i: usize| {
            let (parameter, [down, up]) = (&self.parameters[i], spans[i]);
            let step = parameter.grid / parameter.spread;
            let [down, up] = [down, up].map(|side| side.max(step));
            let down = if place[i] + up > parameter.range()[1] { down.max(up) } else { down };
            let end = |step: f64| {
                let mut moved = place.to_vec();
                moved[i] = parameter.place_of(parameter.at(place[i] + step));
                let there = (step != 0.0).then(|| self.residuals_at(&moved)).flatten();
                there.map_or((parameter.place_of(parameter.at(place[i])), here.clone()), |there| (moved[i], there))
            };
            let ((from, low), (to, high)) = (end(-down), end(up));
            if to > from { (high - low) / (to - from) } else { DVector::zeros(here.len()) }
        };
        let columns: Vec<_> = (0..place.len()).into_par_iter().map(slope).collect();
        DMatrix::from_fn(here.len(), place.len(), |row, column| columns[column][row])
    }
}

impl Objective<'_> {
    fn with_point<T>(&self, place: &[f64], read: impl FnOnce(&mut Point) -> Option<T>) -> Option<T> {
        let (place, mut latest) = (self.estimation.within_bounds(place), self.latest.borrow_mut());
        latest.take_if(|point| point.place != place);
        read(latest.get_or_insert_with(|| Point {
            residuals: self.estimation.interpolated(&place),
            place,
            slopes: None,
        }))
    }

    fn cost_at(&self, place: &[f64]) -> Option<f64> {
        self.with_point(place, |point| {
            Some(
                (point.residuals.as_ref()?[1].norm_squared() + point.place.iter().map(|sds| sds * sds).sum::<f64>())
                    / 2.0,
            )
        })
    }

    /// The gradient and Gauss–Newton's Hessian. A parameter that presses against its bound is held there.
    fn derivatives(&self, place: &[f64]) -> Result<(Vec<f64>, Vec<Vec<f64>>), Error> {
        let found = self.with_point(place, |Point { place, residuals, slopes }| {
            let ([on_grid, residuals], count) = (residuals.as_ref()?, place.len());
            let slopes = slopes
                .get_or_insert_with(|| self.estimation.slopes(place, on_grid, &vec![[0.0, DIFFERENCE_STEP]; count]));
            let gradient: Vec<f64> = (0..count).map(|i| slopes.column(i).dot(residuals) + place[i]).collect();
            let is_held = |i: usize| {
                let [low, high] = self.estimation.parameters[i].range();
                if gradient[i] > 0.0 { place[i] <= low } else { place[i] >= high }
            };
            let hessian = curvature(slopes);
            let entry = |i: usize, j: usize| if is_held(i) || is_held(j) { f64::from(i == j) } else { hessian[(i, j)] };
            Some((
                (0..count).map(|i| if is_held(i) { 0.0 } else { gradient[i] }).collect(),
                (0..count).map(|i| (0..count).map(|j| entry(i, j)).collect()).collect(),
            ))
        });
        found.ok_or_else(|| Error::msg("the model cannot be built here"))
    }
}

impl CostFunction for &Objective<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, place: &Vec<f64>) -> Result<f64, Error> {
        Ok(self.cost_at(place).unwrap_or(f64::MAX))
    }
}

impl Gradient for &Objective<'_> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, place: &Vec<f64>) -> Result<Vec<f64>, Error> {
        Ok(self.derivatives(place)?.0)
    }
}

impl Hessian for &Objective<'_> {
    type Param = Vec<f64>;
    type Hessian = Vec<Vec<f64>>;

    fn hessian(&self, place: &Vec<f64>) -> Result<Vec<Vec<f64>>, Error> {
        Ok(self.derivatives(place)?.1)
    }
}

/// JᵀJ, and the priors' identity.
fn curvature(slopes: &DMatrix<f64>) -> DMatrix<f64> {
    product(&slopes.transpose(), slopes) + DMatrix::identity(slopes.ncols(), slopes.ncols())
}

/// nalgebra's own product of large matrices rounds differently from one processor to the next.
fn product(left: &DMatrix<f64>, right: &DMatrix<f64>) -> DMatrix<f64> {
    DMatrix::from_fn(left.nrows(), right.ncols(), |i, j| {
        left.row(i).iter().zip(&right.column(j)).map(|(a, b)| a * b).sum()
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Stream;
    use rand::RngExt;
    use rand_distr::StandardNormal;

    fn parameter(is_log: bool, bounds: [f64; 2]) -> Parameter {
        Parameter { name: String::new(), is_log, usual: 1.0, spread: 1.0, bounds, grid: 0.0, is_free: true }
    }

    #[test]
    fn a_decay_is_recovered_a_bound_holds_and_what_the_data_do_not_fix_keeps_its_prior() {
        let parameters = [
            parameter(true, [0.01, 100.0]),
            parameter(true, [0.01, 100.0]),
            parameter(false, [0.0, 1.5]),
            parameter(true, [1e-3, 1e3]),
        ];
        let residuals = |values: &[f64]| {
            let miss = |t: f64| (values[0] * (-t / values[1]).exp() - 3.0 * (-t / 0.4).exp()) / 0.001;
            Some((0..20).map(|i| miss(f64::from(i) / 10.0)).chain([values[2] - 9.0]).collect())
        };
        let estimation = Estimation { parameters: &parameters, residuals: &residuals };
        let found = estimation.search(&[1.0; 4]).unwrap();
        assert!(
            found.iter().zip([3.0, 0.4, 1.5, 1.0]).all(|(found, truth)| (found / truth - 1.0).abs() < 2e-3),
            "{found:?}"
        );
        assert!(Estimation { parameters: &parameters, residuals: &|_| None }.search(&[1.0; 4]).is_none());
    }

    #[test]
    fn a_value_beyond_a_plateau_is_found_from_afar() {
        let parameters = [parameter(false, [-10.0, 10.0])];
        let estimation =
            Estimation { parameters: &parameters, residuals: &|values| Some(vec![100.0 * (values[0].max(2.0) - 3.2)]) };
        let stuck = estimation.search(&[1.0]).unwrap();
        assert_eq!(stuck, [1.0]);
        assert!((estimation.search_afar(stuck).unwrap()[0] - 3.2).abs() < 1e-3);
    }

    #[test]
    fn the_interval_of_a_mean_is_the_textbook_one() {
        let parameters = [parameter(false, [-10.0, 10.0]), parameter(true, [1e-3, 1e3])];
        let residuals = |values: &[f64]| Some(vec![(values[0] - 1.2) / 0.5; 100]);
        let mut generator = Stream::new(1, "test").generator();
        let noise: Vec<Vec<f64>> =
            (0..4000).map(|_| (0..100).map(|_| generator.sample(StandardNormal)).collect()).collect();
        let found =
            Estimation { parameters: &parameters, residuals: &residuals }.intervals(&[1.2, 1.0], &noise, 1e6).unwrap();
        assert!(found[0].is_identified && ((found[0].ends[1] - 1.2) / (1.96 * 0.5 / 10.0) - 1.0).abs() < 0.03);
        assert!(!found[1].is_identified && (found[1].ends[1].ln() - 1.96).abs() < 1e-3);
    }
}
