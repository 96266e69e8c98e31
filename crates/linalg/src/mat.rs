//! The owned matrix.

use std::fmt;
use std::ops::{Index, IndexMut};

use crate::buffer::Buffer;
use crate::{MatMut, MatRef};

/// A dense matrix, stored column by column without padding.
#[derive(Default)]
pub struct Mat {
    data: Buffer,
    rows: usize,
    cols: usize,
}

impl Mat {
    /// The zero matrix.
    pub fn zeros(rows: usize, cols: usize) -> Self {
        let data = Buffer::zeros(entry_count(rows, cols));
        Self { data, rows, cols }
    }

    /// The identity matrix.
    pub fn identity(order: usize) -> Self {
        let mut identity = Self::zeros(order, order);
        for i in 0..order {
            identity[(i, i)] = 1.0;
        }
        identity
    }

    /// The matrix with entries `entry(i, j)`, which is called column by column.
    pub fn from_fn(rows: usize, cols: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Self {
        let mut matrix = Self::zeros(rows, cols);
        for j in 0..cols {
            for (i, value) in matrix.col_mut(j).iter_mut().enumerate() {
                *value = entry(i, j);
            }
        }
        matrix
    }

    /// The number of rows.
    #[inline]
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    #[inline]
    pub fn cols(&self) -> usize {
        self.cols
    }

    /// A view for reading.
    #[inline]
    pub fn as_ref(&self) -> MatRef<'_> {
        MatRef::from_slice(&self.data, self.rows, self.cols)
    }

    /// A view for writing.
    #[inline]
    pub fn as_mut(&mut self) -> MatMut<'_> {
        MatMut::from_slice(&mut self.data, self.rows, self.cols)
    }

    /// All entries, column by column.
    #[inline]
    pub fn as_slice(&self) -> &[f64] {
        &self.data
    }

    /// All entries, column by column, for writing.
    #[inline]
    pub fn as_mut_slice(&mut self) -> &mut [f64] {
        &mut self.data
    }

    /// Column `j`.
    #[inline]
    #[track_caller]
    pub fn col(&self, j: usize) -> &[f64] {
        self.as_ref().col(j)
    }

    /// Column `j`, for writing.
    #[inline]
    #[track_caller]
    pub fn col_mut(&mut self, j: usize) -> &mut [f64] {
        self.as_mut().into_col(j)
    }

    /// Sets every entry to `value`.
    #[inline]
    pub fn fill(&mut self, value: f64) {
        self.data.fill(value);
    }

    /// Becomes the zero matrix of a new shape, in the same allocation if that is large enough.
    pub fn resize(&mut self, rows: usize, cols: usize) {
        if self.data.set_len(entry_count(rows, cols)) {
            self.fill(0.0);
        }
        (self.rows, self.cols) = (rows, cols);
    }

    #[inline]
    #[track_caller]
    fn position(&self, (i, j): (usize, usize)) -> usize {
        crate::shape::check_index((self.rows, self.cols), i, j);
        i + j * self.rows
    }
}

fn entry_count(rows: usize, cols: usize) -> usize {
    rows.checked_mul(cols)
        .unwrap_or_else(|| panic!("a {rows}x{cols} matrix is larger than the address space"))
}

impl Clone for Mat {
    fn clone(&self) -> Self {
        let mut copy = Self::default();
        copy.clone_from(self);
        copy
    }

    fn clone_from(&mut self, source: &Self) {
        self.data.set_len(source.data.len());
        self.data.copy_from_slice(&source.data);
        (self.rows, self.cols) = (source.rows, source.cols);
    }
}

impl PartialEq for Mat {
    fn eq(&self, other: &Self) -> bool {
        (self.rows, self.cols) == (other.rows, other.cols) && self.as_slice() == other.as_slice()
    }
}

impl fmt::Debug for Mat {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_ref().fmt(formatter)
    }
}

impl Index<(usize, usize)> for Mat {
    type Output = f64;

    #[inline]
    #[track_caller]
    fn index(&self, index: (usize, usize)) -> &f64 {
        &self.data[self.position(index)]
    }
}

impl IndexMut<(usize, usize)> for Mat {
    #[inline]
    #[track_caller]
    fn index_mut(&mut self, index: (usize, usize)) -> &mut f64 {
        let position = self.position(index);
        &mut self.data[position]
    }
}
