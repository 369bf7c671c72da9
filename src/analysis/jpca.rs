//! Principal components, and the rotations within them (jPCA; Churchland et al. 2012).
//!
//! Rates are a matrix with a column per neuron and a row per condition and time, times fastest.

use crate::random::Generator;
use nalgebra::{DMatrix, DVector, SymmetricEigen};
use rand::seq::SliceRandom;

type Matrix = DMatrix<f64>;

/// Divides each neuron by its range plus `soften`, so that strong neurons do not swamp the rest.
pub fn soft_normalise(rates: &mut Matrix, soften: f64) {
    for mut neuron in rates.column_iter_mut() {
        let scale = neuron.max() - neuron.min() + soften;
        neuron /= if scale > 0.0 { scale } else { 1.0 };
    }
}

/// Takes away what all conditions share at each time.
pub fn subtract_condition_mean(rates: &mut Matrix, times: usize) {
    let conditions = rates.nrows() / times;
    for mut neuron in rates.column_iter_mut() {
        for time in 0..times {
            let shared = super::summary::mean(&(0..conditions).map(|c| neuron[c * times + time]).collect::<Vec<_>>());
            (0..conditions).for_each(|c| neuron[c * times + time] -= shared);
        }
    }
}

/// Gives each neuron the conditions in an order of its own. Every time course survives, but not
/// the coordination between neurons.
pub fn shuffle_conditions(rates: &Matrix, times: usize, generator: &mut Generator) -> Matrix {
    let (mut shuffled, mut order) = (rates.clone(), (0..rates.nrows() / times).collect::<Vec<_>>());
    for neuron in 0..rates.ncols() {
        order.shuffle(generator);
        for row in 0..rates.nrows() {
            shuffled[(row, neuron)] = rates[(order[row / times] * times + row % times, neuron)];
        }
    }
    shuffled
}

pub struct Components {
    /// A column per component.
    pub scores: Matrix,
    pub loadings: Matrix,
    /// The sum of squares over all neurons, about their means.
    pub total: f64,
}

/// The leading `count` components, or the number that the rates do have if that is fewer.
pub fn principal_components(rates: &Matrix, count: usize) -> Result<Components, usize> {
    let mut centred = rates.clone();
    for mut neuron in centred.column_iter_mut() {
        let mean = super::summary::mean(neuron.as_slice());
        neuron.add_scalar_mut(-mean);
    }
    // The smaller of the two products has the same leading eigenvalues.
    let is_wide = centred.ncols() > centred.nrows();
    let (values, vectors) =
        descending(if is_wide { &centred * centred.transpose() } else { centred.transpose() * &centred });
    let rank = values.iter().filter(|&&value| value > 1e-12 * values[0]).count();
    if rank < count {
        return Err(rank);
    }
    let mut loadings =
        if is_wide { centred.transpose() * vectors.columns(0, count) } else { vectors.columns(0, count).into_owned() };
    for mut loading in loadings.column_iter_mut() {
        // The largest weight is made positive, so that the sign is no accident.
        let scale = loading.norm().copysign(loading[loading.iamax()]);
        loading /= scale;
    }
    Ok(Components { scores: &centred * &loadings, loadings, total: centred.norm_squared() })
}

pub struct Plane {
    /// The scores on its two axes. Activity turns counter-clockwise in it.
    pub projection: Matrix,
    pub radians_per_step: f64,
    pub variance_fraction: f64,
    pub r2_skew: f64,
    pub r2_full: f64,
}

pub struct Rotations {
    /// Fastest first.
    pub planes: Vec<Plane>,
    pub r2_skew: f64,
    pub r2_full: f64,
}

