//! Householder reflectors H = I - tau v v', and the factorisation A = Q R with Q = H₀ H₁ ….
//!
//! A run of reflectors is applied as the block reflector I - V T V' with T upper triangular (the
//! compact WY form of Schreiber and Van Loan), which makes the work two matrix products.

use crate::Diagonal::NonUnit;
use crate::Triangle::{Lower, Upper};
use crate::buffer::{LINE, Scratch};
use crate::copy::{halve, with_slice_cols};
use crate::level1::{axpy_with, dot_with};
use crate::parallel::{PRODUCT_SHARE, split_cols};
use crate::shape::check_shapes;
use crate::simd::dispatch;
use crate::{MatMut, MatRef, Side, Threads, gemm, norm2, scale, syrk, trmm, trmv};

/// Reflectors in the largest block: deep enough for `gemm`, while T stays a small part of the work.
const BLOCK: usize = 96;

/// Up to this many columns or reflectors, forming T costs more than it saves.
const FEW: usize = 7;

/// Finds H = I - tau v v' with v₀ = 1 and H x = beta e₀. Overwrites x with beta and the rest of v,
/// and returns tau, which is 0 if x is already a multiple of e₀.
pub fn make_reflector(x: &mut [f64]) -> f64 {
    /// Between this and its inverse, squares neither overflow nor lose digits.
    const SAFE: f64 = 1e-140;
    /// 2⁶⁰⁰: takes either end of the range of `f64` well inside, and is exact.
    const RESCALE: f64 = f64::from_bits((1023 + 600) << 52);

    let Some((head, tail)) = x.split_first_mut() else {
        return 0.0;
    };
    let mut norm = norm2(tail);
    if norm == 0.0 {
        return 0.0;
    }
    let size = norm.max(head.abs());
    let factor = if size < SAFE {
        RESCALE
    } else if size > 1.0 / SAFE {
        1.0 / RESCALE
    } else {
        1.0
    };
    if factor != 1.0 {
        scale(factor, tail);
        norm = norm2(tail);
    }
    let alpha = *head * factor;
    let beta = -(alpha * alpha + norm * norm).sqrt().copysign(alpha);
    scale(1.0 / (alpha - beta), tail);
    *head = beta / factor;
    (beta - alpha) / beta
}

/// Overwrites A with R and, below the diagonal, the reflectors of A = Q R. `taus` has one entry for
/// each row or each column, whichever are fewer.
#[track_caller]
pub fn qr_in_place(a: MatMut<'_>, taus: &mut [f64], threads: Threads) {
    check_shapes!("qr_in_place", taus.len() == a.rows().min(a.cols()), a, taus);
    with_slice_cols(a, |a| factor(a, taus, threads));
}

fn factor(mut a: MatMut<'_>, mut taus: &mut [f64], threads: Threads) {
    while !taus.is_empty() {
        let width = if taus.len() > 2 * LINE {
            halve(taus.len()).min(BLOCK)
        } else {
            1
        };
        let (mut panel, mut rest) = a.split_at_col(width);
        let (panel_taus, later_taus) = taus.split_at_mut(width);
        if width == 1 {
            panel_taus[0] = make_reflector(panel.col_mut(0));
        } else {
            factor(panel.rb_mut(), panel_taus, threads);
        }
        apply(true, panel.rb(), panel_taus, rest.rb_mut(), threads);
        (a, taus) = (rest.split_at_row(width).1, later_taus);
    }
}

/// B ← Q B, where Q = H₀ H₁ … has one reflector for each of `taus`. The vector of Hₖ is 1 in row k
/// and column k of `reflectors` below that, as [`qr_in_place`] leaves it.
///
/// For B Q', pass the transpose of B. For Q itself, pass columns of the identity.
#[track_caller]
pub fn apply_q(reflectors: MatRef<'_>, taus: &[f64], b: MatMut<'_>, threads: Threads) {
    check_shapes!(
        "apply_q",
        conform(reflectors, taus, &b),
        reflectors,
        taus,
        b
    );
    apply(false, reflectors, taus, b, threads);
}

/// B ← Q'B, with Q as in [`apply_q`].
#[track_caller]
pub fn apply_q_transposed(reflectors: MatRef<'_>, taus: &[f64], b: MatMut<'_>, threads: Threads) {
    check_shapes!(
        "apply_q_transposed",
        conform(reflectors, taus, &b),
        reflectors,
        taus,
        b
    );
    apply(true, reflectors, taus, b, threads);
}

fn conform(reflectors: MatRef<'_>, taus: &[f64], b: &MatMut<'_>) -> bool {
    reflectors.rows() == b.rows() && taus.len() <= reflectors.rows().min(reflectors.cols())
}

