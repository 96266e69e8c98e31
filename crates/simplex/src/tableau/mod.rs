//! The condensed tableau T, which gives the basic variables in terms of the n nonbasic ones:
//! x_B = T x_N.
//!
//! A pivot on the entry a = T_rq clears row r and column q, then adds u v', where u is the old
//! column with u_r = 1, and v is the old row divided by -a, with v_q = 1 / a. Adding u v' at once
//! would stream the whole tableau through the cache for two operations an entry. So the products
//! are held back, T = T0 + U V', and a batch of them is applied as one matrix product at the full
//! speed of the processor. Meanwhile any one row or column of T is cheap to form.
//!
//! Every basic column of the model has a row here. A basic row of the model needs none until it
//! is violated: until then it is *lazy*, and its row of T follows from theirs when it is loaded.

mod edge_weights;
mod reshape;

use eigencut_linalg::{Mat, MatRef, Threads, axpy, gemm, gemv};

use crate::kernels::copy_scaled;
use crate::memory::{Shortage, check_room};
pub(crate) use edge_weights::PROBES;
use edge_weights::{EdgeWeights, WIDTH};

/// The most pivots held back. A longer batch makes the product more efficient, but every row and
/// column that is formed meanwhile dearer.
const MAX_BATCH: usize = 64;

/// A shorter batch would not fill the tiles of the matrix product.
const MIN_BATCH: usize = 8;

/// The two costs balance where the square of the batch is this multiple of the columns.
const BATCH_SQUARED_PER_COLUMN: usize = 3;

/// Storage grows by one part in this many, so that adding rows one by one copies little.
const GROWTH_DIVISOR: usize = 4;

/// A short side doubles instead, by at most this many. The allocator keeps the small blocks that it
/// leaves behind, which would add up to several times the last.
const MAX_DOUBLED: usize = 256;

/// Below this many multiplications a second thread gains nothing: the rows that it updates end up
/// in its own cache, from which the next pivots must fetch them.
const PARALLEL_WORK: usize = 1 << 24;

/// The numbers in a cache line.
const LINE: usize = 8;

/// The length that a side of this length takes to meet a need.
fn grown(have: usize, need: usize) -> usize {
    if need <= have {
        have
    } else {
        need.max(have + (have / GROWTH_DIVISOR).max(have.min(MAX_DOUBLED)))
    }
}

/// Makes a matrix at least this large, with room to grow, and keeps its contents.
fn reserve(matrix: &mut Mat, rows: usize, columns: usize) {
    if rows <= matrix.rows() && columns <= matrix.cols() && matrix.rows() > 0 {
        return;
    }
    // With an odd number of lines in a column, the entries of a row spread over all cache sets.
    let lines = grown(matrix.rows(), rows).div_ceil(LINE) | 1;
    let mut larger = Mat::zeros(lines * LINE, grown(matrix.cols(), columns));
    for j in 0..matrix.cols() {
        larger.col_mut(j)[..matrix.rows()].copy_from_slice(matrix.col(j));
    }
    *matrix = larger;
}

