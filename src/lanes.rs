//! Sixteen numbers at a time, in plain arithmetic that the compiler turns into vector instructions.
//!
//! Each lane does the same IEEE operations in the same order whatever the instruction set, so
//! every processor gives the same bits.

use crate::random::Stream;
use rand::Rng;
use std::array::from_fn;
use std::ops::{Add, AddAssign, Div, Mul, Sub};

pub const LANES: usize = 16;

/// One value for each trial, or neuron, of a batch.
pub type Lanes<T> = [T; LANES];

/// Runs `kernel` with the widest vectors that this processor has. Only code inlined into it gains.
#[inline(always)]
pub fn widest<R>(kernel: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(kernel)
}

/// Put in a loop over `Wide` values, this stops the compiler from vectorising across the loop's
/// turns, which is far slower than across the lanes.
#[inline(always)]
pub fn keep_lanes() {
    std::hint::black_box(());
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(align(64))]
pub struct Wide(pub Lanes<f32>);

/// An array from a function of the lane. Unlike `array::from_fn`, it is always inlined.
#[inline(always)]
pub fn lanes<T: Copy + Default>(mut of_lane: impl FnMut(usize) -> T) -> Lanes<T> {
    let mut all = [T::default(); LANES];
    for (lane, value) in all.iter_mut().enumerate() {
        *value = of_lane(lane);
    }
    all
}

macro_rules! operator {
    ($name:ident, $method:ident) => {
        impl<T: Into<Wide>> $name<T> for Wide {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: T) -> Self {
                self.zip(other.into(), f32::$method)
            }
        }
    };
}
operator!(Add, add);
operator!(Sub, sub);
operator!(Mul, mul);
operator!(Div, div);

impl<T: Into<Wide>> AddAssign<T> for Wide {
    #[inline(always)]
    fn add_assign(&mut self, other: T) {
        *self = *self + other;
    }
}

impl From<f32> for Wide {
    #[inline(always)]
    fn from(value: f32) -> Self {
        Self([value; LANES])
    }
}

impl Wide {
    pub const ZERO: Self = Self([0.0; LANES]);

    #[inline(always)]
    pub fn zip(self, other: Self, function: impl Fn(f32, f32) -> f32) -> Self {
        Self(lanes(|lane| function(self.0[lane], other.0[lane])))
    }

    /// 1 where this is the greater, and 0 elsewhere.
    #[inline(always)]
    pub fn above(self, other: impl Into<Self>) -> Self {
        self.zip(other.into(), |own, other| if own > other { 1.0 } else { 0.0 })
    }

    /// The logarithm of a positive, normal number, from the series of 2 artanh((m − 1)/(m + 1)).
    #[inline(always)]
    pub fn ln(self) -> Self {
        let exponents =
            lanes(|lane| (self.0[lane].to_bits() as i32 - std::f32::consts::FRAC_1_SQRT_2.to_bits() as i32) >> 23);
        let mantissa =
            Self(lanes(|lane| f32::from_bits((self.0[lane].to_bits() as i32 - (exponents[lane] << 23)) as u32)));
        let ratio = (mantissa - 1.0) / (mantissa + 1.0);
        let square = ratio * ratio;
        let series = (((square * (2.0 / 9.0) + 2.0 / 7.0) * square + 2.0 / 5.0) * square + 2.0 / 3.0) * square + 2.0;
        Self(lanes(|lane| exponents[lane] as f32)) * std::f32::consts::LN_2 + ratio * series
    }
}

/// A generator in each lane: xoshiro128++ (Blackman and Vigna), seeded from that lane's stream.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Noise([Lanes<u32>; 4]);

impl Noise {
    pub fn new(streams: &Lanes<Stream>) -> Self {
        let mut generators = streams.map(Stream::generator);
        // An odd first word rules out the state of all zeros.
        Self(from_fn(|word| from_fn(|lane| generators[lane].next_u32() | u32::from(word == 0))))
    }

    #[inline(always)]
    fn words(&mut self) -> Lanes<u32> {
        let [a, b, c, d] = self.0;
        let (mixed_c, mixed_d) = (lanes(|i| c[i] ^ a[i]), lanes(|i| d[i] ^ b[i]));
        self.0 = [
            lanes(|i| a[i] ^ mixed_d[i]),
            lanes(|i| b[i] ^ mixed_c[i]),
            lanes(|i| mixed_c[i] ^ (b[i] << 9)),
            lanes(|i| mixed_d[i].rotate_left(11)),
        ];
        lanes(|i| a[i].wrapping_add(d[i]).rotate_left(7).wrapping_add(a[i]))
    }

    /// Strictly between 0 and 1.
    #[inline(always)]
    pub fn uniform(&mut self) -> Wide {
        let words = self.words();
        (Wide(lanes(|lane| (words[lane] >> 9) as i32 as f32)) + 0.5) * (1.0 / (1 << 23) as f32)
    }

    /// A logit exceeds this with probability σ(logit). Both tails reach out to 2⁻³¹.
    #[inline(always)]
    pub fn logistic(&mut self) -> Wide {
        let words = self.words();
        let below = Wide(lanes(|lane| (words[lane] >> 1) as i32 as f32)) + 0.5;
        let beyond = Wide(lanes(|lane| (!words[lane] >> 1) as i32 as f32)) + 0.5;
        (below / beyond).ln()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_generator_gives_the_published_sequence() {
        // The reference implementation's first outputs from the state 1, 2, 3, 4.
        let mut noise = Noise([1, 2, 3, 4].map(|word| [word; LANES]));
        assert_eq!(from_fn(|_| noise.words()[5]), [641, 1_573_767, 3_222_811_527, 3_517_856_514, 836_907_274]);
    }

    #[test]
    fn the_logarithm_is_right_to_single_precision() {
        for power in -300..300 {
            let values = Wide(from_fn(|lane| 1.1f32.powi(power) * (1.0 + lane as f32 / 160.0)));
            for (found, value) in values.ln().0.into_iter().zip(values.0) {
                let exact = f64::from(value).ln();
                assert!((f64::from(found) - exact).abs() <= 3e-7 * exact.abs().max(0.01), "{value}");
            }
        }
    }

    #[test]
    fn wide_and_narrow_instructions_give_the_same_bits() {
        let noise = Noise::new(&from_fn(|lane| Stream::new(1, "test").index(lane as u64)));
        #[inline(always)]
        fn draws(mut noise: Noise) -> Wide {
            let mut sum = Wide::ZERO;
            for _ in 0..1000 {
                sum += noise.logistic() * noise.uniform();
            }
            sum
        }
        assert_eq!(
            widest(
                #[inline(always)]
                || draws(noise)
            ),
            draws(noise)
        );
    }
}