/// `0..count`, forwards for Q' and backwards for Q.
fn in_order(transposed: bool, count: usize) -> impl Iterator<Item = usize> {
    (0..count).map(move |step| if transposed { step } else { count - 1 - step })
}

fn apply(transposed: bool, reflectors: MatRef<'_>, taus: &[f64], b: MatMut<'_>, threads: Threads) {
    let (rows, cols, count) = (b.rows(), b.cols(), taus.len());
    if cols == 0 || count == 0 {
        return;
    }
    let are_slices = reflectors.raw().has_slice_cols() && b.raw().has_slice_cols();
    if are_slices && cols.min(count) <= FEW {
        return apply_one_by_one(transposed, reflectors, taus, b);
    }
    // T costs width / 4 columns' worth of work, and the zeros in V cost width / rows of the whole.
    let width = (cols.min(rows) / 6)
        .next_multiple_of(LINE)
        .clamp(LINE, BLOCK)
        .min(count);
    let block = |index: usize| {
        let first = index * width;
        (
            first,
            reflectors.sub(first, first, rows - first, width.min(count - first)),
        )
    };
    let workers = threads.for_work((rows * cols).saturating_mul(count), PRODUCT_SHARE);
    let threads = if workers == 1 {
        Threads::Single
    } else {
        threads
    };

    let mut factors = Scratch::new(count.next_multiple_of(width) * width);
    threads.for_each(
        factors.chunks_mut(width * width).enumerate(),
        |(index, t)| {
            let (first, v) = block(index);
            let t = MatMut::from_slice(t, v.cols(), v.cols());
            with_explicit(v, |v| form_factor(v, &taus[first..], t));
        },
    );
    split_cols(b, workers.min(cols.div_ceil(LINE)), |_, mut b| {
        for index in in_order(transposed, count.div_ceil(width)) {
            let (first, v) = block(index);
            let t = MatRef::from_slice(&factors[index * width * width..], v.cols(), v.cols());
            with_explicit(v, |v| {
                apply_block(transposed, v, t, b.rb_mut().split_at_row(first).1)
            });
        }
    });
}

fn apply_one_by_one(transposed: bool, reflectors: MatRef<'_>, taus: &[f64], mut b: MatMut<'_>) {
    dispatch!(simd => for k in in_order(transposed, taus.len()) {
        let v = &reflectors.col(k)[k + 1..];
        for j in 0..b.cols() {
            let (head, tail) = b.col_mut(j)[k..].split_at_mut(1);
            let weight = taus[k] * (head[0] + dot_with(simd, v, tail));
            head[0] -= weight;
            axpy_with(simd, -weight, v, tail);
        }
    });
}

/// Calls `body` on a copy of the vectors with their ones and zeros written out.
fn with_explicit(v: MatRef<'_>, body: impl FnOnce(MatRef<'_>)) {
    let stride = v.rows().next_multiple_of(LINE);
    let mut storage = Scratch::new(stride * v.cols());
    let mut copy = MatMut::from_slice(&mut storage, stride, v.cols())
        .split_at_row(v.rows())
        .0;
    copy.copy_from(v);
    for k in 0..v.cols() {
        copy.col_mut(k)[..k].fill(0.0);
        copy[(k, k)] = 1.0;
    }
    body(copy.rb());
}

/// Column k of T is -tau_k T V'v_k above the diagonal, and tau_k on it.
fn form_factor(v: MatRef<'_>, taus: &[f64], mut t: MatMut<'_>) {
    syrk(1.0, v.t(), 0.0, t.rb_mut().t(), Threads::Single);
    for k in 0..v.cols() {
        let (done, mut rest) = t.rb_mut().split_at_col(k);
        let column = rest.col_mut(0);
        trmv(
            Upper,
            NonUnit,
            done.rb().split_at_row(k).0,
            &mut column[..k],
        );
        scale(-taus[k], &mut column[..k]);
        column[k] = taus[k];
    }
}

/// B ← (I - V T V') B, or with T' if `transposed`.
fn apply_block(transposed: bool, v: MatRef<'_>, t: MatRef<'_>, b: MatMut<'_>) {
    let mut storage = Scratch::new(v.cols() * b.cols());
    let mut weights = MatMut::from_slice(&mut storage, v.cols(), b.cols());
    let (triangle, t) = if transposed {
        (Lower, t.t())
    } else {
        (Upper, t)
    };
    gemm(1.0, v.t(), b.rb(), 0.0, weights.rb_mut(), Threads::Single);
    trmm(
        Side::Left,
        triangle,
        NonUnit,
        t,
        weights.rb_mut(),
        Threads::Single,
    );
    gemm(-1.0, v, weights.rb(), 1.0, b, Threads::Single);
}