fn apply_swaps<T>(swaps: &[(usize, usize)], items: &mut [T]) {
    swaps.iter().for_each(|&(a, b)| items.swap(a, b));
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Tableau {
    /// The variable of each row.
    basic: Vec<usize>,
    /// The variable of each column.
    nonbasic: Vec<usize>,
    /// T0. Like the two below, it has spare rows and columns.
    settled: Mat,
    /// U.
    pending_columns: Mat,
    /// V.
    pending_rows: Mat,
    pending: usize,
    edge_weights: EdgeWeights,
    /// The weights miss a change of the columns.
    weights_are_stale: bool,
    /// The coefficients of the rows that are being loaded.
    loading: Mat,
    /// Pairs of rows that are changing places.
    swaps: Vec<(usize, usize)>,
    pub(crate) is_parallel: bool,
}

impl Tableau {
    pub(crate) fn basic(&self) -> &[usize] {
        &self.basic
    }

    pub(crate) fn nonbasic(&self) -> &[usize] {
        &self.nonbasic
    }

    /// The estimated steepest-edge weight of each row.
    pub(crate) fn weights(&self) -> &[f64] {
        self.edge_weights.weights()
    }

    /// Becomes the tableau of the basis in which every column is nonbasic and every row is lazy.
    pub(crate) fn reset(&mut self, columns: usize) {
        self.basic.clear();
        self.nonbasic.clear();
        self.nonbasic.extend(0..columns);
        self.pending = 0;
        self.weights_are_stale = true;
        self.reserve();
    }

    /// The number of pivots that are held back.
    pub(crate) fn batch(&self) -> usize {
        (BATCH_SQUARED_PER_COLUMN * self.nonbasic.len())
            .isqrt()
            .clamp(MIN_BATCH, MAX_BATCH)
    }

    pub(crate) fn is_full(&self) -> bool {
        self.pending >= self.batch()
    }

    fn reserve(&mut self) {
        let (rows, columns, batch) = (self.basic.len(), self.nonbasic.len(), self.batch());
        // A row starts inside the storage even when there are no columns.
        reserve(&mut self.settled, rows, columns.max(1));
        reserve(&mut self.pending_columns, rows, batch);
        reserve(&mut self.pending_rows, columns, batch);
    }

    /// The numbers that a tableau of this shape holds, with its held-back pivots and its weights.
    fn size_for(rows: usize, columns: usize) -> usize {
        (rows + MAX_BATCH).saturating_mul(columns + MAX_BATCH + WIDTH)
    }

    pub(crate) fn size(&self) -> usize {
        Self::size_for(self.settled.rows(), self.settled.cols())
    }

    /// Grows the storage to this shape, unless the system has no room for it.
    pub(crate) fn try_reserve(&mut self, rows: usize, columns: usize) -> Result<(), Shortage> {
        let (old_rows, old_columns) = (self.settled.rows(), self.settled.cols());
        if rows > old_rows || columns > old_columns {
            check_room(Self::size_for(
                grown(old_rows, rows),
                grown(old_columns, columns),
            ))?;
            reserve(&mut self.settled, rows, columns);
        }
        Ok(())
    }

    fn threads(&self, multiplications: usize) -> Threads {
        if self.is_parallel && multiplications >= PARALLEL_WORK {
            Threads::Pool
        } else {
            Threads::Single
        }
    }

    /// Writes row `r` of T.
    pub(crate) fn row(&self, r: usize, row: &mut [f64]) {
        let stride = self.settled.rows();
        let entries = self.settled.as_slice()[r..].iter().step_by(stride);
        row.iter_mut()
            .zip(entries)
            .for_each(|(target, entry)| *target = *entry);
        self.add_pending(&self.pending_rows, &self.pending_columns, &[(r, 1.0)], row);
    }

    /// Writes column `q` of T.
    pub(crate) fn column(&self, q: usize, column: &mut [f64]) {
        column.copy_from_slice(&self.settled.col(q)[..self.basic.len()]);
        self.add_pending(
            &self.pending_columns,
            &self.pending_rows,
            &[(q, 1.0)],
            column,
        );
    }

    /// Adds to `sum` the given multiples of columns of T.
    pub(crate) fn add_columns(&self, multiples: &[(usize, f64)], sum: &mut [f64]) {
        for &(q, multiple) in multiples {
            axpy(multiple, &self.settled.col(q)[..sum.len()], sum);
        }
        self.add_pending(&self.pending_columns, &self.pending_rows, multiples, sum);
    }

    /// Adds `left * right' * w` to `sum`, for a sparse w.
    fn add_pending(&self, left: &Mat, right: &Mat, w: &[(usize, f64)], sum: &mut [f64]) {
        let mut product = [0.0; MAX_BATCH];
        let product = &mut product[..self.pending];
        for &(i, weight) in w {
            product
                .iter_mut()
                .enumerate()
                .for_each(|(k, p)| *p += weight * right[(i, k)]);
        }
        gemv(
            1.0,
            left.as_ref().sub(0, 0, sum.len(), self.pending),
            product,
            1.0,
            sum,
            Threads::Single,
        );
    }

    /// Exchanges the variables of row `r` and column `q`, given that row and column of T. Returns
    /// the new row r.
    pub(crate) fn pivot(&mut self, r: usize, q: usize, row: &[f64], column: &[f64]) -> &[f64] {
        if self.is_full() {
            self.settle();
        }
        let (rows, columns, k) = (self.basic.len(), self.nonbasic.len(), self.pending);
        let stride = self.settled.rows();
        self.settled.as_mut_slice()[r..]
            .iter_mut()
            .step_by(stride)
            .take(columns)
            .for_each(|t| *t = 0.0);
        self.settled.col_mut(q)[..rows].fill(0.0);
        for earlier in 0..k {
            self.pending_columns[(r, earlier)] = 0.0;
            self.pending_rows[(q, earlier)] = 0.0;
        }
        let u = &mut self.pending_columns.col_mut(k)[..rows];
        copy_scaled(1.0, column, u);
        u[r] = 1.0;
        let v = &mut self.pending_rows.col_mut(k)[..columns];
        copy_scaled(-1.0 / column[r], row, v);
        v[q] = 1.0 / column[r];
        if !self.weights_are_stale {
            self.edge_weights.pivot(r, q, u, v);
        }
        self.pending += 1;
        std::mem::swap(&mut self.basic[r], &mut self.nonbasic[q]);
        v
    }

    /// Applies the pivots that were held back.
    pub(crate) fn settle(&mut self) {
        let (rows, columns, k) = (self.basic.len(), self.nonbasic.len(), self.pending);
        if k > 0 {
            let u = self.pending_columns.as_ref().sub(0, 0, rows, k);
            let v = self.pending_rows.as_ref().sub(0, 0, columns, k);
            let threads = self.threads(rows * columns * k);
            gemm(
                1.0,
                u,
                v.t(),
                1.0,
                self.settled.as_mut().sub(0, 0, rows, columns),
                threads,
            );
            self.pending = 0;
        }
    }

    /// Brings the weights up to date after a change of the columns.
    pub(crate) fn prepare_weights(&mut self) {
        if std::mem::take(&mut self.weights_are_stale) {
            self.settle();
            self.edge_weights.recompute(
                self.settled
                    .as_ref()
                    .sub(0, 0, self.basic.len(), self.nonbasic.len()),
                0,
            );
        }
    }

    /// The first `rows` rows of T, which must be settled.
    pub(crate) fn top(&self, rows: usize) -> MatRef<'_> {
        debug_assert_eq!(self.pending, 0);
        self.settled.as_ref().sub(0, 0, rows, self.nonbasic.len())
    }

    /// Writes a matrix P such that 1 + |P'a|^2 estimates the weight that a row a would have once loaded.
    pub(crate) fn write_probes(&self, probes: &mut Mat) {
        self.edge_weights
            .write_probes(&self.basic, &self.nonbasic, probes);
    }
}
