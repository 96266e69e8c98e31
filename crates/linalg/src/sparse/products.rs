//! Products of a sparse symmetric matrix with a vector or a dense matrix.
//!
//! Column j of B A combines the columns of B that column j of A picks, which is vector work down
//! the rows of B. A B is the transpose of B'A, so it is done on transposed strips of B.

use crate::buffer::{LINE, Scratch};
use crate::copy::scale_band;
use crate::kernels::band::Band;
use crate::kernels::gather::combine_columns;
use crate::level1::scale_or_clear;
use crate::parallel::{Partition, STREAM_SHARE, split_cols, split_slice};
use crate::shape::check_shapes;
use crate::simd::dispatch;
use crate::{MatMut, MatRef, Side, SparseSymmetric, Threads};

/// Entries in a strip of B that is used where it lies: 8 MiB, to stay in the L3 cache.
const STRIP_ENTRIES: usize = 1 << 20;

/// The fewest rows in such a strip: runs of memory that are long enough to be prefetched.
const STRIP: usize = 256;

/// Rows in a strip that is copied, which should stay in the L2 cache.
const COPIED_STRIP: usize = 32;

/// y ← alpha A x + beta y. With beta = 0, y is not read.
#[track_caller]
pub fn spmv(
    alpha: f64,
    a: &SparseSymmetric,
    x: &[f64],
    beta: f64,
    y: &mut [f64],
    threads: Threads,
) {
    check_shapes!(
        "spmv",
        x.len() == a.order() && y.len() == a.order(),
        a,
        x,
        y
    );
    if alpha == 0.0 {
        return scale_or_clear(beta, y);
    }
    // An entry is stored twice, and gathering it costs several times what streaming does.
    let parts = threads.for_work(a.entry_count(), STREAM_SHARE / 8);
    split_slice(y, parts, |first, y| {
        for (y, (rows, values)) in y.iter_mut().zip(a.cols_from(first)) {
            let sum = alpha * sparse_dot(rows, values, x);
            *y = if beta == 0.0 { sum } else { sum + beta * *y };
        }
    });
}

/// Σ values[k] x[rows[k]], in two sums so that long columns are not bound by latency.
#[inline(always)]
pub(super) fn sparse_dot(rows: &[u32], values: &[f64], x: &[f64]) -> f64 {
    let ((row_pairs, last_row), (value_pairs, last_value)) =
        (rows.as_chunks::<2>(), values.as_chunks::<2>());
    let (mut even, mut odd) = (0.0, 0.0);
    for (rows, values) in row_pairs.iter().zip(value_pairs) {
        even += values[0] * x[rows[0] as usize];
        odd += values[1] * x[rows[1] as usize];
    }
    if let ([row], [value]) = (last_row, last_value) {
        even += value * x[*row as usize];
    }
    even + odd
}

/// C ← alpha A B + beta C (left) or C ← alpha B A + beta C (right). With beta = 0, C is not read.
///
/// The right-hand product is the faster for column-major B and C, as it needs no transposition.
#[track_caller]
pub fn spmm(
    side: Side,
    alpha: f64,
    a: &SparseSymmetric,
    b: MatRef<'_>,
    beta: f64,
    c: MatMut<'_>,
    threads: Threads,
) {
    let order = if side == Side::Left {
        b.rows()
    } else {
        b.cols()
    };
    check_shapes!(
        "spmm",
        order == a.order() && b.rows() == c.rows() && b.cols() == c.cols(),
        a,
        b,
        c
    );
    if alpha == 0.0 || b.rows() == 0 || b.cols() == 0 {
        return scale_band(beta, Band::ALL, c);
    }
    let (b, c) = if side == Side::Left {
        (b.t(), c.t())
    } else {
        (b, c)
    };
    let has_slice_rows = |matrix: MatRef<'_>| matrix.t().raw().has_slice_cols();
    if b.rows() == 1 && has_slice_rows(b) && has_slice_rows(c.rb()) {
        return spmv(alpha, a, b.t().col(0), beta, c.t().into_col(0), threads);
    }
    let workers = threads.for_work(
        (a.entry_count() + order).saturating_mul(b.rows()),
        STREAM_SHARE,
    );
    if b.raw().has_slice_cols() && c.raw().has_slice_cols() {
        let strips = b.rows().div_ceil(STRIP.max(STRIP_ENTRIES / order));
        return split_cols(c, workers, |first_col, mut c| {
            for (row, rows) in Partition::even(b.rows(), strips, LINE).spans() {
                let strip = c.rb_mut().split_at_row(row).1.split_at_row(rows).0;
                multiply_strip(
                    (alpha, beta),
                    a,
                    first_col,
                    b.sub(row, 0, rows, order),
                    strip,
                );
            }
        });
    }
    let strips = b.rows().div_ceil(COPIED_STRIP).next_multiple_of(workers);
    let threads = if workers == 1 {
        Threads::Single
    } else {
        threads
    };
    Partition::even(b.rows(), strips, LINE).for_each_cols(c.t(), false, threads, |first, c| {
        let (rows, mut c) = (c.cols(), c.t());
        let b = b.sub(first, 0, rows, order);
        let stride = rows.next_multiple_of(LINE);
        let mut storage = Scratch::new(2 * stride * order);
        let copies = MatMut::from_slice(&mut storage, stride, 2 * order)
            .split_at_row(rows)
            .0;
        let (mut b_copy, mut c_copy) = copies.split_at_col(order);
        b_copy.copy_from(b);
        if beta != 0.0 {
            c_copy.copy_from(c.rb());
        }
        multiply_strip((alpha, beta), a, 0, b_copy.rb(), c_copy.rb_mut());
        c.copy_from(c_copy.rb());
    });
}

/// Updates `c` with the columns of B A from `first` on.
fn multiply_strip(
    scalars: (f64, f64),
    a: &SparseSymmetric,
    first: usize,
    b: MatRef<'_>,
    mut c: MatMut<'_>,
) {
    dispatch!(simd => for j in 0..c.cols() {
        combine_columns(simd, scalars, b, a.col(first + j), c.col_mut(j));
    });
}
