//! The conjugate-gradient method, with a diagonal preconditioner.

use eigencut_linalg::{axpy, dot};

use crate::base::{Halt, Poll};

pub(super) struct ConjugateGradients<'a> {
    /// About the matrix's diagonal. An unknown whose entry is zero stays zero.
    pub(super) diagonal: &'a [f64],
    /// The factor by which the preconditioned residual is to fall.
    pub(super) reduction: f64,
    pub(super) max_steps: usize,
}

impl ConjugateGradients<'_> {
    /// Solves with the semidefinite matrix that `apply` multiplies by, as far as rounding allows.
    pub(super) fn solve(
        &self,
        mut apply: impl FnMut(&[f64]) -> Vec<f64>,
        rhs: &[f64],
        poll: Poll<'_>,
    ) -> Result<Vec<f64>, Halt> {
        let divide = |(r, &d): (&f64, &f64)| if d > 0.0 { r / d } else { 0.0 };
        let (mut solution, mut residual) = (vec![0.0; rhs.len()], rhs.to_vec());
        let (mut search, mut last_square, mut goal) = (solution.clone(), f64::INFINITY, None);
        for _ in 0..self.max_steps {
            poll()?;
            let mut next: Vec<f64> = residual.iter().zip(self.diagonal).map(divide).collect();
            let square = dot(&residual, &next);
            if square <= *goal.get_or_insert(self.reduction.powi(2) * square) {
                break;
            }
            axpy(square / last_square, &search, &mut next);
            (search, last_square) = (next, square);
            let image = apply(&search);
            let length = square / dot(&search, &image);
            if !(length > 0.0 && length.is_finite()) {
                break;
            }
            axpy(length, &search, &mut solution);
            axpy(-length, &image, &mut residual);
        }
        Ok(solution)
    }
}
