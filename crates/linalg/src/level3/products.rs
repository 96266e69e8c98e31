//! The general and symmetric products, which all reduce to one blocked driver.

use super::blocking::multiply;
use crate::buffer::Scratch;
use crate::copy::{scale_band, with_slice_cols};
use crate::kernels::band::Band;
use crate::kernels::product::{Update, multiply_in_place};
use crate::kernels::with_token;
use crate::shape::check_shapes;
use crate::{MatMut, MatRef, Threads, gemv};

/// Up to this order a product is neither cut into blocks nor shared among threads.
const SMALL: usize = 64;

/// C ← alpha A B + beta C. With beta = 0, C is not read; with alpha = 0, A and B are not.
#[track_caller]
pub fn gemm(alpha: f64, a: MatRef<'_>, b: MatRef<'_>, beta: f64, c: MatMut<'_>, threads: Threads) {
    check_shapes!("gemm", conform(a, b, &c), a, b, c);
    update(
        Update {
            alpha,
            beta,
            band: Band::ALL,
        },
        a,
        b,
        c,
        threads,
    );
}

/// As [`gemm`] for the lower triangle of a square C, in half the time. The rest of C is left alone.
#[track_caller]
pub fn gemm_lower(
    alpha: f64,
    a: MatRef<'_>,
    b: MatRef<'_>,
    beta: f64,
    c: MatMut<'_>,
    threads: Threads,
) {
    check_shapes!(
        "gemm_lower",
        conform(a, b, &c) && c.rows() == c.cols(),
        a,
        b,
        c
    );
    update(
        Update {
            alpha,
            beta,
            band: Band::LOWER,
        },
        a,
        b,
        c,
        threads,
    );
}

/// The lower triangle of C ← alpha A A' + beta C.
#[track_caller]
pub fn syrk(alpha: f64, a: MatRef<'_>, beta: f64, c: MatMut<'_>, threads: Threads) {
    check_shapes!("syrk", conform(a, a.t(), &c), a, c);
    update(
        Update {
            alpha,
            beta,
            band: Band::LOWER,
        },
        a,
        a.t(),
        c,
        threads,
    );
}

/// The lower triangle of C ← alpha (A B' + B A') + beta C.
#[track_caller]
pub fn syr2k(
    alpha: f64,
    a: MatRef<'_>,
    b: MatRef<'_>,
    beta: f64,
    mut c: MatMut<'_>,
    threads: Threads,
) {
    /// Up to this rank the pass over C is a real part of the cost.
    const LOW_RANK: usize = 64;
    check_shapes!(
        "syr2k",
        conform(a, b.t(), &c) && a.rows() == b.rows(),
        a,
        b,
        c
    );
    let (order, rank) = (a.rows(), a.cols());
    if rank > LOW_RANK || order < 2 * LOW_RANK {
        gemm_lower(alpha, a, b.t(), beta, c.rb_mut(), threads);
        return gemm_lower(alpha, b, a.t(), 1.0, c, threads);
    }
    // The sum is the single product [A B] [B A]', and both factors are parts of [A B A].
    let mut storage = Scratch::new(3 * order * rank);
    let mut joined = MatMut::from_slice(&mut storage, order, 3 * rank);
    for (index, part) in [a, b, a].into_iter().enumerate() {
        joined
            .rb_mut()
            .sub(0, index * rank, order, rank)
            .copy_from(part);
    }
    let factor = |first| joined.rb().sub(0, first, order, 2 * rank);
    gemm_lower(alpha, factor(0), factor(rank).t(), beta, c, threads);
}

#[inline]
fn conform(a: MatRef<'_>, b: MatRef<'_>, c: &MatMut<'_>) -> bool {
    a.rows() == c.rows() && a.cols() == b.rows() && b.cols() == c.cols()
}

/// Any product whose shapes have been checked.
///
/// Small products go straight to the tiles. That path is inlined, since passing the views through
/// memory costs as much as a product of order 8.
#[inline(always)]
pub(crate) fn update(
    update: Update,
    a: MatRef<'_>,
    b: MatRef<'_>,
    c: MatMut<'_>,
    threads: Threads,
) {
    let is_small = a.rows().max(a.cols()).max(b.cols()) <= SMALL && a.cols() > 0;
    if is_small && update.alpha != 0.0 && a.raw().row_stride == 1 && c.raw().row_stride == 1 {
        with_token!(simd => multiply_in_place(simd, update, a, b, c));
    } else {
        update_any(update, a, b, c, threads);
    }
}

#[inline(never)]
fn update_any(update: Update, a: MatRef<'_>, b: MatRef<'_>, c: MatMut<'_>, threads: Threads) {
    let Update { alpha, beta, band } = update;
    let is_whole = band.covers(c.rows(), c.cols());
    let is_slice =
        |vector: MatRef<'_>| is_whole && vector.cols() == 1 && vector.raw().has_slice_cols();
    if c.rows() == 0 || c.cols() == 0 {
        return;
    } else if a.cols() == 0 || alpha == 0.0 {
        return scale_band(beta, band, c);
    } else if is_slice(b) && is_slice(c.rb()) {
        return gemv(alpha, a, b.col(0), beta, c.into_col(0), threads);
    } else if is_slice(a.t()) && is_slice(c.rb().t()) {
        return gemv(alpha, b.t(), a.t().col(0), beta, c.t().into_col(0), threads);
    }
    // The kernels need the columns of C as slices; C' = B'A' provides that for a row-major C.
    let (update, a, b, c) = if c.raw().has_slice_cols() {
        (update, a, b, c)
    } else {
        (
            Update {
                band: band.t(),
                ..update
            },
            b.t(),
            a.t(),
            c.t(),
        )
    };
    with_slice_cols(
        c,
        |c| with_token!(simd => multiply(simd, update, a, b, c, threads)),
    );
}
