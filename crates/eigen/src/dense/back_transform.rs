//! Eigenvectors of A from those of T: Z ← H₀ H₁ … Z.
//!
//! A panel of vectors is laid side by side in the SIMD lanes, and stays in cache while all the
//! reflectors pass over it, a few at a time. A run Hₖ … Hₗ takes Σ vⱼwⱼ' from Z, where
//! wⱼ' = τⱼ (vⱼ'Z - Σ (vⱼ'vᵢ) wᵢ') over the i > j of the run. The wⱼ just fill the registers, so both
//! passes run as fast as a matrix product, and no triangular factor is formed.
//!
//! Hₖ leaves a vector alone that is zero after row k. Where T nearly splits many are, so vectors
//! that end at about the same row share a panel.

use eigencut_linalg::simd::{MAX_LANES, Simd, dispatch};
use eigencut_linalg::{Mat, MatMut, Threads};

use super::reduction::{Reduction, Run};
use super::tiles::{TILE, Tile};
use crate::columns;
use crate::parallel::team;

/// SIMD vectors across a panel, as down the tile of a matrix product.
const VECTORS: usize = 3;

/// A row wⱼ' for each reflector of a run.
type Weights = [[f64; VECTORS * MAX_LANES]; TILE];

/// Which of Q and Q' is applied.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Direction {
    /// Q, whose last reflector comes first.
    Back,
    ToTridiagonal,
}

impl Direction {
    /// Which of `count` reflectors, or runs of them, is applied at this turn.
    #[inline(always)]
    fn at(self, turn: usize, count: usize) -> usize {
        match self {
            Self::Back => count - 1 - turn,
            Self::ToTridiagonal => turn,
        }
    }
}

/// Scratch space.
#[derive(Default)]
pub(super) struct BackTransform {
    /// The row after the last nonzero of each vector, and its column, in ascending order.
    ends: Vec<(usize, usize)>,
    destinations: Vec<usize>,
    /// The transposed vectors of each thread.
    panels: Vec<Mat>,
}

impl BackTransform {
    /// `vectors` holds the columns of Z one after the other.
    pub(super) fn apply(
        &mut self,
        reduction: &Reduction,
        direction: Direction,
        vectors: &mut [f64],
        threads: Threads,
    ) {
        let order = reduction.diagonal.len();
        if order <= 2 || vectors.is_empty() {
            return;
        }
        let count = vectors.len() / order;
        let (lanes, flops) = (dispatch!(simd => lanes(simd)), 2 * order * order * count);
        let members = team(&mut self.panels, flops, threads).len();
        let width = lanes * VECTORS.min(count.div_ceil(lanes * members));
        self.sort_by_ends(vectors, order, width);

        // The longest first, so that the threads finish together.
        let parts = vectors
            .chunks_mut(width * order)
            .zip(self.ends.chunks(width));
        let parts = std::sync::Mutex::new(parts.rev());
        let next = || parts.lock().ok()?.next();
        threads.for_each(&mut self.panels[..members], |panel| {
            for (part, ends) in std::iter::from_fn(next) {
                let end = match direction {
                    Direction::Back => ends.iter().fold(0, |end, vector| end.max(vector.0)),
                    Direction::ToTridiagonal => order,
                };
                let columns = MatMut::from_slice(part, order, ends.len());
                let strips = (end - 1).div_ceil(TILE);
                dispatch!(simd => transform(simd, reduction, (direction, strips), columns, panel));
            }
        });
        self.destinations.clear();
        self.destinations.extend(self.ends.iter().map(|end| end.1));
        columns::permute(vectors, order, &mut self.destinations);
    }

    /// Fills `ends`, and moves the vectors into that order if it can save work.
    fn sort_by_ends(&mut self, vectors: &mut [f64], order: usize, width: usize) {
        let end = |vector: &[f64]| 1 + vector.iter().rposition(|&x| x != 0.0).unwrap_or(0);
        self.ends.clear();
        self.ends.extend(vectors.chunks(order).map(end).zip(0..));
        // Moving a vector there and back costs about as much as a run of reflectors.
        let spared: usize = self.ends.iter().map(|end| (order - end.0).pow(2)).sum();
        if self.ends.len() > width && spared > 2 * TILE * vectors.len() {
            self.ends.sort_unstable();
            self.destinations.resize(self.ends.len(), 0);
            for (place, &(_, column)) in self.ends.iter().enumerate() {
                self.destinations[column] = place;
            }
            columns::permute(vectors, order, &mut self.destinations);
        }
    }
}

#[inline(always)]
fn lanes<S: Simd>(_: S) -> usize {
    S::LANES
}

