//! General and symmetric products with a vector, and the rank-one update.

use crate::buffer::{LINE, Scratch};
use crate::kernels::matvec::{add_product, add_symmetric_product};
use crate::level1::{axpy_with, scale_or_clear};
use crate::parallel::{Load, Partition, STREAM_SHARE, split_cols, split_slice};
use crate::shape::check_shapes;
use crate::simd::dispatch;
use crate::{MatMut, MatRef, Threads, Triangle, axpy};

/// y ← alpha A x + beta y. With beta = 0, y is not read.
#[track_caller]
pub fn gemv(alpha: f64, a: MatRef<'_>, x: &[f64], beta: f64, y: &mut [f64], threads: Threads) {
    check_shapes!("gemv", a.rows() == y.len() && a.cols() == x.len(), a, x, y);
    if alpha == 0.0 || x.is_empty() || y.is_empty() {
        return scale_or_clear(beta, y);
    }
    let parts = threads.for_work(x.len() * y.len(), STREAM_SHARE);
    split_slice(y, parts, |first, y| {
        scale_or_clear(beta, y);
        let a = a.sub(first, 0, y.len(), x.len());
        dispatch!(simd => add_product(simd, alpha, a, x, y));
    });
}

/// y ← alpha A x + beta y, from the lower triangle of the symmetric A. With beta = 0, y is not read.
#[track_caller]
pub fn symv(alpha: f64, a: MatRef<'_>, x: &[f64], beta: f64, y: &mut [f64], threads: Threads) {
    let order = x.len();
    check_shapes!(
        "symv",
        a.rows() == order && a.cols() == order && y.len() == order,
        a,
        x,
        y
    );
    scale_or_clear(beta, y);
    if alpha == 0.0 {
        return;
    }
    let (stored, load) = if a.raw().has_slice_cols() {
        ((Triangle::Lower, a), Load::Falling)
    } else if a.t().raw().has_slice_cols() {
        ((Triangle::Upper, a.t()), Load::Rising)
    } else {
        for (i, y) in y.iter_mut().enumerate() {
            *y += alpha
                * (0..order)
                    .map(|j| a[(i.max(j), i.min(j))] * x[j])
                    .sum::<f64>();
        }
        return;
    };
    let add = |(first, count): (usize, usize), y: &mut [f64]| {
        dispatch!(simd => add_symmetric_product(simd, alpha, stored, first..first + count, x, y));
    };
    let parts = threads.for_work(order * order / 2, STREAM_SHARE);
    if parts == 1 {
        return add((0, order), y);
    }
    // Every range of columns touches all of y, so each but the first sums into a vector of its own.
    let stride = order.next_multiple_of(LINE);
    let mut partial = Scratch::new((parts - 1) * stride);
    let others = partial.chunks_mut(stride).map(|sum| &mut sum[..order]);
    let spans = Partition {
        len: order,
        parts,
        grain: LINE,
        load,
    }
    .spans();
    threads.for_each(
        spans
            .zip(std::iter::once(&mut *y).chain(others))
            .enumerate(),
        |(part, (span, sum))| {
            if part > 0 {
                sum.fill(0.0);
            }
            add(span, sum);
        },
    );
    for sum in partial.chunks(stride) {
        axpy(1.0, &sum[..order], y);
    }
}

/// A ← A + alpha x y'.
#[track_caller]
pub fn ger(alpha: f64, x: &[f64], y: &[f64], a: MatMut<'_>, threads: Threads) {
    check_shapes!("ger", a.rows() == x.len() && a.cols() == y.len(), a, x, y);
    if alpha == 0.0 {
        return;
    }
    let (x, y, a) = if a.raw().has_slice_cols() {
        (x, y, a)
    } else {
        (y, x, a.t())
    };
    split_cols(
        a,
        threads.for_work(x.len() * y.len(), STREAM_SHARE),
        |first, mut a| {
            let y = &y[first..first + a.cols()];
            if a.raw().has_slice_cols() {
                dispatch!(simd => for j in 0..y.len() {
                    axpy_with(simd, alpha * y[j], x, a.col_mut(j));
                });
            } else {
                for j in 0..y.len() {
                    (0..x.len()).for_each(|i| a[(i, j)] += alpha * y[j] * x[i]);
                }
            }
        },
    );
}
