//! Copies between views of any strides; a transposition goes through registers, square by square.

use super::prefetch;
use crate::buffer::LINE;
use crate::simd::{MAX_LANES, Simd, dispatch, first_lanes};
use crate::view::Raw;
use crate::{MatMut, MatRef};

/// Columns to look ahead: short ones end before the hardware has seen a stream in them.
const AHEAD: usize = 8;

/// Copies `source` to `target`, of the same shape, with no thought for the caches.
#[inline(always)]
pub(crate) fn copy_block<S: Simd>(simd: S, source: MatRef<'_>, target: MatMut<'_>) {
    assert!(source.rows() == target.rows() && source.cols() == target.cols());
    let (source, target) = match (source.raw(), target.raw()) {
        (source, target) if target.row_stride == 1 => (source, target),
        (source, target) => (source.t(), target.t()),
    };
    // SAFETY: the views are valid and disjoint, have one shape, and have the strides that each
    // branch needs.
    unsafe {
        if target.row_stride == 1 && source.row_stride == 1 {
            copy_columns(simd, source, target);
        } else if target.row_stride == 1 && source.col_stride == 1 {
            copy_rows(simd, source, target);
        } else {
            for j in 0..target.cols {
                for i in 0..target.rows {
                    *target.at(i, j) = *source.at(i, j);
                }
            }
        }
    }
}

/// # Safety
/// Both must be valid, of one shape and with row stride 1.
#[inline(always)]
unsafe fn copy_columns<S: Simd>(simd: S, source: Raw, target: Raw) {
    for j in 0..target.cols {
        for i in (0..target.rows).step_by(LINE) {
            prefetch(source.at(0, j + AHEAD).wrapping_add(i));
        }
        // SAFETY: column j of both.
        unsafe { copy_column(simd, source.at(0, j), target.at(0, j), target.rows) };
    }
}

/// # Safety
/// `rows` numbers must be readable at `from` and writable at `to`.
#[inline(always)]
unsafe fn copy_column<S: Simd>(simd: S, from: *const f64, to: *mut f64, rows: usize) {
    // Masks on every vector keep the compiler from making this a call of `memcpy`, which is slower
    // for short columns.
    let mut row = 0;
    while row < rows {
        let lanes = first_lanes(S::LANES.min(rows - row));
        // SAFETY: the lanes are those of the rows that are left.
        unsafe { simd.write_lanes(to.add(row), lanes, simd.read_lanes(from.add(row), lanes)) };
        row += S::LANES;
    }
}

/// # Safety
/// Both must be valid and of one shape, `source` with column stride 1 and `target` with row stride 1.
#[inline(always)]
unsafe fn copy_rows<S: Simd>(simd: S, source: Raw, target: Raw) {
    // The inner loop follows the operand with the larger stride, which is the one out of cache.
    let follows_source = source.row_stride >= target.col_stride;
    let (outer, inner) = if follows_source {
        (target.rows, target.cols)
    } else {
        (target.cols, target.rows)
    };
    for a in (0..outer).step_by(S::LANES) {
        for b in (0..inner).step_by(S::LANES) {
            let (i, j) = if follows_source { (a, b) } else { (b, a) };
            let (rows, cols) = (S::LANES.min(target.rows - i), S::LANES.min(target.cols - j));
            let (from, to) = (
                source.block(i, j, rows, cols),
                target.block(i, j, rows, cols),
            );
            // SAFETY: the blocks lie inside the operands.
            unsafe {
                let mut square = read_square(simd, from.t());
                simd.transpose(&mut square);
                write_square(simd, to, &square);
            }
        }
    }
}

/// Copies column `from` of `source` to column `to` of `target` for each pair. The columns may be
/// short and far apart, since those of later pairs are prefetched.
pub(crate) fn copy_picked_cols(
    source: MatRef<'_>,
    mut target: MatMut<'_>,
    pairs: impl Iterator<Item = (usize, usize)> + Clone,
) {
    let (rows, mut ahead) = (source.rows(), pairs.clone().skip(AHEAD));
    dispatch!(simd => for (from, to) in pairs {
        if let Some((from, to)) = ahead.next() {
            for row in (0..rows + LINE - 1).step_by(LINE) {
                prefetch(source.raw().at(row.min(rows - 1), from));
                prefetch(target.raw().at(row.min(rows - 1), to));
            }
        }
        let (from, to) = (source.sub(0, from, rows, 1).raw(), target.rb_mut().sub(0, to, rows, 1).raw());
        // SAFETY: both are columns of that many rows, in views that are valid and disjoint.
        unsafe {
            if from.row_stride == 1 && to.row_stride == 1 {
                copy_column(simd, from.ptr, to.ptr, rows);
            } else {
                (0..rows).for_each(|i| *to.at(i, 0) = *from.at(i, 0));
            }
        }
    });
}

/// Sets `tall` and the transpose of `wide` to their mean. The columns of both must be slices.
#[inline(always)]
pub(crate) fn average_mirrored<S: Simd>(simd: S, tall: MatMut<'_>, wide: MatMut<'_>) {
    let (tall, wide, half) = (tall.raw(), wide.raw(), simd.splat(0.5));
    assert!(tall.rows == wide.cols && tall.cols == wide.rows);
    assert!(tall.has_slice_cols() && wide.has_slice_cols());
    for i in (0..tall.rows).step_by(S::LANES) {
        for j in (0..tall.cols).step_by(S::LANES) {
            let (rows, cols) = (S::LANES.min(tall.rows - i), S::LANES.min(tall.cols - j));
            let (here, there) = (tall.block(i, j, rows, cols), wide.block(j, i, cols, rows));
            // SAFETY: the blocks lie inside the operands.
            unsafe {
                let (mut mean, other) = (read_square(simd, there), read_square(simd, here));
                simd.transpose(&mut mean);
                for k in 0..S::LANES {
                    mean[k] = half * mean[k] + half * other[k];
                }
                write_square(simd, here, &mean);
                simd.transpose(&mut mean);
                write_square(simd, there, &mean);
            }
        }
    }
}

/// The columns of a block, filled up with zeros.
///
/// # Safety
/// The block must be readable, with row stride 1 and at most `LANES` rows and columns.
#[inline(always)]
unsafe fn read_square<S: Simd>(simd: S, block: Raw) -> [S::Vector; MAX_LANES] {
    let mut square = [simd.splat(0.0); MAX_LANES];
    // SAFETY: columns outside the block are skipped, and rows outside it are masked.
    unsafe {
        if block.rows == S::LANES && block.cols == S::LANES {
            for j in 0..S::LANES {
                square[j] = simd.read(block.at(0, j));
            }
        } else {
            for j in 0..S::LANES {
                if j < block.cols {
                    square[j] = simd.read_lanes(block.at(0, j), first_lanes(block.rows));
                }
            }
        }
    }
    square
}

/// # Safety
/// The block must be writable, with row stride 1 and at most `LANES` rows and columns.
#[inline(always)]
unsafe fn write_square<S: Simd>(simd: S, block: Raw, square: &[S::Vector; MAX_LANES]) {
    // SAFETY: as in `read_square`.
    unsafe {
        if block.rows == S::LANES && block.cols == S::LANES {
            for j in 0..S::LANES {
                simd.write(block.at(0, j), square[j]);
            }
        } else {
            for j in 0..S::LANES {
                if j < block.cols {
                    simd.write_lanes(block.at(0, j), first_lanes(block.rows), square[j]);
                }
            }
        }
    }
}
