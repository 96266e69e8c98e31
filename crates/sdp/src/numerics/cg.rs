//! The preconditioned conjugate-gradient method.

use eigencut_linalg::{axpy, dot};

use crate::base::{Flow, Halt};

/// Replaces `vector` by its solution with the semidefinite matrix that `apply` multiplies by, until the
/// preconditioned residual has fallen by the factor `reduction` or rounding allows no more. Returns
/// the steps.
pub(crate) fn conjugate_gradients(
    mut apply: impl FnMut(&[f64], &mut [f64]) -> Flow,
    mut precondition: impl FnMut(&mut [f64]),
    vector: &mut [f64],
    reduction: f64,
    max_steps: usize,
) -> Result<usize, Halt> {
    let mut residual = vector.to_vec();
    vector.fill(0.0);
    let (mut search, mut next, mut image) = (vector.to_vec(), vector.to_vec(), vector.to_vec());
    let (mut last_square, mut goal) = (f64::INFINITY, None);
    for step in 0..max_steps {
        next.copy_from_slice(&residual);
        precondition(&mut next);
        let square = dot(&residual, &next);
        if square <= *goal.get_or_insert(reduction.powi(2) * square) {
            return Ok(step);
        }
        axpy(square / last_square, &search, &mut next);
        std::mem::swap(&mut search, &mut next);
        last_square = square;
        apply(&search, &mut image)?;
        let length = square / dot(&search, &image);
        if !(length > 0.0 && length.is_finite()) {
            return Ok(step);
        }
        axpy(length, &search, vector);
        axpy(-length, &image, &mut residual);
    }
    Ok(max_steps)
}

/// The preconditioner for a matrix with about this diagonal. An unknown whose entry is zero stays zero.
pub(super) fn by_diagonal(diagonal: &[f64]) -> impl Fn(&mut [f64]) {
    move |vector| {
        for (entry, &size) in vector.iter_mut().zip(diagonal) {
            *entry = if size > 0.0 { *entry / size } else { 0.0 };
        }
    }
}
