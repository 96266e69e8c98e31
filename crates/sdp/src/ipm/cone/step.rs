//! The step to the boundary of the cone.
//!
//! S + t D is semidefinite up to t = -1 / w, where w is the least eigenvalue of L^-1 D L^-T and
//! S = L L'.

use eigencut_eigen::{EigenError, FnOperator, Lanczos, LanczosOptions, Select, SymmetricEigen};
use eigencut_linalg::{Mat, MatRef, Threads, axpy, cholesky_in_place};

/// Above this order Lanczos is faster than a dense eigensolver.
pub(super) const MAX_EXACT_ORDER: usize = 32;
/// An estimate need not be good: the factorisation at the new point confirms it.
const MAX_PRODUCTS: usize = 30;
/// A Ritz value is lowered by its residual, but by at most this many times the accuracy that is
/// asked for: its error is usually far smaller.
const MAX_CAUTION: f64 = 5.0;

/// The workspace for the steps of small blocks. One serves many blocks in turn.
#[derive(Default)]
pub(in crate::ipm) struct ExactStep {
    trial: Mat,
    solver: Option<SymmetricEigen>,
}

/// The workspace for the steps of one side of a large block.
#[derive(Default)]
pub(super) struct EstimatedStep {
    lanczos: Option<Box<Lanczos>>,
}

fn step_for(least: f64, limit: f64) -> f64 {
    if least * limit < -1.0 {
        -1.0 / least
    } else {
        limit
    }
}

impl ExactStep {
    /// The step, or `limit`, for the lower triangles of S and D.
    pub(super) fn find(
        &mut self,
        matrix: &Mat,
        factor: &Mat,
        change: &Mat,
        limit: f64,
    ) -> Result<f64, EigenError> {
        // Among many blocks few set a new limit, and a factorisation shows that cheaply.
        self.trial.clone_from(matrix);
        axpy(limit, change.as_slice(), self.trial.as_mut_slice());
        if cholesky_in_place(self.trial.as_mut(), Threads::Single).is_ok() {
            return Ok(limit);
        }
        self.by_eigenvalue(factor.as_ref(), change.as_ref(), limit)
    }

    /// The same from L and D, without the cheap test.
    pub(super) fn by_eigenvalue(
        &mut self,
        factor: MatRef<'_>,
        change: MatRef<'_>,
        limit: f64,
    ) -> Result<f64, EigenError> {
        let pairs = self.solver.get_or_insert_default().factored_pencil_pairs(
            change,
            factor,
            Select::Least(1),
            Threads::Single,
        );
        pairs.map(|pairs| step_for(pairs.values()[0], limit))
    }
}

impl EstimatedStep {
    /// An estimate of the step, or `limit`. `solve` solves with L, or with L' when told so.
    pub(super) fn estimate(
        &mut self,
        order: usize,
        solve: impl Fn(&mut [f64], bool),
        apply: impl Fn(&[f64], &mut [f64]),
        limit: f64,
        accuracy: f64,
    ) -> Result<f64, EigenError> {
        let mut inner = vec![0.0; order];
        let mut operator = FnOperator::new(order, |vector: &[f64], image: &mut [f64]| {
            inner.copy_from_slice(vector);
            solve(&mut inner, true);
            apply(&inner, image);
            solve(image, false);
        });
        let options = LanczosOptions::new()
            .absolute_tolerance(accuracy / limit)
            .max_products(MAX_PRODUCTS);
        let pairs = self
            .lanczos
            .get_or_insert_default()
            .least(&mut operator, 1, &options);
        pairs.map(|pairs| {
            let (value, residual) = (pairs.values()[0], pairs.residuals()[0]);
            step_for(
                value - residual.min(MAX_CAUTION * accuracy * value.abs()),
                limit,
            )
        })
    }
}
