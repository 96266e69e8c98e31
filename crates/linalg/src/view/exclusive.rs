//! The view for writing.

use std::fmt;
use std::marker::PhantomData;
use std::ops::{Index, IndexMut};

use super::{MatRef, Raw};
use crate::shape::{Shape, Shaped};

/// A mutably borrowed matrix with any strides. An index or block outside it panics.
///
/// Routines and slicing methods consume the view; pass [`rb_mut`](Self::rb_mut) to keep it.
pub struct MatMut<'a> {
    raw: Raw,
    borrow: PhantomData<&'a mut [f64]>,
}

impl<'a> MatMut<'a> {
    /// The first `rows * cols` numbers of `data`, column by column. Panics if there are fewer.
    #[inline]
    #[track_caller]
    pub fn from_slice(data: &'a mut [f64], rows: usize, cols: usize) -> Self {
        let memory = (data.as_mut_ptr(), data.len());
        Self::wrap(Raw::new(memory, (rows, cols), (1, rows)))
    }

    /// The matrix with entries `data[i * row_stride + j * col_stride]`.
    ///
    /// Panics if an entry is missing, or unless one stride steps over a whole row or column of the
    /// other, which is what keeps the entries distinct.
    #[inline]
    #[track_caller]
    pub fn from_strided(
        data: &'a mut [f64],
        rows: usize,
        cols: usize,
        row_stride: usize,
        col_stride: usize,
    ) -> Self {
        let memory = (data.as_mut_ptr(), data.len());
        let raw = Raw::new(memory, (rows, cols), (row_stride, col_stride));
        let nests = |(inner, step): (usize, usize), (outer, leap): (usize, usize)| {
            (inner == 1 || step > 0) && (outer == 1 || leap > (inner - 1) * step)
        };
        let (down, across) = ((rows, row_stride), (cols, col_stride));
        assert!(
            rows == 0 || cols == 0 || nests(down, across) || nests(across, down),
            "entries of a mutable {rows}x{cols} view with strides {row_stride} and {col_stride} may overlap"
        );
        Self::wrap(raw)
    }

    /// The entries of `raw` must be distinct, and reachable through this view alone for `'a`.
    #[inline(always)]
    fn wrap(raw: Raw) -> Self {
        Self {
            raw,
            borrow: PhantomData,
        }
    }

    #[inline(always)]
    pub(crate) fn raw(&self) -> Raw {
        self.raw
    }

    /// The number of rows.
    #[inline]
    pub fn rows(&self) -> usize {
        self.raw.rows
    }

    /// The number of columns.
    #[inline]
    pub fn cols(&self) -> usize {
        self.raw.cols
    }

    /// Reborrows for reading.
    #[inline]
    pub fn rb(&self) -> MatRef<'_> {
        MatRef::wrap(self.raw)
    }

    /// Reborrows for writing.
    #[inline]
    pub fn rb_mut(&mut self) -> MatMut<'_> {
        MatMut::wrap(self.raw)
    }

    /// The transpose, on the same memory.
    #[inline]
    pub fn t(self) -> Self {
        Self::wrap(self.raw.t())
    }

    /// The `rows` by `cols` block whose first entry is (`row`, `col`).
    #[inline]
    #[track_caller]
    pub fn sub(self, row: usize, col: usize, rows: usize, cols: usize) -> Self {
        Self::wrap(self.raw.sub(row, col, rows, cols))
    }

    /// The rows before `i`, and the rest.
    #[inline]
    #[track_caller]
    pub fn split_at_row(self, i: usize) -> (Self, Self) {
        let halves = self.raw.split_at_row(i);
        (Self::wrap(halves.0), Self::wrap(halves.1))
    }

    /// The columns before `j`, and the rest.
    #[inline]
    #[track_caller]
    pub fn split_at_col(self, j: usize) -> (Self, Self) {
        let halves = self.raw.split_at_col(j);
        (Self::wrap(halves.0), Self::wrap(halves.1))
    }

    /// Column `j`. Panics unless its entries are adjacent.
    #[inline]
    #[track_caller]
    pub fn col(&self, j: usize) -> &[f64] {
        self.rb().col(j)
    }

    /// Column `j`, for writing. Panics unless its entries are adjacent.
    #[inline]
    #[track_caller]
    pub fn col_mut(&mut self, j: usize) -> &mut [f64] {
        self.rb_mut().into_col(j)
    }

    #[inline]
    #[track_caller]
    pub(crate) fn into_col(self, j: usize) -> &'a mut [f64] {
        // SAFETY: `Raw::col` gives entries of this view, whose borrow passes to the slice.
        unsafe { &mut *self.raw.col(j) }
    }

    /// A slice as a matrix of one column.
    #[inline]
    pub(crate) fn from_col(column: &'a mut [f64]) -> Self {
        let rows = column.len();
        Self::from_slice(column, rows, 1)
    }

    /// The blocks 11, 12, 21 and 22, where the first is of order `at`.
    #[inline]
    pub(crate) fn quarters(self, at: usize) -> [Self; 4] {
        let (top, bottom) = self.split_at_row(at);
        let ((a11, a12), (a21, a22)) = (top.split_at_col(at), bottom.split_at_col(at));
        [a11, a12, a21, a22]
    }
}

impl Shaped for MatMut<'_> {
    #[inline]
    fn shape(&self) -> Shape {
        self.rb().shape()
    }
}

impl Index<(usize, usize)> for MatMut<'_> {
    type Output = f64;

    #[inline]
    #[track_caller]
    fn index(&self, index: (usize, usize)) -> &f64 {
        // SAFETY: an entry of this view, which cannot be written while `self` is borrowed.
        unsafe { &*self.raw.entry(index) }
    }
}

impl IndexMut<(usize, usize)> for MatMut<'_> {
    #[inline]
    #[track_caller]
    fn index_mut(&mut self, index: (usize, usize)) -> &mut f64 {
        // SAFETY: an entry of this view, which is borrowed exclusively.
        unsafe { &mut *self.raw.entry(index) }
    }
}

impl fmt::Debug for MatMut<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.rb().fmt(formatter)
    }
}
