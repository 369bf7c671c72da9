//! Cosine tuning (Georgopoulos et al. 1982), its shifts, and population vectors.

use super::summary::{mean, quantile, sorted};
use crate::random::Generator;
use nalgebra::{Matrix3, Vector3};
use rand::RngExt;

/// rate = baseline + depth · cos(direction − preferred). A flat neuron has NaN for the last two.
#[derive(Clone, Copy, Debug)]
pub struct Cosine {
    pub baseline: f64,
    pub depth: f64,
    pub preferred_deg: f64,
    pub r2: f64,
}

/// Least squares over one mean rate per direction, each with equal weight.
pub struct CosineFitter {
    basis: Vec<Vector3<f64>>,
    inverse: Matrix3<f64>,
}

impl CosineFitter {
    /// Needs three directions that are not nearly the same. They need not be evenly spaced.
    pub fn new(directions_deg: &[f64]) -> Option<Self> {
        let basis: Vec<_> =
            directions_deg.iter().map(|&degrees| unit(degrees)).map(|[x, y]| Vector3::new(1.0, x, y)).collect();
        let gram: Matrix3<f64> = basis.iter().map(|row| row * row.transpose()).sum();
        let is_spread = basis.len() >= 3 && (gram / basis.len() as f64).determinant() > 1e-12;
        Some(Self { inverse: gram.try_inverse().filter(|_| is_spread)?, basis })
    }

    pub fn fit(&self, rates: &[f64]) -> Cosine {
        let average = mean(rates);
        let b =
            self.inverse * self.basis.iter().zip(rates).map(|(row, rate)| row * (rate - average)).sum::<Vector3<f64>>();
        let total: f64 = rates.iter().map(|rate| (rate - average).powi(2)).sum();
        let residual: f64 =
            self.basis.iter().zip(rates).map(|(row, rate)| (rate - average - row.dot(&b)).powi(2)).sum();
        let depth = libm::hypot(b[1], b[2]);
        let is_flat = total.sqrt() <= 1e-13 * average.abs();
        let has_direction = !is_flat && depth > 1e-12 * total.sqrt();
        Cosine {
            baseline: average + b[0],
            depth,
            preferred_deg: if has_direction { direction_deg([b[1], b[2]]) } else { f64::NAN },
            r2: if is_flat { f64::NAN } else { 1.0 - residual / total },
        }
    }
}

impl Cosine {
    pub fn at(&self, direction_deg: f64) -> f64 {
        let modulation = self.depth * libm::cos((direction_deg - self.preferred_deg).to_radians());
        self.baseline + if modulation.is_nan() { 0.0 } else { modulation }
    }
}

/// One neuron's rate in each trial, grouped by direction.
pub type TrialRates = Vec<Vec<f64>>;

pub fn means(rates: &TrialRates) -> Vec<f64> {
    rates.iter().map(|trials| mean(trials)).collect()
}

/// A change of preferred direction, counter-clockwise positive, with a bootstrap over trials.
pub struct Shift {
    pub shift_deg: f64,
    pub interval_deg: [f64; 2],
    pub p: f64,
}

/// `sides` holds the fitter and the rates before, then after.
pub fn shift(sides: [(&CosineFitter, &TrialRates); 2], resamples: usize, generator: &mut Generator) -> Shift {
    let [before, after] = sides.map(|(fitter, rates)| fitter.fit(&means(rates)).preferred_deg);
    let shift_deg = wrapped(after - before);
    if shift_deg.is_nan() {
        return Shift { shift_deg, interval_deg: [f64::NAN; 2], p: f64::NAN };
    }
    let mut resampled = |(fitter, rates): (&CosineFitter, &TrialRates)| {
        let mut draw = |trials: &Vec<f64>| {
            trials.iter().map(|_| trials[generator.random_range(0..trials.len() as u32) as usize]).sum::<f64>()
                / trials.len() as f64
        };
        fitter.fit(&rates.iter().map(&mut draw).collect::<Vec<_>>()).preferred_deg
    };
    // A resample with no direction says nothing of the shift, so it counts as the largest error.
    let errors: Vec<f64> = (0..resamples)
        .map(|_| wrapped(resampled(sides[1]) - resampled(sides[0]) - shift_deg))
        .map(|error| if error.is_nan() { 180.0 } else { error })
        .collect();
    let as_large = errors.iter().filter(|error| error.abs() >= shift_deg.abs()).count();
    let errors = sorted(&errors);
    Shift {
        shift_deg,
        interval_deg: [0.025, 0.975].map(|share| shift_deg + quantile(&errors, share)),
        p: (as_large + 1) as f64 / (resamples + 1) as f64,
    }
}

