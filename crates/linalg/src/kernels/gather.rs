//! A sparse combination of dense columns, summed in registers.

use super::tile::Column;
use crate::MatRef;
use crate::simd::Simd;
use crate::view::Raw;

/// y ← alpha Σ weights[k] B[:, picks[k]] + beta y. The columns of B must be slices as long as y,
/// and y is not read if beta is zero.
#[inline(always)]
pub(crate) fn combine_columns<S: Simd>(
    simd: S,
    (alpha, beta): (f64, f64),
    b: MatRef<'_>,
    (picks, weights): (&[u32], &[f64]),
    y: &mut [f64],
) {
    let b = b.raw();
    assert!(b.rows == y.len() && b.has_slice_cols());
    let mut row = 0;
    macro_rules! stretch {
        ($vectors:literal, $whole:literal) => {{
            let rows = ($vectors * S::LANES).min(y.len() - row);
            let column = Column::<S, $vectors, $whole>::new(simd, rows);
            let (b, y) = (b.block(row, 0, rows, b.cols), y[row..].as_mut_ptr());
            // SAFETY: the stretch lies within the rows of `b` and of `y`.
            unsafe { combine(simd, column, (alpha, beta), b, (picks, weights), y) };
            row += rows;
        }};
    }
    // Eight sums cover the latency of the multiply-adds and leave registers for the rest.
    while row + 8 * S::LANES <= y.len() {
        stretch!(8, true);
    }
    if row + 4 * S::LANES <= y.len() {
        stretch!(4, true);
    }
    if row + 2 * S::LANES <= y.len() {
        stretch!(2, true);
    }
    while row < y.len() {
        stretch!(1, false);
    }
}

/// # Safety
/// Each column of `b` must be readable as a `column`, and `y` readable and writable as one.
#[inline(always)]
unsafe fn combine<S: Simd, const V: usize, const WHOLE: bool>(
    simd: S,
    column: Column<S, V, WHOLE>,
    (alpha, beta): (f64, f64),
    b: Raw,
    (picks, weights): (&[u32], &[f64]),
    y: *mut f64,
) {
    let mut sums = [simd.splat(0.0); V];
    for (&pick, &weight) in picks.iter().zip(weights) {
        assert!((pick as usize) < b.cols);
        // SAFETY: the column exists.
        let entries = unsafe { column.read(b.at(0, pick as usize)) };
        for v in 0..V {
            sums[v] = simd.mul_add(entries[v], simd.splat(weight), sums[v]);
        }
    }
    for v in 0..V {
        sums[v] = simd.splat(alpha) * sums[v];
    }
    if beta != 0.0 {
        // SAFETY: the caller vouches for `y`.
        let old = unsafe { column.read(y) };
        for v in 0..V {
            sums[v] = simd.mul_add(simd.splat(beta), old[v], sums[v]);
        }
    }
    // SAFETY: the caller vouches for `y`.
    unsafe { column.write(y, sums) };
}
