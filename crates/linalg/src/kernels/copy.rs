//! Copies between views of any strides; a transposition goes through registers, square by square.

use super::prefetch;
use crate::simd::{MAX_LANES, Simd, first_lanes};
use crate::view::Raw;
use crate::{MatMut, MatRef};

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
    /// Columns to look ahead: short ones end before the hardware has seen a stream in them.
    const AHEAD: usize = 8;
    let whole = target.rows / S::LANES * S::LANES;
    let rest = first_lanes(target.rows - whole);
    for j in 0..target.cols {
        let (from, to) = (source.at(0, j), target.at(0, j));
        // SAFETY: whole vectors end by row `whole`, and the last is masked to the rows left.
        unsafe {
            for i in (0..whole).step_by(S::LANES) {
                prefetch(source.at(0, j + AHEAD).wrapping_add(i));
                simd.write(to.add(i), simd.read(from.add(i)));
            }
            if rest != 0 {
                simd.write_lanes(to.add(whole), rest, simd.read_lanes(from.add(whole), rest));
            }
        }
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
