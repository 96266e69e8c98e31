//! Preconditioned conjugate gradients.

use eigencut_linalg::{axpy, dot};

use crate::base::{Flow, Halt};

pub(super) fn conjugate_gradients(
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
