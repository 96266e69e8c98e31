//! Dikin's coordinates s for the LP, with y = origin + L^-T s.
//!
//! Near the optimum, and wherever y runs off along a direction that costs nothing, the cuts are
//! nearly parallel as rows in y, and the simplex method loses its digits. If LL' is the Hessian of
//! the barrier, the feasible set is round in s and the same rows are well conditioned. The LP, its
//! vertices and its multipliers stay what they were.

use eigencut_linalg::{Diagonal, Mat, Side, Threads, Triangle, axpy, dot, trsm, trsv};

use crate::base::{Poll, Stall, Stop};
use crate::numerics::cholesky;

/// The shares by which the Hessian's diagonal is raised until it has a factor. Any regular L gives
/// valid coordinates.
const REGULARIZATIONS: [f64; 4] = [1e-15, 1e-13, 1e-10, 1e-6];

pub(crate) struct DikinCoordinates {
    origin: Vec<f64>,
    factor: Mat,
}

impl DikinCoordinates {
    /// The coordinates for a semidefinite matrix, given with both triangles.
    pub(crate) fn new(
        origin: Vec<f64>,
        mut matrix: Mat,
        poll: Poll<'_>,
    ) -> Result<DikinCoordinates, Stop> {
        let m = origin.len();
        let diagonal: Vec<f64> = (0..m).map(|i| matrix[(i, i)]).collect();
        for regularization in REGULARIZATIONS {
            (0..m).for_each(|i| matrix[(i, i)] = diagonal[i] * (1.0 + regularization));
            if cholesky(matrix.as_mut(), poll)? {
                let factor = matrix;
                return Ok(DikinCoordinates { origin, factor });
            }
            // The factorisation left the upper triangle as it was.
            for j in 0..m {
                (j + 1..m).for_each(|i| matrix[(i, j)] = matrix[(j, i)]);
            }
        }
        Err(Stall::Rounding("a factor of the Hessian").into())
    }

    /// The y at s = 0.
    pub(super) fn origin(&self) -> &[f64] {
        &self.origin
    }

    /// Rewrites the inequalities a'y >= offset for s, where the a are the columns of `normals`.
    pub(super) fn express(&self, normals: &mut Mat, offsets: &mut [f64]) {
        for (k, offset) in offsets.iter_mut().enumerate() {
            *offset -= dot(normals.col(k), &self.origin);
        }
        let (factor, normals) = (self.factor.as_ref(), normals.as_mut());
        trsm(
            Side::Left,
            Triangle::Lower,
            Diagonal::NonUnit,
            factor,
            normals,
            Threads::Pool,
        );
    }

    /// The y at `s`.
    pub(super) fn point(&self, s: &[f64]) -> Vec<f64> {
        let mut y = s.to_vec();
        trsv(
            Triangle::Upper,
            Diagonal::NonUnit,
            self.factor.as_ref().t(),
            &mut y,
        );
        axpy(1.0, &self.origin, &mut y);
        y
    }
}
