//! Ridge regression by the normal equations, for thousands of columns.
//!
//! Sums are taken in one fixed order, so every processor gives the same weights. The kernels of
//! linear algebra crates choose their order by the instruction set.

use crate::lanes::{LANES, Lanes, keep_lanes, widest};
use rayon::prelude::*;

/// Sixteen neighbouring columns of a matrix, row by row.
type Panel = Vec<Lanes<f64>>;
type Tile = [Lanes<f64>; LANES];

/// Rows in hand at once, so that two panels stay in the cache.
const ROWS_AT_ONCE: usize = 512;

/// The sums of products of the columns seen so far. Targets are columns after the features.
#[derive(Clone)]
pub struct LeastSquares {
    features: usize,
    targets: usize,
    /// `tiles[p][q][j][i]` is for columns 16p + i and 16q + j, where q ≤ p.
    tiles: Vec<Vec<Tile>>,
    pub rows: usize,
}

pub struct Solution {
    /// For each target, a weight for each feature.
    pub weights: Vec<Vec<f64>>,
    /// The largest pivot over the smallest, which is at most the condition number.
    pub pivot_ratio: f64,
}

impl LeastSquares {
    pub fn new(features: usize, targets: usize) -> Self {
        let tiles = (0..(features + targets).div_ceil(LANES)).map(|p| vec![[[0.0; LANES]; LANES]; p + 1]).collect();
        Self { features, targets, tiles, rows: 0 }
    }

    /// Each row is its features and then its targets.
    pub fn add(&mut self, rows: &[Vec<f32>]) {
        for some in rows.chunks(ROWS_AT_ONCE) {
            let lanes = |row: &Vec<f32>, p: usize| {
                std::array::from_fn(|i| row.get(p * LANES + i).map_or(0.0, |&value| f64::from(value)))
            };
            let panels: Vec<Panel> =
                (0..self.tiles.len()).map(|p| some.iter().map(|row| lanes(row, p)).collect()).collect();
            self.tiles.par_iter_mut().zip(&panels).for_each(|(tiles, own)| {
                tiles.iter_mut().zip(&panels).for_each(|(tile, other)| add_products(tile, own, other));
            });
        }
        self.rows += rows.len();
    }

    /// Minimises the mean squared error plus `ridge` times the squared weights, by Cholesky's method.
    /// Gives nothing if the features are dependent to within rounding.
    pub fn solve(&self, ridge: f64) -> Option<Solution> {
        // factor[p][k][i] is L[16p + i, k]. The targets' rows come out as the solutions of L y = Aᵀb.
        let mut factor: Vec<Panel> = vec![Vec::new(); self.tiles.len()];
        let mut pivots = Vec::new();
        for q in 0..self.features.div_ceil(LANES) {
            let (own, below) = factor[q..].split_first_mut()?;
            let width = LANES.min(self.features - q * LANES);
            let remainder = |p: usize, panel: &[Lanes<f64>], diagonal: &[Lanes<f64>]| {
                let mut tile = self.tiles[p][q].map(|column| column.map(|sum| -sum));
                add_products(&mut tile, panel, &diagonal[..q * LANES]);
                tile.map(|column| column.map(|sum| -sum))
            };
            for (j, mut column) in remainder(q, own, own).into_iter().enumerate().take(width) {
                column[j] += ridge * self.rows as f64;
                let column = eliminated(column, &own[q * LANES..], &own[q * LANES..], j);
                pivots.push(Some(column[j]).filter(|&pivot| pivot > 1e-13 * self.tiles[q][q][j][j])?);
                own.push(column.map(|value| value / column[j].sqrt()));
            }
            below.par_iter_mut().zip(q + 1..self.tiles.len()).for_each(|(panel, p)| {
                for (j, column) in remainder(p, panel, own).into_iter().enumerate().take(width) {
                    panel.push(
                        eliminated(column, &panel[q * LANES..], &own[q * LANES..], j)
                            .map(|value| value / own[q * LANES + j][j]),
                    );
                }
            });
        }
        let entry = |row: usize, column: usize| factor[row / LANES][column][row % LANES];
        let mut weights: Vec<Vec<f64>> = (0..self.targets)
            .map(|target| (0..self.features).map(|k| entry(self.features + target, k)).collect())
            .collect();
        for row in (0..self.features).rev() {
            let earlier: Vec<f64> = (0..row).map(|column| entry(row, column)).collect();
            for own in &mut weights {
                own[row] /= entry(row, row);
                let solved = own[row];
                own.iter_mut().zip(&earlier).for_each(|(value, entry)| *value -= entry * solved);
            }
        }
        let pivot_ratio =
            pivots.iter().copied().fold(0.0, f64::max) / pivots.iter().copied().fold(f64::INFINITY, f64::min);
        Some(Solution { weights, pivot_ratio })
    }
}

/// Column j of a tile, less what the tile's earlier columns account for.
fn eliminated(mut column: Lanes<f64>, earlier: &[Lanes<f64>], diagonal: &[Lanes<f64>], j: usize) -> Lanes<f64> {
    for (own, of_diagonal) in earlier.iter().zip(diagonal).take(j) {
        column.iter_mut().zip(own).for_each(|(value, own)| *value -= own * of_diagonal[j]);
    }
    column
}

/// Adds the sum over rows of `a[row][i] * b[row][j]` to `tile[j][i]`.
fn add_products(tile: &mut Tile, a: &[Lanes<f64>], b: &[Lanes<f64>]) {
    const SIDE_BY_SIDE: usize = 4;
    widest(
        #[inline(always)]
        || {
            for (part, first) in tile.as_chunks_mut::<SIDE_BY_SIDE>().0.iter_mut().zip((0..).step_by(SIDE_BY_SIDE)) {
                let mut sums = *part;
                for (a, b) in a.iter().zip(b) {
                    for j in 0..SIDE_BY_SIDE {
                        for i in 0..LANES {
                            sums[j][i] = a[i].mul_add(b[(first + j) % LANES], sums[j][i]);
                        }
                    }
                    keep_lanes();
                }
                *part = sums;
            }
        },
    );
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
            let rows: Vec<Vec<f32>> =
                (0..600).map(|_| (0..features + targets).map(|_| generator.random()).collect()).collect();
            let mut sums = LeastSquares::new(features, targets);
            rows.chunks(550).for_each(|some| sums.add(some));
            let all = DMatrix::from_fn(600, features + targets, |row, column| f64::from(rows[row][column]));
            let (a, b) = (all.columns(0, features), all.columns(features, targets));
            let expected = (a.transpose() * a + DMatrix::identity(features, features) * 6.0).try_inverse().unwrap()
                * a.transpose()
                * b;
            let found = sums.solve(0.01).unwrap().weights;
            assert!(
                (DMatrix::from_fn(features, targets, |feature, target| found[target][feature]) - expected).amax()
                    < 1e-10
            );
        }
    }

    #[test]
    fn dependent_features_have_no_solution_without_a_ridge() {
        let mut sums = LeastSquares::new(2, 1);
        sums.add(&[vec![1.0, 2.0, 1.0], vec![2.0, 4.0, 0.0]]);
        assert!(sums.solve(0.0).is_none() && sums.solve(1e-6).unwrap().pivot_ratio > 1e5);
    }
}
