//! The leaky integrate-and-fire neuron, with a threshold of 1 and a reset to 0.

use crate::lanes::{Wide, polynomial};

pub const MEMBRANE_S: f64 = 0.02;
pub const REFRACTORY_S: f64 = 0.002;
/// The series in `step` are exact to single precision up to this step.
pub const LONGEST_STEP_S: f64 = 0.002;

/// The steady rate for a constant current J, which is 1 / (τref + τm ln(J / (J − 1))) above the threshold.
#[inline(always)]
pub fn rates_hz(currents: Wide) -> Wide {
    let above = currents.zip(Wide::ZERO, |current, _| if current > 1.0 { current } else { 2.0 });
    currents.above(1.0) / (above / (above - 1.0)).ln().mul_add(MEMBRANE_S as f32, REFRACTORY_S as f32)
}

/// The gain and bias of a neuron that starts to fire at an input of `intercept`, and reaches `top_hz` at 1.
pub fn gain_and_bias(top_hz: f64, intercept: f64) -> (f64, f64) {
    let gain = (-1.0 / libm::expm1((REFRACTORY_S - 1.0 / top_hz) / MEMBRANE_S) - 1.0) / (1.0 - intercept);
    (gain, 1.0 - gain * intercept)
}

/// Advances one neuron, and gives 1 if it spiked. The moment of a spike within the step is kept in
/// the refractory time, so rates do not depend on the step. There are no branches, so it vectorises.
#[inline(always)]
pub fn step(voltage: &mut f32, refractory_s: &mut f32, current: f32, dt_s: f32) -> f32 {
    let left_s = *refractory_s - dt_s;
    let at_least_0 = |value: f32| if value > 0.0 { value } else { 0.0 };
    let x = at_least_0(dt_s - at_least_0(left_s)) * (1.0 / MEMBRANE_S) as f32;
    // 1 − exp(−x)
    let charged = x * polynomial(x, [1.0 / 120.0, -1.0 / 24.0, 1.0 / 6.0, -1.0 / 2.0, 1.0]);
    let next = (current - *voltage).mul_add(charged, *voltage);
    // −ln(1 − u), which is the time since the threshold was crossed, in membrane constants
    let u = (next - 1.0) / (current - 1.0);
    let since = u * polynomial(u, [1.0 / 6.0, 1.0 / 5.0, 1.0 / 4.0, 1.0 / 3.0, 1.0 / 2.0, 1.0]);
    let spiked = next > 1.0;
    *refractory_s = if spiked { REFRACTORY_S as f32 + dt_s - MEMBRANE_S as f32 * since } else { left_s };
    *voltage = if spiked { 0.0 } else { at_least_0(next) };
    if spiked { 1.0 } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rates_gains_and_spike_counts_match_the_closed_forms() {
        let ((gain, bias), rate_hz) =
            (gain_and_bias(200.0, 0.0), |current: f32| f64::from(rates_hz(current.into()).0[0]));
        assert!((rate_hz(2.0) - 63.04).abs() < 1e-4 && (gain - 6.179162).abs() < 1e-6 && bias == 1.0);
        for (current, dt_s) in [(0.99, 1e-3), (1.05, 1e-3), (2.0, 2e-3), (30.0, 1e-3), (30.0, 2.5e-4)] {
            let (mut voltage, mut refractory_s) = (0.0, 0.0);
            let spikes: f32 =
                (0..(20.0 / dt_s) as usize).map(|_| step(&mut voltage, &mut refractory_s, current, dt_s)).sum();
            assert!((f64::from(spikes) - 20.0 * rate_hz(current)).abs() <= 1.0, "{current}: {spikes}");
        }
    }
}