pub fn unit(direction_deg: f64) -> [f64; 2] {
    let (sin, cos) = libm::sincos(direction_deg.to_radians());
    [cos, sin]
}

/// From 0 up to, but not including, 360. A vector of no length has none.
pub fn direction_deg([x, y]: [f64; 2]) -> f64 {
    if x == 0.0 && y == 0.0 { f64::NAN } else { (libm::atan2(y, x).to_degrees() + 360.0) % 360.0 }
}

/// The same angle, from −180 to 180.
pub fn wrapped(degrees: f64) -> f64 {
    (degrees + 180.0).rem_euclid(360.0) - 180.0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Stream;
    use crate::testing::seeded;
    use proptest::prelude::*;

    const UNEVEN: [f64; 5] = [0.0, 20.0, 95.0, 200.0, 215.0];

    proptest! {
        #![proptest_config(seeded(200))]
        #[test]
        fn a_planted_cosine_is_recovered_from_uneven_directions(baseline in 0.0..50.0, depth in 0.1..30.0, preferred_deg in 0.0..360.0) {
            let planted = Cosine { baseline, depth, preferred_deg, r2: 1.0 };
            let found = CosineFitter::new(&UNEVEN).unwrap().fit(&UNEVEN.map(|direction| planted.at(direction)));
            for error in [found.baseline - baseline, found.depth - depth, wrapped(found.preferred_deg - preferred_deg), found.r2 - 1.0] {
                prop_assert!(error.abs() < 1e-8);
            }
        }
    }

    #[test]
    fn a_flat_neuron_has_no_direction_and_two_directions_give_no_fit() {
        let flat = CosineFitter::new(&UNEVEN).unwrap().fit(&[0.7; 5]);
        assert!(flat.preferred_deg.is_nan() && flat.r2.is_nan() && flat.baseline == 0.7 && flat.depth == 0.0);
        assert!(CosineFitter::new(&[0.0, 90.0]).is_none() && CosineFitter::new(&[0.0, 90.0, 360.0]).is_none());
    }

    #[test]
    fn a_real_shift_is_found_and_false_alarms_are_near_five_percent() {
        let (fitter, mut generator) = (CosineFitter::new(&UNEVEN).unwrap(), Stream::new(1, "test").generator());
        let mut test = |from_deg: f64, to_deg: f64| {
            let mut record = |preferred_deg| {
                let cosine = Cosine { baseline: 20.0, depth: 10.0, preferred_deg, r2: 1.0 };
                UNEVEN
                    .iter()
                    .map(|&direction| {
                        (0..30).map(|_| cosine.at(direction) + generator.random_range(-6.0..6.0)).collect()
                    })
                    .collect()
            };
            let (before, after) = (record(from_deg), record(to_deg));
            shift([(&fitter, &before), (&fitter, &after)], 200, &mut generator)
        };
        let across_zero = test(10.0, 340.0);
        assert!((across_zero.shift_deg + 30.0).abs() < 12.0 && across_zero.p < 0.01);
        let false_alarms = (0..300).filter(|_| test(100.0, 100.0).p < 0.05).count();
        assert!((4..=30).contains(&false_alarms), "{false_alarms}");
    }
}
