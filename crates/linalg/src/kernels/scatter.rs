//! C ← C - A B for scattered rows and columns of C, straight from the registers of a tile.

use std::sync::atomic::AtomicU64;

use super::panels::Panels;
use super::prefetch;
use super::tile::{Column, TileKernel, run_tile, tile_rows};
use crate::MatMut;
use crate::buffer::LINE;
use crate::simd::{MAX_LANES, Simd, first_lanes};
use crate::view::Raw;

/// A product of this depth lasts long enough to fetch its part of C meanwhile.
const PREFETCH_DEPTH: usize = 16;

/// The ascending rows and columns of C that a product goes to.
#[derive(Clone, Copy)]
pub(crate) struct Places<'a> {
    pub(crate) rows: &'a [u32],
    pub(crate) cols: &'a [u32],
    /// Entry (i, j) of the product is above the diagonal if `first_row + i < j`. It may then be
    /// left out.
    pub(crate) first_row: usize,
}

/// Subtracts A B, given panels of A of a tile's height and panels of B' of a tile's width. The
/// columns of A and of C must be slices.
#[inline(always)]
pub(crate) fn subtract_scattered<S: Simd>(
    simd: S,
    a: Panels<'_>,
    b_transposed: Panels<'_>,
    places: Places<'_>,
    c: MatMut<'_>,
) {
    let (c, depth, height) = (c.raw(), a.dimensions().1, tile_rows::<S>());
    let (rows, cols) = (places.rows.len(), places.cols.len());
    assert!(a.dimensions() == (rows, depth, height) && a.has_slice_cols() && c.has_slice_cols());
    assert!(b_transposed.dimensions() == (cols, depth, S::TILE_COLS));
    assert!(are_below(places.rows, c.rows) && are_below(places.cols, c.cols));
    for col in (0..cols).step_by(S::TILE_COLS) {
        let mut row = col.saturating_sub(places.first_row) / S::LANES * S::LANES;
        while row < rows {
            let count = (height - row % height).min(rows - row);
            let tile = ScatterTile {
                a: a.panel(row / height).block(row % height, 0, count, depth),
                b: b_transposed.panel(col / S::TILE_COLS).t(),
                rows: &places.rows[row..row + count],
                cols: &places.cols[col..cols.min(col + S::TILE_COLS)],
                c,
            };
            // SAFETY: the tile's rows of A lie inside one panel and its places inside C; the shapes
            // and strides of the operands were checked above.
            unsafe { run_tile(simd, &tile, (count, tile.cols.len()), true) };
            row += count;
        }
    }
}

#[inline(always)]
fn are_below(places: &[u32], bound: usize) -> bool {
    let mut most = 0;
    for &place in places {
        most = most.max(place);
    }
    (most as usize) < bound
}

struct ScatterTile<'a> {
    a: Raw,
    b: Raw,
    rows: &'a [u32],
    cols: &'a [u32],
    c: Raw,
}

impl TileKernel for ScatterTile<'_> {
    #[inline(always)]
    unsafe fn run<S: Simd, const V: usize, const N: usize, const WHOLE: bool>(&self, simd: S) {
        let column = Column::<S, V, WHOLE>::new(simd, self.rows.len());
        let mut targets = [self.c.ptr; N];
        for j in 0..N {
            targets[j] = self.c.at(0, self.cols[j] as usize);
        }
        if WHOLE && self.a.cols >= PREFETCH_DEPTH {
            for i in (0..V * S::LANES).step_by(LINE).chain([V * S::LANES - 1]) {
                for j in 0..N {
                    prefetch(targets[j].wrapping_add(self.rows[i] as usize));
                }
            }
        }
        // SAFETY: the caller vouches for the operands.
        let sums = unsafe { column.product::<N>(self.a, self.b, self.a.cols) };
        for v in 0..V {
            let rows = &self.rows[v * S::LANES..];
            let count = if WHOLE || v + 1 < V {
                S::LANES
            } else {
                rows.len().min(S::LANES)
            };
            let (first, lanes) = (rows[0] as usize, first_lanes(count));
            if first + count - 1 == rows[count - 1] as usize {
                for j in 0..N {
                    // SAFETY: the lanes lie between two rows of C, in one of its columns.
                    unsafe {
                        let at = targets[j].add(first);
                        if WHOLE || v + 1 < V {
                            simd.write(at, simd.read(at) - sums[j][v]);
                        } else {
                            simd.write_lanes(at, lanes, simd.read_lanes(at, lanes) - sums[j][v]);
                        }
                    }
                }
                continue;
            }
            let mut numbers = [[0.0; MAX_LANES]; N];
            for j in 0..N {
                simd.store(&mut numbers[j], sums[j][v]);
            }
            for (lane, &row) in rows[..count].iter().enumerate() {
                for j in 0..N {
                    // SAFETY: a row of C, in one of its columns.
                    unsafe { *targets[j].add(row as usize) -= numbers[j][lane] };
                }
            }
        }
    }
}

/// The bits of `numbers`, for several threads to write at scattered places.
pub(crate) fn share(numbers: &mut [f64]) -> &[AtomicU64] {
    // SAFETY: both types are 64 bits of which every pattern is valid, and the borrow is exclusive.
    let (before, shared, _) = unsafe { numbers.align_to_mut() };
    assert!(
        before.is_empty(),
        "the numbers must be aligned to their size"
    );
    shared
}
