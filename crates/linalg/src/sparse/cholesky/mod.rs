//! The sparse Cholesky factorisation P'A P = L L'.
//!
//! Under a minimum-degree order the first columns of L are short and the last are nearly full. The
//! first are kept as sparse lists and computed left-looking; the last form one dense triangle, which
//! the dense routines factor and solve with.

mod analysis;
mod ordering;
mod strips;

use std::sync::Arc;

use super::products::sparse_dot;
use crate::Diagonal::NonUnit;
use crate::Triangle::{Lower, Upper};
use crate::buffer::Scratch;
use crate::parallel::{Partition, STREAM_SHARE};
use crate::shape::check_shapes;
use crate::{Mat, MatMut, PivotError, SparseSymmetric, Threads, cholesky_in_place, haltable, trsv};
use analysis::Analysis;

/// The factor G = P L of a sparse positive definite A = G G', where P is a permutation that keeps
/// the lower triangle L sparse.
///
/// [`analyze`](Self::analyze) a pattern once, then [`factor`](Self::factor) each matrix that has
/// it. A clone shares the analysis. Using the factor panics unless the last factorisation succeeded.
///
/// ```
/// use eigencut_linalg::{SparseCholesky, SparseSymmetric, Threads};
///
/// let a = SparseSymmetric::from_entries(3, [(0, 0, 2.0), (1, 1, 4.0), (2, 2, 1.0), (2, 0, 1.0)]);
/// let mut cholesky = SparseCholesky::analyze(&a);
/// cholesky.factor(&a, Threads::Single)?;
/// let mut x = [3.0, 4.0, 2.0];
/// cholesky.solve(&mut x);
/// assert!(x.iter().all(|x| (x - 1.0).abs() < 1e-14));
/// # Ok::<(), eigencut_linalg::PivotError>(())
/// ```
#[derive(Clone, Debug)]
pub struct SparseCholesky {
    pattern: Arc<SparseSymmetric>,
    analysis: Arc<Analysis>,
    /// The reciprocals of the diagonal of the sparse columns.
    inverse_pivots: Vec<f64>,
    /// The entries below it, in the order of `Analysis::by_cols` and of `Analysis::by_rows`.
    col_values: Vec<f64>,
    row_values: Vec<f64>,
    tail: Mat,
    is_factored: bool,
}

impl SparseCholesky {
    /// Orders the pattern of `a` by approximate minimum degree, and finds the pattern of L.
    pub fn analyze(a: &SparseSymmetric) -> Self {
        Self {
            pattern: Arc::new(a.clone()),
            analysis: Arc::new(Analysis::new(a)),
            inverse_pivots: Vec::new(),
            col_values: Vec::new(),
            row_values: Vec::new(),
            tail: Mat::default(),
            is_factored: false,
        }
    }

    /// The order of the matrix.
    #[inline]
    pub fn order(&self) -> usize {
        self.analysis.order()
    }

    /// The entries of L that are stored, with the diagonal and the zeros of dense blocks. A solve
    /// costs four operations for each.
    pub fn nonzeros(&self) -> usize {
        self.analysis.col_counts().sum()
    }

    /// For each row of A, the entries in its row of L and in its column, each with the diagonal. They
    /// bound the rounding errors of a factorisation. No part of the interface.
    #[doc(hidden)]
    pub fn row_and_column_counts(&self) -> Vec<[usize; 2]> {
        let (analysis, mut counts) = (&*self.analysis, vec![[0; 2]; self.order()]);
        for (step, in_column) in analysis.col_counts().enumerate() {
            let in_row =
                analysis.by_rows.range(step).len() + step.saturating_sub(analysis.head) + 1;
            counts[analysis.row_of_step[step]] = [in_row, in_column];
        }
        counts
    }

    /// The floating-point operations of one factorisation; n³/3 would be those of a dense one.
    pub fn flops(&self) -> f64 {
        self.analysis
            .col_counts()
            .map(|count| (count as f64).powi(2))
            .sum()
    }

    /// Computes the factor of `a`. Panics unless `a` has the pattern that was analysed.
    ///
    /// # Errors
    /// If `a` is not positive definite or not finite. The index is the row of `a` whose pivot failed.
    #[track_caller]
    pub fn factor(&mut self, a: &SparseSymmetric, threads: Threads) -> Result<(), PivotError> {
        self.factor_by(a, threads, |tail| cholesky_in_place(tail, threads))
    }

    /// [`factor`](Self::factor), which can be halted in the dense triangle at the end, where a factor
    /// that fills in spends its time. It returns whether `a` is definite. No part of the interface.
    #[doc(hidden)]
    #[track_caller]
    pub fn factor_while<Halt>(
        &mut self,
        a: &SparseSymmetric,
        threads: Threads,
        poll: impl Fn() -> Result<(), Halt>,
    ) -> Result<bool, Halt> {
        let mut outcome = Ok(true);
        let factored = self.factor_by(a, threads, |tail| {
            outcome = haltable::cholesky(tail, threads, poll);
            matches!(outcome, Ok(true))
                .then_some(())
                .ok_or(PivotError { index: 0 })
        });
        outcome.map(|_| factored.is_ok())
    }

