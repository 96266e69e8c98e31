//! Copying, transposing and scaling whole matrices.

use crate::buffer::{LINE, Scratch};
use crate::kernels::band::Band;
use crate::kernels::copy::{average_mirrored, copy_block};
use crate::level1::scale_or_clear;
use crate::shape::check_shapes;
use crate::simd::{Simd, dispatch};
use crate::{MatMut, MatRef, Threads};

/// The side of the blocks in which a transposition goes: the TLB holds a page for each column of a
/// block, and each stretch of memory is long enough to be prefetched.
const TRANSPOSE_BLOCK: usize = 512;

/// Up to this many entries a plain loop is done before the vector code has started.
const FEW_ENTRIES: usize = 16;

impl MatMut<'_> {
    /// Sets every entry to `value`.
    pub fn fill(&mut self, value: f64) {
        let mut matrix = self.rb_mut();
        if !matrix.raw().has_slice_cols() {
            matrix = matrix.t();
        }
        if matrix.raw().has_slice_cols() {
            return dispatch!(simd => fill_cols(simd, matrix, value));
        }
        for j in 0..matrix.cols() {
            (0..matrix.rows()).for_each(|i| matrix[(i, j)] = value);
        }
    }

    /// Copies a matrix of the same shape. `copy_from(a.t())` transposes, block by block.
    #[track_caller]
    pub fn copy_from(&mut self, source: MatRef<'_>) {
        let (mut target, rows, cols) = (self.rb_mut(), source.rows(), source.cols());
        check_shapes!(
            "copy_from",
            target.rows() == rows && target.cols() == cols,
            target,
            source
        );
        if rows * cols <= FEW_ENTRIES {
            for j in 0..cols {
                (0..rows).for_each(|i| target[(i, j)] = source[(i, j)]);
            }
            return;
        }
        let transposes = (source.raw().row_stride == 1) != (target.raw().row_stride == 1);
        let side = if transposes {
            TRANSPOSE_BLOCK
        } else {
            rows.max(cols)
        };
        let mut col = 0;
        while col < cols {
            let mut row = 0;
            while row < rows {
                let (height, width) = (side.min(rows - row), side.min(cols - col));
                let block = target.rb_mut().sub(row, col, height, width);
                dispatch!(simd => copy_block(simd, source.sub(row, col, height, width), block));
                row += side;
            }
            col += side;
        }
    }
}

/// Faster than `slice::fill` for short columns, where that would call `memset`.
#[inline(always)]
fn fill_cols<S: Simd>(simd: S, mut matrix: MatMut<'_>, value: f64) {
    for j in 0..matrix.cols() {
        for chunk in matrix.col_mut(j).chunks_mut(S::LANES) {
            simd.store_partial(chunk, simd.splat(value));
        }
    }
}

/// Copies the lower triangle of a square matrix onto its upper triangle.
#[track_caller]
pub fn mirror_lower(mut a: MatMut<'_>) {
    check_shapes!("mirror_lower", a.rows() == a.cols(), a);
    if a.rows() <= LINE {
        for j in 1..a.cols() {
            (0..j).for_each(|i| a[(i, j)] = a[(j, i)]);
        }
        return;
    }
    let half = halve(a.rows());
    let [a11, mut a12, a21, a22] = a.quarters(half);
    mirror_lower(a11);
    a12.copy_from(a21.rb().t());
    mirror_lower(a22);
}

/// A ← (A + A') / 2.
#[track_caller]
pub fn symmetrize(a: MatMut<'_>, threads: Threads) {
    /// Columns in a task: few enough that the prefetcher follows them all.
    const WIDTH: usize = 16;
    /// Entries for each thread. A matrix that fits in one L2 cache is better left there.
    const SHARE: usize = 65_536;
    check_shapes!("symmetrize", a.rows() == a.cols(), a);
    let order = a.rows();
    let mut a = if a.raw().has_slice_cols() { a } else { a.t() };
    if order <= LINE || !a.raw().has_slice_cols() {
        for j in 0..order {
            for i in j + 1..order {
                let mean = 0.5 * a[(i, j)] + 0.5 * a[(j, i)];
                (a[(i, j)], a[(j, i)]) = (mean, mean);
            }
        }
        return;
    }
    let width = if order > WIDTH { WIDTH } else { LINE };
    let mut rest = Some(a);
    let borders = (0..order).step_by(width).filter_map(|col| {
        let [corner, wide, tall, inner] = rest.take()?.quarters(width.min(order - col));
        rest = Some(inner);
        Some((corner, tall, wide))
    });
    let threads = threads.if_worth(order * order, SHARE);
    threads.for_each(borders, |(corner, tall, wide)| {
        symmetrize(corner, Threads::Single);
        dispatch!(simd => average_mirrored(simd, tall, wide));
    });
}

/// Copies the lower triangle of `source`, and leaves the rest of `target` alone.
pub(crate) fn copy_lower(source: MatRef<'_>, mut target: MatMut<'_>) {
    let are_slices = source.raw().has_slice_cols() && target.raw().has_slice_cols();
    for j in 0..source.cols().min(source.rows()) {
        if are_slices {
            target.col_mut(j)[j..].copy_from_slice(&source.col(j)[j..]);
        } else {
            (j..source.rows()).for_each(|i| target[(i, j)] = source[(i, j)]);
        }
    }
}

/// C ← beta C within `band`; beta = 0 does not read C.
pub(crate) fn scale_band(beta: f64, band: Band, mut c: MatMut<'_>) {
    for j in 0..c.cols() {
        let rows = band.rows_of(j..j + 1, c.rows());
        if c.raw().has_slice_cols() {
            scale_or_clear(beta, &mut c.col_mut(j)[rows]);
        } else {
            rows.for_each(|i| c[(i, j)] = if beta == 0.0 { 0.0 } else { beta * c[(i, j)] });
        }
    }
}

/// Calls `body` on `a` if its columns are slices, or else on such a copy, which is copied back.
#[inline]
pub(crate) fn with_slice_cols<R>(mut a: MatMut<'_>, body: impl FnOnce(MatMut<'_>) -> R) -> R {
    if a.raw().has_slice_cols() {
        return body(a);
    }
    let mut storage = Scratch::new(a.rows() * a.cols());
    let mut copy = MatMut::from_slice(&mut storage, a.rows(), a.cols());
    copy.copy_from(a.rb());
    let result = body(copy.rb_mut());
    a.copy_from(copy.rb());
    result
}

/// Where a recursion cuts an order above `LINE`: near the middle, and between whole vectors.
#[inline]
pub(crate) fn halve(order: usize) -> usize {
    /// A multiple of every kernel's tile height and width.
    const TILE: usize = 24;
    let grain = if order > 4 * TILE { TILE } else { LINE };
    (order / 2 + grain / 2) / grain * grain
}
