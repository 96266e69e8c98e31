//! The view for reading.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Index;

use super::Raw;
use crate::Mat;
use crate::shape::{Shape, Shaped};

/// A borrowed matrix with any strides. An index or block outside it panics.
#[derive(Clone, Copy)]
pub struct MatRef<'a> {
    raw: Raw,
    borrow: PhantomData<&'a [f64]>,
}

impl<'a> MatRef<'a> {
    /// The first `rows * cols` numbers of `data`, column by column. Panics if there are fewer.
    #[inline]
    #[track_caller]
    pub fn from_slice(data: &'a [f64], rows: usize, cols: usize) -> Self {
        Self::from_strided(data, rows, cols, 1, rows)
    }

    /// The matrix with entries `data[i * row_stride + j * col_stride]`. Panics if one is missing.
    #[inline]
    #[track_caller]
    pub fn from_strided(
        data: &'a [f64],
        rows: usize,
        cols: usize,
        row_stride: usize,
        col_stride: usize,
    ) -> Self {
        let memory = (data.as_ptr().cast_mut(), data.len());
        Self::wrap(Raw::new(memory, (rows, cols), (row_stride, col_stride)))
    }

    /// The entries of `raw` must stay readable and unchanged for `'a`.
    #[inline(always)]
    pub(super) fn wrap(raw: Raw) -> Self {
        Self {
            raw,
            borrow: PhantomData,
        }
    }

    #[inline(always)]
    pub(crate) fn raw(self) -> Raw {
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
        let (top, bottom) = self.raw.split_at_row(i);
        (Self::wrap(top), Self::wrap(bottom))
    }

    /// The columns before `j`, and the rest.
    #[inline]
    #[track_caller]
    pub fn split_at_col(self, j: usize) -> (Self, Self) {
        let (left, right) = self.raw.split_at_col(j);
        (Self::wrap(left), Self::wrap(right))
    }

    /// Column `j`. Panics unless its entries are adjacent.
    #[inline]
    #[track_caller]
    pub fn col(self, j: usize) -> &'a [f64] {
        // SAFETY: `Raw::col` gives entries of this view, which are borrowed for `'a`.
        unsafe { &*self.raw.col(j) }
    }

    /// An owned copy.
    pub fn to_mat(self) -> Mat {
        let mut copy = Mat::zeros(self.rows(), self.cols());
        copy.as_mut().copy_from(self);
        copy
    }
}

impl Shaped for MatRef<'_> {
    #[inline]
    fn shape(&self) -> Shape {
        (self.rows(), self.cols())
    }
}

impl Index<(usize, usize)> for MatRef<'_> {
    type Output = f64;

    #[inline]
    #[track_caller]
    fn index(&self, index: (usize, usize)) -> &f64 {
        // SAFETY: `Raw::entry` gives an entry of this view.
        unsafe { &*self.raw.entry(index) }
    }
}

impl fmt::Debug for MatRef<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let row = |i| Vec::from_iter((0..self.cols()).map(|j| self[(i, j)]));
        formatter
            .debug_list()
            .entries((0..self.rows()).map(row))
            .finish()
    }
}
