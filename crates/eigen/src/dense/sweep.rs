//! One pass over the active part of the matrix: y ← Av, after A ← A - u w' - w u' if asked.
//!
//! Tiles on the diagonal are kept whole and symmetric, and the vectors are zero in finished rows,
//! so no loop has a ragged edge. Passes alternate in direction, so that each begins with what the
//! last one left in cache.

use eigencut_linalg::simd::{MAX_LANES, Simd, dispatch};
use eigencut_linalg::{Mat, Threads, axpy};

/// The working matrix and the vectors are padded with zeros to whole tiles of this order.
pub(super) const TILE: usize = MAX_LANES;

/// Columns in one pass over the vectors: each needs four registers.
const GROUP: usize = 4;

/// Entries that pay for a thread: about five microseconds' worth, since the vectors must also
/// travel between the cores.
const ENTRIES_PER_THREAD: usize = 24_000;

/// A pass over the columns after k.
#[derive(Clone, Copy)]
pub(super) struct Sweep<'a> {
    pub(super) k: usize,
    pub(super) order: usize,
    pub(super) u: &'a [f64],
    pub(super) w: &'a [f64],
    pub(super) v: &'a [f64],
}

/// The number of threads for a triangle of this order.
#[inline]
pub(super) fn team_size(order: usize, threads: Threads) -> usize {
    crate::parallel::team_size(order * order / 2, ENTRIES_PER_THREAD, threads)
}

