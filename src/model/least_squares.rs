//! Ridge regression by the normal equations, for thousands of columns.
//!
//! Sums are taken in one fixed order, so every processor gives the same weights. The kernels of
//! linear algebra crates choose their order by the instruction set.

use crate::lanes::{LANES, Lanes, keep_lanes, lanes, unrolled, widest, widest_with_room};
use rayon::prelude::*;
use std::ops::{Add, Div, Neg};

/// Sixteen neighbouring columns of a matrix, row by row.
type Panel<T> = Vec<Lanes<T>>;
type Tile<T> = [Lanes<T>; LANES];

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Aligned<T>(Lanes<T>);

/// Rows in hand at once, so that the panels stay in the cache. A row's number then fits a byte.
const ROWS_AT_ONCE: usize = 256;

/// Single precision is twice as fast, and serves where the ridge is large.
pub trait Real:
    Copy + Default + Send + Sync + From<f32> + Into<f64> + Add<Output = Self> + Div<Output = Self> + Neg<Output = Self>
{
    fn of(value: f64) -> Self;
    fn mul_add(self, factor: Self, addend: Self) -> Self;
}

macro_rules! real {
    ($float:ty) => {
        impl Real for $float {
            fn of(value: f64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn mul_add(self, factor: Self, addend: Self) -> Self {
                <$float>::mul_add(self, factor, addend)
            }
        }
    };
}
real!(f32);
real!(f64);

/// The sums of products of the columns seen so far. Targets are columns after the features.
#[derive(Clone)]
pub struct LeastSquares<T = f64> {
    features: usize,
    targets: usize,
    /// `tiles[p][q][j][i]` is for columns 16p + i and 16q + j, where q ≤ p.
    tiles: Vec<Vec<Tile<T>>>,
    pub rows: usize,
}

pub struct Solution {
    /// For each target, a weight for each feature.
    pub weights: Vec<Vec<f64>>,
    /// The largest pivot over the smallest, which is at most the condition number.
    pub pivot_ratio: f64,
}

impl<T: Real> LeastSquares<T> {
    pub fn new(features: usize, targets: usize) -> Self {
        let tiles = (0..(features + targets).div_ceil(LANES)).map(|p| vec![Tile::default(); p + 1]).collect();
        Self { features, targets, tiles, rows: 0 }
    }

    /// Each row is its features and then its targets. Where 16 neighbouring columns are all zero they
    /// cost nothing, so put columns that are zero together side by side.
    pub fn add(&mut self, rows: &[Vec<f32>]) {
        for some in rows.chunks(ROWS_AT_ONCE) {
            let panels: Vec<_> = (0..self.tiles.len()).into_par_iter().map(|p| panel::<T>(some, p)).collect();
            self.tiles.par_iter_mut().zip(&panels).for_each(|(tiles, (panel, used))| {
                let mut shared = [0u8; ROWS_AT_ONCE];
                for (tile, (other, also_used)) in tiles.iter_mut().zip(&panels) {
                    let mut count = 0;
                    for (word, first) in (0..used.len()).zip((0..=u8::MAX).step_by(64)) {
                        let mut both = used[word] & also_used[word];
                        while both != 0 {
                            shared[count % ROWS_AT_ONCE] = first + both.trailing_zeros() as u8;
                            (count, both) = (count + 1, both & (both - 1));
                        }
                    }
                    add_products(
                        tile,
                        shared[..count].iter().map(|&row| (&panel[row as usize].0, &other[row as usize].0)),
                    );
                }
            });
        }
        self.rows += rows.len();
    }

    /// Minimises the mean squared error plus `ridge` times the squared weights, by Cholesky's method.
    /// Gives nothing if the features are dependent to within rounding.
    pub fn solve(&self, ridge: f64) -> Option<Solution> {
        // factor[p][k][i] is L[16p + i, k]. The targets' rows come out as the solutions of L y = Aᵀb.
        let mut factor: Vec<Panel<T>> = (1..=self.tiles.len()).map(|p| Vec::with_capacity(p * LANES)).collect();
        let mut pivots: Vec<f64> = Vec::new();
        for q in 0..self.features.div_ceil(LANES) {
            let (pivotal, below) = factor[q..].split_first_mut()?;
            let (first, width) = (q * LANES, LANES.min(self.features - q * LANES));
            let remainder = |p: usize, panel: &[Lanes<T>], diagonal: &[Lanes<T>]| {
                let mut tile = self.tiles[p][q].map(|column| lanes(|i| -column[i]));
                add_products(&mut tile, panel.iter().zip(&diagonal[..first]));
                tile
            };
            for (j, mut negated) in remainder(q, pivotal, pivotal).into_iter().enumerate().take(width) {
                negated[j] = negated[j] + T::of(-ridge * self.rows as f64);
                let column = eliminated(negated, &pivotal[first..], &pivotal[first..], j);
                let pivot =
                    Some(column[j].into()).filter(|&pivot: &f64| pivot > 1e-13 * self.tiles[q][q][j][j].into())?;
                pivots.push(pivot);
                pivotal.push(lanes(|i| column[i] / T::of(pivot.sqrt())));
            }
            below.par_iter_mut().zip(q + 1..self.tiles.len()).for_each(|(panel, p)| {
                let tile = remainder(p, panel, pivotal);
                widest(
                    #[inline(always)]
                    || {
                        for (j, &negated) in tile[..width].iter().enumerate() {
                            let (column, root) =
                                (eliminated(negated, &panel[first..], &pivotal[first..], j), pivotal[first + j][j]);
                            panel.push(lanes(|i| column[i] / root));
                        }
                    },
                );
            });
        }
        let entry = |row: usize, column: usize| -> f64 { factor[row / LANES][column][row % LANES].into() };
        let mut weights: Vec<Vec<f64>> = (0..self.targets)
            .map(|target| (0..self.features).map(|k| entry(self.features + target, k)).collect())
            .collect();
        for row in (0..self.features).rev() {
            let earlier: Vec<f64> = (0..row).map(|column| entry(row, column)).collect();
            for solution in &mut weights {
                solution[row] /= entry(row, row);
                let solved = solution[row];
                solution.iter_mut().zip(&earlier).for_each(|(value, entry)| *value -= entry * solved);
            }
        }
        let pivot_ratio =
            pivots.iter().copied().fold(0.0, f64::max) / pivots.iter().copied().fold(f64::INFINITY, f64::min);
        Some(Solution { weights, pivot_ratio })
    }
}

/// The p-th sixteen columns of some rows, with a bit for each row in which they are not all zero.
fn panel<T: Real>(rows: &[Vec<f32>], p: usize) -> (Box<[Aligned<T>; ROWS_AT_ONCE]>, [u64; ROWS_AT_ONCE / 64]) {
    let (mut panel, mut used) = (Box::new([Aligned::default(); ROWS_AT_ONCE]), [0; ROWS_AT_ONCE / 64]);
    for (i, (kept, row)) in panel.iter_mut().zip(rows).enumerate() {
        let rest = &row[p * LANES..];
        let values =
            rest.first_chunk().copied().unwrap_or_else(|| lanes(|lane| rest.get(lane).copied().unwrap_or(0.0)));
        used[i / 64] |= u64::from(values.iter().fold(0, |any, value| any | value.to_bits() << 1) != 0) << (i % 64);
        kept.0 = lanes(|lane| values[lane].into());
    }
    (panel, used)
}

/// Column j of a tile, from its negative, less what the tile's earlier columns account for.
#[inline(always)]
fn eliminated<T: Real>(mut negated: Lanes<T>, earlier: &[Lanes<T>], diagonal: &[Lanes<T>], j: usize) -> Lanes<T> {
    for (column, of_diagonal) in earlier.iter().zip(diagonal).take(j) {
        negated = lanes(|i| column[i].mul_add(of_diagonal[j], negated[i]));
        keep_lanes();
    }
    lanes(|i| -negated[i])
}

/// Adds the sum over rows of `a[i] * b[j]` to `tile[j][i]`.
fn add_products<'a, T: Real + 'a>(
    tile: &mut Tile<T>,
    rows: impl Iterator<Item = (&'a Lanes<T>, &'a Lanes<T>)> + Clone,
) {
    widest_with_room(
        #[inline(always)]
        |room| match room * size_of::<f32>() / size_of::<T>() {
            16 => add_side_by_side::<T, 16>(tile, rows),
            8 => add_side_by_side::<T, 8>(tile, rows),
            4 => add_side_by_side::<T, 4>(tile, rows),
            _ => add_side_by_side::<T, 2>(tile, rows),
        },
    );
}

#[inline(always)]
fn add_side_by_side<'a, T: Real + 'a, const SIDE: usize>(
    tile: &mut Tile<T>,
    rows: impl Iterator<Item = (&'a Lanes<T>, &'a Lanes<T>)> + Clone,
) {
    for (part, strip) in tile.as_chunks_mut::<SIDE>().0.iter_mut().enumerate() {
        let mut sums = [Lanes::<T>::default(); SIDE];
        for (a, b) in rows.clone() {
            let b = &b.as_chunks::<SIDE>().0[part];
            unrolled(
                SIDE,
                #[inline(always)]
                |j| sums[j] = lanes(|i| a[i].mul_add(b[j], sums[j][i])),
            );
            keep_lanes();
        }
        unrolled(
            SIDE,
            #[inline(always)]
            |j| strip[j] = lanes(|i| strip[j][i] + sums[j][i]),
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Stream;
    use nalgebra::DMatrix;
    use rand::RngExt;

    #[test]
    fn the_weights_match_a_dense_solve_at_every_kind_of_size() {
        let mut generator = Stream::new(1, "test").generator();
        for (features, targets) in [(1, 1), (15, 3), (16, 1), (37, 20)] {
            let rows: Vec<Vec<f32>> = (0..600)
                .map(|row| {
                    (0..features + targets)
                        .map(|column| generator.random::<f32>() * f32::from((row + column / 16) % 3 > 0))
                        .collect()
                })
                .collect();
            let mut sums = <LeastSquares>::new(features, targets);
            rows.chunks(550).for_each(|some| sums.add(some));
            let all = DMatrix::from_fn(600, features + targets, |row, column| f64::from(rows[row][column]));
            let (a, b) = (all.columns(0, features), all.columns(features, targets));
            let expected = (a.transpose() * a + DMatrix::identity(features, features) * 6.0).try_inverse().unwrap()
                * a.transpose()
                * b;
            let mut single = LeastSquares::<f32>::new(features, targets);
            single.add(&rows);
            for (solution, tolerance) in [(sums.solve(0.01), 1e-10), (single.solve(0.01), 1e-5)] {
                let found = solution.unwrap().weights;
                let found = DMatrix::from_fn(features, targets, |feature, target| found[target][feature]);
                assert!((found - &expected).amax() < tolerance);
            }
        }
    }

    #[test]
    fn dependent_features_have_no_solution_without_a_ridge() {
        let mut sums = <LeastSquares>::new(2, 1);
        sums.add(&[vec![1.0, 2.0, 1.0], vec![2.0, 4.0, 0.0]]);
        assert!(sums.solve(0.0).is_none() && sums.solve(1e-6).unwrap().pivot_ratio > 1e5);
    }
}
