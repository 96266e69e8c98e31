//! One row of the matrix, stored densely from its first nonzero to its last.
//!
//! Rows are allocated one by one, so deleting some moves no numbers, and a row that touches a
//! single column costs a single multiplication.

use std::ops::Range;

use eigencut_linalg::simd::dispatch;
use eigencut_linalg::{Mat, Threads, axpy, dot, gemv};

use crate::exact::Sum;
use crate::kernels;

#[derive(Clone, Debug)]
pub(crate) struct Row {
    start: usize,
    values: Vec<f64>,
}

impl Row {
    pub(crate) fn new(dense: &[f64]) -> Self {
        let start = dense.iter().position(|&a| a != 0.0).unwrap_or(0);
        let end = dense.iter().rposition(|&a| a != 0.0).map_or(0, |j| j + 1);
        Self {
            start,
            values: dense[start..end].to_vec(),
        }
    }

    /// The columns that [`Self::values`] covers.
    pub(crate) fn span(&self) -> Range<usize> {
        self.start..self.start + self.values.len()
    }

    pub(crate) fn values(&self) -> &[f64] {
        &self.values
    }

    pub(crate) fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    pub(crate) fn get(&self, column: usize) -> f64 {
        self.values
            .get(column.wrapping_sub(self.start))
            .copied()
            .unwrap_or(0.0)
    }

    /// Sets the entry of a column that lies beyond all that the row has.
    pub(crate) fn append(&mut self, column: usize, value: f64) {
        if value != 0.0 {
            if self.values.is_empty() {
                self.start = column;
            }
            self.values.resize(column - self.start, 0.0);
            self.values.push(value);
        }
    }

    pub(crate) fn remove_columns(&mut self, deleted: &[bool]) {
        let span = self.span();
        remove_marked(&mut self.values, &deleted[span]);
        self.start -= deleted[..self.start].iter().filter(|&&gone| gone).count();
    }

    pub(crate) fn dot(&self, x: &[f64]) -> f64 {
        dot(&self.values, &x[self.span()])
    }

    /// The product with `x`, and the sum of its terms' magnitudes, which sets its rounding error.
    pub(crate) fn dot_and_magnitude(&self, x: &[f64]) -> (f64, f64) {
        kernels::dot_and_magnitude(&self.values, &x[self.span()])
    }

    /// The product with `x`, with its rounding errors.
    pub(crate) fn exact_dot(&self, x: &[f64]) -> Sum {
        // Within the dispatch a fused multiply-add is one instruction.
        dispatch!(_simd => {
            let mut sum = Sum::default();
            for (&a, &x) in self.values.iter().zip(&x[self.span()]) {
                if a != 0.0 {
                    sum.add_product(a, x);
                }
            }
            sum
        })
    }

    /// Writes the product with each column of `matrix`.
    pub(crate) fn times(&self, matrix: &Mat, products: &mut [f64]) {
        let part = matrix
            .as_ref()
            .sub(self.start, 0, self.values.len(), matrix.cols());
        gemv(1.0, part.t(), &self.values, 0.0, products, Threads::Single);
    }

    /// Adds a multiple of the row to `sum`.
    pub(crate) fn add_to(&self, multiple: f64, sum: &mut [f64]) {
        axpy(multiple, &self.values, &mut sum[self.span()]);
    }
}

/// Removes the marked items and keeps the order of the others.
pub(crate) fn remove_marked<T>(items: &mut Vec<T>, deleted: &[bool]) {
    let mut marks = deleted.iter();
    items.retain(|_| marks.next() == Some(&false));
}
