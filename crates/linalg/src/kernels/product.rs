//! C ← alpha A B + beta C for one block, tile by tile.

use super::band::Band;
use super::panels::Panels;
use super::prefetch;
use super::tile::{Column, TileKernel, run_tile, tile_rows};
use crate::simd::{Simd, first_lanes};
use crate::view::Raw;
use crate::{MatMut, MatRef};

/// How a product enters C.
#[derive(Clone, Copy)]
pub(crate) struct Update {
    pub(crate) alpha: f64,
    /// If zero, C is not read.
    pub(crate) beta: f64,
    /// Entries outside are neither read nor written.
    pub(crate) band: Band,
}

impl Update {
    /// The same update of the block that starts at (`row`, `col`).
    #[inline(always)]
    pub(crate) fn at(self, row: usize, col: usize) -> Self {
        Self {
            band: self.band.at(row, col),
            ..self
        }
    }

    /// The update for the part of a sum that starts at term `first`: only the first part scales C.
    #[inline(always)]
    pub(crate) fn for_terms_from(self, first: usize) -> Self {
        if first == 0 {
            self
        } else {
            Self { beta: 1.0, ..self }
        }
    }
}

/// Updates `c` with A B, given panels of A of a tile's height and panels of B' of a tile's width.
/// The columns of A and of C must be slices.
#[inline(always)]
pub(crate) fn multiply_block<S: Simd>(
    simd: S,
    update: Update,
    a: Panels<'_>,
    b_transposed: Panels<'_>,
    c: MatMut<'_>,
) {
    let (c, depth, height) = (c.raw(), a.dimensions().1, tile_rows::<S>());
    assert!(a.dimensions() == (c.rows, depth, height) && a.has_slice_cols() && c.has_slice_cols());
    assert!(b_transposed.dimensions() == (c.cols, depth, S::TILE_COLS));
    for col in (0..c.cols).step_by(S::TILE_COLS) {
        let cols = S::TILE_COLS.min(c.cols - col);
        let b = b_transposed.panel(col / S::TILE_COLS).t();
        let wanted = update.band.rows_of(col..col + cols, c.rows);
        let mut row = wanted.start / S::LANES * S::LANES;
        while row < wanted.end {
            let rows = (height - row % height).min(wanted.end - row);
            let tile = ProductTile {
                update: update.at(row, col),
                a: a.panel(row / height).block(row % height, 0, rows, depth),
                b,
                c: c.block(row, col, rows, cols),
            };
            // SAFETY: the tile lies inside C, and its rows of A inside one panel; the shapes and
            // strides of the operands were checked above.
            unsafe {
                run_tile(
                    simd,
                    &tile,
                    (rows, cols),
                    tile.update.band.covers(rows, cols),
                )
            };
            row += rows;
        }
    }
}

/// As [`multiply_block`], on operands where they lie.
#[inline(always)]
pub(crate) fn multiply_in_place<S: Simd>(
    simd: S,
    update: Update,
    a: MatRef<'_>,
    b: MatRef<'_>,
    c: MatMut<'_>,
) {
    let (a, b) = (
        Panels::in_place(a, tile_rows::<S>()),
        Panels::in_place(b.t(), S::TILE_COLS),
    );
    multiply_block(simd, update, a, b, c);
}

struct ProductTile {
    update: Update,
    a: Raw,
    b: Raw,
    c: Raw,
}

impl TileKernel for ProductTile {
    #[inline(always)]
    unsafe fn run<S: Simd, const V: usize, const N: usize, const WHOLE: bool>(&self, simd: S) {
        let (c, column) = (self.c, Column::<S, V, WHOLE>::new(simd, self.c.rows));
        if WHOLE {
            for j in 0..N {
                for i in (0..V * S::LANES).step_by(crate::buffer::LINE) {
                    prefetch(c.at(0, j).wrapping_add(i));
                }
                prefetch(c.at(0, j).wrapping_add(V * S::LANES - 1));
            }
        }
        // SAFETY: the caller vouches for the operands.
        let sums = unsafe { column.product::<N>(self.a, self.b, self.a.cols) };

        let Update { alpha, beta, band } = self.update;
        let (reads_c, is_covered) = (beta != 0.0, WHOLE || band.covers(c.rows, N));
        let (alpha, beta) = (simd.splat(alpha), simd.splat(beta));
        if is_covered {
            for j in 0..N {
                let mut result = sums[j];
                for v in 0..V {
                    result[v] = alpha * result[v];
                }
                if reads_c {
                    // SAFETY: column j of the tile.
                    let old = unsafe { column.read(c.at(0, j)) };
                    for v in 0..V {
                        result[v] = simd.mul_add(beta, old[v], result[v]);
                    }
                }
                // SAFETY: column j of the tile.
                unsafe { column.write(c.at(0, j), result) };
            }
            return;
        }
        for j in 0..N {
            let rows = band.rows_of(j..j + 1, c.rows);
            let wanted = first_lanes(rows.end) & !first_lanes(rows.start);
            for v in 0..V {
                let (at, lanes) = (
                    c.at(0, j).wrapping_add(v * S::LANES),
                    wanted >> (v * S::LANES),
                );
                let mut result = alpha * sums[j][v];
                // SAFETY: the lanes are rows of column j of the tile.
                unsafe {
                    if reads_c {
                        result = simd.mul_add(beta, simd.read_lanes(at, lanes), result);
                    }
                    simd.write_lanes(at, lanes, result);
                }
            }
        }
    }
}
