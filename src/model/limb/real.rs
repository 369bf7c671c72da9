//! Numbers for equations that are written once, and give both values and exact derivatives.
//!
//! The crates of dual numbers call the system's `exp` and `sin`, whose last digit differs between machines.

use crate::lanes::unrolled;
use std::array::from_fn;
use std::ops::{Add, Div, Mul, Sub};

pub trait Real:
    Copy
    + From<f64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Mul<f64, Output = Self>
{
    fn value(self) -> f64;

    /// A function of this number, from its value and its slope here.
    fn chained(self, value: f64, slope: f64) -> Self;

    #[inline(always)]
    fn exponential(self) -> Self {
        let value = libm::exp(self.value());
        self.chained(value, value)
    }

    #[inline(always)]
    fn cos_sin(self) -> [Self; 2] {
        let (sin, cos) = libm::sincos(self.value());
        [self.chained(cos, -sin), self.chained(sin, cos)]
    }

    /// On a bound it keeps its slope, so that a search can leave the bound.
    #[inline(always)]
    fn within(self, least: f64, most: f64) -> Self {
        if (least..=most).contains(&self.value()) { self } else { self.value().clamp(least, most).into() }
    }
}

/// As `array::from_fn`, but always inlined, which halves the time of a limb's step.
#[inline(always)]
pub fn each<T: Real, const N: usize>(mut of_index: impl FnMut(usize) -> T) -> [T; N] {
    let mut all = [T::from(0.0); N];
    unrolled(
        N,
        #[inline(always)]
        |i| all[i] = of_index(i),
    );
    all
}

/// A value with its slopes along N inputs.
#[derive(Clone, Copy)]
pub struct Dual<const N: usize> {
    pub value: f64,
    pub slopes: [f64; N],
}

impl Real for f64 {
    #[inline(always)]
    fn value(self) -> f64 {
        self
    }

    #[inline(always)]
    fn chained(self, value: f64, _: f64) -> f64 {
        value
    }
}

impl<const N: usize> Dual<N> {
    pub fn input(value: f64, index: usize) -> Self {
        Self { value, slopes: from_fn(|i| f64::from(i == index)) }
    }

    /// A function of two numbers, from its value and its slope along each.
    fn joined(self, other: Self, value: f64, slopes: [f64; 2]) -> Self {
        Self { value, slopes: from_fn(|i| self.slopes[i] * slopes[0] + other.slopes[i] * slopes[1]) }
    }
}

impl<const N: usize> Real for Dual<N> {
    fn value(self) -> f64 {
        self.value
    }

    fn chained(self, value: f64, slope: f64) -> Self {
        Self { value, slopes: self.slopes.map(|inner| inner * slope) }
    }
}

impl<const N: usize> From<f64> for Dual<N> {
    fn from(value: f64) -> Self {
        Self { value, slopes: [0.0; N] }
    }
}

macro_rules! operator {
    ($name:ident, $method:ident, $other:ty, |$a:ident, $b:ident| $result:expr) => {
        impl<const N: usize> $name<$other> for Dual<N> {
            type Output = Self;

            fn $method(self, $b: $other) -> Self {
                let $a = self;
                $result
            }
        }
    };
}

operator!(Add, add, Self, |a, b| a.joined(b, a.value + b.value, [1.0, 1.0]));
operator!(Sub, sub, Self, |a, b| a.joined(b, a.value - b.value, [1.0, -1.0]));
operator!(Mul, mul, Self, |a, b| a.joined(b, a.value * b.value, [b.value, a.value]));
operator!(Div, div, Self, |a, b| a.joined(b, a.value / b.value, [b.value.recip(), -a.value / b.value.powi(2)]));
operator!(Add, add, f64, |a, b| a.chained(a.value + b, 1.0));
operator!(Mul, mul, f64, |a, b| a.chained(a.value * b, b));