/// Fits dx = Mx with a free M and with a skew-symmetric one. Gives nothing if the states span
/// too few dimensions.
pub fn rotations(components: &Components, times: usize) -> Option<Rotations> {
    let (scores, k) = (&components.scores, components.scores.ncols());
    let earlier: Vec<usize> = (0..scores.nrows()).filter(|row| (row + 1) % times != 0).collect();
    let x = scores.select_rows(&earlier);
    let dx = scores.select_rows(&earlier.iter().map(|row| row + 1).collect::<Vec<_>>()) - &x;

    // In the eigenvectors of C = XᵀX, the optimum CM + MC = B − Bᵀ is solved entry by entry.
    let (values, basis) = descending(x.transpose() * &x);
    if values[k - 1] <= 1e-13 * values[0] {
        return None;
    }
    let b = basis.transpose() * dx.transpose() * &x * &basis;
    let back = |m: Matrix| &basis * m * basis.transpose();
    let skew = back(Matrix::from_fn(k, k, |i, j| (b[(i, j)] - b[(j, i)]) / (values[i] + values[j])));
    let full = back(Matrix::from_fn(k, k, |i, j| b[(i, j)] / values[j]));
    let errors = [&skew, &full].map(|m| &dx - &x * m.transpose());
    let r2_within = |axes: &Matrix| {
        errors.each_ref().map(|error| 1.0 - (error * axes).norm_squared() / (&dx * axes).norm_squared())
    };

    // MᵀM has each ω² twice; an eigenvector and its image under M span that plane.
    let (mut planes, mut rest) = (Vec::new(), Matrix::identity(k, k));
    for _ in 0..k / 2 {
        let leading = |preferred: Matrix, rest: &Matrix| descending(rest * preferred * rest).1.column(0).into_owned();
        let first: DVector<f64> =
            leading(skew.transpose() * &skew + Matrix::identity(k, k) * skew.norm_squared().max(1e-100), &rest);
        rest -= &first * first.transpose();
        let image = &skew * &first;
        let second =
            if image.norm() > 1e-9 * skew.norm() { image.normalize() } else { leading(Matrix::identity(k, k), &rest) };
        rest -= &second * second.transpose();
        let axes = along_first_states(Matrix::from_columns(&[first, second]), scores, times);
        let (projection, [r2_skew, r2_full]) = (scores * &axes, r2_within(&axes));
        planes.push(Plane {
            variance_fraction: projection.norm_squared() / components.total,
            projection,
            radians_per_step: image.norm(),
            r2_skew,
            r2_full,
        });
    }
    let [r2_skew, r2_full] = r2_within(&Matrix::identity(k, k));
    Some(Rotations { planes, r2_skew, r2_full })
}

/// Turns a plane's axes so that the conditions' first states spread along the first.
fn along_first_states(axes: Matrix, scores: &Matrix, times: usize) -> Matrix {
    let first = scores.select_rows(&(0..scores.nrows()).step_by(times).collect::<Vec<_>>()) * &axes;
    let spread = first.transpose() * first;
    let (sin, cos) = libm::sincos(libm::atan2(2.0 * spread[(0, 1)], spread[(0, 0)] - spread[(1, 1)]) / 2.0);
    axes * Matrix::from_row_slice(2, 2, &[cos, -sin, sin, cos])
}

/// A symmetric matrix's eigenvalues from the largest down, with their vectors.
fn descending(symmetric: Matrix) -> (Vec<f64>, Matrix) {
    let eigen = SymmetricEigen::new(symmetric);
    let mut order: Vec<usize> = (0..eigen.eigenvalues.len()).collect();
    order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
    (order.iter().map(|&i| eigen.eigenvalues[i]).collect(), eigen.eigenvectors.select_columns(&order))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Stream;

    const TIMES: usize = 20;

    /// Eight conditions seen by 30 neurons, each reading the plane along its own angle.
    fn population(state: impl Fn(f64, f64) -> [f64; 2]) -> Matrix {
        Matrix::from_fn(8 * TIMES, 30, |row, neuron| {
            let [x, y] = state((row / TIMES) as f64 * std::f64::consts::FRAC_PI_4, (row % TIMES) as f64);
            let angle = neuron as f64 * std::f64::consts::TAU / 30.0;
            x * angle.cos() + y * angle.sin()
        })
    }

    #[test]
    fn a_pure_rotation_has_its_closed_form_and_shuffling_spoils_it() {
        let rates = population(|phase, t| [(phase + 0.1 * t).cos(), (phase + 0.1 * t).sin()]);
        let found = rotations(&principal_components(&rates, 2).unwrap(), TIMES).unwrap();
        let plane = &found.planes[0];
        for error in [
            plane.radians_per_step - 0.1f64.sin(),
            plane.variance_fraction - 1.0,
            found.r2_full - 1.0,
            found.r2_skew - 0.05f64.cos().powi(2),
        ] {
            assert!(error.abs() < 1e-9, "{error}");
        }
        let (a, b) = (plane.projection.row(0), plane.projection.row(1));
        assert!(a[0] * b[1] - a[1] * b[0] > 0.0);
        let shuffled = shuffle_conditions(&rates, TIMES, &mut Stream::new(1, "test").generator());
        assert!(rotations(&principal_components(&shuffled, 6).unwrap(), TIMES).unwrap().r2_skew < 0.8);
        assert_eq!(principal_components(&rates, 4).err(), Some(2));
    }

    #[test]
    fn pure_growth_does_not_rotate() {
        let rates = population(|phase, t| [phase.cos(), phase.sin()].map(|along| along * 1.1f64.powf(t)));
        let found = rotations(&principal_components(&rates, 2).unwrap(), TIMES).unwrap();
        assert!(
            found.r2_skew.abs() < 1e-9
                && (found.r2_full - 1.0).abs() < 1e-9
                && (found.planes[0].variance_fraction - 1.0).abs() < 1e-9
        );
    }
}
