//! An operand as the tile kernels read it: its rows in panels of a fixed height.
//!
//! Packing stores each panel column after column, so that a kernel reads one aligned stream
//! whatever the strides of the original.

use std::marker::PhantomData;

use super::copy::copy_block;
use super::prefetch;
use crate::simd::Simd;
use crate::view::Raw;
use crate::{MatMut, MatRef};

/// A matrix whose rows are cut into panels of equal height; the last may be shorter.
#[derive(Clone, Copy)]
pub(crate) struct Panels<'a> {
    /// The shape of the whole, and the address and strides of the first panel.
    first: Raw,
    height: usize,
    panel_stride: isize,
    borrow: PhantomData<&'a [f64]>,
}

impl<'a> Panels<'a> {
    /// The panels of `matrix` where they lie.
    #[inline(always)]
    pub(crate) fn in_place(matrix: MatRef<'a>, height: usize) -> Self {
        let first = matrix.raw();
        let panel_stride = first.row_stride.wrapping_mul(height as isize);
        Self {
            first,
            height,
            panel_stride,
            borrow: PhantomData,
        }
    }

    /// The panels that [`pack`] has written to `storage`.
    #[inline]
    pub(crate) fn packed(storage: &'a [f64], rows: usize, cols: usize, height: usize) -> Self {
        assert!(storage.len() >= packed_len(rows, cols, height));
        let ptr = storage.as_ptr().cast_mut();
        let first = Raw {
            ptr,
            rows,
            cols,
            row_stride: 1,
            col_stride: height as isize,
        };
        Self {
            first,
            height,
            panel_stride: (height * cols) as isize,
            borrow: PhantomData,
        }
    }

    /// The rows and columns of the whole, and the height of a panel.
    #[inline(always)]
    pub(super) fn dimensions(self) -> (usize, usize, usize) {
        (self.first.rows, self.first.cols, self.height)
    }

    #[inline(always)]
    pub(super) fn has_slice_cols(self) -> bool {
        self.first.has_slice_cols()
    }

    /// A panel, which is not checked to exist, with the shape of the whole.
    #[inline(always)]
    pub(super) fn panel(self, index: usize) -> Raw {
        let ptr = self
            .first
            .ptr
            .wrapping_offset(self.panel_stride.wrapping_mul(index as isize));
        Raw { ptr, ..self.first }
    }
}

/// The numbers that a packed matrix takes.
#[inline]
pub(crate) fn packed_len(rows: usize, cols: usize, height: usize) -> usize {
    rows.next_multiple_of(height) * cols
}

/// Copies `matrix` to `storage` in panels of `height` rows, a multiple of the vector length.
///
/// It is inlined so that the loop over a panel's height unrolls.
#[inline(always)]
pub(crate) fn pack<S: Simd>(simd: S, matrix: MatRef<'_>, height: usize, storage: &mut [f64]) {
    /// Columns that are read side by side: about as many streams as the prefetcher follows.
    const STREAMS: usize = 8;
    let (source, rows, cols) = (matrix.raw(), matrix.rows(), matrix.cols());
    assert!(storage.len() >= packed_len(rows, cols, height) && height.is_multiple_of(S::LANES));
    let whole = if source.row_stride == 1 {
        rows / height * height
    } else {
        0
    };
    for first in (0..cols).step_by(STREAMS) {
        for row in (0..whole).step_by(height) {
            for col in first..cols.min(first + STREAMS) {
                let to = storage.as_mut_ptr().wrapping_add(row * cols + col * height);
                for v in 0..height / S::LANES {
                    let from = source.at(0, col).wrapping_add(row + v * S::LANES);
                    prefetch(
                        from.wrapping_offset(source.col_stride.wrapping_mul(STREAMS as isize)),
                    );
                    // SAFETY: the vector lies in a whole panel of the matrix, whose rows are
                    // adjacent, and the storage has room for all panels.
                    unsafe { simd.write(to.add(v * S::LANES), simd.read(from)) };
                }
            }
        }
    }
    for row in (whole..rows).step_by(height) {
        let count = height.min(rows - row);
        let panel = MatMut::from_slice(&mut storage[row * cols..], height, cols);
        copy_block(
            simd,
            matrix.sub(row, 0, count, cols),
            panel.sub(0, 0, count, cols),
        );
    }
}
