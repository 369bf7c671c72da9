//! One number for each of 16 trials, in single or double precision.

use crate::lanes::{Lanes, lanes};
use std::ops::{Add, Div, Mul, Sub};

pub trait Pack: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> {
    type Scalar: Copy;
    fn scalar(value: f64) -> Self::Scalar;
    fn spread(value: Self::Scalar) -> Self;
    fn of(values: Lanes<f64>) -> Self;
    fn values(self) -> Lanes<f64>;
    /// self × factor + addend, rounded once.
    fn mul_add(self, factor: Self, addend: Self) -> Self;
    fn sqrt(self) -> Self;
    /// `then` where this is above 0, and `otherwise` elsewhere.
    fn if_positive(self, then: Self, otherwise: Self) -> Self;
    /// ln(1 + eʰ), and its slope.
    fn softplus(self) -> [Self; 2];

    #[inline(always)]
    fn all(value: f64) -> Self {
        Self::spread(Self::scalar(value))
    }
}

macro_rules! pack {
    ($name:ident, $float:ty, $exp_terms:expr, $log_terms:expr, $floor:expr) => {
        #[derive(Clone, Copy)]
        #[repr(align(64))]
        pub struct $name(Lanes<$float>);

        pack!(@operator $name, Add, add, +);
        pack!(@operator $name, Sub, sub, -);
        pack!(@operator $name, Mul, mul, *);
        pack!(@operator $name, Div, div, /);

        impl Pack for $name {
            type Scalar = $float;

            #[inline(always)]
            fn scalar(value: f64) -> $float {
                value as $float
            }

            #[inline(always)]
            fn spread(value: $float) -> Self {
                Self(lanes(|_| value))
            }

            #[inline(always)]
            fn of(values: Lanes<f64>) -> Self {
                Self(lanes(|i| values[i] as $float))
            }

            #[inline(always)]
            fn values(self) -> Lanes<f64> {
                lanes(|i| self.0[i].into())
            }

            #[inline(always)]
            fn mul_add(self, factor: Self, addend: Self) -> Self {
                Self(lanes(|i| self.0[i].mul_add(factor.0[i], addend.0[i])))
            }

            #[inline(always)]
            fn sqrt(self) -> Self {
                Self(lanes(|i| self.0[i].sqrt()))
            }

            #[inline(always)]
            fn if_positive(self, then: Self, otherwise: Self) -> Self {
                Self(lanes(|i| if self.0[i] > 0.0 { then.0[i] } else { otherwise.0[i] }))
            }

            #[inline(always)]
            fn softplus(self) -> [Self; 2] {
                const MANTISSA: u32 = <$float>::MANTISSA_DIGITS - 1;
                let (zero, one) = (Self::all(0.0), Self::all(1.0));
                // e = exp(−|h|) = 2ᵏ exp(r). Adding this constant rounds to the whole number k, and leaves it in the low bits.
                let rounder = Self::all(1.5 * (1u64 << MANTISSA) as f64);
                let below = Self(lanes(|i| -self.0[i].abs()));
                let below = (below - Self::all($floor)).if_positive(below, Self::all($floor));
                let rounded = below.mul_add(Self::all(std::f64::consts::LOG2_E), rounder);
                let rest = (rounded - rounder).mul_add(Self::all(-std::f64::consts::LN_2), below);
                let mut series = Self::all(INVERSE_FACTORIALS[$exp_terms]);
                for term in (0..$exp_terms).rev() {
                    series = series.mul_add(rest, Self::all(INVERSE_FACTORIALS[term]));
                }
                let e = Self(lanes(|i| <$float>::from_bits(series.0[i].to_bits().wrapping_add(rounded.0[i].to_bits() << MANTISSA))));
                // ln(1 + e) = 2 artanh(e / (2 + e))
                let ratio = e / (e + Self::all(2.0));
                let (square, mut series) = (ratio * ratio, zero);
                for term in (0..$log_terms).rev() {
                    series = series.mul_add(square, Self::all(2.0 / f64::from(2 * term + 1)));
                }
                [series.mul_add(ratio, self.if_positive(self, zero)), self.if_positive(one, e) / (one + e)]
            }
        }
    };
    (@operator $name:ident, $operator:ident, $method:ident, $sign:tt) => {
        impl $operator for $name {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(lanes(|i| self.0[i] $sign other.0[i]))
            }
        }
    };
}

const INVERSE_FACTORIALS: [f64; 13] = {
    let (mut all, mut n) = ([1.0; 13], 1);
    while n < all.len() {
        all[n] = all[n - 1] / n as f64;
        n += 1;
    }
    all
};

// The floors keep a silent neuron's products clear of the subnormal numbers, which are slow.
pack!(Single, f32, 6, 7, -30.0);
pack!(Double, f64, 12, 16, -200.0);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn softplus_and_its_slope_are_right_to_each_precision() {
        for h in (-290..290).map(|i| f64::from(i as f32 / 10.0)) {
            let exact = [h.exp().ln_1p(), 1.0 / (1.0 + (-h).exp())];
            for (i, exact) in exact.into_iter().enumerate() {
                assert!((Single::all(h).softplus()[i].values()[3] / exact - 1.0).abs() < 1e-6, "{h}");
                assert!((Double::all(h).softplus()[i].values()[3] / exact - 1.0).abs() < 1e-14, "{h}");
            }
        }
    }
}
