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

/// As `widest`, and tells `kernel` how many `Wide` sums fit in half of the registers: 16 with AVX-512, and otherwise 4.
/// The number is a constant in each build of the kernel. It may decide which sums go side by side, never their order.
#[inline(always)]
pub fn widest_with_room<R>(kernel: impl FnOnce(usize) -> R) -> R {
    struct Kernel<F>(F);
    impl<R, F: FnOnce(usize) -> R> pulp::WithSimd for Kernel<F> {
        type Output = R;

        #[inline(always)]
        fn with_simd<S: pulp::Simd>(self, _: S) -> R {
            self.0(if size_of::<S::f32s>() >= size_of::<Wide>() { 16 } else { 4 })
        }
    }
    pulp::Arch::new().dispatch(Kernel(kernel))
}

/// Put in a loop over `Wide` values, this stops the compiler from vectorising across the loop's
/// turns, which is far slower than across the lanes.
#[inline(always)]
pub fn keep_lanes() {
    std::hint::black_box(());
}

/// Passes lanes through memory. Between two loops, this stops the compiler from taking them apart into narrow vectors.
#[inline(always)]
pub fn whole<T>(lanes: T) -> T {
    std::hint::black_box(lanes)
}

/// A loop of up to 16 turns, written out. Only constant places keep an array of `Wide` sums in registers.
#[inline(always)]
pub fn unrolled(turns: usize, mut turn: impl FnMut(usize)) {
    macro_rules! each {
        ($($index:literal)*) => {$(if $index < turns { turn($index) })*};
    }
    debug_assert!(turns <= 16);
    each!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
}

/// Asks for an item to be brought into the cache, if the slice has it.
#[inline(always)]
pub fn prefetch<T>(items: &[T], index: usize) {
    #[cfg(target_arch = "x86_64")]
    if let Some(item) = items.get(index) {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        for offset in (0..size_of::<T>()).step_by(64) {
            // SAFETY: every x86-64 has SSE, and a prefetch reads and writes nothing.
            unsafe { _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(item).cast::<i8>().wrapping_add(offset)) };
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (items, index);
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

    /// self × factor + addend, rounded once.
    #[inline(always)]
    pub fn mul_add(self, factor: impl Into<Self>, addend: impl Into<Self>) -> Self {
        let (factor, addend) = (factor.into(), addend.into());
        Self(lanes(|lane| self.0[lane].mul_add(factor.0[lane], addend.0[lane])))
    }

    /// 1 where this is the greater, and 0 elsewhere.
    #[inline(always)]
    pub fn above(self, other: impl Into<Self>) -> Self {
        self.zip(other.into(), |value, threshold| if value > threshold { 1.0 } else { 0.0 })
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
        let series = square.mul_add(2.0 / 9.0, 2.0 / 7.0).mul_add(square, 2.0 / 5.0).mul_add(square, 2.0 / 3.0);
        Self(lanes(|lane| exponents[lane] as f32)).mul_add(std::f32::consts::LN_2, ratio * series.mul_add(square, 2.0))
    }
}

/// The coefficients go from the highest power down.
#[inline(always)]
pub fn polynomial<const TERMS: usize>(x: f32, coefficients: [f32; TERMS]) -> f32 {
    let mut sum = coefficients[0];
    for &coefficient in &coefficients[1..] {
        sum = sum.mul_add(x, coefficient);
    }
    sum
}

#[inline(always)]
pub fn add_scaled(sums: &mut [f32], values: &[f32], factor: f32) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum = value.mul_add(factor, *sum);
    }
}

