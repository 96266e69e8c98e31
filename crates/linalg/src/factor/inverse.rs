//! The inverse X of a lower triangle L, and (L L')⁻¹ = X'X, both in place and by halves.
//!
//! X₂₁ = -(X₂₂ L₂₁) L₁₁⁻¹ is formed by a solve with L₁₁ rather than a product with X₁₁, which is what
//! keeps the residual X L - I at the level of rounding.

use crate::Diagonal::NonUnit;
use crate::Triangle::{Lower, Upper};
use crate::buffer::{LINE, Scratch};
use crate::copy::{copy_lower, halve, scale_band};
use crate::kernels::band::Band;
use crate::kernels::product::Update;
use crate::level3::update;
use crate::parallel::{STREAM_SHARE, split_cols};
use crate::shape::check_shapes;
use crate::{MatMut, MatRef, Side, Threads, syrk, trmm, trsm};

/// The largest order that is not halved: the triangle still fits in the L2 cache.
const LEAF: usize = 512;

/// Rows in a task of a leaf: a multiple of every kernel's tile height.
const STRIP: usize = 24;

/// From this order on, threads gain more in a leaf than passing X between their caches costs.
const SHARED: usize = 192;

/// Up to this order plain loops beat the vector kernels.
const TINY: usize = 8;

/// Overwrites the lower triangular L with its inverse. The upper triangle is left alone, and a zero
/// on the diagonal gives infinities or NaN.
#[track_caller]
pub fn triangular_inverse_in_place(l: MatMut<'_>, threads: Threads) {
    check_shapes!("triangular_inverse_in_place", l.rows() == l.cols(), l);
    let order = l.rows();
    if order <= TINY {
        return invert_by_entries(l);
    } else if order <= LEAF {
        return with_square(order, |mut x| {
            invert_by_strips(l.rb(), x.rb_mut(), threads);
            copy_lower(x.rb(), l);
        });
    }
    let [l11, _, mut l21, mut l22] = l.quarters(halve(order));
    triangular_inverse_in_place(l22.rb_mut(), threads);
    trmm(Side::Left, Lower, NonUnit, l22.rb(), l21.rb_mut(), threads);
    let parts = threads.for_work(l21.rows() * l21.cols(), STREAM_SHARE);
    split_cols(l21.rb_mut(), parts, |_, part| {
        scale_band(-1.0, Band::ALL, part)
    });
    trsm(Side::Right, Lower, NonUnit, l11.rb(), l21, threads);
    triangular_inverse_in_place(l11, threads);
}

/// Overwrites the Cholesky factor L of A with the lower triangle of A⁻¹. The upper triangle is left
/// alone; [`mirror_lower`](crate::mirror_lower) fills it.
#[track_caller]
pub fn cholesky_inverse_in_place(mut l: MatMut<'_>, threads: Threads) {
    check_shapes!("cholesky_inverse_in_place", l.rows() == l.cols(), l);
    if (TINY + 1..=LEAF).contains(&l.rows()) {
        return with_square(l.rows(), |mut x| {
            invert_by_strips(l.rb(), x.rb_mut(), threads);
            gram_by_strips(x.rb(), l, threads);
        });
    }
    triangular_inverse_in_place(l.rb_mut(), threads);
    gram_in_place(l, threads);
}

/// Calls `body` on scratch space whose columns start on cache lines, so that strips share none.
fn with_square(order: usize, body: impl FnOnce(MatMut<'_>)) {
    let stride = order.next_multiple_of(LINE);
    let mut storage = Scratch::new(stride * order);
    body(
        MatMut::from_slice(&mut storage, stride, order)
            .split_at_row(order)
            .0,
    );
}

/// Calls `task(first_row, strip)` on strips of rows, each cut off after its diagonal block. The
/// longest go first, so that the threads finish together.
fn for_each_strip(square: MatMut<'_>, threads: Threads, task: impl Fn(usize, MatMut<'_>) + Sync) {
    let (order, mut rest) = (square.rows(), Some(square));
    let strips = (0..order.div_ceil(STRIP)).rev().filter_map(|index| {
        let (above, strip) = rest.take()?.split_at_row(index * STRIP);
        let end = index * STRIP + strip.rows();
        rest = Some(above);
        Some((index * STRIP, strip.split_at_col(end).0))
    });
    let threads = if order >= SHARED {
        threads
    } else {
        Threads::Single
    };
    threads.for_each(strips, |(first, strip)| task(first, strip));
}

/// Solves X L = I, whose rows are independent. The diagonal blocks of X get their zeros as well.
fn invert_by_strips(l: MatRef<'_>, x: MatMut<'_>, threads: Threads) {
    for_each_strip(x, threads, |first, mut strip| {
        let end = strip.cols();
        strip.fill(0.0);
        (first..end).for_each(|i| strip[(i - first, i)] = 1.0);
        trsm(
            Side::Right,
            Lower,
            NonUnit,
            l.sub(0, 0, end, end),
            strip,
            Threads::Single,
        );
    });
}

/// The lower triangle of X'X, for an X with zeros above the diagonal in its diagonal blocks.
fn gram_by_strips(x: MatRef<'_>, gram: MatMut<'_>, threads: Threads) {
    for_each_strip(gram, threads, |first, strip| {
        let below = x.sub(first, 0, x.rows() - first, strip.cols());
        let lower = Update {
            alpha: 1.0,
            beta: 0.0,
            band: Band::LOWER.at(first, 0),
        };
        update(
            lower,
            below.split_at_col(first).1.t(),
            below,
            strip,
            Threads::Single,
        );
    });
}

fn invert_by_entries(mut l: MatMut<'_>) {
    for j in (0..l.rows()).rev() {
        let inverse = 1.0 / l[(j, j)];
        l[(j, j)] = inverse;
        for i in (j + 1..l.rows()).rev() {
            l[(i, j)] = -inverse * (j + 1..i + 1).map(|k| l[(i, k)] * l[(k, j)]).sum::<f64>();
        }
    }
}

/// Overwrites the lower triangular X with the lower triangle of X'X.
fn gram_in_place(mut x: MatMut<'_>, threads: Threads) {
    let order = x.rows();
    if order <= TINY {
        for j in 0..order {
            for i in j..order {
                x[(i, j)] = (i..order).map(|k| x[(k, i)] * x[(k, j)]).sum();
            }
        }
        return;
    } else if order <= LEAF {
        return with_square(order, |mut copy| {
            copy.fill(0.0);
            copy_lower(x.rb(), copy.rb_mut());
            gram_by_strips(copy.rb(), x, threads);
        });
    }
    let [mut x11, _, mut x21, x22] = x.quarters(halve(order));
    gram_in_place(x11.rb_mut(), threads);
    syrk(1.0, x21.rb().t(), 1.0, x11, threads);
    trmm(
        Side::Left,
        Upper,
        NonUnit,
        x22.rb().t(),
        x21.rb_mut(),
        threads,
    );
    gram_in_place(x22, threads);
}