impl Sweep<'_> {
    /// `products` has room for a vector for each thread, and the first of them becomes y.
    #[inline(always)]
    pub(super) fn run<S: Simd, const UPDATE: bool>(
        self,
        simd: S,
        matrix: &mut Mat,
        products: &mut [f64],
    ) {
        let (stride, padded) = (matrix.rows(), self.v.len());
        let first = (self.k + 1) / TILE * TILE;
        let columns = &mut matrix.as_mut_slice()[first * stride..];
        if products.len() == padded {
            self.run_part::<S, UPDATE>(simd, columns, stride, first, products);
        } else {
            self.run_shared::<UPDATE>(columns, stride, first, products);
        }
    }

    fn run_shared<const UPDATE: bool>(
        self,
        mut columns: &mut [f64],
        stride: usize,
        mut first: usize,
        products: &mut [f64],
    ) {
        let (padded, top) = (self.v.len(), self.k - self.k % TILE);
        let parts = products.chunks_mut(padded).enumerate();
        let count = parts.len();
        let parts = parts.map(|(index, y)| {
            // Each part takes an equal share of the triangle that is left.
            let share = 1.0 - (1.0 - 1.0 / (count - index) as f64).sqrt();
            let width = (share * (columns.len() / stride / TILE) as f64) as usize * TILE;
            let part;
            (part, columns) = std::mem::take(&mut columns).split_at_mut(width * stride);
            first += width;
            (part, first - width, y)
        });
        Threads::Pool.for_each(parts, |(part, first, y)| {
            dispatch!(simd => self.run_part::<_, UPDATE>(simd, part, stride, first, y));
        });
        let (y, others) = products.split_at_mut(padded);
        for other in others.chunks(padded) {
            axpy(1.0, &other[top..], &mut y[top..]);
        }
    }

    /// The part of the pass that falls to `columns`, of which the first has the index `first`.
    #[inline(always)]
    fn run_part<S: Simd, const UPDATE: bool>(
        self,
        simd: S,
        columns: &mut [f64],
        stride: usize,
        first: usize,
        y: &mut [f64],
    ) {
        y[self.k - self.k % TILE..].fill(0.0);
        let strips = columns.len() / (TILE * stride);
        for step in 0..strips {
            let strip = if self.k.is_multiple_of(2) {
                step
            } else {
                strips - 1 - step
            };
            let columns = &mut columns[strip * TILE * stride..][..TILE * stride];
            let (top, mut dots) = (first + strip * TILE, [simd.splat(0.0); TILE]);
            for offset in (0..TILE).step_by(GROUP) {
                let j = top + offset;
                if j + GROUP > self.k + 1 && j < self.order {
                    let columns = &mut columns[offset * stride..][..GROUP * stride];
                    let group = self.run_group::<S, UPDATE>(simd, columns, top, offset, y);
                    dots[offset..offset + GROUP].copy_from_slice(&group);
                }
            }
            if top + TILE < y.len() {
                add_lane_sums(simd, dots, &mut y[top..top + TILE]);
            }
        }
    }

    /// The group of columns from `top + offset` on. Returns their products with v below the
    /// diagonal tile, still spread over the lanes.
    #[inline(always)]
    fn run_group<S: Simd, const UPDATE: bool>(
        self,
        simd: S,
        columns: &mut [f64],
        top: usize,
        offset: usize,
        y: &mut [f64],
    ) -> [S::Vector; GROUP] {
        let (padded, stride) = (self.v.len(), columns.len() / GROUP);
        let u = self.u[top..padded].as_chunks::<TILE>().0;
        let w = self.w[top..padded].as_chunks::<TILE>().0;
        let v = self.v[top..padded].as_chunks::<TILE>().0;
        let zero = simd.splat(0.0);
        let (mut u_j, mut w_j, mut v_j) = ([zero; GROUP], [zero; GROUP], [zero; GROUP]);
        for c in 0..GROUP {
            (u_j[c], w_j[c]) = (simd.splat(u[0][offset + c]), simd.splat(w[0][offset + c]));
            v_j[c] = simd.splat(v[0][offset + c]);
        }
        let (first, rest) = columns.split_at_mut(stride);
        let (second, rest) = rest.split_at_mut(stride);
        let (third, fourth) = rest.split_at_mut(stride);
        let y_tiles = tiles(y, top, padded);
        let columns = [
            tiles(first, top, padded),
            tiles(second, top, padded),
            tiles(third, top, padded),
            tiles(fourth, top, padded),
        ];

        let mut dots = [zero; GROUP];
        for tile in 0..y_tiles.len() {
            for lane in (0..TILE).step_by(S::LANES) {
                let (u_i, w_i) = (simd.load(&u[tile][lane..]), simd.load(&w[tile][lane..]));
                // The tile on the diagonal is whole, so it has no mirror image to account for.
                let v_i = if tile == 0 {
                    zero
                } else {
                    simd.load(&v[tile][lane..])
                };
                let mut y_i = simd.load(&y_tiles[tile][lane..]);
                for c in 0..GROUP {
                    let place = &mut columns[c][tile][lane..];
                    let mut entries = simd.load(place);
                    if UPDATE {
                        entries = simd.neg_mul_add(u_i, w_j[c], entries);
                        entries = simd.neg_mul_add(w_i, u_j[c], entries);
                        simd.store(place, entries);
                    }
                    y_i = simd.mul_add(entries, v_j[c], y_i);
                    dots[c] = simd.mul_add(entries, v_i, dots[c]);
                }
                simd.store(&mut y_tiles[tile][lane..], y_i);
            }
        }
        dots
    }
}

/// Adds the sum of the lanes of each vector to an entry of `target`.
#[inline(always)]
fn add_lane_sums<S: Simd>(simd: S, vectors: [S::Vector; TILE], target: &mut [f64]) {
    for first in (0..TILE).step_by(S::LANES) {
        let mut square = vectors;
        square.copy_within(first..first + S::LANES, 0);
        simd.transpose(&mut square);
        let mut sum = simd.load(&target[first..]);
        for i in (0..S::LANES).step_by(2) {
            sum = sum + (square[i] + square[i + 1]);
        }
        simd.store(&mut target[first..], sum);
    }
}

#[inline(always)]
fn tiles(column: &mut [f64], top: usize, bottom: usize) -> &mut [[f64; TILE]] {
    column[top..bottom].as_chunks_mut().0
}
