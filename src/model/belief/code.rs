//! How a number becomes spikes, and back (Penny 2020, section 2.5). Decoding is always affine.

/// Guards a decoded value against landing in the bin below when it is coded again.
const BIN_SLACK: f64 = 1e-7;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Code {
    /// Successive approximation over ±`limit`, most significant bit first.
    /// `within_bin` says where in its bin a word decodes to: 0 is the bottom, 0.5 the middle.
    Binary { limit: f64, bits: usize, within_bin: f64 },
    /// Motor units of doubling strength that sum to `limit`: the positive ones from the
    /// strongest down, then the negative ones (eq. 2b).
    Motor { limit: f64, bits: usize },
    /// The number itself, as in Berniker and Penny (2018). It is not a neuron.
    Analog { limit: f64 },
}

impl Code {
    pub fn units(self) -> usize {
        match self {
            Self::Binary { bits, .. } => bits,
            Self::Motor { bits, .. } => 2 * bits,
            Self::Analog { .. } => 1,
        }
    }

    /// The distance between neighbouring values.
    pub fn step(self) -> f64 {
        match self {
            Self::Binary { limit, bits, .. } => 2.0 * limit / f64::from(1u32 << bits),
            Self::Motor { limit, bits } => limit / f64::from((1u32 << bits) - 1),
            Self::Analog { .. } => 1.0,
        }
    }

    /// The value when no unit fires.
    pub fn offset(self) -> f64 {
        match self {
            Self::Binary { limit, within_bin, .. } => within_bin * self.step() - limit,
            Self::Motor { .. } | Self::Analog { .. } => 0.0,
        }
    }

    /// What a spike of this unit adds, in steps.
    pub fn steps_of(self, unit: usize) -> i32 {
        match self {
            Self::Motor { bits, .. } if unit >= bits => -(1 << (2 * bits - 1 - unit)),
            Self::Binary { bits, .. } | Self::Motor { bits, .. } => 1 << (bits - 1 - unit),
            Self::Analog { .. } => 1,
        }
    }

    /// What a spike of this unit adds to the value.
    pub fn worth(self, unit: usize) -> f64 {
        f64::from(self.steps_of(unit)) * self.step()
    }

    /// The units that fire for a value, as bits with the first unit highest. Values beyond the limit saturate.
    #[inline(always)]
    pub fn word(self, value: f64) -> u32 {
        let whole = |steps: f64, bits: usize| {
            // Adding 2⁵² leaves a whole number in the low bits; unlike a cast, this vectorises.
            (steps.max(0.0).min(f64::from((1u32 << bits) - 1)).floor() + 4_503_599_627_370_496.0).to_bits() as u32
        };
        match self {
            Self::Binary { limit, bits, .. } => whole((value + limit) / self.step() + BIN_SLACK, bits),
            Self::Motor { bits, .. } => {
                whole(value.abs() / self.step() + 0.5, bits) << if value < 0.0 { 0 } else { bits }
            }
            Self::Analog { .. } => 0,
        }
    }

    /// Calls `set(unit, activity)` for each unit.
    pub fn encode(self, value: f64, mut set: impl FnMut(usize, f64)) {
        if let Self::Analog { .. } = self {
            return set(0, value);
        }
        let (word, units) = (self.word(value), self.units());
        for unit in 0..units {
            set(unit, f64::from((word >> (units - 1 - unit)) & 1));
        }
    }

    pub fn decode(self, activity: impl Fn(usize) -> f64) -> f64 {
        let steps: f64 = (0..self.units()).map(|unit| f64::from(self.steps_of(unit)) * activity(unit)).sum();
        self.offset() + steps * self.step()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::seeded;
    use proptest::prelude::*;

    fn word(code: Code, value: f64) -> Vec<f64> {
        let mut word = vec![0.0; code.units()];
        code.encode(value, |unit, activity| word[unit] = activity);
        word
    }

    #[test]
    fn the_worked_example_of_the_thesis() {
        let code = Code::Binary { limit: 0.3, bits: 3, within_bin: 0.0 };
        assert_eq!(word(code, -0.2), [0.0, 0.0, 1.0]);
        assert_eq!(word(code, 7.0), [1.0; 3]);
        assert_eq!(word(code, -7.0), [0.0; 3]);
    }

    #[test]
    fn motor_units_double_in_strength_and_sum_to_the_limit() {
        let code = Code::Motor { limit: 10.0, bits: 5 };
        assert!((code.worth(4) - 10.0 / 31.0).abs() < 1e-15);
        assert_eq!(word(code, -99.0), [0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0, 1.0]);
        assert!((code.decode(|unit| word(code, -99.0)[unit]) + 10.0).abs() < 1e-12);
    }

    proptest! {
        #![proptest_config(seeded(500))]
        #[test]
        fn coding_loses_under_a_step_and_coding_again_loses_nothing(value in -1.0..1.0f64, bits in 2..=20usize, which in 0..3usize) {
            let code = [
                Code::Binary { limit: 1.0, bits, within_bin: 0.0 },
                Code::Binary { limit: 1.0, bits, within_bin: 0.5 },
                Code::Motor { limit: 1.0, bits: bits.min(8) },
            ][which];
            let coded = word(code, value);
            let decoded = code.decode(|unit| coded[unit]);
            let allowed_steps = if which == 0 { 1.0 } else { 0.5 };
            prop_assert!((decoded - value).abs() <= allowed_steps * code.step());
            prop_assert_eq!(word(code, decoded), coded);
        }
    }
}