#[inline(always)]
pub fn dot(a: &[f32], b: &[f32]) -> f32 {
    // Four sums side by side hide the latency of each addition.
    let ((a, rest_a), (b, rest_b)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let ((fours_a, ones_a), (fours_b, ones_b), mut sums) = (a.as_chunks::<4>(), b.as_chunks::<4>(), [Wide::ZERO; 4]);
    for (a, b) in fours_a.iter().zip(fours_b) {
        for i in 0..4 {
            sums[i] = Wide(a[i]).mul_add(Wide(b[i]), sums[i]);
        }
        keep_lanes();
    }
    let mut sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    for (a, b) in ones_a.iter().zip(ones_b) {
        sum = Wide(*a).mul_add(Wide(*b), sum);
        keep_lanes();
    }
    sum.0.iter().sum::<f32>() + rest_a.iter().zip(rest_b).map(|(a, b)| a * b).sum::<f32>()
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
        // Written a whole word at a time instead, this is taken apart into scalars for AVX2.
        let [a, b, c, d] = &mut self.0;
        lanes(
            #[inline(always)]
            |i| {
                let (word, shifted) = (a[i].wrapping_add(d[i]).rotate_left(7).wrapping_add(a[i]), b[i] << 9);
                c[i] ^= a[i];
                d[i] ^= b[i];
                b[i] ^= c[i];
                a[i] ^= d[i];
                c[i] ^= shifted;
                d[i] = d[i].rotate_left(11);
                word
            },
        )
    }

    /// Lanes that share one stream's seed.
    pub fn from_one(stream: Stream) -> Self {
        let mut generator = stream.generator();
        Self(from_fn(|word| from_fn(|_| generator.next_u32() | u32::from(word == 0))))
    }

    /// Strictly between 0 and 1.
    #[inline(always)]
    pub fn uniform(&mut self) -> Wide {
        let words = self.words();
        (Wide(lanes(|lane| (words[lane] >> 9) as i32 as f32)) + 0.5) * (1.0 / (1 << 23) as f32)
    }

    /// Two independent standard normals, by Box and Muller's method, each within 2e-4. Their tails reach 5.7 SDs.
    #[inline(always)]
    pub fn normal_pair(&mut self) -> [Wide; 2] {
        let (square, words) = (self.uniform().ln() * -2.0, self.words());
        // The high bits give an angle in the right half of the circle, and a low bit mirrors it.
        let angle =
            (Wide(lanes(|lane| (words[lane] as i32 >> 9) as f32)) + 0.5) * (std::f32::consts::PI / (1 << 23) as f32);
        let sine = [1.0 / 362_880.0, -1.0 / 5040.0, 1.0 / 120.0, -1.0 / 6.0, 1.0];
        let cosine = [1.0 / 40_320.0, -1.0 / 720.0, 1.0 / 24.0, -0.5, 1.0];
        let (radius, a2) = (Wide(lanes(|lane| square.0[lane].sqrt())), angle * angle);
        let mirrored = Wide(lanes(|lane| f32::from_bits(radius.0[lane].to_bits() | (words[lane] >> 8) << 31)));
        [
            radius * angle * Wide(lanes(|lane| polynomial(a2.0[lane], sine))),
            mirrored * Wide(lanes(|lane| polynomial(a2.0[lane], cosine))),
        ]
    }

    /// A logit exceeds each of these with probability σ(logit). Both tails reach out to 2⁻³¹.
    #[inline(always)]
    pub fn fill_logistic(&mut self, draws: &mut [Wide]) {
        // Two short loops overlap their turns better than one long one.
        let mut in_registers = *self;
        for draw in draws.iter_mut() {
            let words = in_registers.words();
            let below = Wide(lanes(|lane| (words[lane] >> 1) as i32 as f32)) + 0.5;
            let beyond = Wide(lanes(|lane| (!words[lane] >> 1) as i32 as f32)) + 0.5;
            *draw = below / beyond;
            keep_lanes();
        }
        *self = in_registers;
        for draw in draws {
            *draw = draw.ln();
            keep_lanes();
        }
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
    fn normal_draws_have_the_right_moments_and_tails() {
        let mut noise = Noise::from_one(Stream::new(1, "test"));
        let draws: Vec<f64> =
            (0..12_500).flat_map(|_| noise.normal_pair()).flat_map(|draw| draw.0).map(f64::from).collect();
        let pairs = || draws.chunks(2 * LANES).flat_map(|pair| pair.iter().zip(&pair[LANES..]));
        assert!(pairs().map(|(a, b)| a * b).sum::<f64>().abs() < 0.009 * 200_000.0);
        assert!((pairs().map(|(a, b)| (a * b).powi(2)).sum::<f64>() / 200_000.0 - 1.0).abs() < 0.025);
        let average = |of: fn(f64) -> f64| draws.iter().map(|&x| of(x)).sum::<f64>() / draws.len() as f64;
        assert!(
            average(|x| x).abs() < 0.006
                && (average(|x| x * x) - 1.0).abs() < 0.009
                && (average(|x| x.powi(4)) - 3.0).abs() < 0.06
        );
        assert!((average(|x| f64::from(x > 1.959964)) - 0.025).abs() < 0.001);
    }

    #[test]
    fn wide_and_narrow_instructions_give_the_same_bits() {
        let noise = Noise::new(&from_fn(|lane| Stream::new(1, "test").index(lane as u64)));
        #[inline(always)]
        fn draws(mut noise: Noise) -> Wide {
            let mut sum = Wide::ZERO;
            for _ in 0..1000 {
                let mut draw = [Wide::ZERO];
                noise.fill_logistic(&mut draw);
                sum += draw[0] * noise.uniform() + noise.normal_pair()[1];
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