/// Applies the reflectors of the first `strips` to at most a panel of columns.
#[inline(always)]
fn transform<S: Simd>(
    simd: S,
    reduction: &Reduction,
    (direction, strips): (Direction, usize),
    mut columns: MatMut<'_>,
    panel: &mut Mat,
) {
    let (order, width) = (columns.rows(), columns.cols());
    panel.resize(
        width.next_multiple_of(S::LANES),
        order.next_multiple_of(TILE),
    );
    (panel.as_mut().sub(0, 0, width, order)).copy_from(columns.rb().t());
    let rows = panel.as_mut_slice();
    match width.div_ceil(S::LANES) {
        1 => reflect::<S, 1>(simd, reduction, (direction, strips), rows),
        2 => reflect::<S, 2>(simd, reduction, (direction, strips), rows),
        _ => reflect::<S, VECTORS>(simd, reduction, (direction, strips), rows),
    }
    columns.copy_from(panel.as_ref().sub(0, 0, width, order).t());
}

/// Each row of the panel has `V` SIMD vectors.
#[inline(always)]
fn reflect<S: Simd, const V: usize>(
    simd: S,
    reduction: &Reduction,
    (direction, strips): (Direction, usize),
    rows: &mut [f64],
) {
    let (run, width) = (S::TILE_COLS, V * S::LANES);
    // The passes each copy these to registers. As vectors throughout, they would stay in memory.
    let mut weights = [[0.0; VECTORS * MAX_LANES]; TILE];
    for turn in 0..strips {
        let index = direction.at(turn, strips);
        let Run { taus, overlaps } = &reduction.runs[index];
        let tiles = reduction.matrix.strip(index);
        let rows = &mut rows[index * TILE * width..];
        for group in 0..TILE / run {
            let first = direction.at(group, TILE / run) * run;
            project::<S, V>(simd, tiles, first, rows, &mut weights);
            for turn in 0..run {
                let j = direction.at(turn, run);
                let mut w = load::<S, V>(simd, &weights[j]);
                for earlier in 0..turn {
                    let i = direction.at(earlier, run);
                    let overlap = simd.splat(overlaps[first + i.max(j)][first + i.min(j)]);
                    let other = load::<S, V>(simd, &weights[i]);
                    for v in 0..V {
                        w[v] = simd.neg_mul_add(overlap, other[v], w[v]);
                    }
                }
                for v in 0..V {
                    w[v] = simd.splat(taus[first + j]) * w[v];
                }
                store(simd, &mut weights[j], w);
            }
            subtract::<S, V>(simd, tiles, first, rows, &weights);
        }
    }
}

/// The vⱼ'Z of the run from column `first` of a strip.
#[inline(always)]
fn project<S: Simd, const V: usize>(
    simd: S,
    tiles: &[Tile],
    first: usize,
    rows: &[f64],
    weights: &mut Weights,
) {
    let width = V * S::LANES;
    let mut sums = [[simd.splat(0.0); V]; TILE];
    for (tile, rows) in tiles.iter().zip(rows.chunks_exact(TILE * width)) {
        for i in 0..TILE {
            let z = load::<S, V>(simd, &rows[i * width..]);
            for j in 0..S::TILE_COLS {
                let entry = simd.splat(tile[first + j][i]);
                for v in 0..V {
                    sums[j][v] = simd.settle(simd.mul_add(entry, z[v], sums[j][v]));
                }
            }
        }
    }
    for j in 0..S::TILE_COLS {
        store(simd, &mut weights[j], sums[j]);
    }
}

/// Z ← Z - Σ vⱼwⱼ' for that run.
#[inline(always)]
fn subtract<S: Simd, const V: usize>(
    simd: S,
    tiles: &[Tile],
    first: usize,
    rows: &mut [f64],
    weights: &Weights,
) {
    let width = V * S::LANES;
    let mut w = [[simd.splat(0.0); V]; TILE];
    for j in 0..S::TILE_COLS {
        w[j] = load(simd, &weights[j]);
    }
    for (tile, rows) in tiles.iter().zip(rows.chunks_exact_mut(TILE * width)) {
        for i in 0..TILE {
            let mut z = load::<S, V>(simd, &rows[i * width..]);
            for j in 0..S::TILE_COLS {
                let entry = simd.splat(tile[first + j][i]);
                for v in 0..V {
                    z[v] = simd.neg_mul_add(entry, w[j][v], z[v]);
                }
            }
            store(simd, &mut rows[i * width..], z);
        }
    }
}

#[inline(always)]
fn store<S: Simd, const V: usize>(simd: S, row: &mut [f64], vectors: [S::Vector; V]) {
    for v in 0..V {
        simd.store(&mut row[v * S::LANES..], vectors[v]);
    }
}

#[inline(always)]
fn load<S: Simd, const V: usize>(simd: S, row: &[f64]) -> [S::Vector; V] {
    let mut vectors = [simd.splat(0.0); V];
    for v in 0..V {
        vectors[v] = simd.load(&row[v * S::LANES..]);
    }
    vectors
}