    #[track_caller]
    fn factor_by(
        &mut self,
        a: &SparseSymmetric,
        threads: Threads,
        dense: impl FnOnce(MatMut<'_>) -> Result<(), PivotError>,
    ) -> Result<(), PivotError> {
        assert!(
            a.has_pattern_of(&self.pattern),
            "the matrix lacks the pattern that was analysed"
        );
        let outcome = self.factor_head(a).and_then(|()| {
            self.form_tail(a, threads);
            dense(self.tail.as_mut()).map_err(|error| error.after(self.analysis.head))
        });
        self.is_factored = outcome.is_ok();
        outcome.map_err(|error| PivotError {
            index: self.analysis.row_of_step[error.index],
        })
    }

    fn factor_head(&mut self, a: &SparseSymmetric) -> Result<(), PivotError> {
        let analysis = &*self.analysis;
        self.col_values.resize(analysis.positions.len(), 0.0);
        self.inverse_pivots.clear();
        let mut column = Scratch::new(analysis.order());
        column.fill(0.0);
        for j in 0..analysis.head {
            add_reduced_column(analysis, a, &self.col_values, j, &mut column[j..]);
            if !(column[j] > 0.0 && column[j] < f64::INFINITY) {
                return Err(PivotError { index: j });
            }
            let inverse = 1.0 / column[j].sqrt();
            self.inverse_pivots.push(inverse);
            for at in analysis.by_cols.range(j) {
                let i = analysis.by_cols.indices[at] as usize;
                self.col_values[at] = inverse * std::mem::take(&mut column[i]);
            }
        }
        self.row_values.clear();
        self.row_values
            .extend(analysis.positions.iter().map(|&at| self.col_values[at]));
        Ok(())
    }

    fn form_tail(&mut self, a: &SparseSymmetric, threads: Threads) {
        /// Tasks for each thread: the cost of a column is hard to foresee, so they are taken in turn.
        const TASKS: usize = 8;
        let (analysis, values) = (&*self.analysis, &self.col_values);
        let (head, order) = (analysis.head, analysis.order() - analysis.head);
        if self.tail.rows() != order {
            self.tail.resize(order, order);
        }
        let workers = threads.for_work(order * order, STREAM_SHARE);
        let partition = Partition::even(order, 1 + TASKS * (workers - 1), 1);
        partition.for_each_cols(self.tail.as_mut(), false, threads, |first, mut columns| {
            for j in first..first + columns.cols() {
                let column = &mut columns.col_mut(j - first)[j..];
                column.fill(0.0);
                add_reduced_column(analysis, a, values, head + j, column);
            }
        });
    }

    /// The natural logarithm of the determinant of A.
    #[track_caller]
    pub fn log_determinant(&self) -> f64 {
        self.check_factored();
        let head: f64 = self.inverse_pivots.iter().map(|inverse| inverse.ln()).sum();
        let tail: f64 = (0..self.tail.rows()).map(|j| self.tail[(j, j)].ln()).sum();
        2.0 * (tail - head)
    }

    /// x ← A⁻¹ x.
    #[track_caller]
    pub fn solve(&self, x: &mut [f64]) {
        self.solve_factor(x);
        self.solve_factor_transposed(x);
    }

    /// x ← G⁻¹ x = L⁻¹ P'x.
    #[track_caller]
    pub fn solve_factor(&self, x: &mut [f64]) {
        let (analysis, original) = (&*self.analysis, self.copy_of(x));
        for (j, &row) in analysis.row_of_step.iter().enumerate() {
            let (cols, values) = analysis.by_rows.with(&self.row_values, j);
            x[j] = (original[row] - sparse_dot(cols, values, x)) * self.row_scale(j);
        }
        trsv(Lower, NonUnit, self.tail.as_ref(), &mut x[analysis.head..]);
    }

    /// x ← G'⁻¹ x = P L'⁻¹ x.
    #[track_caller]
    pub fn solve_factor_transposed(&self, x: &mut [f64]) {
        let (analysis, mut y) = (&*self.analysis, self.copy_of(x));
        trsv(
            Upper,
            NonUnit,
            self.tail.as_ref().t(),
            &mut y[analysis.head..],
        );
        for j in (0..analysis.head).rev() {
            let (rows, values) = analysis.by_cols.with(&self.col_values, j);
            y[j] = (y[j] - sparse_dot(rows, values, &y)) * self.inverse_pivots[j];
        }
        x.iter_mut()
            .zip(&analysis.step_of_row)
            .for_each(|(x, &step)| *x = y[step]);
    }

    /// What finishes step j of a forward substitution; the tail divides by its own diagonal later.
    #[inline(always)]
    fn row_scale(&self, j: usize) -> f64 {
        self.inverse_pivots.get(j).copied().unwrap_or(1.0)
    }

    #[track_caller]
    fn copy_of(&self, x: &[f64]) -> Scratch {
        self.check_factored();
        let a = &*self.pattern;
        check_shapes!("a sparse Cholesky solve", x.len() == a.order(), a, x);
        let mut copy = Scratch::new(x.len());
        copy.copy_from_slice(x);
        copy
    }

    #[track_caller]
    fn check_factored(&self) {
        assert!(
            self.is_factored,
            "the sparse Cholesky factor is used without a successful `factor`"
        );
    }
}

/// Adds to `column`, which starts at the diagonal, column j of P'A P less what the sparse columns
/// before j contribute to it.
fn add_reduced_column(
    analysis: &Analysis,
    a: &SparseSymmetric,
    values: &[f64],
    j: usize,
    column: &mut [f64],
) {
    let (rows, entries) = a.col(analysis.row_of_step[j]);
    for (&row, entry) in rows.iter().zip(entries) {
        if let Some(below) = analysis.step_of_row[row as usize].checked_sub(j) {
            column[below] += entry;
        }
    }
    for at in analysis.by_rows.range(j) {
        let earlier = analysis.by_rows.indices[at] as usize;
        let rest = analysis.positions[at]..analysis.by_cols.range(earlier).end;
        let weight = values[rest.start];
        for (&i, value) in analysis.by_cols.indices[rest.clone()]
            .iter()
            .zip(&values[rest])
        {
            column[i as usize - j] -= weight * value;
        }
    }
}
