//! How a population turns its output with posture: by shifting its tuning, or by changing gains
//! under a skewed readout (Todorov's shift and projection indices).

use super::summary::{mean, sd};
use super::tuning::{Cosine, CosineFitter, direction_deg, wrapped};

/// A neuron whose tuning is shallower than this is silent, and has no preferred direction.
const LEAST_DEPTH: f64 = 1e-9;

/// One neuron's response in evenly spaced directions from 0°, at the postures −1, 0 and 1.
pub type Curves = [Vec<f64>; 3];

pub struct Fitter(CosineFitter, Vec<f64>);

impl Fitter {
    pub fn new(directions: usize) -> Option<Self> {
        let degrees: Vec<f64> = (0..directions).map(|k| 360.0 * k as f64 / directions as f64).collect();
        Some(Self(CosineFitter::new(&degrees)?, degrees))
    }

    pub fn fit(&self, curve: &[f64]) -> Cosine {
        let fit = self.0.fit(curve);
        Cosine { preferred_deg: if fit.depth > LEAST_DEPTH { fit.preferred_deg } else { f64::NAN }, ..fit }
    }

    /// The preferred direction at −1 less that at 1, which is positive for a neuron that turns as a muscle does.
    pub fn shift_deg(&self, curves: &Curves) -> f64 {
        wrapped(self.fit(&curves[0]).preferred_deg - self.fit(&curves[2]).preferred_deg)
    }

    /// The mean size of the residual from a cosine.
    pub fn off_cosine(&self, curve: &[f64]) -> f64 {
        let fit = self.0.fit(curve);
        mean(&curve.iter().zip(&self.1).map(|(rate, &degrees)| (rate - fit.at(degrees)).abs()).collect::<Vec<_>>())
    }
}

/// The mean of the values that are defined.
pub fn mean_present(values: impl Iterator<Item = f64>) -> f64 {
    mean(&values.filter(|value| value.is_finite()).collect::<Vec<_>>())
}

/// How far the output would turn from −1 to 1 if each neuron changed its gain and offset, and kept the
/// shape that it has at 0. Each votes with the direction of its readout weights.
pub fn projection_deg(neurons: &[Curves], readout: &[[f64; 2]]) -> f64 {
    let mut votes = [0, 2].map(|_| vec![[0.0; 2]; neurons[0][1].len()]);
    for (curves, weights) in neurons.iter().zip(readout) {
        let (length, level, spread) = (libm::hypot(weights[0], weights[1]), mean(&curves[1]), sd(&curves[1]));
        for (votes, curve) in votes.iter_mut().zip([&curves[0], &curves[2]]).filter(|_| length > 0.0) {
            let (offset, gain) = (mean(curve), if spread > LEAST_DEPTH { sd(curve) / spread } else { 0.0 });
            for (vote, shape) in votes.iter_mut().zip(&curves[1]) {
                (0..2).for_each(|axis| vote[axis] += (offset + gain * (shape - level)) * weights[axis] / length);
            }
        }
    }
    mean_present(
        votes[0].iter().zip(&votes[1]).map(|(&before, &after)| wrapped(direction_deg(after) - direction_deg(before))),
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::tuning::unit;

    /// Twelve directions with a neuron of each slope, whose tuning turns and whose readout is skewed as given.
    fn population(shift_deg: f64, gain: f64, skew_deg: f64) -> (Vec<Curves>, Vec<[f64; 2]>) {
        let neuron = |i: i32| {
            let (preferred_deg, slope) = (30.0 * f64::from(i / 2), f64::from(1 - 2 * (i % 2)));
            let curve = |x: f64| {
                (0..48)
                    .map(|k| {
                        (1.0 + gain * slope * x)
                            * (1.0 + unit(7.5 * f64::from(k) - preferred_deg + x * shift_deg / 2.0)[0])
                    })
                    .collect()
            };
            ([-1.0, 0.0, 1.0].map(curve), unit(preferred_deg + slope * skew_deg))
        };
        (0..24).map(neuron).unzip()
    }

    #[test]
    fn built_populations_give_their_known_shift_and_projection_and_a_silent_neuron_changes_neither() {
        // Gains of 1 ± g under skews of ±s turn the output by atan(g tan s) each way.
        let turn_deg = 2.0 * (0.5 * 40f64.to_radians().tan()).atan().to_degrees();
        for ((shift_deg, gain, skew_deg), expected) in [
            ((70.0, 0.0, 0.0), [70.0, 0.0]),
            ((0.0, 0.5, 40.0), [0.0, turn_deg]),
            ((25.0, 0.5, 40.0), [25.0, turn_deg]),
        ] {
            let ((mut neurons, mut readout), fitter) =
                (population(shift_deg, gain, skew_deg), Fitter::new(48).unwrap());
            neurons.push([0, 1, 2].map(|_| vec![0.0; 48]));
            readout.push([1.0, 0.0]);
            let found = [
                mean_present(neurons.iter().map(|curves| fitter.shift_deg(curves))),
                projection_deg(&neurons, &readout),
            ];
            assert!((found[0] - expected[0]).abs() < 1e-9 && (found[1] - expected[1]).abs() < 1e-9, "{found:?}");
            assert!(fitter.shift_deg(&neurons[24]).is_nan() && fitter.off_cosine(&neurons[0][0]) < 1e-12);
        }
    }
}
