//! The inverse X of a lower triangle L, and (L L')⁻¹ = X'X, both in place and by halves.
//!
//! X₂₁ = -(X₂₂ L₂₁) L₁₁⁻¹ is formed by a solve with L₁₁ rather than a product with X₁₁, which is what
//! keeps the residual X L - I at the level of rounding.

use crate::Diagonal::NonUnit;
use crate::Triangle::{Lower, Upper};
use crate::buffer::Scratch;
use crate::copy::{copy_lower, halve, scale_band};
use crate::kernels::band::Band;
use crate::parallel::{STREAM_SHARE, split_cols};
use crate::shape::check_shapes;
use crate::{MatMut, MatRef, Side, Threads, gemm_lower, syrk, trmm, trsm};

/// The largest order that is not halved. It is treated as a full square, which triples the
/// arithmetic but spares the calls.
const LEAF: usize = 32;

/// Up to this order plain loops beat the vector kernels.
const TINY: usize = 5;

/// Overwrites the lower triangular L with its inverse. The upper triangle is left alone, and a zero
/// on the diagonal gives infinities or NaN.
#[track_caller]
pub fn triangular_inverse_in_place(mut l: MatMut<'_>, threads: Threads) {
    check_shapes!("triangular_inverse_in_place", l.rows() == l.cols(), l);
    let order = l.rows();
    if order <= TINY {
        return invert_by_entries(l);
    } else if order <= LEAF {
        let mut storage = Scratch::new(order * order);
        let inverse = square_inverse(l.rb(), &mut storage);
        return copy_lower(inverse.rb(), l.rb_mut());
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
        let mut storage = Scratch::new(l.rows() * l.cols());
        let inverse = square_inverse(l.rb(), &mut storage);
        return syrk(1.0, inverse.rb().t(), 0.0, l, Threads::Single);
    }
    triangular_inverse_in_place(l.rb_mut(), threads);
    gram_in_place(l, threads);
}

/// L⁻¹ in `storage`, with zeros above the diagonal.
fn square_inverse<'a>(l: MatRef<'_>, storage: &'a mut [f64]) -> MatMut<'a> {
    storage.fill(0.0);
    storage
        .iter_mut()
        .step_by(l.rows() + 1)
        .for_each(|entry| *entry = 1.0);
    let mut inverse = MatMut::from_slice(storage, l.rows(), l.rows());
    trsm(
        Side::Right,
        Lower,
        NonUnit,
        l,
        inverse.rb_mut(),
        Threads::Single,
    );
    inverse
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
        let mut storage = Scratch::new(order * order);
        storage.fill(0.0);
        let mut square = MatMut::from_slice(&mut storage, order, order);
        copy_lower(x.rb(), square.rb_mut());
        return gemm_lower(1.0, square.rb().t(), square.rb(), 0.0, x, Threads::Single);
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
