//! X ← X U⁻¹ and X ← X U for a triangle U that fits in cache, tile by tile.
//!
//! Rows of X are independent, so they fill the lanes. Columns J of the solution satisfy
//! X_J U_JJ = B_J - X_I U_IJ, where I are the columns before J: a tile of a product, then a small
//! substitution in registers. A lower triangle is an upper one with its indices reversed.

use super::tile::{Column, TileKernel, run_tile, tile_rows};
use crate::simd::Simd;
use crate::view::Raw;
use crate::{Diagonal, MatMut, MatRef, Triangle};

/// What is done with a triangular matrix.
#[derive(Clone, Copy)]
pub(crate) struct Action {
    /// Applies the inverse rather than the matrix.
    pub(crate) solves: bool,
    pub(crate) triangle: Triangle,
    pub(crate) diagonal: Diagonal,
}

impl Action {
    /// The same action with the transposed matrix.
    #[inline]
    pub(crate) fn t(self) -> Self {
        Self {
            triangle: self.triangle.t(),
            ..self
        }
    }
}

/// Applies `a` from the right to `x`, whose columns must be slices.
#[inline]
pub(crate) fn sweep<S: Simd>(simd: S, action: Action, a: MatRef<'_>, x: MatMut<'_>) {
    let order = x.cols();
    assert!(a.rows() == order && a.cols() == order && x.raw().has_slice_cols());
    let (u, x) = match action.triangle {
        Triangle::Upper => (a.raw(), x.raw()),
        Triangle::Lower => (
            a.raw().reverse_cols().t().reverse_cols().t(),
            x.raw().reverse_cols(),
        ),
    };
    let steps = order.div_ceil(S::TILE_COLS);
    for row in (0..x.rows).step_by(tile_rows::<S>()) {
        let strip = x.block(row, 0, tile_rows::<S>().min(x.rows - row), order);
        for step in 0..steps {
            // A product goes backwards, so that the columns it reads are still the old ones.
            let col = S::TILE_COLS
                * if action.solves {
                    step
                } else {
                    steps - 1 - step
                };
            let cols = S::TILE_COLS.min(order - col);
            let u = u.block(0, col, col + cols, cols);
            // SAFETY: the strip lies inside `x` and `u` inside `a`, with the rows that it needs.
            unsafe { finish_columns(simd, action, u, strip) };
        }
    }
}

/// Solves for the last columns of `x` when the others are known. `u` holds those columns of an
/// upper triangle, at most a tile's width, and the columns of `x` must be slices.
#[inline(always)]
pub(crate) fn solve_last_columns<S: Simd>(simd: S, u: MatRef<'_>, x: MatMut<'_>) {
    let (u, x) = (u.raw(), x.raw());
    assert!(
        u.rows == x.cols && (1..=u.rows.min(S::TILE_COLS)).contains(&u.cols) && x.has_slice_cols()
    );
    let action = Action {
        solves: true,
        triangle: Triangle::Upper,
        diagonal: Diagonal::NonUnit,
    };
    for row in (0..x.rows).step_by(tile_rows::<S>()) {
        let strip = x.block(row, 0, tile_rows::<S>().min(x.rows - row), x.cols);
        // SAFETY: the strip lies inside `x`, and the shapes were checked above.
        unsafe { finish_columns(simd, action, u, strip) };
    }
}

/// # Safety
/// `strip` must be writable, of at most a tile's height, with row stride 1 and `u.rows` columns or
/// more. `u` must be readable, of at most a tile's width, and no wider than it is tall.
#[inline(always)]
unsafe fn finish_columns<S: Simd>(simd: S, action: Action, u: Raw, strip: Raw) {
    let (shape, is_unit) = ((strip.rows, u.cols), action.diagonal == Diagonal::Unit);
    // SAFETY: passed on from the caller.
    unsafe {
        if action.solves {
            run_tile(
                simd,
                &TriangleTile::<true> { u, strip, is_unit },
                shape,
                true,
            );
        } else {
            run_tile(
                simd,
                &TriangleTile::<false> { u, strip, is_unit },
                shape,
                true,
            );
        }
    }
}

struct TriangleTile<const SOLVES: bool> {
    u: Raw,
    strip: Raw,
    is_unit: bool,
}

impl<const SOLVES: bool> TileKernel for TriangleTile<SOLVES> {
    #[inline(always)]
    unsafe fn run<S: Simd, const V: usize, const N: usize, const WHOLE: bool>(&self, simd: S) {
        let Self { u, strip, is_unit } = *self;
        let (column, first) = (Column::<S, V, WHOLE>::new(simd, strip.rows), u.rows - N);
        // SAFETY: all that is touched are columns of the strip before `u.rows`, and entries of `u`.
        unsafe {
            let mut sums = column.product::<N>(strip, u, first);
            for j in 0..N {
                let mut x = column.read(strip.at(0, first + j));
                let pivot = if is_unit { 1.0 } else { *u.at(first + j, j) };
                let factor = simd.splat(if SOLVES { 1.0 / pivot } else { pivot });
                for v in 0..V {
                    if SOLVES {
                        x[v] = (x[v] - sums[j][v]) * factor;
                    } else {
                        sums[j][v] = simd.mul_add(x[v], factor, sums[j][v]);
                    }
                }
                column.write(strip.at(0, first + j), if SOLVES { x } else { sums[j] });
                // The bounds are constant so that the loop unrolls and the sums stay in registers.
                for later in 0..N {
                    if later > j {
                        let entry = simd.splat(*u.at(first + j, later));
                        for v in 0..V {
                            sums[later][v] = simd.mul_add(x[v], entry, sums[later][v]);
                        }
                    }
                }
            }
        }
    }
}
