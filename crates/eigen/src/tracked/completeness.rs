//! A check that no eigenvalue below the bound was missed, in n³/3 operations.
//!
//! Adding a semidefinite matrix of rank k lifts at most k eigenvalues past any point. So if
//! A - bound·I + X C X' has a Cholesky factor, for k vectors X and a positive diagonal C, then A has
//! at most k eigenvalues below the bound. That holds however inaccurate X is.

use eigencut_linalg::{Mat, MatRef, cholesky_in_place, scale, syrk};

use super::iteration::Problem;

/// The bound is lowered by this many tolerances, since a converged guard may be off by one.
const SLACK: f64 = 2.0;

/// Scratch space.
#[derive(Default)]
pub(super) struct Completeness {
    lifted: Mat,
    factor: Mat,
}

impl Completeness {
    /// Whether these pairs are all. `size` is about ‖A‖.
    pub(super) fn holds(
        &mut self,
        problem: Problem<'_>,
        values: &[f64],
        vectors: MatRef<'_>,
        size: f64,
    ) -> bool {
        let (order, count) = (vectors.rows(), values.len());
        if problem.bound == f64::NEG_INFINITY {
            return true;
        }
        self.lifted.resize(order, order);
        self.lifted.as_mut().copy_from(problem.a_lower);
        self.factor.resize(order, count);
        self.factor.as_mut().copy_from(vectors);
        // So high that the residuals cannot pull another eigenvalue down by a tolerance.
        let height = size + count as f64 * problem.tolerance;
        for (j, value) in values.iter().enumerate() {
            scale(
                (problem.bound - value + height).sqrt(),
                self.factor.col_mut(j),
            );
        }
        syrk(
            1.0,
            self.factor.as_ref(),
            problem.sign,
            self.lifted.as_mut(),
            problem.threads,
        );
        (0..order).for_each(|i| self.lifted[(i, i)] -= problem.bound - SLACK * problem.tolerance);
        cholesky_in_place(self.lifted.as_mut(), problem.threads).is_ok()
    }
}
